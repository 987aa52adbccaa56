//! A tileset together with its rebuild state: which files need writing, and the order that keeps clients safe.

mod changed_list;
mod commits;
mod container;
mod intact;
mod names;
mod ownership;
mod sweep;

use std::fs;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::atomic::AtomicBool;

use tinsmith_tileset::{Container, Writer};

pub(crate) use changed_list::check_changed_lists;
pub(crate) use container::check_container;
pub(crate) use ownership::Content;

use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::format::{self, OutputFile};
use crate::state::{FileFacts, State};

/// Stands in for the path of a tileset that is not set, which is enough for a plan. Nothing can be under it.
pub(crate) const NO_PATH: &str = "/dev/null";

pub(crate) struct Output {
    pub tiles: Box<dyn Writer>,
    pub state: State,
    /// Whether a manifest was there at the start, so that clients may be reading.
    was_published: bool,
    /// Whether there was nothing at the start that could now be stale.
    was_empty: bool,
    may_overwrite: bool,
    /// Such a tileset is ours or someone else's as a whole.
    is_one_file: bool,
    /// Whether to read even the files whose lengths and times are as they were.
    pub hashes_every_file: bool,
    /// Whether someone else has turned out to have written to the tileset.
    was_disturbed: AtomicBool,
    /// Whether the stamps of files can be trusted, though earlier runs have not been published.
    shards_vouch: AtomicBool,
}

/// What became of one job's files.
pub(crate) struct Put {
    /// How many differed from what was there.
    pub written: usize,
    /// Whether none waits for a commit.
    pub is_in_place: bool,
}

impl Output {
    /// Touches nothing. Shards that run at the same time have different run names.
    pub fn new(path: &Path, run_name: &str, may_overwrite: bool) -> Self {
        let tiles = tinsmith_tileset::writer(path, run_name);
        let state = State::new(tiles.work_folder(), run_name);
        let was_published = format::all().any(|format| tiles.status(format.manifest_name()).is_some());
        let was_empty = tiles.is_empty() && !state.has_records();
        Self {
            tiles,
            state,
            was_published,
            was_empty,
            may_overwrite,
            is_one_file: Container::of(path) != Container::Folder,
            hashes_every_file: false,
            was_disturbed: AtomicBool::new(false),
            shards_vouch: AtomicBool::new(false),
        }
    }

    pub fn path(&self) -> &Path {
        self.tiles.path()
    }

    pub fn was_published(&self) -> bool {
        self.was_published
    }

    pub fn was_empty(&self) -> bool {
        self.was_empty
    }

    /// Writes those of the files that differ from what is there. `earlier` were the job's before.
    /// Any that a client might be reading are in place only after a commit.
    pub fn put(&self, files: &[OutputFile], earlier: &[FileFacts]) -> Result<Put> {
        let mut changed = Vec::new();
        for file in files {
            let recorded = earlier.iter().find(|own| own.name == file.name);
            changed.extend(self.change_for(file, recorded)?.map(|change| (file, change)));
        }
        self.state.journal.note(changed.iter().map(|(file, _)| file.name.as_str()))?;
        let mut is_in_place = true;
        for (file, change) in &changed {
            if matches!(change, Change::Add) && !self.was_published {
                self.tiles.add(&file.name, &file.bytes)?;
            } else {
                self.tiles.replace(&file.name, &file.bytes)?;
                is_in_place = false;
            }
        }
        Ok(Put { written: changed.len(), is_in_place })
    }

    /// `None` if the file is there already.
    fn change_for(&self, file: &OutputFile, recorded: Option<&FileFacts>) -> Result<Option<Change>> {
        let trusts_records = self.was_published && !self.state.journal.earlier_run_is_unfinished();
        // Ours and outdated, so not worth reading.
        if trusts_records && recorded.is_some_and(|own| own.digest != Digest::of(&file.bytes)) {
            return Ok(Some(Change::Replace));
        }
        // A file that someone puts in an empty tileset meanwhile is safe, since adding replaces none.
        if self.was_empty {
            return Ok(Some(Change::Add));
        }
        match self.tiles.read(&file.name) {
            Ok(bytes) if bytes == file.bytes => Ok(None),
            Ok(bytes) if recorded.is_none() => {
                self.check_may_replace(&file.name, &bytes).map(|()| Some(Change::Replace))
            }
            Ok(_) => Ok(Some(Change::Replace)),
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(Some(Change::Add)),
            Err(cause) if self.is_one_file && cause.kind() == ErrorKind::InvalidData => Ok(Some(Change::Replace)),
            Err(cause) => Err(Error::io(&self.tiles.path_of(&file.name), "read")(cause)),
        }
    }

    /// Makes the tiles durable, and only then writes the manifest that advertises them.
    pub fn publish(&self, manifest: &OutputFile) -> Result<()> {
        let is_current = self.tiles.read(&manifest.name).is_ok_and(|bytes| bytes == manifest.bytes);
        if self.state.journal.has_entries() || !is_current {
            self.tiles.sync()?;
        }
        if !is_current {
            self.state.journal.note([manifest.name.as_str()].into_iter())?;
            self.tiles.publish(&manifest.name, &manifest.bytes)?;
        }
        Ok(())
    }

    /// What the user should know once the tiles are written, of which so many were `mended`.
    pub fn warnings(&self, mended: u64) -> Vec<String> {
        // A killed run leaves such tiles as a matter of course.
        let tampering = (mended > 0 && !self.state.journal.earlier_run_is_unfinished()).then(|| {
            format!("{}: {mended} of its tiles had been lost or changed, and are now mended", self.path().display())
        });
        tampering.into_iter().chain(self.tiles.warning()).collect()
    }

    /// Ends the changes, and writes the names that have changed since the last publication to a file, if one is named.
    pub fn finish(&self, changed_list: Option<&Path>) -> Result<()> {
        let journal = &self.state.journal;
        self.tiles.finish(journal.earlier_run_is_unfinished() || self.is_one_file && self.hashes_every_file)?;
        changed_list.map_or(Ok(()), |path| fs::write(path, journal.listing()).map_err(Error::io(path, "written")))
    }
}

enum Change {
    Add,
    Replace,
}
