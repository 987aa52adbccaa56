//! A tileset as a folder of objects.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use tinsmith_bucket::internal::{Bucket, Object, lock};
use tinsmith_quantized_mesh::MAX_TILE_BYTES;

use super::safeguards::Safeguards;
use super::scratch::Scratch;
use super::uploads::{Change, Uploads};
use super::{BucketPlace, no_such_object, status_of};
use crate::container::folder::{WORK_FOLDER, is_visible};
use crate::error::WriteError;
use crate::interface::{FileStatus, Reader, Sealed, Writer};

/// The objects that are directly in a folder, and the names of the folders in it.
type Entries = Arc<(Vec<Object>, Vec<String>)>;

pub(super) struct BucketFolder {
    path: PathBuf,
    folder: Bucket,
    uploads: Uploads,
    /// A writer lists the top once, which answers all its questions about manifests. A reader asks each time.
    top: Option<Mutex<Option<Entries>>>,
    scratch: Scratch,
}

impl BucketFolder {
    /// One that is only read has no safeguards.
    pub fn new(BucketPlace { address, folder, .. }: BucketPlace, safeguards: Option<Safeguards>) -> Self {
        let top = safeguards.as_ref().map(|_| Mutex::default());
        let uploads = Uploads::new(folder.clone(), safeguards.unwrap_or_default());
        Self { path: address.to_path(), folder, uploads, top, scratch: Scratch::new() }
    }

    fn entries(&self, folder: &str) -> io::Result<Entries> {
        let list = || self.folder.folder(folder).entries().map(Arc::new);
        let Some(top) = self.top.as_ref().filter(|_| folder.is_empty()) else { return list() };
        let mut top = lock(top);
        let entries = top.clone().map_or_else(list, Ok)?;
        Ok(top.insert(entries).clone())
    }

    fn forget_top(&self) {
        self.top.iter().for_each(|top| *lock(top) = None);
    }

    fn is_in_listed_top(&self, name: &str) -> bool {
        self.top.is_some() && !name.contains('/')
    }

    fn look_for(&self, name: &str) -> io::Result<Option<FileStatus>> {
        let object = match self.is_in_listed_top(name) {
            true => self.entries("")?.0.iter().find(|object| object.name == name).cloned(),
            false => self.folder.status(name)?,
        };
        // A folder is no object, so it takes a listing to find one. Files have endings.
        if object.is_none() && !name.contains('.') {
            let (objects, folders) = &*self.entries(name)?;
            return Ok((objects.len() + folders.len() > 0).then_some(FileStatus::UNKNOWN));
        }
        Ok(object.as_ref().map(status_of))
    }

    fn check(&self) -> Result<(), WriteError> {
        self.folder.check().map_err(WriteError::of(&self.path, "written"))
    }
}

impl Sealed for BucketFolder {}

impl Reader for BucketFolder {
    fn path(&self) -> &Path {
        &self.path
    }

    /// What a failing store hides is said to be there, so that the caller reads it and learns of the failure.
    fn status(&self, name: &str) -> Option<FileStatus> {
        match Some(name).filter(|name| !name.is_empty()).map(|name| self.look_for(name))? {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            found => found.unwrap_or(Some(FileStatus::UNKNOWN)),
        }
    }

    fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        if name.is_empty() || self.is_in_listed_top(name) && self.look_for(name)?.is_none() {
            return Err(no_such_object());
        }
        self.folder.read(name, MAX_TILE_BYTES as u64)?.map(|(_, bytes)| bytes).ok_or_else(no_such_object)
    }

    /// Whether there is such an object shows when it is read, which saves a request.
    fn may_serve(&self, name: &str) -> bool {
        !name.is_empty() && is_visible(Path::new(name))
    }

    fn list(&self, folder: &str, visit: &mut dyn FnMut(&str)) -> io::Result<()> {
        let (objects, folders) = &*self.entries(folder)?;
        objects.iter().map(|object| &object.name).chain(folders).for_each(|name| visit(name));
        if objects.len() + folders.len() > 0 { Ok(()) } else { Err(no_such_object()) }
    }

    fn each_page_of_names(&self, visit: &mut dyn FnMut(Vec<String>) -> io::Result<()>) -> Option<io::Result<()>> {
        Some(self.folder.each_page(&mut |page| visit(page.into_iter().map(|object| object.name).collect())))
    }
}

impl Writer for BucketFolder {
    fn work_folder(&self) -> &Path {
        self.scratch.path()
    }

    fn is_empty(&self) -> bool {
        self.entries("").is_ok_and(|top| top.0.is_empty() && top.1.iter().all(|folder| folder == WORK_FOLDER))
    }

    fn locks_may_be_local(&self) -> bool {
        true
    }

    fn warning(&self) -> Option<String> {
        None
    }

    fn check_may_replace(&self) -> Result<(), WriteError> {
        Ok(())
    }

    fn check_can_publish(&self, _name: &str) -> Result<(), WriteError> {
        self.check()
    }

    fn discard_scratch(&self, _is_alone: bool) {}

    fn add(&self, name: &str, bytes: &[u8]) -> Result<(), WriteError> {
        self.uploads.push(name, Change::Add(bytes.to_vec()))
    }

    fn replace(&self, name: &str, bytes: &[u8]) -> Result<(), WriteError> {
        self.uploads.push(name, Change::Replace(bytes.to_vec()))
    }

    fn commit(&self) -> Result<(), WriteError> {
        self.uploads.commit().and_then(|()| self.check())
    }

    fn sync(&self) -> Result<(), WriteError> {
        self.commit()
    }

    fn publish(&self, name: &str, bytes: &[u8]) -> Result<(), WriteError> {
        self.uploads.change_in_order(name, Change::Replace(bytes.to_vec())).map(|()| self.forget_top())
    }

    /// A manifest goes before any of the tiles that it lists.
    fn remove(&self, name: &str) -> Result<(), WriteError> {
        match name.contains('/') {
            true => self.uploads.push(name, Change::Remove),
            false => self.uploads.change_in_order(name, Change::Remove).map(|()| self.forget_top()),
        }
    }

    fn finish(&self, _follows_crash: bool) -> Result<(), WriteError> {
        self.commit().map(|()| self.forget_top())
    }
}
