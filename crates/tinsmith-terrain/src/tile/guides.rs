//! Guides: samples of the ground, for the parts of a tile where no post in memory holds the mesh.

use tinsmith_geo::{Bounds, TileKey};
use tinsmith_tin::{Frame, PostIndex};

use crate::heights::{NO_HEIGHTS, widen};
use crate::nodes::{NODES, node_step, place};
use crate::posts::{HeldPosts, Located};
use crate::surface::{Ground, Origin, source_tolerance};

/// A tile has no gap worth guiding if each square of this many nodes a side holds a post.
const BLOCK: usize = 8;
/// Nodes from summarised posts within which the sea gets no guide, so that the mesh has room to climb to them.
const FREE_NODES: f64 = 0.8;

/// The guides that share a tolerance.
pub(crate) struct GuideSet {
    pub nodes: PostIndex,
    pub tolerance: f32,
}

pub(crate) struct Guides {
    pub sets: Vec<GuideSet>,
    pub heights: [f32; 2],
    /// Whether any of the tile is outside the data.
    pub reaches_sea: bool,
}

impl Guides {
    pub const NONE: Self = Self { sets: Vec::new(), heights: NO_HEIGHTS, reaches_sea: false };

    pub fn new(key: TileKey, frame: &Frame, posts: &HeldPosts, ground: &mut Ground, borders_are_on_data: bool) -> Self {
        let mut guides = Self::NONE;
        let has_post = |low: [usize; 2], side: usize| {
            let along =
                |axis: usize, node: usize| (frame.origin[axis] + f64::from(node_step(node)) * frame.step[axis]) as i32;
            let corner = |offset| [along(0, low[0] + offset), along(1, low[1] + offset)];
            posts.any_within(key.z, [corner(0), corner(side)])
        };
        let mut blocks =
            (0..NODES).step_by(BLOCK).flat_map(|row| (0..NODES).step_by(BLOCK).map(move |column| [column, row]));
        if borders_are_on_data && blocks.all(|block| has_post(block, BLOCK)) {
            return guides;
        }
        let area = ground.scene.grid.bounds(key);
        let mut sets: Vec<(Vec<Located>, f32)> = Vec::new();
        for node in (1..NODES).flat_map(|row| (1..NODES).map(move |column| [column, row])) {
            // A strip of one node is left free, for the mesh to climb from the sea to the data.
            if has_post(node.map(|part| part - 1), 2) {
                continue;
            }
            let (at, spacing) = (node.map(node_step), [area.width(), area.height()].map(|side| side / NODES as f64));
            let [x, y] = place(&area, at);
            let sample = ground.at(key.z, [x, y]);
            if sample.origin == Origin::Sea {
                guides.reaches_sea = true;
                if ground.summary_cells.as_ref().is_some_and(|cells| {
                    cells.has_posts(&Bounds::new(x, y, x, y).padded(FREE_NODES * spacing[0], FREE_NODES * spacing[1]))
                }) {
                    continue;
                }
            }
            let tolerance = match sample.origin {
                Origin::Source { deepest, lift, .. } => {
                    source_tolerance(ground.scene.level_tolerance(key.z), key.z > deepest, lift) as f32
                }
                _ => ground.tolerance(key.z, &sample),
            };
            let set = sets.iter().position(|set| set.1 == tolerance).unwrap_or_else(|| {
                sets.push((Vec::new(), tolerance));
                sets.len() - 1
            });
            sets[set].0.push((at.map(i32::from), sample.height));
            guides.heights = widen(guides.heights, [sample.height; 2]);
        }
        guides.sets = sets
            .iter()
            .map(|(nodes, tolerance)| GuideSet { nodes: PostIndex::new(nodes), tolerance: *tolerance })
            .collect();
        guides
    }
}
