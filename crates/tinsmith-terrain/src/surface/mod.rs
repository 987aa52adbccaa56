//! The ground at any place, as one level sees it: between posts, across voids and outside the data.
//!
//! It is a function of the level and the place alone, never of the job that asks. Borders and their normals are
//! made from it, which is why two jobs agree on them without exchanging anything.

mod blend;
mod cells;
mod creases;
mod data_edge;
mod fade;
mod feather;
mod influence;
mod lattice;
mod level_ground;
mod normals;
mod pixels;
mod rays;
mod rim;
mod voids;

use tinsmith_geo::Bounds;
use tinsmith_source::{Reader, Reads, Run, TilesetReader, TilesetReads};

pub use blend::BlendGap;
pub(crate) use cells::{CELLS, Cell, CellGrid, RING_CELLS};
pub(crate) use level_ground::HeightRows;
pub(crate) use normals::USUAL_TRIANGLE_NODES;

use crate::error::Result;
use crate::nodes::NODES;
use crate::scene::{Roughness, Scene};
use blend::{BASE_RANK, Blends};
use cells::CellSample;
use feather::Feathers;
use influence::{Influence, Influences};
use lattice::LatticeCache;
use rim::RimField;

/// A source that has ended, the base and the fade are followed to this share of a level's tolerance, down to this many metres.
const ENDED_SHARE: f64 = 1.0 / 16.0;
const ENDED_FLOOR: f64 = 0.5;
/// Metres from sea level that the mesh may stray outside the data.
pub(crate) const SEA_TOLERANCE: f64 = 2.0;
/// Metres of rise for each metre that still count as level water. No geoid is steeper.
pub(crate) const LEVEL_SLOPE: f64 = 3e-4;
/// The share of their posts' tolerance to which the middles of summary cells are followed, which leaves the rest for
/// proving the posts from the cells' ranges.
const CELL_SHARE: f64 = 0.4;
/// An aim needs no proof, so the middles may take this many times their share of it.
const CELL_AIM_FACTOR: f32 = 1.5;
/// Middles are too rough to follow more closely than this share of a level's tolerance, whatever `max_error` is.
const LEAST_CELL_SHARE: f64 = 1.0 / 64.0;
/// A feather is made-up ground, so it is followed only to about this share of its lift.
const LIFT_SHARE: f32 = 1.0 / 256.0;
/// Keeps an `f32`'s exponent without its last bit, so that each value it can give is four times the one before.
const STEPS_OF_FOUR: u32 = 0x7f00_0000;

/// Where the ground's height at a place comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Origin {
    /// A source whose posts are in memory.
    Source {
        /// The level at which it ends.
        deepest: u8,
        /// From 0 to 1, how much of the ground here is at or below the water's level.
        wetness: f32,
        /// Metres that a feather adds here.
        lift: f32,
    },
    /// The summary cells of a source that is too dense to hold.
    Summary,
    /// The rim of a void.
    Void,
    /// The base's surface at this level.
    Base {
        /// Whether a blend moves it here.
        is_bent: bool,
    },
    /// The slope from the data's rim to sea level.
    Fade,
    /// Sea level, outside all data.
    Sea,
}

impl Origin {
    /// Whether the rasters give the ground.
    pub fn is_data(self) -> bool {
        matches!(self, Self::Source { .. } | Self::Summary | Self::Void)
    }

    /// Whether the data may end in a wall before it.
    pub fn is_beyond_drop(self) -> bool {
        matches!(self, Self::Sea | Self::Base { is_bent: false })
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct GroundSample {
    pub height: f32,
    pub origin: Origin,
}

impl GroundSample {
    /// Whether it is the base's own surface.
    pub fn is_plain_base(&self) -> bool {
        self.origin == Origin::Base { is_bent: false }
    }
}

pub(crate) struct Ground<'a> {
    pub scene: &'a Scene,
    /// It gives heights before any blend.
    pub reader: Reader<'a>,
    pub base: Option<TilesetReader<'a>>,
    /// The sources that are too dense to hold. Only a coarse job has any.
    pub summary_cells: Option<CellGrid>,
    /// The sources around the job that it holds in memory.
    pub held_ranks: Vec<usize>,
    influences: Influences,
    has_feathers: bool,
    wide_voids: LatticeCache,
    feathers: Feathers,
    blends: Blends<'a>,
    fade: Option<RimField>,
}

impl<'a> Ground<'a> {
    pub fn new(scene: &'a Scene, area: &Bounds, held_ranks: Vec<usize>, summary_cells: Option<CellGrid>) -> Self {
        let has_feathers = held_ranks.iter().any(|&rank| scene.levels[rank].is_feathered);
        let influence = |&rank: &usize| {
            let margin = scene.levels[rank].influence(&scene.grid);
            Influence { rank, reach: scene.mosaic.rasters()[rank].bounds().padded(margin, margin) }
        };
        let influences = Influences::new(area, held_ranks.iter().map(influence).collect());
        let (wide_voids, feathers) = Default::default();
        Self {
            scene,
            reader: scene.mosaic.reader(area),
            summary_cells,
            held_ranks,
            influences,
            has_feathers,
            wide_voids,
            feathers,
            base: scene.base().map(|base| base.tileset.reader()),
            blends: Blends::new(scene, area),
            fade: scene.slopes.fade.as_ref().map(|fade| RimField::new(fade.metres, &scene.grid.ellipsoid)),
        }
    }

    /// All that was read of the rasters and of any base. Nothing that it gave may be used if this fails.
    pub fn finish(self) -> Result<(Reads, Option<TilesetReads>)> {
        let (mut reads, mut base) =
            (self.reader.finish_with_reads()?, self.base.map(TilesetReader::finish).transpose()?);
        let (for_blends, base_for_blends) = self.blends.finish()?;
        if for_blends.area != reads.area {
            reads.area = reads.area.union(&for_blends.area);
        }
        reads.rasters.extend(for_blends.rasters);
        base.iter_mut().zip(base_for_blends).for_each(|(all, more)| all.merge(more));
        Ok((reads, base))
    }

    /// The steepest blend among the parts of rims that it has looked at.
    pub fn steepest_blend(&self) -> Option<BlendGap> {
        self.blends.steepest
    }

    /// As [`Reader::posts`], with each bent to meet the sources above it that have a blend.
    pub fn posts(&mut self, area: &Bounds, wanted: impl Fn(usize) -> bool, mut visit: impl FnMut(usize, Run)) {
        let (blends, mut bent) = (&mut self.blends, Vec::new());
        self.reader.posts(area, wanted, |rank, run| {
            let mut run: Run = run;
            if blends.may_bend(rank) {
                bent.clear();
                bent.extend(run.places.iter().zip(run.heights).map(|(&place, own)| own + blends.lift(rank, place)));
                run.heights = &bent;
            }
            visit(rank, run);
        });
    }

    /// Degrees between the nodes of a level.
    fn node_spacing(&self, level: u8) -> f64 {
        self.scene.grid.tile_width(level) / NODES as f64
    }

    /// The sources in memory at level `z` that are within their influence of a place.
    pub fn influencing(&self, z: u8, place: [f64; 2]) -> impl Iterator<Item = usize> {
        self.influences.at(place).filter(move |&rank| self.scene.levels[rank].split <= z)
    }

    /// The ground at a longitude and latitude, as level `z` sees it.
    pub fn at(&mut self, z: u8, place: [f64; 2]) -> GroundSample {
        let summarised = self.summary_cells.as_ref().and_then(|cells| cells.sample(place));
        // Cells reach beyond the data's edge, where a base must show.
        let summarised = summarised.filter(|sample| {
            !sample.is_at_edge || self.base.is_none() || self.reader.sample(place[0], place[1], |_| true).is_some()
        });
        self.with_cells(z, place, summarised)
    }

    /// The ground at a place, given what the summary cells say of it.
    fn with_cells(&mut self, z: u8, place: [f64; 2], summarised: Option<CellSample>) -> GroundSample {
        if let Some(CellSample { height, has_posts: true, .. }) = summarised {
            return GroundSample { height, origin: Origin::Summary };
        }
        let levels = &self.scene.levels;
        let place = [within_one_turn(place[0]), place[1]];
        let holds_sources = !self.held_ranks.is_empty();
        if let Some(sample) =
            holds_sources.then(|| self.reader.sample(place[0], place[1], |rank| levels[rank].split <= z)).flatten()
        {
            let lift = if self.has_feathers { self.feather(z, place, &sample) } else { 0.0 };
            return GroundSample {
                height: sample.height + lift + self.blends.lift(sample.rank, place),
                origin: Origin::Source { deepest: levels[sample.rank].deepest, wetness: sample.wetness, lift },
            };
        }
        if let Some(CellSample { height, .. }) = summarised {
            return GroundSample { height, origin: Origin::Void };
        }
        if let Some(sample) = self.on_base(z, place) {
            return sample;
        }
        if let Some((rank, height)) = holds_sources.then(|| self.bridge(z, place)).flatten() {
            return GroundSample { height: height + self.blends.lift(rank, place), origin: Origin::Void };
        }
        let above_sea = self.fade(place);
        let origin = if above_sea == 0.0 { Origin::Sea } else { Origin::Fade };
        GroundSample { height: self.reader.sea_surface(place[0], place[1]) + above_sea, origin }
    }

    /// As [`at`](Self::at) for places on one line, and sooner. The first and the last are its ends.
    pub fn along<const COUNT: usize>(&mut self, z: u8, places: [[f64; 2]; COUNT]) -> [GroundSample; COUNT] {
        let (deepest, heights) = self.plain_heights(z, &places);
        let origin = Origin::Source { deepest, wetness: 0.0, lift: 0.0 };
        // Adding 0 gives -0 the sign that `at` does.
        let mut samples = std::array::from_fn(|index| GroundSample { height: heights[index] + 0.0, origin });
        for index in (0..COUNT).filter(|&index| heights[index].is_nan()) {
            samples[index] = self.at(z, places[index]);
        }
        samples
    }

    /// The same as metres, with NaN where posts do not give the ground at level `z`.
    pub fn heights_on_posts<const COUNT: usize>(&mut self, z: u8, places: &[[f64; 2]; COUNT]) -> [f32; COUNT] {
        let (deepest, mut heights) = self.plain_heights(z, places);
        for (height, &place) in heights.iter_mut().zip(places).filter(|(height, _)| height.is_nan() || z > deepest) {
            *height = self.at(z, place).height_on_posts(z);
        }
        heights
    }

    /// The level at which the first source over a line ends, and its heights. They are NaN wherever the ground may be
    /// anything but that source's own dry posts.
    fn plain_heights<const COUNT: usize>(&mut self, z: u8, places: &[[f64; 2]; COUNT]) -> (u8, [f32; COUNT]) {
        let (levels, mut heights) = (&self.scene.levels, [f32::NAN; COUNT]);
        let is_plain = self.summary_cells.is_none() && !self.has_feathers && !self.blends.may_bend(BASE_RANK);
        let crosses_antimeridian = [places[0], places[COUNT - 1]].iter().any(|place| place[0].abs() >= 180.0);
        let rank = (is_plain && !self.held_ranks.is_empty() && !crosses_antimeridian)
            .then(|| self.reader.heights_on_line(places, |rank| levels[rank].split <= z, &mut heights));
        (rank.flatten().map_or(0, |rank| levels[rank].deepest), heights)
    }

    /// The base's ground, if there is any, whether or not a raster covers the place.
    pub fn on_base(&mut self, z: u8, place: [f64; 2]) -> Option<GroundSample> {
        let (height, lift) = (self.base.as_mut()?.height(z, place)?, self.blends.lift(BASE_RANK, place));
        Some(GroundSample { height: height + lift, origin: Origin::Base { is_bent: lift != 0.0 } })
    }

    /// Metres by which a mesh of level `z` may miss a sample.
    pub fn tolerance(&self, z: u8, sample: &GroundSample) -> f32 {
        let level = self.scene.level_tolerance(z);
        (match sample.origin {
            Origin::Source { deepest, lift, .. } => {
                source_tolerance(self.scene.tolerance(z, deepest), z > deepest, lift)
            }
            Origin::Summary => (self.scene.summary_tolerance(z) * CELL_SHARE).max(level * LEAST_CELL_SHARE),
            Origin::Void => level,
            Origin::Base { .. } | Origin::Fade => source_tolerance(level, true, 0.0),
            Origin::Sea => level.min(SEA_TOLERANCE),
        }) as f32
    }

    /// The metres that it aims to be within, on ground of this roughness. They are at most the tolerance.
    pub fn aim(&self, z: u8, sample: &GroundSample, roughness: Roughness) -> f32 {
        let tolerance = self.tolerance(z, sample);
        match sample.origin {
            Origin::Source { deepest, lift: 0.0, .. } if z <= deepest => self.scene.aim(z, deepest, roughness),
            Origin::Summary => {
                let share = self.scene.summary_aim(z, roughness) / self.scene.summary_tolerance(z) as f32;
                tolerance * (share * CELL_AIM_FACTOR).min(1.0)
            }
            _ => tolerance,
        }
    }
}

/// The size of the finest pixels among the rasters of these ranks, in degrees of arc.
fn finest_pixel(scene: &Scene, ranks: impl IntoIterator<Item = usize>) -> Option<f64> {
    let metres = ranks.into_iter().map(|rank| scene.mosaic.rasters()[rank].pixel_size()).reduce(f64::min)?;
    Some((metres / scene.grid.ellipsoid.equatorial).to_degrees())
}

/// A longitude from -180 up to 180, so that both sides of the antimeridian sample the very same place.
pub(crate) fn within_one_turn(longitude: f64) -> f64 {
    match longitude {
        180.0.. => longitude - 360.0,
        ..-180.0 => longitude + 360.0,
        _ => longitude,
    }
}

/// How closely to follow a source between its posts, given how closely to follow those.
///
/// Below the level where it ends, tiles are there only for a finer source. Clients cut all around that from these
/// tiles and show it from close by, where each level's error would stand as a step. A feather's tolerance goes in
/// steps of four, which keeps its guides in few sets.
pub(crate) fn source_tolerance(at_posts: f64, has_ended: bool, lift: f32) -> f64 {
    let own = if has_ended { (at_posts * ENDED_SHARE).max(ENDED_FLOOR).min(at_posts) } else { at_posts };
    own.max(f32::from_bits((lift.abs() * LIFT_SHARE).to_bits() & STEPS_OF_FOUR).into())
}
