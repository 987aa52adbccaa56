//! The tileset as a writer sees it: the packs laid over the published file.

use std::io;
use std::path::Path;
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use super::index::{Index, Location, TileName};
use super::packs::Packs;
use super::published::Published;
use crate::container::one_file::archive::no_such_file;

pub(super) struct Draft {
    index: RwLock<Index>,
    pub packs: Packs,
    /// Whether it differed from the published file at the start.
    pub began_changed: bool,
}

impl Draft {
    pub fn open(published: &Published, scratch: &Path, writer_name: &str) -> Self {
        let (mut index, mut began_changed) = (Index::default(), false);
        if let Some(archive) = &published.archive {
            let naming = archive.contents().naming;
            // The tiles that damage hides are missing, which has them made again.
            let listed = archive.each_stored(&mut |key, stored| {
                if let Some(name) = TileName::new(naming.convert(key), naming.ending) {
                    index.insert(name, Location { is_packed: false, stored });
                }
            });
            began_changed = listed.is_err();
        }
        let packs = Packs::open(scratch, writer_name, |name, stored| {
            TileName::parse(name).into_iter().for_each(|name| index.insert(name, Location { is_packed: true, stored }));
            began_changed = true;
        });
        Self { index: RwLock::new(index), packs, began_changed }
    }

    pub fn index(&self) -> RwLockReadGuard<'_, Index> {
        self.index.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn index_mut(&self) -> RwLockWriteGuard<'_, Index> {
        self.index.write().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn read(&self, published: &Published, location: Option<Location>) -> io::Result<Vec<u8>> {
        match (location, &published.archive) {
            (Some(Location { is_packed: true, stored }), _) => self.packs.read(stored),
            (Some(Location { stored, .. }), Some(archive)) => archive.read_stored(stored),
            _ => Err(no_such_file()),
        }
    }
}
