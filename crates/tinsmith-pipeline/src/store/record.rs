use std::fs::{self, File};

use rustix::fs::{AtFlags, Stat, stat, statat};
use serde::{Deserialize, Serialize};
use tinsmith_geo::TileKey;

use super::Store;
use crate::digest::Digest;
use crate::format::{OutputFile, Unlisted};
use crate::terrain::Legacy;

/// What a finished job was made from, and what it made. It is written after the job's files.
#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    /// The settings, the sources in `looked_at`, and the same digests of its children, and their neighbours' rims.
    pub inputs: Digest,
    /// West, south, east and north.
    pub looked_at: [f64; 4],
    pub legacy: Legacy,
    pub tiles: Vec<TileFacts>,
    pub files: Vec<FileFacts>,
    /// Its tiles, and those below, that it leaves for a job above to list.
    pub unlisted: Vec<Unlisted>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct TileFacts {
    pub key: (u8, u32, u32),
    pub triangles: u32,
    /// Of all the files made from it.
    pub bytes: u64,
    /// Metres that no post is farther than, and by which one may be beyond its bound.
    pub error: f32,
    pub excess: f32,
    pub heights: [f32; 2],
}

impl TileFacts {
    pub fn key(&self) -> TileKey {
        TileKey::new(self.key.0, self.key.1, self.key.2)
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct FileFacts {
    /// From the output folder.
    pub path: String,
    pub length: u64,
    pub digest: Digest,
}

impl FileFacts {
    pub fn of(file: &OutputFile) -> Self {
        Self { path: file.path.clone(), length: file.bytes.len() as u64, digest: Digest::of(&file.bytes) }
    }
}

impl Store {
    pub fn record(&self, key: TileKey) -> Option<Record> {
        self.load(&Self::record_name(key))
    }

    /// Whether files are as they were when that piece of state was saved. They are read only if there is a doubt.
    pub fn is_intact<'a>(&self, state: &str, files: impl IntoIterator<Item = &'a FileFacts>) -> bool {
        // Short paths from the open folder are quicker to look up, and a night with no change is little else.
        let Ok(root) = File::open(&self.root) else { return false };
        let modified = |status: Stat| (status.st_mtime, status.st_mtime_nsec);
        let recorded = stat(self.state.join(state)).ok().map(modified);
        files.into_iter().all(|file| {
            let status = statat(&root, &file.path, AtFlags::empty());
            let Some(status) = status.ok().filter(|status| status.st_size as u64 == file.length) else { return false };
            let is_trusted = !self.journal.earlier_run_is_unfinished() && Some(modified(status)) <= recorded;
            is_trusted || fs::read(self.root.join(&file.path)).is_ok_and(|bytes| Digest::of(bytes) == file.digest)
        })
    }
}
