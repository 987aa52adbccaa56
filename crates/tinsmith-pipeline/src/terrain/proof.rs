//! Holding a coarse tile to posts that are far too many to read.
//!
//! Most are proven close by the range of their summary cell. The rest are read and meshed like any others, and the
//! proof is made again on the changed mesh, until it needs no more.

use rustc_hash::FxHashSet;
use tinsmith_geo::{Bounds, TileKey};
use tinsmith_tin::{Constraint, Fit, Frame, Mesher, PostIndex, SIDE};

use super::dense::{Inquiry, Summaries};
use super::frame::JobFrame;
use super::ground::Ground;
use super::posts::{Located, locate_all};

/// Beyond this many posts in memory, cells are read again in each round and only their worst posts are kept.
const MOST_WHOLE: usize = 1 << 19;
const MOST_KEPT: usize = 3 << 20;
const MOST_ROUNDS: usize = 48;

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
    may_keep: bool,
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
    let mut proof = Proof { ground, job_frame, mesher, tile, frame, tolerance, fit, kept, read, may_keep: true };
    let mut index = PostIndex::default();
    for round in 1.. {
        let (posts_before, vertices_before) = (proof.kept.len(), proof.mesher.vertex_count());
        proof.fit = fit;
        key.children().into_iter().for_each(|child| summaries.descend(child, &mut proof));
        if proof.kept.len() == posts_before {
            break;
        }
        index.refill(&proof.kept);
        fit = proof.mesher.refine(&[constraints, &[Constraint::hard(&index, frame, tolerance)]].concat());
        let has_grown = proof.mesher.vertex_count() > vertices_before;
        if !has_grown && fit.excess == 0.0 && proof.kept.len() < MOST_WHOLE {
            proof.fit.merge(fit);
            break;
        }
        proof.may_keep = has_grown && round < MOST_ROUNDS;
    }
    proof.fit
}

impl Proof<'_, '_> {
    fn error_within(&mut self, low: [f64; 2], high: [f64; 2], heights: [f32; 2]) -> f32 {
        let mesh = self.mesher.height_range(low.map(|part| part - 0.004), high.map(|part| part + 0.004));
        (mesh[1] - heights[0]).max(heights[1] - mesh[0])
    }
}

impl Inquiry for Proof<'_, '_> {
    fn is_settled(&mut self, area: &Bounds, heights: [f32; 2]) -> bool {
        let tile = self.tile;
        let steps = |x: f64, y: f64| {
            [(x - tile.west) / tile.width(), (y - tile.south) / tile.height()].map(|part| part * f64::from(SIDE))
        };
        let error = self.error_within(steps(area.west, area.south), steps(area.east, area.north), heights);
        if error <= self.tolerance {
            self.fit.include(error, self.tolerance);
        }
        error <= self.tolerance
    }

    fn open(&mut self, level: u8, area: &Bounds) {
        let cell = (level, [area.west, area.south].map(f64::to_bits));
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
