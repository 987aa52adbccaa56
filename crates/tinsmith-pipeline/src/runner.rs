//! One job from end to end: is it current, and if not, making and storing it.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use tinsmith_geo::{Bounds, TileKey};
use tinsmith_source::{WaterPolygons, WaterRaster};
use tinsmith_terrain::{Neighbour, Scene, SideDigests, WaterSource, children_and_ring};

use crate::digest::{Digest, Fingerprint};
use crate::error::{Error, ErrorKind, Result};
use crate::format::{self, Format, FormatScratch, JobContext, OutputFile};
use crate::inputs::Inputs;
use crate::output::Output;
use crate::plan::{Job, Plan};
use crate::settings::{Settings, Water};
use crate::state::{Record, State};

/// How a job's record compares with its inputs and its files.
pub(crate) enum JobState {
    Current(Record),
    /// Its inputs are the same, but a file is missing or damaged.
    Stale(Record),
    /// Its inputs have changed, or it has no record.
    Outdated(Option<Record>),
}

/// What the jobs above need to know of a job that is done.
#[derive(Clone, Copy)]
struct DoneJob {
    inputs: Digest,
    sides: Option<SideDigests>,
}

/// All that the jobs of one run share.
pub(crate) struct JobRunner<'a> {
    pub settings: &'a Settings,
    pub plan: Plan,
    pub inputs: Inputs,
    pub output: &'a Output,
    pub format: &'static dyn Format,
    stop: &'a AtomicBool,
    done: Vec<OnceLock<DoneJob>>,
    /// Both are settled by the first job that has work to do, so that a run with none pays nothing.
    has_data: OnceLock<Result<()>>,
    water: OnceLock<Result<Option<WaterSource>>>,
}

impl<'a> JobRunner<'a> {
    /// Plans the jobs and hashes their inputs. It writes nothing.
    pub fn new(settings: &'a Settings, output: &'a Output, trusts_state: bool, stop: &'a AtomicBool) -> Result<Self> {
        let plan = Plan::new(settings)?;
        let inputs = Inputs::read(settings, &plan.scene, trusts_state.then_some(&output.state))?;
        let (format, done) = (format::chosen(settings), vec![OnceLock::new(); plan.jobs.all.len()]);
        let (has_data, water) = Default::default();
        Ok(Self { settings, plan, inputs, output, format, stop, done, has_data, water })
    }

    /// What a coarse job reads of a job below it or in their ring. `None` if that job is not done.
    fn digest_of_input(&self, input: Neighbour) -> Option<Digest> {
        // Where there is no job, a coarse job sees what it would of one with no data.
        let empty = DoneJob { inputs: Digest::default(), sides: Some(SideDigests::default()) };
        let done = self.plan.jobs.find(input.key).map_or(Some(empty), |job| self.done[job].get().copied())?;
        Some(done.sides.and_then(|sides| sides.facing(input.offsets)).map_or(done.inputs, |side| side.fingerprint()))
    }

    /// The digest of all that a job is made from. `None` if a job that it reads is not done.
    fn digest(&self, job: usize, sampled_area: &Bounds) -> Option<Digest> {
        let (Job { key, is_coarse, .. }, scene) = (self.plan.jobs.all[job], &self.plan.scene);
        let mut parts = vec![key.fingerprint()];
        for input in children_and_ring(scene.grid(), key).take_while(|_| is_coarse) {
            parts.push(self.digest_of_input(input)?);
        }
        Some(self.inputs.of_job(scene, &sampled_area.union(&scene.surroundings(key).area), parts.into_iter()))
    }

    pub fn state_of(&self, job: usize) -> JobState {
        let key = self.plan.jobs.all[job].key;
        match self.output.state.record(key) {
            Some(record) if self.digest(job, &record.sampled_area) == Some(record.inputs) => {
                let is_intact = self.output.is_intact(&State::record_name(key), &record.files);
                if is_intact { JobState::Current(record) } else { JobState::Stale(record) }
            }
            record => JobState::Outdated(record),
        }
    }

    /// Lets the jobs that read this one go ahead.
    pub fn mark_done(&self, job: usize, record: &Record) {
        let _ = self.done[job].set(DoneJob { inputs: record.inputs, sides: record.sides });
    }

    /// Makes a job's files in memory.
    pub fn make(&self, job: usize, scratch: &mut FormatScratch) -> Result<(Record, Vec<OutputFile>)> {
        self.has_data.get_or_init(|| Ok(self.plan.scene.mosaic().check_has_data()?)).clone()?;
        let product = self.format.make(self.plan.jobs.all[job].key, self, scratch);
        // A file that is being rewritten can also fail to decode, and its change is then the better explanation.
        let sampled_area = product.as_ref().map_or(Bounds::WORLD, |product| product.sampled_area);
        self.inputs.check_unchanged(&self.plan.scene, &sampled_area)?;
        let product = product?;
        let record = Record {
            inputs: self.digest(job, &sampled_area).unwrap_or_default(),
            sampled_area,
            sides: product.sides,
            tiles: product.tiles,
            files: product.files.iter().map(OutputFile::facts).collect(),
            handover: product.handover,
        };
        Ok((record, product.files))
    }

    /// Makes and stores a job, and counts the files that changed.
    pub fn rebuild(&self, job: usize, earlier: Option<Record>, scratch: &mut FormatScratch) -> Result<(Record, usize)> {
        let (record, files) = self.make(job, scratch)?;
        let written = self.output.put(&files, earlier.as_ref().map_or(&[], |earlier| &earlier.files))?;
        self.output.state.save(&State::record_name(self.plan.jobs.all[job].key), &record)?;
        Ok((record, written))
    }

    /// The record of a job that this run has done or found current.
    pub fn finished_record(&self, key: TileKey) -> Result<Record> {
        self.output.state.record(key).ok_or_else(|| {
            let folder = self.output.path().display();
            Error::failed(format_args!(
                "{folder}: the state of tile {key} was lost during the build. Run the build again."
            ))
        })
    }

    /// Fails once the run has been asked to stop.
    pub fn check_running(&self) -> Result<()> {
        if self.stop.load(Ordering::Relaxed) {
            return Err(Error::new(
                ErrorKind::Interrupted,
                "stopped by a signal before publishing. Run the build again to go on from here.",
            ));
        }
        Ok(())
    }

    fn open_water(&self, water: &Water) -> Result<WaterSource> {
        let survey = &self.plan.survey;
        Ok(match water {
            Water::Polygons { path, are_land } => WaterSource::Polygons(WaterPolygons::open(path, *are_land, survey)?),
            Water::Raster(path) => WaterSource::Raster(Box::new(WaterRaster::open(path, survey)?)),
            Water::SeaLevel(level) => WaterSource::SeaLevel(*level),
        })
    }
}

impl JobContext for JobRunner<'_> {
    fn settings(&self) -> &Settings {
        self.settings
    }

    fn scene(&self) -> &Scene {
        &self.plan.scene
    }

    fn water(&self) -> Result<Option<&WaterSource>> {
        let open = || self.settings.water.as_ref().map(|water| self.open_water(water)).transpose();
        self.water.get_or_init(open).as_ref().map(Option::as_ref).map_err(Error::clone)
    }

    fn handover(&self, job: TileKey) -> Result<Option<Vec<u8>>> {
        self.check_running()?;
        self.plan.jobs.find(job).map(|_| Ok(self.finished_record(job)?.handover)).transpose()
    }
}
