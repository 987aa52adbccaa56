//! The ground at any place, as one level sees it: between posts, across voids and outside the data.
//!
//! It is a function of the level and the place alone, never of the job that asks. Borders and their normals are
//! made from it, which is why neighbours agree on them without meeting.

use tinsmith_geo::Bounds;
use tinsmith_source::Reader;

use super::NODES;
use super::dense::DenseGrid;
use super::feather::Feathers;
use super::influence::Influences;
use super::rays::Lattice;
use crate::plan::Scene;

/// A source that has ended is followed to this share of a level's tolerance, down to this many metres.
const ENDED_SHARE: f64 = 1.0 / 16.0;
const ENDED_FLOOR: f64 = 0.5;
/// Metres from sea level that the mesh may stray outside the data.
pub(super) const SEA_TOLERANCE: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Origin {
    /// A source whose posts are in memory, with its deepest level, and its wetness and feather here.
    Source {
        zoom: u8,
        wetness: f32,
        lift: f32,
    },
    Summary,
    Void,
    Sea,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Spot {
    pub height: f32,
    pub origin: Origin,
}

pub(super) struct Ground<'a> {
    pub scene: &'a Scene,
    pub reader: Reader<'a>,
    /// Only a coarse job has one.
    pub dense: Option<DenseGrid>,
    /// The sources around the job that it holds in memory.
    pub nearby: Vec<usize>,
    influences: Influences,
    has_feathers: bool,
    pub wide_voids: Lattice,
    pub feathers: Feathers,
}

impl<'a> Ground<'a> {
    pub fn new(scene: &'a Scene, area: &Bounds, nearby: Vec<usize>, dense: Option<DenseGrid>) -> Self {
        let has_feathers = nearby.iter().any(|&rank| scene.depths[rank].is_feathered);
        let influence = |&rank: &usize| {
            let margin = scene.depths[rank].influence(&scene.grid);
            (rank, scene.mosaic.rasters()[rank].bounds().padded(margin, margin))
        };
        let influences = Influences::new(area, nearby.iter().map(influence).collect());
        let (wide_voids, feathers) = Default::default();
        Self { scene, reader: scene.mosaic.reader(area), dense, nearby, influences, has_feathers, wide_voids, feathers }
    }

    /// Degrees between the nodes of a level.
    pub fn node(&self, level: u8) -> f64 {
        self.scene.grid.tile_width(level) / NODES as f64
    }

    /// The sources in memory at level `z` that are within their influence of a place.
    pub fn influencing(&self, z: u8, place: [f64; 2]) -> impl Iterator<Item = usize> {
        self.influences.at(place).filter(move |&rank| self.scene.depths[rank].split <= z)
    }

    pub fn at(&mut self, z: u8, place: [f64; 2]) -> Spot {
        let summarised = self.dense.as_ref().and_then(|dense| dense.sample(place));
        if let Some((height, true)) = summarised {
            return Spot { height, origin: Origin::Summary };
        }
        let depths = &self.scene.depths;
        let place = [
            if place[0] >= 180.0 {
                place[0] - 360.0
            } else if place[0] < -180.0 {
                place[0] + 360.0
            } else {
                place[0]
            },
            place[1],
        ];
        let is_held_nearby = !self.nearby.is_empty();
        if let Some(sample) =
            is_held_nearby.then(|| self.reader.sample(place[0], place[1], |rank| depths[rank].split <= z)).flatten()
        {
            let lift = if self.has_feathers { self.feather(z, place, &sample) } else { 0.0 };
            return Spot {
                height: sample.height + lift,
                origin: Origin::Source { zoom: depths[sample.rank].zoom, wetness: sample.wetness, lift },
            };
        }
        match summarised.map(|(height, _)| height).or_else(|| is_held_nearby.then(|| self.bridge(z, place))?) {
            Some(height) => Spot { height, origin: Origin::Void },
            None => Spot { height: self.reader.sea_surface(place[0], place[1]), origin: Origin::Sea },
        }
    }

    /// Metres by which a mesh of level `z` may miss a spot.
    pub fn tolerance(&self, z: u8, spot: &Spot) -> f32 {
        let level = self.scene.tolerance(z, u8::MAX);
        (match spot.origin {
            Origin::Source { zoom, lift, .. } => source_tolerance(self.scene.tolerance(z, zoom), z > zoom, lift),
            // Keeping close to the middles of cells leaves room to prove the rest from their ranges.
            Origin::Summary => (self.scene.summary_tolerance(z) * 0.4).max(level / 64.0),
            Origin::Void => level,
            Origin::Sea => level.min(SEA_TOLERANCE),
        }) as f32
    }
}

/// How closely to follow a source between its posts, given how closely to follow those.
///
/// Below the level where it ends, tiles are there only for a finer source. Clients cut all around that from these
/// tiles and show it from close by, where each level's error would stand as a step. A feather is made-up ground, so a
/// high one need not be followed closely; powers of four keep its guides in few sets.
pub(super) fn source_tolerance(at_posts: f64, has_ended: bool, lift: f32) -> f64 {
    let own = if has_ended { (at_posts * ENDED_SHARE).max(ENDED_FLOOR).min(at_posts) } else { at_posts };
    own.max(f32::from_bits((lift.abs() / 256.0).to_bits() & 0x7f00_0000).into())
}
