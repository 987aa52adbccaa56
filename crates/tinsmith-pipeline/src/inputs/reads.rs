//! Noting what a job read, and telling in a later run whether it would read the same.

use tinsmith_geo::{Bounds, TileKey};
use tinsmith_source::{Coverage, Reads, TilesetReads};

use super::Inputs;
use super::files::Files;
use super::water::mask_digest;
use crate::digest::{Digest, Fingerprint};
use crate::error::Result;
use crate::plan::Plan;
use crate::state::{JobReads, SourceRead, WaterRead, WaterTile};

/// An input that no longer reads as it did.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ChangedInput {
    /// With its rank.
    Source(usize),
    Water,
    Base,
    /// The settings, the sources near the job or a job that it reads; or there is no record to tell by.
    Unknown,
}

/// The ranks of the sources that can bear on a job, which [`SourceRead::place`] counts in.
fn ranks_near(plan: &Plan, job: TileKey, sampled: &Bounds) -> Vec<usize> {
    plan.scene.mosaic().near(&sampled.union(&plan.jobs.reach(&plan.scene, job)))
}

impl Inputs {
    /// The digest of what a job that read so is made from. It holds nothing of any file, so it stays the same through
    /// an edit elsewhere in one.
    pub fn of_job(&self, plan: &Plan, job: TileKey, reads: &JobReads, earlier_jobs: Vec<Digest>) -> Digest {
        let layouts = ranks_near(plan, job, &reads.area).into_iter().map(|rank| self.sources[rank].layout);
        let posts =
            reads.sources.iter().flat_map(|read| [(read.place as u64).fingerprint(), Digest(read.posts.digest())]);
        let masks =
            reads.water.iter().flat_map(|read| &read.tiles).flat_map(|tile| [tile.key.fingerprint(), tile.mask]);
        let base = reads.base.as_ref().map(|base| Digest::of(base.to_bytes())).fingerprint();
        let parts = [Digest::join(layouts), Digest::join(posts), Digest::join(masks), base, Digest::join(earlier_jobs)];
        Digest::join([self.common, job.fingerprint()].into_iter().chain(parts))
    }

    /// What to remember of a job's reads. It fails if one of the files has changed since it was hashed.
    pub fn note_reads(
        &self,
        plan: &Plan,
        job: TileKey,
        reads: Reads,
        base: Option<TilesetReads>,
        masks: &[(TileKey, Coverage)],
    ) -> Result<JobReads> {
        let (area, ranks) = (reads.area, ranks_near(plan, job, &reads.area));
        let mut sources = Vec::new();
        for (rank, posts) in reads.rasters {
            self.check_source_unchanged(plan, rank, &area)?;
            // Should rounding leave a source out of the area, the job is never confirmed, which is the safe mistake.
            let place = ranks.binary_search(&rank).unwrap_or(usize::MAX);
            sources.push(SourceRead { place, files_digest: self.sources[rank].files_digest, posts });
        }
        let mut water = None;
        if let Some(input) = self.water.as_ref().filter(|_| !masks.is_empty()) {
            input.check_unchanged()?;
            let tiles = masks.iter().map(|(key, mask)| WaterTile { key: *key, mask: mask_digest(mask) }).collect();
            water = Some(WaterRead { files_digest: input.open(&plan.survey, &self.files)?.files_digest, tiles });
        }
        Ok(JobReads { area, sources, water, base })
    }

    /// Checks each of a job's reads by its `files_digest`, or else by reading again, and renews that digest. Returns the
    /// first input that differs. The job's digest must match, so that the same layouts are in the same places.
    pub fn confirm_reads(&self, plan: &Plan, job: TileKey, reads: &mut JobReads) -> Result<Option<ChangedInput>> {
        let (mosaic, ranks) = (plan.scene.mosaic(), ranks_near(plan, job, &reads.area));
        for read in &mut reads.sources {
            let Some(&rank) = ranks.get(read.place) else { return Ok(Some(ChangedInput::Unknown)) };
            let files_digest = self.sources[rank].files_digest;
            if self.is_proven(plan, rank, read) {
                read.files_digest = files_digest;
                mosaic.recall(rank, &read.posts);
                continue;
            }
            let posts = mosaic.read_again(rank, &read.posts);
            self.check_source_unchanged(plan, rank, &reads.area)?;
            let Some(posts) = posts? else { return Ok(Some(ChangedInput::Source(rank))) };
            (read.files_digest, read.posts) = (files_digest, posts);
        }
        if let Some((base, read)) = plan.scene.base().zip(reads.base.as_ref())
            && !base.tileset.reads_the_same(read)?
        {
            return Ok(Some(ChangedInput::Base));
        }
        let water_stands = reads.water.as_mut().map_or(Ok(true), |read| self.confirm_water(plan, read))?;
        Ok((!water_stands).then_some(ChangedInput::Water))
    }

    /// Whether a source's files are those that a job read. A shard may have known them only by their stamps.
    fn is_proven(&self, plan: &Plan, rank: usize, read: &SourceRead) -> bool {
        let (source, dataset) = (&self.sources[rank], plan.scene.mosaic().rasters()[rank].provenance());
        let by_stamps = || Files::digest(Files::digest_of_stamps(source.reading, &dataset.files), dataset);
        read.files_digest.is_some() && (read.files_digest == source.files_digest || read.files_digest == by_stamps())
    }

    /// The ranks of the sources that [`Inputs::confirm_reads`] would read again.
    pub fn unproven_sources(&self, plan: &Plan, job: TileKey, reads: &JobReads) -> Vec<usize> {
        let ranks = ranks_near(plan, job, &reads.area);
        let unproven =
            |read: &SourceRead| ranks.get(read.place).copied().filter(|&rank| !self.is_proven(plan, rank, read));
        reads.sources.iter().filter_map(unproven).collect()
    }

    fn confirm_water(&self, plan: &Plan, read: &mut WaterRead) -> Result<bool> {
        let Some(input) = &self.water else { return Ok(false) };
        if read.files_digest.is_some() && read.files_digest == input.files_digest(&self.files) {
            return Ok(true);
        }
        let water = input.open(&plan.survey, &self.files)?;
        for tile in &read.tiles {
            let mask = water.source.coverage(&plan.scene.grid().bounds(tile.key))?;
            if mask.as_ref().map(mask_digest) != Some(tile.mask) {
                return Ok(false);
            }
        }
        input.check_unchanged()?;
        read.files_digest = water.files_digest;
        Ok(true)
    }
}
