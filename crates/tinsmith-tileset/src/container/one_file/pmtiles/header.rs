//! The 127 bytes that a file starts with.

use std::io;

use crate::container::one_file::archive::{damaged, invalid};

const MAGIC: &[u8] = b"PMTiles";
const VERSION: u8 = 3;
pub(super) const HEADER_BYTES: usize = 127;
/// The header and the root directory must lie within this many bytes, which clients fetch first.
pub(super) const FIRST_FETCH: usize = 16_384;
/// Positions are whole numbers of this many to a degree.
const UNITS_PER_DEGREE: f64 = 1e7;

/// Kinds of compression. 0 is "unknown".
pub(super) const PLAIN: u8 = 1;
pub(super) const GZIP: u8 = 2;
/// The number of each kind of tile, and its ending.
pub(super) const TILE_TYPES: [(u8, &str); 5] = [(1, "pbf"), (2, "png"), (3, "jpg"), (4, "webp"), (5, "avif")];

#[derive(Clone, Copy, Default)]
pub(super) struct Section {
    pub offset: u64,
    pub length: u64,
}

impl Section {
    pub fn end(self) -> u64 {
        self.offset.saturating_add(self.length)
    }
}

#[derive(Default)]
pub(super) struct Header {
    pub root: Section,
    pub metadata: Section,
    pub leaves: Section,
    pub data: Section,
    /// How many tiles there are, how many runs they make, and how many differ. 0 is "unknown".
    pub tiles: u64,
    pub entries: u64,
    pub contents: u64,
    pub is_clustered: bool,
    pub internal_compression: u8,
    pub tile_compression: u8,
    pub tile_type: u8,
    pub levels: [u8; 2],
    pub bounds: [f64; 4],
    /// Longitude, latitude and level.
    pub centre: [f64; 3],
}

impl Header {
    pub fn sections(&self) -> [Section; 4] {
        [self.root, self.metadata, self.leaves, self.data]
    }

    pub fn decode(bytes: &[u8]) -> io::Result<Self> {
        let version = match (bytes.strip_prefix(MAGIC), bytes) {
            (Some(rest), _) => rest.first().copied().unwrap_or(VERSION),
            (None, &[b'P', b'M', old @ (1 | 2), 0, ..]) => old,
            _ => return Err(invalid("the file does not start as PMTiles does; check its name, or copy it again")),
        };
        if version != VERSION {
            return Err(invalid(format_args!(
                "the file is PMTiles version {version}, and only version {VERSION} can be read; convert it to that"
            )));
        }
        let bytes: &[u8; HEADER_BYTES] = bytes.first_chunk().ok_or_else(|| damaged("it ends within its header"))?;
        let number = |at: usize| u64::from_le_bytes(std::array::from_fn(|index| bytes[at + index]));
        let section = |at: usize| Section { offset: number(at), length: number(at + 8) };
        let degrees = |at: usize| {
            f64::from(i32::from_le_bytes(std::array::from_fn(|index| bytes[at + index]))) / UNITS_PER_DEGREE
        };
        Ok(Self {
            root: section(8),
            metadata: section(24),
            leaves: section(40),
            data: section(56),
            tiles: number(72),
            entries: number(80),
            contents: number(88),
            is_clustered: bytes[96] == 1,
            internal_compression: bytes[97],
            tile_compression: bytes[98],
            tile_type: bytes[99],
            levels: [bytes[100], bytes[101]],
            bounds: [102, 106, 110, 114].map(degrees),
            centre: [degrees(119), degrees(123), bytes[118].into()],
        })
    }

    pub fn encode(&self) -> Vec<u8> {
        let position = |degrees: f64| ((degrees * UNITS_PER_DEGREE).round() as i32).to_le_bytes();
        let mut bytes = [MAGIC, &[VERSION]].concat();
        let sections = self.sections().into_iter().flat_map(|section| [section.offset, section.length]);
        bytes.extend(sections.chain([self.tiles, self.entries, self.contents]).flat_map(u64::to_le_bytes));
        bytes.extend([self.is_clustered.into(), self.internal_compression, self.tile_compression, self.tile_type]);
        bytes.extend(self.levels);
        bytes.extend(self.bounds.into_iter().flat_map(position));
        bytes.push(self.centre[2] as u8);
        bytes.extend(self.centre[..2].iter().copied().flat_map(position));
        bytes
    }
}
