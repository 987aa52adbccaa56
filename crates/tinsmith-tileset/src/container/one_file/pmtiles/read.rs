//! Reading PMTiles from any tiler, through a function that reads ranges of bytes.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::{MAX_TILE_BYTES, TileRange, inflate};

use super::directory::{self, Entry};
use super::header::{FIRST_FETCH, GZIP, Header, PLAIN, Section, TILE_TYPES};
use super::tile_id::{self, each_square, id_of, key_of};
use crate::container::one_file::archive::{Archive, Contents, Stored, damaged, invalid};
use crate::container::one_file::listing::Listing;
use crate::container::one_file::metadata::{Metadata, counts_image_rows_from_north, image_ending};
use crate::container::one_file::names::Naming;
use crate::window::Window;

/// Writers use one level of leaves, and the reference readers follow three. More may be a circle.
const MOST_LEAF_LEVELS: usize = 3;
/// Leaves are kept up to this many entries, which take 24 MB, and this many leaves, which are searched in turn.
const MOST_CACHED_ENTRIES: usize = 1 << 20;
const MOST_CACHED_LEAVES: usize = 256;

/// Reads so many bytes at an offset, or fewer where the file ends.
pub(in crate::container) type ReadRange = Box<dyn Fn(u64, usize) -> io::Result<Vec<u8>> + Send + Sync>;

/// The file's bytes, and where its parts are.
struct Parts {
    read_range: ReadRange,
    header: Header,
    /// What was fetched with the header.
    start: Vec<u8>,
}

struct Directories {
    root: Arc<[Entry]>,
    /// By offset, with the latest used last.
    leaves: Mutex<VecDeque<(u64, Arc<[Entry]>)>>,
}

struct Pmtiles {
    parts: Parts,
    directories: Directories,
    contents: Contents,
}

pub(in crate::container::one_file) fn open_file(path: &Path, file_length: u64) -> io::Result<Box<dyn Archive>> {
    let file = File::open(path)?;
    let read_range = move |offset: u64, length: usize| {
        let mut bytes = vec![0; file_length.saturating_sub(offset).min(length as u64) as usize];
        file.read_exact_at(&mut bytes, offset).map(|()| bytes)
    };
    open(Box::new(read_range), Some(file_length))
}

pub(in crate::container::one_file) fn open(read_range: ReadRange, length: Option<u64>) -> io::Result<Box<dyn Archive>> {
    let start = read_range(0, FIRST_FETCH)?;
    let header = Header::decode(&start)?;
    let end = header.sections().into_iter().filter(|part| part.length > 0).map(Section::end).max().unwrap_or(0);
    if let Some(length) = length.filter(|&length| length < end) {
        return Err(damaged(format_args!("it is cut short, at {length} of {end} bytes")));
    }
    check_compression("directories", header.internal_compression)?;
    check_compression("tiles", header.tile_compression)?;
    let parts = Parts { read_range, header, start };
    let root = directory::decode(&parts.read_whole(parts.header.root)?)?.into();
    let directories = Directories { root, leaves: Mutex::default() };
    Ok(Box::new(Pmtiles { contents: contents(&parts, &directories)?, parts, directories }))
}

fn check_compression(what: &str, compression: u8) -> io::Result<()> {
    let name = match compression {
        0 | PLAIN | GZIP => return Ok(()),
        3 => "Brotli".to_owned(),
        4 => "Zstandard".to_owned(),
        other => format!("method {other}"),
    };
    Err(invalid(format_args!("the file's {what} are compressed with {name}; write it with gzip or no compression")))
}

fn contents(parts: &Parts, directories: &Directories) -> io::Result<Contents> {
    let header = &parts.header;
    let mut metadata = Metadata::default();
    if header.metadata.length > 0 {
        let keys = serde_json::from_slice(&parts.read_whole(header.metadata)?);
        metadata.0 = keys.map_err(|error| damaged(format_args!("its metadata is not a JSON object: {error}")))?;
    }
    metadata.set("minzoom", header.levels[0]);
    metadata.set("maxzoom", header.levels[1]);
    // Some writers leave these at zero.
    if header.bounds != [0.0; 4] {
        metadata.set("bounds", header.bounds.as_slice());
        metadata.set("center", header.centre.as_slice());
    }
    let ending = match TILE_TYPES.iter().find(|(number, _)| *number == header.tile_type) {
        Some(&(_, ending)) => ending,
        None => {
            let first = directories.root.first().map_or(Ok(None), |first| directories.find(parts, first.id))?;
            let sample = first.map(|stored| parts.read_tile(stored)).transpose()?.unwrap_or_default();
            image_ending(&sample).ok_or_else(|| invalid("the file has no tiles that are images; name one that has"))?
        }
    };
    let manifest = metadata.tile_json(ending);
    let naming = Naming { ending, flips_rows: !counts_image_rows_from_north(&manifest.bytes) };
    Ok(Contents { manifest, naming, layout: metadata.layout() })
}

impl Parts {
    /// `length` bytes at `offset` within a section, without their compression.
    fn read(&self, section: Section, offset: u64, length: u64, compression: u8) -> io::Result<Vec<u8>> {
        let part = Section { offset: section.offset.saturating_add(offset), length };
        if part.end() > section.end() || part.end() > i64::MAX as u64 || length > MAX_TILE_BYTES as u64 {
            return Err(damaged("a part of it is too long, or lies outside its section"));
        }
        let bytes = if part.end() <= self.start.len() as u64 {
            self.start[part.offset as usize..part.end() as usize].to_vec()
        } else if length == 0 {
            Vec::new()
        } else {
            // The loss of the whole file must not pass for the absence of one tile.
            (self.read_range)(part.offset, length as usize).map_err(|error| match error.kind() {
                ErrorKind::NotFound | ErrorKind::NotADirectory => io::Error::other(error),
                _ => error,
            })?
        };
        if bytes.len() as u64 != length {
            return Err(damaged(format_args!("{} bytes came for the {length} at {}", bytes.len(), part.offset)));
        }
        if compression == PLAIN { Ok(bytes) } else { Ok(inflate(&bytes).map_err(damaged)?.into_owned()) }
    }

    fn read_whole(&self, section: Section) -> io::Result<Vec<u8>> {
        self.read(section, 0, section.length, self.header.internal_compression)
    }

    fn read_tile(&self, stored: Stored) -> io::Result<Vec<u8>> {
        self.read(self.header.data, stored.place, stored.length.into(), self.header.tile_compression)
    }

    /// `depth` is 0 for an entry of the root.
    fn read_leaf(&self, entry: &Entry, depth: usize) -> io::Result<Vec<Entry>> {
        let Header { leaves, internal_compression, .. } = self.header;
        let leaf = directory::decode(&self.read(leaves, entry.offset, entry.length.into(), internal_compression)?)?;
        let is_sound = depth < MOST_LEAF_LEVELS && leaf.first().is_some_and(|first| first.id >= entry.id);
        if is_sound { Ok(leaf) } else { Err(damaged("a leaf directory is out of place")) }
    }

    /// Visits the runs under a directory, whose ids lie in `ids`. Each run moves the start of those past itself, so no
    /// leaf can be gone through twice. A leaf is read only if it `is_wanted`, going by the ids that it may hold.
    fn each_run(
        &self,
        entries: &[Entry],
        depth: usize,
        ids: &mut Range<u64>,
        is_wanted: &dyn Fn(Range<u64>) -> bool,
        visit: &mut dyn FnMut(&Entry),
    ) -> io::Result<()> {
        for (index, entry) in entries.iter().enumerate() {
            if entry.id < ids.start || entry.id == u64::MAX {
                return Err(damaged("its directories overlap"));
            } else if entry.is_leaf() {
                let mut in_leaf = ids.start..entries.get(index + 1).map_or(ids.end, |next| next.id);
                if is_wanted(entry.id..in_leaf.end) {
                    self.each_run(&self.read_leaf(entry, depth)?, depth + 1, &mut in_leaf, is_wanted, visit)?;
                    ids.start = in_leaf.start.max(entry.id + 1);
                }
            } else {
                ids.start = entry.end_id();
                visit(entry);
            }
        }
        Ok(())
    }
}

/// Visits the tiles of a run of ids that are in a window, as ranges whose rows count from the south.
fn each_range_of(ids: Range<u64>, window: &Window, visit: &mut dyn FnMut(u8, TileRange)) {
    each_square(ids, |key, side| {
        let [start_x, start_y] = [key.x, key.flipped().y].map(|at| at / side * side);
        let square = TileRange { start_x, start_y, end_x: start_x + side - 1, end_y: start_y + side - 1 };
        window.clip(key.z, square).for_each(|part| visit(key.z, part));
    });
}

impl Directories {
    fn leaf(&self, parts: &Parts, entry: &Entry, depth: usize) -> io::Result<Arc<[Entry]>> {
        let lock = || self.leaves.lock().unwrap_or_else(PoisonError::into_inner);
        let mut leaves = lock();
        let cached = leaves.iter().rposition(|(offset, _)| *offset == entry.offset);
        if let Some((offset, leaf)) = cached.filter(|_| depth < MOST_LEAF_LEVELS).and_then(|at| leaves.remove(at)) {
            leaves.push_back((offset, leaf.clone()));
            return Ok(leaf);
        }
        // Other threads go on while this one waits for a disk or a server.
        drop(leaves);
        let leaf: Arc<[Entry]> = parts.read_leaf(entry, depth)?.into();
        let mut leaves = lock();
        while leaves.len() >= MOST_CACHED_LEAVES
            || leaves.iter().map(|(_, leaf)| leaf.len()).sum::<usize>() > MOST_CACHED_ENTRIES
        {
            leaves.pop_front();
        }
        leaves.push_back((entry.offset, leaf.clone()));
        Ok(leaf)
    }

    fn find(&self, parts: &Parts, id: u64) -> io::Result<Option<Stored>> {
        let (mut entries, mut depth) = (self.root.clone(), 0);
        while let Some(&entry) = entries[..entries.partition_point(|entry| entry.id <= id)].last() {
            if !entry.is_leaf() {
                return Ok((id < entry.end_id()).then_some(Stored { place: entry.offset, length: entry.length }));
            }
            (entries, depth) = (self.leaf(parts, &entry, depth)?, depth + 1);
        }
        Ok(None)
    }
}

impl Pmtiles {
    fn find(&self, key: TileKey) -> io::Result<Option<Stored>> {
        id_of(key).map_or(Ok(None), |id| self.directories.find(&self.parts, id))
    }

    fn each_run(&self, is_wanted: &dyn Fn(Range<u64>) -> bool, mut visit: impl FnMut(&Entry)) -> io::Result<()> {
        self.parts.each_run(&self.directories.root, 0, &mut (0..tile_id::END), is_wanted, &mut visit)
    }

    /// Visits each stretch of ids that has no gap, whatever the tiles in it hold.
    fn each_stretch(
        &self,
        is_wanted: &dyn Fn(Range<u64>) -> bool,
        mut visit: impl FnMut(Range<u64>),
    ) -> io::Result<()> {
        let mut unbroken = 0..0;
        self.each_run(is_wanted, |entry| {
            if entry.id != unbroken.end {
                visit(std::mem::replace(&mut unbroken, entry.id..entry.id));
            }
            unbroken.end = entry.end_id();
        })?;
        visit(unbroken);
        Ok(())
    }
}

impl Archive for Pmtiles {
    fn contents(&self) -> &Contents {
        &self.contents
    }

    fn length(&self, key: TileKey) -> io::Result<Option<u64>> {
        Ok(match self.parts.header.tile_compression {
            PLAIN => self.find(key)?.map(|stored| stored.length.into()),
            _ => self.read(key)?.map(|bytes| bytes.len() as u64),
        })
    }

    fn read(&self, key: TileKey) -> io::Result<Option<Vec<u8>>> {
        self.find(key)?.map(|stored| self.parts.read_tile(stored)).transpose()
    }

    fn listing(&self) -> io::Result<Listing> {
        let mut listing = Listing::default();
        self.each_stretch(&|_| true, |ids| each_square(ids, |key, side| listing.add(key, side)))?;
        Ok(listing)
    }

    fn each_range(&self, window: &Window, visit: &mut dyn FnMut(u8, TileRange)) -> io::Result<()> {
        let is_wanted = |ids| {
            let mut has_any = false;
            each_range_of(ids, window, &mut |_, _| has_any = true);
            has_any
        };
        self.each_stretch(&is_wanted, |ids| each_range_of(ids, window, visit))
    }

    fn each_stored(&self, visit: &mut dyn FnMut(TileKey, Stored)) -> io::Result<()> {
        self.each_run(&|_| true, |entry| {
            let stored = Stored { place: entry.offset, length: entry.length };
            (entry.id..entry.end_id().min(tile_id::END)).for_each(|id| visit(key_of(id), stored));
        })
    }

    fn read_stored(&self, stored: Stored) -> io::Result<Vec<u8>> {
        self.parts.read_tile(stored)
    }
}
