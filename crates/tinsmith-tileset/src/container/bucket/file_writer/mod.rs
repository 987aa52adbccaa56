//! Changing MBTiles or PMTiles that is in a bucket. The file is built in scratch space, as it would be on a disk, and
//! uploaded whole. Syncing uploads the packs of new tiles, from which other machines can go on.

mod copy;
mod receipt;

use std::io;
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use tinsmith_bucket::internal::remedy_for;

use super::safeguards::Safeguards;
use super::scratch::{Scratch, in_scratch};
use super::{BucketPlace, no_such_object};
use crate::container::one_file::{FileWriter, Kind};
use crate::error::WriteError;
use crate::interface::{FileStatus, Reader, Sealed, Writer};
use copy::{LocalCopy, Unsent};

pub(super) struct BucketFileWriter {
    path: PathBuf,
    place: BucketPlace,
    kind: Kind,
    writer_name: String,
    safeguards: Safeguards,
    /// `None` if it could not be set up, which has failed the bucket too.
    copy: AssertUnwindSafe<OnceLock<Option<RwLock<LocalCopy>>>>,
    /// Whether a manifest has been published or a file removed. New tiles show in the packs.
    has_changed: AtomicBool,
    /// Held through a sync, so that none returns while another is still sending.
    syncing: Mutex<()>,
    /// It is last, so that its files are closed before it is removed.
    scratch: Scratch,
}

impl BucketFileWriter {
    pub fn new(place: BucketPlace, kind: Kind, writer_name: &str, safeguards: Safeguards) -> Self {
        let (path, writer_name, scratch) = (place.address.to_path(), writer_name.to_owned(), Scratch::new());
        let (copy, has_changed, syncing) = Default::default();
        Self { path, place, kind, writer_name, safeguards, copy, has_changed, syncing, scratch }
    }

    /// Makes a failure final, so that a caller which takes it for a missing file cannot go on to publish.
    fn fail(&self, error: io::Error) -> io::Error {
        let error = in_scratch(error);
        self.place.folder.fail(&error, remedy_for(&error).unwrap_or_default())
    }

    fn lock(&self) -> io::Result<&RwLock<LocalCopy>> {
        let set_up = || {
            self.scratch.create()?;
            LocalCopy::new(&self.place, self.kind, &self.writer_name, self.scratch.path())
        };
        let copy = self.copy.get_or_init(|| set_up().map(RwLock::new).map_err(|error| self.fail(error)).ok());
        self.place.folder.check().and_then(|()| copy.as_ref().ok_or_else(no_such_object))
    }

    fn copy(&self) -> io::Result<RwLockReadGuard<'_, LocalCopy>> {
        Ok(self.lock()?.read().unwrap_or_else(PoisonError::into_inner))
    }

    fn copy_mut(&self) -> io::Result<RwLockWriteGuard<'_, LocalCopy>> {
        Ok(self.lock()?.write().unwrap_or_else(PoisonError::into_inner))
    }

    fn downloaded(&self) -> io::Result<RwLockReadGuard<'_, LocalCopy>> {
        if !self.copy()?.is_downloaded {
            self.copy_mut()?.download().map_err(|error| self.fail(error))?;
        }
        self.copy()
    }

    /// What the receipt tells of a manifest, if it can stand in for the file. The inner `None` is for an absent one.
    fn manifest_by_receipt(&self, name: &str) -> io::Result<Option<Option<Vec<u8>>>> {
        let copy = self.copy()?;
        if copy.is_downloaded || name.contains('/') {
            return Ok(None);
        }
        Ok(match &copy.receipt {
            Some(receipt) => Some((receipt.manifest_name == name).then(|| receipt.manifest.clone().into_bytes())),
            None => copy.published.is_none().then_some(None),
        })
    }

    fn failure(&self, cause: io::Error) -> WriteError {
        WriteError::of(&self.path, "written")(cause)
    }

    fn change(
        &self,
        copy: io::Result<RwLockReadGuard<'_, LocalCopy>>,
        change: impl FnOnce(&FileWriter) -> Result<(), WriteError>,
    ) -> Result<(), WriteError> {
        let outcome = change(&copy.map_err(|cause| self.failure(cause))?.writer);
        outcome.map_err(|error| self.failure(self.fail(io::Error::other(error.cause().to_string()))))
    }
}

impl Sealed for BucketFileWriter {}

impl Reader for BucketFileWriter {
    fn path(&self) -> &Path {
        &self.path
    }

    fn status(&self, name: &str) -> Option<FileStatus> {
        match self.manifest_by_receipt(name).ok()? {
            Some(manifest) => Some(FileStatus { length: manifest?.len() as u64, ..FileStatus::UNKNOWN }),
            None => self.downloaded().ok()?.writer.status(name),
        }
    }

    fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        match self.manifest_by_receipt(name)? {
            Some(manifest) => manifest.ok_or_else(no_such_object),
            None => self.downloaded()?.writer.read(name),
        }
    }

    fn may_serve(&self, name: &str) -> bool {
        self.status(name).is_some()
    }

    fn list(&self, folder: &str, visit: &mut dyn FnMut(&str)) -> io::Result<()> {
        // The visitor may call the writer, so it runs under no lock.
        let mut names = Vec::new();
        self.downloaded()?.writer.list(folder, &mut |name| names.push(name.to_owned()))?;
        names.iter().for_each(|name| visit(name));
        Ok(())
    }
}

impl Writer for BucketFileWriter {
    fn work_folder(&self) -> &Path {
        self.scratch.path()
    }

    fn is_empty(&self) -> bool {
        self.copy().is_ok_and(|copy| copy.published.is_none() && !copy.has_packs())
    }

    fn was_changed_by_others(&self) -> bool {
        self.copy().is_ok_and(|copy| copy.published.is_some() && copy.receipt.is_none())
    }

    fn locks_may_be_local(&self) -> bool {
        true
    }

    fn warning(&self) -> Option<String> {
        None
    }

    fn check_may_replace(&self) -> Result<(), WriteError> {
        if !self.was_changed_by_others() {
            return Ok(());
        }
        let objection = self.downloaded().map_err(|cause| self.failure(cause))?.writer.check_may_replace();
        objection.map_err(|error| WriteError::of(&self.path, "replaced")(io::Error::other(error.cause().to_string())))
    }

    fn check_can_publish(&self, name: &str) -> Result<(), WriteError> {
        self.change(self.copy(), |writer| writer.check_can_publish(name))
    }

    fn discard_scratch(&self, _is_alone: bool) {}

    fn add(&self, name: &str, bytes: &[u8]) -> Result<(), WriteError> {
        self.change(self.downloaded(), |writer| writer.add(name, bytes))
    }

    fn replace(&self, name: &str, bytes: &[u8]) -> Result<(), WriteError> {
        self.change(self.copy(), |writer| writer.replace(name, bytes))
    }

    fn commit(&self) -> Result<(), WriteError> {
        self.place.folder.check().map_err(|cause| self.failure(cause))
    }

    fn sync(&self) -> Result<(), WriteError> {
        let _syncing = self.syncing.lock().unwrap_or_else(PoisonError::into_inner);
        let send = || {
            let unsent = self.copy_mut()?.take_unsent()?;
            (self.safeguards.before_changes.0)()?;
            unsent.into_iter().try_for_each(Unsent::send)
        };
        send().map_err(|cause| self.failure(self.fail(cause)))
    }

    fn publish(&self, name: &str, bytes: &[u8]) -> Result<(), WriteError> {
        self.has_changed.store(true, Ordering::Relaxed);
        self.change(self.downloaded(), |writer| writer.publish(name, bytes))
    }

    fn remove(&self, name: &str) -> Result<(), WriteError> {
        self.has_changed.store(true, Ordering::Relaxed);
        self.change(self.downloaded(), |writer| writer.remove(name))
    }

    fn finish(&self, follows_crash: bool) -> Result<(), WriteError> {
        let _syncing = self.syncing.lock().unwrap_or_else(PoisonError::into_inner);
        let bring_up_to_date = || {
            let mut copy = self.copy_mut()?;
            let has_changed = self.has_changed.swap(false, Ordering::Relaxed) || copy.has_packs();
            let is_current = !has_changed && !follows_crash && copy.receipt.is_some();
            if is_current { Ok(()) } else { copy.publish(&*self.safeguards.before_changes.0) }
        };
        bring_up_to_date().map_err(|cause| self.failure(self.fail(cause)))
    }
}
