//! Terrain meshes to b3dm and back.

mod cut;
mod decode;
mod encode;
mod finished;
mod frame;
mod record;
mod sag;
mod skirt;
mod surface;

pub use decode::decode_terrain;
pub use encode::{TerrainContent, encode_terrain};
pub use finished::FinishedTerrain;
pub use record::TerrainRecord;

use serde::{Deserialize, Serialize};

/// What a terrain b3dm says of itself, under `asset.extras.tinsmithTerrain`, so that its mesh can be had back.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Notes {
    version: u32,
    /// The surface's vertices and triangles come first; the rest are skirts.
    surface_vertices: usize,
    surface_triangles: usize,
    /// The heights that the mesh was quantised between.
    height_range: [f64; 2],
    /// Index, u and v of vertices whose positions leave them in doubt: near a pole, or on a Mercator root's seam.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pinned: Vec<(usize, u16, u16)>,
}

impl Notes {
    const KEY: &str = "tinsmithTerrain";
    const VERSION: u32 = 1;
}
