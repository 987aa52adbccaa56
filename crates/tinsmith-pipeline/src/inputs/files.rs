//! The content of input files as digests, without reading again those that have not been touched.

use std::collections::BTreeMap;
use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use tinsmith_geo::Bounds;
use tinsmith_source::{Dependency, Provenance};

use crate::digest::{Digest, Fingerprint};
use crate::error::{Error, Result};
use crate::state::{State, Stored};

const CACHE_NAME: &str = "files";

/// Seconds within which a file can change twice and keep its times, where those are whole or, as on FAT, even.
const COARSEST_CLOCK: i64 = 2;

/// Changes whenever the file may have. Unlike the modification time, the change time cannot be set back.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Stamp {
    length: u64,
    inode: u64,
    modified: Time,
    changed: Time,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Time {
    seconds: i64,
    nanoseconds: i64,
}

impl Stamp {
    fn of(path: &Path) -> std::io::Result<Self> {
        let status = path.metadata()?;
        Ok(Self {
            length: status.len(),
            inode: status.ino(),
            modified: Time { seconds: status.mtime(), nanoseconds: status.mtime_nsec() },
            changed: Time { seconds: status.ctime(), nanoseconds: status.ctime_nsec() },
        })
    }

    /// Whether any later change must show in it.
    fn is_reliable(&self) -> bool {
        let now = std::time::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_secs() as i64);
        self.changed.nanoseconds != 0 || (now - self.changed.seconds).abs() > COARSEST_CLOCK
    }
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct HashedFile {
    stamp: Stamp,
    digest: Digest,
}

/// Keyed by the digest of a path, because the state is published and must not show paths.
type Cache = BTreeMap<Digest, HashedFile>;

impl Stored for Cache {}

pub(crate) struct Files {
    /// Each local file, as it was before anything was read from it.
    stamps: BTreeMap<PathBuf, Stamp>,
    /// Of those that can prove something.
    digests: BTreeMap<PathBuf, Digest>,
    cache_is_current: bool,
}

fn cache_key(path: &Path) -> Digest {
    Digest::of(std::path::absolute(path).as_deref().unwrap_or(path).as_os_str().as_encoded_bytes())
}

pub(super) fn changed_during_build(file: &Path) -> Error {
    let name = file.display();
    Error::failed(format_args!("{name}: changed during the build, so nothing was published. Run the build again."))
}

impl Files {
    /// Hashes the files of the datasets that are not in doubt, and those in `more`, unless `state` knows them.
    pub fn read(datasets: &[&Provenance], more: &[Dependency], state: Option<&State>) -> Result<Self> {
        let cache: Cache = state.and_then(|state| state.load(CACHE_NAME)).unwrap_or_default();
        let mut is_hashed: BTreeMap<&PathBuf, bool> = more.iter().map(|file| (&file.path, true)).collect();
        for dataset in datasets {
            for file in dataset.files.iter().filter(|file| file.etag.is_none()) {
                *is_hashed.entry(&file.path).or_default() |= dataset.doubt.is_none();
            }
        }
        let look_at = |path: &Path, is_hashed: bool| {
            let stamp = Stamp::of(path)?;
            let digest = match cache.get(&cache_key(path)) {
                _ if !is_hashed => None,
                Some(known) if known.stamp == stamp => Some(known.digest),
                _ => Some(blake3::Hasher::new().update_reader(File::open(path)?)?.finalize().into()),
            };
            Ok((stamp, digest))
        };
        // A file that is to be hashed must not drop out, even if it has just vanished.
        let is_local = |(path, is_hashed): &(&PathBuf, bool)| *is_hashed || path.is_file();
        let each = is_hashed
            .into_par_iter()
            .filter(is_local)
            .map(|(path, is_hashed)| Ok((path, look_at(path, is_hashed).map_err(Error::io(path, "read"))?)));
        let mut files = Self { stamps: BTreeMap::new(), digests: BTreeMap::new(), cache_is_current: false };
        for (path, (stamp, digest)) in each.collect::<Result<Vec<_>>>()? {
            files.stamps.insert(path.clone(), stamp);
            files.digests.extend(digest.map(|digest| (path.clone(), digest)));
        }
        files.cache_is_current = files.cache() == cache;
        Ok(files)
    }

    fn cache(&self) -> Cache {
        let hashed = self
            .digests
            .iter()
            .map(|(path, &digest)| (cache_key(path), HashedFile { stamp: self.stamps[path], digest }));
        hashed.filter(|(_, file)| file.stamp.is_reliable()).collect()
    }

    pub fn save(&self, state: &State) -> Result<()> {
        if self.cache_is_current { Ok(()) } else { state.save_shared(CACHE_NAME, &self.cache()) }
    }

    /// The digest of how some files are read, and of their content. Remote data is known by its ETag.
    pub fn digest_with(&self, reading: Digest, files: &[Dependency]) -> Digest {
        let digest =
            |file: &Dependency| self.digests.get(&file.path).copied().unwrap_or_else(|| file.etag.fingerprint());
        Digest::join([reading].into_iter().chain(files.iter().map(digest)))
    }

    /// The same for a dataset, as far as its files tell. It is equal on all machines.
    pub fn content(&self, reading: Digest, dataset: &Provenance) -> Digest {
        self.digest_with(reading, if dataset.doubt.is_none() { &dataset.files } else { &[] })
    }

    /// A digest that proves a dataset unchanged for as long as it stays the same, if there can be one.
    pub fn digest(content: Digest, dataset: &Provenance) -> Option<Digest> {
        dataset.doubt.is_none().then(|| Digest::of_values(&[&content, &dataset.reading]))
    }

    fn has_changed(&self, file: &Dependency) -> bool {
        self.stamps.get(&file.path).is_some_and(|stamp| Stamp::of(&file.path).ok() != Some(*stamp))
    }

    /// Fails if a file that bears on `area`, or on any, has changed since it was hashed. What was read from it may then
    /// be half old and half new. A database may change, since it gives a reader whole edits or none.
    pub fn check_unchanged(&self, dataset: &Provenance, area: Option<&Bounds>) -> Result<()> {
        self.check_local_files(dataset, area)?;
        // Asking a server takes a request, so it is done here only where a `files_digest` is about to be stored.
        if dataset.doubt.is_none() { check_remote_files(dataset) } else { Ok(()) }
    }

    /// The same without asking any server.
    pub fn check_local_files(&self, dataset: &Provenance, area: Option<&Bounds>) -> Result<()> {
        let matters = |file: &&Dependency| {
            !dataset.is_database && file.area.zip(area).is_none_or(|(own, area)| own.intersects(area))
        };
        dataset
            .files
            .iter()
            .filter(matters)
            .find(|file| self.has_changed(file))
            .map_or(Ok(()), |file| Err(changed_during_build(&file.path)))
    }

    /// Call it after reading a dataset whole. It tells whether the files that were hashed are what was read.
    pub fn still_prove(&self, dataset: &Provenance) -> Result<bool> {
        self.check_unchanged(dataset, None)?;
        Ok(!dataset.is_being_edited() && !dataset.files.iter().any(|file| self.has_changed(file)))
    }
}

/// Fails if a server has another version of a file than it had at first.
pub(super) fn check_remote_files(dataset: &Provenance) -> Result<()> {
    for file in &dataset.files {
        if file.has_changed_on_server()? {
            return Err(changed_during_build(&file.path));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_released_cache_opens_and_survives_damage() {
        let mut opened = Vec::new();
        crate::state::assert_survives_damage("out/.tinsmith/files", |cache: Cache| opened.push(cache));
        let source = std::fs::read("../tinsmith/tests/build/version_1/dem.asc").unwrap();
        assert!(opened[0].values().map(|file| file.digest).eq([Digest::of(source)]));
    }
}
