//! Finding the summarised posts beside a border that its nodes do not already stand for.

use tinsmith_geo::{Bounds, TileKey};

use super::near_post::WALL_REACH;
use crate::nodes::{NODES, node_step};
use crate::posts::{JobCoordinates, Located, locate_all};
use crate::ring::children_and_ring;
use crate::summary::{Summaries, SummaryQuery};
use crate::surface::Ground;

/// A node stands for the posts within this share of their tolerance. The border keeps within 0.75 x 0.4 of it from the
/// node, which leaves a tenth for the rounding of heights.
const NODE_SHARE: f32 = 0.6;
/// A cell is compared with the nodes at both its ends, rounded outward, unless an end is this close to a node, in
/// nodes.
const ON_NODE: f64 = 0.01;
/// 12 MiB of posts. A border that needs more is left to miss, which the proof then reports.
const MOST_FOUND: usize = 1 << 20;

pub(super) struct StripSearch<'a, 'job> {
    ground: &'a mut Ground<'job>,
    coordinates: &'a JobCoordinates,
    strip: Bounds,
    axis: usize,
    /// At each node, or at a corner alone.
    heights: &'a [f32],
    /// Metres from a node within which it stands for a post.
    allowance: f32,
    /// The intervals between nodes in which every post must be found.
    needs_all_posts: [bool; NODES],
    pub found: Vec<Located>,
}

impl<'a, 'job> StripSearch<'a, 'job> {
    pub fn new(
        ground: &'a mut Ground<'job>,
        coordinates: &'a JobCoordinates,
        strip: Bounds,
        axis: usize,
        heights: &'a [f32],
        tolerance: f32,
    ) -> Self {
        let (allowance, needs_all_posts) = (NODE_SHARE * tolerance, [false; NODES]);
        Self { ground, coordinates, strip, axis, heights, allowance, needs_all_posts, found: Vec::new() }
    }

    /// From now on, the nodes around this many steps along the border stand for no post.
    pub fn require_all_posts_near(&mut self, along: f64) {
        for step in [along - 2.0 * WALL_REACH, along + 2.0 * WALL_REACH] {
            self.needs_all_posts[((step / f64::from(node_step(1))) as usize).min(NODES - 1)] = true;
        }
    }

    /// Searches the jobs below and around the coarse tile beside the border.
    pub fn run(&mut self, summaries: &mut Summaries, tile: TileKey) {
        let grid = self.ground.scene.grid;
        self.found.clear();
        for job in children_and_ring(grid, tile) {
            if grid.bounds(job.key).intersects(&self.strip) {
                summaries.descend(job.key, self);
            }
        }
    }
}

impl SummaryQuery for StripSearch<'_, '_> {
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
            let (first, last) =
                ((from + ON_NODE) as usize, ((to + (1.0 - ON_NODE)) as usize).min(self.heights.len() - 1));
            let intervals = (from as usize).min(NODES - 1)..=(to as usize).min(NODES - 1);
            !self.needs_all_posts[intervals].contains(&true)
                && self.heights[first..=last].iter().all(|node| (high - node).max(node - low) <= self.allowance)
        };
        strip.overlaps(area).all(is_suited)
    }

    fn read_posts(&mut self, level: u8, area: &Bounds) {
        let levels = &self.ground.scene.levels;
        for part in area.overlaps(&self.strip) {
            if self.found.len() < MOST_FOUND {
                self.ground.posts(
                    &part,
                    |rank| levels[rank].split == level,
                    |_, posts| locate_all(self.coordinates, posts, &mut self.found),
                );
            }
        }
    }
}
