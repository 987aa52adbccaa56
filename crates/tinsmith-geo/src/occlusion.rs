//! The point by which a client tells that a tile is below the horizon.

use glam::DVec3;

use crate::Ellipsoid;

/// The length of the occlusion point of a tile too wide to have one. Squaring it overflows, which makes CesiumJS's
/// horizon test answer "visible" from everywhere; any smaller length would hide peaks from a low camera.
pub const NEVER_OCCLUDED: f64 = 1e200;
/// The occlusion point's length is one over a cosine. Below this one, the tile is too wide to have a point.
const LEAST_USABLE_COSINE: f64 = 1e-3;

/// A point along `axis` that is below the horizon only when all `points` are, in units of the ellipsoid's radii.
///
/// The method is Kevin Ring's, "Computing the horizon occlusion point" (Cesium, 2013). The result is exact in `f32`,
/// which compresses well, and rounded outward.
///
/// ```
/// use tinsmith_geo::{DVec3, Ellipsoid, horizon_occlusion_point};
/// let earth = Ellipsoid::WGS84;
/// let point = horizon_occlusion_point(&earth, &[earth.cartesian(60.0, 0.0, 0.0)], DVec3::X);
/// assert!((point.x - 2.0).abs() < 1e-5);
/// ```
#[inline]
pub fn horizon_occlusion_point(ellipsoid: &Ellipsoid, points: &[DVec3], axis: DVec3) -> DVec3 {
    let shrink = ellipsoid.radii().recip();
    let axis = (axis * shrink).normalize_or(DVec3::X);
    let mut least_cosine = 1.0f64;
    for &point in points {
        let scaled = point * shrink;
        let length_squared = scaled.length_squared();
        // The cosine of (angle from the axis + angle to the point's own horizon), with both terms times its length.
        let (cosines, sines_squared) =
            (scaled.dot(axis), scaled.cross(axis).length_squared() * (length_squared - 1.0).max(0.0));
        // Few points set a new least, and the rest need no root or division to show it.
        let margin =
            cosines - least_cosine * if length_squared > 1.0 { length_squared } else { 0.5 + 0.5 * length_squared };
        if margin < 0.0 || margin * margin < sines_squared {
            let cosine = (cosines - sines_squared.sqrt()) / (length_squared * length_squared.max(1.0)).sqrt();
            least_cosine = least_cosine.min(cosine);
        }
    }
    if least_cosine < LEAST_USABLE_COSINE {
        return axis * NEVER_OCCLUDED;
    }
    // Rounding turns the axis by up to f32::EPSILON radians, which lowers the cosine by no more than that.
    (axis / (least_cosine - 2.0 * f64::from(f32::EPSILON))).as_vec3().as_dvec3()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// CesiumJS's test, for a camera above the unit sphere.
    fn hidden(camera: DVec3, point: DVec3) -> bool {
        let (horizon, ray) = (camera.length_squared() - 1.0, point - camera);
        let along = -ray.dot(camera);
        along > horizon && along * along / ray.length_squared() > horizon
    }

    #[test]
    fn a_hidden_occlusion_point_means_that_every_vertex_is_hidden() {
        let (earth, mut random) = (Ellipsoid::WGS84, fastrand::Rng::with_seed(3));
        let mut culled = 0;
        for span in [0.001, 1.0, 40.0] {
            let mut vertex = || earth.cartesian(span * random.f64(), 20.0 + span * random.f64(), 8000.0 * random.f64());
            let points: Vec<_> = (0..40).map(|_| vertex()).collect();
            let occlusion = horizon_occlusion_point(&earth, &points, points[0]);
            for _ in 0..3000 {
                let up = Ellipsoid::up(random.f64() * 120.0 - 40.0, random.f64() * 120.0 - 40.0);
                let camera = up * (1.0 + random.f64().powi(4));
                if hidden(camera, occlusion) {
                    culled += 1;
                    assert!(points.iter().all(|&point| hidden(camera, point / earth.radii())));
                }
            }
        }
        assert!(culled > 3000, "only {culled} cameras culled the tile");
    }

    #[test]
    fn a_hemisphere_is_never_culled() {
        let earth = Ellipsoid::WGS84;
        let points = [earth.cartesian(0.0, 0.0, 0.0), earth.cartesian(180.0, 0.0, 0.0)];
        let occlusion = horizon_occlusion_point(&earth, &points, DVec3::Y);
        assert!(occlusion.is_finite());
        assert!([DVec3::X, -DVec3::Y, DVec3::new(0.6, -0.8, 0.0)].iter().all(|&up| !hidden(up * 1.0001, occlusion)));
    }
}
