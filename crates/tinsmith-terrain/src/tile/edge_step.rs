//! How high a wall stands at the edge of the data, so that the user can be told of the keys that ease it.

use tinsmith_geo::TileKey;

use crate::nodes::{NODES, node_step, place};
use crate::surface::Ground;

/// The tile is probed at every this many nodes.
const STRIDE: usize = 4;
const PROBES: usize = NODES / STRIDE + 1;
/// These find the edge to a quarter of a node, so that the ground inside a low shore does not count.
const BISECTIONS: u32 = 4;

/// The most metres between the data's rim in a tile and the sea or the unbent base there.
pub(super) fn edge_step(key: TileKey, ground: &mut Ground) -> f32 {
    let area = ground.scene.grid.bounds(key);
    let probe = |index: usize| place(&area, [index % PROBES, index / PROBES].map(|line| node_step(line * STRIDE)));
    let is_data: Vec<_> = (0..PROBES * PROBES).map(|index| ground.at(key.z, probe(index)).origin.is_data()).collect();
    let eastward = (0..is_data.len()).filter(|index| index % PROBES > 0).map(|index| [index - 1, index]);
    let northward = (PROBES..is_data.len()).map(|index| [index - PROBES, index]);
    let step = |[a, b]: [usize; 2]| {
        let [mut inside, mut outside] = if is_data[a] { [a, b] } else { [b, a] }.map(probe);
        for _ in 0..BISECTIONS {
            let middle = [0, 1].map(|axis| (inside[axis] + outside[axis]) / 2.0);
            *if ground.at(key.z, middle).origin.is_data() { &mut inside } else { &mut outside } = middle;
        }
        let beside = ground.on_base(key.z, inside).unwrap_or_else(|| ground.at(key.z, outside));
        if beside.origin.is_beyond_drop() { (ground.at(key.z, inside).height - beside.height).abs() } else { 0.0 }
    };
    eastward.chain(northward).filter(|&[a, b]| is_data[a] != is_data[b]).map(step).fold(0.0, f32::max)
}
