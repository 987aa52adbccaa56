//! Where a border crosses the cliff at the data's edge.
//!
//! A client draws tiles of different levels side by side, and hides the gap between them with a skirt five times a
//! level's error deep. A cliff is far higher. If each level ran it down over one of its own nodes, the sky would show
//! between them as a slit. So on a border the cliff is sheer, and stands at the data's very edge at every level.

use tinsmith_geo::Bounds;

use super::near_post::{NearPost, WALL_REACH};
use super::{BorderMaker, Line};
use crate::nodes::{NODES, node_step, place};
use crate::surface::GroundSample;

/// A cliff keeps this many steps along the border from the posts that the border must meet, to leave them vertices.
const ROOM_FOR_POSTS: f64 = 3.0;

/// Two vertices of a border, one step apart, each as its u or v and its metres.
#[derive(Clone, Copy)]
pub(super) struct Cliff {
    pub top: (u16, f32),
    pub foot: (u16, f32),
}

impl BorderMaker<'_, '_> {
    /// The cliffs between a line's nodes, in their order. `near` are the posts near the line.
    pub(super) fn cliffs(&mut self, line: Line, nodes: &[GroundSample; NODES + 1], near: &[NearPost]) -> Vec<Cliff> {
        let area = self.ground.scene.grid.bounds(line.key);
        let lowest = self.ground.lowest_cliff(line.key.z);
        let is_cliff = |&[inside, outside]: &[usize; 2]| {
            nodes[outside].origin.is_beyond_drop()
                && nodes[inside].origin.is_data()
                && (nodes[inside].height - nodes[outside].height).abs() > lowest
        };
        let crossings = (0..NODES).flat_map(|node| [[node, node + 1], [node + 1, node]]).filter(is_cliff);
        let cliff = |ends: [usize; 2]| {
            let [top, foot] = ends.map(|node| (node_step(node), nodes[node].height));
            self.narrowed(line, &area, Cliff { top, foot }).clear_of(near, foot.0)
        };
        crossings.filter_map(cliff).collect()
    }

    /// Bisects until the top and the foot are one step apart.
    fn narrowed(&mut self, line: Line, area: &Bounds, mut cliff: Cliff) -> Cliff {
        while cliff.top.0.abs_diff(cliff.foot.0) > 1 {
            let step = cliff.top.0.midpoint(cliff.foot.0);
            let sample = self.ground.at_edge(line.key.z, place(area, line.at(step)));
            *if sample.origin.is_data() { &mut cliff.top } else { &mut cliff.foot } = (step, sample.height);
        }
        cliff
    }
}

impl Cliff {
    /// Moves it outward, past any posts that bear on the border there. `None` if they go on up to the step `limit`.
    fn clear_of(mut self, near: &[NearPost], limit: u16) -> Option<Self> {
        let between_nodes = f64::from(node_step(1)) + ROOM_FOR_POSTS;
        let bears =
            |post: &&NearPost| post.across.abs() < WALL_REACH && (post.along - f64::from(limit)).abs() < between_nodes;
        let posts: Vec<_> = near.iter().filter(bears).map(|post| post.along).collect();
        while posts.iter().any(|along| (along - f64::from(self.top.0)).abs() < ROOM_FOR_POSTS) {
            if self.foot.0 == limit {
                return None;
            }
            (self.top.0, self.foot.0) = (self.foot.0, 2 * self.foot.0 - self.top.0);
        }
        Some(self)
    }
}

/// Whether a place along a line is on the outer side of the nearest of its cliffs.
pub(super) fn is_beyond_cliff(cliffs: &[Cliff], along: f64) -> bool {
    let distance = |(step, _): (u16, f32)| (along - f64::from(step)).abs();
    let nearest = cliffs.iter().min_by(|a, b| distance(a.top).total_cmp(&distance(b.top)));
    nearest.is_some_and(|cliff| distance(cliff.foot) < distance(cliff.top))
}
