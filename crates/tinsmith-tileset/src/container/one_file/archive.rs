//! What MBTiles and PMTiles have in common: tiles by their numbers, and metadata.
//!
//! Rows here are the file's own: from the south in MBTiles, and from the north in PMTiles.

use std::fmt::Display;
use std::io;

use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::TileRange;

use super::listing::Listing;
use super::names::Naming;
use crate::window::Window;

/// One version of a file, open for reading.
pub(super) trait Archive: Send + Sync {
    fn contents(&self) -> &Contents;

    /// `None` if there is no such tile.
    fn length(&self, key: TileKey) -> io::Result<Option<u64>>;

    /// `None` if there is no such tile.
    fn read(&self, key: TileKey) -> io::Result<Option<Vec<u8>>>;

    fn listing(&self) -> io::Result<Listing>;

    /// Visits the tiles in a window, as ranges of one level. Their rows count from the south, as the window's do.
    fn each_range(&self, window: &Window, visit: &mut dyn FnMut(u8, TileRange)) -> io::Result<()>;

    /// Visits every tile of a file that Tinsmith wrote, without reading its bytes.
    fn each_stored(&self, visit: &mut dyn FnMut(TileKey, Stored)) -> io::Result<()>;

    fn read_stored(&self, stored: Stored) -> io::Result<Vec<u8>>;
}

/// A new file, which is given its tiles in order.
pub(super) trait NewArchive {
    /// Stores a tile's bytes, and returns their place.
    fn store(&mut self, bytes: &[u8]) -> io::Result<u64>;

    /// Whether these are the bytes at a place that [`store`](Self::store) returned.
    fn holds(&mut self, place: u64, bytes: &[u8]) -> io::Result<bool>;

    /// Adds a tile whose bytes have been stored at this place.
    fn add_tile(&mut self, key: TileKey, place: u64, bytes: &[u8]) -> io::Result<()>;

    /// Writes what is left. It does not wait for the disk.
    fn close(self: Box<Self>) -> io::Result<()>;
}

/// Where a tile's bytes are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Stored {
    /// An offset, or the id of a row.
    pub place: u64,
    pub length: u32,
}

/// What a file says of itself.
pub(super) struct Contents {
    pub manifest: Manifest,
    pub naming: Naming,
    /// The version of Tinsmith's layout, if Tinsmith wrote it.
    pub layout: Option<u64>,
}

#[derive(Clone)]
pub(super) struct Manifest {
    pub name: &'static str,
    pub bytes: Vec<u8>,
}

pub(super) fn invalid(message: impl Display) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message.to_string())
}

pub(super) fn damaged(cause: impl Display) -> io::Error {
    invalid(format_args!("the file is damaged ({cause}); copy or build it again"))
}

pub(super) fn no_such_file() -> io::Error {
    io::Error::new(io::ErrorKind::NotFound, "the tileset has nothing of that name")
}
