//! Putting a new file in the published one's place, unless that has the right bytes already.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use super::assemble::assemble;
use super::receipt::{Receipt, hash_of};
use super::{Build, FileWriter, NEW_FILE, RECEIPT, refusal};
use crate::container::folder::sync_folder;
use crate::container::one_file::kind::Kind;
use crate::container::one_file::mbtiles::journals_of;
use crate::container::one_file::version::Version;

/// Between syncs of a file that is being written: about the time that a few MB take to copy.
const SYNC_PAUSE: Duration = Duration::from_millis(20);

/// Keeps the disk at work on a file while `write` runs, so that the last sync has little to wait for.
fn while_syncing<T>(file: &File, write: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    std::thread::scope(|scope| {
        let (writing, ended) = channel::<()>();
        let syncer = scope.spawn(move || {
            while ended.recv_timeout(SYNC_PAUSE) == Err(RecvTimeoutError::Timeout) {
                file.sync_data()?;
            }
            Ok(())
        });
        let outcome = write();
        drop(writing);
        // The system reports a failed write to one sync only.
        let synced = syncer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        outcome.and_then(|value| synced.map(|()| value))
    })
}

impl FileWriter {
    /// `doubts_times` has the file hashed even if its length and times are as they were.
    pub(super) fn bring_up_to_date(&self, build: &Build, doubts_times: bool) -> io::Result<()> {
        let (published, draft) = (self.published(build), self.draft(build));
        let has_present_layout =
            published.archive.as_ref().is_some_and(|archive| archive.contents().layout == Some(self.kind.layout()));
        let is_as_published = has_present_layout && !draft.began_changed && !build.has_changed.load(Ordering::Relaxed);
        if is_as_published && !doubts_times && published.valid_receipt().is_some() {
            return Ok(());
        }
        fs::create_dir_all(&self.scratch)?;
        let known_hash = published.receipt.as_ref().filter(|_| is_as_published).map(|receipt| &receipt.hash);
        let hash = match known_hash {
            Some(known) if hash_of(&self.target)? == *known => self.check_is_as_found(build).map(|()| known.clone())?,
            _ => {
                let new = self.scratch.join(NEW_FILE);
                let outcome = self.write_anew(build, &new);
                // Unless it was renamed, it only takes room, perhaps on a full disk.
                let _ = fs::remove_file(&new);
                outcome?
            }
        };
        let status = Version::of(&self.target)?.status;
        Receipt::new(&self.target, status, hash, published.tile_time())?.save(&self.scratch.join(RECEIPT))
    }

    /// Returns the hash of the file.
    fn write_anew(&self, build: &Build, new: &Path) -> io::Result<String> {
        let (published, draft) = (self.published(build), self.draft(build));
        let manifest = self.manifest(build).clone().ok_or_else(|| refusal("it has no manifest"))?;
        let file = File::create(new)?;
        let hash = while_syncing(&file, || {
            assemble(new, self.kind, &manifest, &draft.index(), |location| draft.read(published, location))?;
            hash_of(new)
        })?;
        let length = file.metadata()?.len();
        let is_the_same = published.version.is_some_and(|version| version.status.length == length)
            && hash_of(&self.target).is_ok_and(|own| own == hash);
        if is_the_same {
            return self.check_is_as_found(build).map(|()| hash);
        }
        if let Ok(earlier) = self.target.metadata() {
            // Some file systems have no permissions to set.
            let _ = file.set_permissions(earlier.permissions());
        }
        file.sync_all()?;
        drop(file);
        self.check_is_as_found(build)?;
        if self.kind == Kind::Mbtiles {
            // They are part of the file that goes, and SQLite would play them into the new one.
            journals_of(&self.target).iter().filter(|journal| journal.is_file()).try_for_each(fs::remove_file)?;
        }
        fs::rename(new, &self.target)?;
        sync_folder(&self.folder()).map(|()| hash)
    }

    /// A file that has come meanwhile may be someone else's, and one that was written to may have given wrong tiles.
    fn check_is_as_found(&self, build: &Build) -> io::Result<()> {
        match Version::of(&self.target) {
            Ok(present) if Some(present.status) != self.published(build).version.map(|found| found.status) => {
                Err(io::Error::other("something else changed it during the build, which must be run again"))
            }
            _ => Ok(()),
        }
    }
}
