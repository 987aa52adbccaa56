//! What a job leaves for the coarse jobs above it.

use serde::{Deserialize, Serialize};
use tinsmith_quantized_mesh::TileRange;
use tinsmith_source::{Coverage, MASK_SIDE};

use crate::heights::NO_HEIGHTS;
use crate::packed::Deflated;
use crate::summary::{SideDigests, StoredSummary};
use crate::tile::Subtree;

/// What a job leaves for the coarse jobs above it.
///
/// Callers keep it between runs through serde, so a change of its fields or their order is a change of their format.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct JobOutput {
    available: Vec<Vec<TileRange>>,
    heights: Option<[f32; 2]>,
    water: Option<StoredMask>,
    pub(crate) summary: Option<StoredSummary>,
    sides: SideDigests,
}

#[derive(Clone, Serialize, Deserialize)]
struct StoredMask {
    /// The value everywhere, unless there are cells.
    uniform: u8,
    cells: Option<Deflated>,
}

impl JobOutput {
    pub(crate) fn new(subtree: Option<Subtree>, summary: Option<StoredSummary>, sides: SideDigests) -> Self {
        let Some(Subtree { available, heights, water, .. }) = subtree else {
            return Self { summary, sides, ..Self::default() };
        };
        let water = water.map(|water| match water {
            Coverage::Uniform(uniform) => StoredMask { uniform, cells: None },
            Coverage::Grid(cells) => StoredMask { uniform: 0, cells: Some(Deflated::new(&cells)) },
        });
        Self { available, heights: Some(heights), water, summary, sides }
    }

    /// The tiles of each level from the job's own down. Empty if it made none.
    pub fn available(&self) -> &[Vec<TileRange>] {
        &self.available
    }

    /// Digests of what the jobs beside its parent read of it.
    pub fn sides(&self) -> SideDigests {
        self.sides
    }

    /// `None` if it is damaged.
    pub(crate) fn into_subtree(self) -> Option<Subtree> {
        let water = match self.water {
            Some(StoredMask { cells: Some(cells), .. }) => Some(Coverage::Grid(cells.inflate(MASK_SIDE * MASK_SIDE)?)),
            mask => mask.map(|mask| Coverage::Uniform(mask.uniform)),
        };
        Some(Subtree { available: self.available, heights: self.heights.unwrap_or(NO_HEIGHTS), water, draft: None })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::summary::Summary;
    use crate::surface::{CELLS, Cell};

    #[test]
    fn damage_is_refused_or_harmless() {
        let cells = (0..CELLS * CELLS).map(|index| Cell::Posts([index as f32, 1.5 * index as f32])).collect();
        let summary = Summary::new(cells, true, false).store(0.0, |_, _| [-1.0, 1.0]);
        let water = Some(Coverage::Grid((0..MASK_SIDE * MASK_SIDE).map(|index| (index / 300) as u8).collect()));
        let subtree =
            Subtree { available: vec![vec![TileRange::single(1, 2)]], heights: [0.0, 9.0], water, draft: None };
        let sample = postcard::to_stdvec(&JobOutput::new(Some(subtree), summary, SideDigests::default())).unwrap();
        tinsmith_mutation::assert_survives_damage(&sample, 3000, |bytes| {
            let Ok(output) = postcard::from_bytes::<JobOutput>(bytes) else { return false };
            let summary = output.summary.as_ref().map(StoredSummary::open);
            let reliefs = summary.iter().flat_map(|summary| (0..CELLS).filter_map(|at| summary.relief([at, at])));
            reliefs.count() > 0 && output.into_subtree().is_some()
        });
    }
}
