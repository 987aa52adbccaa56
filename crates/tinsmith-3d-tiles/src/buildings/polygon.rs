//! Plane geometry on rings of longitude and latitude, which do not repeat their first point.

use robust::{Coord, orient2d};

pub(super) type Point = [f64; 2];
pub(super) type Ring = Vec<Point>;

pub(super) fn edges(ring: &[Point]) -> impl Iterator<Item = [Point; 2]> {
    ring.iter().zip(ring.iter().cycle().skip(1)).map(|(&from, &to)| [from, to])
}

/// Positive if `c` is left of the line from `a` to `b`. The sign is exact.
pub(super) fn turn(a: Point, b: Point, c: Point) -> f64 {
    let [a, b, c] = [a, b, c].map(|[x, y]| Coord { x, y });
    orient2d(a, b, c)
}

/// Positive for a counter-clockwise ring.
pub(super) fn area(ring: &[Point]) -> f64 {
    edges(ring).map(|[from, to]| turn(ring[0], from, to)).sum::<f64>() / 2.0
}

/// The rings of some two edges that pass through each other. Touching does not count.
pub(super) fn find_crossing(rings: &[Ring]) -> Option<[usize; 2]> {
    let west_first = |[a, b]: [Point; 2]| if a[0] <= b[0] { [a, b] } else { [b, a] };
    let numbered = rings.iter().enumerate();
    let mut all: Vec<_> =
        numbered.flat_map(|(index, ring)| edges(ring).map(move |edge| (west_first(edge), index))).collect();
    all.sort_by(|(a, _), (b, _)| a[0][0].total_cmp(&b[0][0]));
    let parts = |[a, b]: [Point; 2], [c, d]: [Point; 2]| turn(a, b, c) * turn(a, b, d) < 0.0;
    all.iter().enumerate().find_map(|(index, &(edge, ring))| {
        let mut alongside = all[index + 1..].iter().take_while(|(other, _)| other[0][0] <= edge[1][0]);
        alongside.find(|&&(other, _)| parts(edge, other) && parts(other, edge)).map(|&(_, other)| [ring, other])
    })
}

/// Whether a point is inside a ring, or `None` if it is on it.
pub(super) fn is_inside(point: Point, ring: &[Point]) -> Option<bool> {
    let mut inside = false;
    for [from, to] in edges(ring) {
        let between = |axis: usize| (from[axis].min(to[axis])..=from[axis].max(to[axis])).contains(&point[axis]);
        if !between(1) {
            continue;
        }
        let side = turn(from, to, point);
        if side == 0.0 && between(0) {
            return None;
        }
        inside ^= (from[1] > point[1]) != (to[1] > point[1]) && (side > 0.0) == (to[1] > from[1]);
    }
    Some(inside)
}

/// Counter-clockwise triangles over an outer ring and its holes. They number the points of all the rings in order.
pub(super) fn triangulate(rings: &[Ring]) -> Vec<[u32; 3]> {
    let points = rings.concat();
    let ends = rings.iter().scan(0, |end, ring| {
        *end += ring.len() as u32;
        Some(*end)
    });
    let holes: Vec<u32> = ends.take(rings.len() - 1).collect();
    let offsets = points.iter().map(|point| [point[0] - points[0][0], point[1] - points[0][1]]);
    let mut indices = Vec::new();
    earcut::Earcut::new().earcut(offsets, &holes, &mut indices);
    let counter_clockwise = |&[a, b, c]: &[u32; 3]| {
        let side = turn(points[a as usize], points[b as usize], points[c as usize]);
        (side != 0.0).then_some(if side > 0.0 { [a, b, c] } else { [a, c, b] })
    };
    indices.as_chunks().0.iter().filter_map(counter_clockwise).collect()
}
