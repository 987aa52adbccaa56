//! What a tile costs in bytes and in time, measured by making a few jobs in memory.

use std::path::Path;
use std::time::Instant;

use rayon::prelude::*;
use tinsmith_bucket::internal::{is_in_bucket, part_count};
use tinsmith_tileset::Container;

use crate::error::Result;
use crate::format::FormatScratch;
use crate::runner::JobRunner;

const SAMPLED_JOBS: usize = 6;
/// With fewer jobs than this, even those with hardly any data are sampled, since there may be no others.
const FEW_JOBS: usize = 64;
/// For when `max_zoom` leaves only coarse tiles, which cannot be made on their own. They are those of rugged SRTM.
const USUAL_TILE: TileCost = TileCost { bytes: 4000.0, bytes_in_blocks: 6000.0, seconds: 5e-4 };
/// The usual block of a file system. A file takes a whole number of them.
const BLOCK_BYTES: u64 = 4096;
/// One file is assembled beside the parts that it is made from.
const COPIES_OF_ONE_FILE: f64 = 2.0;
/// For the lease, the state and the manifest. A run that changes something sends about twice as many.
const REQUESTS_OF_ANY_RUN: u64 = 20;
/// The journal takes a request for each batch of uploads, and the search for stale tiles one for each 1,000 objects.
const TILES_PER_FURTHER_REQUEST: u64 = 500;

/// The mean of one tile.
pub(super) struct TileCost {
    pub bytes: f64,
    bytes_in_blocks: f64,
    /// On one thread.
    pub seconds: f64,
}

impl TileCost {
    pub fn measure(runner: &JobRunner) -> Result<Self> {
        let jobs = &runner.plan.jobs.all;
        let is_merged = runner.plan.scene.base().is_some_and(|base| !base.is_parent);
        let is_typical =
            |&job: &usize| !jobs[job].is_coarse && (jobs[job].weight > 1 || jobs.len() < FEW_JOBS || is_merged);
        let subtrees: Vec<_> = (0..jobs.len()).filter(is_typical).filter(|&job| runner.plan.has_job(job)).collect();
        let step = subtrees.len().div_ceil(SAMPLED_JOBS).max(1);
        let measure = |&job: &usize| {
            let started = Instant::now();
            let (record, _) = runner.make(job, &mut FormatScratch::default())?;
            let seconds = started.elapsed().as_secs_f64();
            let sizes = || record.tiles.iter().map(|tile| tile.bytes);
            let in_blocks: u64 = sizes().map(|bytes| bytes.next_multiple_of(BLOCK_BYTES)).sum();
            let tiles: u64 = jobs[job].count_tiles(&runner.plan.scene)?.iter().sum();
            Ok([tiles as f64, sizes().sum::<u64>() as f64, in_blocks as f64, seconds])
        };
        let samples = subtrees.par_iter().skip(step / 2).step_by(step).map(measure).collect::<Result<Vec<_>>>()?;
        let [tiles, bytes, in_blocks, seconds] =
            std::array::from_fn(|part| samples.iter().map(|sample| sample[part]).sum::<f64>());
        let measured = Self { bytes: bytes / tiles, bytes_in_blocks: in_blocks / tiles, seconds: seconds / tiles };
        Ok(if bytes > 0.0 && tiles > 0.0 { measured } else { USUAL_TILE })
    }

    pub fn disk_bytes(&self, output: &Path) -> f64 {
        match (Container::of(output), is_in_bucket(output)) {
            (Container::Folder, false) => self.bytes_in_blocks,
            (Container::Folder, true) => 0.0,
            (_, false) => COPIES_OF_ONE_FILE * self.bytes,
            // The published file is downloaded too.
            (_, true) => (COPIES_OF_ONE_FILE + 1.0) * self.bytes,
        }
    }

    /// The requests to the output's bucket, if `changed` of all its `tiles` are written.
    pub fn requests(&self, output: &Path, tiles: u64, changed: u64) -> u64 {
        let parts = |tiles: u64| part_count((tiles as f64 * self.bytes) as u64);
        match Container::of(output) {
            _ if !is_in_bucket(output) => 0,
            _ if changed == 0 => REQUESTS_OF_ANY_RUN,
            Container::Folder => 2 * REQUESTS_OF_ANY_RUN + changed + (changed + tiles) / TILES_PER_FURTHER_REQUEST,
            // The file is downloaded and uploaded, and the new tiles may be uploaded once before that.
            _ => 2 * REQUESTS_OF_ANY_RUN + 2 * parts(tiles) + parts(changed),
        }
    }
}
