//! The ground at any place, as one level sees it: between posts, across voids and outside the data.
//!
//! It is a function of the level and the place alone, never of the job that asks. Borders and their normals are
//! made from it, which is why neighbours agree on them without meeting.

use tinsmith_geo::{Bounds, DVec3, Ellipsoid};
use tinsmith_source::Reader;

use super::NODES;
use super::dense::DenseGrid;
use super::rays::Lattice;
use crate::plan::Scene;

/// Metres from sea level that the mesh may stray outside the data.
const SEA_TOLERANCE: f64 = 2.0;
/// Normals come from heights this many nodes to each side.
const NORMAL_REACH: f64 = 1.5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Origin {
    /// A source whose posts are in memory, with its deepest level and its wetness here.
    Source {
        zoom: u8,
        wetness: f32,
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
    /// Those sources, each with the ground that it can shape.
    spheres: Vec<(usize, Bounds)>,
    has_feathers: bool,
    pub wide_voids: Lattice,
    pub feathers: Lattice,
}

impl<'a> Ground<'a> {
    pub fn new(scene: &'a Scene, area: &Bounds, nearby: Vec<usize>, dense: Option<DenseGrid>) -> Self {
        let has_feathers = nearby.iter().any(|&rank| scene.depths[rank].is_feathered);
        let sphere = |&rank: &usize| {
            let margin = scene.depths[rank].influence(&scene.grid);
            (rank, scene.mosaic.rasters()[rank].bounds().padded(margin, margin))
        };
        let spheres = nearby.iter().map(sphere).collect();
        let (wide_voids, feathers) = Default::default();
        Self { scene, reader: scene.mosaic.reader(area), dense, nearby, spheres, has_feathers, wide_voids, feathers }
    }

    /// Degrees between the nodes of a level.
    pub fn node(&self, level: u8) -> f64 {
        self.scene.grid.tile_width(level) / NODES as f64
    }

    /// The sources in memory at level `z` that are within their influence of a place.
    pub fn influencing(&self, z: u8, [x, y]: [f64; 2]) -> impl Iterator<Item = usize> {
        let is_close = move |(rank, area): &&(usize, Bounds)| {
            self.scene.depths[*rank].split <= z && area.south <= y && y <= area.north && area.contains(x, y)
        };
        self.spheres.iter().filter(is_close).map(|sphere| sphere.0)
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
                origin: Origin::Source { zoom: depths[sample.rank].zoom, wetness: sample.wetness },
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
            Origin::Source { zoom, .. } => self.scene.tolerance(z, zoom),
            // Keeping close to the middles of cells leaves room to prove the rest from their ranges.
            Origin::Summary => (self.scene.summary_tolerance(z) * 0.4).max(level / 64.0),
            Origin::Void => level,
            Origin::Sea => level.min(SEA_TOLERANCE),
        }) as f32
    }

    /// The normal at the level's scale. It ignores the drop at the data's edge, which would darken all beside it.
    pub fn normal(&mut self, z: u8, place @ [longitude, latitude]: [f64; 2]) -> DVec3 {
        let longitude = if longitude >= 180.0 { longitude - 360.0 } else { longitude };
        let (up, centre) = (Ellipsoid::up(longitude, latitude), self.at(z, place));
        let parallel = up.truncate().length();
        if centre.origin == Origin::Sea || parallel < 1e-9 {
            return up;
        }
        let squash = if self.scene.grid.profile == tinsmith_geo::Profile::Mercator { parallel } else { 1.0 };
        let reach = [1.0, squash].map(|factor| factor * NORMAL_REACH * self.node(z));
        let [east, north] = [0, 1].map(|axis| {
            let [before, after] = [-1.0, 1.0].map(|sign: f64| {
                let mut beside = place;
                beside[axis] += sign * reach[axis];
                Some(self.at(z, beside)).filter(|spot| spot.origin != Origin::Sea)
            });
            let degrees = reach[axis] * (before.iter().count() + after.iter().count()).max(1) as f64;
            f64::from(after.unwrap_or(centre).height - before.unwrap_or(centre).height)
                / (degrees.to_radians() * self.scene.grid.ellipsoid.equatorial)
        });
        let eastward = DVec3::new(-up.y, up.x, 0.0) / parallel;
        let tilt = eastward * (east / parallel.max(0.02)) + up.cross(eastward) * north;
        up - tilt.clamp_length_max(10.0)
    }
}
