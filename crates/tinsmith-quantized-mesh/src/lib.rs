//! The quantized-mesh-1.0 terrain format: tiles, their three extensions, and `layer.json`.

mod availability;
mod decode;
mod encode;
mod gzip;
mod layer;
mod oct;
mod tile;

pub use availability::{TileRange, merge_ranges};
pub use decode::{DecodeError, MAX_TILE_BYTES, inflate, is_gzipped, retain_extensions};
pub use encode::{EncodeError, Encoded};
pub use gzip::Compression;
pub use layer::Layer;
pub use oct::{oct_decode, oct_encode};
pub use tile::{Header, MAX_COORDINATE, Tile, WaterMask, extension_id};
