//! The posts that a job holds in memory.

mod coordinates;

use std::cmp::Ordering;

use tinsmith_geo::{Bounds, TileKey};
use tinsmith_source::Run;
use tinsmith_tin::{PostIndex, PostSet};

pub(crate) use coordinates::JobCoordinates;

use crate::heights::{NO_HEIGHTS, widen};
use crate::nodes::padded;
use crate::surface::Ground;

/// Nodes beyond the job from which posts are read: about 50 steps, past the 33 from which a post can shape a border.
const BORDER_MARGIN: f64 = 0.1;

/// A post's job coordinates and height, as the mesher takes them.
pub(crate) type Located = ([i32; 2], f32);

/// Why a job holds a source's posts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Role {
    /// They are so few that the levels above hold them too.
    #[default]
    Sparse,
    /// The levels above know them by this job's summary.
    Summarised,
    /// They are its children's, and quicker to mesh than to prove. A neighbour may know them only by summaries.
    FromChildren,
}

/// The posts of the sources that one job treats alike.
#[derive(Default)]
pub(crate) struct PostGroup {
    /// The level at which these sources end.
    pub deepest: u8,
    pub role: Role,
    pub index: PostIndex,
    unsorted: PostSet,
}

/// Keeps its memory from one job to the next.
#[derive(Default)]
pub(crate) struct HeldPosts {
    groups: Vec<PostGroup>,
    in_use: usize,
}

/// Only where [`JobCoordinates::can_locate_quickly`].
#[inline]
fn locate_quickly(coordinates: JobCoordinates, run: Run) -> impl Iterator<Item = Located> {
    run.places.iter().zip(run.heights).map(move |(&place, &height)| (coordinates.locate_quickly(place), height))
}

/// Adds a run's posts. `located` must end with the run before it, if there was one.
pub(crate) fn locate_all(coordinates: &JobCoordinates, run: Run, located: &mut Vec<Located>) {
    let (start, coordinates) = (located.len(), *coordinates);
    if let Some(y) = repeated_at(&coordinates, run) {
        located.extend_from_within(start - run.heights.len()..);
        located[start..].iter_mut().zip(run.heights).for_each(|(post, &height)| (post.0[1], post.1) = (y, height));
        return;
    }
    if coordinates.can_locate_quickly() {
        return located.extend(locate_quickly(coordinates, run));
    }
    located.extend(run.places.iter().zip(run.heights).map(|(&[x, y], &height)| (coordinates.locate(x, y), height)));
    for index in (start..located.len()).take_while(|_| coordinates.is_whole_turn()) {
        let (at, height) = located[index];
        located.extend(coordinates.copy_across_seam(at).map(|copy| (copy, height)));
    }
}

/// The y of a run whose x are those of the run before.
fn repeated_at(coordinates: &JobCoordinates, run: Run) -> Option<i32> {
    (run.repeats_longitudes && !coordinates.is_whole_turn())
        .then(|| coordinates.locate(run.places[0][0], run.places[0][1])[1])
}

impl HeldPosts {
    /// Reads a job's posts, and those just beyond it that its borders must meet.
    pub fn load(&mut self, key: TileKey, coordinates: &JobCoordinates, holds_child_posts: bool, ground: &mut Ground) {
        self.in_use = 0;
        let (scene, mut row) = (ground.scene, Vec::new());
        ground.posts(
            &padded(&scene.grid, key, BORDER_MARGIN),
            |rank| scene.levels[rank].split <= key.z + u8::from(holds_child_posts),
            |rank, run| {
                let levels = scene.levels[rank];
                let role = match levels.split.cmp(&key.z) {
                    Ordering::Less => Role::Sparse,
                    Ordering::Equal => Role::Summarised,
                    Ordering::Greater => Role::FromChildren,
                };
                let unsorted = &mut self.group(levels.deepest, role).unsorted;
                if let Some(y) = repeated_at(coordinates, run) {
                    unsorted.repeat_row(y, run.heights);
                } else if coordinates.can_locate_quickly() {
                    unsorted.add_row(locate_quickly(*coordinates, run));
                } else {
                    locate_all(coordinates, run, &mut row);
                    unsorted.add_row(row.drain(..));
                }
            },
        );
        for group in &mut self.groups[..self.in_use] {
            group.index.refill_from(&group.unsorted);
        }
    }

    fn group(&mut self, deepest: u8, role: Role) -> &mut PostGroup {
        let known = self.groups().iter().position(|group| (group.deepest, group.role) == (deepest, role));
        let number = known.unwrap_or_else(|| {
            self.in_use += 1;
            self.groups.resize_with(self.groups.len().max(self.in_use), PostGroup::default);
            let group = &mut self.groups[self.in_use - 1];
            (group.deepest, group.role) = (deepest, role);
            group.unsorted.clear();
            self.in_use - 1
        });
        &mut self.groups[number]
    }

    pub fn groups(&self) -> &[PostGroup] {
        &self.groups[..self.in_use]
    }

    pub fn has(&self, role: Role) -> bool {
        self.groups().iter().any(|group| group.role == role)
    }

    /// Whether a box holds a post of a source that goes as deep as level `z`.
    pub fn any_within(&self, z: u8, [low, high]: [[i32; 2]; 2]) -> bool {
        self.groups().iter().any(|group| group.deepest >= z && group.index.any_within(low, high))
    }

    /// The range of the summarised posts in an area, above a plane through 0 that rises by `tilt` across it.
    pub fn relief(&self, coordinates: &JobCoordinates, area: &Bounds, tilt: [f32; 2]) -> [f32; 2] {
        let [low, high] = coordinates.enclose(area);
        let groups = self.groups().iter().filter(|group| group.role == Role::Summarised);
        groups.map(|group| group.index.tilted_range(low, high, tilt)).fold(NO_HEIGHTS, widen)
    }

    pub fn height_range(
        &self,
        coordinates: &JobCoordinates,
        area: &Bounds,
        wanted: impl Fn(&PostGroup) -> bool,
    ) -> [f32; 2] {
        let [low, high] = coordinates.enclose(area);
        self.groups()
            .iter()
            .filter(|group| wanted(group))
            .map(|group| group.index.height_range(low, high))
            .fold(NO_HEIGHTS, widen)
    }
}
