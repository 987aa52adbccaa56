//! The containers, and which of them a path means.

mod folder;

use std::path::Path;

use crate::interface::{Reader, Writer};
use folder::Folder;
pub(crate) use folder::read as read_lone_file;

/// Whether a whole tileset may be at this path, rather than one tile or some other file.
pub fn is_container(path: &Path) -> bool {
    path.is_dir()
}

/// The tileset at a path. Nothing is read yet, and a tileset that is not there has no files.
pub fn reader(path: &Path) -> Box<dyn Reader> {
    Box::new(Folder::new(path, None))
}

/// The tileset at a path, to write to. Nothing is touched yet. Writers that run at the same time, as shards do, must
/// have different names and write different files.
pub fn writer(path: &Path, writer_name: &str) -> Box<dyn Writer> {
    Box::new(Folder::new(path, Some(writer_name)))
}
