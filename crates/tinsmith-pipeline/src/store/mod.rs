//! The output folder: its tiles, and the rebuild state in `.tinsmith/`.

mod journal;
mod lock;
mod packed;
mod record;
mod sealed;
mod staging;
mod sweep;

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use serde::Serialize;
use serde::de::DeserializeOwned;
use tinsmith_geo::TileKey;

pub(crate) use lock::Lock;
pub(crate) use packed::{Packed, PackedNumbers};
pub(crate) use record::{FileFacts, Record, TileFacts};
pub(crate) use sweep::Holding;

use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::format::{MANIFESTS, OutputFile, is_ours};
use journal::Journal;
use staging::Staging;

const STATE_FOLDER: &str = ".tinsmith";

pub(crate) struct Store {
    root: PathBuf,
    state: PathBuf,
    /// Tells this run's scratch files from those of shards that run beside it.
    run_name: String,
    scratch_count: AtomicU64,
    staging: Staging,
    pub journal: Journal,
    /// Whether a manifest was there at the start, so that clients may be reading.
    is_published: bool,
    was_empty: bool,
    may_overwrite: bool,
}

/// `None` for a file that is not there.
fn optional<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

/// Makes the folder of `path` if `attempt` fails for want of it.
fn with_folder<T>(path: &Path, attempt: impl Fn() -> io::Result<T>) -> io::Result<T> {
    optional(attempt())?.map_or_else(|| path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| attempt()), Ok)
}

impl Store {
    /// Touches nothing.
    pub fn new(root: &Path, run_name: &str, may_overwrite: bool) -> Self {
        let state = root.join(STATE_FOLDER);
        Self {
            root: root.to_owned(),
            journal: Journal::new(state.join("unpublished"), run_name),
            state,
            run_name: run_name.to_owned(),
            scratch_count: AtomicU64::new(0),
            staging: Staging::default(),
            is_published: MANIFESTS.iter().any(|name| root.join(name).exists()),
            was_empty: fs::read_dir(root)
                .into_iter()
                .flatten()
                .flatten()
                .all(|entry| entry.file_name() == STATE_FOLDER)
                && !root.join(STATE_FOLDER).join("jobs").exists(),
            may_overwrite,
        }
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn is_published(&self) -> bool {
        self.is_published
    }

    /// Whether there was nothing at the start that could now be stale.
    pub fn was_empty(&self) -> bool {
        self.was_empty
    }

    /// A piece of state, unless it is missing, damaged or of a version that this program does not know.
    pub fn load<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        sealed::open(&fs::read(self.state.join(name)).ok()?)
    }

    /// A write that is cut short fails its checksum, so state needs no renaming.
    pub fn save(&self, name: &str, value: &impl Serialize) -> Result<()> {
        let (path, bytes) = (self.state.join(name), sealed::seal(value));
        with_folder(&path, || fs::write(&path, &bytes)).map_err(Error::io(&path, "written"))
    }

    /// The same, for state that other shards may be reading or writing.
    pub fn save_shared(&self, name: &str, value: &impl Serialize) -> Result<()> {
        self.replace(&self.state.join(name), &sealed::seal(value), false)
    }

    pub fn state_names(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.state.join(folder)).into_iter().flatten().flatten();
        entries.filter_map(|entry| entry.file_name().into_string().ok()).collect()
    }

    pub fn forget(&self, name: &str) -> Result<()> {
        let path = self.state.join(name);
        optional(if path.is_dir() { fs::remove_dir_all(&path) } else { fs::remove_file(&path) })
            .map(drop)
            .map_err(Error::io(&path, "removed"))
    }

    pub fn record_name(key: TileKey) -> String {
        format!("jobs/{}/{}/{}", key.z, key.x, key.y)
    }

    /// Writes those of the files that differ from what is there, and counts them. `earlier` were the job's before.
    /// Any that a client might be reading are only staged.
    pub fn put(&self, files: &[OutputFile], earlier: &[FileFacts]) -> Result<usize> {
        let mut changed = Vec::new();
        for file in files {
            let path = self.root.join(&file.path);
            let recorded = earlier.iter().find(|own| own.path == file.path);
            let is_settled = self.is_published && !self.journal.earlier_run_is_unfinished();
            // Ours and outdated, so not worth reading.
            if is_settled && recorded.is_some_and(|own| own.digest != Digest::of(&file.bytes)) {
                changed.push((file, path, true));
                continue;
            }
            // A file that someone puts in an empty folder meanwhile is safe, since `create` replaces none.
            let present =
                if self.was_empty { None } else { optional(fs::read(&path)).map_err(Error::io(&path, "read"))? };
            match &present {
                Some(bytes) if *bytes == file.bytes => continue,
                Some(bytes) if recorded.is_none() => self.check_may_replace(&file.path, bytes)?,
                _ => {}
            }
            changed.push((file, path, present.is_some()));
        }
        self.journal.note(changed.iter().map(|(file, ..)| file.path.as_str()))?;
        for (file, path, is_present) in &changed {
            if *is_present || self.is_published {
                self.stage(path, &file.bytes)?;
            } else {
                create(path, &file.bytes, false).map_err(Error::io(path, "written"))?;
            }
        }
        Ok(changed.len())
    }

    /// Makes the tiles durable, and only then writes the manifest that advertises them.
    pub fn publish(&self, manifest: &OutputFile) -> Result<()> {
        let path = self.root.join(&manifest.path);
        let is_current = fs::read(&path).is_ok_and(|bytes| bytes == manifest.bytes);
        if self.journal.has_entries() || !is_current {
            self.sync()?;
        }
        if !is_current {
            self.journal.note([manifest.path.as_str()].into_iter())?;
            self.replace(&path, &manifest.bytes, true)?;
        }
        Ok(())
    }

    fn check_may_replace(&self, name: &str, bytes: &[u8]) -> Result<()> {
        if self.may_overwrite || is_ours(name, bytes) || self.journal.earlier_run_wrote(name) {
            return Ok(());
        }
        Err(Error::failed(format_args!(
            "{}: was not written by Tinsmith, so it is not replaced. Choose an empty output folder, or pass --force.",
            self.root.join(name).display()
        )))
    }

    /// Writes the paths that have changed since the last publication to a file, if one is named.
    pub fn list_changes(&self, list: Option<&Path>) -> Result<()> {
        list.map_or(Ok(()), |path| fs::write(path, self.journal.listing()).map_err(Error::io(path, "written")))
    }

    fn scratch_path(&self) -> PathBuf {
        let number = self.scratch_count.fetch_add(1, Ordering::Relaxed);
        self.state.join(format!("scratch/{}/{number}", self.run_name))
    }

    /// A file with no name, on the output's disk: the usual temporary folder may be held in memory.
    pub fn scratch_file(&self) -> Result<File> {
        let path = self.scratch_path();
        let file = with_folder(&path, || File::create_new(&path));
        file.and_then(|file| fs::remove_file(&path).map(|()| file)).map_err(Error::io(&path, "written"))
    }

    /// Swaps a file's content in one step.
    fn replace(&self, path: &Path, bytes: &[u8], durably: bool) -> Result<()> {
        let scratch = self.scratch_path();
        let swap = || {
            create(&scratch, bytes, durably)?;
            with_folder(path, || fs::rename(&scratch, path))?;
            if durably { File::open(&self.root)?.sync_all() } else { Ok(()) }
        };
        swap().map_err(Error::io(path, "written"))
    }

    /// Waits until all that was written is in place and on the disk.
    pub fn sync(&self) -> Result<()> {
        self.commit()?;
        self.sync_disk()
    }

    fn sync_disk(&self) -> Result<()> {
        #[cfg(target_os = "linux")]
        File::open(&self.root)
            .and_then(|root| Ok(rustix::fs::syncfs(root)?))
            .map_err(Error::io(&self.root, "synced"))?;
        #[cfg(not(target_os = "linux"))]
        rustix::fs::sync();
        Ok(())
    }
}

/// Writes a new file, and leaves none if that fails.
fn create(path: &Path, bytes: &[u8], durably: bool) -> io::Result<()> {
    let mut file = with_folder(path, || File::create_new(path))?;
    let written = file.write_all(bytes).and_then(|()| if durably { file.sync_all() } else { Ok(()) });
    written.inspect_err(|_| drop(fs::remove_file(path)))
}
