//! What a terrain b3dm records beside its geometry, so that its mesh can be decoded exactly.

use serde::{Deserialize, Serialize, Serializer};

/// The glTF's `asset.extras.tinsmithTerrain`.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct TerrainExtras {
    pub version: u32,
    /// The surface's vertices and triangles come first; the rest are skirts.
    pub surface_vertices: usize,
    pub surface_triangles: usize,
    /// The heights that the mesh was quantised between.
    pub height_range: [f64; 2],
    /// The vertices whose u and v cannot be told from their positions: near a pole, or on a Mercator root's seam.
    #[serde(rename = "pinned", default, skip_serializing_if = "Vec::is_empty")]
    pub exact_uvs: Vec<ExactUv>,
}

impl TerrainExtras {
    pub const KEY: &str = "tinsmithTerrain";
    pub const VERSION: u32 = 1;
}

/// The u and v of one vertex. It is stored as `[index, u, v]`.
#[derive(Deserialize)]
pub(super) struct ExactUv {
    pub index: usize,
    pub u: u16,
    pub v: u16,
}

impl Serialize for ExactUv {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.index, self.u, self.v).serialize(serializer)
    }
}
