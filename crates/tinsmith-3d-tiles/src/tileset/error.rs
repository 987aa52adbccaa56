//! Why tiles' records cannot become a tileset.

use tinsmith_geo::TileKey;

/// Why records do not make a tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TilesetError {
    /// A root, or a child that its parent lists, was not given before it was needed.
    #[error("tile {0} is missing from the tileset; give every root, and each tile before its parent")]
    Missing(TileKey),
    /// A tile was given twice, after its parent, or to a parent that does not list it.
    #[error("tile {0} has no place in the tileset; give it once, before a parent that lists it")]
    Stray(TileKey),
    /// A record's numbers are not finite, or are out of order or range.
    #[error("the record of tile {0} is damaged; build the tile again")]
    Damaged(TileKey),
}
