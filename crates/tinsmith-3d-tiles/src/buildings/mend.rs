//! Removes the tiny loops that rounding leaves in traced outlines.

use glam::DVec2;

use super::polygon::{Point, Ring, area, edge_pairs, edges, is_inside, passes_through, turn};

/// The share of a ring's area that may be cut off.
const MAX_LOSS: f64 = 0.02;
/// A ring that needs more work than this is a scribble.
const MAX_TRIES: usize = 256;

/// Where a ring crosses or touches itself, cuts off the smaller of the two loops, as long as little is lost.
pub(super) fn cut_small_loops(ring: &mut Ring) {
    let mut allowance = MAX_LOSS * area(ring).abs();
    let mut tries = 0..MAX_TRIES;
    loop {
        let contacts = edge_pairs(std::slice::from_ref(ring)).filter_map(|[a, b]| {
            let (first, second) = (a.index.min(b.index), a.index.max(b.index));
            let are_neighbours = [1, ring.len() - 1].contains(&(second - first));
            Some((first, second, meeting_point(a.ends, b.ends).filter(|_| !are_neighbours)?))
        });
        let cut = contacts.zip(&mut tries).find_map(|((first, second, point), _)| {
            let inner = [&[point], &ring[first + 1..=second]].concat();
            let outer = [&ring[..=first], &[point], &ring[second + 1..]].concat();
            let (kept, lost) = if swept(&inner) < swept(&outer) { (outer, inner) } else { (inner, outer) };
            (swept(&lost) <= allowance).then(|| (kept, swept(&lost)))
        });
        let Some((kept, loss)) = cut else { return };
        allowance -= loss;
        *ring = kept;
    }
}

/// At least the area of a ring, even if its parts wind opposite ways.
fn swept(ring: &[Point]) -> f64 {
    edges(ring).map(|[from, to]| turn(ring[0], from, to).abs()).sum::<f64>() / 2.0
}

fn meeting_point(one @ [a, b]: [Point; 2], other @ [c, d]: [Point; 2]) -> Option<Point> {
    if passes_through(one, other) {
        let along = turn(c, d, a) / (turn(c, d, a) - turn(c, d, b));
        return Some((DVec2::from(a) + (DVec2::from(b) - DVec2::from(a)) * along).into());
    }
    let ends = [(a, other), (b, other), (c, one), (d, one)];
    ends.into_iter().find(|(end, edge)| is_inside(*end, edge).is_none()).map(|(end, _)| end)
}
