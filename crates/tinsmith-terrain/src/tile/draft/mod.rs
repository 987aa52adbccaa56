//! Drafting a job's tiles: all about each but its mesh.

mod extent;

use std::sync::Arc;

use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::{TileRange, merge_ranges};
use tinsmith_source::{Coverage, SourceTile};

use super::base_water::{base_mask, with_base_mask};
use super::edge_step::edge_step;
use super::guides::{GuideSet, Guides};
use super::kept::changes_base;
use super::pins::{Pin, inner_pins, pin_spacing};
use super::prune::{self, PruningTolerance};
use super::water::WaterSource;
use crate::border::{Border, BorderMaker, Borders};
use crate::error::Result;
use crate::heights::{NO_HEIGHTS, widen};
use crate::posts::{HeldPosts, JobCoordinates, Role};
use crate::scene::Roughness;
use crate::summary::{JobCells, Summaries};
use crate::surface::{Cell, Ground};

/// All of a tile but its mesh.
pub(crate) struct Draft {
    pub key: TileKey,
    pub shape: Shape,
    pub water: Option<Coverage>,
    pub available: Vec<Vec<TileRange>>,
    /// With `prune`, whether its descendants matter only for their error.
    has_no_detail_below: bool,
    /// The error within which it needs no descendants, if there is one.
    pub pruning_tolerance: Option<PruningTolerance>,
    /// Those that are in the same job.
    pub children: Vec<Draft>,
}

pub(crate) enum Shape {
    Own(Box<MeshPlan>),
    /// The base's tile, which no raster changes.
    Kept(Arc<SourceTile>),
}

/// What a mesh is made from, beside posts.
pub(crate) struct MeshPlan {
    pub borders: [Border; 4],
    pub pins: Vec<Pin>,
    pub guides: Vec<GuideSet>,
    pub heights: [f32; 2],
    pub coarsest_lattice: Option<u16>,
    /// Along its four borders.
    pub roughness: Roughness,
    /// False if it is known to have no sea or lake, which spares looking for one.
    pub may_have_level_ground: bool,
    /// Whether any of it is at sea level outside the data.
    pub reaches_sea: bool,
    /// Whether the base or the fade gives any of its ground.
    pub has_ground_without_posts: bool,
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
    /// The job's own summary, if its cells are those of the very posts that are held. It spares searching them.
    pub cells: Option<JobCells<'a>>,
    pub borders: Borders,
    /// The most metres between the data's rim and the ground beside it, in the tiles so far that have no children.
    pub edge_step: f32,
}

impl Drafter<'_, '_> {
    /// Drafts a tile and this many levels below it, as far as they are near data.
    pub fn subtree(&mut self, key: TileKey, levels_left: u8) -> Result<Option<Subtree>> {
        if !self.has_tile(key) {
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
        if has_tiles(&children) || self.has_tile(key) {
            return self.draft(key, children).map(Some);
        }
        children.iter().any(Option::is_some).then(|| self.without_tile(key, &children)).transpose()
    }

    /// The range of the posts under a tile, and of its descendants, which are culled with it.
    fn true_heights(&self, key: TileKey, children: &[Option<Subtree>; 4]) -> [f32; 2] {
        let is_inherited = self.ground.summary_cells.is_none() && children.iter().all(Option::is_some);
        let own = if is_inherited {
            NO_HEIGHTS
        } else if let Some(cells) = &self.cells {
            cells.under(key).map(|cell| cell.range()).fold(NO_HEIGHTS, widen)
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
        let own =
            self.water.map(|water| water.mask(key, masks, lowest, self.ground, &mut self.water_read)).transpose()?;
        Ok(match own {
            own if !self.base_has_water() => own,
            Some(own) => Some(with_base_mask(key, own, self.ground)),
            None => Some(base_mask(key, self.ground)),
        })
    }

    fn base_has_water(&self) -> bool {
        self.ground.scene.base().is_some_and(|base| base.tileset.has_extension("watermask"))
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
        let is_listed = self.ground.base.as_mut().is_some_and(|base| base.lists(key));
        let is_kept = is_listed && !changes_base(key, self.ground);
        let (shape, heights, water) = match is_kept.then(|| self.ground.base.as_mut()?.tile(key)).flatten() {
            Some(base) => {
                let heights = [base.tile().header.min_height, base.tile().header.max_height];
                let own = self.base_has_water().then(|| base_mask(key, self.ground));
                let water = if own.is_some() { own } else { self.water_mask(key, &children, Some(heights[0]))? };
                (Shape::Kept(base), heights, water)
            }
            None => {
                let plan = self.plan_mesh(key, &children);
                let is_on_data = plan.borders.iter().all(|border| border.is_on_data) && !plan.reaches_sea;
                let water = self.water_mask(key, &children, is_on_data.then_some(plan.heights[0]))?;
                if (!is_on_data || plan.has_ground_without_posts) && !has_tiles(&children) {
                    self.note_edge_step(key);
                }
                let heights = plan.heights;
                (Shape::Own(Box::new(plan)), heights, water)
            }
        };
        let available = availability(key, children.iter().flatten().map(|child| &child.available));
        let has_no_detail_below =
            self.ground.scene.settings.prune && self.add_no_detail(key, &children, water.as_ref());
        let pruning_tolerance = match &shape {
            Shape::Own(plan) if has_no_detail_below => self.pruning_tolerance(key, available.len(), plan),
            _ => None,
        };
        let children = children.into_iter().filter_map(|child| Some(*child?.draft?)).collect();
        let subtree = Subtree { available: available.clone(), heights, water: water.clone(), draft: None };
        let draft = Draft { key, shape, water, available, has_no_detail_below, pruning_tolerance, children };
        Ok(Subtree { draft: Some(Box::new(draft)), ..subtree })
    }

    fn add_no_detail(&mut self, key: TileKey, children: &[Option<Subtree>; 4], water: Option<&Coverage>) -> bool {
        let with_tiles = key.children().into_iter().zip(children).filter_map(|(key, child)| {
            let Subtree { available, water, draft, .. } = child.as_ref().filter(|own| !own.available.is_empty())?;
            // Another job's tiles are made already, and only a lone one can still be left out.
            let has_no_detail_below = draft.as_ref().map_or(available.len() == 1, |own| own.has_no_detail_below);
            Some(prune::Child { key, water: water.as_ref(), has_no_detail_below })
        });
        prune::add_no_detail(with_tiles, water, self.ground)
    }

    /// `levels` counts the tile's own.
    fn pruning_tolerance(&self, key: TileKey, levels: usize, plan: &MeshPlan) -> Option<PruningTolerance> {
        let is_shaped_by_posts = !plan.reaches_sea
            && !plan.has_ground_without_posts
            && (plan.guides.is_empty() || self.ground.summary_cells.is_some());
        prune::pruning_tolerance(key, key.z + levels as u8 - 1, plan.heights, is_shaped_by_posts, self.ground)
    }

    fn note_edge_step(&mut self, key: TileKey) {
        if self.ground.scene.slopes.fade.is_none() {
            self.edge_step = self.edge_step.max(edge_step(key, self.ground));
        }
    }

    fn plan_mesh(&mut self, key: TileKey, children: &[Option<Subtree>; 4]) -> MeshPlan {
        let (frame, pin_spacing) = (self.coordinates.frame_of(key), pin_spacing(self.ground.scene, key.z));
        let (ground, summaries, posts) = (&mut *self.ground, &mut *self.summaries, self.posts);
        let borders = self
            .borders
            .of(key, &mut BorderMaker { ground, summaries, posts, coordinates: self.coordinates, pin_spacing });
        let sides_on_data = borders.each_ref().map(|border| border.is_on_data);
        let is_on_data = sides_on_data == [true; 4];
        // Posts that leave no gap in any child leave none here.
        let has_no_guides = |draft: &Draft| matches!(&draft.shape, Shape::Own(plan) if plan.guides.is_empty());
        let needs_no_guides = is_on_data
            && children
                .iter()
                .all(|child| child.as_ref().and_then(|own| own.draft.as_deref()).is_some_and(has_no_guides));
        let is_full = |cells: &JobCells| cells.under(key).all(|cell| matches!(cell, Cell::Posts(_)));
        let needs_no_guides = needs_no_guides
            || is_on_data
                && posts.groups().iter().all(|group| group.deepest >= key.z)
                && self.cells.as_ref().is_some_and(is_full);
        let roughness = borders.iter().map(|border| border.roughness).fold(Roughness::default(), Roughness::merge);
        let guides = if needs_no_guides {
            Guides::NONE
        } else {
            Guides::new(key, &frame, posts, ground, sides_on_data, roughness)
        };
        let has_level_cell = |cells: &JobCells| {
            let most_rise = ground.level_rise(cells.key.z);
            cells.under(key).any(|cell| matches!(cell, Cell::Posts([low, high]) if high - low <= most_rise))
        };
        let may_have_level_ground =
            borders.iter().any(|border| border.crosses_level_ground) || self.cells.as_ref().is_none_or(has_level_cell);
        let Guides { sets, mut pins, coarsest_lattice, has_ground_without_posts, .. } = guides;
        pins.extend(inner_pins(key, pin_spacing, ground));

        let on_borders = borders.iter().flat_map(|border| &border.vertices).map(|vertex| vertex.1);
        // The base's range holds its own deeper tiles, which are culled with this one.
        let base = ground.base.as_mut().filter(|_| has_ground_without_posts).and_then(|base| base.tile(key));
        let of_base = base.into_iter().flat_map(|base| [base.tile().header.min_height, base.tile().header.max_height]);
        let placed = on_borders.chain(pins.iter().map(|pin| pin.height)).chain(of_base);
        let heights =
            placed.map(|height| [height; 2]).fold(widen(self.true_heights(key, children), guides.heights), widen);
        // A coarse tile shows the sea only by its guides, since summarised ground counts as no source on its borders.
        let reaches_sea = guides.reaches_sea || !is_on_data && self.ground.summary_cells.is_none();
        MeshPlan {
            borders,
            pins,
            guides: sets,
            heights,
            coarsest_lattice,
            roughness,
            may_have_level_ground,
            reaches_sea,
            has_ground_without_posts,
        }
    }
}

fn has_tiles(children: &[Option<Subtree>; 4]) -> bool {
    children.iter().flatten().any(|child| !child.available.is_empty())
}

/// The tiles of each level from `key` down, given those from each of its children down.
pub(super) fn availability<'a>(
    key: TileKey,
    of_children: impl Iterator<Item = &'a Vec<Vec<TileRange>>> + Clone,
) -> Vec<Vec<TileRange>> {
    let below = || of_children.clone();
    let level =
        |depth: usize| merge_ranges(below().filter_map(|levels| levels.get(depth)).flatten().copied().collect());
    [vec![TileRange::single(key.x, key.y)]]
        .into_iter()
        .chain((0..below().map(Vec::len).max().unwrap_or(0)).map(level))
        .collect()
}
