//! Telling our files from other people's, and removing those of ours that the tileset no longer has.

use std::fs;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use tinsmith_3d_tiles::Tileset;
use tinsmith_geo::TileKey;

use super::{Store, optional};
use crate::error::{Error, Result};
use crate::format::{MANIFESTS, TILE_EXTENSIONS, is_ours};

/// The entries of a folder whose names are a plain number, before any extension, in numerical order.
fn numbered_entries(folder: &Path) -> Vec<(u32, PathBuf)> {
    let numbered = |path: PathBuf| {
        let stem = path.file_stem()?.to_str()?;
        Some((stem.parse::<u32>().ok().filter(|number| number.to_string() == stem)?, path))
    };
    let mut entries: Vec<_> =
        fs::read_dir(folder).into_iter().flatten().flatten().filter_map(|entry| numbered(entry.path())).collect();
    entries.sort_unstable();
    entries
}

/// A folder `z/x`.
struct Column(u8, u32, PathBuf);

impl Column {
    fn all(root: &Path) -> impl Iterator<Item = Self> + use<> {
        let levels = numbered_entries(root).into_iter().filter(|&(z, _)| z <= TileKey::MAX_LEVEL.into());
        levels.flat_map(|(z, level)| numbered_entries(&level).into_iter().map(move |(x, path)| Self(z as u8, x, path)))
    }

    fn entries(self) -> impl Iterator<Item = (TileKey, PathBuf)> {
        numbered_entries(&self.2).into_iter().map(move |(y, path)| (TileKey::new(self.0, self.1, y), path))
    }

    /// Each file that is named like a tile: its name, and the numbers in that as they stand.
    fn tile_files(self) -> impl Iterator<Item = (String, TileKey)> {
        self.entries().filter_map(|(key, path)| {
            let extension =
                TILE_EXTENSIONS.iter().find(|&&extension| path.extension().is_some_and(|own| own == extension))?;
            Some((format!("{key}.{extension}"), key))
        })
    }
}

/// Removes a file, and the two folders above it if that empties them.
fn remove(path: &Path, folders: usize) -> Result<()> {
    optional(fs::remove_file(path)).map_err(Error::io(path, "removed"))?;
    let _ = path.ancestors().skip(1).take(folders).try_for_each(fs::remove_dir);
    Ok(())
}

#[derive(Default)]
pub(crate) struct Swept {
    pub removed: u64,
    /// How many files look like tiles but are not ours, and the first of them.
    pub foreign: Option<(u64, PathBuf)>,
}

impl Swept {
    fn join(self, later: Self) -> Self {
        let foreign =
            self.foreign.into_iter().chain(later.foreign).reduce(|(count, first), (more, _)| (count + more, first));
        Self { removed: self.removed + later.removed, foreign }
    }

    pub fn warning(&self) -> Option<String> {
        self.foreign.as_ref().map(|(count, first)| {
            format!(
                "{count} files such as {} look like tiles but were not written by Tinsmith; they are left there, \
                 unadvertised",
                first.display()
            )
        })
    }
}

/// What a folder is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Holding {
    Terrain,
    Buildings,
}

impl Holding {
    fn of_manifest(bytes: &[u8]) -> Self {
        if Tileset::from_json(bytes).is_ok_and(|root| root.holds_buildings()) { Self::Buildings } else { Self::Terrain }
    }

    fn name(self) -> &'static str {
        if self == Self::Terrain { "terrain" } else { "buildings" }
    }
}

impl Store {
    fn owns(&self, name: &str) -> bool {
        fs::read(self.root.join(name)).is_ok_and(|bytes| is_ours(name, &bytes)) || self.journal.earlier_run_wrote(name)
    }

    /// Fails if the folder holds someone else's tileset, or one of ours that `wanted` would destroy.
    pub fn check_is_ours(&self, wanted: Holding) -> Result<()> {
        let has_state = self.state.join("jobs").exists() || self.journal.has_entries();
        let is_damaged = |bytes: &[u8]| has_state && serde_json::from_slice::<serde::de::IgnoredAny>(bytes).is_err();
        for name in MANIFESTS {
            match fs::read(self.root.join(name)) {
                Ok(bytes) if !is_damaged(&bytes) && !is_ours(name, &bytes) && !self.may_overwrite => {
                    return self.check_may_replace(name, &bytes);
                }
                Ok(bytes) if is_ours(name, &bytes) && Holding::of_manifest(&bytes) != wanted && !self.may_overwrite => {
                    return Err(Error::failed(format_args!(
                        "{}: holds {}, which the {} would replace. Choose another folder, or pass --force.",
                        self.root.display(),
                        Holding::of_manifest(&bytes).name(),
                        wanted.name()
                    )));
                }
                _ => {}
            }
        }
        match (!self.is_published && !has_state)
            .then(|| Column::all(&self.root).flat_map(Column::tile_files).next())
            .flatten()
        {
            Some((name, _)) => self.check_may_replace(&name, &fs::read(self.root.join(&name)).unwrap_or_default()),
            None => Ok(()),
        }
    }

    /// Removes our tiles that `is_current` does not claim, and the manifest of any other format.
    /// Each thread has a `Memo` of its own.
    pub fn sweep<Memo: Default>(
        &self,
        manifest: &str,
        is_current: impl Fn(&mut Memo, &str, TileKey) -> bool + Sync,
    ) -> Result<Swept> {
        for name in MANIFESTS.into_iter().filter(|&name| name != manifest && self.owns(name)) {
            self.journal.note([name].into_iter())?;
            remove(&self.root.join(name), 0)?;
        }
        let sweep_column = |memo: &mut Memo, column: Column| -> Result<Swept> {
            let mut swept = Swept::default();
            for (name, _) in column.tile_files().filter(|(name, numbers)| !is_current(memo, name, *numbers)) {
                if self.owns(&name) {
                    self.journal.note([name.as_str()].into_iter())?;
                    remove(&self.root.join(&name), 2)?;
                    swept.removed += 1;
                } else {
                    swept.foreign.get_or_insert((0, self.root.join(&name))).0 += 1;
                }
            }
            Ok(swept)
        };
        let columns: Vec<_> = Column::all(&self.root).collect();
        let each = columns.into_par_iter().with_min_len(32).map_init(Memo::default, sweep_column);
        let swept = each.try_reduce(Swept::default, |earlier, later| Ok(earlier.join(later)))?;
        // A killed run can leave a folder that it made for a file which it never wrote.
        for (_, level) in numbered_entries(&self.root).into_iter().filter(|_| self.journal.earlier_run_is_unfinished())
        {
            numbered_entries(&level)
                .into_iter()
                .map(|(_, column)| column)
                .chain([level])
                .for_each(|folder| drop(fs::remove_dir(folder)));
        }
        Ok(swept)
    }

    pub fn sweep_records(&self, is_job: impl Fn(TileKey) -> bool) -> Result<()> {
        Column::all(&self.state.join("jobs"))
            .flat_map(Column::entries)
            .filter(|&(key, _)| !is_job(key))
            .try_for_each(|(_, path)| remove(&path, 2))
    }
}
