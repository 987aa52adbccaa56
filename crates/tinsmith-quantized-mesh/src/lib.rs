//! The quantized-mesh-1.0 terrain format: tiles, their three extensions, and `layer.json`.

#![forbid(unsafe_code)]

mod availability;
mod gzip;
mod layer;
mod oct;
mod tile;

pub use availability::{TileRange, merge_ranges};
pub use gzip::Compression;
pub use layer::Layer;
pub use oct::{oct_decode, oct_encode};
pub use tile::{
    DecodeError, EncodeError, Encoded, Header, MAX_COORDINATE, MAX_TILE_BYTES, Tile, WaterMask, extension_id, inflate,
    is_gzipped, retain_extensions,
};

#[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
pub mod internal {
    pub use crate::oct::oct_encode_coarsely;
}
