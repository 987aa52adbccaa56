//! What the levels above know of a job's posts: the range of heights in each cell of a grid, and on steep ground also
//! the far narrower range about the slope.

use std::cell::OnceCell;

use serde::{Deserialize, Serialize};
use tinsmith_geo::{Bounds, Grid, TileKey};

use super::{NO_HEIGHTS, widen};
use crate::store::PackedNumbers;

/// Cells along each side of a job.
pub(super) const CELLS: usize = 64;
/// Stored heights have at least this many levels across a job's range.
const LEVELS: f32 = 512.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Cell {
    #[default]
    Empty,
    /// No post, but ground of this height between posts or across a void.
    Between(f32),
    /// Every post lies within these heights.
    Posts([f32; 2]),
}

impl Cell {
    pub fn of_range(range: [f32; 2]) -> Self {
        if range[0] <= range[1] { Self::Posts(range) } else { Self::Empty }
    }

    pub fn range(self) -> [f32; 2] {
        if let Self::Posts(range) = self { range } else { NO_HEIGHTS }
    }

    pub fn middle(self) -> Option<f32> {
        match self {
            Self::Empty => None,
            Self::Between(height) => Some(height),
            Self::Posts([low, high]) => Some((low + high) / 2.0),
        }
    }

    pub fn merge(self, other: Self) -> Self {
        match (self, other) {
            (Self::Posts(_), _) | (_, Self::Posts(_)) => Self::Posts(widen(self.range(), other.range())),
            (Self::Empty, either) | (either, _) => either,
        }
    }
}

/// Row by row from the south.
pub(super) struct Summary {
    pub cells: Vec<Cell>,
    reliefs: Option<Reliefs>,
    /// Whether any posts are the job's own, which only the sources can tell more of.
    pub has_own_posts: bool,
    /// Whether any come from its children, whose summaries tell more.
    pub has_inherited_posts: bool,
}

struct Reliefs {
    unit: f32,
    packed: PackedPairs,
    /// Most readers never ask.
    unpacked: OnceCell<Vec<(i32, u16)>>,
}

/// The meridians and parallels between a job's cells. Those of a child's cells lie on them and halfway between.
pub(super) struct CellLines([[f64; CELLS + 1]; 2]);

impl CellLines {
    pub fn new(grid: &Grid, key: TileKey) -> Self {
        let part = |first: u32, line: usize| f64::from(first) + line as f64 / CELLS as f64;
        let meridians = std::array::from_fn(|line| grid.longitude(key.z, part(key.x, line)));
        Self([meridians, std::array::from_fn(|line| grid.latitude(key.z, part(key.y, line)))])
    }

    /// The ground of a square of `side` by `side` cells.
    pub fn area(&self, [column, row]: [usize; 2], side: usize) -> Bounds {
        Bounds::new(self.0[0][column], self.0[1][row], self.0[0][column + side], self.0[1][row + side])
    }
}

/// Ranges are rounded outward to multiples of `unit`.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StoredSummary {
    unit: f32,
    base: i32,
    has_own_posts: bool,
    has_inherited_posts: bool,
    /// For each cell, the change in its low, and its kind or its width plus 2.
    ranges: PackedPairs,
    /// For each cell, its relief's low less its own, and 0 or its relief's width plus 1.
    reliefs: Option<PackedPairs>,
}

/// A signed number, zigzagged, and a code for each cell.
#[derive(Clone, Serialize, Deserialize)]
struct PackedPairs([PackedNumbers; 2]);

impl PackedPairs {
    fn new(pairs: impl Iterator<Item = (i32, u16)>) -> Self {
        let (mut zigzags, mut codes) = ([0; CELLS * CELLS], [0; CELLS * CELLS]);
        for (index, (signed, code)) in pairs.enumerate() {
            (zigzags[index], codes[index]) = (((signed << 1) ^ (signed >> 31)) as u32, code.into());
        }
        Self([&zigzags, &codes].map(PackedNumbers::new))
    }

    fn open<T>(&self, mut read: impl FnMut(i32, u16) -> T) -> Vec<T> {
        let (zigzags, codes): ([u32; CELLS * CELLS], [u32; CELLS * CELLS]) = (self.0[0].open(), self.0[1].open());
        let signed = |zigzag: u32| (zigzag >> 1) as i32 ^ -(zigzag as i32 & 1);
        zigzags.iter().zip(&codes).map(|(&zigzag, &code)| read(signed(zigzag), code as u16)).collect()
    }
}

/// Older processors have no instruction for `f32::floor`, so that is a call.
fn floor(value: f32) -> i32 {
    value as i32 - i32::from((value as i32 as f32) > value)
}

fn metres(unit: f32, low: i32, width: u16) -> [f32; 2] {
    [low as f32 * unit, (low + i32::from(width)) as f32 * unit]
}

impl Summary {
    pub fn new(cells: Vec<Cell>, has_own_posts: bool, has_inherited_posts: bool) -> Self {
        Self { cells, reliefs: None, has_own_posts, has_inherited_posts }
    }

    /// For some cells, the range of their posts above a plane of their [`Summary::tilt`].
    pub fn relief(&self, [column, row]: [usize; 2]) -> Option<[f32; 2]> {
        let (Reliefs { unit, packed, unpacked }, index) = (self.reliefs.as_ref()?, row * CELLS + column);
        let (offset, code) = unpacked.get_or_init(|| packed.open(|offset, code| (offset, code)))[index];
        Some(metres(*unit, (self.cells[index].range()[0] / unit) as i32 + offset, code.checked_sub(1)?))
    }

    /// The rise across a cell eastward and northward, as its neighbours suggest. Being worked out, it needs no storing.
    pub fn tilt(&self, [column, row]: [usize; 2]) -> [f32; 2] {
        let middle = |column: usize, row: usize| self.cells[row * CELLS + column].middle();
        let rise = |at: usize, middle: &dyn Fn(usize) -> Option<f32>| {
            let (before, after) = (at.saturating_sub(1), (at + 1).min(CELLS - 1));
            middle(after).zip(middle(before)).map_or(0.0, |(to, from)| (to - from) / (after - before) as f32)
        };
        [rise(column, &|column| middle(column, row)), rise(row, &|row| middle(column, row))]
    }

    /// `relief` is asked for the range of a cell's posts above a tilted plane, wherever their own range is wider than
    /// `steep` and they are all the job's own.
    pub fn store(&self, steep: f32, relief: impl Fn([usize; 2], [f32; 2]) -> [f32; 2]) -> Option<StoredSummary> {
        let extent = |cell: &Cell| if let Cell::Between(height) = *cell { [height; 2] } else { cell.range() };
        let [low, high] =
            Some(self.cells.iter().map(extent).fold(NO_HEIGHTS, widen)).filter(|[low, high]| low <= high)?;
        let unit = f32::from_bits(((high - low) / LEVELS).max(1.0 / 256.0).to_bits() & 0x7f80_0000);
        let outward = |[low, high]: [f32; 2]| {
            let low = floor(low / unit);
            (low, (-floor(-high / unit) - low) as u16)
        };
        let base = outward([low; 2]).0;
        let mut previous = base;
        let ranges = PackedPairs::new(self.cells.iter().map(|cell| {
            let (low, code) = match *cell {
                Cell::Empty => (previous, 0),
                Cell::Between(height) => ((height / unit).round() as i32, 1),
                Cell::Posts(range) => (outward(range).0, outward(range).1 + 2),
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
                let (low, width) = outward([low - unit / 2.0, high + unit / 2.0]);
                (low - outward(cell.range()).0, width + 1)
            })));
        }
        Some(stored)
    }
}

impl StoredSummary {
    pub(super) fn open(&self) -> Summary {
        let (unit, mut low) = (self.unit, self.base);
        let cell = |change: i32, code: u16| {
            low += change;
            match code {
                0 => Cell::Empty,
                1 => Cell::Between(metres(unit, low, 0)[0]),
                _ => Cell::Posts(metres(unit, low, code - 2)),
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
