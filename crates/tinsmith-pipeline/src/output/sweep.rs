//! Removing those of our files that the tileset no longer has.

use std::path::PathBuf;

use rayon::prelude::*;
use tinsmith_geo::TileKey;

use super::Output;
use super::names::{Column, TileFile};
use crate::error::{Error, Result};
use crate::format;

/// Neighbouring columns that a thread takes at once, so that they share the records in its cache.
const COLUMNS_AT_ONCE: usize = 32;

#[derive(Clone, Default)]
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
        let others = manifests.filter(|&name| name != manifest && self.tiles.status(name).is_some());
        others.filter(|name| self.owns(name)).try_for_each(|name| self.remove(name))?;
        let stale = |cache: &mut Cache, files: &mut dyn Iterator<Item = TileFile>| {
            files.filter(|file| !is_current(cache, &file.name, file.numbers)).map(|file| file.name).collect()
        };
        let (mut cache, mut swept) = (Cache::default(), Ok(Swept::default()));
        let listed = self.tiles.each_page_of_names(&mut |names| {
            let of_page = || self.remove_ours(stale(&mut cache, &mut names.into_iter().filter_map(TileFile::named)));
            swept = swept.clone().and_then(|earlier| Ok(earlier.join(of_page()?)));
            Ok(())
        });
        if let Some(listed) = listed {
            return swept.and_then(|swept| listed.map(|()| swept).map_err(Error::io(self.path(), "listed")));
        }
        let sweep_column =
            |cache: &mut Cache, column: Column| self.remove_ours(stale(cache, &mut column.tile_files(&*self.tiles)));
        let columns: Vec<_> = Column::all(&*self.tiles).collect();
        let each = columns.into_par_iter().with_min_len(COLUMNS_AT_ONCE).map_init(Cache::default, sweep_column);
        each.try_reduce(Swept::default, |earlier, later| Ok(earlier.join(later)))
    }

    fn remove_ours(&self, names: Vec<String>) -> Result<Swept> {
        let is_ours = |name: &String| Ok::<_, Error>(self.owns(name));
        let (verdicts, mut swept) = (self.for_each_file(&names, is_ours)?, Swept::default());
        for (name, is_ours) in names.iter().zip(verdicts) {
            if is_ours {
                self.remove(name)?;
                swept.removed += 1;
            } else {
                swept.foreign += 1;
                swept.first_foreign.get_or_insert_with(|| self.tiles.path_of(name));
            }
        }
        Ok(swept)
    }

    fn remove(&self, name: &str) -> Result<()> {
        self.state.journal.note(&[(name, None)])?;
        Ok(self.tiles.remove(name)?)
    }
}
