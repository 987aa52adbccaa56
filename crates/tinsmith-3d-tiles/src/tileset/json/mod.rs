//! The types of tileset.json.

mod contents;
mod layout;

use serde::{Deserialize, Serialize};

use super::BoundingVolume;

/// One tileset.json, or one external tileset. Fields that are not named here are ignored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Tileset {
    /// The format's version, and credits.
    pub asset: Asset,
    /// The error in metres of drawing nothing.
    pub geometric_error: f64,
    /// The top tile.
    pub root: TilesetTile,
}

/// What a tileset says of itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Asset {
    /// The version of 3D Tiles.
    pub version: String,
    /// Anything else. The root file has `tinsmith`, which says how the tileset is laid out.
    #[serde(default, skip_serializing_if = "serde_json::Map::is_empty")]
    pub extras: serde_json::Map<String, serde_json::Value>,
}

/// One tile of the hierarchy.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct TilesetTile {
    /// Encloses its content and its children.
    pub bounding_volume: BoundingVolume,
    /// The error in metres of drawing this tile but not its children.
    pub geometric_error: f64,
    /// Inherited where it is absent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refine: Option<Refine>,
    /// A column-major matrix that moves the tile. Tinsmith writes none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transform: Option<[f64; 16]>,
    /// What it draws, or the external tileset that it stands for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub content: Option<Content>,
    /// The tiles that refine it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub children: Vec<TilesetTile>,
    /// Anything else.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub extras: Option<serde_json::Value>,
}

impl TilesetTile {
    /// Whether it is terrain cut from its parent's mesh, to stand beside siblings that have meshes of their own.
    pub fn is_filler(&self) -> bool {
        self.extras.as_ref().is_some_and(|extras| extras["filler"] == true)
    }
}

/// What becomes of a tile when its children are drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Refine {
    /// It stays.
    Add,
    /// It goes.
    Replace,
}

/// A reference to a b3dm or an external tileset.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Content {
    /// Relative to the file that holds it.
    #[serde(alias = "url")]
    pub uri: String,
}

impl Tileset {
    /// Reads one from JSON.
    ///
    /// # Errors
    ///
    /// If the bytes are not JSON, or a field is missing or of the wrong type. Values are not checked; see
    /// [`check_tileset`](crate::check_tileset).
    pub fn from_json(bytes: &[u8]) -> Result<Self, serde_json::Error> {
        serde_json::from_slice(bytes)
    }

    /// Compact JSON.
    #[expect(clippy::missing_panics_doc, reason = "serde_json refuses only keys that are not strings")]
    pub fn to_json(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("every key is a string")
    }

    /// Sets the tileset's name, which is plain text, and the credit that CesiumJS shows, which is HTML.
    pub fn describe(&mut self, name: Option<&str>, attribution_html: Option<&str>) {
        let credits = |html| serde_json::json!({"credits": [{"html": html}]});
        self.asset.extras.extend(name.map(|name| ("name".into(), name.into())));
        self.asset.extras.extend(attribution_html.map(|html| ("cesium".into(), credits(html))));
    }
}
