//! The third axis of a GeoTIFF's pixel scale and tie point, which GDAL applies only under a vertical CRS.

use std::path::Path;

use tinsmith_gdal::internal::gdal_ext::vfs;
use tinsmith_gdal::internal::names;

use crate::formats::header::{Content, Header, Scaling};

const PIXEL_SCALE_TAG: u64 = 33550;
const TIE_POINT_TAG: u64 = 33922;
const BIG_TIFF_VERSION: u64 = 43;
/// A directory with more entries than this is damaged.
const MOST_ENTRIES: u64 = 4096;

pub(super) fn restore_vertical_scale(name: &Path, header: &mut Header) {
    let is_unscaled = header.declared.scaling.is_none() && !matches!(header.content, Content::Picture(_));
    let Some(mut tiff) = (is_unscaled && names::is_file_name(name)).then(|| Tiff::open(name)).flatten() else { return };
    // A 0 says that the grid is not in three dimensions.
    let Some([across, _, up]) = tiff.doubles(PIXEL_SCALE_TAG).filter(|own| own[2].is_normal()) else { return };
    let [_, _, tied_value, _, _, tied_height] = tiff.doubles(TIE_POINT_TAG).unwrap_or_default();
    let offset = tied_height / up - tied_value;
    if offset.is_normal() {
        header.declared.scaling = Scaling::declared(None, Some(offset));
        header.warnings.push(format!(
            "ties the value {tied_value} to a height of {tied_height} in its ModelTiepoint tag, which is applied \
             though GDAL ignores it; `height_offset` adds to that"
        ));
    }
    if up == 1.0 {
        return;
    }
    // Some writers repeat the size of a pixel there, and others the unit that they also name.
    let outcome = if up == across || header.declared.unit.is_some() {
        "is not applied, since the file has a unit or that is the size of its pixels"
    } else {
        header.declared.unit = Some(format!("{up} m"));
        "is taken as the metres in one unit of height, though GDAL ignores it"
    };
    header.warnings.push(format!(
        "has a vertical scale of {up} in its ModelPixelScale tag, which {outcome}; `height_unit` sets the unit"
    ));
}

/// The first directory of a TIFF or BigTIFF file.
struct Tiff {
    file: vfs::File,
    is_big_endian: bool,
    /// The bytes in an offset, and in an entry's count of values.
    width: usize,
    entries: Vec<u8>,
}

impl Tiff {
    fn open(name: &Path) -> Option<Self> {
        let mut file = vfs::File::open(name).ok()?;
        let head = file.read_at(0, 16).ok().filter(|head| head.len() == 16)?;
        let mut tiff = Self { file, is_big_endian: head[0] == b'M', width: 4, entries: Vec::new() };
        let is_big = tiff.number(&head[2..4]) == BIG_TIFF_VERSION;
        let (width, count_width) = if is_big { (8, 8) } else { (4, 2) };
        let directory = tiff.number(&head[width..2 * width]);
        let count = tiff.file.read_at(directory, count_width).ok()?;
        tiff.width = width;
        let length = tiff.number(&count).min(MOST_ENTRIES) as usize * tiff.entry_bytes();
        tiff.entries = tiff.file.read_at(directory.checked_add(count_width as u64)?, length).ok()?;
        Some(tiff)
    }

    /// An entry is a tag and a type of two bytes each, a count of values, and the offset of those.
    fn entry_bytes(&self) -> usize {
        4 + 2 * self.width
    }

    fn number(&self, bytes: &[u8]) -> u64 {
        let append = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        if self.is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
    }

    /// The values of a tag, if it has exactly so many.
    fn doubles<const COUNT: usize>(&mut self, tag: u64) -> Option<[f64; COUNT]> {
        let entry = self.entries.chunks_exact(self.entry_bytes()).find(|entry| self.number(&entry[..2]) == tag)?;
        let (count, offset) = entry[4..].split_at(self.width);
        let offset = (self.number(count) == COUNT as u64).then_some(self.number(offset))?;
        let bytes = self.file.read_at(offset, COUNT * size_of::<f64>()).ok()?;
        let values: Vec<_> = bytes.chunks_exact(size_of::<f64>()).map(|own| f64::from_bits(self.number(own))).collect();
        values.try_into().ok()
    }
}
