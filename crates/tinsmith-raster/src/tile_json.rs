//! The manifest: TileJSON 3.0, with the two keys that MapLibre adds for terrain.

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Map;

use crate::encoding::Encoding;

/// The name of a raster tileset's manifest.
pub const TILE_JSON_PATH: &str = "tiles.json";

/// A manifest from any tiler. Keys that mean nothing for terrain are dropped.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct TileJson {
    /// The version of TileJSON.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tilejson: Option<String>,
    /// Its title.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The version of the tiles.
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "any_scalar")]
    pub version: Option<String>,
    /// The program that wrote it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub generator: Option<String>,
    /// The credit, as HTML.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub attribution: Option<String>,
    /// `xyz`, the default, for rows from the north, or `tms`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scheme: Option<String>,
    /// Templates with `{z}`, `{x}` and `{y}`, which may be relative to the manifest.
    pub tiles: Vec<String>,
    /// The first level with tiles.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub minzoom: Option<u8>,
    /// The last.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub maxzoom: Option<u8>,
    /// West, south, east and north. Clients ask for no tile outside them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bounds: Option<[f64; 4]>,
    /// The box of the data, where it crosses the antimeridian and `bounds` must therefore span all longitudes. Its west
    /// exceeds its east. It is Tinsmith's own key, and is not part of the format.
    #[serde(rename = "dataBounds", skip_serializing_if = "Option::is_none")]
    pub data_bounds: Option<[f64; 4]>,
    /// The longitude, latitude and zoom that a map should open at.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub center: Option<Vec<f64>>,
    /// An [`Encoding::maplibre_name`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<String>,
    /// Pixels along a tile's side.
    #[serde(rename = "tileSize", skip_serializing_if = "Option::is_none")]
    pub tile_size: Option<u32>,
}

/// Some tilers write the version as a number.
fn any_scalar<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    let value = Option::<serde_json::Value>::deserialize(deserializer)?;
    Ok(value.map(|value| value.as_str().map_or_else(|| value.to_string(), str::to_owned)))
}

fn without_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)
}

impl TileJson {
    /// Reads a manifest, with or without a byte order mark.
    ///
    /// # Errors
    ///
    /// If it is no JSON object, or a key has the wrong type.
    pub fn from_json(bytes: &[u8]) -> serde_json::Result<Self> {
        serde_json::from_slice(without_mark(bytes))
    }

    /// The same, but a key of the wrong type counts as absent, as TileJSON 3.0 asks of a client.
    ///
    /// ```
    /// let manifest = tinsmith_raster::TileJson::from_any_json(br#"{"tileSize": "256", "maxzoom": 9}"#)?;
    /// assert_eq!((manifest.tile_size, manifest.maxzoom), (None, Some(9)));
    /// # Ok::<(), serde_json::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If it is no JSON object.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn from_any_json(bytes: &[u8]) -> serde_json::Result<Self> {
        let mut keys: Map<_, _> = serde_json::from_slice(without_mark(bytes))?;
        keys.retain(|key, value| Self::deserialize(Map::from_iter([(key.clone(), value.clone())])).is_ok());
        Self::deserialize(keys)
    }

    /// The encoding, if it names a known one.
    pub fn known_encoding(&self) -> Option<Encoding> {
        Encoding::named(self.encoding.as_deref()?)
    }

    /// The first template filled in for a tile, whose row is counted from the north. `None` if there is no template,
    /// or no such row.
    ///
    /// ```
    /// let manifest = tinsmith_raster::TileJson::from_json(br#"{"tiles": ["{z}/{x}/{y}.png"], "scheme": "tms"}"#)?;
    /// assert_eq!(manifest.tile_url(2, 1, 0).as_deref(), Some("2/1/3.png"));
    /// # Ok::<(), serde_json::Error>(())
    /// ```
    pub fn tile_url(&self, level: u8, column: u32, row: u32) -> Option<String> {
        let from_south = (1u32.checked_shl(level.into())? - 1).checked_sub(row)?;
        let row = if self.scheme.as_deref() == Some("tms") { from_south } else { row };
        let numbers = [("{z}", level.into()), ("{x}", column), ("{y}", row)];
        Some(numbers.iter().fold(self.tiles.first()?.clone(), |url, (name, own)| url.replace(name, &own.to_string())))
    }
}
