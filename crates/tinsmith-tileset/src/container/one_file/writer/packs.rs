//! The tiles that are written but not yet published. Each run appends to a pack of its own.
//!
//! A pack is named `NUMBER-WRITER`, and a higher number is laid over a lower. Each tile in it follows a label:
//!
//! | Bytes | Holds |
//! |--:|---|
//! | 4 | The tile's length |
//! | 8 | XXH3 of the tile |
//! | 36 | Its name, padded with zeros |
//! | 8 | XXH3 of the label so far |
//!
//! A pack ends at the first label that is not whole, and a tile that fails its checksum reads as damaged.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};

use twox_hash::XxHash3_64;

use crate::container::folder::sync_folder;
use crate::container::one_file::archive::{Stored, damaged};

const CHECKSUM_AT: usize = 4;
const NAME_AT: usize = 12;
/// It leaves room for the longest name: two numbers of ten digits, at level 30, ending in `.terrain`.
const LABEL_CHECKSUM_AT: usize = 48;
const LABEL_BYTES: usize = 56;

/// A tile's place counts through all the packs, as if they were one.
pub(super) struct Packs {
    folder: PathBuf,
    /// Those of earlier runs and of other shards, each with its first place. They are too many to keep open.
    earlier: Vec<(u64, PathBuf)>,
    own_path: PathBuf,
    own_start: u64,
    own: OnceLock<File>,
    own_length: Mutex<u64>,
}

fn checksum(bytes: &[u8]) -> [u8; 8] {
    XxHash3_64::oneshot(bytes).to_le_bytes()
}

/// The packs in a folder with their numbers, lowest first.
pub(in crate::container) fn packs_in(folder: &Path) -> Vec<(u64, PathBuf)> {
    let numbered =
        |entry: fs::DirEntry| Some((entry.file_name().to_str()?.split_once('-')?.0.parse().ok()?, entry.path()));
    let mut packs: Vec<_> = fs::read_dir(folder).into_iter().flatten().flatten().filter_map(numbered).collect();
    packs.sort();
    packs
}

/// Visits the tiles of a pack, and returns where the last whole one ends. What cannot be read is made again.
fn scan(path: &Path, mut visit: impl FnMut(&str, Stored)) -> u64 {
    let Ok((size, file)) = File::open(path).and_then(|file| Ok((file.metadata()?.len(), file))) else { return 0 };
    let (mut label, mut place) = ([0; LABEL_BYTES], 0);
    while file.read_exact_at(&mut label, place).is_ok()
        && checksum(&label[..LABEL_CHECKSUM_AT]) == label[LABEL_CHECKSUM_AT..]
    {
        let length = u32::from_le_bytes(std::array::from_fn(|index| label[index]));
        let end = place + LABEL_BYTES as u64 + u64::from(length);
        if end > size {
            break;
        }
        visit(
            String::from_utf8_lossy(&label[NAME_AT..LABEL_CHECKSUM_AT]).trim_end_matches('\0'),
            Stored { place, length },
        );
        place = end;
    }
    place
}

impl Packs {
    /// Visits the tiles there are, oldest first. It writes nothing.
    pub fn open(folder: &Path, writer_name: &str, mut visit: impl FnMut(&str, Stored)) -> Self {
        let (mut earlier, mut start, mut own_number) = (Vec::new(), 0, 0);
        for (number, path) in packs_in(folder) {
            let length = scan(&path, |name, stored| visit(name, Stored { place: start + stored.place, ..stored }));
            earlier.push((start, path));
            (start, own_number) = (start + length, number.saturating_add(1));
        }
        let own_path = folder.join(format!("{own_number}-{writer_name}"));
        let (own, own_length) = Default::default();
        Self { folder: folder.to_owned(), earlier, own_path, own_start: start, own, own_length }
    }

    pub fn append(&self, name: &str, bytes: &[u8]) -> io::Result<Stored> {
        let length = u32::try_from(bytes.len()).map_err(|_| io::Error::other("a tile must be smaller than 4 GiB"))?;
        let mut record = Vec::with_capacity(LABEL_BYTES + bytes.len());
        record.extend(length.to_le_bytes().into_iter().chain(checksum(bytes)).chain(name.bytes()));
        record.resize(LABEL_CHECKSUM_AT, 0);
        record.extend(checksum(&record));
        record.extend_from_slice(bytes);

        // One at a time, so that a kill leaves no gap. After a failure, the next tile takes the same place.
        let mut end = self.own_length.lock().unwrap_or_else(PoisonError::into_inner);
        let file = match self.own.get() {
            Some(file) => file,
            None => {
                fs::create_dir_all(&self.folder)?;
                let file = File::create_new(&self.own_path)?;
                self.own.get_or_init(|| file)
            }
        };
        file.write_all_at(&record, *end)?;
        let place = self.own_start + *end;
        *end += record.len() as u64;
        Ok(Stored { place, length })
    }

    pub fn read(&self, Stored { place, length }: Stored) -> io::Result<Vec<u8>> {
        let mut record = vec![0; LABEL_BYTES + length as usize];
        let outcome = match self.own.get().filter(|_| place >= self.own_start) {
            Some(own) => own.read_exact_at(&mut record, place - self.own_start),
            None => {
                let (start, path) = &self.earlier[self.earlier.partition_point(|&(start, _)| start <= place) - 1];
                File::open(path).and_then(|file| file.read_exact_at(&mut record, place - start))
            }
        };
        match outcome {
            Ok(()) if checksum(&record[LABEL_BYTES..]) == record[CHECKSUM_AT..NAME_AT] => {
                record.drain(..LABEL_BYTES);
                Ok(record)
            }
            Err(error) if !matches!(error.kind(), ErrorKind::NotFound | ErrorKind::UnexpectedEof) => Err(error),
            _ => Err(damaged("an unpublished tile is not as it was written")),
        }
    }

    /// Waits until this run's tiles are on the disk.
    pub fn sync(&self) -> io::Result<()> {
        self.own.get().map_or(Ok(()), |own| own.sync_data().and_then(|()| sync_folder(&self.folder)))
    }

    /// Oldest first, so that a kill uncovers no outdated tile.
    pub fn remove(self) -> io::Result<()> {
        // Network file systems keep a file that is open under another name.
        drop(self.own);
        packs_in(&self.folder).into_iter().try_for_each(|(_, path)| fs::remove_file(path))
    }
}
