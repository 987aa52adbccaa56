//! Between a tile's u and v and places on the body.

use tinsmith_geo::{Bounds, DVec3, Ellipsoid, Grid, TileKey};
use tinsmith_quantized_mesh::{Header, MAX_COORDINATE};

use crate::geodetic::{longitude_scale, metres_per_degree};

/// The steps of u and v across a tile.
pub(super) const STEPS: f64 = MAX_COORDINATE as f64;
/// Metres that cover the rounding of `RTC_CENTER` itself to 32 bits, which is up to half a metre.
const CENTRE_ROUNDING: f64 = 1.0;

/// Where a tile's u and v lie on the body.
#[derive(Clone, Copy)]
pub(super) struct UvMapping {
    pub ellipsoid: Ellipsoid,
    pub bounds: Bounds,
}

impl UvMapping {
    pub fn new(grid: Grid, key: TileKey) -> Self {
        Self { ellipsoid: grid.ellipsoid, bounds: grid.bounds(key) }
    }

    /// A weighted mean of the south and north sides, so that neighbours get the same bits on the border they share.
    pub fn latitude(&self, v: u16) -> f64 {
        let along = f64::from(v) / STEPS;
        self.bounds.south * (1.0 - along) + self.bounds.north * along
    }

    /// The ellipsoid's unit normal under a vertex.
    pub fn up(&self, [u, v, _]: [u16; 3]) -> DVec3 {
        Ellipsoid::up(self.bounds.west + self.bounds.width() * (f64::from(u) / STEPS), self.latitude(v))
    }

    pub fn positions(&self, header: &Header, vertices: &[[u16; 3]]) -> Vec<DVec3> {
        vertices.iter().map(|&vertex| self.ellipsoid.above(self.up(vertex), header.metres(vertex[2]))).collect()
    }

    /// The fractional u and v of a place.
    pub fn coordinates(&self, [longitude, latitude]: [f64; 2]) -> [f64; 2] {
        let Bounds { west, south, .. } = self.bounds;
        [(longitude - west) / self.bounds.width() * STEPS, (latitude - south) / self.bounds.height() * STEPS]
    }

    pub fn latitude_nearest_equator(&self) -> f64 {
        0.0_f64.clamp(self.bounds.south, self.bounds.north)
    }

    pub fn latitude_nearest_pole(&self) -> f64 {
        self.bounds.north.max(-self.bounds.south)
    }

    /// About how many metres one step of u, and one of v, spans at a latitude.
    pub fn steps_at(&self, latitude: f64) -> [f64; 2] {
        let scale = metres_per_degree(self.ellipsoid) / STEPS;
        [self.bounds.width() * longitude_scale(latitude) * scale, self.bounds.height() * scale]
    }

    /// The farthest that 32-bit floats move a vertex of this tile, if its vertices span `relief` metres of height.
    pub fn rounding_error(&self, relief: f64) -> f64 {
        let [across, along] = self.steps_at(self.latitude_nearest_equator()).map(|step| step * STEPS);
        (across + along + relief + CENTRE_ROUNDING) * f64::from(f32::EPSILON) / 2.0
    }
}
