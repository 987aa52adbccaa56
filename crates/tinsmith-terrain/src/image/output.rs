//! What an image tile hands up to its parent.

use serde::{Deserialize, Serialize};

/// What a parent needs of a tile and its descendants.
#[derive(Default)]
pub(super) struct Subtree {
    /// The quarter of the parent that lies over it, row by row from the north, with NaN where the parent is to sample
    /// the ground itself. Empty if that is everywhere.
    pub means: Vec<f32>,
    /// The deepest level with a tile.
    pub deepest: Option<u8>,
}

/// What a job of images leaves for the job above. It is meant to be stored.
// Its fields are a part of the rebuild state's format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ImageOutput {
    deepest: Option<u8>,
    /// Each run of means, with the index of its first.
    runs: Vec<(u32, Vec<f32>)>,
}

impl ImageOutput {
    pub(super) fn of(subtree: &Subtree) -> Self {
        let (mut runs, mut start) = (Vec::new(), 0);
        for run in subtree.means.chunk_by(|a, b| a.is_nan() == b.is_nan()) {
            runs.extend((!run[0].is_nan()).then(|| (start, run.to_vec())));
            start += run.len() as u32;
        }
        Self { deepest: subtree.deepest, runs }
    }

    /// `None` if it does not fit tiles of this side.
    pub(super) fn open(self, side: usize) -> Option<Subtree> {
        let mut means = vec![f32::NAN; if self.runs.is_empty() { 0 } else { side * side / 4 }];
        for (start, run) in &self.runs {
            means.get_mut(*start as usize..)?.get_mut(..run.len())?.copy_from_slice(run);
        }
        Some(Subtree { means, deepest: self.deepest })
    }

    /// The deepest level at which the job or one below it has a tile.
    pub fn deepest(&self) -> Option<u8> {
        self.deepest
    }
}
