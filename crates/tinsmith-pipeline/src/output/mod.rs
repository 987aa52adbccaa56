//! A tileset together with its rebuild state: which files need writing, and the order that keeps clients safe.

mod access;
mod changed_list;
mod commits;
mod container;
mod in_bucket;
mod intact;
mod names;
mod ownership;
mod sweep;

use std::fs;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::atomic::AtomicBool;

use tinsmith_bucket::internal::Bucket;
use tinsmith_tileset::{Container, Writer};

pub(crate) use access::Access;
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
    /// The folder of the state, if the tileset is in a bucket.
    bucket: Option<Bucket>,
    is_locked: bool,
    /// Whether a manifest was there at the start, so that clients may be reading.
    was_published: bool,
    /// Whether there was nothing at the start that could now be stale.
    was_empty: bool,
    may_overwrite: bool,
    /// Such a tileset is ours or someone else's as a whole.
    is_one_file: bool,
    /// Whether to read even the files whose lengths and times are as they were.
    hashes_every_file: bool,
    /// Whether someone else has turned out to have written to the tileset.
    was_disturbed: AtomicBool,
    /// Whether the stamps of files can be trusted, though earlier runs have not been published.
    shards_vouch: AtomicBool,
}

/// What became of one job's files.
pub(crate) struct Put {
    /// How many differed from what was there.
    pub written: usize,
    /// Whether none waits for a commit. In a bucket their record waits with them, so they count as in place.
    pub is_in_place: bool,
}

impl Output {
    fn of(tiles: Box<dyn Writer>, state: State, bucket: Option<Bucket>, access: &Access) -> Self {
        let was_published = format::all().any(|format| tiles.status(format.manifest_name()).is_some());
        let was_empty = tiles.is_empty() && !state.has_records();
        Self {
            is_one_file: Container::of(tiles.path()) != Container::Folder,
            tiles,
            state,
            bucket,
            is_locked: false,
            was_published,
            was_empty,
            may_overwrite: access.force,
            hashes_every_file: access.check,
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
        let record_of = |file: &OutputFile| earlier.iter().find(|recorded| recorded.name == file.name);
        let files: Vec<_> = files.iter().map(|file| (file, record_of(file))).collect();
        let changes = match &self.bucket {
            Some(_) => self.changes_in_bucket(&files)?,
            None => files.iter().map(|(file, recorded)| self.change_for(file, *recorded)).collect::<Result<_>>()?,
        };
        let changed: Vec<_> =
            files.iter().zip(changes).filter_map(|((file, _), change)| Some((file, change?))).collect();
        self.state
            .journal
            .note(&Vec::from_iter(changed.iter().map(|(file, _)| (&*file.name, Some(&file.bytes[..])))))?;
        // On a disk, a client could see a part of an added file. To one file in a bucket, adding would download it.
        let may_add = if self.bucket.is_some() { !self.is_one_file } else { !self.was_published };
        let mut is_in_place = true;
        for (file, change) in &changed {
            if matches!(change, Change::Add) && may_add {
                self.tiles.add(&file.name, &file.bytes)?;
            } else {
                self.tiles.replace(&file.name, &file.bytes)?;
                is_in_place = false;
            }
        }
        Ok(Put { written: changed.len(), is_in_place: is_in_place || self.bucket.is_some() })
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
        self.change_by_reading(file, recorded)
    }

    fn change_by_reading(&self, file: &OutputFile, recorded: Option<&FileFacts>) -> Result<Option<Change>> {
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
        // One file in a bucket is about to be uploaded whole, and syncing would upload its new tiles twice.
        let needs_sync = self.bucket.is_none() || !self.is_one_file;
        if needs_sync && (self.state.journal.has_entries() || !is_current) {
            self.tiles.sync()?;
        }
        if needs_sync && self.hashes_every_file {
            // The new manifest will vouch for the records, so those in the bucket must be the checked ones by then.
            self.checkpoint()?;
        }
        if !is_current {
            self.state.journal.note(&[(&manifest.name, Some(&manifest.bytes))])?;
            self.tiles.publish(&manifest.name, &manifest.bytes)?;
        }
        let digest = Digest::of(&manifest.bytes);
        if self.bucket.is_some() && self.state.load(in_bucket::MANIFEST) != Some(digest) {
            self.state.save(in_bucket::MANIFEST, &digest)?;
        }
        Ok(())
    }

    /// In a bucket, uploads the state so far, once the files that it records are there. Later runs go on from it.
    pub fn checkpoint(&self) -> Result<()> {
        self.state.checkpoint(|| Ok(self.tiles.sync()?))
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
        changed_list.map_or(Ok(()), |path| fs::write(path, journal.listing()?).map_err(Error::io(path, "written")))
    }

    /// The last step of a run that has published, once it has saved all its state.
    pub fn close(&self) -> Result<()> {
        self.checkpoint()?;
        if self.state.journal.has_entries() {
            self.state.journal.clear()?;
        }
        self.state.compact().and_then(|()| self.check_bucket())
    }
}

enum Change {
    Add,
    Replace,
}
