//! Finding the posts near a border or a corner, whether they are in memory or summarised.

use tinsmith_geo::{Bounds, TileKey};
use tinsmith_tin::SIDE;

use super::BorderMaker;
use super::near_post::{BINDING, NearPost, WALL_REACH};
use super::strip_search::StripSearch;
use crate::posts::{Located, Role};

/// Posts within this many steps pull on the border too, which spares the mesh steep slivers.
const NEAR: f64 = 32.0;
/// Steps around a border or corner that are searched. Each is a little more than is wanted, because a search goes by
/// degrees or job coordinates, and the rounded shared steps then decide.
const BORDER_SEARCH: f64 = NEAR + 1.0;
const CORNER_SEARCH: f64 = 2.0;
const SUMMARY_SEARCH: f64 = WALL_REACH + 0.5;

impl BorderMaker<'_, '_> {
    /// The posts near the line that runs along an axis from the south-west corner of `key`, or with no axis near that
    /// corner. `heights` are those of the line's nodes, or the corner's alone.
    pub(super) fn posts_near(
        &mut self,
        key: TileKey,
        axis: Option<usize>,
        heights: &[f32],
        tile: TileKey,
    ) -> Vec<NearPost> {
        let (is_corner, runs_east, runs_north) = (axis.is_none(), axis == Some(0), axis == Some(1));
        let (scene, z) = (self.ground.scene, key.z);
        let area = scene.grid.bounds(key);
        // Mercator rows differ in height. Across a parallel, both sides must take the same: the greater.
        let south = scene.grid.latitude(z, f64::from(key.y) - 1.0);
        let size = [area.width(), if runs_north { area.height() } else { area.height().max(area.south - south) }];
        let end = [if runs_east { area.east } else { area.west }, if runs_north { area.north } else { area.south }];
        let strip = |steps: f64| {
            Bounds::new(area.west, area.south, end[0], end[1])
                .padded(size[0] * steps / f64::from(SIDE), size[1] * steps / f64::from(SIDE))
        };
        let (steps, axis) = (self.coordinates.shared_steps(z, [area.west, area.south], size), usize::from(runs_north));
        let extent = if is_corner { -BINDING..=BINDING } else { 0.0..=f64::from(SIDE) };
        let mut near = Vec::new();
        let mut take = |(at, height): Located, reach: f64, tolerance: f64, deepest: Option<u8>| {
            let [east, north] = steps(at);
            let (along, across) = if runs_north { (north, east) } else { (east, north) };
            if across.abs() < reach && extent.contains(&along) {
                near.push(NearPost { along, across, height, tolerance: tolerance as f32, deepest });
            }
        };
        let [low, high] = self.coordinates.enclose(&strip(if is_corner { CORNER_SEARCH } else { BORDER_SEARCH }));
        for group in self.posts.groups().iter().filter(|group| group.role != Role::FromChildren) {
            let tolerance = scene.tolerance(z, group.deepest);
            group.index.for_each_within(low, high, |post| take(post, NEAR, tolerance, Some(group.deepest)));
        }
        if self.ground.summary_cells.is_some() {
            let tolerance = scene.summary_tolerance(z);
            let mut search =
                StripSearch::new(self.ground, self.coordinates, strip(SUMMARY_SEARCH), axis, heights, tolerance as f32);
            search.run(self.summaries, tile);
            // A binding post can pull the border away from its nodes, which then stand for no post beside it.
            let positions = search.found.iter().map(|&(at, _)| steps(at));
            let binding: Vec<_> = positions.filter(|at| at[1 - axis].abs() < BINDING).map(|at| at[axis]).collect();
            if !binding.is_empty() {
                binding.into_iter().for_each(|along| search.require_all_posts_near(along));
                search.run(self.summaries, tile);
            }
            search.found.into_iter().for_each(|post| take(post, WALL_REACH, tolerance, None));
        }
        near
    }
}
