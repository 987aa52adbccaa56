//! The shape of a body, and positions above it.

use glam::DVec3;

/// An ellipsoid of revolution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ellipsoid {
    /// Radius at the equator.
    pub equatorial: f64,
    /// Radius at the poles.
    pub polar: f64,
}

impl Ellipsoid {
    /// The Earth.
    pub const WGS84: Self = Self { equatorial: 6_378_137.0, polar: 6_356_752.314_245_179 };
    /// The Moon, as the IAU and Cesium define it.
    pub const MOON: Self = Self { equatorial: 1_737_400.0, polar: 1_737_400.0 };
    /// Mars, as the IAU and Cesium define it.
    pub const MARS: Self = Self { equatorial: 3_396_190.0, polar: 3_376_200.0 };

    /// The body-centred, body-fixed position of a point at `height` above the ellipsoid.
    ///
    /// ```
    /// use tinsmith_geo::Ellipsoid;
    /// assert_eq!(Ellipsoid::WGS84.cartesian(0.0, 0.0, 100.0).x, 6_378_237.0);
    /// ```
    pub fn cartesian(&self, longitude: f64, latitude: f64, height: f64) -> DVec3 {
        self.above(Self::up(longitude, latitude), height)
    }

    /// The unit normal of any ellipsoid at this geodetic longitude and latitude.
    pub fn up(longitude: f64, latitude: f64) -> DVec3 {
        let (sin_lon, cos_lon) = libm::sincos(longitude.to_radians());
        let (sin_lat, cos_lat) = libm::sincos(latitude.to_radians());
        DVec3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat)
    }

    /// The point at `height` above the place whose unit normal is `up`.
    #[inline]
    pub fn above(&self, up: DVec3, height: f64) -> DVec3 {
        let stretched = self.radii() * self.radii() * up;
        stretched * (1.0 / stretched.dot(up).sqrt()) + up * height
    }

    /// The radii along x, y and z.
    #[inline]
    pub fn radii(&self) -> DVec3 {
        DVec3::new(self.equatorial, self.equatorial, self.polar)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_match_the_closed_form() {
        let point = Ellipsoid::WGS84.cartesian(0.0, 45.0, 0.0);
        assert!(point.abs_diff_eq(DVec3::new(4_517_590.878_849, 0.0, 4_487_348.408_866), 1e-5), "{point}");
        assert!((Ellipsoid::MARS.cartesian(12.0, -90.0, 10.0).z + 3_376_210.0).abs() < 1e-6);
    }
}
