//! `layer.json`, the manifest that a client reads before any tile.

use serde::{Deserialize, Serialize};
use tinsmith_geo::{Profile, TileKey};

use crate::TileRange;

/// A tileset's `layer.json`. Every field is optional on reading, so that a faulty manifest can still be examined.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Layer {
    /// The TileJSON version. Clients ignore it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tilejson: Option<String>,
    /// A title. Clients ignore it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// `quantized-mesh-1.0`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub format: Option<String>,
    /// Fills `{version}` in the tile template.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub version: Option<String>,
    /// The program that wrote the tileset. Not part of the format.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub generator: Option<String>,
    /// `earth`, `moon` or `mars`. Not part of the format, which leaves the ellipsoid to the client.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub body: Option<String>,
    /// The `error_scale` that Tinsmith built it with, unless that is 1. Not part of the format.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_scale: Option<f64>,
    /// The `max_error` that Tinsmith built it with. Not part of the format.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_error: Option<f64>,
    /// Credit, as HTML.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub attribution: Option<String>,
    /// `tms` or `slippyMap`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scheme: Option<String>,
    /// `EPSG:4326` or `EPSG:3857`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub projection: Option<String>,
    /// Templates for tile addresses, relative to this file.
    pub tiles: Vec<String>,
    /// West, south, east and north of the data. West exceeds east across the antimeridian.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bounds: Option<[f64; 4]>,
    /// The shallowest level.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub minzoom: Option<u8>,
    /// The deepest level.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub maxzoom: Option<u8>,
    /// Which of `octvertexnormals`, `watermask` and `metadata` the tiles carry.
    pub extensions: Vec<String>,
    /// The folder of a tileset that supplies the tiles which this one lacks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parent_url: Option<String>,
    /// Tiles at every this-many levels list their descendants, and clients ignore `available`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub metadata_availability: Option<u8>,
    /// The tiles of each level.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub available: Option<Vec<Vec<TileRange>>>,
}

impl Layer {
    /// The value of `format` that every client takes.
    pub const FORMAT: &str = "quantized-mesh-1.0";

    /// The tile grid, or `None` for a projection that no client knows.
    pub fn profile(&self) -> Option<Profile> {
        match self.projection.as_deref() {
            None | Some("EPSG:4326") => Some(Profile::Geodetic),
            Some("EPSG:3857") => Some(Profile::Mercator),
            Some(_) => None,
        }
    }

    /// Where the first template puts a tile, without any query.
    ///
    /// `None` if there is no template, or if the scheme is `slippyMap` and no grid has the tile's row or level: such a
    /// row cannot be counted from the north.
    ///
    /// ```
    /// use tinsmith_geo::TileKey;
    /// use tinsmith_quantized_mesh::Layer;
    /// let layer: Layer = serde_json::from_str(r#"{"scheme": "slippyMap", "tiles": ["{z}/{x}/{y}.terrain?v=1"]}"#)?;
    /// assert_eq!(layer.tile_path(TileKey::new(2, 1, 0)).as_deref(), Some("2/1/3.terrain"));
    /// # Ok::<(), serde_json::Error>(())
    /// ```
    pub fn tile_path(&self, key: TileKey) -> Option<String> {
        let has_row = key.z <= TileKey::MAX_LEVEL && key.y < 1 << key.z;
        let key = if self.scheme.as_deref() == Some("slippyMap") { has_row.then(|| key.flipped())? } else { key };
        let template = self.tiles.first()?.split('?').next()?;
        let path = template.replace("{z}", &key.z.to_string()).replace("{x}", &key.x.to_string());
        Some(path.replace("{y}", &key.y.to_string()).replace("{version}", self.version.as_deref().unwrap_or_default()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_off_the_grid_has_no_slippy_map_path() {
        let layer = Layer { scheme: Some("slippyMap".into()), tiles: vec!["{z}/{x}/{y}".into()], ..Layer::default() };
        assert_eq!(layer.tile_path(TileKey::new(2, 0, 3)).as_deref(), Some("2/0/0"));
        assert_eq!(layer.tile_path(TileKey::new(2, 0, 4)), None);
        assert_eq!(layer.tile_path(TileKey::new(32, 0, 0)), None);
    }
}
