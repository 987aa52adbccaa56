//! What differs for a tileset in a bucket, where each question about a file is a request that takes time and is billed.
//!
//! A record there is saved only once its files are in place, and the journal tells what an unfinished run may have done
//! to them since. So the records are believed, and a file is read only if the journal or `--check` casts doubt on it.

use std::panic::AssertUnwindSafe;
use std::sync::atomic::Ordering;
use std::time::Instant;

use tinsmith_bucket::internal::Bucket;
use tinsmith_tileset::internal::{BucketPlace, Safeguards};

use super::ownership::bears_our_mark;
use super::{Access, Change, Output};
use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::format::{self, OutputFile};
use crate::state::{FileFacts, State};

/// The state that has the digest of the manifest which was last published.
pub(super) const MANIFEST: &str = "manifest";

/// Stands for the lengths and times of files, which a bucket is not asked for.
pub(super) fn stamp<'a>(files: impl IntoIterator<Item = &'a FileFacts>) -> Digest {
    Digest::join(files.into_iter().map(|file| file.digest))
}

impl Output {
    /// Reads the state, so a run that is to write must have its lease by now.
    pub(super) fn in_bucket(place: BucketPlace, access: &Access) -> Result<Self> {
        let bucket = place.work_folder();
        let (state, journal) = State::in_bucket(&bucket, &access.run_name)?;
        let safeguards = Safeguards {
            before_changes: AssertUnwindSafe(Box::new(move || journal.save())),
            may_replace: if access.force { |_, _| true } else { bears_our_mark },
            rewrites_equal_files: access.force,
            waiting_bytes: access.waiting_bytes,
        };
        let mut output = Self::of(place.writer(&access.run_name, safeguards), state, Some(bucket), access);
        // The records of tiles that have all been deleted tell nothing.
        output.was_empty = output.tiles.is_empty();
        // One file must be downloaded to finish what a run has left, and then checking it costs no request.
        let is_to_be_downloaded =
            output.is_one_file && access.publishes && output.state.journal.earlier_run_is_unfinished();
        output.hashes_every_file |= is_to_be_downloaded || !output.was_empty && !output.is_as_it_was_left();
        output.check_bucket().map(|()| output)
    }

    /// Whether the manifest and the state belong together. If not, someone has uploaded, restored or deleted files.
    fn is_as_it_was_left(&self) -> bool {
        let mut names: Vec<_> = format::all().map(|format| format.manifest_name()).collect();
        names.dedup();
        let digest_of = |name| Some((name, Digest::of(self.tiles.read(name).ok()?)));
        let mut manifests = names.into_iter().filter_map(digest_of);
        let is_noted = |(name, digest)| self.state.journal.has_noted(name, digest);
        let is_expected = match self.state.load::<Digest>(MANIFEST) {
            Some(published) => manifests.any(|manifest| manifest.1 == published || is_noted(manifest)),
            None => manifests.all(is_noted),
        };
        is_expected && !self.state.has_gaps() && !self.tiles.was_changed_by_others()
    }

    /// If the tiles are gone but their records are not, sees to it that no run believes those.
    pub(super) fn disown_records_if_emptied(&self, access: &Access) -> Result<()> {
        if self.was_empty && self.state.has_records() {
            // No manifest has this digest. Shards must leave the records to the merge, since others are adding to them.
            self.state.save(MANIFEST, &Digest::default())?;
            self.state.keep_records(|_| !access.publishes)?;
        }
        self.checkpoint()
    }

    /// Fails if any request has failed. Until then, a file or a record that could not be fetched looks like a missing one.
    pub fn check_bucket(&self) -> Result<()> {
        self.bucket.as_ref().map_or(Ok(()), Bucket::check).map_err(Error::io(self.path(), "read"))
    }

    /// The seconds that so many requests would take, from the time of one. It is 0 on a disk.
    pub fn seconds_for_requests(&self, count: u64) -> f64 {
        self.bucket.as_ref().map_or(0.0, |bucket| {
            let started = Instant::now();
            // Any name will do, and a failure is told by `check_bucket`.
            let _ = bucket.status("none");
            started.elapsed().as_secs_f64() * count as f64 / bucket.connections() as f64
        })
    }

    /// The files' stamp, if they are intact.
    pub(super) fn confirm_in_bucket(&self, files: Vec<&FileFacts>) -> Option<Digest> {
        let is_in_doubt = |file: &&FileFacts| self.hashes_every_file || self.state.journal.contradicts(file);
        let check = |file: &&FileFacts| self.has_its_bytes(file).then_some(()).ok_or(());
        let are_intact = match self.was_empty {
            true => files.is_empty(),
            false => self.for_each_file(&Vec::from_iter(files.iter().copied().filter(is_in_doubt)), check).is_ok(),
        };
        self.was_disturbed.fetch_or(!are_intact, Ordering::Relaxed);
        are_intact.then(|| stamp(files))
    }

    /// What to do with each of a job's files. Each comes with its earlier record, if it has one.
    pub(super) fn changes_in_bucket(&self, files: &[(&OutputFile, Option<&FileFacts>)]) -> Result<Vec<Option<Change>>> {
        if self.hashes_every_file && !self.was_empty && !self.may_overwrite {
            return self.for_each_file(files, |(file, recorded)| self.change_by_reading(file, *recorded));
        }
        // Adding is the careful way, since it looks at whatever turns out to be there.
        let by_record = |(file, recorded): &(&OutputFile, Option<&FileFacts>)| match recorded {
            Some(recorded) if !self.was_empty && !self.state.journal.contradicts(recorded) => {
                (self.may_overwrite || recorded.digest != Digest::of(&file.bytes)).then_some(Change::Replace)
            }
            _ => Some(Change::Add),
        };
        Ok(files.iter().map(by_record).collect())
    }

    /// Does work that reads a file for each item: several at a time if each is a request.
    pub(super) fn for_each_file<Item: Sync, T: Send, E: Send>(
        &self,
        items: &[Item],
        work: impl Fn(&Item) -> std::result::Result<T, E> + Sync,
    ) -> std::result::Result<Vec<T>, E> {
        match self.bucket.as_ref().filter(|_| !self.is_one_file) {
            Some(bucket) => bucket.in_parallel(items, work),
            None => items.iter().map(work).collect(),
        }
    }
}
