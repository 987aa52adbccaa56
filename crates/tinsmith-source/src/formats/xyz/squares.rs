//! The points of XYZ files that are too large to decode at once, sorted into squares in one temporary file.

use std::io;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::formats::spool::Spool;
use crate::pixels::Block;

/// Pixels along each side of a square.
pub(super) const SQUARE: usize = 256;
/// A point is its column and row in its square, a byte each, and its height.
const POINT_BYTES: usize = 6;
/// Points are held in memory until there are this many, so that each write is a long one.
const MOST_WAITING_POINTS: usize = 1 << 20;

pub(super) struct Point {
    pub pixel: [usize; 2],
    pub height: f32,
}

/// Where one sheet's points are in the spool.
#[derive(Default)]
pub(super) struct Squares {
    stored: FxHashMap<[usize; 2], Vec<Range<u64>>>,
    waiting: FxHashMap<[usize; 2], Vec<u8>>,
    waiting_points: usize,
}

impl Squares {
    pub fn add(&mut self, spool: &Spool, pixel: [usize; 2], height: f32) -> io::Result<()> {
        let bytes = self.waiting.entry(pixel.map(|part| part / SQUARE)).or_default();
        bytes.extend(pixel.map(|part| (part % SQUARE) as u8));
        bytes.extend(height.to_le_bytes());
        self.waiting_points += 1;
        if self.waiting_points < MOST_WAITING_POINTS { Ok(()) } else { self.flush(spool) }
    }

    pub fn flush(&mut self, spool: &Spool) -> io::Result<()> {
        self.waiting_points = 0;
        for (square, bytes) in std::mem::take(&mut self.waiting) {
            self.stored.entry(square).or_default().push(spool.append(&bytes)?);
        }
        Ok(())
    }

    /// The points in the squares that a block touches.
    pub fn near(&self, spool: &Spool, block: Block) -> io::Result<Vec<Point>> {
        let spanned = |axis: usize| block.first[axis] / SQUARE..(block.first[axis] + block.size[axis]).div_ceil(SQUARE);
        let mut points = Vec::new();
        for square in spanned(1).flat_map(|row| spanned(0).map(move |column| [column, row])) {
            for range in self.stored.get(&square).into_iter().flatten() {
                let point = |&[column, row, height @ ..]: &[u8; POINT_BYTES]| {
                    let pixel = [square[0] * SQUARE + usize::from(column), square[1] * SQUARE + usize::from(row)];
                    Point { pixel, height: f32::from_le_bytes(height) }
                };
                points.extend(spool.read(range)?.as_chunks().0.iter().map(point));
            }
        }
        Ok(points)
    }
}
