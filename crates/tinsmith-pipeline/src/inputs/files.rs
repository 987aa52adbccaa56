//! The content of input files as digests, without reading again those that have not been touched.

use std::collections::BTreeMap;
use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use tinsmith_source::Dependency;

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
    local: BTreeMap<PathBuf, HashedFile>,
    cache_is_current: bool,
}

fn cache_key(path: &Path) -> Digest {
    Digest::of(std::path::absolute(path).as_deref().unwrap_or(path).as_os_str().as_encoded_bytes())
}

impl Files {
    pub fn read<'a>(dependencies: impl Iterator<Item = &'a Dependency>, state: Option<&State>) -> Result<Self> {
        let cache: Cache = state.and_then(|state| state.load(CACHE_NAME)).unwrap_or_default();
        let mut paths: Vec<_> = dependencies.filter(|file| file.path.is_file()).map(|file| &file.path).collect();
        paths.sort_unstable();
        paths.dedup();
        let hash = |path: &Path| {
            let stamp = Stamp::of(path)?;
            match cache.get(&cache_key(path)) {
                Some(&known) if known.stamp == stamp => Ok(known),
                _ => Ok(HashedFile {
                    stamp,
                    digest: blake3::Hasher::new().update_reader(File::open(path)?)?.finalize().into(),
                }),
            }
        };
        let entry = |path: &PathBuf| Ok((path.clone(), hash(path).map_err(Error::io(path, "read"))?));
        let mut files =
            Self { local: paths.into_par_iter().map(entry).collect::<Result<_>>()?, cache_is_current: false };
        files.cache_is_current = files.cache() == cache;
        Ok(files)
    }

    fn cache(&self) -> Cache {
        self.local
            .iter()
            .filter(|(_, file)| file.stamp.is_reliable())
            .map(|(path, entry)| (cache_key(path), *entry))
            .collect()
    }

    pub fn save(&self, state: &State) -> Result<()> {
        if self.cache_is_current { Ok(()) } else { state.save_shared(CACHE_NAME, &self.cache()) }
    }

    /// Remote data is known by its size and time alone.
    pub fn digest(&self, file: &Dependency) -> Digest {
        let remote = || file.remote_stamp.map(|(length, modified)| [length, modified].fingerprint()).fingerprint();
        self.local.get(&file.path).map_or_else(remote, |entry| entry.digest)
    }

    /// The digest of how some files are read, and of their content.
    pub fn digest_with<'a>(&self, reading: Digest, files: impl Iterator<Item = &'a Dependency>) -> Digest {
        Digest::join([reading].into_iter().chain(files.map(|file| self.digest(file))))
    }

    pub fn check_unchanged<'a>(&self, mut files: impl Iterator<Item = &'a Dependency>) -> Result<()> {
        let has_changed = |file: &&Dependency| {
            self.local.get(&file.path).is_some_and(|entry| Stamp::of(&file.path).ok() != Some(entry.stamp))
        };
        files.find(has_changed).map_or(Ok(()), |file| {
            let name = file.path.display();
            Err(Error::failed(format_args!(
                "{name}: changed during the build, so nothing was published. Run the build again."
            )))
        })
    }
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
