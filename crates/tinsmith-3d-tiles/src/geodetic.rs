//! From body-fixed positions back to longitude, latitude and height.
//!
//! After Bowring, "Transformation from spatial to geographical coordinates" (1976).

use glam::DVec2;
use tinsmith_geo::{DVec3, Ellipsoid};

/// Longitude, latitude and height.
pub(crate) fn geodetic(ellipsoid: Ellipsoid, position: DVec3) -> [f64; 3] {
    let (up, height) = up_and_height(ellipsoid, position);
    [libm::atan2(position.y, position.x).to_degrees(), libm::atan2(up.y, up.x).to_degrees(), height]
}

/// The height alone, which needs no trigonometry.
pub(crate) fn height(ellipsoid: Ellipsoid, position: DVec3) -> f64 {
    up_and_height(ellipsoid, position).1
}

/// The cosine and sine of the latitude, and the height.
fn up_and_height(ellipsoid: Ellipsoid, position: DVec3) -> (DVec2, f64) {
    let radii = DVec2::new(ellipsoid.equatorial, ellipsoid.polar);
    let in_meridian = DVec2::new(position.truncate().length(), position.z);
    // The meridian's centre of curvature is this times the cubes of the reduced latitude's cosine and sine.
    let evolute = (radii.x * radii.x - radii.y * radii.y) / DVec2::new(radii.x, -radii.y);
    let mut up = in_meridian / (radii * radii);
    for _ in 0..2 {
        let reduced = (up * radii).normalize_or(DVec2::X);
        up = in_meridian - evolute * reduced * reduced * reduced;
    }
    let up = up.normalize_or(DVec2::X);
    (up, in_meridian.dot(up) - (up * radii).length())
}

/// The most metres that one degree of latitude spans on the ellipsoid, or one of longitude at the equator.
pub(crate) fn metres_per_degree(ellipsoid: Ellipsoid) -> f64 {
    (ellipsoid.equatorial * ellipsoid.equatorial / ellipsoid.polar).to_radians()
}

/// The length of a degree of longitude at this latitude, as a fraction of its length at the equator.
pub(crate) fn longitude_scale(latitude: f64) -> f64 {
    libm::cos(latitude.to_radians())
}

/// The longitude plus or minus whole turns of 360 degrees, so that it is within 180 of `reference`.
pub(crate) fn longitude_near(longitude: f64, reference: f64) -> f64 {
    longitude - 360.0 * ((longitude - reference) / 360.0).round()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn undoes_cartesian() {
        let mut random = fastrand::Rng::with_seed(1);
        for ellipsoid in [Ellipsoid::WGS84, Ellipsoid::MOON, Ellipsoid::MARS] {
            for _ in 0..2000 {
                let latitude = (random.f64() * 200.0 - 100.0).clamp(-90.0, 90.0);
                let at = ellipsoid.cartesian(random.f64() * 360.0, latitude, random.f64() * 5e5 - 4.5e5);
                let [longitude, latitude, height] = geodetic(ellipsoid, at);
                assert!(ellipsoid.cartesian(longitude, latitude, height).distance(at) < 1e-6);
            }
        }
    }
}
