//! The local copy of a file in a bucket, and of the packs of tiles that wait there to be merged into it.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use tinsmith_bucket::internal::{Bucket, Headers, Object};

use super::receipt::Receipt;
use crate::container::bucket::BucketPlace;
use crate::container::bucket::headers::headers_for;
use crate::container::folder::SCRATCH;
use crate::container::one_file::{FileWriter, Kind, packs_in};
use crate::interface::{Reader, Writer};

/// Tiles can be written to it at once. All else needs the download, which is put off until then, since a shard or a run
/// with nothing to change can do without.
pub(super) struct LocalCopy {
    place: BucketPlace,
    kind: Kind,
    writer_name: String,
    pub writer: FileWriter,
    pub is_downloaded: bool,
    /// The file in the bucket, and its receipt if that is of this very file.
    pub published: Option<Object>,
    pub receipt: Option<Receipt>,
    /// The packs that were in the bucket at the start, and the names of those that this run has added.
    earlier_packs: Vec<Object>,
    sent_packs: Vec<String>,
    /// How many bytes of each local pack the bucket has.
    sent_bytes: BTreeMap<PathBuf, u64>,
}

/// The number that a pack's name starts with. A pack with a higher one is laid over it.
fn number_of(pack: &str) -> Option<u32> {
    pack.split_once('-').filter(|_| !pack.contains('/'))?.0.parse().ok()
}

impl LocalCopy {
    /// Looks at what the bucket holds. `folder` is an empty one on this machine.
    pub fn new(place: &BucketPlace, kind: Kind, writer_name: &str, folder: &Path) -> io::Result<Self> {
        let published = place.folder.status(place.file_name())?;
        let receipt = published.as_ref().map_or(Ok(None), |file| Receipt::load(&place.work_folder(), file, kind))?;
        let mut earlier_packs = place.work_folder().folder(SCRATCH).objects()?;
        earlier_packs.retain(|pack| number_of(&pack.name).is_some());
        let mut copy = Self {
            place: place.clone(),
            kind,
            writer_name: writer_name.to_owned(),
            writer: FileWriter::new(&folder.join("copy"), kind, writer_name),
            is_downloaded: published.is_none() && earlier_packs.is_empty(),
            published,
            receipt,
            earlier_packs,
            sent_packs: Vec::new(),
            sent_bytes: BTreeMap::new(),
        };
        // Empty files keep the places of the earlier packs, so that this run's own is numbered after them.
        fs::create_dir_all(copy.local_packs())?;
        for pack in &copy.earlier_packs {
            let path = copy.local_packs().join(&pack.name);
            File::create_new(&path)?;
            copy.sent_bytes.insert(path, pack.length);
        }
        Ok(copy)
    }

    fn local_packs(&self) -> PathBuf {
        self.writer.work_folder().join(SCRATCH)
    }

    fn packs_in_bucket(&self) -> Bucket {
        self.place.work_folder().folder(SCRATCH)
    }

    pub fn has_packs(&self) -> bool {
        !packs_in(&self.local_packs()).is_empty()
    }

    pub fn download(&mut self) -> io::Result<()> {
        if self.is_downloaded {
            return Ok(());
        }
        let path = self.writer.path().to_owned();
        if let Some(file) = &self.published {
            self.place.folder.download(file, &File::create(&path)?)?;
        }
        for pack in &self.earlier_packs {
            self.packs_in_bucket().download(pack, &File::create(self.local_packs().join(&pack.name))?)?;
        }
        (self.writer, self.is_downloaded) = (FileWriter::new(&path, self.kind, &self.writer_name), true);
        Ok(())
    }

    /// The ends of the local packs that the bucket lacks, each with the name to upload it under. Each is a whole pack
    /// by itself, since no tile is being written meanwhile. They count as sent from now on.
    pub fn take_unsent(&mut self) -> io::Result<Vec<Unsent>> {
        let mut unsent = Vec::new();
        for (_, path) in packs_in(&self.local_packs()) {
            let file = File::open(&path)?;
            let (length, sent) = (file.metadata()?.len(), self.sent_bytes.entry(path).or_default());
            if length > *sent {
                let names = self.earlier_packs.iter().map(|pack| &pack.name).chain(&self.sent_packs);
                let number = names.filter_map(|name| number_of(name)).max().map_or(0, |last| u64::from(last) + 1);
                let name = format!("{number}-{}-{:08x}", self.writer_name, fastrand::u32(..));
                self.sent_packs.push(name.clone());
                let bytes = std::mem::replace(sent, length)..length;
                unsent.push(Unsent { packs: self.packs_in_bucket(), name, file, bytes });
            }
        }
        Ok(unsent)
    }

    /// Merges the packs into the file, and uploads that if it has changed. Only then are the packs removed.
    pub fn publish(&mut self, before_changes: &dyn Fn() -> io::Result<()>) -> io::Result<()> {
        self.download()?;
        let (folder, name, path) = (&self.place.folder, self.place.file_name(), self.writer.path());
        // The writer renames a new file into place, unless that would have the same bytes.
        let inode = || path.metadata().ok().map(|status| status.ino());
        let inode_before = inode();
        self.writer.finish(true).map_err(|error| io::Error::other(error.cause().to_string()))?;
        self.sent_bytes.clear();
        if inode() != inode_before {
            before_changes()?;
            let etag = |object: &Option<Object>| object.as_ref().map(|object| object.version.etag.clone());
            if etag(&folder.status(name)?) != etag(&self.published) {
                return Err(folder.fail("something else changed it during the build", "Run the build again."));
            }
            let file = File::open(path)?;
            folder.upload(name, &file, 0..file.metadata()?.len(), headers_for(name, &[]))?;
            self.published = folder.status(name)?;
        }

        let mut manifests = self.kind.manifests().iter();
        let manifest = manifests.find_map(|&name| Some((name, String::from_utf8(self.writer.read(name).ok()?).ok()?)));
        let receipt =
            self.published.as_ref().zip(manifest).map(|(file, (name, text))| Receipt::new(file, self.kind, name, text));
        if let Some(receipt) = receipt.filter(|receipt| self.receipt.as_ref() != Some(receipt)) {
            receipt.save(&self.place.work_folder())?;
            self.receipt = Some(receipt);
        }
        let packs: Vec<_> =
            self.earlier_packs.drain(..).map(|pack| pack.name).chain(self.sent_packs.drain(..)).collect();
        self.packs_in_bucket().remove(&packs)
    }
}

/// Some tiles of a local pack, on their way to the bucket.
pub(super) struct Unsent {
    packs: Bucket,
    name: String,
    file: File,
    bytes: std::ops::Range<u64>,
}

impl Unsent {
    pub fn send(self) -> io::Result<()> {
        self.packs.upload(&self.name, &self.file, self.bytes, Headers::PRIVATE)
    }
}
