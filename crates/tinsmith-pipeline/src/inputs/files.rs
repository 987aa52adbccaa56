//! The content of input files as digests, without reading again those that have not been touched.

use std::collections::BTreeMap;
use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use tinsmith_source::Dependency;

use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::store::Store;

const CACHE_NAME: &str = "files";

/// Changes whenever the file may have. Unlike the modification time, the change time cannot be set back.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Stamp {
    length: u64,
    inode: u64,
    times: [i64; 4],
}

impl Stamp {
    fn of(path: &Path) -> std::io::Result<Self> {
        let status = path.metadata()?;
        Ok(Self {
            length: status.len(),
            inode: status.ino(),
            times: [status.mtime(), status.mtime_nsec(), status.ctime(), status.ctime_nsec()],
        })
    }

    /// Where times are whole seconds, a file written just now can change again and keep its stamp.
    fn is_settled(&self) -> bool {
        let now = std::time::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_secs() as i64);
        self.times[3] != 0 || (now - self.times[2]).abs() > 2
    }
}

/// Keyed by the digest of a path, because the state is published and must not show paths.
type Cache = BTreeMap<Digest, (Stamp, Digest)>;

pub(crate) struct Files {
    local: BTreeMap<PathBuf, (Stamp, Digest)>,
    cache_is_current: bool,
}

fn cache_key(path: &Path) -> Digest {
    Digest::of(std::path::absolute(path).as_deref().unwrap_or(path).as_os_str().as_encoded_bytes())
}

impl Files {
    pub fn read<'a>(dependencies: impl Iterator<Item = &'a Dependency>, store: Option<&Store>) -> Result<Self> {
        let cache: Cache = store.and_then(|store| store.load(CACHE_NAME)).unwrap_or_default();
        let mut paths: Vec<_> = dependencies.filter(|file| file.path.is_file()).map(|file| &file.path).collect();
        paths.sort_unstable();
        paths.dedup();
        let fingerprint = |path: &Path| {
            let stamp = Stamp::of(path)?;
            match cache.get(&cache_key(path)) {
                Some(&(known, digest)) if known == stamp => Ok((stamp, digest)),
                _ => Ok((stamp, blake3::Hasher::new().update_reader(File::open(path)?)?.finalize().into())),
            }
        };
        let entry = |path: &PathBuf| Ok((path.clone(), fingerprint(path).map_err(Error::io(path, "read"))?));
        let mut files =
            Self { local: paths.into_par_iter().map(entry).collect::<Result<_>>()?, cache_is_current: false };
        files.cache_is_current = files.cache() == cache;
        Ok(files)
    }

    fn cache(&self) -> Cache {
        self.local
            .iter()
            .filter(|(_, (stamp, _))| stamp.is_settled())
            .map(|(path, entry)| (cache_key(path), *entry))
            .collect()
    }

    pub fn save(&self, store: &Store) -> Result<()> {
        if self.cache_is_current { Ok(()) } else { store.save_shared(CACHE_NAME, &self.cache()) }
    }

    /// Remote data is known by its size and time alone.
    pub fn digest(&self, file: &Dependency) -> Digest {
        self.local.get(&file.path).map_or_else(|| Digest::of(format!("{:?}", file.remote_stamp)), |entry| entry.1)
    }

    pub fn check_unchanged<'a>(&self, mut files: impl Iterator<Item = &'a Dependency>) -> Result<()> {
        let has_changed = |file: &&Dependency| {
            self.local.get(&file.path).is_some_and(|entry| Stamp::of(&file.path).ok() != Some(entry.0))
        };
        files.find(has_changed).map_or(Ok(()), |file| {
            let name = file.path.display();
            Err(Error::failed(format_args!(
                "{name}: changed during the build, so nothing was published. Run the build again."
            )))
        })
    }
}
