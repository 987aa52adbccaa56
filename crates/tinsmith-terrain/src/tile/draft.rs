//! Drafting a job's tiles: which there are, and all about each but its mesh.

use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::{TileRange, merge_ranges};
use tinsmith_source::Coverage;

use super::guides::{GuideSet, Guides};
use super::pins::{Pin, inner_pins, pin_spacing};
use super::water::WaterSource;
use crate::border::{Border, BorderMaker, Borders};
use crate::error::Result;
use crate::heights::{NO_HEIGHTS, widen};
use crate::nodes::{NODES, node_step, padded, place};
use crate::posts::{HeldPosts, JobCoordinates, Role};
use crate::scene::COLLAR;
use crate::summary::Summaries;
use crate::surface::Ground;

/// Where pixels are larger than tiles, a tile can be on data and yet far from any post, so it is sampled at these
/// nodes.
const PROBED_NODES: [usize; 3] = [0, NODES / 2, NODES];

/// All of a tile but its mesh.
pub(crate) struct Draft {
    pub key: TileKey,
    pub borders: [Border; 4],
    pub pins: Vec<Pin>,
    pub guides: Vec<GuideSet>,
    pub heights: [f32; 2],
    /// Whether any of it is outside the data.
    pub reaches_sea: bool,
    pub water: Option<Coverage>,
    pub available: Vec<Vec<TileRange>>,
    /// Those that are in the same job.
    pub children: Vec<Draft>,
}

/// What a tile's parent needs of it and of all below it.
pub(crate) struct Subtree {
    /// The tiles of each level from this one down. Empty below `max_zoom`.
    pub available: Vec<Vec<TileRange>>,
    pub heights: [f32; 2],
    pub water: Option<Coverage>,
    /// Only for a tile of this job.
    pub draft: Option<Box<Draft>>,
}

pub(crate) struct Drafter<'a, 'job> {
    pub water: Option<&'a WaterSource>,
    pub water_read: Vec<(TileKey, Coverage)>,
    pub coordinates: &'a JobCoordinates,
    pub posts: &'a HeldPosts,
    pub ground: &'a mut Ground<'job>,
    pub summaries: &'a mut Summaries<'job>,
    pub borders: Borders,
}

impl Drafter<'_, '_> {
    /// Drafts a tile and this many levels below it, as far as they are near data.
    pub fn subtree(&mut self, key: TileKey, levels_left: u8) -> Result<Option<Subtree>> {
        if !self.is_near_held_data(key) {
            return Ok(None);
        }
        let mut children: [Option<Subtree>; 4] = Default::default();
        for (slot, child) in children.iter_mut().zip(key.children()).filter(|_| levels_left > 0) {
            *slot = self.subtree(child, levels_left - 1)?;
        }
        self.draft(key, children).map(Some)
    }

    /// Drafts the one tile of a coarse job, from what the jobs below it left.
    pub fn coarse(&mut self, key: TileKey, children: [Option<Subtree>; 4]) -> Result<Option<Subtree>> {
        let Ground { scene, summary_cells, .. } = &*self.ground;
        let is_near_summarised_posts = scene.settings.max_zoom.is_none_or(|most| key.z <= most)
            && scene.is_within_clip(key)
            && summary_cells.as_ref().is_some_and(|cells| cells.has_posts(&padded(&scene.grid, key, COLLAR)));
        if children.iter().flatten().any(|child| !child.available.is_empty())
            || is_near_summarised_posts
            || self.is_near_held_data(key)
        {
            return self.draft(key, children).map(Some);
        }
        children.iter().any(Option::is_some).then(|| self.without_tile(key, &children)).transpose()
    }

    /// Whether a source in memory that goes this deep has data in the tile or its collar.
    fn is_near_held_data(&mut self, key: TileKey) -> bool {
        let (scene, area) = (self.ground.scene, self.ground.scene.grid.bounds(key));
        let goes_here = |rank: usize| (scene.levels[rank].split..=scene.levels[rank].deepest).contains(&key.z);
        let collars =
            self.ground.held_ranks.iter().filter(|&&rank| goes_here(rank)).map(|&rank| scene.levels[rank].collar());
        let Some(collar) = collars.reduce(f64::max).filter(|_| scene.is_within_clip(key)) else { return key.z == 0 };
        let mut probes = PROBED_NODES
            .into_iter()
            .flat_map(|row| PROBED_NODES.map(|column| place(&area, [column, row].map(node_step))));
        key.z == 0
            || self.posts.any_within(key.z, self.coordinates.enclose(&area))
            || self.ground.reader.has_posts(&padded(&scene.grid, key, collar), goes_here)
            || probes.any(|[x, y]| self.ground.reader.sample(x, y, goes_here).is_some())
    }

    /// The range of the posts under a tile, and of its descendants, which are culled with it.
    fn true_heights(&self, key: TileKey, children: &[Option<Subtree>; 4]) -> [f32; 2] {
        let is_inherited = self.ground.summary_cells.is_none() && children.iter().all(Option::is_some);
        let own = if is_inherited {
            NO_HEIGHTS
        } else {
            self.posts.height_range(self.coordinates, &self.ground.scene.grid.bounds(key), |group| {
                group.role != Role::FromChildren
            })
        };
        children.iter().flatten().map(|child| child.heights).fold(own, widen)
    }

    fn water_mask(
        &mut self,
        key: TileKey,
        children: &[Option<Subtree>; 4],
        lowest: Option<f32>,
    ) -> Result<Option<Coverage>> {
        let masks = children.each_ref().map(|child| child.as_ref()?.water.as_ref());
        self.water.map(|water| water.mask(key, masks, lowest, self.ground, &mut self.water_read)).transpose()
    }

    /// For ground that has posts but is deeper than `max_zoom`.
    pub fn without_tile(&mut self, key: TileKey, children: &[Option<Subtree>; 4]) -> Result<Subtree> {
        Ok(Subtree {
            available: Vec::new(),
            heights: self.true_heights(key, children),
            water: self.water_mask(key, children, None)?,
            draft: None,
        })
    }

    fn draft(&mut self, key: TileKey, children: [Option<Subtree>; 4]) -> Result<Subtree> {
        let (frame, pin_spacing) = (self.coordinates.frame_of(key), pin_spacing(self.ground.scene, key.z));
        let (ground, summaries, posts) = (&mut *self.ground, &mut *self.summaries, self.posts);
        let borders = self
            .borders
            .of(key, &mut BorderMaker { ground, summaries, posts, coordinates: self.coordinates, pin_spacing });
        let is_on_data = borders.iter().all(|border| border.is_on_data);
        // Posts that leave no gap in any child leave none here.
        let needs_no_guides = is_on_data
            && children.iter().all(|child| {
                child.as_ref().and_then(|child| child.draft.as_ref()).is_some_and(|draft| draft.guides.is_empty())
            });
        let guides = if needs_no_guides { Guides::NONE } else { Guides::new(key, &frame, posts, ground, is_on_data) };
        let pins = inner_pins(key, pin_spacing, ground);

        let placed = borders
            .iter()
            .flat_map(|border| &border.vertices)
            .map(|vertex| vertex.1)
            .chain(pins.iter().map(|pin| pin.height));
        let heights =
            placed.map(|height| [height; 2]).fold(widen(self.true_heights(key, &children), guides.heights), widen);
        // A coarse tile shows the sea only by its guides, since summarised ground counts as no source on its borders.
        let reaches_sea = guides.reaches_sea || !is_on_data && self.ground.summary_cells.is_none();
        let water = self.water_mask(key, &children, (is_on_data && !reaches_sea).then_some(heights[0]))?;
        let (available, guides) = (availability(key, &children), guides.sets);
        let children = children.into_iter().filter_map(|child| Some(*child?.draft?)).collect();
        let draft = Draft {
            key,
            borders,
            pins,
            guides,
            heights,
            reaches_sea,
            water: water.clone(),
            available: available.clone(),
            children,
        };
        Ok(Subtree { available, heights, water, draft: Some(Box::new(draft)) })
    }
}

fn availability(key: TileKey, children: &[Option<Subtree>; 4]) -> Vec<Vec<TileRange>> {
    let below = || children.iter().flatten().map(|child| &child.available);
    let level =
        |depth: usize| merge_ranges(below().filter_map(|levels| levels.get(depth)).flatten().copied().collect());
    [vec![TileRange::single(key.x, key.y)]]
        .into_iter()
        .chain((0..below().map(Vec::len).max().unwrap_or(0)).map(level))
        .collect()
}
