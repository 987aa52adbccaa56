//! One job from end to end: is it current, and if not, making and storing it.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use tinsmith_geo::TileKey;
use tinsmith_terrain::{Neighbour, Scene, SideDigests, WaterSource, children_and_ring};

use crate::digest::{Digest, Fingerprint};
use crate::error::{Error, ErrorKind, Result};
use crate::format::{self, Format, FormatScratch, JobContext, OutputFile};
use crate::inputs::{ChangedInput, Files, Inputs, ROSTER, Roster};
use crate::output::Output;
use crate::plan::{EarlierSurvey, Job, Plan, Scope};
use crate::settings::Settings;
use crate::state::{JobReads, Locks, Record, State};

/// How a job's record compares with its inputs and its files.
pub(crate) enum JobState {
    /// If it `is_renewed`, it has a newer `files_digest` or stamp than the stored one, and is worth saving.
    Current { record: Record, is_renewed: bool },
    /// Its inputs are the same, but a file is missing or damaged.
    Stale(Record),
    /// Its inputs have changed, or it has no record.
    Outdated { earlier: Option<Record>, cause: ChangedInput },
}

/// What the jobs above need to know of a job that is done.
#[derive(Clone, Copy)]
struct DoneJob {
    inputs: Digest,
    sides: Option<SideDigests>,
}

/// What the run for one output has learnt of the sources, for the next output to use.
pub(crate) struct KnownSources {
    survey: EarlierSurvey,
    files: Files,
}

/// All that the jobs of one output share.
pub(crate) struct JobRunner<'a> {
    /// As the plan has suited them to any base.
    pub settings: Settings,
    pub plan: Plan,
    pub inputs: Inputs,
    pub output: &'a Output,
    pub format: &'static dyn Format,
    stop: &'a AtomicBool,
    locks: &'a Locks,
    done: Vec<OnceLock<DoneJob>>,
    /// Settled by the first job that has work to do, so that a run with none pays nothing.
    has_data: OnceLock<Result<()>>,
}

impl<'a> JobRunner<'a> {
    /// Plans the jobs and hashes their inputs. It writes nothing.
    pub fn new(
        settings: &Settings,
        scope: Scope,
        output: &'a Output,
        trusts_state: bool,
        known: Option<KnownSources>,
        stop: &'a AtomicBool,
        locks: &'a Locks,
    ) -> Result<Self> {
        let mut settings = settings.clone();
        let state = trusts_state.then_some(&output.state);
        let roster = matches!(scope, Scope::Shard { .. }).then(|| output.state.load::<Roster>(ROSTER)).flatten();
        let (survey, files) = known.map(|known| (known.survey, known.files)).unzip();
        let decisive_boxes = roster.map_or(Vec::new(), |roster| roster.decisive_boxes());
        let plan = Plan::new(&mut settings, scope, state, survey, &decisive_boxes)?;
        let inputs = Inputs::read(&settings, &plan, state, files)?;
        let (format, done) = (format::chosen(&settings), vec![OnceLock::new(); plan.jobs.all.len()]);
        Ok(Self { settings, plan, inputs, output, format, stop, locks, done, has_data: OnceLock::new() })
    }

    pub fn into_known_sources(self) -> KnownSources {
        KnownSources { survey: self.plan.into_survey(), files: self.inputs.into_files() }
    }

    /// What a coarse job reads of a job below it or in their ring. `None` if that job is not done.
    fn digest_of_input(&self, input: Neighbour) -> Option<Digest> {
        // Where there is no job, a coarse job sees what it would of one with no data.
        let empty = DoneJob { inputs: Digest::default(), sides: Some(SideDigests::default()) };
        let done = self.plan.jobs.find(input.key).map_or(Some(empty), |job| self.done[job].get().copied())?;
        Some(done.sides.and_then(|sides| sides.facing(input.offsets)).map_or(done.inputs, |side| side.fingerprint()))
    }

    /// The digest of all that a job is made from. `None` if a job that it reads is not done.
    fn digest(&self, job: usize, reads: &JobReads) -> Option<Digest> {
        let Job { key, is_coarse, .. } = self.plan.jobs.all[job];
        let earlier_jobs = children_and_ring(self.plan.scene.grid(), key).take_while(|_| is_coarse);
        let earlier_jobs = earlier_jobs.map(|input| self.digest_of_input(input)).collect::<Option<_>>()?;
        Some(self.inputs.of_job(&self.plan, key, reads, earlier_jobs))
    }

    /// The digest of all that the terrain is made from. `None` until every job is done.
    pub fn terrain_digest(&self) -> Option<Digest> {
        let of_root = |root| Some(self.done[self.plan.jobs.find(root)?].get()?.inputs);
        Some(Digest::join(self.plan.scene.grid().roots().map(of_root).collect::<Option<Vec<_>>>()?))
    }

    /// It reads those of the job's sources and files that cannot be proven unchanged, and writes nothing.
    pub fn state_of(&self, job: usize) -> Result<JobState> {
        let key = self.plan.jobs.all[job].key;
        let mut record = match self.output.state.record(key) {
            Some(record) if self.digest(job, &record.reads) == Some(record.inputs) => record,
            earlier => return Ok(JobState::Outdated { earlier, cause: ChangedInput::Unknown }),
        };
        let (stored_reads, stored_stamp) = (record.reads.clone(), record.stamp);
        if let Some(cause) = self.inputs.confirm_reads(&self.plan, key, &mut record.reads)? {
            return Ok(JobState::Outdated { earlier: Some(record), cause });
        }
        record.stamp = self.output.confirm(&record.files, stored_stamp);
        let is_renewed = record.stamp != stored_stamp || record.reads != stored_reads;
        Ok(if record.stamp.is_some() { JobState::Current { record, is_renewed } } else { JobState::Stale(record) })
    }

    /// The ranks of the sources that must be read to tell whether a subtree job is current. `None` if it is not.
    pub fn sources_to_read_again(&self, job: usize) -> Option<Vec<usize>> {
        let key = self.plan.jobs.all[job].key;
        let Some(record) = self.output.state.record(key) else {
            // A record that is there but cannot be read is most likely being renewed by its job just now.
            return self.output.state.has_record(key).then(Vec::new);
        };
        let record = Some(record).filter(|record| self.digest(job, &record.reads) == Some(record.inputs))?;
        Some(self.inputs.unproven_sources(&self.plan, key, &record.reads))
    }

    /// Lets the jobs that read this one go ahead.
    pub fn mark_done(&self, job: usize, record: &Record) {
        let _ = self.done[job].set(DoneJob { inputs: record.inputs, sides: record.sides });
    }

    /// Makes a job's files in memory.
    pub fn make(&self, job: usize, scratch: &mut FormatScratch) -> Result<(Record, Vec<OutputFile>)> {
        let (key, scene) = (self.plan.jobs.all[job].key, &self.plan.scene);
        // A base may be the only source, and the sheets of one shard may all be of open sea.
        if !scene.mosaic().rasters().is_empty() && !self.plan.has_unopened_sheets {
            self.has_data.get_or_init(|| Ok(scene.mosaic().check_has_data()?)).clone()?;
        }
        // A file that is being rewritten can also fail to decode, and its change is then the better explanation.
        let explain = |error| self.inputs.check_unchanged(scene, &scene.surroundings(key).area).and(Err(error));
        let product = self.format.make(key, self, scratch).or_else(explain)?;
        let reads = self.inputs.note_reads(&self.plan, key, product.reads, product.base_reads, &product.water_read)?;
        let record = Record {
            inputs: self.digest(job, &reads).unwrap_or_default(),
            reads,
            sides: product.sides,
            tiles: product.tiles,
            files: product.files.iter().map(OutputFile::facts).collect(),
            edge_step: product.edge_step,
            steepest_blend: product.steepest_blend,
            stamp: None,
            handover: product.handover,
        };
        Ok((record, product.files))
    }

    /// Makes and stores a job, and counts the files that changed.
    pub fn rebuild(&self, job: usize, earlier: Option<Record>, scratch: &mut FormatScratch) -> Result<(Record, usize)> {
        let (mut record, files) = self.make(job, scratch)?;
        let put = self.output.put(&files, earlier.as_ref().map_or(&[], |earlier| &earlier.files))?;
        record.stamp = put.is_in_place.then(|| self.output.stamp(&record.files)).flatten();
        self.save(job, &record)?;
        Ok((record, put.written))
    }

    /// Notes the lengths and times of a job's files, once they are in place, so that the next run need not read them.
    pub fn stamp(&self, job: usize) -> Result<()> {
        let mut record = self.finished_record(self.plan.jobs.all[job].key)?;
        record.stamp = self.output.stamp(&record.files);
        if record.stamp.is_some() { self.save(job, &record) } else { Ok(()) }
    }

    pub fn save(&self, job: usize, record: &Record) -> Result<()> {
        self.output.state.save(&State::record_name(self.plan.jobs.all[job].key), record)
    }

    /// The record of a job that this run has done or found current.
    pub fn finished_record(&self, key: TileKey) -> Result<Record> {
        let record = self.output.state.record(key);
        self.output.check_bucket()?;
        record.ok_or_else(|| {
            let folder = self.output.path().display();
            Error::failed(format_args!(
                "{folder}: the state of tile {key} was lost during the build. Run the build again."
            ))
        })
    }

    /// Fails once the run has been asked to stop, or has lost its hold on the output.
    pub fn check_running(&self) -> Result<()> {
        if self.stop.load(Ordering::Relaxed) {
            return Err(Error::new(
                ErrorKind::Interrupted,
                "stopped by a signal before publishing. Run the build again to go on from here.",
            ));
        }
        self.locks.check()
    }
}

impl JobContext for JobRunner<'_> {
    fn settings(&self) -> &Settings {
        &self.settings
    }

    fn scene(&self) -> &Scene {
        &self.plan.scene
    }

    fn water(&self) -> Result<Option<&WaterSource>> {
        self.inputs.water(&self.plan)
    }

    fn handover(&self, job: TileKey) -> Result<Option<Vec<u8>>> {
        self.check_running()?;
        self.plan.jobs.find(job).map(|_| Ok(self.finished_record(job)?.handover)).transpose()
    }
}
