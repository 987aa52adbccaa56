//! Finding the nodes that lie on level ground, such as a sea or a lake, so that a mesh can be held level there.

use super::{Ground, GroundSample, LEVEL_SLOPE, Origin};
use crate::settings::Detail;

/// Level ground is followed to this share of a level's tolerance: 0.6 m at level 12, where SRTM ends.
const LEVEL_SHARE: f32 = 1.0 / 32.0;
/// A square of this many nodes a side is seldom level by chance, even in whole metres. It spans at least three posts.
const LEVEL_NODES: usize = 6;
/// Heights in whole metres turn a gentle slope into terraces, which must not be drawn as steps. A level patch is taken
/// for one if the ground steps down by no more than this many metres along more than this share of its rim. Water has
/// higher ground nearly all round it.
const TERRACE_STEP: f32 = 1.05;
const TERRACE_RIM_SHARE: f32 = 0.25;
/// The share of a height by which rounding to `f32` can part two samples of one level surface.
const HEIGHT_ROUNDING: f32 = 4.0 * f32::EPSILON;

/// Evenly spaced heights in rows, with NaN where the posts do not give the ground.
pub(crate) struct HeightRows<'a> {
    pub heights: &'a [f32],
    pub columns: usize,
    /// The most metres between neighbours that are level.
    pub most_rise: f32,
}

impl GroundSample {
    /// Its height if posts give it at level `z`, and else NaN.
    pub fn height_on_posts(&self, z: u8) -> f32 {
        match self.origin {
            Origin::Source { deepest, .. } if z <= deepest => self.height,
            Origin::Summary => self.height,
            _ => f32::NAN,
        }
    }
}

impl Ground<'_> {
    /// The most metres between two nodes of level `z` that are side by side on level ground.
    pub fn level_rise(&self, z: u8) -> f32 {
        (LEVEL_SLOPE * self.node_spacing(z).to_radians() * self.scene.grid.ellipsoid.equatorial) as f32
    }

    /// The metres to which level `z` follows level ground. `None` if it is followed like any other.
    pub fn level_aim(&self, z: u8) -> Option<f32> {
        (self.scene.settings.detail != Detail::Minimal).then(|| LEVEL_SHARE * self.scene.level_tolerance(z) as f32)
    }
}

impl HeightRows<'_> {
    /// The indices of each connected patch that is level, is large enough, and is no terrace.
    pub fn level_patches(&self) -> Vec<Vec<usize>> {
        let seeds = self.seeds();
        let mut is_reached = vec![false; if seeds.is_empty() { 0 } else { self.heights.len() }];
        seeds.into_iter().filter_map(|seed| self.patch_around(seed, &mut is_reached)).collect()
    }

    #[inline]
    fn are_level(&self, one: usize, other: usize) -> bool {
        let (one, other) = (self.heights[one], self.heights[other]);
        (one - other).abs() <= self.most_rise + HEIGHT_ROUNDING * one.abs()
    }

    /// The north-east corner of each level square. On the outermost rows and columns a level run counts too, since the
    /// rest of its square may lie beyond them.
    fn seeds(&self) -> Vec<usize> {
        let (columns, rows) = (self.columns, self.heights.len() / self.columns);
        // For each column, how many nodes up to this row are level with each other, and how many of those end a run.
        let mut above = vec![[0; 2]; if rows > 1 { columns } else { 0 }];
        let mut seeds = Vec::new();
        for row in 0..rows {
            let mut run = 0;
            for column in 0..columns {
                let index = row * columns + column;
                run = if column > 0 && self.are_level(index, index - 1) { run + 1 } else { 1 };
                let mut is_seed = run >= LEVEL_NODES && (row == 0 || row == rows - 1);
                if let Some([nodes, runs]) = above.get_mut(column) {
                    if row == 0 || !self.are_level(index, index - columns) {
                        (*nodes, *runs) = (0, 0);
                    }
                    *nodes += 1;
                    *runs = if run >= LEVEL_NODES { *runs + 1 } else { 0 };
                    is_seed |= *runs >= LEVEL_NODES || *nodes >= LEVEL_NODES && (column == 0 || column == columns - 1);
                }
                seeds.extend(is_seed.then_some(index));
            }
        }
        seeds
    }

    /// `None` for a terrace, or for a seed that an earlier patch has reached.
    fn patch_around(&self, seed: usize, is_reached: &mut [bool]) -> Option<Vec<usize>> {
        if std::mem::replace(&mut is_reached[seed], true) {
            return None;
        }
        let (mut patch, mut visited) = (vec![seed], 0);
        let (mut rim, mut steps_down) = (0.0, 0.0);
        while let Some(&index) = patch.get(visited) {
            visited += 1;
            let column = index % self.columns;
            let beside = [
                (column > 0).then(|| index - 1),
                (column + 1 < self.columns).then(|| index + 1),
                index.checked_sub(self.columns),
                Some(index + self.columns).filter(|&other| other < self.heights.len()),
            ];
            for other in beside.into_iter().flatten() {
                if !self.are_level(index, other) {
                    rim += 1.0;
                    steps_down += f32::from((0.0..TERRACE_STEP).contains(&(self.heights[index] - self.heights[other])));
                } else if !std::mem::replace(&mut is_reached[other], true) {
                    patch.push(other);
                }
            }
        }
        (steps_down <= TERRACE_RIM_SHARE * rim).then_some(patch)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn level_count(height: impl Fn(f32, f32) -> f32) -> usize {
        let heights: Vec<_> = (0..40 * 40).map(|index| height((index % 40) as f32, (index / 40) as f32)).collect();
        HeightRows { heights: &heights, columns: 40, most_rise: 0.02 }.level_patches().concat().len()
    }

    #[test]
    fn a_lake_is_level_up_its_narrow_arm_and_on_a_geoid() {
        let is_lake = |x: f32, y: f32| (5.0..15.0).contains(&x) && (5.0..15.0).contains(&y) || y == 9.0 && x > 14.0;
        let ground = |x: f32, y: f32| if is_lake(x, y) { 300.0 } else { 305.0 + x + 2.0 * y };
        assert_eq!(level_count(ground), 100 + 25);
        assert_eq!(level_count(|x, y| ground(x, y) + 0.01 * x), 100 + 25);
    }

    #[test]
    fn terraces_of_whole_metres_and_small_patches_are_not() {
        // Only the lowest terrace, 10 columns wide, has nothing below it.
        assert_eq!(level_count(|x, _| (x / 10.0).floor()), 10 * 40);
        let is_pond = |x: f32, y: f32| (5.0..9.0).contains(&x) && (5.0..9.0).contains(&y);
        assert_eq!(level_count(|x, y| if is_pond(x, y) { 0.0 } else { 5.0 + x + 2.0 * y }), 0);
    }
}
