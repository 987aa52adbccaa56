//! Writing a new PMTiles file in one pass: room for the header and the root, the metadata, the tiles, then the leaves.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;

use libdeflater::{CompressionLvl, Compressor};
use tinsmith_geo::TileKey;

use super::directory::{self, Entry};
use super::header::{FIRST_FETCH, GZIP, HEADER_BYTES, Header, PLAIN, Section, TILE_TYPES};
use super::tile_id::id_of;
use crate::container::one_file::archive::NewArchive;
use crate::container::one_file::metadata::Description;

/// A client fetches a whole leaf for one tile, and one of this many entries is about 10 kB.
const USUAL_LEAF_ENTRIES: usize = 4096;
/// A leaf takes at most 16 bytes of the root, so this many always fit in the first fetch.
const MOST_LEAVES: usize = 1000;
/// Enough to make the calls to the system a small part of the copying.
const BUFFER_BYTES: usize = 1 << 20;

struct NewPmtiles {
    file: BufWriter<File>,
    header: Header,
    leaf_entries: usize,
    /// Those that are in no leaf yet.
    entries: Vec<Entry>,
    /// The finished leaves, compressed, and their entries in the root.
    leaves: Vec<u8>,
    root: Vec<Entry>,
}

/// By libdeflate, whose bytes are the same on every processor.
fn gzip(plain: &[u8]) -> io::Result<Vec<u8>> {
    let mut compressor = Compressor::new(CompressionLvl::default());
    let mut bytes = vec![0; compressor.gzip_compress_bound(plain.len())];
    let length = compressor.gzip_compress(plain, &mut bytes).map_err(io::Error::other)?;
    bytes.truncate(length);
    Ok(bytes)
}

/// `path` is an empty file, which will have `tile_count` tiles.
pub(in crate::container::one_file) fn create(
    path: &Path,
    description: Description,
    tile_count: usize,
) -> io::Result<Box<dyn NewArchive>> {
    let Description { ending, levels, bounds, centre, metadata, .. } = description;
    let metadata = gzip(&serde_json::to_vec(&metadata.0)?)?;
    let mut file = BufWriter::with_capacity(BUFFER_BYTES, File::options().read(true).write(true).open(path)?);
    file.write_all(&[0; FIRST_FETCH])?;
    file.write_all(&metadata)?;
    let metadata = Section { offset: FIRST_FETCH as u64, length: metadata.len() as u64 };
    let header = Header {
        metadata,
        data: Section { offset: metadata.end(), length: 0 },
        is_clustered: true,
        internal_compression: GZIP,
        tile_compression: PLAIN,
        tile_type: TILE_TYPES.iter().find(|(_, own)| *own == ending).map_or(0, |&(number, _)| number),
        levels,
        bounds,
        centre,
        ..Header::default()
    };
    let leaf_entries = tile_count.div_ceil(MOST_LEAVES).max(USUAL_LEAF_ENTRIES);
    Ok(Box::new(NewPmtiles { file, header, leaf_entries, entries: Vec::new(), leaves: Vec::new(), root: Vec::new() }))
}

impl NewPmtiles {
    fn end_leaf(&mut self) -> io::Result<()> {
        let leaf = gzip(&directory::encode(&self.entries))?;
        let (offset, length) = (self.leaves.len() as u64, leaf.len() as u32);
        self.root.extend(self.entries.first().map(|first| Entry { id: first.id, offset, length, run: 0 }));
        self.leaves.extend(leaf);
        self.entries.clear();
        Ok(())
    }
}

impl NewArchive for NewPmtiles {
    fn store(&mut self, bytes: &[u8]) -> io::Result<u64> {
        let place = self.header.data.length;
        self.file.write_all(bytes)?;
        self.header.data.length += bytes.len() as u64;
        self.header.contents += 1;
        Ok(place)
    }

    fn holds(&mut self, place: u64, bytes: &[u8]) -> io::Result<bool> {
        if place + bytes.len() as u64 > self.header.data.length {
            return Ok(false);
        }
        let mut stored = vec![0; bytes.len()];
        self.file.flush()?;
        self.file.get_ref().read_exact_at(&mut stored, self.header.data.offset + place)?;
        Ok(stored == bytes)
    }

    fn add_tile(&mut self, key: TileKey, place: u64, bytes: &[u8]) -> io::Result<()> {
        let length = bytes.len() as u32;
        let id = id_of(key).ok_or_else(|| io::Error::other(format!("PMTiles has no tile {key}")))?;
        self.header.tiles += 1;
        if let Some(last) = self.entries.last_mut()
            && (last.end_id(), last.offset, last.length) == (id, place, length)
            && last.run < u32::MAX
        {
            last.run += 1;
            return Ok(());
        }
        if self.entries.len() == self.leaf_entries {
            self.end_leaf()?;
        }
        self.entries.push(Entry { id, offset: place, length, run: 1 });
        self.header.entries += 1;
        Ok(())
    }

    fn close(mut self: Box<Self>) -> io::Result<()> {
        let mut root = gzip(&directory::encode(&self.entries))?;
        if !self.root.is_empty() || HEADER_BYTES + root.len() > FIRST_FETCH {
            self.end_leaf()?;
            root = gzip(&directory::encode(&self.root))?;
        }
        self.header.root = Section { offset: HEADER_BYTES as u64, length: root.len() as u64 };
        self.header.leaves = Section { offset: self.header.data.end(), length: self.leaves.len() as u64 };
        self.file.write_all(&self.leaves)?;
        self.file.flush()?;
        self.file.get_ref().write_all_at(&[self.header.encode(), root].concat(), 0)
    }
}
