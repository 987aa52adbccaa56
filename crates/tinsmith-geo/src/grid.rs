//! How the globe is cut into tiles, and the error that Cesium assumes at each level.

use std::f64::consts::PI;

use crate::{Bounds, Ellipsoid, TileKey};

/// Cesium takes a tile to be as good as a heightmap of 65 samples a side, whose error is a quarter of their spacing.
const ERRORS_PER_TILE_WIDTH: f64 = 4.0 * 65.0;

/// How the globe is cut into tiles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Profile {
    /// EPSG:4326: two roots, rows evenly spaced in latitude.
    Geodetic,
    /// EPSG:3857: one root, which ends at 85.05 degrees.
    Mercator,
}

/// A quadtree of tiles on a body.
///
/// ```
/// use tinsmith_geo::{Ellipsoid, Grid, Profile, TileKey};
/// let grid = Grid::new(Profile::Geodetic, Ellipsoid::WGS84);
/// assert_eq!(grid.tile_at(1, 100.0, 10.0), Some(TileKey::new(1, 3, 1)));
/// assert_eq!(grid.geometric_error(0).round(), 77_067.0);
/// ```
///
/// # Panics
///
/// Levels are not checked. Past [`TileKey::MAX_LEVEL`] a column may not fit a [`TileKey`], so a returned key may be
/// wrong. Past level 62 the count of tiles overflows too, and any method that takes a level or a key may panic.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Grid {
    /// How tiles are laid out.
    pub profile: Profile,
    /// The body's shape.
    pub ellipsoid: Ellipsoid,
}

impl Grid {
    /// The grid of this profile on this body.
    pub const fn new(profile: Profile, ellipsoid: Ellipsoid) -> Self {
        Self { profile, ellipsoid }
    }

    /// Tiles around the globe at level `z`.
    pub fn columns(&self, z: u8) -> u64 {
        match self.profile {
            Profile::Geodetic => 2 << z,
            Profile::Mercator => 1 << z,
        }
    }

    /// Tiles from south to north at level `z`.
    pub fn rows(&self, z: u8) -> u64 {
        1 << z
    }

    /// The tiles of level 0.
    pub fn roots(&self) -> impl Iterator<Item = TileKey> + use<> {
        (0..self.columns(0) as u32).map(|x| TileKey::new(0, x, 0))
    }

    /// Degrees of longitude that a tile of level `z` spans.
    pub fn tile_width(&self, z: u8) -> f64 {
        360.0 / self.columns(z) as f64
    }

    /// The error in metres that Cesium clients assume of a tile at level `z`.
    pub fn geometric_error(&self, z: u8) -> f64 {
        2.0 * PI * self.ellipsoid.equatorial / (ERRORS_PER_TILE_WIDTH * self.columns(z) as f64)
    }

    /// The longitude at which a column starts. The column may be fractional.
    pub fn longitude(&self, z: u8, column: f64) -> f64 {
        column * self.tile_width(z) - 180.0
    }

    /// The latitude at which a row starts. The row may be fractional.
    pub fn latitude(&self, z: u8, row: f64) -> f64 {
        let from_equator = 2.0 * row / self.rows(z) as f64 - 1.0;
        match self.profile {
            Profile::Geodetic => 90.0 * from_equator,
            Profile::Mercator => libm::atan(libm::sinh(PI * from_equator)).to_degrees(),
        }
    }

    /// The fractional column at a longitude, without wrapping.
    pub fn column(&self, z: u8, longitude: f64) -> f64 {
        (longitude + 180.0) / self.tile_width(z)
    }

    /// The fractional row at a latitude. Mercator rows run out of range towards the poles.
    pub fn row(&self, z: u8, latitude: f64) -> f64 {
        let from_equator = match self.profile {
            Profile::Geodetic => latitude / 90.0,
            Profile::Mercator => libm::asinh(libm::tan(latitude.clamp(-90.0, 90.0).to_radians())) / PI,
        };
        (from_equator + 1.0) / 2.0 * self.rows(z) as f64
    }

    /// The ground that a tile covers.
    pub fn bounds(&self, key: TileKey) -> Bounds {
        let (z, x, y) = (key.z, f64::from(key.x), f64::from(key.y));
        Bounds::new(self.longitude(z, x), self.latitude(z, y), self.longitude(z, x + 1.0), self.latitude(z, y + 1.0))
    }

    /// The tile of level `z` over a point, or `None` beyond the grid's latitudes.
    pub fn tile_at(&self, z: u8, longitude: f64, latitude: f64) -> Option<TileKey> {
        let (row, rows) = (self.row(z, latitude), self.rows(z) as f64);
        let column = self.column(z, longitude).floor().rem_euclid(self.columns(z) as f64);
        ((0.0..=rows).contains(&row) && column.is_finite())
            .then(|| TileKey::new(z, column as u32, row.min(rows - 1.0) as u32))
    }

    /// The tile `east` columns and `north` rows away, round the antimeridian but not over a pole.
    pub fn neighbour(&self, key: TileKey, east: i64, north: i64) -> Option<TileKey> {
        let x = (i64::from(key.x) + east).rem_euclid(self.columns(key.z) as i64);
        let y = i64::from(key.y) + north;
        (0..self.rows(key.z) as i64).contains(&y).then(|| TileKey::new(key.z, x as u32, y as u32))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MERCATOR: Grid = Grid::new(Profile::Mercator, Ellipsoid::WGS84);
    const GEODETIC: Grid = Grid::new(Profile::Geodetic, Ellipsoid::WGS84);

    #[test]
    fn mercator_has_one_root_and_twice_the_error() {
        assert!((MERCATOR.bounds(TileKey::new(0, 0, 0)).north - 85.051_128_779_8).abs() < 1e-9);
        assert_eq!(MERCATOR.geometric_error(3), 2.0 * GEODETIC.geometric_error(3));
        assert_eq!(MERCATOR.tile_at(4, 0.0, 86.0), None);
    }

    #[test]
    fn the_tile_at_a_point_contains_it() {
        let mut random = fastrand::Rng::with_seed(1);
        for grid in [GEODETIC, MERCATOR] {
            for _ in 0..500 {
                let (longitude, latitude) = (random.f64() * 720.0 - 360.0, random.f64() * 170.0 - 85.0);
                let key = grid.tile_at(random.u8(0..25), longitude, latitude).unwrap();
                assert!(grid.bounds(key).contains(longitude, latitude));
            }
        }
    }

    #[test]
    fn neighbours_wrap_east_and_west_only() {
        assert_eq!(GEODETIC.neighbour(TileKey::new(1, 0, 1), -1, 0), Some(TileKey::new(1, 3, 1)));
        assert_eq!(GEODETIC.neighbour(TileKey::new(1, 0, 1), 0, 1), None);
    }
}
