//! The heights of one terrain tile along an edge or within a polygon.

use glam::DVec2;
use tinsmith_geo::{DVec3, Ellipsoid};
use tinsmith_quantized_mesh::Tile;

use super::sag::sag;
use super::uv_mapping::{STEPS, UvMapping};
use crate::{HeightRange, geodetic};

/// Bounds the size of a tile's index.
const MAX_CELLS_A_SIDE: usize = 128;
/// How far below 0 a barycentric weight may be, so that rounding cannot put an edge between two triangles.
const WEIGHT_TOLERANCE: f64 = 1e-9;

/// A tile's mesh, indexed for finding the heights along short edges.
pub(super) struct Surface {
    mapping: UvMapping,
    tile: Tile,
    positions: Vec<DVec3>,
    /// The triangles whose boxes touch each cell of a square grid.
    cells: Vec<Vec<u32>>,
    cells_a_side: usize,
    /// How far, in u and v, sag may move a flat triangle from where its own u and v put it.
    search_margin: DVec2,
    rounding_error: f64,
}

impl Surface {
    pub fn new(mapping: UvMapping, tile: Tile) -> Self {
        let cells_a_side = (tile.triangles.len() / 4).isqrt().clamp(1, MAX_CELLS_A_SIDE);
        let mut cells = vec![Vec::new(); cells_a_side * cells_a_side];
        for (index, triangle) in (0..).zip(&tile.triangles) {
            let [a, b, c] = triangle.map(|corner| coordinates(&tile, corner));
            cells_under(cells_a_side, a.min(b).min(c), a.max(b).max(c)).for_each(|cell| cells[cell].push(index));
        }
        let search_margin = sag(&mapping, &tile) / DVec2::from(mapping.steps_at(mapping.latitude_nearest_pole()));
        let rounding_error = mapping.rounding_error(f64::from(tile.header.max_height - tile.header.min_height));
        let positions = mapping.positions(&tile.header, &tile.vertices);
        Self { mapping, tile, positions, cells, cells_a_side, search_margin, rounding_error }
    }

    /// The heights of the vertices in a box of longitude and latitude whose places `accept` takes.
    pub fn vertex_heights(&self, corners: [DVec2; 2], accept: impl Fn(DVec2) -> bool) -> HeightRange {
        let [low, high] = corners.map(|corner| DVec2::from(self.mapping.coordinates(corner.into())));
        let area = self.mapping.bounds;
        let place =
            |at: DVec2| DVec2::new(area.west, area.south) + DVec2::new(area.width(), area.height()) * at / STEPS;
        cells_under(self.cells_a_side, low, high)
            .flat_map(|cell| &self.cells[cell])
            .flat_map(|&triangle| self.tile.triangles[triangle as usize])
            .filter(|&vertex| {
                let at = coordinates(&self.tile, vertex);
                at.cmpge(low).all() && at.cmple(high).all() && accept(place(at))
            })
            .map(|vertex| HeightRange::at(self.tile.header.metres(self.tile.vertices[vertex as usize][2])))
            .fold(HeightRange::EMPTY, HeightRange::union)
    }

    /// The heights under an edge of a few hundred metres at most; empty if it misses the tile.
    ///
    /// Clients *draw* flat triangles, but *sample* heights linearly in u and v, and the two differ by the sag. The
    /// highest is of what is drawn. The lowest is of both, so that nothing floats by either measure.
    pub fn heights_along(&self, from: [f64; 2], to: [f64; 2]) -> HeightRange {
        let ellipsoid = self.mapping.ellipsoid;
        let edge @ [start, end] = [from, to].map(|point| DVec2::from(self.mapping.coordinates(point)));
        let cells =
            cells_under(self.cells_a_side, start.min(end) - self.search_margin, start.max(end) + self.search_margin);
        let mut nearby: Vec<u32> = cells.flat_map(|cell| &self.cells[cell]).copied().collect();
        nearby.sort_unstable();
        nearby.dedup();
        let triangles = || nearby.iter().map(|&index| self.tile.triangles[index as usize]);
        let drawn_at = |triangle: [u32; 3], weights: DVec3| {
            let [a, b, c] = triangle.map(|corner| self.positions[corner as usize]);
            HeightRange::at(geodetic::height(ellipsoid, a + (b - a) * weights.y + (c - a) * weights.z))
        };

        let (mut sampled, mut roughly_drawn) = (f64::INFINITY, HeightRange::EMPTY);
        for triangle in triangles() {
            for weights in
                part_in_triangle(triangle.map(|corner| coordinates(&self.tile, corner)), edge).into_iter().flatten()
            {
                let heights = triangle.map(|corner| self.tile.header.metres(self.tile.vertices[corner as usize][2]));
                sampled = sampled.min(weights.dot(heights.into()));
                roughly_drawn = roughly_drawn.union(drawn_at(triangle, weights));
            }
        }
        if roughly_drawn.non_empty().is_none() {
            return HeightRange::EMPTY;
        }

        // Seen from straight above, a flat triangle is not quite where its u and v put it.
        let up = Ellipsoid::up(from[0].midpoint(to[0]), from[1].midpoint(to[1]));
        let across = up.any_orthonormal_vector();
        let along = up.cross(across);
        let ends =
            [from, to].map(|[longitude, latitude]| ellipsoid.cartesian(longitude, latitude, roughly_drawn.lowest));
        let from_above =
            |position: DVec3| DVec2::new((position - ends[0]).dot(across), (position - ends[0]).dot(along));
        let mut drawn = HeightRange::EMPTY;
        for triangle in triangles() {
            let corners = triangle.map(|corner| from_above(self.positions[corner as usize]));
            for weights in part_in_triangle(corners, ends.map(from_above)).into_iter().flatten() {
                drawn = drawn.union(drawn_at(triangle, weights));
            }
        }
        // Beside a border, the triangle that is drawn there may be the neighbour's.
        let drawn = drawn.non_empty().unwrap_or(roughly_drawn);
        HeightRange { lowest: drawn.lowest.min(roughly_drawn.lowest).min(sampled) - self.rounding_error, ..drawn }
    }
}

fn coordinates(tile: &Tile, vertex: u32) -> DVec2 {
    let [u, v, _] = tile.vertices[vertex as usize];
    DVec2::new(u.into(), v.into())
}

fn cells_under(side: usize, low: DVec2, high: DVec2) -> impl Iterator<Item = usize> {
    let cell = move |coordinate: f64| ((coordinate / STEPS * side as f64) as usize).min(side - 1);
    (cell(low.y)..=cell(high.y))
        .flat_map(move |row| (cell(low.x)..=cell(high.x)).map(move |column| row * side + column))
}

/// The barycentric weights of the two ends of the part of an edge that lies in a triangle.
fn part_in_triangle([a, b, c]: [DVec2; 3], edge: [DVec2; 2]) -> Option<[DVec3; 2]> {
    let area = (b - a).perp_dot(c - a);
    if area == 0.0 {
        return None;
    }
    let weights =
        |p: DVec2| DVec3::new((b - p).perp_dot(c - p), (c - p).perp_dot(a - p), (a - p).perp_dot(b - p)) / area;
    let [start, end] = edge.map(weights);
    let (mut enters, mut leaves) = (0.0_f64, 1.0_f64);
    for (first, last) in (start + WEIGHT_TOLERANCE).to_array().into_iter().zip((end + WEIGHT_TOLERANCE).to_array()) {
        match (first < 0.0, last < 0.0) {
            (true, true) => return None,
            (true, false) => enters = enters.max(first / (first - last)),
            (false, true) => leaves = leaves.min(first / (first - last)),
            (false, false) => {}
        }
    }
    (enters <= leaves).then(|| [enters, leaves].map(|along| start.lerp(end, along)))
}
