//! Guides: samples of the ground, for the parts of a tile where no post in memory holds the mesh.

use tinsmith_geo::{Bounds, TileKey};
use tinsmith_tin::{Frame, PostIndex};

use super::pins::Pin;
use crate::heights::{NO_HEIGHTS, widen};
use crate::nodes::{NODES, node_step, place};
use crate::posts::{HeldPosts, Located};
use crate::surface::{Ground, GroundSample, Origin, source_tolerance};

/// A tile has no gap worth guiding if each square of this many nodes a side holds a post.
const BLOCK: usize = 8;
/// Nodes from summarised posts within which other ground gets no guide, so that the mesh has room to climb to them.
const FREE_NODES: f64 = 0.8;

/// The guides that share a tolerance.
pub(crate) struct GuideSet {
    pub nodes: PostIndex,
    pub tolerance: f32,
}

pub(crate) struct Guides {
    pub sets: Vec<GuideSet>,
    /// The base's own vertices, where it gives the ground.
    pub pins: Vec<Pin>,
    pub heights: [f32; 2],
    /// Whether any of the tile is at sea level outside the data.
    pub reaches_sea: bool,
    /// Whether the base or the fade gives any of its ground.
    pub has_ground_without_posts: bool,
}

impl Guides {
    pub const NONE: Self = Self {
        sets: Vec::new(),
        pins: Vec::new(),
        heights: NO_HEIGHTS,
        reaches_sea: false,
        has_ground_without_posts: false,
    };

    pub fn new(key: TileKey, frame: &Frame, posts: &HeldPosts, ground: &mut Ground, borders_are_on_data: bool) -> Self {
        let has_post = |low: [u16; 2], high: [u16; 2]| {
            let corner = |at: [u16; 2]| [0, 1].map(|i| (frame.origin[i] + f64::from(at[i]) * frame.step[i]) as i32);
            posts.any_within(key.z, [corner(low), corner(high)])
        };
        let has_post_in =
            |low: [usize; 2], side: usize| has_post(low.map(node_step), low.map(|at| node_step(at + side)));
        let mut blocks =
            (0..NODES).step_by(BLOCK).flat_map(|row| (0..NODES).step_by(BLOCK).map(move |column| [column, row]));
        if borders_are_on_data && blocks.all(|block| has_post_in(block, BLOCK)) {
            return Self::NONE;
        }
        let (area, mut sets) = (ground.scene.grid.bounds(key), Sets::default());
        let mut guides = Self::NONE;
        for node in (1..NODES).flat_map(|row| (1..NODES).map(move |column| [column, row])) {
            // A strip of one node is left free, for the mesh to climb from the sea to the data.
            if has_post_in(node.map(|part| part - 1), 2) {
                continue;
            }
            let at = node.map(node_step);
            let sample = ground.at(key.z, place(&area, at));
            guides.reaches_sea |= sample.origin == Origin::Sea;
            guides.has_ground_without_posts |= matches!(sample.origin, Origin::Base { .. } | Origin::Fade);
            if sample.origin.is_data() || !is_beside_summarised_posts(&area, at, ground) {
                sets.add(key.z, at, &sample, ground);
            }
        }

        // The base is followed through its own vertices and edges, which lie between the nodes.
        let creases = if guides.has_ground_without_posts { ground.creases(key, &area) } else { Vec::new() };
        let mut vertices: Vec<_> = creases.iter().flat_map(|crease| crease.inner_ends()).collect();
        vertices.sort_unstable();
        vertices.dedup();
        let along_edges = creases.iter().flat_map(|crease| crease.inner_places()).map(|at| (at, false));
        for (at, is_vertex) in vertices.into_iter().map(|at| (at, true)).chain(along_edges) {
            let reach = node_step(1);
            if has_post(at.map(|part| part.saturating_sub(reach)), at.map(|part| part + reach))
                || is_beside_summarised_posts(&area, at, ground)
            {
                continue;
            }
            let sample = ground.at(key.z, place(&area, at));
            if !sample.origin.is_data() {
                sets.add(key.z, at, &sample, ground);
                guides.pins.extend(is_vertex.then_some(Pin { at, height: sample.height }));
            }
        }
        guides.heights = sets.0.iter().flat_map(|set| &set.0).map(|guide| [guide.1; 2]).fold(NO_HEIGHTS, widen);
        let index =
            |(nodes, tolerance): &(Vec<_>, f32)| GuideSet { nodes: PostIndex::new(nodes), tolerance: *tolerance };
        Self { sets: sets.0.iter().map(index).collect(), ..guides }
    }
}

/// Guides by their tolerance.
#[derive(Default)]
struct Sets(Vec<(Vec<Located>, f32)>);

impl Sets {
    fn add(&mut self, z: u8, at: [u16; 2], sample: &GroundSample, ground: &Ground) {
        let tolerance = match sample.origin {
            Origin::Source { deepest, lift, .. } => {
                source_tolerance(ground.scene.level_tolerance(z), z > deepest, lift) as f32
            }
            _ => ground.tolerance(z, sample),
        };
        let set = self.0.iter().position(|set| set.1 == tolerance).unwrap_or_else(|| {
            self.0.push((Vec::new(), tolerance));
            self.0.len() - 1
        });
        self.0[set].0.push((at.map(i32::from), sample.height));
    }
}

fn is_beside_summarised_posts(area: &Bounds, at: [u16; 2], ground: &Ground) -> bool {
    ground.summary_cells.as_ref().is_some_and(|cells| {
        let ([x, y], spacing) = (place(area, at), [area.width(), area.height()].map(|side| side / NODES as f64));
        cells.has_posts(&Bounds::new(x, y, x, y).padded(FREE_NODES * spacing[0], FREE_NODES * spacing[1]))
    })
}
