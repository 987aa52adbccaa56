//! What a coarse job can see of a job beside its children, as digests.
//!
//! It reads only the cells along that job's near side, so a change anywhere else in that job must not redo it.

use serde::{Deserialize, Serialize};

use super::Summary;
use crate::surface::{CELLS, Cell, RING_CELLS};

/// Digests of what a coarse job reads of a job in the ring around its children.
///
/// There is one each for the west, south, east and north: of the cells along that side, and of the same side of the
/// jobs below. While it stays the same, the coarse job that faces that side need not be done again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SideDigests([u64; 4]);

impl SideDigests {
    /// `summary` is as a reader opens it.
    pub(crate) fn new(summary: &Summary, children: [Self; 4]) -> Self {
        let (near, far, all) = (0..RING_CELLS, CELLS - RING_CELLS..CELLS, 0..CELLS);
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
            u64::from_le_bytes(blake3::hash(&bytes).as_bytes().as_chunks().0[0])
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

    fn digests(changed: Option<[usize; 2]>, children: [SideDigests; 4]) -> SideDigests {
        let mut cells = vec![Cell::Posts([1.0, 2.0]); CELLS * CELLS];
        changed.into_iter().for_each(|[column, row]| cells[row * CELLS + column] = Cell::Posts([1.0, 3.0]));
        SideDigests::new(&Summary::new(cells, true, true), children)
    }

    #[test]
    fn a_change_shows_only_from_the_sides_that_it_is_near() {
        let plain = digests(None, Default::default());
        let seen_from =
            |digests: SideDigests| [[2, 0], [0, 2], [-1, 0], [0, -1]].map(|at| digests.facing(at) != plain.facing(at));
        assert_eq!(seen_from(digests(Some([RING_CELLS, CELLS - RING_CELLS - 1]), Default::default())), [false; 4]);
        assert_eq!(seen_from(digests(Some([RING_CELLS - 1, 30]), Default::default())), [true, false, false, false]);
        assert_eq!(seen_from(digests(Some([CELLS - RING_CELLS, 0]), Default::default())), [false, true, true, false]);
        let north_west = [SideDigests::default(), SideDigests::default(), plain, SideDigests::default()];
        assert_eq!(seen_from(digests(None, north_west)), [true, false, false, true]);
    }
}
