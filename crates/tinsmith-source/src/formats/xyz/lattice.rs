//! The even grid that a list of points lies on, found in one pass and without holding the points.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

/// More distinct x or y than this are a point cloud's.
const MOST_LINES: usize = 1 << 20;
/// The share of the spacing by which rounding may have moved a coordinate. Six decimals of a degree move a post of one
/// ninth of an arc second by a sixtieth.
const MOST_ROUNDING: f64 = 0.05;
/// The columns whose points are kept, to see whether they follow each other as a grid's do.
const SAMPLED_COLUMNS: usize = 16;
/// In a grid, at least one of this many points has a neighbour in the next row.
const POINTS_PER_NEIGHBOUR: usize = 4;
/// A gap of this many times the shortest is nearer to two steps than to one.
const LONGEST_SINGLE_STEP: f64 = 1.5;

/// Evenly spaced coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Axis {
    pub first: f64,
    pub spacing: f64,
    pub count: usize,
}

impl Axis {
    /// The line nearest to a coordinate, if that is within the axis.
    #[inline]
    pub fn index(&self, coordinate: f64) -> Option<usize> {
        let index = (coordinate - self.first) / self.spacing + 0.5;
        (index >= 0.0 && index < self.count as f64).then_some(index as usize)
    }

    /// The axis through all these coordinates, if they are evenly spaced apart from gaps and rounding.
    fn through(coordinates: BTreeSet<u64>) -> Option<Self> {
        let mut sorted: Vec<_> = coordinates.into_iter().map(f64::from_bits).collect();
        sorted.sort_by(f64::total_cmp);
        let (first, last) = (*sorted.first()?, *sorted.last()?);
        let gaps: Vec<_> = sorted.windows(2).map(|pair| pair[1] - pair[0]).collect();
        if gaps.is_empty() {
            return Some(Self { first, spacing: f64::NAN, count: 1 });
        }
        // Single steps give a first spacing, by which the longer gaps are counted. The ends then give a finer one.
        let mut ordered = gaps.clone();
        ordered.sort_by(f64::total_cmp);
        let usual = ordered[(ordered.len() - 1) / 2];
        let step = *ordered.iter().find(|&&gap| gap > MOST_ROUNDING * usual)?;
        let singles = || ordered.iter().filter(|&&gap| gap >= step && gap < LONGEST_SINGLE_STEP * step);
        let rough = singles().sum::<f64>() / singles().count() as f64;
        let steps: f64 = gaps.iter().map(|gap| (gap / rough).round()).sum();
        let spacing = (last - first) / steps;
        let is_on_line = |coordinate: &f64| {
            let index = (coordinate - first) / spacing;
            (index - index.round()).abs() <= MOST_ROUNDING
        };
        let is_even = steps < f64::from(i32::MAX) && sorted.iter().all(is_on_line);
        is_even.then(|| Self { first, spacing, count: steps as usize + 1 })
    }
}

/// Coordinates are kept as their bits, since floats cannot be the keys of a set.
#[derive(Default)]
pub(super) struct LatticeFinder {
    coordinates: [BTreeSet<u64>; 2],
    /// The y of each point in the columns whose x have the least hashes: a fair sample, whatever the points' order.
    sampled: BTreeMap<u64, BTreeSet<u64>>,
}

impl LatticeFinder {
    /// Returns whether the points may still be a grid's.
    #[inline]
    pub fn add(&mut self, point: [f64; 2]) -> bool {
        // Adding 0 makes one number of 0 and -0.
        let [x, y] = point.map(|part| (part + 0.0).to_bits());
        let hash = FxBuildHasher.hash_one(x);
        if self.coordinates[0].insert(x) {
            self.sampled.insert(hash, BTreeSet::new());
            if self.sampled.len() > SAMPLED_COLUMNS {
                self.sampled.pop_last();
            }
        }
        self.coordinates[1].insert(y);
        self.sampled.get_mut(&hash).map(|column| column.insert(y));
        self.coordinates.iter().all(|lines| lines.len() <= MOST_LINES)
    }

    /// The axes of x and y, both rising.
    pub fn finish(self) -> Option<[Axis; 2]> {
        let [x, y] = self.coordinates.map(Axis::through);
        let (mut x, mut y) = (x?, y?);
        // A single row or column has square pixels.
        (x.spacing, y.spacing) =
            (if x.count == 1 { y.spacing } else { x.spacing }, if y.count == 1 { x.spacing } else { y.spacing });
        // A cloud whose coordinates are rounded lies on a grid too, but its points are seldom neighbours there.
        let (mut points, mut followed) = (0, 0);
        for column in self.sampled.into_values() {
            let rows: BTreeSet<_> = column.into_iter().filter_map(|bits| y.index(f64::from_bits(bits))).collect();
            points += rows.len();
            followed += rows.iter().filter(|&row| rows.contains(&(row + 1)) || row + 1 == y.count).count();
        }
        (x.spacing > 0.0 && y.spacing > 0.0 && POINTS_PER_NEIGHBOUR * followed >= points).then_some([x, y])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lattice(points: impl IntoIterator<Item = [f64; 2]>) -> Option<[Axis; 2]> {
        let mut finder = LatticeFinder::default();
        points.into_iter().all(|point| finder.add(point)).then(|| finder.finish())?
    }

    #[test]
    fn a_rounded_grid_with_gaps_is_found_in_any_order() {
        for seed in 0..40 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (spacing, decimals) = [(1.0, 1e2), (0.25, 1e3), (1.0 / 3600.0, 1e6), (12.5, 1e1)][seed as usize % 4];
            let (gap, origin) = (rng.usize(5..40)..rng.usize(40..80), rng.f64() * 50.0);
            let rounded = |index: usize| ((origin + index as f64 * spacing) * decimals).round() / decimals;
            let mut cells: Vec<_> = (0..90 * 90).map(|cell| [cell % 90, cell / 90]).collect();
            cells.retain(|[column, row]| !gap.contains(column) && (column == row || rng.u8(..10) > 0));
            rng.shuffle(&mut cells);
            let [x, y] = lattice(cells.iter().map(|cell| cell.map(rounded))).unwrap();
            assert_eq!([x.count, y.count], [90, 90], "seed {seed}");
            assert!(cells.iter().all(|&cell| [x.index(rounded(cell[0])), y.index(rounded(cell[1]))] == cell.map(Some)));
        }
    }

    #[test]
    fn so_is_one_that_starts_with_a_thin_spit() {
        let rows = |column: i32| if column < 30 { 5..6 } else { 0..40 };
        let points = (0..90).flat_map(|column| rows(column).map(move |row| [column, row].map(f64::from)));
        assert_eq!(lattice(points).unwrap().map(|axis| axis.count), [90, 40]);
    }

    #[test]
    fn a_point_more_steps_away_than_can_be_counted_makes_no_lattice() {
        for far in [3e9, 2e19, 1e308] {
            assert_eq!(lattice([0.0, 1.0, 2.0, far].map(|x| [x, 0.0])), None);
        }
    }

    #[test]
    fn a_cloud_or_a_turned_grid_is_no_lattice() {
        let mut rng = fastrand::Rng::with_seed(1);
        for count in [300, 100_000] {
            let centimetres = |_| [(); 2].map(|()| f64::from(rng.u32(..3000)) / 100.0);
            assert_eq!(lattice((0..count).map(centimetres)), None);
        }
        let turned = |cell: i32| [f64::from(cell % 50), f64::from(cell / 50)];
        assert_eq!(lattice((0..2500).map(turned).map(|[x, y]| [x + 0.013 * y, y - 0.013 * x])), None);
    }
}
