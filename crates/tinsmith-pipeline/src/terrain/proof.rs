//! Holding a coarse tile to posts that are far too many to read.
//!
//! Most are proven close by the range of their summary cell. The rest are read and meshed like any others, and the
//! proof is made again on the changed mesh, until it needs no more.

use std::ops::RangeInclusive;

use rustc_hash::FxHashSet;
use tinsmith_geo::{Bounds, TileKey};
use tinsmith_tin::{Constraint, Fit, Frame, Mesher, PostIndex, SIDE};

use super::dense::{Inquiry, Summaries};
use super::frame::JobFrame;
use super::ground::Ground;
use super::posts::{Located, locate_all};
use super::summary::CELLS;
use super::{NO_HEIGHTS, widen};
use crate::plan::Scene;

/// Beyond this many posts in memory, cells are read again in each round and only their worst posts are kept.
const MOST_WHOLE: usize = 1 << 19;
const MOST_KEPT: usize = 3 << 20;
const MOST_ROUNDS: usize = 24;
/// Squares along each side of a tile, by which changes to its mesh are tracked.
const BLOCKS: usize = 32;
/// Squares along each side over which the mesh's heights are known in advance: the children's cells, unless the
/// grid is Mercator's.
const SQUARES: usize = 2 * CELLS;

/// Where more of a tile's cells than this are steep, meshing all of its posts is quicker than a proof.
const MOST_STEEP: f64 = 0.33;
/// The same for projected posts, which cost more to place.
const MOST_STEEP_IF_PROJECTED: f64 = 0.7;

/// A cell whose posts span more metres than this is seldom settled at level `z` by its range alone.
pub(super) fn steep_range(scene: &Scene, z: u8) -> f32 {
    0.55 * scene.summary_tolerance(z) as f32
}

/// Whether a coarse job should hold its children's posts, and so need no proof. They must be all the posts below it.
pub(super) fn is_worth_borrowing(scene: &Scene, key: TileKey, nearby: &[usize], summaries: &mut Summaries) -> bool {
    let is_projected =
        |&rank: &usize| scene.depths[rank].split == key.z + 1 && !scene.mosaic.rasters()[rank].is_graticule();
    let most = if nearby.iter().any(is_projected) { MOST_STEEP_IF_PROJECTED } else { MOST_STEEP };
    let children: Vec<_> = key.children().into_iter().filter_map(|child| summaries.get(child)).collect();
    let ranges = || children.iter().flat_map(|child| &child.0.cells).map(|cell| cell.range());
    let wider_than = |metres: f32| ranges().filter(|[low, high]| high - low > metres).count() as f64;
    scene.tiling.max_zoom.is_none_or(|deepest| key.z <= deepest)
        && !children.iter().any(|child| child.0.has_inherited_posts)
        && wider_than(steep_range(scene, key.z)) > most * wider_than(-1.0)
}

struct Proof<'a, 'job> {
    ground: &'a mut Ground<'job>,
    job_frame: &'a JobFrame,
    mesher: &'a mut Mesher,
    tile: Bounds,
    frame: Frame,
    tolerance: f32,
    fit: Fit,
    kept: Vec<Located>,
    /// The cells whose posts are all in `kept`, by level and south-west corner.
    read: FxHashSet<(u8, [u64; 2])>,
    is_changed: [[bool; BLOCKS]; BLOCKS],
    mesh_heights: Vec<[f32; 2]>,
    may_keep: bool,
}

fn block(step: f64) -> usize {
    ((step * (BLOCKS as f64 / f64::from(SIDE))) as usize).min(BLOCKS - 1)
}

/// The columns and rows of the blocks within a step of a box.
fn blocks_near([low, high]: [[u16; 2]; 2]) -> [RangeInclusive<usize>; 2] {
    [0, 1].map(|axis| block(f64::from(low[axis]) - 1.0)..=block(f64::from(high[axis]) + 1.0))
}

fn cell_name(level: u8, area: &Bounds) -> (u8, [u64; 2]) {
    (level, [area.west, area.south].map(f64::to_bits))
}

/// Refines a mesh until it holds for the summarised posts as well as for `constraints`.
pub(super) fn prove<'job>(
    key: TileKey,
    constraints: &[Constraint],
    mesher: &mut Mesher,
    (ground, summaries, job_frame): (&mut Ground<'job>, &mut Summaries<'job>, &JobFrame),
) -> Fit {
    let (tile, tolerance) = (ground.scene.grid.bounds(key), ground.scene.summary_tolerance(key.z) as f32);
    let (mut fit, frame) = (mesher.refine(constraints), job_frame.of_tile(key));
    let (kept, read) = Default::default();
    let is_changed = [[true; BLOCKS]; BLOCKS];
    let mut proof = Proof {
        ground,
        job_frame,
        mesher,
        tile,
        frame,
        tolerance,
        fit: Fit::default(),
        kept,
        read,
        is_changed,
        mesh_heights: vec![NO_HEIGHTS; SQUARES * SQUARES],
        may_keep: true,
    };
    // The first round finds most of the posts, and its index then stands.
    let (mut indexes, mut first_count) = ([PostIndex::default(), PostIndex::default()], 0);
    for round in 1.. {
        let (posts_before, vertices_before) = (proof.kept.len(), proof.mesher.vertex_count());
        proof.measure_changes();
        key.children().into_iter().for_each(|child| summaries.descend(child, &mut proof));
        if proof.kept.len() == posts_before {
            break;
        }
        indexes[usize::from(round > 1)].refill(&proof.kept[first_count..]);
        first_count = if round == 1 { proof.kept.len() } else { first_count };
        let read_posts = indexes.each_ref().map(|index| Constraint::hard(index, frame, tolerance));
        fit = proof.mesher.refine(&[constraints, &read_posts].concat());
        proof.may_keep = proof.mesher.vertex_count() > vertices_before && round < MOST_ROUNDS;
        proof.begin_round(vertices_before);
    }
    fit.merge(proof.fit);
    fit
}

impl Proof<'_, '_> {
    /// What was proven stands wherever the mesh is as it was. What was found wanting is all measured again.
    fn begin_round(&mut self, vertices_before: usize) {
        let starts_over = self.fit.excess > 0.0;
        self.is_changed = [[starts_over; BLOCKS]; BLOCKS];
        if starts_over {
            self.fit = Fit::default();
        }
        for [columns, rows] in self.mesher.changes_since(vertices_before).map(blocks_near) {
            self.is_changed[rows].iter_mut().for_each(|row| row[columns.clone()].fill(true));
        }
    }

    /// Brings the mesh's heights up to date in the blocks that have changed.
    fn measure_changes(&mut self) {
        let is_changed = &self.is_changed;
        for (row, squares) in self.mesh_heights.chunks_mut(SQUARES).enumerate() {
            let blocks = squares.chunks_mut(SQUARES / BLOCKS).zip(is_changed[row * BLOCKS / SQUARES]);
            blocks.filter(|(_, is_changed)| *is_changed).for_each(|(squares, _)| squares.fill(NO_HEIGHTS));
        }
        self.mesher.widen_height_ranges(SQUARES, &mut self.mesh_heights, |outline| {
            let [columns, rows] = blocks_near(outline);
            is_changed[rows].iter().any(|row| row[columns.clone()].contains(&true))
        });
    }

    /// The u and v of an area's south-west and north-east corners.
    fn corners(&self, area: &Bounds) -> [[f64; 2]; 2] {
        let (tile, east, north) =
            (self.tile, f64::from(SIDE) / self.tile.width(), f64::from(SIDE) / self.tile.height());
        let steps = |x: f64, y: f64| [(x - tile.west) * east, (y - tile.south) * north];
        [steps(area.west, area.south), steps(area.east, area.north)]
    }

    fn accept(&mut self, error: f32) -> bool {
        if error <= self.tolerance {
            self.fit.include(error, self.tolerance);
        }
        error <= self.tolerance
    }

    fn error_within(&mut self, low: [f64; 2], high: [f64; 2], heights: [f32; 2]) -> f32 {
        let mesh = self.mesher.height_range(low.map(|part| part - 0.004), high.map(|part| part + 0.004));
        (mesh[1] - heights[0]).max(heights[1] - mesh[0])
    }
}

impl Inquiry for Proof<'_, '_> {
    fn concerns(&self, area: &Bounds) -> bool {
        let [low, high] = self.corners(area);
        let blocks = |axis: usize| block(low[axis] + 0.01)..=block(high[axis] - 0.01).max(block(low[axis] + 0.01));
        self.is_changed[blocks(1)].iter().any(|row| row[blocks(0)].contains(&true))
    }

    fn is_settled(&mut self, area: &Bounds, heights: [f32; 2]) -> bool {
        let [low, high] = self.corners(area);
        let squares = |axis: usize| {
            let square = |step: f64| ((step * (SQUARES as f64 / f64::from(SIDE))) as u32 as usize).min(SQUARES - 1);
            square(low[axis] + 0.005)..square(high[axis] - 0.005).max(square(low[axis] + 0.005)) + 1
        };
        let mut mesh = NO_HEIGHTS;
        for row in squares(1) {
            mesh = self.mesh_heights[row * SQUARES..][squares(0)].iter().fold(mesh, |all, &one| widen(all, one));
        }
        let mut error = (mesh[1] - heights[0]).max(heights[1] - mesh[0]);
        if error > self.tolerance
            && (high[0] - low[0]) * (SQUARES as f64) < 0.9 * f64::from(SIDE)
            && heights[1] - heights[0] < self.tolerance
        {
            error = self.error_within(low, high, heights);
        }
        self.accept(error)
    }

    fn is_settled_on_slope(&mut self, level: u8, area: &Bounds, tilt: [f32; 2], relief: [f32; 2]) -> bool {
        if self.read.contains(&cell_name(level, area)) {
            return true;
        }
        let [low, high] = self.corners(area);
        let mesh = self.mesher.tilted_range([low[0] - 0.004, low[1] - 0.004], [high[0] + 0.004, high[1] + 0.004], tilt);
        // The hair around the cell flattens the plane by as much of its tilt.
        let slack = (tilt[0].abs() + tilt[1].abs()) * (0.008 / (high[0] - low[0]).min(high[1] - low[1])) as f32;
        self.accept((mesh[1] - relief[0]).max(relief[1] - mesh[0]) + slack)
    }

    fn open(&mut self, level: u8, area: &Bounds) {
        let cell = cell_name(level, area);
        if self.read.contains(&cell) {
            return;
        }
        let (depths, start) = (&self.ground.scene.depths, self.kept.len());
        let area = area.padded(area.width() * 1e-7, area.height() * 1e-7);
        self.ground.reader.posts(
            &area,
            |rank| depths[rank].split == level,
            |_, posts| locate_all(self.job_frame, posts, &mut self.kept),
        );
        if self.may_keep && start + self.read.len() < MOST_WHOLE {
            self.read.insert(cell);
            return;
        }
        let mut worst = (self.tolerance, None);
        for (at, height) in self.kept.split_off(start) {
            let steps = self.frame.to_steps(at);
            let error = self.error_within(steps, steps, [height; 2]);
            self.fit.include(error, self.tolerance);
            if error > worst.0 {
                worst = (error, Some((at, height)));
            }
        }
        self.kept.extend(worst.1.filter(|_| self.may_keep && start < MOST_KEPT));
    }
}
