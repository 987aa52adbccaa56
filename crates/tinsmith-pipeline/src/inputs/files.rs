//! The content of input files as digests, without reading again those that have not been touched.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::File;
use std::path::Path;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use tinsmith_geo::Bounds;
use tinsmith_source::internal::{Stamp, remote};
use tinsmith_source::{Dependency, Provenance};

use crate::digest::{Digest, Fingerprint};
use crate::error::{Error, Result};
use crate::state::{State, Stored};

const CACHE_NAME: &str = "files";

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct HashedFile {
    stamp: Stamp,
    digest: Digest,
}

/// Keyed by the digest of a path, because the state is published and must not show paths.
type Cache = BTreeMap<Digest, HashedFile>;

impl Stored for Cache {}

/// A local file whose content is known.
struct KnownFile {
    digest: Digest,
    /// What to keep it under in the state. `None` if its stamp may miss a change.
    cached_as: Option<(Digest, Stamp)>,
    /// Whether this run has hashed it, or is the shard that would have.
    is_own: bool,
}

pub(crate) struct Files {
    /// By path. A shard lacks those that it leaves to another to hash.
    known: FxHashMap<OsString, KnownFile>,
    cache_is_current: bool,
}

pub(super) fn changed_during_build(file: &Path) -> Error {
    let name = file.display();
    Error::failed(format_args!("{name}: changed during the build, so nothing was published. Run the build again."))
}

fn has_changed(file: &Dependency) -> bool {
    file.stamp().is_some_and(|stamp| Stamp::of(&file.path) != Some(stamp))
}

impl Files {
    /// Hashes the files of the datasets that are not in doubt, and those in `more`, unless `state` knows them.
    pub fn read(datasets: &[&Provenance], more: &[Dependency], state: Option<&State>) -> Result<Self> {
        Self::read_share(datasets, more, state, None, |_| true)
    }

    /// The same, but a dataset whose index is not `is_own` is left to another shard to hash. `earlier` are the files
    /// that the same run has hashed for another output.
    pub fn read_share(
        datasets: &[&Provenance],
        more: &[Dependency],
        state: Option<&State>,
        earlier: Option<Self>,
        is_own: impl Fn(usize) -> bool + Sync,
    ) -> Result<Self> {
        let stored = state.into_iter().flat_map(|state| state.load_with_parts::<Cache>(CACHE_NAME));
        let cache: FxHashMap<_, _> = stored.flatten().collect();
        let earlier = earlier.map(|earlier| earlier.known).unwrap_or_default();
        // Each file, with the index of the first dataset that has it.
        let mut wanted = FxHashMap::from_iter(more.iter().map(|file| (file.path.as_os_str(), (file, None))));
        for (index, dataset) in datasets.iter().enumerate().filter(|(_, dataset)| dataset.doubt.is_none()) {
            for file in dataset.files.iter().filter(|file| file.etag.is_none()) {
                wanted.entry(file.path.as_os_str()).or_insert((file, Some(index)));
            }
        }
        let working_folder = std::env::current_dir().unwrap_or_default();
        let look_at = |(file, dataset): (&Dependency, Option<usize>)| {
            let path = working_folder.join(&file.path);
            let key = Digest::of(std::path::absolute(&path).unwrap_or(path).as_os_str().as_encoded_bytes());
            let stamp = file.stamp().filter(Stamp::is_reliable);
            let just_hashed = earlier.get(file.path.as_os_str()).and_then(KnownFile::cache_entry).map(|(_, file)| file);
            let mut candidates = cache.get(&key).copied().into_iter().chain(just_hashed);
            let cached = candidates.find(|cached| Some(cached.stamp) == file.stamp());
            let is_own = stamp.is_none() || dataset.is_none_or(&is_own);
            let digest = match cached {
                Some(cached) => cached.digest,
                None if is_own => hash(&file.path).map_err(Error::io(&file.path, "read"))?,
                None => return Ok(None),
            };
            let known = KnownFile { digest, cached_as: stamp.map(|stamp| (key, stamp)), is_own };
            Ok(Some((file.path.clone().into_os_string(), known)))
        };
        let each = wanted.into_values().collect::<Vec<_>>().into_par_iter().map(look_at);
        let known: FxHashMap<_, _> = each.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
        let entries = || known.values().filter_map(KnownFile::cache_entry);
        let cache_is_current =
            entries().count() == cache.len() && entries().all(|(key, file)| cache.get(&key) == Some(&file));
        Ok(Self { known, cache_is_current })
    }

    /// For a run that has the tileset to itself.
    pub fn save(&self, state: &State) -> Result<()> {
        if self.cache_is_current && !state.has_parts(CACHE_NAME) {
            return Ok(());
        }
        state.save_joined(CACHE_NAME, &self.known.values().filter_map(KnownFile::cache_entry).collect::<Cache>())
    }

    /// For a shard, which saves the digests of its own files.
    pub fn save_share(&self, state: &State) -> Result<()> {
        let own = self.known.values().filter(|file| file.is_own).filter_map(KnownFile::cache_entry);
        if self.cache_is_current { Ok(()) } else { state.save_part(CACHE_NAME, &own.collect::<Cache>()) }
    }

    /// The digest of how some files are read, and of their content. Remote data is known by its ETag. If another shard
    /// is to hash any of them, their stamps stand in for that.
    pub fn digest_with(&self, reading: Digest, files: &[Dependency]) -> Digest {
        let digest = |file: &Dependency| match file.etag {
            None if file.stamp().is_some() => self.known.get(file.path.as_os_str()).map(|known| known.digest),
            _ => Some(file.etag.fingerprint()),
        };
        let digests = [Some(reading)].into_iter().chain(files.iter().map(digest)).collect::<Option<Vec<_>>>();
        digests.map_or_else(|| Self::digest_of_stamps(reading, files), Digest::join)
    }

    /// The same with each local file known by its stamp. That proves as much, but only while the file stays in place.
    pub fn digest_of_stamps(reading: Digest, files: &[Dependency]) -> Digest {
        let digest = |file: &Dependency| match file.stamp() {
            Some(stamp) => Digest::of(stamp.to_bytes().as_flattened()),
            None => file.etag.fingerprint(),
        };
        Digest::join([reading, "stamps".fingerprint()].into_iter().chain(files.iter().map(digest)))
    }

    /// The same for a dataset, as far as its files tell. Once they are hashed, it is equal on all machines.
    pub fn content(&self, reading: Digest, dataset: &Provenance) -> Digest {
        self.digest_with(reading, if dataset.doubt.is_none() { &dataset.files } else { &[] })
    }

    /// A digest that proves a dataset unchanged for as long as it stays the same, if there can be one.
    pub fn digest(content: Digest, dataset: &Provenance) -> Option<Digest> {
        dataset.doubt.is_none().then(|| Digest::of_values(&[&content, &dataset.reading]))
    }
}

impl KnownFile {
    fn cache_entry(&self) -> Option<(Digest, HashedFile)> {
        self.cached_as.map(|(key, stamp)| (key, HashedFile { stamp, digest: self.digest }))
    }
}

fn hash(path: &Path) -> std::io::Result<Digest> {
    Ok(blake3::Hasher::new().update_reader(File::open(path)?)?.finalize().into())
}

/// Fails if a file that bears on `area`, or on any, has changed since it was first looked at. What was read from it may
/// then be half old and half new. A database may change, since it gives a reader whole edits or none.
pub(super) fn check_unchanged(dataset: &Provenance, area: Option<&Bounds>) -> Result<()> {
    check_local_files(dataset, area)?;
    // Asking a server takes a request, so it is done only where a `files_digest` is about to be stored for reads that
    // could have had another ETag.
    let is_unchecked = |file: &&Dependency| dataset.doubt.is_none() && !remote::reads_check_etag(&file.path);
    dataset.files.iter().filter(is_unchecked).try_for_each(check_remote_file)
}

/// The same without asking any server.
pub(super) fn check_local_files(dataset: &Provenance, area: Option<&Bounds>) -> Result<()> {
    let matters =
        |file: &&Dependency| !dataset.is_database && file.area.zip(area).is_none_or(|(own, area)| own.intersects(area));
    let changed = dataset.files.iter().filter(matters).find(|file| has_changed(file));
    changed.map_or(Ok(()), |file| Err(changed_during_build(&file.path)))
}

/// Call it after reading a dataset whole. It tells whether the files that were hashed are what was read.
pub(crate) fn files_still_prove(dataset: &Provenance) -> Result<bool> {
    check_unchanged(dataset, None)?;
    Ok(!dataset.is_being_edited() && !dataset.files.iter().any(has_changed))
}

/// Fails if a server has another version of a file than it had at first.
pub(super) fn check_remote_file(file: &Dependency) -> Result<()> {
    if file.has_changed_on_server()? { Err(changed_during_build(&file.path)) } else { Ok(()) }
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
