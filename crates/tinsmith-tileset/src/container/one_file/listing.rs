//! Which tiles a file has, as rectangles, so that an ocean of equal tiles takes little room.

use std::collections::BTreeMap;
use std::ops::Range;

use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::TileRange;

/// Neighbouring columns: a power of two of them, from a multiple of that.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Strip {
    width: u32,
    first: u32,
}

/// For each level, the rows that each strip has.
#[derive(Default)]
pub(super) struct Listing(BTreeMap<u8, BTreeMap<Strip, Vec<Range<u32>>>>);

/// Each number in the ranges once, in order.
fn union(mut ranges: Vec<Range<u32>>) -> impl Iterator<Item = u32> {
    ranges.sort_unstable_by_key(|range| range.start);
    let mut next = 0;
    ranges.into_iter().flat_map(move |range| {
        let start = range.start.max(next);
        next = next.max(range.end);
        start..range.end
    })
}

impl Listing {
    /// Adds the square of `side` tiles, a power of two, that `key` lies in.
    pub fn add(&mut self, key: TileKey, side: u32) {
        let [first, start] = [key.x, key.y].map(|at| at / side * side);
        let rows = self.0.entry(key.z).or_default().entry(Strip { width: side, first }).or_default();
        match rows.last_mut() {
            Some(last) if last.end == start => last.end += side,
            Some(last) if last.start == start + side => last.start = start,
            _ => rows.push(start..start + side),
        }
    }

    pub fn levels(&self) -> impl Iterator<Item = u8> {
        self.0.keys().copied()
    }

    pub fn columns(&self, z: u8) -> impl Iterator<Item = u32> {
        let strips = self.0.get(&z).into_iter().flat_map(BTreeMap::keys);
        union(strips.map(|strip| strip.first..strip.first + strip.width).collect())
    }

    pub fn rows(&self, z: u8, x: u32) -> impl Iterator<Item = u32> {
        let strips = (0..=z).map(|power| Strip { width: 1 << power, first: x >> power << power });
        union(strips.filter_map(|strip| self.0.get(&z)?.get(&strip)).flatten().cloned().collect())
    }

    pub fn rectangles(&self, z: u8) -> Vec<TileRange> {
        let strips = self.0.get(&z).into_iter().flatten();
        let rectangle = |strip: &Strip, rows: &Range<u32>| TileRange {
            start_x: strip.first,
            start_y: rows.start,
            end_x: strip.first + strip.width - 1,
            end_y: rows.end - 1,
        };
        strips.flat_map(|(strip, rows)| rows.iter().map(move |rows| rectangle(strip, rows))).collect()
    }
}
