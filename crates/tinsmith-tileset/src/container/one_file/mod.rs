//! A tileset as one file: MBTiles or PMTiles.

mod archive;
mod kind;
mod listing;
mod mbtiles;
mod metadata;
mod names;
mod pmtiles;
mod reader;
mod version;
mod writer;

pub(super) use kind::Kind;
pub(super) use reader::FileReader;
pub(super) use writer::{FileWriter, packs_in};
