//! How much closer than its bound a mesh aims to follow the ground, so that it looks like the ground.
//!
//! A level's bound is the same everywhere. Mountains need many vertices to meet it, and look well. Gentle ground meets
//! it with a handful, and looks like folded paper. So the aim is a share of the bound that falls with the ground's
//! roughness. It falls further at the coarser levels, where each has a quarter of the tiles of the one below.

use super::Scene;
use crate::settings::Detail;

/// Roughness compares each node with those this many nodes to either side, which is about the size of a triangle.
const BEND_NODES: usize = 2;

/// Ground that is this rough, in a level's tolerances, is followed only to its bound.
const RUGGED: f32 = 1.16;
/// The closest aim in tolerances, which keeps the mesh from following the noise of a survey: at a source's deepest
/// level, at the two above it, and at all coarser ones. These and [`RUGGED`] were tuned on surveys, lowlands and
/// mountains, for the most relief in a tileset's bytes.
const CLOSEST: [f32; 4] = [0.62, 0.42, 0.28, 0.2];
/// [`Detail::High`] aims this many times as close.
const HIGH_FACTOR: f32 = 2.25;

/// How much the ground bends along some lines of nodes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Roughness {
    total_metres: f32,
    bends: u32,
}

impl Roughness {
    /// `heights` are those of a line's nodes, with NaN outside the data. An even slope is not rough, however steep.
    pub fn along(heights: &[f32]) -> Self {
        let bend = |run: &[f32]| (run[0] + run[2 * BEND_NODES] - 2.0 * run[BEND_NODES]).abs();
        let on_data = heights.windows(2 * BEND_NODES + 1).map(bend).filter(|metres| !metres.is_nan());
        on_data.map(|total_metres| Self { total_metres, bends: 1 }).fold(Self::default(), Self::merge)
    }

    pub fn merge(self, other: Self) -> Self {
        Self { total_metres: self.total_metres + other.total_metres, bends: self.bends + other.bends }
    }

    /// The mean bend. It is 0 where no line is on the data, so data that is smaller than a tile gets the closest aim.
    fn metres(self) -> f32 {
        self.total_metres / self.bends.max(1) as f32
    }
}

impl Scene {
    /// The metres to which level `z` aims to follow a source that ends at level `deepest`. It is never more than the
    /// [`tolerance`](Self::tolerance).
    #[inline]
    pub(crate) fn aim(&self, z: u8, deepest: u8, roughness: Roughness) -> f32 {
        let tolerance = self.tolerance(z, deepest) as f32;
        let factor = match self.settings.detail {
            Detail::Minimal => return tolerance,
            Detail::Normal => 1.0,
            Detail::High => HIGH_FACTOR,
        };
        let closest = CLOSEST[usize::from(deepest.saturating_sub(z)).min(CLOSEST.len() - 1)];
        let level = self.level_tolerance(z) as f32;
        tolerance.min((roughness.metres() / RUGGED).clamp(closest * level, level) / factor)
    }

    /// The same for the posts that are known by summaries.
    pub(crate) fn summary_aim(&self, z: u8, roughness: Roughness) -> f32 {
        self.aim(z, self.settings.max_zoom.unwrap_or(u8::MAX), roughness)
    }
}
