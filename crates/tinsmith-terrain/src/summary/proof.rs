//! Holding a coarse tile to posts that are far too many to read.
//!
//! Most are proven close by the range of their summary cell. The rest are read and meshed like any others, and the
//! proof is made again where the mesh changed, until it needs no more posts.

use rustc_hash::FxHashSet;
use tinsmith_geo::{Bounds, TileKey};
use tinsmith_tin::{Constraint, Fit, Frame, Mesher, PostIndex, SIDE};

use super::descent::{Summaries, SummaryQuery};
use super::mesh_ranges::{MeshRanges, SQUARE_STEPS};
use crate::posts::{JobCoordinates, Located, locate_all};
use crate::surface::Ground;

/// Up to this many posts, 6 MiB of them, a cell that is read is kept whole. Beyond that, a cell is read again whenever
/// the mesh over it changes, and only a few of the posts that miss are kept each time.
const MOST_POSTS_IN_WHOLE_CELLS: usize = 1 << 19;
const POSTS_KEPT_AT_ONCE: usize = 4;
/// Beyond this many, 36 MiB, or after this many rounds, no more are kept. What then misses is reported in the fit.
const MOST_KEPT_POSTS: usize = 3 << 20;
const MOST_ROUNDS: usize = 24;

/// Steps around a cell over which the mesh is measured, because a post that a cell counts may lie just outside it.
/// Whole job coordinates put it up to 3 units out, and a unit is at most 2^-15 of a step: 0.0001 in all. The rest
/// covers the rounding of a u or v to `f32`, whose spacing near `SIDE` is 0.002.
const CELL_MARGIN: f64 = 0.004;
/// The share of a cell's size by which posts are read beyond it. A post on the line between two cells is counted by
/// both, and this keeps the rounding of degrees, 3e-14 at most, from hiding it from the reader in both.
const READ_MARGIN: f64 = 1e-7;
/// A cell that is narrower than this share of a square is of a deeper job. Its square's range then says too little,
/// and the mesh is worth measuring over the cell itself. Any share between a half and 1 would do.
const NARROW_SHARE: f64 = 0.9;

/// A summary cell, by its job's level and its south-west corner.
#[derive(PartialEq, Eq, Hash)]
struct CellId {
    level: u8,
    corner: [u64; 2],
}

impl CellId {
    fn new(level: u8, area: &Bounds) -> Self {
        Self { level, corner: [area.west, area.south].map(f64::to_bits) }
    }
}

/// The proof of one coarse tile.
pub(crate) struct Proof<'a, 'job> {
    key: TileKey,
    ground: &'a mut Ground<'job>,
    coordinates: &'a JobCoordinates,
    mesher: &'a mut Mesher,
    area: Bounds,
    frame: Frame,
    tolerance: f32,
    /// Of the posts that are not in `kept`.
    fit: Fit,
    /// The posts that were read, for the mesher to meet.
    kept: Vec<Located>,
    /// The cells whose posts are all in `kept`.
    whole_cells: FxHashSet<CellId>,
    /// The other posts in `kept`, with their heights' bits. The mesher measures them, so the proof need not.
    single_posts: FxHashSet<([i32; 2], u32)>,
    /// The u and v of the cells of this round in which more posts miss than were kept.
    unfinished_cells: Vec<[[u16; 2]; 2]>,
    ranges: MeshRanges,
    /// False once keeping more posts can no longer improve the mesh.
    may_keep: bool,
}

impl<'a, 'job> Proof<'a, 'job> {
    /// `mesher` has been started on the tile at `key`.
    pub fn new(
        key: TileKey,
        ground: &'a mut Ground<'job>,
        coordinates: &'a JobCoordinates,
        mesher: &'a mut Mesher,
    ) -> Self {
        let scene = ground.scene;
        Self {
            key,
            ground,
            coordinates,
            mesher,
            area: scene.grid.bounds(key),
            frame: coordinates.frame_of(key),
            tolerance: scene.summary_tolerance(key.z) as f32,
            fit: Fit::default(),
            kept: Vec::new(),
            whole_cells: FxHashSet::default(),
            single_posts: FxHashSet::default(),
            unfinished_cells: Vec::new(),
            ranges: MeshRanges::new(),
            may_keep: true,
        }
    }

    /// Refines the mesh until it holds for the summarised posts as well as for `constraints`.
    pub fn refine(mut self, constraints: &[Constraint], summaries: &mut Summaries) -> Fit {
        let mut fit = self.mesher.refine(constraints);
        // The first round finds most of the posts, so those of later rounds go in an index of their own.
        let (mut indexes, mut first_count) = ([PostIndex::default(), PostIndex::default()], 0);
        for round in 1.. {
            let (posts_before, vertices_before) = (self.kept.len(), self.mesher.vertex_count());
            self.ranges.measure_changes(self.mesher);
            self.key.children().into_iter().for_each(|child| summaries.descend(child, &mut self));
            if self.kept.len() == posts_before {
                break;
            }
            indexes[usize::from(round > 1)].refill(&self.kept[first_count..]);
            first_count = if round == 1 { self.kept.len() } else { first_count };
            let kept = indexes.each_ref().map(|index| Constraint::hard(index, self.frame, self.tolerance));
            fit = self.mesher.refine(&[constraints, &kept].concat());
            let may_improve = self.mesher.vertex_count() > vertices_before || !self.unfinished_cells.is_empty();
            self.may_keep = may_improve && round < MOST_ROUNDS;
            // What was proven stands wherever the mesh is as it was. After a miss, all is measured again.
            let starts_over = self.fit.excess > 0.0;
            if starts_over {
                self.fit = Fit::default();
            }
            self.ranges.note_changes(self.mesher, vertices_before, starts_over);
            self.unfinished_cells.drain(..).for_each(|corners| self.ranges.mark_changed(corners));
        }
        fit.merge(self.fit);
        fit
    }

    /// The u and v of an area's south-west and north-east corners.
    fn corners(&self, area: &Bounds) -> [[f64; 2]; 2] {
        let (tile, east, north) =
            (self.area, f64::from(SIDE) / self.area.width(), f64::from(SIDE) / self.area.height());
        let steps = |x: f64, y: f64| [(x - tile.west) * east, (y - tile.south) * north];
        [steps(area.west, area.south), steps(area.east, area.north)]
    }

    /// Counts an error in, if it is within the tolerance.
    fn accept(&mut self, error: f32) -> bool {
        if error <= self.tolerance {
            self.fit.include(error, self.tolerance);
        }
        error <= self.tolerance
    }

    /// The most by which the mesh can miss a post that lies in a box and within these heights.
    fn error_within(&mut self, corners: [[f64; 2]; 2], heights: [f32; 2]) -> f32 {
        let [low, high] = with_margin(corners);
        greatest_gap(self.mesher.height_range(low, high), heights)
    }
}

fn with_margin([low, high]: [[f64; 2]; 2]) -> [[f64; 2]; 2] {
    [low.map(|part| part - CELL_MARGIN), high.map(|part| part + CELL_MARGIN)]
}

/// The farthest that a height in one range can be from a height in the other.
fn greatest_gap(mesh: [f32; 2], posts: [f32; 2]) -> f32 {
    (mesh[1] - posts[0]).max(posts[1] - mesh[0])
}

impl SummaryQuery for Proof<'_, '_> {
    fn concerns(&self, area: &Bounds) -> bool {
        self.ranges.has_changed(self.corners(area))
    }

    fn is_settled(&mut self, area: &Bounds, heights: [f32; 2]) -> bool {
        let corners @ [low, high] = self.corners(area);
        let mut error = greatest_gap(self.ranges.over(corners), heights);
        let is_narrow = high[0] - low[0] < NARROW_SHARE * SQUARE_STEPS;
        if error > self.tolerance && is_narrow && heights[1] - heights[0] < self.tolerance {
            error = self.error_within(corners, heights);
        }
        self.accept(error)
    }

    fn is_settled_on_slope(&mut self, level: u8, area: &Bounds, tilt: [f32; 2], relief: [f32; 2]) -> bool {
        if self.whole_cells.contains(&CellId::new(level, area)) {
            return true;
        }
        let corners @ [low, high] = self.corners(area);
        let [padded_low, padded_high] = with_margin(corners);
        let mesh = self.mesher.tilted_range(padded_low, padded_high, tilt);
        // The mesh's plane rises by `tilt` across the padded cell and the posts' across the cell itself, which adds at
        // most slope x twice the margin to the error.
        let margin_share = (2.0 * CELL_MARGIN / (high[0] - low[0]).min(high[1] - low[1])) as f32;
        self.accept(greatest_gap(mesh, relief) + (tilt[0].abs() + tilt[1].abs()) * margin_share)
    }

    fn read_posts(&mut self, level: u8, area: &Bounds) {
        let cell = CellId::new(level, area);
        if self.whole_cells.contains(&cell) {
            return;
        }
        let (levels, start) = (&self.ground.scene.levels, self.kept.len());
        self.ground.posts(
            &area.padded(area.width() * READ_MARGIN, area.height() * READ_MARGIN),
            |rank| levels[rank].split == level,
            |_, posts| locate_all(self.coordinates, posts, &mut self.kept),
        );
        if self.may_keep && start + self.whole_cells.len() < MOST_POSTS_IN_WHOLE_CELLS {
            self.whole_cells.insert(cell);
            return;
        }
        let mut misses = Vec::new();
        for (at, height) in self.kept.split_off(start) {
            let error = self.error_within([self.frame.to_steps(at); 2], [height; 2]);
            if !self.accept(error) && !self.single_posts.contains(&(at, height.to_bits())) {
                misses.push((error, (at, height)));
            }
        }
        if !self.may_keep || start >= MOST_KEPT_POSTS {
            return misses.into_iter().for_each(|(error, _)| self.fit.include(error, self.tolerance));
        }
        if misses.len() > POSTS_KEPT_AT_ONCE {
            misses.sort_by(|(a, _), (b, _)| b.total_cmp(a));
            misses.truncate(POSTS_KEPT_AT_ONCE);
            self.unfinished_cells.push(self.corners(area).map(|corner| corner.map(|step| step as u16)));
        }
        for (_, post @ (at, height)) in misses {
            self.single_posts.insert((at, height.to_bits()));
            self.kept.push(post);
        }
    }
}
