//! Removing those of our files that the tileset no longer has.

use std::path::PathBuf;

use rayon::prelude::*;
use tinsmith_geo::TileKey;

use super::Output;
use super::names::Column;
use crate::error::Result;
use crate::format;

/// Neighbouring columns that a thread takes at once, so that they share the records in its cache.
const COLUMNS_AT_ONCE: usize = 32;

#[derive(Default)]
pub(crate) struct Swept {
    pub removed: u64,
    /// How many files look like tiles but are not ours, and the first of them.
    foreign: u64,
    first_foreign: Option<PathBuf>,
}

impl Swept {
    fn join(self, later: Self) -> Self {
        Self {
            removed: self.removed + later.removed,
            foreign: self.foreign + later.foreign,
            first_foreign: self.first_foreign.or(later.first_foreign),
        }
    }

    pub fn warning(&self) -> Option<String> {
        self.first_foreign.as_ref().map(|first| {
            format!(
                "{} files such as {} look like tiles but were not written by Tinsmith; they are left there, unadvertised",
                self.foreign,
                first.display()
            )
        })
    }
}

impl Output {
    /// Removes our tiles that `is_current` does not claim, and our manifests other than the one named. `is_current` is
    /// given a `Cache` that is its thread's own, a file's name, and the numbers in that.
    pub fn sweep<Cache: Default>(
        &self,
        manifest: &str,
        is_current: impl Fn(&mut Cache, &str, TileKey) -> bool + Sync,
    ) -> Result<Swept> {
        let manifests = format::all().map(|format| format.manifest_name());
        manifests.filter(|&name| name != manifest && self.owns(name)).try_for_each(|name| self.remove(name))?;
        let sweep_column = |cache: &mut Cache, column: Column| -> Result<Swept> {
            let mut swept = Swept::default();
            for file in column.tile_files(&*self.tiles).filter(|file| !is_current(cache, &file.name, file.numbers)) {
                if self.owns(&file.name) {
                    self.remove(&file.name)?;
                    swept.removed += 1;
                } else {
                    swept.foreign += 1;
                    swept.first_foreign.get_or_insert_with(|| self.tiles.path_of(&file.name));
                }
            }
            Ok(swept)
        };
        let columns: Vec<_> = Column::all(&*self.tiles).collect();
        let each = columns.into_par_iter().with_min_len(COLUMNS_AT_ONCE).map_init(Cache::default, sweep_column);
        each.try_reduce(Swept::default, |earlier, later| Ok(earlier.join(later)))
    }

    fn remove(&self, name: &str) -> Result<()> {
        self.state.journal.note([name].into_iter())?;
        Ok(self.tiles.remove(name)?)
    }
}
