//! The headers of earlier runs, so that a sheet which has not been touched need not be opened.
//!
//! A header is stored under a digest of its raster's name, with a digest of all that it was read from: the stamps or
//! ETags of the raster and its sidecars, and the software and settings that read it. It holds no name itself.

mod endings;
mod proof;
mod stored;

use std::path::Path;
use std::sync::Mutex;

use rustc_hash::FxHashMap;
use tinsmith_gdal::internal::error::Result;
use tinsmith_gdal::internal::gdal_ext::remote;
use tinsmith_gdal::internal::lock;

pub use stored::StoredHeaders;

use crate::formats::{BandChoice, Mosaics, Opened, Opener, Parts};
use proof::{Digest, Prover};
use stored::{Kinds, Remembered};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Unused,
    Confirmed,
    /// This run has read it from its file.
    New,
}

pub(crate) struct HeaderMemory {
    prover: Prover,
    headers: Mutex<FxHashMap<Digest, (Remembered, Use)>>,
    kinds: Kinds,
}

impl HeaderMemory {
    /// Of two stored headers for one name, the later counts. `program` changes whenever the way to read a header may.
    pub fn new(stored: impl IntoIterator<Item = StoredHeaders>, program: &str) -> Self {
        let kinds = Kinds::default();
        let each = stored.into_iter().flat_map(|stored| stored.into_entries(&kinds));
        let headers = Mutex::new(each.map(|(key, header)| (key, (header, Use::Unused))).collect());
        Self { prover: Prover::new(program), headers, kinds }
    }

    /// Whether there is a header for this name, though it may be out of date.
    pub fn has(&self, name: &Path, choice: BandChoice) -> bool {
        lock(&self.headers).contains_key(&self.prover.key(name, choice))
    }

    /// Opens a file unless its header is known. It is to be run inside [`remote::checked`].
    pub fn open(&self, opener: &Opener, name: &Path, choice: BandChoice) -> Result<Opened> {
        let key = self.prover.key(name, choice);
        let known = lock(&self.headers).get(&key).map(|(header, _)| header.clone());
        // It is taken before the file is read, so that a change in between shows in the next run.
        let (on_disk, stamp) = self.prover.on_disk(opener, name).unzip();
        let stamped = |mut opened: Opened| {
            opened.header.files.iter_mut().filter(|file| file.name == name).for_each(|file| file.stamp = stamp);
            Ok(opened)
        };
        let proof_with = |endings: &[String]| on_disk.or_else(|| self.prover.on_server(name, endings));
        if let Some(known) = known.filter(|known| proof_with(known.asked_sidecars()) == Some(known.proof)) {
            lock(&self.headers).entry(key).and_modify(|(_, status)| {
                *status = if *status == Use::New { Use::New } else { Use::Confirmed };
            });
            return stamped(Opened { header: known.to_header(opener, name, choice), parts: Parts::None });
        }

        let opened = opener.open(name, choice, Mosaics::AsSheets)?;
        let remember = || {
            let asked = if on_disk.is_some() { Vec::new() } else { remote::asked_sidecars(name)? };
            let asked = asked.iter().map(|sidecar| endings::ending(name, sidecar)).collect::<Option<Vec<_>>>()?;
            Remembered::of(name, &opened.header, proof_with(&asked)?, asked, &self.kinds)
        };
        let remembered = matches!(opened.parts, Parts::None).then(remember).flatten();
        lock(&self.headers).extend(remembered.map(|header| (key, (header, Use::New))));
        stamped(opened)
    }

    /// The headers that this run has used.
    pub fn to_stored(&self) -> StoredHeaders {
        let headers = lock(&self.headers);
        let used = headers.iter().filter(|(_, (_, status))| *status != Use::Unused);
        StoredHeaders::of(used.map(|(key, (header, _))| (*key, header)).collect())
    }

    pub fn has_new(&self) -> bool {
        lock(&self.headers).values().any(|(_, status)| *status == Use::New)
    }

    /// Whether this run has used just the headers that were stored.
    pub fn is_as_stored(&self) -> bool {
        lock(&self.headers).values().all(|(_, status)| *status == Use::Confirmed)
    }
}
