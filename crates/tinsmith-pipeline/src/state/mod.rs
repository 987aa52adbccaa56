//! What a run remembers for the next, in a folder of its own. It holds no tile, and losing it costs only a rebuild.

mod claim;
mod journal;
mod lock;
mod parts;
mod plain;
mod reads;
mod record;
mod sealed;
mod versions;

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tinsmith_geo::TileKey;

pub(crate) use lock::{Lock, Locks};
pub(crate) use plain::{StoredBounds, StoredKey};
pub(crate) use reads::{JobReads, SourceRead, WaterRead, WaterTile};
pub(crate) use record::{FileFacts, Record, TileFacts};
pub(crate) use sealed::Stored;

/// `None` for a file that is not there.
fn optional<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

/// Makes the folder of `path` if `attempt` fails for want of it.
fn with_folder<T>(path: &Path, attempt: impl Fn() -> io::Result<T>) -> io::Result<T> {
    optional(attempt())?.map_or_else(|| path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| attempt()), Ok)
}

#[cfg(test)]
pub(crate) use sealed::assert_survives_damage;

use crate::error::{Error, Result};
use journal::Journal;

/// The folder of all that tells which files a run made.
const JOBS: &str = "jobs";

pub(crate) struct State {
    folder: PathBuf,
    /// Tells this run's files from those of shards that run beside it.
    run_name: String,
    pub journal: Journal,
}

impl State {
    /// Touches nothing.
    pub fn new(folder: &Path, run_name: &str) -> Self {
        let journal = Journal::new(folder.join("unpublished"), run_name);
        Self { folder: folder.to_owned(), run_name: run_name.to_owned(), journal }
    }

    /// Whether any job has ever been recorded.
    pub fn has_records(&self) -> bool {
        self.folder.join(JOBS).exists()
    }

    /// A piece of state, unless it is missing, damaged or of a version that this program does not know.
    pub fn load<T: Stored>(&self, name: &str) -> Option<T> {
        sealed::open(&fs::read(self.folder.join(name)).ok()?)
    }

    /// A write that is cut short fails its checksum, so state needs no renaming.
    pub fn save(&self, name: &str, value: &impl Stored) -> Result<()> {
        let (path, bytes) = (self.folder.join(name), sealed::seal(value));
        with_folder(&path, || fs::write(&path, &bytes)).map_err(Error::io(&path, "written"))
    }

    /// The same in one step, for state that other shards may be reading or writing. Only one thread may call it.
    pub fn save_shared(&self, name: &str, value: &impl Stored) -> Result<()> {
        let (aside, path) = (format!("saving-{}", self.run_name), self.folder.join(name));
        self.save(&aside, value)?;
        with_folder(&path, || fs::rename(self.folder.join(&aside), &path)).map_err(Error::io(&path, "written"))
    }

    pub fn forget(&self, name: &str) -> Result<()> {
        let path = self.folder.join(name);
        optional(fs::remove_file(&path)).map(drop).map_err(Error::io(&path, "removed"))
    }

    /// The names in one of the state's folders.
    pub fn names_in(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.folder.join(folder)).into_iter().flatten().flatten();
        entries.filter_map(|entry| entry.file_name().into_string().ok()).collect()
    }

    pub fn record_name(key: TileKey) -> String {
        format!("{JOBS}/{key}")
    }

    pub fn has_record(&self, key: TileKey) -> bool {
        self.folder.join(Self::record_name(key)).exists()
    }

    pub fn record(&self, key: TileKey) -> Option<Record> {
        self.load(&Self::record_name(key))
    }

    /// Removes the records of the jobs that there no longer are, and the folders that this empties.
    pub fn keep_records(&self, is_job: impl Fn(TileKey) -> bool) -> Result<()> {
        let numbers_in = |folder: String| self.names_in(&folder).into_iter().filter_map(|name| name.parse().ok());
        for z in numbers_in(JOBS.into()).filter(|&z: &u32| z <= TileKey::MAX_LEVEL.into()) {
            for x in numbers_in(format!("{JOBS}/{z}")) {
                let keys = numbers_in(format!("{JOBS}/{z}/{x}")).map(|y| TileKey::new(z as u8, x, y));
                for name in keys.filter(|&key| !is_job(key)).map(Self::record_name) {
                    self.forget(&name)?;
                    let _ = self.folder.join(name).ancestors().skip(1).take(2).try_for_each(fs::remove_dir);
                }
            }
        }
        Ok(())
    }

    /// A file with no name, on the output's disk: the usual temporary folder may be held in memory.
    pub fn scratch_file(&self) -> Result<File> {
        tempfile::tempfile_in(&self.folder).map_err(Error::io(&self.folder, "written"))
    }
}
