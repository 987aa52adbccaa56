//! The last resort for a post with every node around it taken: raising or lowering the corners of its triangle.

use super::Mesher;
use super::attempts::{GIVEN_UP, PostId};
use crate::plane::Plane;
use crate::triangulation::Vertex;

// These are tuning choices. Whatever error they leave is measured and reported.

/// The share of its tolerance by which the post is left off the mesh, since the corners serve other posts too. At
/// least half of its error always goes.
const ERROR_LEFT: f64 = 0.7;
/// Only a corner less than this many steps from the post, in u and in v, is moved.
const MOVABLE_WITHIN: f64 = 2.0;
/// If the movable corners have less barycentric weight than this at the post, they would have to move over ten times
/// as far as the mesh there, and the post is given up.
const LEAST_WEIGHT: f64 = 0.1;

/// Where and by how much the mesh misses a post.
#[derive(Clone, Copy)]
pub(super) struct Miss {
    pub post: PostId,
    /// Its u and v.
    pub at: [f64; 2],
    /// Metres by which it lies above the mesh.
    pub residual: f64,
}

impl Mesher {
    /// Moves the inner corners near a post towards it. Returns whether the triangle is worth searching again.
    #[cold]
    pub(super) fn shift_corners(&mut self, triangle: u32, Miss { post, at, residual }: Miss, tolerance: f32) -> bool {
        let shift = residual - (ERROR_LEFT * f64::from(tolerance)).min(residual.abs() / 2.0).copysign(residual);
        let corners = self.tin.corners(triangle);
        let is_movable = |corner: &Vertex| {
            !corner.is_on_border() && (0..2).all(|i| (f64::from(corner.at[i]) - at[i]).abs() < MOVABLE_WITHIN)
        };
        let weight = Plane::through(&corners.map(|corner| Vertex::new(corner.at, is_movable(&corner).into()))).at(at);
        let is_small = corners.iter().all(is_movable);
        let post_height = self.scale.metres(Plane::through(&corners).at(at)) + residual;
        if is_small {
            // So small a triangle can hold any number of posts that disagree, so tries are counted by place.
            let tries = self.attempts.by_square.entry([at[0] as u16, at[1] as u16]).or_default();
            if *tries == GIVEN_UP {
                return false;
            }
            *tries += 1;
        } else {
            // A post on an edge is queued by both triangles, so it can come here again after it was given up.
            let tries = self.attempts.by_post.entry(post).or_default();
            *tries = if weight < LEAST_WEIGHT { GIVEN_UP } else { (*tries + 1).min(GIVEN_UP) };
            if *tries == GIVEN_UP {
                return true;
            }
        }

        for (edge, corner) in (4 * triangle..).zip(corners).filter(|(_, corner)| is_movable(corner)) {
            let height = self.scale.metres(corner.height.into());
            // Drawn towards the post, a corner cannot leave the range; beside a fixed one it must overshoot.
            let change = if is_small { (post_height - height) * shift / residual } else { shift / weight };
            self.set_height(edge, self.scale.stored(height + change, 0));
        }
        true
    }
}
