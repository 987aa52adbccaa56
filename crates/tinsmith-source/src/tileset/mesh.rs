//! One tile of a tileset that is a source, and the height of its surface.

use std::sync::OnceLock;

use tinsmith_geo::DVec3;
use tinsmith_quantized_mesh::{MAX_COORDINATE, Tile, WaterMask, oct_decode};
use twox_hash::XxHash3_64;

/// No body's ground is this many metres from its ellipsoid.
const HEIGHT_LIMIT: f32 = 1e6;
/// Triangles are listed in square bins, at most 2 to this power along a side.
const MOST_BIN_BITS: u32 = 6;
/// Bins are made coarser until a triangle is in no more than this many on average, which bounds their memory.
const MOST_BINS_A_TRIANGLE: usize = 16;
const COORDINATE_BITS: u32 = 15;

/// A tile of a [`Tileset`](crate::Tileset).
pub struct SourceTile {
    tile: Tile,
    pub(super) digest: u64,
    /// Made when a height is first asked for, which most tiles never are.
    bins: OnceLock<Bins>,
}

struct Bins {
    bits: u32,
    /// For each bin, row by row, the triangles whose boxes touch it.
    triangles: Vec<Vec<u32>>,
}

impl SourceTile {
    /// The error says what is wrong.
    pub(super) fn decode(bytes: &[u8]) -> Result<Self, String> {
        Self::new(Tile::decode(bytes).map_err(|cause| cause.to_string())?, XxHash3_64::oneshot(bytes))
    }

    /// `digest` is that of the tile's file.
    pub(crate) fn new(tile: Tile, digest: u64) -> Result<Self, String> {
        let [low, high] = [tile.header.min_height, tile.header.max_height];
        if !(-HEIGHT_LIMIT < low && low <= high && high < HEIGHT_LIMIT) {
            return Err(format!("its heights run from {low} to {high}"));
        }
        if tile.triangles.is_empty() {
            return Err("it has no triangles".into());
        }
        Ok(Self { tile, digest, bins: OnceLock::new() })
    }

    /// It as decoded. It has a triangle, and a finite range of heights.
    pub fn tile(&self) -> &Tile {
        &self.tile
    }

    /// About how much memory it takes, bins included.
    pub(crate) fn bytes(&self) -> usize {
        let Tile { vertices, triangles, water_mask, metadata, .. } = &self.tile;
        let mask = water_mask.as_ref().map_or(0, |mask| match mask {
            WaterMask::Grid(cells) => cells.len(),
            WaterMask::Uniform(_) => 0,
        });
        let bins = triangles.len() * (4 * size_of::<Vec<u32>>() + MOST_BINS_A_TRIANGLE * size_of::<u32>());
        2 * size_of_val(&vertices[..])
            + size_of_val(&triangles[..])
            + bins
            + mask
            + metadata.as_ref().map_or(0, String::len)
    }

    /// Metres above the ellipsoid at a fractional u and v. A hole in the mesh takes the heights at its edge.
    pub fn height(&self, at: [f64; 2]) -> f64 {
        let weighted = |(index, weight): (u32, f64)| weight * f64::from(self.tile.vertices[index as usize][2]);
        let stored: f64 = self.corners_around(at).into_iter().map(weighted).sum();
        f64::from(self.tile.header.min_height) + stored * self.tile.header.height_step()
    }

    /// The normal that clients shade a place by, of about unit length, if the tile has normals.
    pub(super) fn normal(&self, at: [f64; 2]) -> Option<DVec3> {
        let normals = self.tile.normals.as_ref()?;
        let weighted = |(index, weight): (u32, f64)| weight * oct_decode(normals[index as usize]);
        self.corners_around(at).into_iter().map(weighted).sum::<DVec3>().try_normalize()
    }

    /// The corners of the triangle that a place is in or nearest to, each with its weight there.
    fn corners_around(&self, at: [f64; 2]) -> [(u32, f64); 3] {
        let (bins, tile) = (self.bins.get_or_init(|| Bins::new(&self.tile)), &self.tile);
        let at @ [u, v] = at.map(|part| part.clamp(0.0, MAX_COORDINATE.into()));
        let [column, row] = at.map(|part| part as usize >> (COORDINATE_BITS - bins.bits));
        // Twice the area of the part of a triangle that lies opposite each corner, which is negative beyond that side.
        let parts = |&triangle: &u32| {
            let corners = tile.triangles[triangle as usize];
            let [a, b, c] = corners.map(|index| tile.vertices[index as usize].map(f64::from));
            let side = |p: [f64; 3], q: [f64; 3]| (p[0] - u) * (q[1] - v) - (q[0] - u) * (p[1] - v);
            let parts = [side(b, c), side(c, a), side(a, b)];
            let area: f64 = parts.iter().sum();
            // Corners are whole, so the doubled area is too.
            (area.abs() > 0.5).then(|| (corners, parts.map(|part| part * area.signum())))
        };
        let candidates = || bins.triangles[row << bins.bits | column].iter().filter_map(parts);
        let outside = |parts: &[f64; 3]| parts.iter().map(|part| part.abs()).sum::<f64>() / parts.iter().sum::<f64>();
        let best = candidates()
            .find(|(_, parts)| parts.iter().all(|&part| part >= 0.0))
            .or_else(|| candidates().min_by(|a, b| outside(&a.1).total_cmp(&outside(&b.1))))
            .map(|(corners, parts)| {
                let total: f64 = parts.iter().map(|part| part.max(0.0)).sum();
                [0, 1, 2].map(|corner| (corners[corner], parts[corner].max(0.0) / total))
            });
        best.unwrap_or_else(|| {
            let distance = |&index: &u32| {
                let [own_u, own_v, _] = tile.vertices[index as usize].map(f64::from);
                ((own_u - u).abs() + (own_v - v).abs()) as u32
            };
            [((0..tile.vertices.len() as u32).min_by_key(distance).unwrap_or(0), 1.0), (0, 0.0), (0, 0.0)]
        })
    }
}

impl Bins {
    fn new(tile: &Tile) -> Self {
        let spans = |triangle: &[u32; 3], bits: u32| {
            [0, 1].map(|axis| {
                let along = triangle.map(|index| usize::from(tile.vertices[index as usize][axis]));
                let [first, last] = [usize::min, usize::max].map(|pick| pick(pick(along[0], along[1]), along[2]));
                first >> (COORDINATE_BITS - bits)..(last >> (COORDINATE_BITS - bits)) + 1
            })
        };
        let entries = |bits: u32| {
            tile.triangles
                .iter()
                .map(|triangle| spans(triangle, bits))
                .map(|[columns, rows]| columns.len() * rows.len())
                .sum()
        };
        let (count, finest) = (tile.triangles.len(), (4 * tile.triangles.len()).isqrt().ilog2().min(MOST_BIN_BITS));
        let bits = (0..=finest).rev().find(|&bits| MOST_BINS_A_TRIANGLE * count >= entries(bits)).unwrap_or(0);
        let mut triangles = vec![Vec::new(); 1 << (2 * bits)];
        for (number, triangle) in (0..).zip(&tile.triangles) {
            let [columns, rows] = spans(triangle, bits);
            for bin in rows.flat_map(|row| columns.clone().map(move |column| row << bits | column)) {
                triangles[bin].push(number);
            }
        }
        Self { bits, triangles }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Uneven columns and rows of squares, each cut along a random diagonal.
    fn random_tile(rng: &mut fastrand::Rng) -> Tile {
        let side = rng.u32(2..30);
        let mut lines = || {
            let mut lines: Vec<_> = (2..side).map(|_| rng.u16(..MAX_COORDINATE)).chain([0, MAX_COORDINATE]).collect();
            lines.sort_unstable();
            lines
        };
        let (us, vs, mut tile) = (lines(), lines(), Tile::default());
        (tile.header.min_height, tile.header.max_height) = (-50.0, 900.0);
        tile.vertices = vs.iter().flat_map(|&v| us.iter().map(move |&u| [u, v, (u / 3 + v / 5) % 9973])).collect();
        for a in (0..side * (side - 1)).filter(|index| index % side < side - 1) {
            let [b, c, d] = [a + 1, a + side + 1, a + side];
            tile.triangles.extend(if rng.bool() { [[a, b, c], [a, c, d]] } else { [[a, b, d], [b, c, d]] });
        }
        tile
    }

    #[test]
    fn heights_are_those_of_trying_each_triangle() {
        for seed in 0..30 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let own = SourceTile { tile: random_tile(&mut rng), digest: 0, bins: OnceLock::new() };
            for _ in 0..200 {
                let [u, v] = [(); 2].map(|()| (1.2 * rng.f64() - 0.1).clamp(0.0, 1.0) * f64::from(MAX_COORDINATE));
                assert!((own.height([u, v]) - own.tile.height_at(u, v).unwrap()).abs() < 1e-6, "seed {seed}");
            }
        }
    }

    #[test]
    fn damage_is_refused_or_gives_finite_heights() {
        let mut tile = Tile::default();
        tile.vertices = vec![[0, 0, 0], [32767, 0, 5], [32767, 32767, 9], [0, 32767, 2]];
        (tile.triangles, tile.header.max_height) = (vec![[0, 1, 2], [0, 2, 3]], 10.0);
        tinsmith_mutation::assert_survives_damage(tile.encode().unwrap().bytes(), 3000, |bytes| {
            let Ok(own) = SourceTile::decode(bytes) else { return false };
            assert!([[0.0, 0.0], [9000.0, 20000.0], [32767.0, 1.0]].iter().all(|&at| own.height(at).is_finite()));
            true
        });
    }
}
