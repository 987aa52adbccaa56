//! The normals along a border. Neither tile sees the other's triangles, so they are fitted to the ground beside it.
//!
//! A client blends the normals of a triangle's corners, so a vertex shades all the way to its neighbours. Its normal is
//! therefore a mean over that whole stretch. The slope at the vertex alone, which is often on the side of a ditch,
//! would throw a streak across the field beyond.

use glam::Vec3A;
use tinsmith_geo::{Ellipsoid, Profile};
use tinsmith_quantized_mesh::oct_encode;

use super::{BorderMaker, Line};
use crate::nodes::{GROUND_REACH, NODES, node_step, place};
use crate::shading::{LEAST_PARALLEL, LONG_EDGE, LocalNormal};
use crate::surface::{GroundSample, within_one_turn};

/// The ground's normal is taken once in each stretch of this many nodes.
const STRETCH_NODES: usize = 2;
const STRETCHES: usize = NODES / STRETCH_NODES;
/// The slope across the border is taken this share of the vertices' spacing to each side, so that it is about as smooth
/// as the normals of the triangles there.
const REACH_SHARE: f64 = 0.3;
/// A mean reaches at least this many stretches to each side, so that it always takes in one.
const LEAST_MEAN_REACH: f32 = 0.75;

/// Metres, or NaN outside the data.
fn height_on_data(sample: &GroundSample) -> f32 {
    if sample.origin.is_data() { sample.height } else { f32::NAN }
}

impl BorderMaker<'_, '_> {
    /// The normal of each of a border's vertices but its two ends. `is_level` says which nodes are on level ground.
    pub(super) fn inner_normals(
        &mut self,
        line: Line,
        vertices: &[(u16, f32)],
        nodes: &[GroundSample; NODES + 1],
        is_level: &[bool; NODES + 1],
    ) -> Vec<[u8; 2]> {
        if vertices.len() <= 2 {
            return Vec::new();
        }
        let area = self.ground.scene.grid.bounds(line.key);
        let parallel = libm::cos(place(&area, line.at(node_step(NODES / 2)))[1].to_radians()).max(LEAST_PARALLEL);
        let stretches = self.normals_of_stretches(line, nodes, NODES as f64 / (vertices.len() - 1) as f64, parallel);
        let node_of = |index: usize| f32::from(vertices[index].0) / f32::from(node_step(1));
        let normal = |index: usize| {
            let [before, own, after] = [index - 1, index, index + 1].map(node_of);
            let [x, y] = place(&area, line.at(vertices[index].0));
            // The two names of the antimeridian give verticals that differ in their last bits, and could round apart.
            let up = Ellipsoid::up(within_one_turn(x), y);
            let near = (own - 1.0).max(0.0) as usize..=(own as usize + 2).min(NODES);
            if is_level[near].contains(&true) {
                return oct_encode(up);
            }
            match mean_around(&stretches, [before, own, after]) {
                Some(mean) => LocalNormal::of_mean(mean).encode(up, parallel),
                None => {
                    let centre = self.ground.at_edge(line.key.z, [x, y]);
                    oct_encode(self.ground.normal_of(centre, line.key.z, [x, y], f64::from(after - before) / 2.0))
                }
            }
        };
        (1..vertices.len() - 1).map(normal).collect()
    }

    /// The ground's unit normal in each stretch, for a border whose vertices are `spacing` nodes apart. It is NaN
    /// where any of that ground is outside the data.
    fn normals_of_stretches(
        &mut self,
        line: Line,
        nodes: &[GroundSample; NODES + 1],
        spacing: f64,
        parallel: f64,
    ) -> [Vec3A; STRETCHES] {
        let (grid, Line { key, axis }) = (self.ground.scene.grid, line);
        let area = grid.bounds(key);
        let squash = if grid.profile == Profile::Mercator && axis == 0 { parallel } else { 1.0 };
        let reach_in_nodes = (REACH_SHARE * spacing).clamp(1.0, GROUND_REACH);
        let reach = reach_in_nodes * squash * grid.tile_width(key.z) / NODES as f64;
        let [left, right] = [-reach, reach].map(|offset| {
            let beside = |stretch: usize| {
                let mut at = place(&area, line.at(node_step(STRETCH_NODES * stretch + STRETCH_NODES / 2)));
                at[1 - axis] += offset;
                at
            };
            self.ground.along::<STRETCHES>(key.z, std::array::from_fn(beside))
        });
        let metres_per_degree = [parallel, 1.0].map(|share| share * grid.ellipsoid.equatorial.to_radians());
        let length = [area.width(), area.height()][axis] / STRETCHES as f64;
        let per_metre_along = (1.0 / (length * metres_per_degree[axis])) as f32;
        let per_metre_across = (0.5 / (reach * metres_per_degree[1 - axis])) as f32;
        std::array::from_fn(|stretch| {
            let [start, end] = [stretch, stretch + 1].map(|end| height_on_data(&nodes[STRETCH_NODES * end]));
            let along = (end - start) * per_metre_along;
            let across = (height_on_data(&right[stretch]) - height_on_data(&left[stretch])) * per_metre_across;
            let [east, north] = if axis == 0 { [along, across] } else { [across, along] };
            let direction = Vec3A::new(-east, -north, 1.0);
            direction / direction.length()
        })
    }
}

/// The mean normal between the nodes `before` and `after`, each stretch weighted as a client weights the vertex at
/// `own`, and for more on a long edge. `None` if any of it is outside the data.
fn mean_around(stretches: &[Vec3A; STRETCHES], nodes: [f32; 3]) -> Option<Vec3A> {
    let [before, own, after] = nodes.map(|node| node / STRETCH_NODES as f32);
    let (before, after) = (before.min(own - LEAST_MEAN_REACH), after.max(own + LEAST_MEAN_REACH));
    let long_edge = LONG_EDGE / f32::from(node_step(STRETCH_NODES));
    let emphases = [own - before, after - own].map(|length| (length / long_edge).powi(2).max(1.0));
    let (mut sum, mut weights) = (Vec3A::ZERO, 0.0);
    let first = before.max(0.0) as usize;
    for (stretch, &normal) in stretches.iter().enumerate().take(after as usize + 1).skip(first) {
        let middle = stretch as f32 + 0.5;
        let share = ((middle - before) / (own - before)).min((after - middle) / (after - own)).max(0.0);
        // The stretch that holds the vertex may hold some of the short edge too.
        let is_astride = (middle - own).abs() < 0.5;
        let weight =
            share * if is_astride { emphases[0].min(emphases[1]) } else { emphases[usize::from(middle > own)] };
        sum += weight * normal;
        weights += weight;
    }
    Some(sum / weights).filter(|mean| mean.is_finite())
}
