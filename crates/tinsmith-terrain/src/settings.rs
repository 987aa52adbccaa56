//! What a caller may choose about the tiles.

/// How much time to spend on making tiles small.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// Quick.
    #[default]
    Normal,
    /// Slower, and smaller.
    Best,
}

/// How deep and how closely to mesh.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MeshSettings {
    /// The level that the finest sources go to. Coarser ones stop there or at their native level, whichever is less.
    pub max_zoom: Option<u8>,
    /// Metres over which the ground outside all data eases to sea level. It must be finite, and 0 or more.
    pub fade: f64,
    /// The factor on the error that Cesium assumes at each level. It must be finite and above 0.
    pub error_scale: f64,
    /// Metres, above 0, that the deepest tile over each post must also be within.
    pub max_error: Option<f64>,
    /// How much time to spend on making tiles small.
    pub effort: Effort,
    /// Whether tiles carry normals.
    pub normals: bool,
    /// Buildings stand on the triangles as drawn, so these must then follow the globe's curve closely.
    pub carries_buildings: bool,
}

impl Default for MeshSettings {
    fn default() -> Self {
        Self {
            max_zoom: None,
            fade: 0.0,
            error_scale: 1.0,
            max_error: None,
            effort: Effort::Normal,
            normals: true,
            carries_buildings: false,
        }
    }
}
