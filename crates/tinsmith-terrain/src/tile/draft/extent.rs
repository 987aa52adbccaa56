//! Which tiles there are: those near data, those on a slope beside it, and those that the base has.

use tinsmith_geo::TileKey;

use super::Drafter;
use crate::nodes::{NODES, node_step, padded, place};
use crate::scene::{COLLAR, SlopeNear};
use crate::tile::kept::changes_base;

/// Where pixels are larger than tiles, a tile can be on data and yet far from any post, so it is sampled at these
/// nodes.
const PROBED_NODES: [usize; 3] = [0, NODES / 2, NODES];

impl Drafter<'_, '_> {
    /// Whether a tile is made for its own sake. It is also made if a child is.
    pub(super) fn has_tile(&mut self, key: TileKey) -> bool {
        self.takes_base_tile(key)
            || self.is_near_summarised_posts(key)
            || self.is_near_held_data(key)
            || self.is_on_slope(key)
    }

    fn takes_base_tile(&mut self, key: TileKey) -> bool {
        let scene = self.ground.scene;
        scene.may_take_base_tile(key)
            && self.ground.base.as_mut().is_some_and(|base| base.lists(key))
            && (scene.base().is_some_and(|base| !base.is_parent) || changes_base(key, self.ground))
    }

    fn is_near_summarised_posts(&self, key: TileKey) -> bool {
        let (scene, cells) = (self.ground.scene, self.ground.summary_cells.as_ref());
        scene.settings.max_zoom.is_none_or(|most| key.z <= most)
            && cells
                .is_some_and(|cells| scene.is_within_clip(key) && cells.has_posts(&padded(&scene.grid, key, COLLAR)))
    }

    /// Whether a source in memory that goes this deep has data in the tile or its collar that no other hides.
    fn is_near_held_data(&mut self, key: TileKey) -> bool {
        let (scene, area) = (self.ground.scene, self.ground.scene.grid.bounds(key));
        let goes_here = |rank: usize| (scene.levels[rank].split..=scene.levels[rank].deepest).contains(&key.z);
        let collars =
            self.ground.held_ranks.iter().filter(|&&rank| goes_here(rank)).map(|&rank| scene.levels[rank].collar());
        let Some(collar) = collars.reduce(f64::max).filter(|_| scene.is_within_clip(key)) else { return key.z == 0 };
        let mut probes = PROBED_NODES
            .into_iter()
            .flat_map(|row| PROBED_NODES.map(|column| place(&area, [column, row].map(node_step))));
        let is_held = |rank: usize| scene.levels[rank].split <= key.z;
        key.z == 0
            || self.posts.any_within(key.z, self.coordinates.enclose(&area))
            || self.ground.reader.has_posts(&padded(&scene.grid, key, collar), goes_here)
            || probes.any(|[x, y]| self.ground.reader.sample(x, y, is_held).is_some_and(|top| goes_here(top.rank)))
    }

    /// Whether a blend or the fade reaches the tile, and needs tiles this deep to be smooth.
    fn is_on_slope(&mut self, key: TileKey) -> bool {
        let (scene, area) = (self.ground.scene, self.ground.scene.grid.bounds(key));
        let has_posts = |near: &SlopeNear| {
            self.ground.reader.any_post(&near.slope.around(&scene.grid, &area), |rank| rank == near.rank).is_some()
        };
        scene.slopes_near(&area).iter().filter(|near| near.deepest >= key.z).any(has_posts)
    }
}
