//! Keeping the wall between the data and an unbent base at the data's edge.
//!
//! A ring of vertices at its foot keeps its triangles from slipping between the guides, as thin ridges over the base.
//! Inside that ring, guides closer than the nodes hold the base up to the edge.

use tinsmith_tin::SIDE;

use super::blocks::CLEAR_NODES;
use super::{GuideMaker, Guides, around};
use crate::heights::{NO_HEIGHTS, widen};
use crate::nodes::{NODES, STRIP_STEPS, node_step};
use crate::tile::pins::Pin;

/// Steps from a border at which the ring meets it, since a border has too few vertices to close it.
const RING_INSET: u16 = 4;
/// Steps between the places for vertices in a tile with close guides. A post's vertex in such a guide's place would
/// throw a ridge too.
const LATTICE: u16 = STRIP_STEPS / 4;
/// The share of the level's tolerance to which close guides are followed, which leaves the rest for between them.
const CLOSE_SHARE: f32 = 0.5;
/// Lines of close guides across a tile.
const CLOSE_LINES: usize = (SIDE / STRIP_STEPS) as usize + 1;

pub(super) struct Wall {
    /// Whether there is a base, and posts lie closer together than nodes, so that close guides can find their edge.
    pub is_followed_closely: bool,
    tolerance: f32,
    ring: Vec<Pin>,
    /// The nodes on the base that are near the wall.
    near: Vec<[u16; 2]>,
}

impl Wall {
    pub fn new(GuideMaker { key, ground, posts, .. }: &GuideMaker) -> Self {
        let is_dense = ground.summary_cells.is_some() || posts.groups().iter().any(|group| group.deepest > key.z);
        let tolerance = ground.scene.level_tolerance(key.z) as f32;
        Self { is_followed_closely: ground.base.is_some() && is_dense, tolerance, ring: Vec::new(), near: Vec::new() }
    }

    /// Takes in a place on the base, if posts near it stand farther from its height than the tolerance.
    pub fn try_node(&mut self, at: [u16; 2], height: f32, may_be_vertex: bool, maker: &GuideMaker) {
        let corners = around(at, node_step(CLEAR_NODES));
        let [low, high] = maker.job_coordinates(corners);
        let held = maker.posts.groups().iter().map(|group| group.index.height_range(low, high));
        let summarised = maker.ground.summary_cells.iter().map(|cells| cells.height_range(&maker.bounds(corners)));
        let [lowest, highest] = held.chain(summarised).fold(NO_HEIGHTS, widen);
        if (highest - height).max(height - lowest) > self.tolerance {
            self.ring.extend(may_be_vertex.then_some(Pin { at, height }));
            self.near.push(at);
        }
    }

    /// Call it once every inner node has been tried.
    pub fn finish(mut self, guides: &mut Guides, maker: &mut GuideMaker) {
        for node in (0..=NODES).map(node_step).flat_map(|at| [[0, at], [at, 0], [SIDE, at], [at, SIDE]]) {
            let at = node.map(|part| part.clamp(RING_INSET, SIDE - RING_INSET));
            let sample = (!maker.is_in_clear_block(at)).then(|| maker.sample(at));
            if let Some(sample) = sample.filter(|sample| sample.is_plain_base()) {
                self.try_node(at, sample.height, !maker.is_in_free_strip(at), maker);
            }
        }
        if self.is_followed_closely && !self.near.is_empty() {
            self.close_places().for_each(|at| self.add_close_guide(at, maker));
            guides.coarsest_lattice = Some(LATTICE);
        }
        guides.pins = self.ring;
    }

    /// The places less than a node from those that are near the wall, each once.
    fn close_places(&self) -> impl Iterator<Item = [u16; 2]> {
        let lines_around = |step: u16| {
            let (middle, reach) = (usize::from((step + STRIP_STEPS / 2) / STRIP_STEPS), CLOSE_LINES / NODES - 1);
            middle.saturating_sub(reach).max(1)..(middle + reach + 1).min(CLOSE_LINES)
        };
        let mut is_chosen = vec![[false; CLOSE_LINES]; CLOSE_LINES];
        for &[u, v] in &self.near {
            is_chosen[lines_around(v)].iter_mut().for_each(|row| row[lines_around(u)].fill(true));
        }
        let places = (0..).zip(is_chosen).filter(|(_, row)| row.contains(&true)).flat_map(|(row, own)| {
            (0..).zip(own).filter(|&(_, is_chosen)| is_chosen).map(move |(column, _)| [column, row])
        });
        places.map(|at: [u16; 2]| at.map(|line| line * STRIP_STEPS))
    }

    fn add_close_guide(&self, at: [u16; 2], maker: &mut GuideMaker) {
        let clearing = around(at, STRIP_STEPS / 2);
        let sample = (!maker.holds_post(clearing)).then(|| maker.sample(at));
        let Some(sample) = sample.filter(|sample| sample.is_plain_base()) else { return };
        let clearing = maker.bounds(clearing);
        let may_have_posts = maker.ground.summary_cells.as_ref().is_some_and(|cells| cells.has_posts(&clearing));
        if !(may_have_posts && maker.ground.reader.has_posts(&clearing, |_| true)) {
            maker.add_within(at, sample.height, CLOSE_SHARE * self.tolerance);
        }
    }
}
