//! The range of a mesh's heights over each square of a grid, kept up to date as a proof refines the mesh.

use std::ops::RangeInclusive;

use tinsmith_tin::{Mesher, SIDE};

use crate::heights::{NO_HEIGHTS, widen};
use crate::surface::CELLS;

/// Squares along each side of the tile: its children's cells, unless the grid is Mercator's.
const SQUARES: usize = 2 * CELLS;
pub(super) const SQUARE_STEPS: f64 = SIDE as f64 / SQUARES as f64;
/// Changes are tracked in blocks of squares, this many along each side of the tile.
const BLOCKS: usize = 32;

/// Steps by which an area is drawn in, so that one which ends on a line between squares does not take in the next.
/// The mesher measures 0.01 steps beyond each square, which covers this and the proof's margin of 0.004 together.
const SQUARE_INSET: f64 = 0.005;
/// The same for blocks. It is safe because a triangle marks every block within `CHANGE_MARGIN` steps as changed.
const BLOCK_INSET: f64 = 0.01;
const CHANGE_MARGIN: f64 = 1.0;

pub(super) struct MeshRanges {
    /// Row by row from the south.
    squares: Vec<[f32; 2]>,
    is_changed: [[bool; BLOCKS]; BLOCKS],
}

fn block(step: f64) -> usize {
    ((step * (BLOCKS as f64 / f64::from(SIDE))) as usize).min(BLOCKS - 1)
}

fn square(step: f64) -> usize {
    ((step * (SQUARES as f64 / f64::from(SIDE))) as u32 as usize).min(SQUARES - 1)
}

/// The columns and rows of the blocks that a triangle's box touches or nearly does.
fn blocks_near([low, high]: [[u16; 2]; 2]) -> [RangeInclusive<usize>; 2] {
    [0, 1].map(|axis| block(f64::from(low[axis]) - CHANGE_MARGIN)..=block(f64::from(high[axis]) + CHANGE_MARGIN))
}

impl MeshRanges {
    /// With every block changed, and nothing measured.
    pub fn new() -> Self {
        Self { squares: vec![NO_HEIGHTS; SQUARES * SQUARES], is_changed: [[true; BLOCKS]; BLOCKS] }
    }

    /// Marks the blocks that have changed since the mesh had this many vertices, or else all of them.
    pub fn note_changes(&mut self, mesher: &Mesher, vertices_before: usize, all: bool) {
        self.is_changed = [[all; BLOCKS]; BLOCKS];
        mesher.changes_since(vertices_before).for_each(|corners| self.mark_changed(corners));
    }

    /// Marks the blocks near a box of u and v as changed, so that the proof looks at them again.
    pub fn mark_changed(&mut self, corners: [[u16; 2]; 2]) {
        let [columns, rows] = blocks_near(corners);
        self.is_changed[rows].iter_mut().for_each(|row| row[columns.clone()].fill(true));
    }

    /// Measures the mesh again in the blocks that have changed.
    pub fn measure_changes(&mut self, mesher: &Mesher) {
        let is_changed = &self.is_changed;
        for (row, squares) in self.squares.chunks_mut(SQUARES).enumerate() {
            let blocks = squares.chunks_mut(SQUARES / BLOCKS).zip(is_changed[row * BLOCKS / SQUARES]);
            blocks.filter(|(_, is_changed)| *is_changed).for_each(|(squares, _)| squares.fill(NO_HEIGHTS));
        }
        mesher.widen_height_ranges(SQUARES, &mut self.squares, |outline| {
            let [columns, rows] = blocks_near(outline);
            is_changed[rows].iter().any(|row| row[columns.clone()].contains(&true))
        });
    }

    /// Whether the mesh may have changed in a box of u and v.
    pub fn has_changed(&self, [low, high]: [[f64; 2]; 2]) -> bool {
        let blocks = |axis: usize| {
            let first = block(low[axis] + BLOCK_INSET);
            first..=block(high[axis] - BLOCK_INSET).max(first)
        };
        self.is_changed[blocks(1)].iter().any(|row| row[blocks(0)].contains(&true))
    }

    /// Heights that the mesh stays between, over a box of u and v.
    pub fn over(&self, [low, high]: [[f64; 2]; 2]) -> [f32; 2] {
        let squares = |axis: usize| {
            let first = square(low[axis] + SQUARE_INSET);
            first..square(high[axis] - SQUARE_INSET).max(first) + 1
        };
        let mut range = NO_HEIGHTS;
        for row in squares(1) {
            range = self.squares[row * SQUARES..][squares(0)].iter().fold(range, |all, &one| widen(all, one));
        }
        range
    }
}
