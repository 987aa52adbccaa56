//! A tile's borders, each made from what both tiles beside it can see.

use rustc_hash::FxHashMap;
use tinsmith_geo::{Bounds, TileKey};
use tinsmith_quantized_mesh::oct_encode;
use tinsmith_tin::{BorderSample, SIDE, simplify_border};

use super::border_walls::{BINDING, NearPost, WALL_REACH, height_range, take_walls};
use super::dense::{Inquiry, Summaries};
use super::frame::{JobFrame, place};
use super::ground::{Ground, Origin, Spot};
use super::normals::USUAL_SIZE;
use super::posts::{HeldPosts, Located, Role, locate_all};
use super::{NODES, node_step};
use crate::plan::ring_of_children;

/// Posts within this many steps pull on the border too, which spares the mesh steep slivers.
const NEAR: f64 = 32.0;
/// Shares of the tolerance. A binding post's leaves room for the rounding of heights and the slope across the step.
const BINDING_SHARE: f32 = 0.5;
const NEAR_SHARE: f32 = 0.9;

/// The west (axis 1, running north) or south (axis 0, running east) border of the tile at this key. The key may be
/// one past the last column or row.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Line {
    key: TileKey,
    axis: usize,
}

#[derive(Clone, Default)]
pub(super) struct Border {
    pub vertices: Vec<(u16, f32)>,
    pub normals: Vec<[u8; 2]>,
    /// Whether a source has data all along it.
    pub is_on_data: bool,
}

/// The height and normal at a tile's south-west corner, where four borders meet.
#[derive(Clone, Copy)]
struct Corner {
    spot: Spot,
    height: f32,
    normal: Option<[u8; 2]>,
}

/// What one of a job's tiles has made and another will need.
#[derive(Default)]
pub(super) struct Borders {
    lines: FxHashMap<Line, Border>,
    corners: FxHashMap<TileKey, Corner>,
}

pub(super) struct Surveyor<'a, 'job> {
    pub ground: &'a mut Ground<'job>,
    pub summaries: &'a mut Summaries<'job>,
    pub posts: &'a HeldPosts,
    pub frame: &'a JobFrame,
    /// Nodes between the vertices that hold the mesh up to the globe's curve.
    pub pin_spacing: usize,
}

impl Borders {
    /// West, south, east and north.
    pub fn of(&mut self, tile @ TileKey { z, x, y }: TileKey, surveyor: &mut Surveyor) -> [Border; 4] {
        [(x, y, 1), (x, y, 0), (x + 1, y, 1), (x, y + 1, 0)].map(|(x, y, axis)| {
            let line = Line { key: TileKey::new(z, x, y), axis };
            self.lines.remove(&line).unwrap_or_else(|| {
                let ends = [line.key, TileKey::new(z, x + 1 - axis as u32, y + axis as u32)];
                let ends = ends.map(|key| *self.corners.entry(key).or_insert_with(|| surveyor.corner(key, tile)));
                self.lines.entry(line).or_insert(surveyor.border(line, ends, tile)).clone()
            })
        })
    }
}

impl Surveyor<'_, '_> {
    fn border(&mut self, line: Line, [first, last]: [Corner; 2], asker: TileKey) -> Border {
        let (grid, z, axis) = (self.ground.scene.grid, line.key.z, line.axis);
        let (area, has_normals) = (grid.bounds(line.key), self.ground.scene.tiling.normals);
        let point = |step: u16| place(&area, if axis == 0 { [step, 0] } else { [0, step] });
        let mut nodes = [first.spot; NODES + 1];
        (1..NODES).for_each(|node| nodes[node] = self.ground.at(z, point(node_step(node))));
        nodes[NODES] = last.spot;
        let mut heights = nodes.map(|spot| spot.height);
        (heights[0], heights[NODES]) = (first.height, last.height);

        let mut near = self.near_posts(line.key, [axis == 0, axis == 1], &heights, asker);
        let mut pinned = take_walls(&mut near);
        let is_binding = |post: &&NearPost| post.is_binding();
        let mut binding: Vec<_> = near.iter().filter(is_binding).map(|post| post.along as f32).collect();
        binding.sort_unstable_by(f32::total_cmp);
        let is_free = |along: f32| {
            binding.get(binding.partition_point(|&own| own < along - 2.0)).is_none_or(|&own| own > along + 2.0)
        };
        let from_posts = near.iter().filter(|post| is_binding(post) || is_free(post.along as f32)).map(|post| {
            let share = if is_binding(&post) { BINDING_SHARE } else { NEAR_SHARE };
            BorderSample { along: post.along as f32, height: post.height, tolerance: share * post.tolerance }
        });
        let from_nodes = (1..NODES).filter(|&node| is_free(node_step(node).into())).map(|node| {
            let share = if nodes[node].origin == Origin::Summary { 0.75 } else { NEAR_SHARE };
            BorderSample {
                along: node_step(node).into(),
                height: heights[node],
                tolerance: share * self.ground.tolerance(z, &nodes[node]),
            }
        });
        let mut samples = Vec::with_capacity(NODES + near.len());
        samples.extend(from_nodes);
        samples.extend(from_posts);
        let pin = |node: usize| {
            let beside = near
                .iter()
                .filter(is_binding)
                .filter(|post| !node.is_multiple_of(NODES) && (post.along - f64::from(node_step(node))).abs() < 1.0);
            (node_step(node), middle(beside).unwrap_or(heights[node]))
        };
        pinned.extend((0..=NODES).step_by(self.pin_spacing).map(pin));
        pinned.sort_by_key(|vertex| vertex.0);
        pinned.dedup_by_key(|vertex| vertex.0);
        let vertices = simplify_border(&pinned, &mut samples);

        let mut normals = Vec::with_capacity(vertices.len());
        normals.extend(first.normal);
        normals.extend(vertices.windows(3).filter(|_| has_normals).map(|three| {
            let size = f64::from(three[2].0 - three[0].0) / f64::from(2 * node_step(1));
            oct_encode(self.ground.normal(z, point(three[1].0), size))
        }));
        normals.extend(last.normal);
        Border { vertices, normals, is_on_data: nodes.iter().all(|spot| matches!(spot.origin, Origin::Source { .. })) }
    }

    /// Its height is the ground's, unless posts stand within a step of it.
    fn corner(&mut self, key: TileKey, asker: TileKey) -> Corner {
        let Bounds { west, south, .. } = self.ground.scene.grid.bounds(key);
        let spot = self.ground.at(key.z, [west, south]);
        let near = self.near_posts(key, [false; 2], &[spot.height], asker);
        let height = middle(near.iter().filter(|post| post.along.abs().max(post.across.abs()) < BINDING));
        // No one border's spacing can count.
        let normal = self.ground.scene.tiling.normals.then(|| self.ground.normal(key.z, [west, south], USUAL_SIZE));
        Corner { spot, height: height.unwrap_or(spot.height), normal: normal.map(oct_encode) }
    }

    /// The posts near a tile's south-west corner, and near the line that `runs` east or north from it.
    fn near_posts(&mut self, key: TileKey, runs: [bool; 2], heights: &[f32], asker: TileKey) -> Vec<NearPost> {
        let (scene, z) = (self.ground.scene, key.z);
        let area = scene.grid.bounds(key);
        // Mercator rows differ in height. Across a parallel, both sides must take the same: the greater.
        let south = scene.grid.latitude(z, f64::from(key.y) - 1.0);
        let size = [area.width(), if runs[1] { area.height() } else { area.height().max(area.south - south) }];
        let end = [if runs[0] { area.east } else { area.west }, if runs[1] { area.north } else { area.south }];
        let strip = |steps: f64| {
            Bounds::new(area.west, area.south, end[0], end[1])
                .padded(size[0] * steps / f64::from(SIDE), size[1] * steps / f64::from(SIDE))
        };
        let (steps, axis) = (self.frame.shared_steps(z, [area.west, area.south], size), usize::from(runs[1]));
        let extent = if runs == [false; 2] { -BINDING..=BINDING } else { 0.0..=f64::from(SIDE) };
        let mut near = Vec::new();
        let mut take = |(at, height): Located, reach: f64, tolerance: f64| {
            let [east, north] = steps(at);
            let (along, across) = if runs[1] { (north, east) } else { (east, north) };
            if across.abs() < reach && extent.contains(&along) {
                near.push(NearPost { along, across, height, tolerance: tolerance as f32 });
            }
        };
        let [low, high] = self.frame.enclose(&strip(if runs == [false; 2] { 2.0 } else { NEAR + 1.0 }));
        for class in self.posts.classes().iter().filter(|class| class.role != Role::Borrowed) {
            let tolerance = scene.tolerance(z, class.zoom);
            class.index.for_each_within(low, high, |post| take(post, NEAR, tolerance));
        }
        if self.ground.dense.is_some() {
            let tolerance = scene.summary_tolerance(z);
            let mut search = StripSearch {
                ground: self.ground,
                frame: self.frame,
                strip: strip(WALL_REACH + 0.5),
                axis,
                heights,
                allowance: 0.6 * tolerance as f32,
                is_pulled: [false; NODES],
                found: Vec::new(),
            };
            search.run(self.summaries, asker);
            // A binding post can pull the border away from its nodes, which then stand for no post beside it.
            for &(at, _) in &search.found {
                let position = steps(at);
                if position[1 - axis].abs() < BINDING {
                    let interval = |step: f64| ((step / f64::from(node_step(1))) as usize).min(NODES - 1);
                    search.is_pulled[interval(position[axis] - 2.0 * WALL_REACH)] = true;
                    search.is_pulled[interval(position[axis] + 2.0 * WALL_REACH)] = true;
                }
            }
            if search.is_pulled.contains(&true) {
                search.run(self.summaries, asker);
            }
            search.found.into_iter().for_each(|post| take(post, WALL_REACH, tolerance));
        }
        near
    }
}

fn middle<'a>(posts: impl Iterator<Item = &'a NearPost>) -> Option<f32> {
    let [low, high] = height_range(posts);
    (low <= high).then(|| (low + high) / 2.0)
}

/// Finds the summarised posts beside a border that its nodes do not already stand for.
struct StripSearch<'a, 'job> {
    ground: &'a mut Ground<'job>,
    frame: &'a JobFrame,
    strip: Bounds,
    axis: usize,
    /// At each node, or at a corner alone.
    heights: &'a [f32],
    allowance: f32,
    /// The intervals between nodes in which every post must be found.
    is_pulled: [bool; NODES],
    found: Vec<Located>,
}

impl StripSearch<'_, '_> {
    fn run(&mut self, summaries: &mut Summaries, asker: TileKey) {
        let grid = self.ground.scene.grid;
        self.found.clear();
        for (_, child) in ring_of_children(grid, asker) {
            if grid.bounds(child).intersects(&self.strip) {
                summaries.descend(child, self);
            }
        }
    }
}

impl Inquiry for StripSearch<'_, '_> {
    fn concerns(&self, area: &Bounds) -> bool {
        area.south <= self.strip.north && area.north >= self.strip.south && self.strip.intersects(area)
    }

    fn is_settled(&mut self, area: &Bounds, [low, high]: [f32; 2]) -> bool {
        let strip = self.strip;
        // At the antimeridian the far side's cells are in another turn, but there only latitudes are compared.
        let is_suited = |part: Bounds| {
            let (ends, first, length) = match self.axis {
                0 => ([part.west, part.east], strip.west, strip.width()),
                _ => ([part.south, part.north], strip.south, strip.height()),
            };
            let [from, to] = ends.map(|end| (end - first) / length * (self.heights.len() - 1) as f64);
            let (first, last) = ((from + 0.01) as usize, ((to + 0.99) as usize).min(self.heights.len() - 1));
            let intervals = (from as usize).min(NODES - 1)..=(to as usize).min(NODES - 1);
            !self.is_pulled[intervals].contains(&true)
                && self.heights[first..=last].iter().all(|node| (high - node).max(node - low) <= self.allowance)
        };
        strip.overlaps(area).all(is_suited)
    }

    fn open(&mut self, level: u8, area: &Bounds) {
        let depths = &self.ground.scene.depths;
        for part in area.overlaps(&self.strip) {
            if self.found.len() < 1 << 20 {
                self.ground.reader.posts(
                    &part,
                    |rank| depths[rank].split == level,
                    |_, posts| locate_all(self.frame, posts, &mut self.found),
                );
            }
        }
    }
}
