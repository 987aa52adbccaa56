//! One job's work: from posts and summaries to meshed tiles. Nothing here writes a file.

mod assemble;
mod border;
mod border_walls;
mod dense;
mod feather;
mod finish;
mod frame;
mod ground;
mod guides;
mod influence;
mod job;
mod normals;
mod posts;
mod proof;
mod rays;
mod rims;
mod summary;
mod voids;
mod water;

pub(crate) use dense::Archive;
pub(crate) use finish::MeshedTile;
pub(crate) use job::{Legacy, Workshop, run_job};
pub(crate) use rims::Rims;
pub(crate) use water::WaterSource;

/// Intervals between the nodes along a tile's side, where the ground between posts is sampled.
const NODES: usize = 64;

/// The u or v of a node.
fn node_step(node: usize) -> u16 {
    (node * 512).min(tinsmith_tin::SIDE.into()) as u16
}

/// A range of heights that holds nothing.
const NO_HEIGHTS: [f32; 2] = [f32::INFINITY, f32::NEG_INFINITY];

#[inline]
fn widen(range: [f32; 2], other: [f32; 2]) -> [f32; 2] {
    [if other[0] < range[0] { other[0] } else { range[0] }, if other[1] > range[1] { other[1] } else { range[1] }]
}
