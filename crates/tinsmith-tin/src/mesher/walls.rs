//! Meeting posts that lie closer together than a step and far apart in height, as at the wall of a tower.
//!
//! No vertex fits between such posts. But a square step lies within tolerance of all its posts if each of its corners
//! does, so each corner is given a height that suits every post within a step of it.

use super::Mesher;
use super::prepared::PreparedConstraint;
use crate::SIDE;

/// Steps from a vertex to the farthest post under its four squares, with a chosen 0.01 for the rounding of a
/// post's position.
const REACH: f64 = 1.01;
/// A vertex is brought within this share of each tolerance. The rest is a chosen margin for the search's allowance on
/// a steep face.
const AIM: f64 = 0.99;

impl Mesher {
    /// Moves the inner corners of the square step around a post to heights that suit all their posts. Returns whether
    /// any moved: none does if some corner has no such height.
    #[cold]
    pub(super) fn level_square(&mut self, at: [f64; 2], near: u32, constraints: &[PreparedConstraint]) -> bool {
        let [u, v] = at.map(|part| part as i32);
        let corners = [[u, v], [u + 1, v], [u, v + 1], [u + 1, v + 1]];
        let inner = corners.into_iter().filter(|node| node.iter().all(|part| (1..i32::from(SIDE)).contains(part)));
        let suitable = inner.map(|node| Some((node, self.suitable_heights(node, constraints)?)));
        let mut has_moved = false;
        for (node, [low, high]) in suitable.collect::<Option<Vec<_>>>().unwrap_or_default() {
            let triangle = self.tin.locate(node, near).triangle;
            for (edge, corner) in (4 * triangle..).zip(self.tin.corners(triangle)) {
                if corner.at == node && !(low..=high).contains(&corner.height) {
                    self.set_height(edge, corner.height.clamp(low, high));
                    // A nudge could take it out of the range again, and the two would take turns.
                    let vertex = self.tin.origin(edge) as usize;
                    self.tin.vertices[vertex].nudges = 0;
                    has_moved = true;
                }
            }
        }
        has_moved
    }

    /// The least and greatest stored height that is within tolerance of every post around a node.
    fn suitable_heights(&self, node: [i32; 2], constraints: &[PreparedConstraint]) -> Option<[i32; 2]> {
        let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
        for PreparedConstraint { constraint, required, .. } in
            constraints.iter().filter(|prepared| prepared.constraint.is_hard)
        {
            let corner = |offset: f64| {
                constraint.frame.to_coordinates(node.map(|part| f64::from(part) + offset)).map(|part| part as i32)
            };
            let [lowest, highest] = constraint.posts.height_range(corner(-REACH), corner(REACH)).map(f64::from);
            let slack = AIM * f64::from(*required);
            (low, high) = (low.max(highest - slack), high.min(lowest + slack));
        }
        let steps = |metres: f64| (metres - self.scale.base) / self.scale.step;
        let (low, high) = (steps(low).ceil().max(0.0), steps(high).floor().min(SIDE.into()));
        (low <= high).then_some([low as i32, high as i32])
    }
}
