//! What a coarse job can see of a job beside its children, as digests.
//!
//! It reads only the cells along that job's near side, so a change anywhere else in that job must not redo it.

use serde::{Deserialize, Serialize};

use super::summary::{CELLS, Cell, Summary};
use crate::digest::Digest;

/// How many cells deep a side is read. A normal reaches two for each node, and takes in the cells around its place.
pub(super) const RIM: usize = 2 * crate::plan::GROUND_REACH as usize + 4;

/// For the west, south, east and north: the cells along that side, and the same side of the children on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Rims([u64; 4]);

impl Rims {
    /// `summary` is as a reader opens it.
    pub(super) fn new(summary: &Summary, children: [Self; 4]) -> Self {
        let (near, far, all) = (0..RIM, CELLS - RIM..CELLS, 0..CELLS);
        let sides = [(&near, &all, [0, 2]), (&all, &near, [0, 1]), (&far, &all, [1, 3]), (&all, &far, [2, 3])];
        Self(std::array::from_fn(|side| {
            let (columns, rows, on_side) = sides[side];
            let mut bytes = vec![u8::from(summary.has_own_posts), u8::from(summary.has_inherited_posts)];
            bytes.extend(on_side.iter().flat_map(|&child| children[child].0[side].to_le_bytes()));
            for cell in rows.clone().flat_map(|row| &summary.cells[row * CELLS..][columns.clone()]) {
                let heights =
                    if let Cell::Between(height) = *cell { [height, f32::NEG_INFINITY] } else { cell.range() };
                bytes.extend(heights.map(f32::to_le_bytes).as_flattened());
            }
            Digest::of(bytes).as_number() as u64
        }))
    }

    /// The side that faces a coarse job, from this many columns east and rows north of its first child. `None` for a
    /// child, all of which is read.
    pub fn facing(&self, offsets: [i64; 2]) -> Option<u64> {
        match offsets {
            [2, _] => Some(self.0[0]),
            [-1, _] => Some(self.0[2]),
            [_, 2] => Some(self.0[1]),
            [_, -1] => Some(self.0[3]),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rims(changed: Option<[usize; 2]>, children: [Rims; 4]) -> Rims {
        let mut cells = vec![Cell::Posts([1.0, 2.0]); CELLS * CELLS];
        changed.into_iter().for_each(|[column, row]| cells[row * CELLS + column] = Cell::Posts([1.0, 3.0]));
        Rims::new(&Summary::new(cells, true, true), children)
    }

    #[test]
    fn a_change_shows_only_from_the_sides_that_it_is_near() {
        let plain = rims(None, Default::default());
        let seen_from = |rims: Rims| [[2, 0], [0, 2], [-1, 0], [0, -1]].map(|at| rims.facing(at) != plain.facing(at));
        assert_eq!(seen_from(rims(Some([RIM, CELLS - RIM - 1]), Default::default())), [false; 4]);
        assert_eq!(seen_from(rims(Some([RIM - 1, 30]), Default::default())), [true, false, false, false]);
        assert_eq!(seen_from(rims(Some([CELLS - RIM, 0]), Default::default())), [false, true, true, false]);
        let north_west = [Rims::default(), Rims::default(), plain, Rims::default()];
        assert_eq!(seen_from(rims(None, north_west)), [true, false, false, true]);
    }
}
