//! The ground at the middle of each square between a tile's nodes, for its level ground and its normals.

use tinsmith_geo::TileKey;
use tinsmith_tin::{Frame, PostIndex, SIDE};

use super::guides::GuideSet;
use crate::nodes::{NODES, node_step, place};
use crate::surface::{Ground, HeightRows};

/// A post within this many steps of a border is no guide, since its vertex would make a sliver.
const SHORE_MARGIN: f64 = 64.0;

/// The u or v of the samples in one column or row.
pub(super) fn sample_step(line: usize) -> u16 {
    node_step(line) + node_step(1) / 2
}

pub(super) struct Samples {
    /// Row by row from the south, with NaN where the posts do not give the ground.
    pub heights: Vec<f32>,
    /// Laid out alike: whether each is on level ground.
    is_level: Vec<bool>,
    /// The most metres between neighbours that are level.
    most_rise: f32,
}

impl Samples {
    /// Level ground is looked for only if the tile `may_have_level_ground`.
    pub fn new(key: TileKey, may_have_level_ground: bool, ground: &mut Ground) -> Self {
        let area = ground.scene.grid.bounds(key);
        let mut heights = Vec::with_capacity(NODES * NODES);
        let mut places: [_; NODES] = std::array::from_fn(|column| place(&area, [sample_step(column), 0]));
        for row in 0..NODES {
            let latitude = place(&area, [0, sample_step(row)])[1];
            places.iter_mut().for_each(|place| place[1] = latitude);
            heights.extend(ground.heights_on_posts(key.z, &places));
        }
        let most_rise = ground.level_rise(key.z);
        let rows = HeightRows { heights: &heights, columns: NODES, most_rise };
        let mut is_level = vec![false; heights.len()];
        if may_have_level_ground {
            rows.level_patches().into_iter().flatten().for_each(|index| is_level[index] = true);
        }
        Self { heights, is_level, most_rise }
    }

    /// Guides that hold the mesh within `tolerance` metres of the level ground, if there is any.
    ///
    /// The mesher gives a vertex only to the guide that it misses by most, which is at the shore. So open water costs
    /// none. `posts` are those of the sources that end at this level, whose last level ones mark the shore exactly.
    pub fn level_guides<'a>(
        &self,
        tolerance: f32,
        posts: impl Iterator<Item = &'a PostIndex>,
        frame: &Frame,
    ) -> Option<GuideSet> {
        let guide = |index: usize| {
            ([index % NODES, index / NODES].map(|line| i32::from(sample_step(line))), self.heights[index])
        };
        let mut guides: Vec<_> = (0..self.heights.len()).filter(|&index| self.is_level[index]).map(guide).collect();
        if guides.is_empty() {
            return None;
        }
        let [low, high] = [SHORE_MARGIN, f64::from(SIDE) - SHORE_MARGIN]
            .map(|step| frame.to_coordinates([step; 2]).map(|part| part as i32));
        for index in posts {
            index.for_each_within(low, high, |(at, height)| {
                let at = frame.to_steps(at).map(|step| (step + 0.5) as u16);
                guides.extend(self.is_on_shore(at, height).then_some((at.map(i32::from), height)));
            });
        }
        Some(GuideSet { nodes: PostIndex::new(&guides), tolerance })
    }

    /// Whether a post lies between level samples of its own height and samples that are not level.
    fn is_on_shore(&self, at: [u16; 2], height: f32) -> bool {
        let [columns, rows] =
            at.map(|step| usize::from(step / node_step(1))).map(|line| line.saturating_sub(1)..(line + 2).min(NODES));
        let mut around = rows.flat_map(|row| columns.clone().map(move |column| row * NODES + column));
        let has_its_height = |index: usize| (self.heights[index] - height).abs() <= 2.0 * self.most_rise;
        around.clone().any(|index| self.is_level[index] && has_its_height(index))
            && around.any(|index| !self.is_level[index])
    }

    /// The height of the nearest sample to a u and v, if that is on level ground.
    #[inline]
    pub fn level_height_near(&self, at: [u16; 2]) -> Option<f32> {
        let [column, row] = at.map(|step| usize::from(step / node_step(1)));
        self.is_level[row * NODES + column].then(|| self.heights[row * NODES + column])
    }
}
