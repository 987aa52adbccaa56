//! What the trees of terrain and of buildings share: nested volumes and errors, and the split into files.

use serde_json::json;
use tinsmith_geo::{Bounds, Ellipsoid, TileKey};

use super::{Asset, BoundingVolume, Content, Refine, Tileset, TilesetTile};
use crate::files::subtree_path;
use crate::signature::{self, signature};
use crate::{HeightRange, OutputFile, content_path};

/// A tile with children starts an external tileset at every multiple of this level but 0. So a file lists at most 341
/// tiles for each root.
pub const LEVELS_PER_FILE: u8 = 4;

/// The version of the `asset.extras.tinsmith` object, and of the layout that it describes.
const LAYOUT_VERSION: u32 = 1;

/// A tile, with those of its descendants that are not yet in a file.
pub(super) struct Node {
    pub bounds: Bounds,
    pub heights: HeightRange,
    /// The geometric error.
    pub error: f64,
    /// The least error that its parent may have.
    pub min_parent_error: f64,
    /// Its content or its external tileset, from the tileset's folder.
    pub path: Option<String>,
    pub children: Vec<Node>,
    pub is_filler: bool,
}

impl Node {
    pub fn leaf(key: TileKey, bounds: Bounds, heights: HeightRange, error: f64) -> Self {
        Self {
            bounds,
            heights,
            error,
            min_parent_error: error,
            path: Some(content_path(key)),
            children: Vec::new(),
            is_filler: false,
        }
    }

    /// A tile with no content that just encloses its children, if there are any.
    pub fn around(children: Vec<Self>) -> Option<Self> {
        let Self { bounds, heights, .. } = *children.first()?;
        Some(Self::empty(bounds, heights).with_children(children))
    }

    pub fn empty(bounds: Bounds, heights: HeightRange) -> Self {
        Self { bounds, heights, error: 0.0, min_parent_error: 0.0, path: None, children: Vec::new(), is_filler: false }
    }

    /// Takes children, and grows to contain them and their errors.
    pub fn with_children(mut self, children: Vec<Self>) -> Self {
        for child in &children {
            let (a, b) = (self.bounds, child.bounds);
            self.bounds =
                Bounds::new(a.west.min(b.west), a.south.min(b.south), a.east.max(b.east), a.north.max(b.north));
            self.heights = self.heights.union(child.heights);
            self.error = self.error.max(child.min_parent_error);
        }
        Self { min_parent_error: self.min_parent_error.max(self.error), children, ..self }
    }

    /// The reference that stands in its parent's file for the external tileset at `key`.
    pub fn link(key: TileKey, bounds: Bounds, heights: HeightRange, error: f64) -> Self {
        Self { path: Some(subtree_path(key)), ..Self::leaf(key, bounds, heights, error) }
    }

    /// If this tile starts an external tileset, makes that file and becomes a link to it.
    pub fn split_off_file(&mut self, key: TileKey, ellipsoid: Ellipsoid, refine: Refine) -> Option<OutputFile> {
        if key.z == 0 || !key.z.is_multiple_of(LEVELS_PER_FILE) || self.children.is_empty() {
            return None;
        }
        let (path, mut tileset) = (subtree_path(key), self.tileset(ellipsoid, refine, "../../"));
        tileset.asset.extras.insert(signature::KEY.into(), signature(&path));
        *self = Self::link(key, self.bounds, self.heights, self.min_parent_error);
        Some(OutputFile { path, bytes: tileset.to_json() })
    }

    /// The root file. `layout` says what kind of tileset it is.
    pub fn root_tileset(&self, ellipsoid: Ellipsoid, refine: Refine, mut layout: serde_json::Value) -> Tileset {
        let mut tileset = self.tileset(ellipsoid, refine, "");
        layout["version"] = LAYOUT_VERSION.into();
        layout["radii"] = json!([ellipsoid.equatorial, ellipsoid.polar]);
        tileset.asset.extras.insert(signature::KEY.into(), layout);
        tileset
    }

    /// `to_folder` leads from the file to the tileset's folder.
    fn tileset(&self, ellipsoid: Ellipsoid, refine: Refine, to_folder: &str) -> Tileset {
        Tileset {
            asset: Asset { version: "1.0".into(), extras: serde_json::Map::new() },
            geometric_error: ceil_to_millimetre(self.min_parent_error),
            root: TilesetTile { refine: Some(refine), ..self.tile(ellipsoid, to_folder) },
        }
    }

    fn tile(&self, ellipsoid: Ellipsoid, to_folder: &str) -> TilesetTile {
        TilesetTile {
            bounding_volume: BoundingVolume::around(ellipsoid, self.bounds, self.heights),
            geometric_error: ceil_to_millimetre(self.error),
            refine: None,
            transform: None,
            extras: self.is_filler.then(|| json!({"filler": true})),
            content: self.path.as_ref().map(|path| Content { uri: format!("{to_folder}{path}") }),
            children: self.children.iter().map(|child| child.tile(ellipsoid, to_folder)).collect(),
        }
    }
}

fn ceil_to_millimetre(metres: f64) -> f64 {
    (metres * 1e3).ceil() / 1e3
}
