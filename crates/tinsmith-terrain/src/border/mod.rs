//! A tile's borders, each made from what both tiles beside it can see.
//!
//! A border is simplified as a line, from the ground at its nodes and the posts near it, before any mesh is made.

mod cliffs;
mod from_base;
mod near_post;
mod normals;
mod posts_near;
mod strip_search;
mod walls;

use rustc_hash::FxHashMap;
use tinsmith_geo::{Bounds, TileKey};
use tinsmith_quantized_mesh::oct_encode;
use tinsmith_tin::{BorderSample, simplify_border};

pub(crate) use from_base::normal_for_base;

use crate::nodes::{NODES, STRIP_STEPS, node_step, place};
use crate::posts::{HeldPosts, JobCoordinates};
use crate::scene::Roughness;
use crate::summary::Summaries;
use crate::surface::{Ground, GroundSample, HeightRows, Origin, USUAL_TRIANGLE_NODES};
use cliffs::is_beyond_cliff;
use from_base::take_from_base;
use near_post::{BINDING, NearPost, middle_height};
use walls::take_walls;

/// The share of its tolerance to which a binding post is followed. The rest is for the rounding of heights and the
/// slope across the step between it and the border.
const BINDING_SHARE: f32 = 0.5;
/// The same for the other near posts and for nodes, which leaves room for the rounding of heights.
const NEAR_SHARE: f32 = 0.9;
/// The same for a node that stands for summarised posts.
const SUMMARY_SHARE: f32 = 0.75;
/// Steps along the border within which a binding post overrules the nodes and the other posts.
const OVERRULED_STEPS: f32 = 2.0;
/// A pin takes the height of the binding posts within this many steps, since no other vertex fits between.
const PIN_REACH: f64 = 1.0;
/// A level stretch of a border is on level ground if that goes on for `LEVEL_WIDTH` nodes to one side, at `WIDE_NODES`
/// of its nodes. Else it is likely to be chance, or a contour.
const LEVEL_WIDTH: f64 = 2.0;
const WIDE_NODES: usize = 4;

/// The west (axis 1, running north) or south (axis 0, running east) border of the tile at this key. The key may be
/// one past the last column or row.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Line {
    key: TileKey,
    axis: usize,
}

impl Line {
    /// The u and v of a place this many steps along it.
    fn at(self, step: u16) -> [u16; 2] {
        if self.axis == 0 { [step, 0] } else { [0, step] }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Border {
    /// Rising u or v, and metres.
    pub vertices: Vec<(u16, f32)>,
    pub normals: Vec<[u8; 2]>,
    /// Whether a source has data all along it.
    pub is_on_data: bool,
    /// Whether a stretch of it is as level as water.
    pub crosses_level_ground: bool,
    pub roughness: Roughness,
    /// Whether no raster bears on any of it, or on each of its ends, and the base gives the ground there.
    is_on_base: bool,
    ends_are_on_base: [bool; 2],
}

/// The height and normal at a tile's south-west corner, where four borders meet.
#[derive(Clone, Copy)]
struct Corner {
    sample: GroundSample,
    height: f32,
    normal: Option<[u8; 2]>,
    is_on_base: bool,
}

/// The borders and corners that one of a job's tiles has made and another will need.
#[derive(Default)]
pub(crate) struct Borders {
    lines: FxHashMap<Line, Border>,
    corners: FxHashMap<TileKey, Corner>,
}

/// What borders are made from.
pub(crate) struct BorderMaker<'a, 'job> {
    pub ground: &'a mut Ground<'job>,
    pub summaries: &'a mut Summaries<'job>,
    pub posts: &'a HeldPosts,
    pub coordinates: &'a JobCoordinates,
    /// Nodes between the vertices that hold the mesh up to the globe's curve.
    pub pin_spacing: usize,
}

impl Borders {
    /// West, south, east and north.
    pub fn of(&mut self, tile @ TileKey { z, x, y }: TileKey, maker: &mut BorderMaker) -> [Border; 4] {
        let mut borders = [(x, y, 1), (x, y, 0), (x + 1, y, 1), (x, y + 1, 0)].map(|(x, y, axis)| {
            let line = Line { key: TileKey::new(z, x, y), axis };
            self.lines.remove(&line).unwrap_or_else(|| {
                let ends = [line.key, TileKey::new(z, x + 1 - axis as u32, y + axis as u32)];
                let ends = ends.map(|key| *self.corners.entry(key).or_insert_with(|| maker.corner(key, tile)));
                self.lines.entry(line).or_insert(maker.border(line, ends, tile)).clone()
            })
        });
        take_from_base(tile, &mut borders, maker.ground);
        borders
    }
}

impl BorderMaker<'_, '_> {
    /// `tile` is the job's tile beside the line.
    fn border(&mut self, line: Line, [first, last]: [Corner; 2], tile: TileKey) -> Border {
        let (grid, z, axis) = (self.ground.scene.grid, line.key.z, line.axis);
        let (area, has_normals) = (grid.bounds(line.key), self.ground.scene.settings.normals);
        let point = |step: u16| place(&area, line.at(step));
        let mut nodes = [first.sample; NODES + 1];
        let inner: [_; NODES - 1] = std::array::from_fn(|index| point(node_step(index + 1)));
        nodes[1..NODES].copy_from_slice(&self.ground.along_border(z, inner));
        nodes[NODES] = last.sample;
        let mut heights = nodes.map(|sample| sample.height);
        (heights[0], heights[NODES]) = (first.height, last.height);

        let on_posts = nodes.map(|sample| sample.height_on_posts(z));
        let roughness = Roughness::along(&on_posts);
        let is_level = self.level_nodes(line, &on_posts);
        let (scene, level_aim) = (self.ground.scene, self.ground.level_aim(z).unwrap_or(f32::INFINITY));

        let mut near = self.posts_near(line.key, Some(axis), &heights, tile);
        let ends_are_on_base = [first.is_on_base, last.is_on_base];
        let is_on_base =
            ends_are_on_base == [true; 2] && near.is_empty() && nodes.iter().all(GroundSample::is_plain_base);
        let has_base = nodes.iter().any(|sample| matches!(sample.origin, Origin::Base { .. }));
        let of_base = if has_base { self.samples_of_base(line, &nodes, point) } else { Vec::new() };
        let cliffs = self.cliffs(line, &nodes, &near);
        let mut pinned = take_walls(&mut near);
        near.retain(|post| post.is_binding() || !is_beyond_cliff(&cliffs, post.along));
        let is_binding = |post: &&NearPost| post.is_binding();
        let mut binding: Vec<_> = near.iter().filter(is_binding).map(|post| post.along as f32).collect();
        binding.sort_unstable_by(f32::total_cmp);
        let is_free = |along: f32| {
            binding
                .get(binding.partition_point(|&own| own < along - OVERRULED_STEPS))
                .is_none_or(|&own| own > along + OVERRULED_STEPS)
        };
        let from_posts = near.iter().filter(|post| is_binding(post) || is_free(post.along as f32)).map(|post| {
            let share = if is_binding(&post) { BINDING_SHARE } else { NEAR_SHARE };
            let aim = post.deepest.map_or(post.tolerance, |deepest| scene.aim(z, deepest, roughness));
            let tolerance = (share * post.tolerance).min(NEAR_SHARE * aim);
            BorderSample { along: post.along as f32, height: post.height, tolerance }
        });
        let from_nodes = (1..NODES).filter(|&node| is_free(node_step(node).into())).map(|node| {
            let share = if nodes[node].origin == Origin::Summary { SUMMARY_SHARE } else { NEAR_SHARE };
            let aim = self.ground.aim(z, &nodes[node], roughness);
            let aim = if is_level[node] { aim.min(level_aim) } else { aim };
            BorderSample { along: node_step(node).into(), height: heights[node], tolerance: share * aim }
        });
        let mut samples = Vec::with_capacity(NODES + near.len());
        samples.extend(from_nodes);
        samples.extend(from_posts);
        samples.extend(of_base.into_iter().filter(|sample| is_free(sample.along)));
        let pin = |node: usize| {
            let beside = near.iter().filter(is_binding).filter(|post| {
                !node.is_multiple_of(NODES) && (post.along - f64::from(node_step(node))).abs() < PIN_REACH
            });
            (node_step(node), middle_height(beside).unwrap_or(heights[node]))
        };
        pinned.extend((0..=NODES).step_by(self.pin_spacing).map(pin));
        pinned.extend(cliffs.iter().flat_map(|cliff| [cliff.top, cliff.foot]));
        pinned.sort_by_key(|vertex| vertex.0);
        pinned.dedup_by_key(|vertex| vertex.0);
        let vertices = simplify_border(&pinned, &mut samples);

        let mut normals = Vec::with_capacity(vertices.len());
        normals.extend(first.normal);
        if has_normals {
            normals.extend(self.inner_normals(line, &vertices, &nodes, &is_level));
        }
        normals.extend(last.normal);
        Border {
            vertices,
            normals,
            is_on_data: nodes.iter().all(|sample| matches!(sample.origin, Origin::Source { .. })),
            crosses_level_ground: is_level.contains(&true),
            roughness,
            is_on_base,
            ends_are_on_base,
        }
    }

    /// Which of a line's nodes are on level ground. `heights` are NaN where no posts give the ground.
    fn level_nodes(&mut self, line @ Line { key, axis }: Line, heights: &[f32; NODES + 1]) -> [bool; NODES + 1] {
        let (area, most_rise) = (self.ground.scene.grid.bounds(key), self.ground.level_rise(key.z));
        let mut is_level = [false; NODES + 1];
        for stretch in (HeightRows { heights, columns: heights.len(), most_rise }).level_patches() {
            let mut is_level_beside = |node: usize, way: f64| {
                let mut beside = place(&area, line.at(node_step(node)));
                beside[1 - axis] += way * LEVEL_WIDTH * area.width() / NODES as f64;
                (self.ground.at(key.z, beside).height - heights[node]).abs() <= LEVEL_WIDTH as f32 * most_rise
            };
            let wide = stretch.iter().filter(|&&node| is_level_beside(node, -1.0) || is_level_beside(node, 1.0));
            if wide.take(WIDE_NODES).count() == WIDE_NODES {
                stretch.into_iter().for_each(|node| is_level[node] = true);
            }
        }
        is_level
    }

    /// The base between the nodes of a line: where the tiles on either side have it bend, and up to the data's edge.
    fn samples_of_base(
        &mut self,
        Line { key, axis }: Line,
        nodes: &[GroundSample],
        point: impl Fn(u16) -> [f64; 2],
    ) -> Vec<BorderSample> {
        let is_at_edge = |&node: &usize| nodes[node].origin.is_data() != nodes[node + 1].origin.is_data();
        let between = |node: usize| (node_step(node)..node_step(node + 1)).step_by(STRIP_STEPS.into()).skip(1);
        let (grid, mut steps) =
            (self.ground.scene.grid, Vec::from_iter((0..NODES).filter(is_at_edge).flat_map(between)));
        let beside =
            [[0, 0], if axis == 0 { [0, -1] } else { [-1, 0] }].map(|[east, north]| grid.neighbour(key, east, north));
        let mut covering: Vec<_> =
            beside.into_iter().filter_map(|key| Some(self.ground.base.as_mut()?.covering(key?)?.0)).collect();
        covering.dedup();
        for own in covering {
            steps.extend(self.ground.creases(own, &grid.bounds(key)).iter().filter_map(|crease| crease.crossing(axis)));
        }
        let sample = |step: u16| {
            let sample = Some(self.ground.at(key.z, point(step))).filter(|sample| !sample.origin.is_data())?;
            let tolerance = NEAR_SHARE * self.ground.tolerance(key.z, &sample);
            Some(BorderSample { along: step.into(), height: sample.height, tolerance })
        };
        steps.into_iter().filter_map(sample).collect()
    }

    /// Its height is the ground's, unless posts stand within a step of it.
    fn corner(&mut self, key: TileKey, tile: TileKey) -> Corner {
        let Bounds { west, south, .. } = self.ground.scene.grid.bounds(key);
        let sample = self.ground.at_border(key.z, [west, south]);
        let near = self.posts_near(key, None, &[sample.height], tile);
        let height = middle_height(near.iter().filter(|post| post.along.abs().max(post.across.abs()) < BINDING));
        // Four borders meet here, so the spacing of none of them may decide the normal.
        let normal = self
            .ground
            .scene
            .settings
            .normals
            .then(|| self.ground.normal_of(sample, key.z, [west, south], USUAL_TRIANGLE_NODES));
        let is_on_base = sample.is_plain_base() && height.is_none();
        Corner { sample, height: height.unwrap_or(sample.height), normal: normal.map(oct_encode), is_on_base }
    }
}
