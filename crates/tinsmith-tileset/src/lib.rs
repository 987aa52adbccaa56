//! Where a tileset lives: one way to read its files and one to write them.
//!
//! A tileset is a set of files with names such as `layer.json` and `3/10/7.terrain`. A *container* holds them, and
//! [`reader`] and [`writer`] choose it by the path. It is a folder, or one MBTiles or PMTiles file, on a disk or in a
//! bucket.
//!
//! | To | Use |
//! |---|---|
//! | Read or list files, of any format | [`Reader`] |
//! | Write, replace and remove files, while clients read | [`Writer`] |
//! | Read terrain as a client would: manifest, availability, meshes | [`Terrain`] |
//! | Read Terrarium or Terrain-RGB tiles likewise | [`Pyramid`] |
//! | Decode one file, in a tileset or alone | [`StoredFile`] |
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! let writer = tinsmith_tileset::writer(folder.path(), "example");
//! writer.add("0/0/0.png", b"a tile")?;
//! writer.sync()?;
//! writer.publish("tiles.json", b"{}")?;
//! writer.finish(false)?;
//! assert_eq!(tinsmith_tileset::reader(folder.path()).read("0/0/0.png")?, b"a tile");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod container;
mod error;
mod file;
mod interface;
mod terrain;
mod window;

pub use container::{Container, reader, writer};
pub use error::{ReadError, WriteError};
pub use file::StoredFile;
pub use interface::{FileStatus, Reader, Writer};
pub use terrain::{LAYER_PATH, Pyramid, Terrain};

#[doc(hidden)] // Released, so it keeps working, but only Tinsmith's own crates need it.
pub use {
    container::{is_container, pmtiles_reader},
    terrain::{ListingFault, MANIFESTS, holds_3d_tiles, holds_images},
};

#[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
pub mod internal {
    pub use crate::container::bucket::{BucketPlace, Safeguards, content_type};
    pub use crate::terrain::{Listing, RangeCollector, Template};
    pub use crate::window::Window;
}
