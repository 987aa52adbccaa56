//! The state as a few objects in a bucket.
//!
//! A run keeps what it writes on its own machine, and at each checkpoint uploads that as a pack, which is laid over the
//! earlier ones. Shards therefore never write the same object. The run that publishes joins the packs once there are
//! several more than their bytes need.

mod journal;
mod pack;
mod spool;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io;
use std::sync::Mutex;

use tinsmith_bucket::internal::{Bucket, lock, remedy_for};

pub(crate) use journal::BucketJournal;

use super::interface::Storage;
use crate::error::{Error, Result};
use pack::{Index, Pack};
use spool::Spool;

/// A pack is held in memory while it is fetched or uploaded.
const PACK_BYTES: usize = 8 << 20;
/// Each pack costs every later run a request or two, and joining them costs the upload of all.
const FEWEST_SPARE_PACKS: usize = 3;

/// Where a piece's bytes are.
#[derive(Clone, Copy)]
struct Place {
    /// Which of the packs that were there at the start has them. `None` if this run wrote them to the spool.
    pack: Option<u32>,
    /// In that pack's body, or in the spool.
    start: u64,
    length: u32,
}

/// A piece that has been written, or removed.
type Change = (String, Option<Place>);

#[derive(Default)]
struct Pieces {
    places: BTreeMap<String, Place>,
    /// Since the last checkpoint, in the order made.
    changes: Vec<Change>,
}

/// What the bucket holds.
struct Uploaded {
    /// The name and the length of every pack, even one that is damaged or no longer counts.
    packs: Vec<(String, u64)>,
    /// What the next pack is laid over.
    latest: Vec<String>,
    next_number: u32,
}

pub(super) struct BucketState {
    folder: Bucket,
    run_name: String,
    packs: Vec<Pack>,
    has_gaps: bool,
    spool: Spool,
    pieces: Mutex<Pieces>,
    /// It is held through a checkpoint, so that none overtakes another.
    uploaded: Mutex<Uploaded>,
}

/// Makes any failure final, so that a piece which could not be read cannot pass for one that is not there.
fn fail(folder: &Bucket, error: io::Error) -> io::Error {
    match remedy_for(&error) {
        Some(_) => error,
        None => folder.fail(
            format_args!("its state cannot be kept in {}: {error}", std::env::temp_dir().display()),
            "Set TMPDIR to a folder that can be written and has room.",
        ),
    }
}

impl BucketState {
    /// Reads the index of every pack.
    pub fn open(folder: Bucket, run_name: &str) -> io::Result<Self> {
        let spool = Spool::new().map_err(|error| fail(&folder, error))?;
        let mut objects = folder.objects()?;
        objects.retain(|object| pack::parse_name(&object.name).is_some());
        objects.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        let opened = folder.in_parallel(&objects, |object| Pack::open(&folder, object, &spool));
        let (packs, indexes): (Vec<_>, Vec<_>) =
            opened.map_err(|error| fail(&folder, error))?.into_iter().flatten().unzip();

        let replaced: BTreeSet<_> = indexes.iter().flat_map(|index| index.replaces.iter().cloned()).collect();
        let counts = |pack: &Pack| !replaced.contains(&pack.object.name);
        let latest: Vec<_> = packs.iter().filter(|pack| counts(pack)).map(|pack| pack.object.name.clone()).collect();
        let is_lost = |name: &String| latest.binary_search(name).is_err() && !replaced.contains(name);
        let mut has_gaps = objects.iter().any(|object| is_lost(&object.name));
        let mut pieces = Pieces::default();
        for (number, index) in indexes.into_iter().enumerate().filter(|(number, _)| counts(&packs[*number])) {
            has_gaps |= index.builds_on.iter().any(is_lost);
            let mut start = 0;
            for (name, length) in index.pieces {
                match length {
                    Some(length) => pieces.places.insert(name, Place { pack: Some(number as u32), start, length }),
                    None => pieces.places.remove(&name),
                };
                start += u64::from(length.unwrap_or(0));
            }
        }

        let numbers = objects.iter().filter_map(|object| pack::parse_name(&object.name)).map(|(number, _)| number);
        let uploaded = Uploaded {
            next_number: numbers.max().map_or(0, |last| last.saturating_add(1)),
            packs: objects.into_iter().map(|object| (object.name, object.length)).collect(),
            latest,
        };
        let (pieces, uploaded) = (Mutex::new(pieces), Mutex::new(uploaded));
        Ok(Self { folder, run_name: run_name.to_owned(), packs, has_gaps, spool, pieces, uploaded })
    }

    fn failure(&self, error: io::Error) -> Error {
        Error::io(&self.folder.path_of(""), "written")(fail(&self.folder, error))
    }

    fn bytes_at(&self, Place { pack, start, length }: Place) -> Option<Vec<u8>> {
        let note_failure = |error| drop(fail(&self.folder, error));
        let body =
            pack.map_or(Some(0), |pack| self.packs[pack as usize].body(&self.folder, &self.spool, note_failure))?;
        self.spool.read(body + start, length).map_err(note_failure).ok()
    }

    /// The names of the pieces at any depth in a folder, less the folder's own name.
    fn each_in<T>(&self, folder: &str, take: impl FnOnce(&mut dyn Iterator<Item = &str>) -> T) -> T {
        let (pieces, prefix) = (lock(&self.pieces), format!("{folder}/"));
        take(&mut pieces.places.range(prefix.clone()..).map_while(|(name, _)| name.strip_prefix(&prefix)))
    }

    /// Uploads changes in their order, in as many packs as they need. The last pack gets `replaces`.
    fn upload(&self, uploaded: &mut Uploaded, changes: Vec<Change>, mut replaces: Vec<String>) -> io::Result<()> {
        let mut changes = changes.into_iter().peekable();
        while changes.peek().is_some() {
            let (mut index, mut body) = (Index { builds_on: uploaded.latest.clone(), ..Index::default() }, Vec::new());
            while let Some((name, place)) = changes.next_if(|_| body.len() < PACK_BYTES) {
                let bytes = place.and_then(|place| self.bytes_at(place));
                index.pieces.push((name, bytes.as_ref().map(|bytes| bytes.len() as u32)));
                body.extend(bytes.unwrap_or_default());
            }
            if changes.peek().is_none() {
                index.replaces = std::mem::take(&mut replaces);
            }
            let (name, length) = pack::write(&self.folder, uploaded.next_number, &self.run_name, &index, &body)?;
            uploaded.next_number = uploaded.next_number.saturating_add(1);
            uploaded.latest = vec![name.clone()];
            uploaded.packs.push((name, length));
        }
        Ok(())
    }
}

impl Storage for BucketState {
    fn read(&self, name: &str) -> Option<Vec<u8>> {
        let place = *lock(&self.pieces).places.get(name)?;
        self.bytes_at(place)
    }

    fn write(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let start = self.spool.append(bytes).map_err(|error| self.failure(error))?;
        let place = Place { pack: None, start, length: bytes.len() as u32 };
        let mut pieces = lock(&self.pieces);
        pieces.places.insert(name.to_owned(), place);
        pieces.changes.push((name.to_owned(), Some(place)));
        Ok(())
    }

    fn write_in_one_step(&self, name: &str, bytes: &[u8]) -> Result<()> {
        self.write(name, bytes)
    }

    fn remove(&self, name: &str, _folders_above: usize) -> Result<()> {
        let mut pieces = lock(&self.pieces);
        if pieces.places.remove(name).is_some() {
            pieces.changes.push((name.to_owned(), None));
        }
        Ok(())
    }

    fn remove_folder(&self, folder: &str) -> Result<()> {
        let names: Vec<_> = self.each_in(folder, |names| names.map(|name| format!("{folder}/{name}")).collect());
        names.iter().try_for_each(|name| self.remove(name, 0))
    }

    fn has(&self, name: &str) -> bool {
        let is_piece = lock(&self.pieces).places.contains_key(name);
        is_piece || self.each_in(name, |names| names.next().is_some())
    }

    fn names_in(&self, folder: &str) -> Vec<String> {
        self.each_in(folder, |names| {
            let first_parts: BTreeSet<_> = names.filter_map(|name| name.split('/').next()).collect();
            first_parts.into_iter().map(str::to_owned).collect()
        })
    }

    fn scratch_file(&self) -> Result<File> {
        tempfile::tempfile().map_err(|error| self.failure(error))
    }

    fn checkpoint(&self, put_files_in_place: &dyn Fn() -> Result<()>) -> Result<()> {
        let mut uploaded = lock(&self.uploaded);
        // Each record among these was written after its files were handed over.
        let changes = std::mem::take(&mut lock(&self.pieces).changes);
        if !changes.is_empty() {
            put_files_in_place()?;
        }
        self.upload(&mut uploaded, changes, Vec::new()).map_err(|error| self.failure(error))
    }

    fn compact(&self) -> Result<()> {
        let mut uploaded = lock(&self.uploaded);
        let live_bytes: u64 = lock(&self.pieces).places.values().map(|place| u64::from(place.length)).sum();
        let needed = live_bytes.div_ceil(PACK_BYTES as u64) as usize;
        let outdated_bytes = uploaded.packs.iter().map(|(_, length)| length).sum::<u64>().saturating_sub(live_bytes);
        let is_wasteful = uploaded.packs.len() > needed + FEWEST_SPARE_PACKS.max(needed / 2)
            || outdated_bytes > live_bytes.max(PACK_BYTES as u64) / 2;
        if !is_wasteful && !self.has_gaps {
            return Ok(());
        }
        let old: Vec<_> = std::mem::take(&mut uploaded.packs).into_iter().map(|(name, _)| name).collect();
        let all = lock(&self.pieces).places.iter().map(|(name, place)| (name.clone(), Some(*place))).collect();
        // Until the last new pack is there, the old ones count too, and agree with the new.
        uploaded.latest.clear();
        let joined = self.upload(&mut uploaded, all, old.clone()).and_then(|()| self.folder.remove(&old));
        joined.map_err(|error| self.failure(error))
    }

    fn has_gaps(&self) -> bool {
        self.has_gaps
    }
}
