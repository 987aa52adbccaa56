//! What the levels above know of a job's posts: the range of heights in each cell of a grid.

use serde::{Deserialize, Serialize};
use tinsmith_geo::{Bounds, Grid, TileKey};

use super::{NO_HEIGHTS, widen};
use crate::store::Packed;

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
    /// Whether any posts are the job's own, which only the sources can tell more of.
    pub has_own_posts: bool,
    /// Whether any come from its children, whose summaries tell more.
    pub has_inherited_posts: bool,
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
    /// For each cell the change in its low, then for each its kind or its width plus 2; low bytes before high bytes.
    planes: Packed,
}

impl Summary {
    pub fn store(&self) -> Option<StoredSummary> {
        let extent = |cell: &Cell| if let Cell::Between(height) = *cell { [height; 2] } else { cell.range() };
        let [low, high] =
            Some(self.cells.iter().map(extent).fold(NO_HEIGHTS, widen)).filter(|[low, high]| low <= high)?;
        let unit = f32::from_bits(((high - low) / LEVELS).max(1.0 / 256.0).to_bits() & 0x7f80_0000);
        let base = (low / unit).floor() as i32;
        let (mut planes, mut previous) = (vec![0; 4 * CELLS * CELLS], base);
        for (index, cell) in self.cells.iter().enumerate() {
            let (low, code) = match *cell {
                Cell::Empty => (previous, 0),
                Cell::Between(height) => ((height / unit).round() as i32, 1),
                Cell::Posts([low, high]) => {
                    ((low / unit).floor() as i32, 2 + ((high / unit).ceil() - (low / unit).floor()) as u16)
                }
            };
            let change = (low - std::mem::replace(&mut previous, low)) as i16;
            let bytes = [((change << 1) ^ (change >> 15)).to_le_bytes(), code.to_le_bytes()];
            (0..4).for_each(|plane| planes[plane * CELLS * CELLS + index] = bytes[plane % 2][plane / 2]);
        }
        let Self { has_own_posts, has_inherited_posts, .. } = *self;
        Some(StoredSummary { unit, base, has_own_posts, has_inherited_posts, planes: Packed::new(&planes) })
    }
}

impl StoredSummary {
    pub(super) fn open(&self) -> Summary {
        let (planes, mut low) = (self.planes.open(4 * CELLS * CELLS), self.base);
        let cell = |index: usize| {
            let [zigzag, code] = [0, 1]
                .map(|plane| u16::from_le_bytes([plane, plane + 2].map(|plane| planes[plane * CELLS * CELLS + index])));
            low += i32::from(zigzag >> 1) ^ -i32::from(zigzag & 1);
            match code {
                0 => Cell::Empty,
                1 => Cell::Between(low as f32 * self.unit),
                _ => Cell::Posts([low, low + i32::from(code - 2)].map(|level| level as f32 * self.unit)),
            }
        };
        let Self { has_own_posts, has_inherited_posts, .. } = *self;
        Summary { cells: (0..CELLS * CELLS).map(cell).collect(), has_own_posts, has_inherited_posts }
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
            let summary = Summary {
                cells: (0..CELLS * CELLS).map(cell).collect(),
                has_own_posts: true,
                has_inherited_posts: false,
            };
            for (before, after) in summary.cells.iter().zip(summary.store().unwrap().open().cells) {
                assert_eq!(std::mem::discriminant(before), std::mem::discriminant(&after));
                assert_eq!(widen(before.range(), after.range()), after.range());
                assert!(
                    (before.middle().unwrap_or(0.0) - after.middle().unwrap_or(0.0)).abs() <= scale / 400.0 + 0.004
                );
            }
        }
    }
}
