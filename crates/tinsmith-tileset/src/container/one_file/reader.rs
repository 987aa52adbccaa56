//! The tiles and metadata of one file, as the files of a folder.

use std::io;
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::TileRange;

use super::archive::{Archive, no_such_file};
use super::kind::{Kind, Opened};
use super::listing::Listing;
use super::names::{Branch, parse_tile};
use super::pmtiles::{self, ReadRange};
use super::version::Version;
use crate::interface::{FileStatus, Reader, Sealed};
use crate::window::Window;

pub(in crate::container) struct FileReader {
    path: PathBuf,
    /// A panic leaves at most a cache half filled.
    source: AssertUnwindSafe<Source>,
}

enum Source {
    /// It is opened again whenever it has changed.
    File {
        kind: Kind,
        latest: Mutex<Option<(Version, Arc<Snapshot>)>>,
    },
    Ranges(Arc<Snapshot>),
}

struct Snapshot {
    archive: Box<dyn Archive>,
    /// Every file in it has the times of the whole.
    status: FileStatus,
    listing: OnceLock<Listing>,
}

impl Snapshot {
    fn new(archive: Box<dyn Archive>, status: FileStatus) -> Arc<Self> {
        Arc::new(Self { archive, status, listing: OnceLock::new() })
    }

    fn length(&self, name: &str) -> io::Result<Option<u64>> {
        let contents = self.archive.contents();
        if name == contents.manifest.name {
            return Ok(Some(contents.manifest.bytes.len() as u64));
        }
        contents.naming.key_of(name).map_or(Ok(None), |key| self.archive.length(key))
    }

    fn listing(&self) -> io::Result<&Listing> {
        match self.listing.get() {
            Some(listing) => Ok(listing),
            None => self.archive.listing().map(|listing| self.listing.get_or_init(|| listing)),
        }
    }
}

impl FileReader {
    pub fn new(path: &Path, kind: Kind) -> Self {
        Self { path: path.to_owned(), source: AssertUnwindSafe(Source::File { kind, latest: Mutex::default() }) }
    }

    pub fn over_ranges(name: &Path, read_range: ReadRange) -> io::Result<Self> {
        let snapshot = Snapshot::new(pmtiles::open(read_range, None)?, FileStatus::UNKNOWN);
        Ok(Self { path: name.to_owned(), source: AssertUnwindSafe(Source::Ranges(snapshot)) })
    }

    fn snapshot(&self) -> io::Result<Arc<Snapshot>> {
        let (kind, latest) = match &*self.source {
            Source::File { kind, latest } => (kind, latest),
            Source::Ranges(snapshot) => return Ok(snapshot.clone()),
        };
        let present = Version::of(&self.path)?;
        let mut latest = latest.lock().unwrap_or_else(PoisonError::into_inner);
        latest.take_if(|(version, _)| *version != present);
        if let Some((_, snapshot)) = &*latest {
            return Ok(snapshot.clone());
        }
        let Opened { version, archive } = kind.open(&self.path)?;
        Ok(latest.insert((version, Snapshot::new(archive?, version.status))).1.clone())
    }
}

impl Sealed for FileReader {}

impl Reader for FileReader {
    fn path(&self) -> &Path {
        &self.path
    }

    /// What damage hides is said to be there, so that the caller reads it and learns of the damage.
    fn status(&self, name: &str) -> Option<FileStatus> {
        match self.snapshot() {
            Ok(snapshot) => Some(FileStatus { length: snapshot.length(name).unwrap_or(Some(0))?, ..snapshot.status }),
            Err(_) => {
                let Source::File { kind, .. } = &*self.source else { return None };
                let may_be_there = kind.manifests().contains(&name) || parse_tile(name).is_some();
                (may_be_there && self.path.exists()).then_some(FileStatus::UNKNOWN)
            }
        }
    }

    fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        let archive = &self.snapshot()?.archive;
        let contents = archive.contents();
        if name == contents.manifest.name {
            return Ok(contents.manifest.bytes.clone());
        }
        contents.naming.key_of(name).map_or(Ok(None), |key| archive.read(key))?.ok_or_else(no_such_file)
    }

    fn may_serve(&self, name: &str) -> bool {
        self.status(name).is_some()
    }

    fn list(&self, folder: &str, visit: &mut dyn FnMut(&str)) -> io::Result<()> {
        let snapshot = self.snapshot()?;
        let (contents, listing) = (snapshot.archive.contents(), snapshot.listing()?);
        let mut is_there = false;
        let found = |name: String| {
            is_there = true;
            visit(&name);
        };
        match Branch::parse(folder).ok_or_else(no_such_file)? {
            Branch::Top => {
                listing.levels().map(|z| z.to_string()).chain([contents.manifest.name.into()]).for_each(found)
            }
            Branch::Level(z) => listing.columns(z).map(|x| x.to_string()).for_each(found),
            Branch::Column(z, x) => {
                let rows = listing.rows(z, x).map(|y| contents.naming.convert(TileKey::new(z, x, y)).y);
                rows.map(|y| format!("{y}.{}", contents.naming.ending)).for_each(found);
            }
        }
        if is_there { Ok(()) } else { Err(no_such_file()) }
    }

    fn each_indexed_range(&self, window: &Window, visit: &mut dyn FnMut(u8, TileRange)) -> Option<io::Result<()>> {
        Some(self.snapshot().and_then(|snapshot| snapshot.archive.each_range(window, visit)))
    }
}
