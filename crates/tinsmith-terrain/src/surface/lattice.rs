//! A costly function of place, computed only at the points of a lattice and interpolated between them.

use rustc_hash::FxHashMap;

/// Holds the points of several lattices at once.
#[derive(Default)]
pub(super) struct LatticeCache {
    points: FxHashMap<Point, Option<f32>>,
    /// The south-west point of the cell last asked about, and the values at its corners.
    latest: Option<(Point, [Option<f32>; 4])>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Point {
    lattice: usize,
    /// Column and row.
    at: [i64; 2],
}

/// The values at the corners of a lattice's cell, and how far east and north across it a place is.
pub(super) struct Corners {
    values: [Option<f32>; 4],
    across: [f32; 2],
}

impl Corners {
    /// The value at the place, if every corner has one.
    pub fn interpolated(&self) -> Option<f32> {
        let Self { values: [a, b, c, d], across: [s, t] } = *self;
        let between = |from: f32, to: f32, share: f32| from + share * (to - from);
        Some(between(between(a?, b?, s), between(c?, d?, s), t))
    }

    pub fn are_all_empty(&self) -> bool {
        self.values.iter().all(Option::is_none)
    }
}

impl LatticeCache {
    /// Each number in `lattice` must always come with the same spacing and function.
    pub fn at(
        &mut self,
        lattice: usize,
        spacing: f64,
        [x, y]: [f64; 2],
        mut function: impl FnMut([f64; 2]) -> Option<f32>,
    ) -> Corners {
        let (x, y) = (x / spacing, y / spacing);
        let (column, row) = (x as i64 - i64::from(x < 0.0), y as i64 - i64::from(y < 0.0));
        let south_west = Point { lattice, at: [column, row] };
        let values = match self.latest {
            Some((first, values)) if first == south_west => values,
            _ => [[column, row], [column + 1, row], [column, row + 1], [column + 1, row + 1]].map(|point| {
                *self
                    .points
                    .entry(Point { lattice, at: point })
                    .or_insert_with(|| function(point.map(|part| part as f64 * spacing)))
            }),
        };
        self.latest = Some((south_west, values));
        Corners { values, across: [(x - column as f64) as f32, (y - row as f64) as f32] }
    }
}
