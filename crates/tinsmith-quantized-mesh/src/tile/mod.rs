//! One terrain tile in memory: its header, mesh and extensions.

mod decode;
mod encode;

use tinsmith_geo::{DVec3, Sphere};

pub use decode::{DecodeError, MAX_TILE_BYTES, inflate, is_gzipped, retain_extensions};
pub use encode::{EncodeError, Encoded};

/// The value of u, v and height at a tile's east, north and top.
pub const MAX_COORDINATE: u16 = 32767;

const NORMALS_ID: u8 = 1;
const WATER_MASK_ID: u8 = 2;
const METADATA_ID: u8 = 4;

/// The id within a tile of the extension that `layer.json` and requests call `name`.
pub fn extension_id(name: &str) -> Option<u8> {
    match name {
        "octvertexnormals" | "vertexnormals" => Some(NORMALS_ID),
        "watermask" => Some(WATER_MASK_ID),
        "metadata" => Some(METADATA_ID),
        _ => None,
    }
}

/// The most vertices that 16-bit indices address.
const MAX_16_BIT_VERTICES: usize = 65536;

/// How far below 0 a barycentric weight may be, so that rounding cannot put a point on an edge outside its triangle.
const WEIGHT_TOLERANCE: f64 = 1e-12;

/// The 88 bytes that open a tile.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Header {
    /// The middle of the tile, body-fixed. No client uses it.
    pub centre: DVec3,
    /// Metres above the ellipsoid at a stored height of 0.
    pub min_height: f32,
    /// Metres above the ellipsoid at a stored height of [`MAX_COORDINATE`].
    pub max_height: f32,
    /// A sphere around the mesh.
    pub sphere: Sphere,
    /// The horizon occlusion point, in units of the ellipsoid's radii.
    pub occlusion_point: DVec3,
}

impl Header {
    /// Metres between one stored height and the next.
    pub fn height_step(&self) -> f64 {
        (f64::from(self.max_height) - f64::from(self.min_height)) / f64::from(MAX_COORDINATE)
    }

    /// Metres above the ellipsoid at a stored height.
    pub fn metres(&self, height: u16) -> f64 {
        f64::from(self.min_height) + f64::from(height) * self.height_step()
    }
}

/// Where a tile is water: 0 is land and 255 is water.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum WaterMask {
    /// One value for the whole tile.
    Uniform(u8),
    /// A square, with the north row first. It must be 256 a side to be written, since that is what all clients read.
    Grid(Vec<u8>),
}

/// One terrain tile, with its coordinates and indices decoded.
///
/// ```
/// use tinsmith_quantized_mesh::Tile;
/// let mut tile = Tile::default();
/// tile.vertices = vec![[0, 0, 0], [32767, 0, 5], [32767, 32767, 9], [0, 32767, 2]];
/// tile.triangles = vec![[0, 1, 2], [0, 2, 3]];
/// tile.list_edges();
/// assert_eq!(Tile::decode(tile.encode()?.bytes())?, tile);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Tile {
    /// Height range and culling volumes.
    pub header: Header,
    /// u (eastward), v (northward) and height, each from 0 to [`MAX_COORDINATE`].
    pub vertices: Vec<[u16; 3]>,
    /// Counter-clockwise triangles.
    pub triangles: Vec<[u32; 3]>,
    /// The vertices on the west, south, east and north borders.
    pub edges: [Vec<u32>; 4],
    /// One oct-encoded, body-fixed normal for each vertex.
    pub normals: Option<Vec<[u8; 2]>>,
    /// The water mask extension.
    pub water_mask: Option<WaterMask>,
    /// The metadata extension's JSON text.
    pub metadata: Option<String>,
    /// The id and content of each extension that this crate does not know.
    pub other_extensions: Vec<(u8, Vec<u8>)>,
}

impl Tile {
    /// Fills `edges` from the vertices that lie on each border.
    pub fn list_edges(&mut self) {
        for edge in &mut self.edges {
            edge.clear();
            edge.reserve(self.vertices.len().isqrt());
        }
        for (index, &[u, v, _]) in (0..).zip(&self.vertices) {
            // Most vertices are on no border. 0 wraps to the largest value, so one comparison tests all four.
            if u.wrapping_sub(1).max(v.wrapping_sub(1)) < MAX_COORDINATE - 1 {
                continue;
            }
            let sides = [u == 0, v == 0, u == MAX_COORDINATE, v == MAX_COORDINATE];
            for (edge, on_side) in self.edges.iter_mut().zip(sides) {
                if on_side {
                    edge.push(index);
                }
            }
        }
    }

    /// Metres above the ellipsoid at a fractional u and v, or `None` where no triangle covers it.
    ///
    /// This tries each triangle in turn, as CesiumJS's `sampleTerrain` does. It skips any with a bad index.
    pub fn height_at(&self, u: f64, v: f64) -> Option<f64> {
        self.triangles.iter().find_map(|triangle| {
            let [a, b, c] = triangle.map(|index| self.vertices.get(index as usize).map(|at| at.map(f64::from)));
            let (a, b, c) = (a?, b?, c?);
            let side = |p: [f64; 3], q: [f64; 3]| (p[0] - u) * (q[1] - v) - (q[0] - u) * (p[1] - v);
            let weights = [side(b, c), side(c, a), side(a, b)];
            let area: f64 = weights.iter().sum();
            let stored = (weights[0] * a[2] + weights[1] * b[2] + weights[2] * c[2]) / area;
            (area != 0.0 && weights.iter().all(|weight| weight / area >= -WEIGHT_TOLERANCE))
                .then(|| f64::from(self.header.min_height) + stored * self.header.height_step())
        })
    }
}
