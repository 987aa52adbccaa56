//! Rasters that are stored in wide strips, decoded a band of rows at a time into temporary files.
//!
//! A job needs a few hundred columns of each strip, and the strips of one row of jobs may be larger than the memory.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;

use tinsmith_gdal::internal::error::{Cause, Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::OpenFiles;

use crate::cache::Cache;
use crate::pixels::Block;
use crate::raster::Raster;

/// The disk that the bands may take together. Those that were used longest ago go first.
const MOST_BYTES: usize = 4 << 30;
/// However wide they are, enough are kept for a row of jobs and the coarse jobs over it.
const FEWEST_BANDS: usize = 16;
/// Each is an open file.
const MOST_BANDS: usize = 128;
/// About this many pixels are decoded at once, in 4 MiB.
const SLICE_PIXELS: usize = 1 << 19;

/// By rank, and first row.
pub(super) struct Bands(Cache<(usize, usize), Band>);

struct Band {
    file: File,
    slices: Vec<Slice>,
    bytes: usize,
}

/// Some rows of a band, stored a chunk's width at a time.
struct Slice {
    first_row: usize,
    rows: usize,
    offset: usize,
    /// Whether each value is exactly an `f32`, and is stored as one.
    is_single: bool,
}

impl Bands {
    pub fn new() -> Self {
        Self(Cache::new(MOST_BYTES, |band| band.bytes.clamp(MOST_BYTES / MOST_BANDS, MOST_BYTES / FEWEST_BANDS)))
    }

    /// The stored values of a chunk, from a band of whole chunks that holds it. A row has always the same band.
    pub fn read(&self, rank: usize, raster: &Raster, files: &OpenFiles, band: Block, chunk: Block) -> Result<Vec<f64>> {
        let decoded = self.0.get((rank, band.first[1]), || Band::decode(raster, files, band))?;
        let within = Block { first: [chunk.first[0] - band.first[0], chunk.first[1]], ..chunk };
        decoded.read(within).map_err(|error| unwritable(raster, error))
    }
}

fn unwritable(raster: &Raster, error: io::Error) -> SourceError {
    let cause = Cause::with_context("is in wide strips, which cannot be cut up in a temporary file", error);
    let remedy = "Point TMPDIR at a disk with some GB free, or tile the raster with `gdal_translate -co TILED=YES`.";
    SourceError::new(&raster.name, cause, remedy)
}

impl Band {
    fn decode(raster: &Raster, files: &OpenFiles, Block { first, size: [width, height] }: Block) -> Result<Self> {
        let [chunk_width, chunk_height] = raster.chunk([0, 0]).size;
        // A power of two, so that no slice is in two rows of chunks.
        let slice_rows = 1 << (SLICE_PIXELS / width).clamp(1, chunk_height).ilog2();
        let file = tempfile::tempfile().map_err(|error| unwritable(raster, error))?;
        let (mut band, end) = (Self { file, slices: Vec::new(), bytes: 0 }, first[1] + height);
        for first_row in (first[1]..end).step_by(slice_rows) {
            let rows = slice_rows.min(end - first_row);
            let values = raster.read_block(files, Block { first: [first[0], first_row], size: [width, rows] })?.values;
            let is_single = values.iter().fold(true, |all, &own| all & (own.is_nan() | (f64::from(own as f32) == own)));
            let mut bytes = Vec::with_capacity(size_of_val(&*values));
            for left in (0..width).step_by(chunk_width) {
                for part in values.chunks(width).map(|row| &row[left..width.min(left + chunk_width)]) {
                    if is_single {
                        bytes.extend(part.iter().flat_map(|&value| (value as f32).to_ne_bytes()));
                    } else {
                        bytes.extend_from_slice(bytemuck::cast_slice(part));
                    }
                }
            }
            band.file.write_all(&bytes).map_err(|error| unwritable(raster, error))?;
            band.slices.push(Slice { first_row, rows, offset: band.bytes, is_single });
            band.bytes += bytes.len();
        }
        Ok(band)
    }

    /// Its columns count from the band's first.
    fn read(&self, Block { first, size }: Block) -> io::Result<Vec<f64>> {
        let (mut values, mut bytes) = (Vec::with_capacity(size[0] * size[1]), Vec::new());
        for slice in self.slices.iter().filter(|slice| (first[1]..first[1] + size[1]).contains(&slice.first_row)) {
            let column_bytes = slice.rows * if slice.is_single { size_of::<f32>() } else { size_of::<f64>() };
            bytes.resize(size[0] * column_bytes, 0);
            self.file.read_exact_at(&mut bytes, (slice.offset + first[0] * column_bytes) as u64)?;
            if slice.is_single {
                values.extend(bytes.as_chunks().0.iter().map(|&own| f64::from(f32::from_ne_bytes(own))));
            } else {
                values.extend(bytes.as_chunks().0.iter().map(|&own| f64::from_ne_bytes(own)));
            }
        }
        Ok(values)
    }
}
