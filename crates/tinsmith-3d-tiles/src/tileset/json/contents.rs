//! Listing the content of a whole tileset, through its external tilesets.

use std::collections::HashSet;

use super::{Tileset, TilesetTile};
use crate::ROOT_PATH;
use crate::files::resolve;

impl Tileset {
    /// Visits each tile that has content, with that file's path from the folder of this root file.
    ///
    /// Only the external tilesets are read. One that `read` cannot give is passed over, as is anything outside the
    /// folder; [`check_tileset`](crate::check_tileset) reports those.
    pub fn each_content(&self, mut read: impl FnMut(&str) -> Option<Self>, mut visit: impl FnMut(&str, &TilesetTile)) {
        let mut seen = HashSet::from([ROOT_PATH.to_owned()]);
        let mut waiting = vec![ROOT_PATH.to_owned()];
        while let Some(file) = waiting.pop() {
            let external = (file != ROOT_PATH).then(|| read(&file));
            let Some(tileset) = external.as_ref().map_or(Some(self), Option::as_ref) else { continue };
            let mut tiles = vec![&tileset.root];
            while let Some(tile) = tiles.pop() {
                tiles.extend(&tile.children);
                match tile.content.as_ref().and_then(|content| resolve(&file, &content.uri)) {
                    Some(path) if !path.ends_with(".json") => visit(&path, tile),
                    Some(path) if seen.insert(path.clone()) => waiting.push(path),
                    _ => {}
                }
            }
        }
    }
}
