//! PMTiles 3: a header, directories of tiles in Hilbert order, and the tiles. Its rows count from the north.
//!
//! The `pmtiles` crate is not used, since it reads only under an async runtime.

mod directory;
mod header;
mod read;
mod tile_id;
mod write;

pub(super) use read::{ReadRange, open, open_file};
pub(super) use tile_id::{id_of, key_of};
pub(super) use write::create;
