//! Guides: samples of the ground, for the parts of a tile where no post in memory holds the mesh.

use tinsmith_geo::{Bounds, TileKey};
use tinsmith_tin::{Frame, PostIndex, SIDE};

use super::pins::Pin;
use crate::heights::{NO_HEIGHTS, widen};
use crate::nodes::{NODES, STRIP_STEPS, node_step, place};
use crate::posts::{HeldPosts, Located, PostGroup};
use crate::surface::{Ground, GroundSample, Origin, source_tolerance};

/// A tile has no gap worth guiding if each square of this many nodes a side holds a post.
const BLOCK: usize = 8;
/// Nodes from summarised posts within which other ground gets no guide, so that the mesh has room to climb to them.
const FREE_NODES: f64 = 0.8;
/// Steps between the places for vertices in a tile with guides just beside the data. A post's vertex in a guide's place would throw a
/// thin ridge over the base.
const STRIP_LATTICE: u16 = STRIP_STEPS / 4;
/// Steps from a border at which the ring of vertices around a wall meets it.
const RING_INSET: u16 = 4;
/// The share of the level's tolerance to which the guides beside the data are followed, which leaves the rest for the ground between them.
const STRIP_SHARE: f32 = 0.5;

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

    pub fn new(key: TileKey, frame: &Frame, posts: &HeldPosts, ground: &mut Ground, borders_are_on_data: bool) -> Self {
        let area = ground.scene.grid.bounds(key);
        let mut maker = GuideMaker { key, area, frame, posts, ground, sets: Vec::new() };
        let mut blocks =
            (0..NODES).step_by(BLOCK).flat_map(|row| (0..NODES).step_by(BLOCK).map(move |column| [column, row]));
        let has_post = |low: [usize; 2]| maker.holds_post([low.map(node_step), low.map(|at| node_step(at + BLOCK))]);
        if borders_are_on_data && blocks.all(has_post) {
            return Self::NONE;
        }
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
        let (mut guides, mut in_strip) = (Guides::NONE, Vec::new());
        let (has_base, narrows_strip) = (self.ground.base.is_some(), self.narrows_strip());
        for node in (1..NODES).flat_map(|row| (1..NODES).map(move |column| [column, row])) {
            let at = node.map(node_step);
            let is_beside_post = self.holds_post(around(at, node_step(1)));
            if is_beside_post && !narrows_strip {
                continue;
            }
            let sample = self.sample(at);
            guides.reaches_sea |= sample.origin == Origin::Sea;
            guides.has_ground_without_posts |= matches!(sample.origin, Origin::Base { .. } | Origin::Fade);
            let is_at_foot = sample.is_plain_base() && self.is_near_wall(at, sample.height);
            in_strip.extend((is_at_foot && narrows_strip).then_some(at));
            if !is_beside_post && (sample.origin.is_data() || !self.is_beside_summarised_posts(at)) {
                self.add(at, &sample);
                guides.pins.extend(is_at_foot.then_some(Pin { at, height: sample.height }));
            }
        }
        // The ring goes on just inside the borders, which have too few vertices to close it.
        let on_borders = (0..=NODES).map(node_step).flat_map(|at| [[0, at], [at, 0], [SIDE, at], [at, SIDE]]);
        for node in on_borders.take_while(|_| has_base) {
            let at = node.map(|part| part.clamp(RING_INSET, SIDE - RING_INSET));
            let sample = self.sample(at);
            if sample.is_plain_base() && self.is_near_wall(at, sample.height) {
                in_strip.extend(narrows_strip.then_some(node));
                if !self.holds_post(around(at, node_step(1))) && !self.is_beside_summarised_posts(at) {
                    guides.pins.push(Pin { at, height: sample.height });
                }
            }
        }
        self.within_strip(&in_strip);
        guides.coarsest_lattice = (!in_strip.is_empty()).then_some(STRIP_LATTICE);
        guides
    }

    /// Whether posts within two nodes stand farther from this height than the tolerance. A ring of vertices there keeps
    /// the wall's triangles from slipping between the guides, as thin ridges over the base.
    fn is_near_wall(&self, at: [u16; 2], height: f32) -> bool {
        let corners = around(at, node_step(2));
        let [[west, south], [east, north]] = corners.map(|corner| place(&self.area, corner));
        let cells =
            self.ground.summary_cells.iter().map(|cells| cells.height_range(&Bounds::new(west, south, east, north)));
        let [low, high] = self.job_coordinates(corners);
        let held = self.posts.groups().iter().map(|group| group.index.height_range(low, high));
        let [lowest, highest] = held.chain(cells).fold(NO_HEIGHTS, widen);
        (highest - height).max(height - lowest) > self.ground.scene.level_tolerance(self.key.z) as f32
    }

    /// Whether there is a base to follow into the free strip, and posts lie closer than nodes.
    fn narrows_strip(&self) -> bool {
        let is_dense = |group: &PostGroup| group.deepest > self.key.z;
        self.ground.base.is_some() && (self.ground.summary_cells.is_some() || self.posts.groups().iter().any(is_dense))
    }

    /// Holds the base to the level's bound around these nodes, up to the data's very edge.
    fn within_strip(&mut self, nodes: &[[u16; 2]]) {
        let along = |node: u16| {
            let (middle, reach) = (node.div_ceil(STRIP_STEPS), node_step(1) / STRIP_STEPS - 1);
            (middle.saturating_sub(reach).max(1)..=middle + reach)
                .map(|line| line * STRIP_STEPS)
                .filter(|&at| at < SIDE)
        };
        let near = |[u, v]: [u16; 2]| along(v).flat_map(move |north| along(u).map(move |east| [east, north]));
        let mut places: Vec<_> = nodes.iter().copied().flat_map(near).collect();
        places.sort_unstable();
        places.dedup();
        let tolerance = self.ground.scene.level_tolerance(self.key.z) as f32 * STRIP_SHARE;
        for at in places {
            let corners = around(at, STRIP_STEPS / 2);
            let [[west, south], [east, north]] = corners.map(|corner| place(&self.area, corner));
            let sample = (!self.holds_post(corners)).then(|| self.sample(at)).filter(GroundSample::is_plain_base);
            let Some(GroundSample { height, .. }) = sample else { continue };
            let clearing = Bounds::new(west, south, east, north);
            if !self.ground.summary_cells.as_ref().is_some_and(|cells| cells.has_posts(&clearing))
                || !self.ground.reader.has_posts(&clearing, |_| true)
            {
                self.add_within(at, height, tolerance);
            }
        }
    }

    /// Follows the base through its own vertices and edges, which lie between the nodes. Returns the vertices.
    fn along_creases(&mut self) -> Vec<Pin> {
        let (creases, mut pins) = (self.ground.creases(self.key, &self.area), Vec::new());
        let mut vertices: Vec<_> = creases.iter().flat_map(|crease| crease.inner_ends()).collect();
        vertices.sort_unstable();
        vertices.dedup();
        let along_edges = creases.iter().flat_map(|crease| crease.inner_places()).map(|at| (at, false));
        for (at, is_vertex) in vertices.into_iter().map(|at| (at, true)).chain(along_edges) {
            if self.holds_post(around(at, node_step(1))) || self.is_beside_summarised_posts(at) {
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
        self.ground.at(self.key.z, place(&self.area, at))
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
            _ => self.ground.tolerance(z, sample),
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
