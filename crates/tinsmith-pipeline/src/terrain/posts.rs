//! The posts that a job holds in memory.

use std::cmp::Ordering;

use tinsmith_geo::{Bounds, TileKey};
use tinsmith_source::{Reader, Run};
use tinsmith_tin::{PostIndex, PostSet};

use super::frame::JobFrame;
use super::{NO_HEIGHTS, widen};
use crate::plan::{Scene, padded};

pub(super) type Located = ([i32; 2], f32);

/// Why a job holds a source's posts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Role {
    /// They are so few that the levels above hold them too.
    #[default]
    Sparse,
    /// The levels above know them by this job's summary.
    Summarised,
    /// They are its children's, and quicker to mesh than to prove. A neighbour may know them only by summaries.
    Borrowed,
}

/// The posts of the sources that one job treats alike.
#[derive(Default)]
pub(super) struct Class {
    pub zoom: u8,
    pub role: Role,
    pub index: PostIndex,
    unsorted: PostSet,
}

/// Keeps its memory from one job to the next.
#[derive(Default)]
pub(super) struct HeldPosts {
    classes: Vec<Class>,
    in_use: usize,
}

#[inline]
fn locate(frame: JobFrame, run: Run) -> impl Iterator<Item = Located> {
    run.places.iter().zip(run.heights).map(move |(&[x, y], &height)| (frame.locate(x, y), height))
}

/// Adds a run's posts. `located` must end with the run before it, if there was one.
pub(super) fn locate_all(frame: &JobFrame, run: Run, located: &mut Vec<Located>) {
    let (start, frame) = (located.len(), *frame);
    if let Some(y) = repeated_at(&frame, run) {
        located.extend_from_within(start - run.heights.len()..);
        located[start..].iter_mut().zip(run.heights).for_each(|(post, &height)| (post.0[1], post.1) = (y, height));
        return;
    }
    located.extend(locate(frame, run));
    for index in (start..located.len()).take_while(|_| frame.is_whole_turn()) {
        let (at, height) = located[index];
        located.extend(frame.echo(at).map(|echo| (echo, height)));
    }
}

/// The y of a run whose x are those of the run before.
fn repeated_at(frame: &JobFrame, run: Run) -> Option<i32> {
    (run.repeats_longitudes && !frame.is_whole_turn()).then(|| frame.locate(run.places[0][0], run.places[0][1])[1])
}

impl HeldPosts {
    /// Reads a job's posts, and those just beyond it that its borders must heed.
    pub fn load(&mut self, scene: &Scene, key: TileKey, frame: &JobFrame, borrows: bool, reader: &mut Reader) {
        self.in_use = 0;
        let mut row = Vec::new();
        reader.posts(
            &padded(&scene.grid, key, 0.1),
            |rank| scene.depths[rank].split <= key.z + u8::from(borrows),
            |rank, run| {
                let depth = scene.depths[rank];
                let role = match depth.split.cmp(&key.z) {
                    Ordering::Less => Role::Sparse,
                    Ordering::Equal => Role::Summarised,
                    Ordering::Greater => Role::Borrowed,
                };
                let unsorted = &mut self.class(depth.zoom, role).unsorted;
                if let Some(y) = repeated_at(frame, run) {
                    unsorted.repeat_row(y, run.heights);
                } else if frame.is_whole_turn() {
                    locate_all(frame, run, &mut row);
                    unsorted.add_row(row.drain(..));
                } else {
                    unsorted.add_row(locate(*frame, run));
                }
            },
        );
        for class in &mut self.classes[..self.in_use] {
            class.index.refill_from(&class.unsorted);
        }
    }

    fn class(&mut self, zoom: u8, role: Role) -> &mut Class {
        let known = self.classes().iter().position(|class| (class.zoom, class.role) == (zoom, role));
        let number = known.unwrap_or_else(|| {
            self.in_use += 1;
            self.classes.resize_with(self.classes.len().max(self.in_use), Class::default);
            let class = &mut self.classes[self.in_use - 1];
            (class.zoom, class.role) = (zoom, role);
            class.unsorted.clear();
            self.in_use - 1
        });
        &mut self.classes[number]
    }

    pub fn classes(&self) -> &[Class] {
        &self.classes[..self.in_use]
    }

    pub fn has(&self, role: Role) -> bool {
        self.classes().iter().any(|class| class.role == role)
    }

    /// Whether a box holds a post of a source that goes as deep as level `z`.
    pub fn any_within(&self, z: u8, [low, high]: [[i32; 2]; 2]) -> bool {
        self.classes().iter().any(|class| class.zoom >= z && class.index.any_within(low, high))
    }

    /// The range of the summarised posts in an area, above a plane through 0 that rises by `tilt` across it.
    pub fn relief(&self, frame: &JobFrame, area: &Bounds, tilt: [f32; 2]) -> [f32; 2] {
        let [low, high] = frame.enclose(area);
        let classes = self.classes().iter().filter(|class| class.role == Role::Summarised);
        classes.map(|class| class.index.tilted_range(low, high, tilt)).fold(NO_HEIGHTS, widen)
    }

    pub fn height_range(&self, frame: &JobFrame, area: &Bounds, wanted: impl Fn(&Class) -> bool) -> [f32; 2] {
        let [low, high] = frame.enclose(area);
        self.classes()
            .iter()
            .filter(|class| wanted(class))
            .map(|class| class.index.height_range(low, high))
            .fold(NO_HEIGHTS, widen)
    }
}
