//! A summary in few bytes, with every range rounded outward so that it still holds its posts.

use std::cell::OnceCell;

use serde::{Deserialize, Serialize};

use super::Summary;
use crate::heights::{NO_HEIGHTS, widen};
use crate::packed::PackedNumbers;
use crate::surface::{CELLS, Cell};

/// Stored heights have at least this many units across a job's range, unless a unit would be below the least, in
/// metres.
const UNITS_IN_RANGE: f32 = 512.0;
const LEAST_UNIT: f32 = 1.0 / 256.0;
/// Keeps only an `f32`'s exponent. Multiples of a power of two are exact, so opening a summary rounds nothing.
const POWER_OF_TWO: u32 = 0x7f80_0000;

/// A cell's code is one of these, or the width of its posts' range in units, counted from the last.
const EMPTY: u16 = 0;
const BETWEEN: u16 = 1;
const POSTS: u16 = 2;

/// Ranges are rounded outward to multiples of `unit`.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StoredSummary {
    unit: f32,
    base: i32,
    has_own_posts: bool,
    has_inherited_posts: bool,
    /// For each cell, the change in its low, and its code.
    ranges: PackedPairs,
    /// For each cell, its relief's low less its own, and 0 or its relief's width plus 1.
    reliefs: Option<PackedPairs>,
}

/// A signed number, zigzagged, and a code for each cell.
#[derive(Clone, Serialize, Deserialize)]
struct PackedPairs([PackedNumbers<{ CELLS * CELLS }>; 2]);

impl PackedPairs {
    fn new(pairs: impl Iterator<Item = (i32, u16)>) -> Self {
        let (mut zigzags, mut codes) = ([0; CELLS * CELLS], [0; CELLS * CELLS]);
        for (index, (signed, code)) in pairs.enumerate() {
            (zigzags[index], codes[index]) = (((signed << 1) ^ (signed >> 31)) as u32, code.into());
        }
        Self([&zigzags, &codes].map(PackedNumbers::new))
    }

    fn open<T>(&self, mut read: impl FnMut(i32, u16) -> T) -> Vec<T> {
        let (zigzags, codes) = (self.0[0].open(), self.0[1].open());
        let signed = |zigzag: u32| (zigzag >> 1) as i32 ^ -(zigzag as i32 & 1);
        zigzags.iter().zip(&codes).map(|(&zigzag, &code)| read(signed(zigzag), code as u16)).collect()
    }
}

/// Older processors have no instruction for `f32::floor`, so that is a call.
fn floor(value: f32) -> i32 {
    value as i32 - i32::from((value as i32 as f32) > value)
}

/// Sums wrap, which only damaged numbers can make them do.
fn metres(unit: f32, low: i32, width: u16) -> [f32; 2] {
    [low as f32 * unit, low.wrapping_add(width.into()) as f32 * unit]
}

/// The reliefs of an opened summary. Most readers never ask for them, so they are unpacked late.
pub(super) struct Reliefs {
    unit: f32,
    packed: PackedPairs,
    unpacked: OnceCell<Vec<(i32, u16)>>,
}

impl Reliefs {
    pub fn range(&self, index: usize, cell: Cell) -> Option<[f32; 2]> {
        let (offset, code) = self.unpacked.get_or_init(|| self.packed.open(|offset, code| (offset, code)))[index];
        Some(metres(self.unit, ((cell.range()[0] / self.unit) as i32).wrapping_add(offset), code.checked_sub(1)?))
    }
}

impl Summary {
    /// `relief` is asked for the range of a cell's posts above a tilted plane, wherever their own range is wider than
    /// `steep` and they are all the job's own.
    pub fn store(&self, steep: f32, relief: impl Fn([usize; 2], [f32; 2]) -> [f32; 2]) -> Option<StoredSummary> {
        let extent = |cell: &Cell| if let Cell::Between(height) = *cell { [height; 2] } else { cell.range() };
        let [low, high] =
            Some(self.cells.iter().map(extent).fold(NO_HEIGHTS, widen)).filter(|[low, high]| low <= high)?;
        let unit = f32::from_bits(((high - low) / UNITS_IN_RANGE).max(LEAST_UNIT).to_bits() & POWER_OF_TWO);
        let outward = |[low, high]: [f32; 2]| {
            let low = floor(low / unit);
            (low, (-floor(-high / unit) - low) as u16)
        };
        let base = outward([low; 2]).0;
        let mut previous = base;
        let ranges = PackedPairs::new(self.cells.iter().map(|cell| {
            let (low, code) = match *cell {
                Cell::Empty => (previous, EMPTY),
                Cell::Between(height) => ((height / unit).round() as i32, BETWEEN),
                Cell::Posts(range) => (outward(range).0, outward(range).1 + POSTS),
            };
            (low - std::mem::replace(&mut previous, low), code)
        }));
        let Self { has_own_posts, has_inherited_posts, .. } = *self;
        let mut stored = StoredSummary { unit, base, has_own_posts, has_inherited_posts, ranges, reliefs: None };

        let is_steep = |cell: &Cell| cell.range()[1] - cell.range()[0] > steep;
        if !has_inherited_posts && self.cells.iter().any(is_steep) {
            // Tilts must come from the rounded cells, which are all that a reader has.
            let rounded = stored.open();
            stored.reliefs = Some(PackedPairs::new(rounded.cells.iter().enumerate().map(|(index, cell)| {
                let at = [index % CELLS, index / CELLS];
                let Some([low, high]) = is_steep(cell).then(|| relief(at, rounded.tilt(at))) else { return (0, 0) };
                // Half a unit covers the rounding in measuring posts against a tilted plane.
                let (low, width) = outward([low - unit / 2.0, high + unit / 2.0]);
                (low - outward(cell.range()).0, width + 1)
            })));
        }
        Some(stored)
    }
}

impl StoredSummary {
    pub(crate) fn open(&self) -> Summary {
        let (unit, mut low) = (self.unit, self.base);
        let cell = |change: i32, code: u16| {
            low = low.wrapping_add(change);
            match code {
                EMPTY => Cell::Empty,
                BETWEEN => Cell::Between(metres(unit, low, 0)[0]),
                _ => Cell::Posts(metres(unit, low, code - POSTS)),
            }
        };
        let cells = self.ranges.open(cell);
        let reliefs = self.reliefs.clone().map(|packed| Reliefs { unit, packed, unpacked: OnceCell::new() });
        Summary { reliefs, ..Summary::new(cells, self.has_own_posts, self.has_inherited_posts) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stored_range_holds_the_true_one_closely() {
        let mut rng = fastrand::Rng::with_seed(1);
        for scale in [0.01, 30.0, 9000.0] {
            let cell = |_| match (rng.u8(..4), (rng.f32() - 0.5) * scale + 800.0) {
                (0, _) => Cell::Empty,
                (1, height) => Cell::Between(height),
                (_, low) => Cell::Posts([low, low + rng.f32() * scale]),
            };
            let cells: Vec<_> = (0..CELLS * CELLS).map(cell).collect();
            let summary = Summary::new(cells, true, false);
            let relief = |[column, row]: [usize; 2], tilt: [f32; 2]| {
                summary.cells[row * CELLS + column].range().map(|end| end - tilt[0])
            };
            let opened = summary.store(0.0, relief).unwrap().open();
            for (index, (before, &after)) in summary.cells.iter().zip(&opened.cells).enumerate() {
                let at = [index % CELLS, index / CELLS];
                let stored = opened.relief(at).unwrap_or(NO_HEIGHTS);
                assert_eq!(widen(relief(at, opened.tilt(at)), stored), stored);
                assert_eq!(std::mem::discriminant(before), std::mem::discriminant(&after));
                assert_eq!(widen(before.range(), after.range()), after.range());
                assert!(
                    (before.middle().unwrap_or(0.0) - after.middle().unwrap_or(0.0)).abs() <= scale / 400.0 + 0.004
                );
            }
        }
    }
}
