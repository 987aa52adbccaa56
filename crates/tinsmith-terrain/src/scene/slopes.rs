//! The slopes beside the data that `blend` and `fade` ask for: how far each reaches, and how deep its tiles go.

use std::ops::Range;

use rustc_hash::FxHashMap;
use tinsmith_geo::{Bounds, Grid, TileKey};
use tinsmith_source::Mosaic;

use super::Scene;

/// A slope is taken to reach this many times its width, since distances to the rim are worked out on a lattice.
const REACH_FACTOR: f64 = 1.25;

/// The ground within some distance of some rasters, which eases from their rim to what lies around.
#[derive(Clone, Debug)]
pub(crate) struct Slope {
    /// The ranks of those rasters.
    pub ranks: Range<usize>,
    /// Its width.
    pub metres: f64,
    /// The first level whose tiles are no wider than it. Their 64 nodes follow it to 0.02% of its height.
    pub smooth_level: u8,
    /// For a blend, the index of the source that those rasters are of, if that has further sheets below them in rank.
    pub source_with_lower_sheets: Option<usize>,
}

impl Slope {
    fn new(grid: &Grid, ranks: Range<usize>, metres: f64) -> Self {
        let is_smooth = |&z: &u8| grid.tile_width(z).to_radians() * grid.ellipsoid.equatorial <= metres;
        let smooth_level = (0..TileKey::MAX_LEVEL).find(is_smooth).unwrap_or(TileKey::MAX_LEVEL);
        Self { ranks, metres, smooth_level, source_with_lower_sheets: None }
    }

    /// Whether a raster is of a blend's own source, and is parted from the blend's rasters by others in rank.
    pub fn is_lower_sheet(&self, mosaic: &Mosaic, rank: usize) -> bool {
        let is_of = |source| mosaic.rasters().get(rank).is_some_and(|raster| raster.source() == source);
        rank >= self.ranks.end && self.source_with_lower_sheets.is_some_and(is_of)
    }

    /// The box around all that lies within its reach of an area.
    pub fn around(&self, grid: &Grid, area: &Bounds) -> Bounds {
        within_angle(area, (REACH_FACTOR * self.metres / grid.ellipsoid.equatorial).to_degrees())
    }
}

/// The box around all that lies within this many degrees of arc of an area.
pub(crate) fn within_angle(area: &Bounds, degrees: f64) -> Bounds {
    let parallel = libm::cos((area.south.abs().max(area.north.abs()) + degrees).min(90.0).to_radians());
    area.padded((degrees / parallel).min(180.0), degrees).normalized()
}

#[derive(Default)]
pub(crate) struct Slopes {
    /// One for each run of ranks that are of one source with a `blend`, and have something under them. They rise.
    pub blends: Vec<Slope>,
    pub fade: Option<Slope>,
    /// One of the widest.
    widest: Option<Slope>,
}

impl Slopes {
    pub(super) fn new(grid: &Grid, mosaic: &Mosaic, fade: f64, has_base: bool) -> Self {
        let (rasters, mut blends, mut first) = (mosaic.rasters(), Vec::new(), 0);
        let last_ranks: FxHashMap<_, _> =
            rasters.iter().enumerate().map(|(rank, raster)| (raster.source(), rank)).collect();
        for run in rasters.chunk_by(|a, b| a.source() == b.source() && a.blend() == b.blend()) {
            let ranks = first..first + run.len();
            first = ranks.end;
            if run[0].blend() > 0.0 && (has_base || ranks.end < rasters.len()) {
                let source_with_lower_sheets = Some(run[0].source()).filter(|source| last_ranks[source] >= ranks.end);
                blends.push(Slope { source_with_lower_sheets, ..Slope::new(grid, ranks, run[0].blend()) });
            }
        }
        // A base leaves no ground outside all data.
        let fade = (fade > 0.0 && !has_base).then(|| Slope::new(grid, 0..rasters.len(), fade));
        let widest = blends.iter().chain(&fade).max_by(|a, b| a.metres.total_cmp(&b.metres)).cloned();
        Self { blends, fade, widest }
    }

    /// The index of the blend that a rank is in.
    pub fn blend_of(&self, rank: usize) -> Option<usize> {
        let index = self.blends.partition_point(|blend| blend.ranks.end <= rank);
        self.blends.get(index).filter(|blend| blend.ranks.contains(&rank)).map(|_| index)
    }
}

/// A raster whose slope may reach some area.
pub(crate) struct SlopeNear<'a> {
    pub slope: &'a Slope,
    pub rank: usize,
    /// The deepest level with tiles all over that slope. No raster needs any below its own.
    pub deepest: u8,
}

impl Scene {
    /// The box around all rasters whose slopes may reach an area, and around all slopes of the rasters in it.
    pub fn within_widest_slope(&self, area: &Bounds) -> Bounds {
        self.slopes.widest.as_ref().map_or(*area, |widest| widest.around(&self.grid, area))
    }

    /// By rank, going by boxes alone.
    pub(crate) fn slopes_near(&self, area: &Bounds) -> Vec<SlopeNear<'_>> {
        let Slopes { blends, fade, widest: Some(widest) } = &self.slopes else { return Vec::new() };
        let of_rank = |rank: usize| {
            let own = self.slopes.blend_of(rank).map(|index| &blends[index]).into_iter().chain(fade);
            own.map(move |slope| SlopeNear { slope, rank, deepest: slope.smooth_level.min(self.levels[rank].deepest) })
        };
        let reaches = |near: &SlopeNear| {
            near.slope.around(&self.grid, area).intersects(&self.mosaic.rasters()[near.rank].bounds())
        };
        self.mosaic.near(&widest.around(&self.grid, area)).into_iter().flat_map(of_rank).filter(reaches).collect()
    }

    /// The deepest level at which a slope may need tiles in this one's area.
    pub(crate) fn deepest_slope(&self, key: TileKey) -> Option<u8> {
        self.slopes_near(&self.grid.bounds(key)).iter().map(|near| near.deepest).max()
    }

    /// The indexes of the blends of a raster's own source that rank above it, and so do not bend it.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn own_blends_above(&self, rank: usize) -> impl Iterator<Item = usize> {
        let blends = self.slopes.blends.iter().enumerate();
        blends.filter(move |(_, blend)| blend.is_lower_sheet(&self.mosaic, rank)).map(|(index, _)| index)
    }

    /// For a raster that lower sources bend to meet: which of such runs of rasters it is in, and over how many metres.
    pub fn blend_of(&self, rank: usize) -> Option<(usize, f64)> {
        self.slopes.blend_of(rank).map(|index| (index, self.slopes.blends[index].metres))
    }
}
