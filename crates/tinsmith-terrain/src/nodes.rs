//! Places within a tile. A step is 1/32767 of its side. Nodes, where the ground is sampled, are 1/64 of it apart.

use tinsmith_geo::{Bounds, Grid, TileKey};
use tinsmith_tin::SIDE;

/// Intervals between the nodes along a tile's side.
pub(crate) const NODES: usize = 64;
const STEPS_PER_NODE: usize = (SIDE as usize + 1) / NODES;

/// Nodes beyond its border at which a tile may sample the ground, for the normals on that border.
pub(crate) const GROUND_REACH: f64 = 4.0;

/// Steps between the samples of a base just beside the data: a quarter of a node, which is about the level's error.
pub(crate) const STRIP_STEPS: u16 = 128;

/// The u or v of a node.
pub(crate) fn node_step(node: usize) -> u16 {
    (node * STEPS_PER_NODE).min(SIDE.into()) as u16
}

/// A tile's area, with this many nodes around it.
pub(crate) fn padded(grid: &Grid, key: TileKey, nodes: f64) -> Bounds {
    let margin = grid.tile_width(key.z) * nodes / NODES as f64;
    grid.bounds(key).padded(margin, margin)
}

/// The longitude and latitude at a u and v. Both ends of each axis are exact.
#[inline]
pub(crate) fn place(area: &Bounds, [u, v]: [u16; 2]) -> [f64; 2] {
    let between = |low: f64, high: f64, step: u16| {
        if step == SIDE { high } else { low + (high - low) * (f64::from(step) / f64::from(SIDE)) }
    };
    [between(area.west, area.east, u), between(area.south, area.north, v)]
}
