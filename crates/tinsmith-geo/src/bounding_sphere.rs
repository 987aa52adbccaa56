//! A nearly smallest sphere around some points.

use glam::DVec3;

/// The search ends when no point is further from the centre than this many radii.
const CLOSE_ENOUGH: f64 = 1.001;
/// Ends a search that rounding keeps from settling. The sphere still holds every point.
const MOST_PIVOTS: usize = 32;

/// A ball in body-fixed coordinates.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sphere {
    /// The middle.
    pub centre: DVec3,
    /// The radius in metres.
    pub radius: f64,
}

/// A sphere around all the points, within 0.1% of the smallest there is.
///
/// It keeps the support, which is the few points on the sphere that define it, and each round adds the point that is
/// farthest outside. The method is from Gärtner, "Fast and Robust Smallest Enclosing Balls" (1999).
///
/// ```
/// use tinsmith_geo::{DVec3, bounding_sphere};
/// let sphere = bounding_sphere(&[DVec3::X, DVec3::ZERO, -DVec3::X]);
/// assert_eq!((sphere.centre, sphere.radius), (DVec3::ZERO, 1.0));
/// ```
pub fn bounding_sphere(points: &[DVec3]) -> Sphere {
    let Some(&first) = points.first() else { return Sphere::default() };
    let mut support = vec![first];
    let mut sphere = Sphere { centre: first, radius: 0.0 };
    let mut outsider = farthest(points, first);
    for _ in 0..MOST_PIVOTS {
        if outsider.distance(sphere.centre) <= sphere.radius * CLOSE_ENOUGH {
            break;
        }
        sphere = pivot(&mut support, outsider);
        outsider = farthest(points, sphere.centre);
    }
    Sphere { radius: outsider.distance(sphere.centre), ..sphere }
}

fn farthest(points: &[DVec3], from: DVec3) -> DVec3 {
    let (mut best_distance, mut best_index) = (-1.0, 0);
    for (index, point) in points.iter().enumerate() {
        let distance = point.distance_squared(from);
        if distance > best_distance {
            (best_distance, best_index) = (distance, index);
        }
    }
    points[best_index]
}

/// The smallest sphere through `outsider` that holds `support`, which becomes the points that it touches.
fn pivot(support: &mut Vec<DVec3>, outsider: DVec3) -> Sphere {
    let (mut best, mut best_subset) = (Sphere { centre: outsider, radius: f64::INFINITY }, 0);
    // Each bit of a subset chooses a point of the support. With the outsider, up to three of them define a sphere.
    for subset in (1u32..1 << support.len()).filter(|subset| subset.count_ones() <= 3) {
        let mut chosen = (0..support.len()).filter(|i| subset >> i & 1 == 1).map(|i| support[i] - outsider);
        let offset = match (chosen.next(), chosen.next(), chosen.next()) {
            (Some(a), None, _) => a / 2.0,
            (Some(a), Some(b), None) => {
                let normal = a.cross(b);
                (b * a.length_squared() - a * b.length_squared()).cross(normal) / (2.0 * normal.length_squared())
            }
            (Some(a), Some(b), Some(c)) => {
                (b.cross(c) * a.length_squared() + c.cross(a) * b.length_squared() + a.cross(b) * c.length_squared())
                    / (2.0 * a.dot(b.cross(c)))
            }
            (None, ..) => continue,
        };
        let centre = outsider + offset;
        let radius_squared =
            support.iter().map(|point| point.distance_squared(centre)).fold(offset.length_squared(), f64::max);
        if offset.is_finite() && radius_squared.sqrt() < best.radius {
            (best, best_subset) = (Sphere { centre, radius: radius_squared.sqrt() }, subset);
        }
    }
    let mut kept = (0..).map(|i| best_subset >> i & 1 == 1);
    support.retain(|_| kept.next() == Some(true));
    support.push(outsider);
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn points_on_a_known_sphere_give_that_sphere() {
        let mut random = fastrand::Rng::with_seed(2);
        let centre = DVec3::new(6.0e6, -1.0e6, 2.0e6);
        for flatten in [1.0, 0.0] {
            let mut direction = || DVec3::new(random.f64() - 0.5, random.f64() - 0.5, (random.f64() - 0.5) * flatten);
            let points: Vec<_> = (0..300).map(|_| centre + 500.0 * direction().normalize()).collect();
            let sphere = bounding_sphere(&points);
            assert!(points.iter().all(|point| point.distance(sphere.centre) <= sphere.radius));
            assert!(sphere.radius < 500.0 * 1.001, "{sphere:?}");
        }
    }
}
