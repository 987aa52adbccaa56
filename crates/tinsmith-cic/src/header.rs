//! The start of a `.cic` file: the root cube, and where each depth lies.

use std::ops::{Range, RangeInclusive};

use glam::DVec3;

use crate::error::Damage;
use crate::root::Root;
use crate::{DecodeError, MAX_DEPTH};

/// As in PNG, it has a high bit and both kinds of line end, so that a transfer in text mode changes it.
const SIGNATURE: &[u8; 8] = b"\x89CIC\r\n\x1a\n";
const VERSION: u16 = 1;
const ROOT_AT: usize = 12;
const SECTIONS_AT: usize = 44;
const SECTION_BYTES: usize = 20;

/// Whether the bytes start as a `.cic` file does. Eight are enough to tell.
pub fn is_cic(bytes: &[u8]) -> bool {
    bytes.starts_with(SIGNATURE)
}

/// One depth's part of the file: a directory, then the cubes.
#[derive(Clone, Copy)]
pub(crate) struct Section {
    pub directory_bytes: u64,
    pub cube_bytes: u64,
    pub directory_checksum: u32,
}

/// Where one depth lies in the file.
pub(crate) struct DepthLayout {
    pub depth: u8,
    pub section: Section,
    /// Its directory and its cubes.
    pub bytes: Range<u64>,
}

pub(crate) struct Header {
    pub root: Root,
    pub first_depth: u8,
    pub sections: Vec<Section>,
}

impl Header {
    pub const fn length(depths: usize) -> usize {
        SECTIONS_AT + SECTION_BYTES * depths + 4
    }

    pub fn depths(&self) -> RangeInclusive<u8> {
        self.first_depth..=self.first_depth + self.sections.len() as u8 - 1
    }

    /// Each depth, from coarse to fine.
    pub fn layout(&self) -> impl Iterator<Item = DepthLayout> {
        let mut end = Self::length(self.sections.len()) as u64;
        self.depths().zip(&self.sections).map(move |(depth, &section)| {
            let start = end;
            end = start.saturating_add(section.directory_bytes).saturating_add(section.cube_bytes);
            DepthLayout { depth, section, bytes: start..end }
        })
    }

    pub fn write(&self) -> Vec<u8> {
        let mut bytes = SIGNATURE.to_vec();
        bytes.extend(VERSION.to_le_bytes());
        bytes.extend([self.first_depth, *self.depths().end()]);
        bytes.extend(self.root.origin.extend(self.root.range).to_array().map(f64::to_le_bytes).as_flattened());
        for section in &self.sections {
            bytes.extend(section.directory_bytes.to_le_bytes());
            bytes.extend(section.cube_bytes.to_le_bytes());
            bytes.extend(section.directory_checksum.to_le_bytes());
        }
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// Reads the header from the start of a file: all of the file, or as much as the longest header.
    pub fn read(bytes: &[u8]) -> Result<Self, DecodeError> {
        if bytes.is_empty() || !SIGNATURE.starts_with(&bytes[..bytes.len().min(SIGNATURE.len())]) {
            return Err(DecodeError::NotCic);
        }
        let first_bytes = |needed: usize| {
            let length = bytes.len() as u64;
            bytes.get(..needed).ok_or(DecodeError::Truncated { length, needed: needed as u64, deepest_whole: None })
        };
        let version = u16::from_le_bytes(field(first_bytes(ROOT_AT)?, 8));
        if version != VERSION {
            return Err(DecodeError::Version(version));
        }
        let damaged = |damage: Damage| damage.within("the header");
        let [first_depth, last_depth] = field(bytes, 10);
        if first_depth == 0 || first_depth > last_depth || last_depth > MAX_DEPTH {
            return Err(damaged(Damage("its depths are impossible")));
        }
        let length = Self::length(usize::from(last_depth - first_depth) + 1);
        let (bytes, checksum) = first_bytes(length)?.split_at(length - 4);
        Damage::verify_checksum(bytes, u32::from_le_bytes(field(checksum, 0))).map_err(damaged)?;

        let [x, y, z, range] = [0, 8, 16, 24].map(|at| f64::from_le_bytes(field(bytes, ROOT_AT + at)));
        let root =
            Root::new(DVec3::new(x, y, z), range).ok_or_else(|| damaged(Damage("its root cube is impossible")))?;
        let sections = bytes[SECTIONS_AT..].chunks(SECTION_BYTES).map(|entry| Section {
            directory_bytes: u64::from_le_bytes(field(entry, 0)),
            cube_bytes: u64::from_le_bytes(field(entry, 8)),
            directory_checksum: u32::from_le_bytes(field(entry, 16)),
        });
        Ok(Self { root, first_depth, sections: sections.collect() })
    }
}

fn field<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    std::array::from_fn(|index| bytes[at + index])
}
