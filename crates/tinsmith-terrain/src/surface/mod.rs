//! The ground at any place, as one level sees it: between posts, across voids and outside the data.
//!
//! It is a function of the level and the place alone, never of the job that asks. Borders and their normals are
//! made from it, which is why two jobs agree on them without exchanging anything.

mod cells;
mod feather;
mod influence;
mod lattice;
mod normals;
mod rays;
mod voids;

use tinsmith_geo::Bounds;
use tinsmith_source::Reader;

pub(crate) use cells::{CELLS, Cell, CellGrid, RING_CELLS};
pub(crate) use normals::USUAL_TRIANGLE_NODES;

use crate::nodes::NODES;
use crate::scene::Scene;
use cells::CellSample;
use feather::Feathers;
use influence::{Influence, Influences};
use lattice::LatticeCache;

/// A source that has ended is followed to this share of a level's tolerance, down to this many metres.
const ENDED_SHARE: f64 = 1.0 / 16.0;
const ENDED_FLOOR: f64 = 0.5;
/// Metres from sea level that the mesh may stray outside the data.
pub(crate) const SEA_TOLERANCE: f64 = 2.0;
/// The share of their posts' tolerance to which the middles of summary cells are followed, which leaves the rest for
/// proving the posts from the cells' ranges.
const CELL_SHARE: f64 = 0.4;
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
    /// Sea level, outside all data.
    Sea,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct GroundSample {
    pub height: f32,
    pub origin: Origin,
}

pub(crate) struct Ground<'a> {
    pub scene: &'a Scene,
    pub reader: Reader<'a>,
    /// The sources that are too dense to hold. Only a coarse job has any.
    pub summary_cells: Option<CellGrid>,
    /// The sources around the job that it holds in memory.
    pub held_ranks: Vec<usize>,
    influences: Influences,
    has_feathers: bool,
    wide_voids: LatticeCache,
    feathers: Feathers,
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
        }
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
        if let Some(CellSample { height, has_posts: true }) = summarised {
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
                height: sample.height + lift,
                origin: Origin::Source { deepest: levels[sample.rank].deepest, wetness: sample.wetness, lift },
            };
        }
        match summarised.map(|sample| sample.height).or_else(|| holds_sources.then(|| self.bridge(z, place))?) {
            Some(height) => GroundSample { height, origin: Origin::Void },
            None => GroundSample { height: self.reader.sea_surface(place[0], place[1]), origin: Origin::Sea },
        }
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
            Origin::Sea => level.min(SEA_TOLERANCE),
        }) as f32
    }
}

/// A longitude from -180 up to 180, so that both sides of the antimeridian sample the very same place.
fn within_one_turn(longitude: f64) -> f64 {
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
