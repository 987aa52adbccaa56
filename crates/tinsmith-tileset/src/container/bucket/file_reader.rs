//! Reading MBTiles or PMTiles that is in a bucket. PMTiles is read by ranges. SQLite needs a file, so MBTiles is
//! downloaded first.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tinsmith_bucket::internal::{Object, lock};
use tinsmith_quantized_mesh::TileRange;

use super::scratch::{Scratch, in_scratch};
use super::{BucketPlace, no_such_object};
use crate::container::one_file::{FileReader, Kind};
use crate::interface::{FileStatus, Reader, Sealed};
use crate::window::Window;

/// The store is asked this often whether the file has been replaced, so that a server follows a rebuild.
const RECHECK_PAUSE: Duration = Duration::from_secs(2);

pub(super) struct BucketFileReader {
    path: PathBuf,
    place: BucketPlace,
    kind: Kind,
    /// With the time when it was last known to be the present version.
    latest: Mutex<Option<(Instant, Arc<Opened>)>>,
}

struct Opened {
    etag: String,
    files: FileReader,
    _scratch: Scratch,
}

impl BucketFileReader {
    pub fn new(place: BucketPlace, kind: Kind) -> Self {
        Self { path: place.address.to_path(), place, kind, latest: Mutex::default() }
    }

    fn open(&self, object: Object) -> io::Result<Opened> {
        let (folder, scratch, etag) = (self.place.folder.clone(), Scratch::new(), object.version.etag.clone());
        let files = match self.kind {
            Kind::Pmtiles => {
                let read_range = move |offset: u64, length: usize| {
                    let range = offset.min(object.length)..offset.saturating_add(length as u64).min(object.length);
                    folder.read_range(&object, range)?.ok_or_else(|| io::Error::other("it was replaced meanwhile"))
                };
                FileReader::over_ranges(&self.path, Box::new(read_range))?
            }
            Kind::Mbtiles => {
                let copy = scratch.path().join("copy");
                let download = || folder.download(&object, &File::create_new(&copy)?);
                scratch.create().and_then(|()| download()).map_err(in_scratch)?;
                FileReader::new(&copy, self.kind)
            }
        };
        Ok(Opened { etag, files, _scratch: scratch })
    }

    fn present(&self) -> io::Result<Arc<Opened>> {
        let mut latest = lock(&self.latest);
        if let Some((_, opened)) = latest.as_ref().filter(|(checked, _)| checked.elapsed() < RECHECK_PAUSE) {
            return Ok(opened.clone());
        }
        let object = self.place.folder.status(self.place.file_name())?.ok_or_else(no_such_object)?;
        let opened = match latest.take().filter(|(_, opened)| opened.etag == object.version.etag) {
            Some((_, opened)) => opened,
            None => Arc::new(self.open(object)?),
        };
        Ok(latest.insert((Instant::now(), opened)).1.clone())
    }
}

impl Sealed for BucketFileReader {}

impl Reader for BucketFileReader {
    fn path(&self) -> &Path {
        &self.path
    }

    /// What a failing store hides is said to be there, so that the caller reads it and learns of the failure.
    fn status(&self, name: &str) -> Option<FileStatus> {
        match self.present() {
            Ok(opened) => opened.files.status(name),
            Err(error) => (error.kind() != io::ErrorKind::NotFound).then_some(FileStatus::UNKNOWN),
        }
    }

    fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        self.present()?.files.read(name)
    }

    fn may_serve(&self, name: &str) -> bool {
        self.status(name).is_some()
    }

    fn list(&self, folder: &str, visit: &mut dyn FnMut(&str)) -> io::Result<()> {
        self.present()?.files.list(folder, visit)
    }

    fn each_indexed_range(&self, window: &Window, visit: &mut dyn FnMut(u8, TileRange)) -> Option<io::Result<()>> {
        self.present().map_or_else(|error| Some(Err(error)), |opened| opened.files.each_indexed_range(window, visit))
    }
}
