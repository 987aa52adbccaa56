//! Guides: samples of the ground, for the parts of a tile where no post in memory holds the mesh.

mod blocks;
mod wall;

use tinsmith_geo::{Bounds, TileKey};
use tinsmith_tin::{Frame, PostIndex, SIDE};

use super::pins::Pin;
use crate::heights::{NO_HEIGHTS, widen};
use crate::nodes::{NODES, node_step, place};
use crate::posts::{HeldPosts, Located};
use crate::scene::Roughness;
use crate::surface::{Ground, GroundSample, Origin, source_tolerance};
use blocks::{Block, ByBlock, nodes_to_try};
use wall::Wall;

/// Nodes from summarised posts within which other ground gets no guide, so that the mesh has room to climb to them.
const FREE_NODES: f64 = 0.8;

/// The guides that share a tolerance.
pub(crate) struct GuideSet {
    pub nodes: PostIndex,
    pub tolerance: f32,
}

pub(crate) struct Guides {
    pub sets: Vec<GuideSet>,
    /// The base's own vertices where it gives the ground, and a ring on it at the foot of any wall.
    pub pins: Vec<Pin>,
    pub heights: [f32; 2],
    /// Whether any of the tile is at sea level outside the data.
    pub reaches_sea: bool,
    /// Whether the base or the fade gives any of its ground.
    pub has_ground_without_posts: bool,
    /// The coarsest lattice on which the vertices for posts keep out of the guides' places, if that matters.
    pub coarsest_lattice: Option<u16>,
}

impl Guides {
    pub const NONE: Self = Self {
        sets: Vec::new(),
        pins: Vec::new(),
        heights: NO_HEIGHTS,
        reaches_sea: false,
        has_ground_without_posts: false,
        coarsest_lattice: None,
    };

    /// `sides_on_data` says of the west, south, east and north border whether a source has data all along it.
    pub fn new(
        key: TileKey,
        frame: &Frame,
        posts: &HeldPosts,
        ground: &mut Ground,
        sides_on_data: [bool; 4],
        roughness: Roughness,
    ) -> Self {
        let area = ground.scene.grid.bounds(key);
        let mut maker =
            GuideMaker { key, area, frame, posts, ground, roughness, sets: Vec::new(), blocks: [Block::Mixed; _] };
        let with_posts = maker.blocks_with_posts();
        if sides_on_data == [true; 4] && with_posts == [true; _] {
            return Self::NONE;
        }
        maker.blocks = maker.sort_blocks(&with_posts, sides_on_data);
        let mut guides = maker.at_nodes();
        if guides.has_ground_without_posts {
            guides.pins.extend(maker.along_creases());
        }
        let all = maker.sets.iter().flat_map(|(nodes, _)| nodes);
        let heights = all.map(|&(_, height)| [height; 2]).fold(NO_HEIGHTS, widen);
        let index =
            |(nodes, tolerance): &(Vec<_>, f32)| GuideSet { nodes: PostIndex::new(nodes), tolerance: *tolerance };
        Self { sets: maker.sets.iter().map(index).collect(), heights, ..guides }
    }
}

struct GuideMaker<'a, 'job> {
    key: TileKey,
    area: Bounds,
    frame: &'a Frame,
    posts: &'a HeldPosts,
    ground: &'a mut Ground<'job>,
    roughness: Roughness,
    blocks: ByBlock<Block>,
    /// The guides so far, by their tolerance.
    sets: Vec<(Vec<Located>, f32)>,
}

/// The corners of the box that reaches this many steps from a u and v, within the tile.
fn around(at: [u16; 2], steps: u16) -> [[u16; 2]; 2] {
    [at.map(|part| part.saturating_sub(steps)), at.map(|part| (part + steps).min(SIDE))]
}

impl GuideMaker<'_, '_> {
    /// It leaves a strip of one node around the posts free, for the mesh to climb from the sea to the data.
    fn at_nodes(&mut self) -> Guides {
        let (mut guides, mut wall) = (Guides::NONE, Wall::new(self));
        for (at, block) in self.blocks.into_iter().enumerate().flat_map(nodes_to_try) {
            let is_clear = matches!(block, Block::Clear { .. });
            let is_beside_post = block == Block::Mixed && self.holds_post(around(at, node_step(1)));
            if is_beside_post && !wall.is_followed_closely {
                continue;
            }
            let sample = self.sample(at);
            guides.reaches_sea |= sample.origin == Origin::Sea;
            guides.has_ground_without_posts |= matches!(sample.origin, Origin::Base { .. } | Origin::Fade);
            let is_guide =
                is_clear || !is_beside_post && (sample.origin.is_data() || !self.is_beside_summarised_posts(at));
            if is_guide {
                self.add(at, &sample);
            }
            if !is_clear && sample.is_plain_base() {
                wall.try_node(at, sample.height, is_guide, self);
            }
        }
        if self.ground.base.is_some() {
            wall.finish(&mut guides, self);
        }
        guides
    }

    /// Whether the mesh needs room there to climb to the data.
    fn is_in_free_strip(&self, at: [u16; 2]) -> bool {
        !self.is_in_clear_block(at)
            && (self.holds_post(around(at, node_step(1))) || self.is_beside_summarised_posts(at))
    }

    fn bounds(&self, corners: [[u16; 2]; 2]) -> Bounds {
        let [[west, south], [east, north]] = corners.map(|corner| place(&self.area, corner));
        Bounds::new(west, south, east, north)
    }

    /// Follows the base through its own vertices and edges, which lie between the nodes. Returns the vertices.
    fn along_creases(&mut self) -> Vec<Pin> {
        let (creases, mut pins) = (self.ground.creases(self.key, &self.area), Vec::new());
        let mut vertices: Vec<_> = creases.iter().flat_map(|crease| crease.inner_ends()).collect();
        vertices.sort_unstable();
        vertices.dedup();
        let along_edges = creases.iter().flat_map(|crease| crease.inner_places()).map(|at| (at, false));
        for (at, is_vertex) in vertices.into_iter().map(|at| (at, true)).chain(along_edges) {
            if self.is_in_free_strip(at) {
                continue;
            }
            let sample = self.sample(at);
            if !sample.origin.is_data() {
                self.add(at, &sample);
                pins.extend(is_vertex.then_some(Pin { at, height: sample.height }));
            }
        }
        pins
    }

    fn sample(&mut self, at: [u16; 2]) -> GroundSample {
        let (z, place) = (self.key.z, place(&self.area, at));
        let on_base = self.is_in_clear_block(at).then(|| self.ground.on_base(z, place)).flatten();
        on_base.unwrap_or_else(|| self.ground.at(z, place))
    }

    fn holds_post(&self, corners: [[u16; 2]; 2]) -> bool {
        self.posts.any_within(self.key.z, self.job_coordinates(corners))
    }

    fn job_coordinates(&self, corners: [[u16; 2]; 2]) -> [[i32; 2]; 2] {
        let Frame { origin, step, .. } = self.frame;
        corners.map(|at| [0, 1].map(|axis| (origin[axis] + f64::from(at[axis]) * step[axis]) as i32))
    }

    fn is_beside_summarised_posts(&self, at: [u16; 2]) -> bool {
        self.ground.summary_cells.as_ref().is_some_and(|cells| {
            let [x, y] = place(&self.area, at);
            let spacing = [self.area.width(), self.area.height()].map(|side| side / NODES as f64);
            cells.has_posts(&Bounds::new(x, y, x, y).padded(FREE_NODES * spacing[0], FREE_NODES * spacing[1]))
        })
    }

    fn add(&mut self, at: [u16; 2], sample: &GroundSample) {
        let z = self.key.z;
        let tolerance = match sample.origin {
            Origin::Source { deepest, lift, .. } => {
                source_tolerance(self.ground.scene.level_tolerance(z), z > deepest, lift) as f32
            }
            _ => self.ground.aim(z, sample, self.roughness),
        };
        self.add_within(at, sample.height, tolerance);
    }

    fn add_within(&mut self, at: [u16; 2], height: f32, tolerance: f32) {
        let set = self.sets.iter().position(|set| set.1 == tolerance).unwrap_or_else(|| {
            self.sets.push((Vec::new(), tolerance));
            self.sets.len() - 1
        });
        self.sets[set].0.push((at.map(i32::from), height));
    }
}
