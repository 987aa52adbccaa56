//! Terrain meshes to b3dm and back.

mod cut;
mod decode;
mod encode;
mod extras;
mod finished;
mod record;
mod sag;
mod skirt;
mod surface;
mod uv_mapping;

pub use decode::decode_terrain;
pub use encode::{TerrainContent, encode_terrain};
pub use finished::FinishedTerrain;
pub use record::TerrainRecord;
