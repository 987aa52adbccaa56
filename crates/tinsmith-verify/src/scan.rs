//! Finds a mesh's height over many scattered points at once, by scan conversion.
//!
//! The points are sorted into rows of cells. Each triangle then tests only the run of points that it can reach in each
//! row. That needs no index of the triangles and no sound topology, and one sorting serves every level.

use tinsmith_geo::Bounds;
use tinsmith_quantized_mesh::{MAX_COORDINATE, Tile};

use crate::Post;

/// How far outside a triangle, in barycentric weight, rounding may put a point on its edge.
const ON_EDGE: f64 = 1e-7;
/// The same in cells.
const MARGIN: f64 = 1e-4;

/// The part of a tile that may lie over some area.
pub(crate) struct Surface<'a> {
    tile: &'a Tile,
    bounds: Bounds,
    triangles: Vec<[u32; 3]>,
}

impl<'a> Surface<'a> {
    pub fn whole(tile: &'a Tile, bounds: Bounds) -> Self {
        Self { tile, bounds, triangles: tile.triangles.clone() }
    }

    pub fn within(&self, area: Bounds) -> Self {
        let steps = f64::from(MAX_COORDINATE);
        let u = |longitude: f64| (longitude - self.bounds.west) / self.bounds.width() * steps;
        let v = |latitude: f64| (latitude - self.bounds.south) / self.bounds.height() * steps;
        let (least, most) = (
            [u(area.west), v(area.south)].map(|at| at as u16),
            [u(area.east), v(area.north)].map(|at| at.ceil() as u16),
        );
        let reaches = |triangle: &&[u32; 3]| {
            let [a, b, c] = triangle.map(|index| self.tile.vertices[index as usize]);
            let overlaps = |i: usize| (a[i].max(b[i]).max(c[i]) >= least[i]) & (a[i].min(b[i]).min(c[i]) <= most[i]);
            overlaps(0) & overlaps(1)
        };
        Self { triangles: self.triangles.iter().filter(reaches).copied().collect(), ..*self }
    }
}

/// Posts in row order, with coordinates in cells from the south-west of their box.
pub(crate) struct SortedPosts {
    pub heights: Vec<f64>,
    xs: Vec<f64>,
    ys: Vec<f64>,
    origin: [f64; 2],
    cells_per_degree: f64,
    columns: usize,
    /// Where each cell's posts start, and then their total.
    starts: Vec<u32>,
    /// The least and greatest y in each row, which for a geographic raster are one line.
    rows: Vec<[f64; 2]>,
}

impl SortedPosts {
    pub fn new(posts: &[Post]) -> Self {
        let (mut origin, mut far) = ([f64::MAX; 2], [f64::MIN; 2]);
        for post in posts {
            origin = [lesser(origin[0], post.longitude), lesser(origin[1], post.latitude)];
            far = [greater(far[0], post.longitude), greater(far[1], post.latitude)];
        }
        let (width, height, count) = (far[0] - origin[0], far[1] - origin[1], posts.len() as f64);
        // Square cells of about one post, unless the posts are in a line or at one place.
        let cells_per_degree = (count / (width * height)).sqrt().min(count / width.max(height)).min(1e9);
        let [columns, rows] = [width, height].map(|span| (span * cells_per_degree) as usize + 1);
        let place =
            |post: &Post| [post.longitude - origin[0], post.latitude - origin[1]].map(|at| at * cells_per_degree);
        let cell = |[x, y]: [f64; 2]| y as u32 as usize * columns + x as u32 as usize;

        let mut starts = vec![0u32; columns * rows + 1];
        posts.iter().for_each(|post| starts[cell(place(post))] += 1);
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        let [mut xs, mut ys, mut heights] = [(); 3].map(|()| vec![0.0; posts.len()]);
        let mut rows = vec![[f64::INFINITY, f64::NEG_INFINITY]; rows];
        for post in posts {
            let [x, y] = place(post);
            let slot = &mut starts[cell([x, y])];
            *slot -= 1;
            let (slot, row) = (*slot as usize, &mut rows[y as u32 as usize]);
            (xs[slot], ys[slot], heights[slot]) = (x, y, post.height);
            *row = [lesser(row[0], y), greater(row[1], y)];
        }
        Self { heights, xs, ys, origin, cells_per_degree, columns, starts, rows }
    }

    /// The longitude and latitude of a post.
    pub fn place(&self, index: usize) -> [f64; 2] {
        [
            self.origin[0] + self.xs[index] / self.cells_per_degree,
            self.origin[1] + self.ys[index] / self.cells_per_degree,
        ]
    }

    /// The surface's height over each post, or NaN where it has none.
    pub fn sample(&self, surface: &Surface, sampled: &mut Vec<f64>) {
        sampled.clear();
        sampled.resize(self.heights.len(), f64::NAN);
        let (bounds, header) = (surface.bounds, surface.tile.header);
        let per_step = self.cells_per_degree / f64::from(MAX_COORDINATE);
        let scale = [bounds.width() * per_step, bounds.height() * per_step, header.height_step()];
        let [x, y] = [bounds.west - self.origin[0], bounds.south - self.origin[1]].map(|at| at * self.cells_per_degree);
        let offset = [x, y, f64::from(header.min_height)];
        let corner = |index: u32| {
            let vertex = surface.tile.vertices[index as usize];
            [0, 1, 2].map(|axis| offset[axis] + f64::from(vertex[axis]) * scale[axis])
        };
        // Last to first, because where triangles overlap CesiumJS samples the first.
        for &[a, b, c] in surface.triangles.iter().rev() {
            self.fill([corner(a), corner(b), corner(c)], sampled);
        }
    }

    #[inline]
    fn fill(&self, [a, b, c]: [[f64; 3]; 3], sampled: &mut [f64]) {
        let least = |axis: usize| lesser(a[axis], lesser(b[axis], c[axis])) - MARGIN;
        let most = |axis: usize| greater(a[axis], greater(b[axis], c[axis])) + MARGIN;
        let (west, east) = (greater(least(0), 0.0), lesser(most(0), self.columns as f64 - MARGIN));
        let (south, north) = (least(1), most(1));
        let area = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1]);
        if area == 0.0 || west > east || north < 0.0 {
            return;
        }
        // Each corner's weight is x * weight[0] + y * weight[1] + weight[2].
        let per_area = area.recip();
        let weight = |from: [f64; 3], to: [f64; 3]| {
            let (per_x, per_y) = ((from[1] - to[1]) * per_area, (to[0] - from[0]) * per_area);
            [per_x, per_y, -per_x * from[0] - per_y * from[1]]
        };
        let weights @ [_, of_b, of_c] = [weight(b, c), weight(c, a), weight(a, b)];
        let (rise_b, rise_c) = (b[2] - a[2], c[2] - a[2]);

        for row in south as u32 as usize..self.rows.len().min(north as u32 as usize + 1) {
            let [low, high] = self.rows[row];
            if low > north || high < south {
                continue;
            }
            let (mut from, mut to) = (west, east);
            // Narrowing the run pays only for wide triangles.
            if east - west > 6.0 {
                for [per_x, per_y, constant] in weights {
                    let crossing = -(greater(per_y * low, per_y * high) + constant + ON_EDGE) / per_x;
                    from = if per_x > 0.0 { greater(from, crossing - MARGIN) } else { from };
                    to = if per_x < 0.0 { lesser(to, crossing + MARGIN) } else { to };
                }
                if from > to {
                    continue;
                }
            }
            let cells = &self.starts[row * self.columns..];
            let run = cells[from as u32 as usize] as usize..cells[to as u32 as usize + 1] as usize;
            for ((height, x), y) in sampled[run.clone()].iter_mut().zip(&self.xs[run.clone()]).zip(&self.ys[run]) {
                let (at_b, at_c) = (x * of_b[0] + y * of_b[1] + of_b[2], x * of_c[0] + y * of_c[1] + of_c[2]);
                let inside = lesser(lesser(at_b, at_c), 1.0 - at_b - at_c) >= -ON_EDGE;
                *height = std::hint::select_unpredictable(inside, a[2] + at_b * rise_b + at_c * rise_c, *height);
            }
        }
    }
}

/// One instruction, where `f64::min` spends several on NaN.
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Splits random triangles at random points, which makes slivers of every size.
    fn ragged_tile(random: &mut fastrand::Rng) -> Tile {
        let mut tile = Tile::default();
        tile.header.max_height = 1000.0;
        tile.vertices = vec![[0, 0, 9], [32767, 0, 20000], [32767, 32767, 700], [0, 32767, 32767]];
        tile.triangles = vec![[0, 1, 2], [0, 2, 3]];
        for _ in 0..random.usize(0..200) {
            let corners @ [a, b, c] = tile.triangles.remove(random.usize(..tile.triangles.len()) / 2);
            let mean = |axis: usize| {
                (corners.iter().map(|&i| u32::from(tile.vertices[i as usize][axis])).sum::<u32>() / 3) as u16
            };
            let (middle, vertex) = (tile.vertices.len() as u32, [mean(0), mean(1), random.u16(..32768)]);
            tile.vertices.push(vertex);
            tile.triangles.extend([[a, b, middle], [b, c, middle], [c, a, middle]]);
        }
        tile
    }

    #[test]
    fn scanning_agrees_with_trying_every_triangle() {
        let mut random = fastrand::Rng::with_seed(6);
        let bounds = Bounds::new(90.0, 22.5, 112.5, 45.0);
        for case in 0..60 {
            let tile = ragged_tile(&mut random);
            // The whole tile, a speck of it, and its west border alone.
            let [width, height] = [[22.5, 22.5], [1e-4, 1e-3], [0.0, 22.5]][case % 3];
            let (west, south) = if case % 3 == 1 { (100.0, 30.0) } else { (90.0, 22.5) };
            let count = if case < 3 { 1 } else { 400 };
            let post = |_| Post {
                longitude: west + width * random.f64(),
                latitude: south + height * random.f64(),
                height: 0.0,
            };
            let sorted = SortedPosts::new(&(0..count).map(post).collect::<Vec<_>>());
            let mut sampled = Vec::new();
            let area = Bounds::new(west, south, west + width, south + height);
            sorted.sample(&Surface::whole(&tile, bounds).within(area), &mut sampled);
            assert_eq!(sampled.len(), count);
            for (index, found) in sampled.iter().enumerate() {
                let [longitude, latitude] = sorted.place(index);
                let expected = tile.height_at((longitude - 90.0) / 22.5 * 32767.0, (latitude - 22.5) / 22.5 * 32767.0);
                assert!((found - expected.unwrap()).abs() < 1e-3, "case {case}: {found} is not {expected:?}");
            }
        }
    }
}
