//! Plane geometry on rings of longitude and latitude, which do not repeat their first point.

use robust::{Coord, orient2d};

pub(crate) type Point = [f64; 2];
pub(crate) type Ring = Vec<Point>;

pub(crate) fn edges(ring: &[Point]) -> impl Iterator<Item = [Point; 2]> {
    ring.iter().zip(ring.iter().cycle().skip(1)).map(|(&from, &to)| [from, to])
}

/// Positive if `c` is left of the line from `a` to `b`. The sign is exact.
pub(crate) fn orientation(a: Point, b: Point, c: Point) -> f64 {
    let [a, b, c] = [a, b, c].map(|[x, y]| Coord { x, y });
    orient2d(a, b, c)
}

/// Positive for a counter-clockwise ring.
pub(crate) fn area(ring: &[Point]) -> f64 {
    edges(ring).map(|[from, to]| orientation(ring[0], from, to)).sum::<f64>() / 2.0
}

/// One edge of a polygon.
#[derive(Clone, Copy)]
pub(crate) struct Edge {
    /// The index of its ring in the polygon.
    pub ring: usize,
    /// The index in the ring of its first point.
    pub index: usize,
    /// The western end comes first.
    pub ends: [Point; 2],
}

/// The pairs of edges that share some longitude, and so may meet.
pub(crate) fn edge_pairs(rings: &[Ring]) -> impl Iterator<Item = [Edge; 2]> {
    let mut all = Vec::new();
    for (ring, points) in rings.iter().enumerate() {
        let edge = |(index, [a, b]): (usize, [Point; 2])| Edge {
            ring,
            index,
            ends: if a[0] <= b[0] { [a, b] } else { [b, a] },
        };
        all.extend(edges(points).enumerate().map(edge));
    }
    all.sort_by(|a, b| a.ends[0][0].total_cmp(&b.ends[0][0]));
    let (mut first, mut second) = (0, 0);
    std::iter::from_fn(move || {
        loop {
            let edge = *all.get(first)?;
            second += 1;
            match all.get(second).filter(|other| other.ends[0][0] <= edge.ends[1][0]) {
                Some(&other) => return Some([edge, other]),
                None => (first, second) = (first + 1, first + 1),
            }
        }
    })
}

/// Whether two edges cross. Touching does not count.
pub(crate) fn edges_cross([a, b]: [Point; 2], [c, d]: [Point; 2]) -> bool {
    orientation(a, b, c) * orientation(a, b, d) < 0.0 && orientation(c, d, a) * orientation(c, d, b) < 0.0
}

/// Whether a point is inside a ring, or `None` if it is on it.
pub(crate) fn is_inside(point: Point, ring: &[Point]) -> Option<bool> {
    let mut inside = false;
    for [from, to] in edges(ring) {
        let between = |axis: usize| (from[axis].min(to[axis])..=from[axis].max(to[axis])).contains(&point[axis]);
        if !between(1) {
            continue;
        }
        let side = orientation(from, to, point);
        if side == 0.0 && between(0) {
            return None;
        }
        inside ^= (from[1] > point[1]) != (to[1] > point[1]) && (side > 0.0) == (to[1] > from[1]);
    }
    Some(inside)
}

/// Counter-clockwise triangles over an outer ring and its holes. They number the points of all the rings in order.
pub(crate) fn triangulate(rings: &[Ring]) -> Vec<[u32; 3]> {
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
        let side = orientation(points[a as usize], points[b as usize], points[c as usize]);
        (side != 0.0).then_some(if side > 0.0 { [a, b, c] } else { [a, c, b] })
    };
    indices.as_chunks().0.iter().filter_map(counter_clockwise).collect()
}
