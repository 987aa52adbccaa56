//! What a run remembers for the next, beside the tileset. It holds no tile, and losing it costs only a rebuild.

mod applicant;
mod in_bucket;
mod interface;
mod lock;
mod on_disk;
mod parts;
mod plain;
mod reads;
mod record;
mod sealed;
mod versions;

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use tinsmith_bucket::internal::Bucket;
use tinsmith_geo::TileKey;

pub(crate) use applicant::Applicant;
pub(crate) use in_bucket::BucketJournal;
pub(crate) use lock::{Lock, Locks};
pub(crate) use plain::{StoredBounds, StoredKey};
pub(crate) use reads::{JobReads, SourceRead, WaterRead, WaterTile};
pub(crate) use record::{FileFacts, Record, TileFacts};
pub(crate) use sealed::Stored;
#[cfg(test)]
pub(crate) use sealed::assert_survives_damage;

use crate::error::{Error, Result};
use in_bucket::BucketState;
use interface::{Journal, Storage};
use on_disk::{FolderJournal, StateFolder};

/// The folder of all that tells which files a run made.
const JOBS: &str = "jobs";

pub(crate) struct State {
    storage: Box<dyn Storage>,
    /// Tells this run's files from those of shards that run beside it.
    run_name: String,
    pub journal: Arc<dyn Journal>,
}

impl State {
    /// Touches nothing.
    pub fn on_disk(folder: &Path, run_name: &str) -> Self {
        let journal = Arc::new(FolderJournal::new(folder.join("unpublished"), run_name));
        Self { storage: Box::new(StateFolder::new(folder, run_name)), run_name: run_name.to_owned(), journal }
    }

    /// Reads what there is, and writes nothing. The journal must be saved before each change to the tileset is sent.
    pub fn in_bucket(work_folder: &Bucket, run_name: &str) -> Result<(Self, Arc<BucketJournal>)> {
        let path = work_folder.path_of("");
        // In this order, since a run that is at work saves its notes before the records that they bear on.
        let storage = BucketState::open(work_folder.folder("state"), run_name).map_err(Error::io(&path, "read"))?;
        let journal = BucketJournal::open(work_folder.folder("journal"), run_name).map_err(Error::io(&path, "read"))?;
        let journal = Arc::new(journal);
        Ok((Self { storage: Box::new(storage), run_name: run_name.to_owned(), journal: journal.clone() }, journal))
    }

    /// Whether any job has ever been recorded.
    pub fn has_records(&self) -> bool {
        self.storage.has(JOBS)
    }

    /// A piece of state, unless it is missing, damaged or of a version that this program does not know.
    pub fn load<T: Stored>(&self, name: &str) -> Option<T> {
        sealed::open(&self.storage.read(name)?)
    }

    /// A write that is cut short fails its checksum, so state needs no renaming.
    pub fn save(&self, name: &str, value: &impl Stored) -> Result<()> {
        self.storage.write(name, &sealed::seal(value))
    }

    /// The same in one step, for state that other shards may be reading or writing. Only one thread may call it.
    pub fn save_shared(&self, name: &str, value: &impl Stored) -> Result<()> {
        self.storage.write_in_one_step(name, &sealed::seal(value))
    }

    pub fn forget(&self, name: &str) -> Result<()> {
        self.storage.remove(name, 0)
    }

    /// The names in one of the state's folders.
    pub fn names_in(&self, folder: &str) -> Vec<String> {
        self.storage.names_in(folder)
    }

    pub fn record_name(key: TileKey) -> String {
        format!("{JOBS}/{key}")
    }

    pub fn has_record(&self, key: TileKey) -> bool {
        self.storage.has(&Self::record_name(key))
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
                keys.filter(|&key| !is_job(key)).try_for_each(|key| self.storage.remove(&Self::record_name(key), 2))?;
            }
        }
        Ok(())
    }

    /// A file with no name, where there is room for a large one.
    pub fn scratch_file(&self) -> Result<File> {
        self.storage.scratch_file()
    }

    /// In a bucket, uploads what has been saved so far, once `put_files_in_place` has returned.
    pub fn checkpoint(&self, put_files_in_place: impl Fn() -> Result<()>) -> Result<()> {
        self.storage.checkpoint(&put_files_in_place)
    }

    /// In a bucket, frees the room of what is outdated. Call it after a checkpoint, while no other run is at work.
    pub fn compact(&self) -> Result<()> {
        self.storage.compact()
    }

    /// Whether something is known to be lost, so that an outdated record may stand in for a newer one.
    pub fn has_gaps(&self) -> bool {
        self.storage.has_gaps()
    }
}
