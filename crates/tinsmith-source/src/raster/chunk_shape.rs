//! How a raster is cut into chunks. It follows from the file alone, since the shape of chunks shows in tiles' bytes.

use std::ops::Range;

/// Up to this many columns, the strips that a job crosses fit the smallest cache.
const WIDEST_CACHED_STRIP: usize = 4096;
/// GDAL's own cache keeps a strip of up to this many pixels while its chunks are read.
const LARGEST_CACHED_STRIP: usize = 1 << 22;

/// The columns and rows of some chunks.
pub(crate) type Chunks = [Range<usize>; 2];

/// The column and row of each, row by row.
pub(crate) fn chunks_in([columns, rows]: Chunks) -> impl Iterator<Item = [usize; 2]> {
    rows.flat_map(move |row| columns.clone().map(move |column| [column, row]))
}

/// Whether blocks of this shape are strips that must be cut up on disk, in a raster of this size.
pub(super) fn has_wide_strips(block: [usize; 2], size: [usize; 2]) -> bool {
    block[0] >= size[0] && (size[0] > WIDEST_CACHED_STRIP || size[0] * block[1].min(size[1]) > LARGEST_CACHED_STRIP)
}

/// The base-2 logarithms of a chunk's sides. Chunks follow the file's blocks, so that each block is decoded once.
pub(crate) fn chunk_shift(block: [usize; 2], size: [usize; 2]) -> [u32; 2] {
    // All are base-2 logarithms. Small chunks mean many look-ups, and large ones fill the cache.
    const LEAST_PIXELS: u32 = 16;
    const MOST_PIXELS: u32 = 21;
    const LONGEST_SIDE: u32 = 15;
    const LEAST_ROWS_WHEN_SHRUNK: u32 = 6;
    let block = if has_wide_strips(block, size) { [1; 2] } else { block };
    let bits = |side: usize| side.next_power_of_two().ilog2();
    let mut shift = [0, 1].map(|axis| bits(block[axis].min(size[axis])).min(LONGEST_SIDE));
    while shift[0] + shift[1] < LEAST_PIXELS {
        let growable = (0..2).filter(|&axis| shift[axis] < bits(size[axis]));
        let Some(axis) = growable.min_by_key(|&axis| shift[axis]) else { break };
        shift[axis] += 1;
    }
    while shift[0] + shift[1] > MOST_PIXELS {
        shift[usize::from(shift[1] > LEAST_ROWS_WHEN_SHRUNK && (shift[1] >= shift[0] || block[0] >= size[0]))] -= 1;
    }
    shift
}
