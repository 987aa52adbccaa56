//! What opens each depth: its Huffman codes and its index by cube.

use std::ops::Range;

use crate::CubeCode;
use crate::bits::{BitReader, BitWriter};
use crate::error::Damage;
use crate::patch::Codes;

pub(crate) struct Entry {
    pub code: CubeCode,
    /// The cube's bytes, counted from the end of the directory.
    pub bytes: Range<u64>,
    pub checksum: u32,
}

pub(crate) struct Directory {
    pub codes: Codes,
    /// In the order of their paths.
    pub entries: Vec<Entry>,
}

impl Directory {
    pub fn write(&self) -> Vec<u8> {
        let mut bits = BitWriter::default();
        self.codes.write_lengths(&mut bits);
        bits.put_golomb(self.entries.len() as u64);
        let mut next_path = 0;
        for entry in &self.entries {
            let path = entry.code.path();
            bits.put_golomb(path - next_path);
            bits.put_golomb(entry.bytes.end - entry.bytes.start);
            bits.put(entry.checksum, 32);
            next_path = path + 1;
        }
        bits.finish()
    }

    /// Reads the directory of a depth whose cubes take `cube_bytes` in all.
    pub fn read(bytes: &[u8], depth: u8, cube_bytes: u64) -> Result<Self, Damage> {
        let mut bits = BitReader::new(bytes);
        let codes = Codes::read_lengths(&mut bits)?;
        let (mut entries, mut next_path, mut start) = (Vec::new(), 0, 0u64);
        for _ in 0..bits.take_golomb()? {
            let path = next_path + bits.take_golomb()?;
            let code = CubeCode::from_path(depth, path).ok_or(Damage("a cube lies outside the root"))?;
            let end = start.saturating_add(bits.take_golomb()?);
            entries.push(Entry { code, bytes: start..end, checksum: bits.take(32)? });
            (next_path, start) = (path + 1, end);
        }
        bits.finish()?;
        if start == cube_bytes { Ok(Self { codes, entries }) } else { Err(Damage("its cubes' lengths do not add up")) }
    }
}
