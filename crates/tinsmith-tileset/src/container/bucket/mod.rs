//! A tileset in a bucket: as a folder of objects, or as one object that is MBTiles or PMTiles.

mod file_reader;
mod file_writer;
mod folder;
mod headers;
mod safeguards;
mod scratch;
mod uploads;

use std::io;
use std::path::Path;

use tinsmith_bucket::internal::{Address, Bucket, Object};

pub use headers::content_type;
pub use safeguards::Safeguards;

use super::Container;
use super::folder::WORK_FOLDER;
use super::one_file::Kind;
use crate::interface::{FileStatus, Reader, Writer};
use file_reader::BucketFileReader;
use file_writer::BucketFileWriter;
use folder::BucketFolder;

/// For a reader, and for a writer whose caller sets no number.
pub(super) const DEFAULT_CONNECTIONS: usize = 32;

/// Where a tileset is in a bucket.
#[derive(Clone)]
pub struct BucketPlace {
    address: Address,
    /// The tileset's own folder, or the one that holds its file.
    folder: Bucket,
    kind: Option<Kind>,
}

impl BucketPlace {
    /// `None` if the path is not in a bucket. It sends no request.
    pub fn for_writing(path: &Path, connections: usize) -> Option<Self> {
        Self::new(path, |folder| Bucket::for_writing(folder, connections))
    }

    pub(super) fn for_reading(path: &Path) -> Option<Self> {
        Self::new(path, |folder| Bucket::for_reading(folder, DEFAULT_CONNECTIONS))
    }

    fn new(path: &Path, connect: impl FnOnce(&Address) -> Bucket) -> Option<Self> {
        let address = Address::of(path)?;
        let kind = Container::of(path).kind_of_file().filter(|_| address.file_name().is_some());
        Some(Self { folder: connect(&if kind.is_some() { address.parent() } else { address.clone() }), address, kind })
    }

    fn file_name(&self) -> &str {
        self.address.file_name().unwrap_or_default()
    }

    /// The folder for leases and rebuild state. It has the name that it would have on a disk.
    pub fn work_folder(&self) -> Bucket {
        match self.kind {
            Some(_) => self.folder.folder(&format!(".{}{WORK_FOLDER}", self.file_name())),
            None => self.folder.folder(WORK_FOLDER),
        }
    }

    pub(super) fn reader(self) -> Box<dyn Reader> {
        match self.kind {
            Some(kind) => Box::new(BucketFileReader::new(self, kind)),
            None => Box::new(BucketFolder::new(self, None)),
        }
    }

    /// The tileset, to write to. Writers that run at the same time must have different names.
    pub fn writer(self, writer_name: &str, safeguards: Safeguards) -> Box<dyn Writer> {
        match self.kind {
            Some(kind) => Box::new(BucketFileWriter::new(self, kind, writer_name, safeguards)),
            None => Box::new(BucketFolder::new(self, Some(safeguards))),
        }
    }
}

fn status_of(object: &Object) -> FileStatus {
    FileStatus { length: object.length, modified: object.modified, changed: object.modified }
}

fn no_such_object() -> io::Error {
    io::Error::new(io::ErrorKind::NotFound, "the bucket has nothing of that name")
}
