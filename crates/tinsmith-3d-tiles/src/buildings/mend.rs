//! Removes the tiny loops that rounding leaves in traced outlines.

use glam::DVec2;

use crate::polygon::{Point, Ring, area, edge_pairs, edges, edges_cross, is_inside, orientation};

/// The share of a ring's area that may be cut off.
const MAX_LOSS: f64 = 0.02;
/// How many crossings are tried before a ring is given up, which bounds the time that a tangled one takes.
const MAX_TRIES: usize = 256;

/// Where two edges of a ring meet that are not neighbours.
struct Contact {
    /// The lower and the higher of the edges' indices.
    first: usize,
    second: usize,
    point: Point,
}

/// Where a ring crosses or touches itself, cuts off the smaller of the two loops, as long as little is lost.
pub(super) fn cut_small_loops(ring: &mut Ring) {
    let mut allowance = MAX_LOSS * area(ring).abs();
    let mut tries = 0..MAX_TRIES;
    loop {
        let contacts = edge_pairs(std::slice::from_ref(ring)).filter_map(|[a, b]| {
            let (first, second) = (a.index.min(b.index), a.index.max(b.index));
            let are_neighbours = [1, ring.len() - 1].contains(&(second - first));
            Some(Contact { first, second, point: meeting_point(a.ends, b.ends).filter(|_| !are_neighbours)? })
        });
        let cut = contacts.zip(&mut tries).find_map(|(Contact { first, second, point }, _)| {
            let inner = [&[point], &ring[first + 1..=second]].concat();
            let outer = [&ring[..=first], &[point], &ring[second + 1..]].concat();
            let (kept, lost) = if area_bound(&inner) < area_bound(&outer) { (outer, inner) } else { (inner, outer) };
            (area_bound(&lost) <= allowance).then(|| (kept, area_bound(&lost)))
        });
        let Some((kept, loss)) = cut else { return };
        allowance -= loss;
        *ring = kept;
    }
}

/// An upper bound on the area of a ring, even if its parts wind opposite ways.
fn area_bound(ring: &[Point]) -> f64 {
    edges(ring).map(|[from, to]| orientation(ring[0], from, to).abs()).sum::<f64>() / 2.0
}

fn meeting_point(one @ [a, b]: [Point; 2], other @ [c, d]: [Point; 2]) -> Option<Point> {
    if edges_cross(one, other) {
        let along = orientation(c, d, a) / (orientation(c, d, a) - orientation(c, d, b));
        return Some((DVec2::from(a) + (DVec2::from(b) - DVec2::from(a)) * along).into());
    }
    let ends = [(a, other), (b, other), (c, one), (d, one)];
    ends.into_iter().find(|(end, edge)| is_inside(*end, edge).is_none()).map(|(end, _)| end)
}
