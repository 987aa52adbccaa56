//! Batched 3D Model: a header, a feature table, a batch table and a binary glTF.

mod component;
mod decode;
mod encode;
mod error;
mod value;

use std::collections::BTreeMap;

use tinsmith_geo::{DVec3, Ellipsoid};

pub(crate) use encode::rounding_error;
pub use error::{DecodeError, EncodeError};
pub use value::Value;

const HEADER_BYTES: usize = 28;
const MESHOPT: &str = "EXT_meshopt_compression";
const QUANTIZATION: &str = "KHR_mesh_quantization";

/// Keys of a batch table that clients do not take for properties.
pub(crate) const RESERVED_NAMES: [&str; 3] = ["extensions", "extras", "HIERARCHY"];

/// How the geometry of a b3dm is stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// Plain arrays, which every client reads.
    #[default]
    None,
    /// `EXT_meshopt_compression`. Positions keep every bit, normals become three bytes (`KHR_mesh_quantization`),
    /// and a triangle may start from another of its corners.
    Meshopt,
}

/// The content of one b3dm file, as a single mesh in the tileset's z-up axes.
///
/// ```
/// use tinsmith_3d_tiles::{B3dm, Compression, Value};
/// use tinsmith_geo::DVec3;
/// let mut model = B3dm::default();
/// model.positions = [DVec3::X, DVec3::Y, DVec3::Z].map(|corner| corner + 4e6).to_vec();
/// model.triangles = vec![[0, 1, 2]];
/// model.batch_length = 1;
/// model.batch_ids = vec![0; 3];
/// model.properties.insert("name".into(), vec![Value::Text("Town hall".into())]);
/// assert_eq!(B3dm::decode(&model.encode(Compression::None)?)?, model);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct B3dm {
    /// Body-fixed positions, with `RTC_CENTER`, the rotation from glTF's y-up and any node transforms applied.
    pub positions: Vec<DVec3>,
    /// A unit normal for each position, or none at all.
    pub normals: Vec<[f32; 3]>,
    /// Counter-clockwise triangles.
    pub triangles: Vec<[u32; 3]>,
    /// How many features there are.
    pub batch_length: u32,
    /// The feature of each position; empty when there are no features.
    pub batch_ids: Vec<u32>,
    /// The batch table: under each name, one value for each feature.
    pub properties: BTreeMap<String, Vec<Value>>,
    /// The linear red, green and blue of the one matt material. `None` is white.
    pub colour: Option<[f64; 3]>,
    /// The glTF's `asset.extras`.
    pub extras: Option<serde_json::Value>,
}

impl B3dm {
    /// The longitude, latitude and height of each position.
    pub fn places(&self, ellipsoid: Ellipsoid) -> Vec<[f64; 3]> {
        self.positions.iter().map(|&position| crate::geodetic::geodetic(ellipsoid, position)).collect()
    }
}

/// Pads with `filler` until the end is on a multiple of `alignment`, given that the bytes begin at `start`.
fn pad(bytes: &mut Vec<u8>, start: usize, alignment: usize, filler: u8) {
    bytes.resize((start + bytes.len()).next_multiple_of(alignment) - start, filler);
}

/// The little-endian `u32` at `offset`.
fn u32_at(bytes: &[u8], offset: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(offset..)?.first_chunk()?) as usize)
}

/// The `length` bytes at `offset`.
fn bytes_at(bytes: &[u8], offset: usize, length: usize) -> Option<&[u8]> {
    bytes.get(offset..)?.get(..length)
}

/// The JSON chunk of a b3dm's glTF, found without reading the rest.
pub(crate) fn gltf_json(bytes: &[u8]) -> Option<&[u8]> {
    // The header ends with the lengths of the tables' four parts.
    let tables: usize = (3..7).map(|index| u32_at(bytes, 4 * index)).sum::<Option<_>>()?;
    let glb = bytes.get(HEADER_BYTES + tables..).filter(|_| bytes.starts_with(b"b3dm"))?;
    bytes_at(glb, 20, u32_at(glb, 12)?)
}
