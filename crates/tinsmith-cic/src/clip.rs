//! Cuts a polygon along the cubes' faces (Sutherland and Hodgman, keeping both sides).
//!
//! Two triangles that share an edge must cut it at the very same points, or the surface opens. So every polygon meets
//! the planes in one order (x, y, z, and the octree's coarser planes first), and an edge is always measured from its
//! lower end.

use glam::DVec3;
use smallvec::SmallVec;

/// A triangle within a cube has at most nine corners.
type Polygon = SmallVec<[DVec3; 9]>;

/// Calls `piece` with each part of `polygon` that lies in one cube. Cubes have sides of 1, and no coordinate is
/// negative.
pub(crate) fn clip(polygon: &[DVec3], piece: &mut impl FnMut(&[DVec3])) {
    let (low, high) = polygon.iter().fold((polygon[0], polygon[0]), |(low, high), &at| (low.min(at), high.max(at)));
    match (0..3).find_map(|axis| Some((axis, coarsest_plane(low[axis], high[axis])?))) {
        None => piece(polygon),
        Some((axis, plane)) => {
            for part in split(polygon, axis, plane).iter().filter(|part| part.len() >= 3) {
                clip(part, piece);
            }
        }
    }
}

/// The coarsest of the octree's planes strictly between the two: the whole number that ends in most zero bits.
fn coarsest_plane(low: f64, high: f64) -> Option<f64> {
    let (before, floor) = (low as u32, high as u32);
    let last = if f64::from(floor) == high { floor.checked_sub(1)? } else { floor };
    (before < last).then(|| {
        let zeros = (before ^ last).ilog2();
        f64::from(last >> zeros << zeros)
    })
}

/// The parts below and above the plane, and the gap between them.
///
/// The gap is only a line, unless rounding has made the polygon concave so that it meets the plane more than twice.
/// Keeping it then makes the parts' edges add up to the polygon's, whatever the rounding.
fn split(polygon: &[DVec3], axis: usize, plane: f64) -> [Polygon; 3] {
    let [mut below, mut above, mut gap] = [(); 3].map(|()| Polygon::new());
    let mut add = |point: DVec3| {
        if point[axis] <= plane {
            below.push(point);
        }
        if point[axis] >= plane {
            above.push(point);
        }
        if point[axis] == plane {
            gap.push(point);
        }
    };
    for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        add(from);
        let (lower, upper) = if from[axis] < to[axis] { (from, to) } else { (to, from) };
        if lower[axis] < plane && plane < upper[axis] {
            let share = (plane - lower[axis]) / (upper[axis] - lower[axis]);
            let mut crossing = (lower + (upper - lower) * share).clamp(lower.min(upper), lower.max(upper));
            crossing[axis] = plane;
            add(crossing);
        }
    }
    gap.reverse();
    [below, above, gap]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn area(polygon: &[DVec3]) -> f64 {
        (0..polygon.len()).map(|i| polygon[i].cross(polygon[(i + 1) % polygon.len()]).z / 2.0).sum()
    }

    #[test]
    fn planes_come_in_the_octrees_order() {
        assert_eq!(coarsest_plane(2.5, 7.5), Some(4.0));
        assert_eq!(coarsest_plane(4.0, 8.0), Some(6.0));
        assert_eq!(coarsest_plane(4.0, 5.0), None);
        assert_eq!(coarsest_plane(0.0, 0.0), None);
    }

    #[test]
    fn the_parts_of_a_concave_polygon_add_up_to_it() {
        let concave = [(0.0, 0.0), (2.0, 0.0), (0.5, 1.0), (2.0, 2.0), (0.0, 2.0)].map(|(x, y)| DVec3::new(x, y, 0.0));
        let parts = split(&concave, 0, 1.0);
        assert_eq!(parts[2].len(), 4);
        assert!((parts.iter().map(|part| area(part)).sum::<f64>() - area(&concave)).abs() < 1e-12);
    }
}
