//! The sources on the tile grid: which are near a tile, and how closely each level must follow them.

mod base;
mod detail;
mod extent;
mod levels;
mod slopes;

use tinsmith_geo::{Bounds, Grid, TileKey};
use tinsmith_source::Mosaic;

pub use base::Base;
pub(crate) use detail::Roughness;
pub use levels::SourceLevels;
pub(crate) use levels::{COLLAR, FEATHER_LEVELS, WIDEST_COLLAR};
pub(crate) use slopes::{Slope, SlopeNear, within_angle};

use crate::error::Result;
use crate::nodes::{GROUND_REACH, padded};
use crate::settings::{ImageSettings, MeshSettings, SUBTREE_DEPTH};
use slopes::Slopes;

/// Geoid models differ by up to a metre. Where the terrain stands on one, that much of a level's bound is left
/// unspent, but no more than this part of it.
const GEOID_RESERVE: f64 = 1.0;
const GEOID_RESERVE_DIVISOR: f64 = 10.0;
/// Nodes around a tile in which any source can bear on it: a sample at the ground's reach takes in the pixels beside
/// it.
const SAMPLED_NODES: f64 = GROUND_REACH + 2.0;
/// Nodes around a tile at which a source's influence counts: the ground's reach, with room for rounding.
const INFLUENCED_NODES: f64 = GROUND_REACH + 0.5;

/// The sources on the tile grid, shared by all jobs.
pub struct Scene {
    pub(crate) settings: MeshSettings,
    pub(crate) grid: Grid,
    pub(crate) mosaic: Mosaic,
    base: Option<Base>,
    pub(crate) slopes: Slopes,
    /// By rank.
    pub(crate) levels: Vec<SourceLevels>,
    /// Each influence that a source has, rising.
    influences: Vec<f64>,
    budgets: [ErrorBudget; TileKey::MAX_LEVEL as usize + 1],
}

/// The metres that one level may miss a post by, before `max_error`.
#[derive(Clone, Copy)]
struct ErrorBudget {
    promised: f64,
    for_meshing: f64,
}

/// What can bear on a job's tiles.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Surroundings {
    /// The ground that the job may sample.
    pub area: Bounds,
    /// The ranks of the sources that shape it, rising.
    pub ranks: Vec<usize>,
}

/// What a job makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JobKind {
    /// One tile, from the summaries of the jobs below it. A source is too dense to hold, or the tiles go too deep.
    Coarse,
    /// A tile and its descendants, from posts.
    Subtree,
}

fn has_geoid(mosaic: &Mosaic) -> bool {
    mosaic.rasters().last().is_some_and(|raster| raster.description().datum.is_some())
}

impl Scene {
    /// Works out how deep each source goes. It reads no post.
    pub fn new(grid: Grid, mosaic: Mosaic, base: Option<Base>, settings: MeshSettings) -> Self {
        let slopes = Slopes::new(&grid, &mosaic, settings.fade, base.is_some());
        let levels = SourceLevels::of_all(&grid, &mosaic, &settings);
        let mut influences: Vec<_> = levels.iter().map(|levels| levels.influence(&grid)).collect();
        influences.sort_by(f64::total_cmp);
        influences.dedup();
        let has_geoid = has_geoid(&mosaic);
        let budgets = std::array::from_fn(|z| {
            let promised = grid.geometric_error(z as u8) * settings.error_scale;
            let reserve = if has_geoid { (promised / GEOID_RESERVE_DIVISOR).min(GEOID_RESERVE) } else { 0.0 };
            ErrorBudget { promised, for_meshing: promised - reserve }
        });
        Self { settings, grid, mosaic, base, slopes, levels, influences, budgets }
    }

    /// The same for tiles that are images. Those have no base, since a tileset under them is read as rasters.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn of_images(grid: Grid, mosaic: Mosaic, images: ImageSettings) -> Self {
        let ImageSettings { side, max_zoom, fade, max_error } = images;
        let shared = MeshSettings { max_zoom, fade, max_error, image_side: Some(side), ..MeshSettings::default() };
        Self::new(grid, mosaic, None, shared)
    }

    /// Its settings for images, or `None` if the tiles are meshes.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn images(&self) -> Option<ImageSettings> {
        self.settings.for_images()
    }

    /// The settings that it was made with.
    pub fn settings(&self) -> &MeshSettings {
        &self.settings
    }

    /// The tile grid.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// The sources.
    pub fn mosaic(&self) -> &Mosaic {
        &self.mosaic
    }

    /// Whether the sea outside the data may follow a geoid.
    pub(crate) fn has_geoid(&self) -> bool {
        has_geoid(&self.mosaic)
    }

    /// The levels of each source, by rank.
    pub fn levels(&self) -> &[SourceLevels] {
        &self.levels
    }

    /// Metres by which level `z` may miss a post of a source that ends at level `deepest`.
    ///
    /// # Panics
    ///
    /// If `z` is past [`TileKey::MAX_LEVEL`].
    pub fn bound(&self, z: u8, deepest: u8) -> f64 {
        let promised = self.budgets[usize::from(z)].promised;
        self.settings.max_error.filter(|_| z >= deepest).map_or(promised, |most| promised.min(most))
    }

    /// What the mesher is given in place of the [`bound`](Self::bound), which is a little less on a geoid.
    pub(crate) fn tolerance(&self, z: u8, deepest: u8) -> f64 {
        self.bound(z, deepest).min(self.level_tolerance(z))
    }

    /// The metres that the mesher is given at level `z` where `max_error` does not apply.
    ///
    /// # Panics
    ///
    /// If `z` is past [`TileKey::MAX_LEVEL`].
    pub fn level_tolerance(&self, z: u8) -> f64 {
        self.budgets[usize::from(z)].for_meshing
    }

    /// The tolerance of the posts that are known by summaries.
    pub(crate) fn summary_tolerance(&self, z: u8) -> f64 {
        self.tolerance(z, self.settings.max_zoom.unwrap_or(u8::MAX))
    }

    /// What can bear on the tiles of the job at `key`.
    pub fn surroundings(&self, key: TileKey) -> Surroundings {
        let sampled = padded(&self.grid, key, SAMPLED_NODES);
        let (mut ranks, mut margin) = (self.mosaic.near(&sampled), 0.0);
        let (close_count, influenced) = (ranks.len(), padded(&self.grid, key, INFLUENCED_NODES));
        for &influence in &self.influences {
            for rank in self.mosaic.near(&influenced.padded(influence, influence)) {
                let (levels, is_close) = (self.levels[rank], ranks[..close_count].binary_search(&rank).is_ok());
                let widens_area = !is_close || levels.is_feathered && levels.split <= key.z;
                if levels.influence(&self.grid) == influence && widens_area {
                    ranks.extend((!is_close).then_some(rank));
                    margin = influence;
                }
            }
        }
        ranks.sort_unstable();
        Surroundings { area: sampled.padded(margin, margin), ranks }
    }

    /// The box outside which no raster bears on the job at `key`, unless it samples that far.
    pub fn reach_of_job(&self, key: TileKey) -> Bounds {
        self.within_widest_slope(&self.surroundings(key).area)
    }

    /// Degrees beyond its edge within which any source shapes the ground, but for slopes.
    pub(crate) fn widest_influence(&self) -> f64 {
        self.influences.last().copied().unwrap_or(0.0)
    }

    /// Levels below the top tile of a subtree job.
    pub fn subtree_depth(&self) -> u8 {
        self.images().map_or(SUBTREE_DEPTH, |images| images.subtree_depth())
    }

    /// Whether an image must be sampled, for a tile or for the means above it, going by boxes alone.
    pub(crate) fn may_be_sampled(&self, key: TileKey) -> bool {
        let goes_so_deep = |&rank: &usize| self.levels[rank].deepest.max(self.levels[rank].split) >= key.z;
        self.mosaic.near(&self.grid.bounds(key)).iter().any(goes_so_deep) || self.deepest_slope(key) >= Some(key.z)
    }

    /// The job at a root, or at a child of a coarse job. `None` if there is nothing to make there.
    ///
    /// # Errors
    ///
    /// If the base cannot say which tiles it has.
    pub fn job_kind(&self, key: TileKey, job: &Surroundings) -> Result<Option<JobKind>> {
        let (levels, slope) = (job.ranks.iter().map(|&rank| self.levels[rank]), self.deepest_slope(key));
        let is_coarse = levels.clone().any(|levels| levels.subtree_top > key.z)
            || slope > Some(key.z + self.subtree_depth())
            || self.has_base_tiles(key, self.subtree_depth() + 1)?;
        let has_tiles = key.z == 0
            || levels.map(|levels| levels.deepest.max(levels.split)).chain(slope).any(|deepest| deepest >= key.z)
            || self.has_base_tiles(key, 0)?;
        Ok(if is_coarse { Some(JobKind::Coarse) } else { has_tiles.then_some(JobKind::Subtree) })
    }

    /// Whether a tile is made, going by the sources' boxes alone. One that lies on nodata turns out not to be.
    ///
    /// # Errors
    ///
    /// As [`job_kind`](Self::job_kind).
    pub fn may_have_tile(&self, key: TileKey, job: &Surroundings) -> Result<bool> {
        let reaches = |&rank: &usize| {
            let (levels, raster) = (self.levels[rank], &self.mosaic.rasters()[rank]);
            let collar = if self.images().is_some() { 0.0 } else { levels.collar() };
            levels.deepest >= key.z && raster.bounds().intersects(&padded(&self.grid, key, collar))
        };
        let is_near_data = self.is_within_clip(key) && job.ranks.iter().any(reaches);
        Ok(key.z == 0 || is_near_data || self.deepest_slope(key) >= Some(key.z) || self.has_base_tiles(key, 0)?)
    }

    /// Whether the mosaic's clip leaves any of a tile.
    pub(crate) fn is_within_clip(&self, key: TileKey) -> bool {
        self.mosaic.within_clip(&self.grid.bounds(key)).iter().any(|part| part.width() > 0.0 && part.height() > 0.0)
    }
}
