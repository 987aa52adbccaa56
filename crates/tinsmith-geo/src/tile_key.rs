//! A tile's level, column and row, and its relatives in the quadtree.

use std::fmt;

/// A tile's place in the quadtree. Rows count from the south, as in TMS.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TileKey {
    /// Level; the roots are at 0.
    pub z: u8,
    /// Column, from the antimeridian eastward.
    pub x: u32,
    /// Row, from the south.
    pub y: u32,
}

impl TileKey {
    /// The deepest level whose count of columns fits a `u32`. Nothing here enforces it, so check
    /// a key that comes from outside.
    pub const MAX_LEVEL: u8 = 30;

    /// The tile at level `z`, column `x` and row `y`.
    pub const fn new(z: u8, x: u32, y: u32) -> Self {
        Self { z, x, y }
    }

    /// The four tiles below this one: south-west, south-east, north-west, north-east.
    ///
    /// # Panics
    ///
    /// Past [`TileKey::MAX_LEVEL`] the numbers may overflow, which panics in a debug build.
    pub fn children(self) -> [Self; 4] {
        [0, 1, 2, 3].map(|i| Self::new(self.z + 1, 2 * self.x + i % 2, 2 * self.y + i / 2))
    }

    /// The tile above this one, unless it is a root.
    pub fn parent(self) -> Option<Self> {
        self.z.checked_sub(1).map(|z| self.ancestor(z))
    }

    /// The tile at level `z` that contains this one, or this tile if `z` is deeper.
    ///
    /// # Panics
    ///
    /// In a debug build, if `z` is 32 or more levels above the tile, which must then be past [`TileKey::MAX_LEVEL`].
    pub fn ancestor(self, z: u8) -> Self {
        let up = self.z.saturating_sub(z);
        Self::new(self.z - up, self.x >> up, self.y >> up)
    }

    /// The same tile with its row counted from the other pole.
    ///
    /// # Panics
    ///
    /// In a debug build, if the level is 32 or more, or has no such row.
    pub fn flipped(self) -> Self {
        Self { y: (1 << self.z) - 1 - self.y, ..self }
    }
}

impl fmt::Display for TileKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}/{}", self.z, self.x, self.y)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn children_lead_back_to_their_parent() {
        let key = TileKey::new(3, 5, 2);
        assert_eq!(key.children()[1], TileKey::new(4, 11, 4));
        assert!(key.children().iter().all(|child| child.parent() == Some(key)));
        assert_eq!(key.ancestor(0), TileKey::new(0, 0, 0));
        assert_eq!(key.ancestor(0).parent(), None);
        assert_eq!(key.flipped(), TileKey::new(3, 5, 5));
    }
}
