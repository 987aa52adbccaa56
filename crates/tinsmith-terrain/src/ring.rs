//! The tiles around a tile. A coarse job reads the jobs of its four children and of the ring of twelve around them.

use tinsmith_geo::{Grid, TileKey};

/// A tile near another of its level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Neighbour {
    /// The tile, which may lie across the antimeridian.
    pub key: TileKey,
    /// Its columns east and rows north of the other.
    pub offsets: [i64; 2],
}

/// A tile's children and the ring around them, with offsets from the south-west child.
pub fn children_and_ring(grid: Grid, key: TileKey) -> impl Iterator<Item = Neighbour> {
    block_around(grid, key.children()[0], 2)
}

/// The square of `side` by `side` tiles that has `key` in its south-west corner, and the ring around that.
pub fn block_around(grid: Grid, key: TileKey, side: u8) -> impl Iterator<Item = Neighbour> {
    let along = move || -1..=i64::from(side);
    let all = along().flat_map(move |east| along().map(move |north| [east, north]));
    all.filter_map(move |offsets @ [east, north]| Some(Neighbour { key: grid.neighbour(key, east, north)?, offsets }))
}
