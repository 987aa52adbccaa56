//! A directory: runs of tiles and leaf directories in order of id, stored field by field as numbers of varying length.

use std::io;

use crate::container::one_file::archive::damaged;

/// Each of an entry's four numbers takes at least a byte.
const LEAST_ENTRY_BYTES: usize = 4;
/// A number is stored seven bits to a byte. The eighth says that more follow.
const MORE: u8 = 0x80;

#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    pub id: u64,
    /// Within the tile data, or for a leaf within the leaves.
    pub offset: u64,
    pub length: u32,
    /// How many ids in a row have these bytes. 0 marks a leaf.
    pub run: u32,
}

impl Entry {
    pub fn is_leaf(&self) -> bool {
        self.run == 0
    }

    /// The first id after its run.
    pub fn end_id(&self) -> u64 {
        self.id.saturating_add(self.run.into())
    }

    fn end_offset(&self) -> u64 {
        self.offset.saturating_add(self.length.into())
    }
}

pub(super) fn encode(entries: &[Entry]) -> Vec<u8> {
    let with_previous = || entries.iter().zip([None].into_iter().chain(entries.iter().map(Some)));
    let ids = with_previous().map(|(entry, previous)| entry.id - previous.map_or(0, |previous| previous.id));
    let offsets = with_previous().map(|(entry, previous)| {
        if previous.is_some_and(|previous| previous.end_offset() == entry.offset) { 0 } else { entry.offset + 1 }
    });
    let runs_and_lengths = entries.iter().map(|entry| entry.run).chain(entries.iter().map(|entry| entry.length));
    let mut bytes = Vec::new();
    for mut number in
        [entries.len() as u64].into_iter().chain(ids).chain(runs_and_lengths.map(u64::from)).chain(offsets)
    {
        while number >= MORE.into() {
            bytes.push(number as u8 | MORE);
            number >>= 7;
        }
        bytes.push(number as u8);
    }
    bytes
}

pub(super) fn decode(bytes: &[u8]) -> io::Result<Vec<Entry>> {
    let is_in_order = |entries: &Vec<Entry>| entries.is_sorted_by(|a, b| a.id < b.id && a.end_id() <= b.id);
    parse(bytes).filter(is_in_order).ok_or_else(|| damaged("a directory is cut short or out of order"))
}

fn parse(bytes: &[u8]) -> Option<Vec<Entry>> {
    let mut rest = bytes.iter();
    let mut next = || {
        let mut number = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = rest.next()?;
            number |= u64::from(byte & !MORE) << shift;
            if byte & MORE == 0 {
                return Some(number);
            }
        }
        None
    };
    let count = usize::try_from(next()?).ok().filter(|&count| count <= bytes.len() / LEAST_ENTRY_BYTES)?;
    let (mut entries, mut id, mut following) = (vec![Entry::default(); count], 0u64, None);
    for entry in &mut entries {
        id = id.checked_add(next()?)?;
        entry.id = id;
    }
    for entry in &mut entries {
        entry.run = next()?.try_into().ok()?;
    }
    for entry in &mut entries {
        entry.length = next()?.try_into().ok()?;
    }
    for entry in &mut entries {
        entry.offset = next()?.checked_sub(1).or(following)?;
        following = Some(entry.end_offset());
    }
    Some(entries)
}
