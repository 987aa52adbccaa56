//! Finding the tiles that a new file already holds, in 10 bytes a tile.
//!
//! It is a table with linear probing. A slot keeps only a part of a tile's hash, so the bytes themselves decide.

use std::io;

use twox_hash::XxHash3_64;

use crate::container::one_file::archive::NewArchive;

/// A slot's low bits are one more than a place, which allows a file of 256 TiB. The rest are from the hash.
const PLACE_MASK: u64 = (1 << 48) - 1;
/// One spare slot for this many tiles keeps searches to a few cache lines.
const TILES_PER_SPARE_SLOT: usize = 4;

pub(super) struct EqualTiles {
    /// 0 is empty.
    slots: Vec<u64>,
}

impl EqualTiles {
    pub fn new(tile_count: usize) -> Self {
        Self { slots: vec![0; tile_count + tile_count / TILES_PER_SPARE_SLOT + 1] }
    }

    /// The place of these bytes in the file, which gets them unless it has them.
    pub fn store_once(&mut self, file: &mut dyn NewArchive, bytes: &[u8]) -> io::Result<u64> {
        let hash = XxHash3_64::oneshot(bytes);
        let (tag, mut at) = (hash & !PLACE_MASK, ((hash & PLACE_MASK) % self.slots.len() as u64) as usize);
        while let slot @ 1.. = self.slots[at] {
            let place = (slot & PLACE_MASK) - 1;
            if slot & !PLACE_MASK == tag && file.holds(place, bytes)? {
                return Ok(place);
            }
            at = (at + 1) % self.slots.len();
        }
        let place = file.store(bytes)?;
        self.slots[at] = tag | (place + 1);
        Ok(place)
    }
}
