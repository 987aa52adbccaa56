//! The journal of a tileset in a bucket: an object for each batch of uploads, which is saved before they are sent.
//!
//! It notes the digest that each file is to have. So the next run need not ask about any file: only one that was to get
//! other bytes than its record says is in doubt.

use std::collections::BTreeSet;
use std::io;
use std::sync::{Mutex, OnceLock};

use serde::{Deserialize, Serialize};
use tinsmith_bucket::internal::{Bucket, Condition, Headers, lock};

use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::state::interface::Journal;
use crate::state::record::FileFacts;
use crate::state::sealed::{self, Stored};

/// Far more than the notes of the largest batch take.
const MOST_BYTES: u64 = 128 << 20;
/// In [`Noted`], it stands for a removal.
const NO_BYTES: u64 = 0;

/// Each name, with the digest that it is to have, or none if it is to be removed.
#[derive(Default, Serialize, Deserialize)]
struct Notes(Vec<(String, Option<Digest>)>);

impl Stored for Notes {}

/// The hash of a name, and that of the bytes that it was to have.
type Noted = [u64; 2];

fn short(digest: Digest) -> u64 {
    digest.as_number() as u64
}

#[derive(Default)]
struct Own {
    unsaved: Notes,
    has_entries: bool,
}

pub(crate) struct BucketJournal {
    folder: Bucket,
    run_name: String,
    /// The objects of the unfinished runs, each named `RUN.RANDOM`.
    earlier_objects: Vec<String>,
    /// Their notes in order, which are read only when a file is asked about. `None` if some cannot be read.
    earlier: OnceLock<Option<Vec<Noted>>>,
    own: Mutex<Own>,
    /// The objects of this run. It is held while one is saved, so that no caller goes on before its notes are.
    own_objects: Mutex<Vec<String>>,
}

impl BucketJournal {
    pub fn open(folder: Bucket, run_name: &str) -> io::Result<Self> {
        let names = folder.objects()?.into_iter().map(|object| object.name);
        let earlier_objects: Vec<_> = names.collect();
        Ok(Self {
            own: Mutex::new(Own { unsaved: Notes::default(), has_entries: !earlier_objects.is_empty() }),
            folder,
            run_name: run_name.to_owned(),
            earlier_objects,
            earlier: OnceLock::new(),
            own_objects: Mutex::default(),
        })
    }

    /// Puts the notes so far in the bucket.
    pub fn save(&self) -> io::Result<()> {
        let mut objects = lock(&self.own_objects);
        let notes = std::mem::take(&mut lock(&self.own).unsaved);
        if !notes.0.is_empty() {
            let name = format!("{}.{:016x}", self.run_name, fastrand::u64(..));
            self.folder.write(&name, &sealed::seal(&notes), Headers::PRIVATE, Condition::Anything)?;
            objects.push(name);
        }
        self.folder.check()
    }

    /// What `keep` makes of each object's notes. It is `None` for a damaged object.
    fn read<T: Send>(&self, objects: &[String], keep: impl Fn(Notes) -> T + Sync) -> io::Result<Vec<Option<T>>> {
        self.folder.in_parallel(objects, |name| {
            Ok(self.folder.read(name, MOST_BYTES)?.and_then(|(_, bytes)| sealed::open(&bytes)).map(&keep))
        })
    }

    /// The notes of the unfinished runs on one name.
    fn earlier_notes_on(&self, name: &str) -> Option<&[Noted]> {
        let noted =
            |(name, digest): (String, Option<Digest>)| [short(Digest::of(name)), digest.map_or(NO_BYTES, short)];
        let read_all = || {
            let each = self.read(&self.earlier_objects, |notes| notes.0.into_iter().map(noted).collect::<Vec<_>>());
            let mut all = each.ok()?.into_iter().collect::<Option<Vec<_>>>()?.concat();
            all.sort_unstable();
            Some(all)
        };
        let (all, hash) = (self.earlier.get_or_init(read_all).as_ref()?, short(Digest::of(name)));
        Some(&all[all.partition_point(|noted| noted[0] < hash)..all.partition_point(|noted| noted[0] <= hash)])
    }
}

impl Journal for BucketJournal {
    fn note(&self, changes: &[(&str, Option<&[u8]>)]) -> Result<()> {
        let notes: Vec<_> = changes.iter().map(|(name, bytes)| ((*name).to_owned(), bytes.map(Digest::of))).collect();
        let mut own = lock(&self.own);
        own.has_entries |= !notes.is_empty();
        own.unsaved.0.extend(notes);
        Ok(())
    }

    fn earlier_run_is_unfinished(&self) -> bool {
        !self.earlier_objects.is_empty()
    }

    fn runs(&self) -> Option<Vec<String>> {
        let runs: BTreeSet<_> = self.earlier_objects.iter().filter_map(|name| name.split('.').next()).collect();
        Some(runs.into_iter().map(str::to_owned).collect())
    }

    fn has_entries(&self) -> bool {
        lock(&self.own).has_entries
    }

    fn contradicts(&self, file: &FileFacts) -> bool {
        self.earlier_notes_on(&file.name).is_none_or(|notes| notes.iter().any(|noted| noted[1] != short(file.digest)))
    }

    fn has_noted(&self, name: &str, digest: Digest) -> bool {
        self.earlier_notes_on(name).is_some_and(|notes| notes.iter().any(|noted| noted[1] == short(digest)))
    }

    fn listing(&self) -> Result<String> {
        let objects = [&self.earlier_objects[..], &lock(&self.own_objects)].concat();
        let saved = self.read(&objects, |notes| notes.0).map_err(Error::io(&self.folder.path_of(""), "read"))?;
        let all = saved.into_iter().flatten().flatten().chain(lock(&self.own).unsaved.0.clone());
        Ok(all.map(|(name, _)| name).collect::<BTreeSet<_>>().into_iter().map(|name| name + "\n").collect())
    }

    fn clear(&self) -> Result<()> {
        let objects = [&self.earlier_objects[..], &std::mem::take(&mut *lock(&self.own_objects))].concat();
        *lock(&self.own) = Own::default();
        self.folder.remove(&objects).map_err(Error::io(&self.folder.path_of(""), "removed"))
    }
}
