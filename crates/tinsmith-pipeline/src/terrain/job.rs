//! The walk through one job's tiles, children before parents, which settles all about each but its mesh.

use serde::{Deserialize, Serialize};
use tinsmith_geo::{Bounds, TileKey};
use tinsmith_quantized_mesh::{TileRange, merge_ranges};
use tinsmith_source::{Coverage, MASK_SIDE};
use tinsmith_tin::{Landmarks, Mesher};

use super::border::{Borders, Surveyor};
use super::dense::{Archive, DenseGrid, Summaries};
use super::finish::{Draft, Finisher, MeshedTile};
use super::frame::{JobFrame, place};
use super::ground::{Ground, Origin};
use super::guides::Guides;
use super::posts::{HeldPosts, Role};
use super::proof::{is_worth_borrowing, steep_range};
use super::rims::Rims;
use super::summary::{CELLS, Cell, CellLines, StoredSummary, Summary};
use super::water::WaterSource;
use super::{NO_HEIGHTS, NODES, node_step, widen};
use crate::error::Result;
use crate::plan::{Job, SUBTREE_DEPTH, Scene, padded};
use crate::store::Packed;

/// One thread's memory, kept from job to job.
#[derive(Default)]
pub(crate) struct Workshop {
    mesher: Mesher,
    posts: HeldPosts,
}

/// What a job leaves for the coarse jobs above it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Legacy {
    /// The tiles of each level from the job's own down. Empty if it made none.
    pub available: Vec<Vec<TileRange>>,
    heights: Option<[f32; 2]>,
    /// The one value, or all cells.
    water: Option<(u8, Option<Packed>)>,
    pub(super) summary: Option<StoredSummary>,
    pub rims: Rims,
}

/// What a tile's parent needs of it.
struct Branch {
    available: Vec<Vec<TileRange>>,
    heights: [f32; 2],
    water: Option<Coverage>,
    /// Of a tile of this job.
    draft: Option<Box<Draft>>,
}

impl From<Legacy> for Branch {
    fn from(legacy: Legacy) -> Self {
        let open = |(value, cells): (u8, Option<Packed>)| {
            cells.map_or(Coverage::Uniform(value), |cells| Coverage::Grid(cells.open(MASK_SIDE * MASK_SIDE)))
        };
        Self {
            available: legacy.available,
            heights: legacy.heights.unwrap_or(NO_HEIGHTS),
            water: legacy.water.map(open),
            draft: None,
        }
    }
}

struct Work<'a> {
    scene: &'a Scene,
    water: Option<&'a WaterSource>,
    frame: JobFrame,
    posts: &'a HeldPosts,

    ground: Ground<'a>,
    summaries: Summaries<'a>,
    borders: Borders,
}

/// Gives `emit` each tile, and returns the legacy and the ground that was looked at. After an error, use no tile.
pub(crate) fn run_job(
    (scene, water, archive): (&Scene, Option<&WaterSource>, &dyn Archive),
    Job { key, is_coarse, .. }: Job,
    workshop: &mut Workshop,
    emit: &mut dyn FnMut(MeshedTile) -> Result<()>,
) -> Result<(Legacy, Bounds)> {
    let (area, mut nearby) = scene.surroundings(key);
    let (frame, mut summaries) = (JobFrame::new(scene.grid, key), Summaries::new(scene.grid, archive));
    let borrows = is_coarse && is_worth_borrowing(scene, key, &nearby, &mut summaries);
    nearby.retain(|&rank| scene.depths[rank].split <= key.z);

    let mut ground = Ground::new(scene, &area, nearby, is_coarse.then(|| DenseGrid::new(key, &mut summaries)));
    let Workshop { mesher, posts } = workshop;
    posts.load(scene, key, &frame, borrows, &mut ground.reader);
    let mut work = Work { scene, water, frame, posts, ground, summaries, borders: Borders::default() };

    let summary = work.summarise(key);
    let mut rims_below = <[Rims; 4]>::default();
    let branch = if is_coarse {
        let [a, b, c, d] = key.children().map(|child| archive.legacy(child));
        let children = [a?, b?, c?, d?];
        rims_below = children.each_ref().map(|child| child.as_ref().map(|child| child.rims).unwrap_or_default());
        work.coarse(key, children.map(|child| child.map(Branch::from)))?
    } else {
        work.subtree(key, SUBTREE_DEPTH)?
    };
    // Below `max_zoom` there are no tiles, but the levels above still need the heights and the water.
    let mut branch = match branch {
        None if summary.has_own_posts => Some(work.untiled(key, &Default::default())?),
        branch => branch,
    };
    if let Some(draft) = branch.as_mut().and_then(|branch| branch.draft.take()) {
        let Work { ground, summaries, frame, .. } = &mut work;
        Finisher { mesher, ground, summaries, frame, posts, emit }.finish(*draft, &Landmarks::default())?;
    }
    let looked_at = work.ground.reader.finish()?;
    work.summaries.failure.map_or(Ok(()), Err)?;
    let lines = CellLines::new(&scene.grid, key);
    let summary = summary
        .store(steep_range(scene, key.z.saturating_sub(1)), |at, tilt| posts.relief(&frame, &lines.area(at, 1), tilt));
    let rims = summary.as_ref().map(|summary| Rims::new(&summary.open(), rims_below)).unwrap_or_default();
    let mut legacy = Legacy { summary, rims, ..Legacy::default() };
    if let Some(Branch { available, heights, water, .. }) = branch {
        (legacy.available, legacy.heights) = (available, Some(heights));
        legacy.water = water.map(|water| match water {
            Coverage::Uniform(value) => (value, None),
            Coverage::Grid(cells) => (0, Some(Packed::new(&cells))),
        });
    }
    Ok((legacy, looked_at))
}

impl Work<'_> {
    fn subtree(&mut self, key: TileKey, levels_left: u8) -> Result<Option<Branch>> {
        if !self.is_near_held_data(key) {
            return Ok(None);
        }
        let mut children: [Option<Branch>; 4] = Default::default();
        for (slot, child) in children.iter_mut().zip(key.children()).filter(|_| levels_left > 0) {
            *slot = self.subtree(child, levels_left - 1)?;
        }
        self.draft(key, children).map(Some)
    }

    fn coarse(&mut self, key: TileKey, children: [Option<Branch>; 4]) -> Result<Option<Branch>> {
        let is_near_dense = self.scene.tiling.max_zoom.is_none_or(|most| key.z <= most)
            && self.scene.is_wanted(key)
            && self.ground.dense.as_ref().is_some_and(|dense| dense.has_posts(&padded(&self.scene.grid, key, 4.0)));
        if children.iter().flatten().any(|child| !child.available.is_empty())
            || is_near_dense
            || self.is_near_held_data(key)
        {
            return self.draft(key, children).map(Some);
        }
        children.iter().any(Option::is_some).then(|| self.untiled(key, &children)).transpose()
    }

    /// Whether a source in memory that goes this deep has data in the tile or its collar.
    fn is_near_held_data(&mut self, key: TileKey) -> bool {
        let (scene, area) = (self.scene, self.scene.grid.bounds(key));
        let goes_here = |rank: usize| (scene.depths[rank].split..=scene.depths[rank].zoom).contains(&key.z);
        let collars =
            self.ground.nearby.iter().filter(|&&rank| goes_here(rank)).map(|&rank| scene.depths[rank].collar());
        let Some(collar) = collars.reduce(f64::max).filter(|_| scene.is_wanted(key)) else { return key.z == 0 };
        // Where pixels are larger than tiles, a tile can be on data and yet far from any post.
        let mut probes = [0, 32, 64]
            .into_iter()
            .flat_map(|row| [0, 32, 64].map(|column| place(&area, [column, row].map(node_step))));
        key.z == 0
            || self.posts.any_within(key.z, self.frame.enclose(&area))
            || self.ground.reader.has_posts(&padded(&scene.grid, key, collar), goes_here)
            || probes.any(|[x, y]| self.ground.reader.sample(x, y, goes_here).is_some())
    }

    /// The range of the posts under a tile, and of its descendants, which are culled with it.
    fn true_heights(&self, key: TileKey, children: &[Option<Branch>; 4]) -> [f32; 2] {
        let is_inherited = self.ground.dense.is_none() && children.iter().all(Option::is_some);
        let own = if is_inherited {
            NO_HEIGHTS
        } else {
            self.posts.height_range(&self.frame, &self.scene.grid.bounds(key), |class| class.role != Role::Borrowed)
        };
        children.iter().flatten().map(|child| child.heights).fold(own, widen)
    }

    fn water_mask(
        &mut self,
        key: TileKey,
        children: &[Option<Branch>; 4],
        lowest: Option<f32>,
    ) -> Result<Option<Coverage>> {
        let masks = children.each_ref().map(|child| child.as_ref()?.water.as_ref());
        self.water.map(|water| water.mask(key, masks, lowest, &mut self.ground)).transpose()
    }

    fn untiled(&mut self, key: TileKey, children: &[Option<Branch>; 4]) -> Result<Branch> {
        Ok(Branch {
            available: Vec::new(),
            heights: self.true_heights(key, children),
            water: self.water_mask(key, children, None)?,
            draft: None,
        })
    }

    fn draft(&mut self, key: TileKey, children: [Option<Branch>; 4]) -> Result<Branch> {
        let (scene, area, frame) = (self.scene, self.scene.grid.bounds(key), self.frame.of_tile(key));
        let pin_spacing = pin_spacing(scene, key.z);
        let (ground, summaries, posts) = (&mut self.ground, &mut self.summaries, self.posts);
        let borders = self.borders.of(key, &mut Surveyor { ground, summaries, posts, frame: &self.frame, pin_spacing });
        let is_on_data = borders.iter().all(|border| border.is_on_data);
        let is_gapless = is_on_data
            && children.iter().all(|child| {
                child.as_ref().and_then(|child| child.draft.as_ref()).is_some_and(|draft| draft.guides.is_empty())
            });
        let guides = if is_gapless { Guides::NONE } else { Guides::new(key, &frame, posts, ground, is_on_data) };
        let inner = || (pin_spacing..NODES).step_by(pin_spacing).map(node_step);
        let pins: Vec<_> = inner()
            .flat_map(|v| inner().map(move |u| [u, v]))
            .map(|at| (at, ground.at(key.z, place(&area, at)).height))
            .collect();

        let placed = borders
            .iter()
            .flat_map(|border| &border.vertices)
            .map(|vertex| vertex.1)
            .chain(pins.iter().map(|pin| pin.1));
        let heights =
            placed.map(|height| [height; 2]).fold(widen(self.true_heights(key, &children), guides.heights), widen);
        let reaches_sea = guides.reaches_sea || !is_on_data && self.ground.dense.is_none();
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
        Ok(Branch { available, heights, water, draft: Some(Box::new(draft)) })
    }

    /// The summary of the job's own posts and its children's.
    fn summarise(&mut self, key: TileKey) -> Summary {
        let mut summary = Summary::new(vec![Cell::Empty; CELLS * CELLS], false, false);
        let (lines, depths) = (CellLines::new(&self.scene.grid, key), &self.scene.depths);
        let is_own = |rank: usize| depths[rank].split == key.z;
        let centre = |area: Bounds| [(area.west + area.east) / 2.0, (area.south + area.north) / 2.0];
        // Most jobs without posts are open sea, which a few probes show.
        let mut probes =
            [0, 31, 63].into_iter().flat_map(|row| [0, 31, 63].map(|column| centre(lines.area([column, row], 1))));
        let has_posts = self.posts.has(Role::Summarised);
        let has_own_ground = key.z > 0
            && self.ground.nearby.iter().any(|&rank| is_own(rank))
            && (has_posts || probes.any(|probe| self.ground.is_inside_data(probe)));
        for (index, cell) in summary.cells.iter_mut().enumerate() {
            let at = [index % CELLS, index / CELLS];
            if let Some(dense) = &self.ground.dense {
                let quarters = [[0, 0], [1, 0], [0, 1], [1, 1]]
                    .map(|quarter| dense.cell([0, 1].map(|axis| 2 * at[axis] as i64 + quarter[axis])));
                *cell = quarters.into_iter().fold(Cell::Empty, Cell::merge);
                summary.has_inherited_posts |= matches!(cell, Cell::Posts(_));
            }
            if has_own_ground {
                let own = Cell::of_range(
                    self.posts.height_range(&self.frame, &lines.area(at, 1), |class| class.role == Role::Summarised),
                );
                summary.has_own_posts |= own != Cell::Empty;
                *cell = cell.merge(own);
            }
            // Only near its own sources: elsewhere a neighbour that reads no summary must see the same ground.
            if has_own_ground
                && *cell == Cell::Empty
                && self.ground.influencing(key.z, centre(lines.area(at, 1))).any(is_own)
            {
                let spot = self.ground.at(key.z, centre(lines.area(at, 1)));
                *cell = if spot.origin == Origin::Sea { Cell::Empty } else { Cell::Between(spot.height) };
            }
        }
        summary
    }
}

/// Nodes between the vertices that keep every edge from sagging more than a quarter of the level's error, or
/// under buildings, at the levels where they can be seen, a quarter of a metre.
fn pin_spacing(scene: &Scene, z: u8) -> usize {
    let sag = |nodes: usize| {
        let side = scene.grid.tile_width(z).to_radians() * nodes as f64 / NODES as f64;
        scene.grid.ellipsoid.equatorial * side * side / 4.0
    };
    let cap = if scene.tiling.carries_buildings && z >= 9 { 0.25 } else { f64::INFINITY };
    let most = (scene.grid.geometric_error(z) / 4.0).min(cap);
    [64, 32, 16, 8, 4, 2].into_iter().find(|&nodes| sag(nodes) <= most).unwrap_or(1)
}

fn availability(key: TileKey, children: &[Option<Branch>; 4]) -> Vec<Vec<TileRange>> {
    let below = || children.iter().flatten().map(|child| &child.available);
    let level =
        |depth: usize| merge_ranges(below().filter_map(|levels| levels.get(depth)).flatten().copied().collect());
    [vec![TileRange::single(key.x, key.y)]]
        .into_iter()
        .chain((0..below().map(Vec::len).max().unwrap_or(0)).map(level))
        .collect()
}
