//! Choosing among the longitudes, 360 degrees apart, that name one meridian.
//!
//! These round differently, so swapping one for another can change the last bit of a post's place.

use tinsmith_geo::Bounds;

/// The one from -180 up to 180.
#[inline]
pub fn normalized(longitude: f64) -> f64 {
    (longitude + 180.0).rem_euclid(360.0) - 180.0
}

/// The one nearest to `other`.
#[inline]
pub fn nearest_to(other: f64, longitude: f64) -> f64 {
    longitude + 360.0 * ((other - longitude) / 360.0).round()
}

/// A difference of longitudes, the shorter way round. A small one keeps all its bits.
pub(super) fn shorter_way(degrees: f64) -> f64 {
    degrees - 360.0 * (degrees / 360.0).round()
}

/// An area of use as PROJ gives it, with `east` less than `west` where it crosses the antimeridian.
pub(super) fn bounds_of_area(west: f64, south: f64, east: f64, north: f64) -> Bounds {
    Bounds::new(west, south, if east < west { east + 360.0 } else { east }, north)
}
