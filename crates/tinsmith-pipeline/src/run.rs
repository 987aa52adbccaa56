//! One job from end to end: is it current, and if not, making and storing it.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use tinsmith_geo::{Bounds, TileKey};

use crate::config::Config;
use crate::digest::Digest;
use crate::error::{Error, ErrorKind, Result};
use crate::format::{Format, Gzip, OutputFile, Unlisted, format};
use crate::inputs::Inputs;
use crate::plan::{Job, Jobs, Scene, ring_of_children};
use crate::store::{FileFacts, Record, Store, TileFacts};
use crate::terrain::{Archive, Legacy, Rims, WaterSource, Workshop, run_job};

/// One thread's memory.
#[derive(Default)]
pub(crate) struct Bench {
    workshop: Workshop,
    gzip: Gzip,
}

pub(crate) enum Standing {
    Current(Record),
    /// Its inputs are the same, but a file is missing or damaged.
    Spoilt(Record),
    Outdated(Option<Record>),
}

pub(crate) struct Run<'a> {
    pub config: &'a Config,
    pub scene: Scene,
    pub jobs: Jobs,
    pub inputs: Inputs,
    pub store: &'a Store,
    pub format: &'static dyn Format,
    stop: &'a AtomicBool,
    /// The input digest and the rims of each job that is done.
    digests: Vec<OnceLock<(Digest, Rims)>>,
    /// Set up by the first job that has work to do, so that a run with none pays nothing.
    water: OnceLock<Result<Option<WaterSource>>>,
}

impl<'a> Run<'a> {
    pub fn plan(config: &'a Config, store: &'a Store, trusts_state: bool, stop: &'a AtomicBool) -> Result<Self> {
        let (format, scene) = (format(config.tiling.format), Scene::open(config)?);
        let inputs = Inputs::read(config, &scene, trusts_state.then_some(store))?;
        let jobs = Jobs::new(&scene);
        let digests = vec![OnceLock::new(); jobs.all.len()];
        Ok(Self { config, scene, jobs, inputs, store, format, stop, digests, water: OnceLock::new() })
    }

    /// `None` if a job that this one reads is not done.
    fn digest(&self, job: usize, [west, south, east, north]: [f64; 4]) -> Option<Digest> {
        let Job { key, is_coarse, .. } = self.jobs.all[job];
        let mut parts = vec![Digest::of(format!("{key:?}"))];
        for (offsets, below) in ring_of_children(self.scene.grid, key).take_while(|_| is_coarse) {
            let (inputs, rims) =
                self.jobs.find(below).map_or(Some(Default::default()), |job| self.digests[job].get().copied())?;
            parts.push(rims.facing(offsets).map_or(inputs, |side| Digest(u128::from(side).to_le_bytes())));
        }
        let area = Bounds::new(west, south, east, north).union(&self.scene.surroundings(key).0);
        Some(self.inputs.of_job(&self.scene, &area, parts.into_iter()))
    }

    pub fn standing(&self, job: usize) -> Standing {
        let key = self.jobs.all[job].key;
        match self.store.record(key) {
            Some(record) if self.digest(job, record.looked_at) == Some(record.inputs) => {
                if self.store.is_intact(&Store::record_name(key), &record.files) {
                    Standing::Current(record)
                } else {
                    Standing::Spoilt(record)
                }
            }
            record => Standing::Outdated(record),
        }
    }

    /// Lets the jobs that read this one go ahead.
    pub fn mark_done(&self, job: usize, record: &Record) {
        let _ = self.digests[job].set((record.inputs, record.legacy.rims));
    }

    /// Makes a job's files in memory.
    pub fn make(&self, job: usize, bench: &mut Bench) -> Result<(Record, Vec<OutputFile>)> {
        let prepare = || {
            self.scene.mosaic.check_has_data()?;
            self.config.water.as_ref().map(|water| WaterSource::open(water, &self.scene.survey)).transpose()
        };
        let water = self.water.get_or_init(prepare).as_ref().map_err(Error::clone)?;
        let (mut tiles, mut files) = (Vec::new(), Vec::new());
        let mut unlisted = self.unlisted_below(job)?;
        let made =
            run_job((&self.scene, water.as_ref(), self), self.jobs.all[job], &mut bench.workshop, &mut |meshed| {
                let (TileKey { z, x, y }, fit, header) = (meshed.key, meshed.fit, meshed.tile.header);
                let (triangles, heights) = (meshed.tile.triangles.len() as u32, [header.min_height, header.max_height]);
                let index = self.format.index(&self.scene, &meshed, &mut unlisted)?;
                let mut own = self.format.files(&self.scene, meshed, &mut bench.gzip)?;
                // Files are written in order, so an index follows all that it names.
                own.extend(index);
                let bytes = own.iter().map(|file| file.bytes.len() as u64).sum();
                tiles.push(TileFacts {
                    key: (z, x, y),
                    triangles,
                    bytes,
                    error: fit.error,
                    excess: fit.excess,
                    heights,
                });
                files.extend(own);
                Ok(())
            });
        // A file that is being rewritten can also fail to decode, and its change is then the better explanation.
        let area = made.as_ref().map_or(Bounds::WORLD, |made| made.1);
        self.inputs.check_unchanged(&self.scene, &area)?;
        let (legacy, looked_at) = (made?.0, [area.west, area.south, area.east, area.north]);
        let inputs = self.digest(job, looked_at).unwrap_or_default();
        Ok((
            Record { inputs, looked_at, legacy, tiles, files: files.iter().map(FileFacts::of).collect(), unlisted },
            files,
        ))
    }

    fn unlisted_below(&self, job: usize) -> Result<Vec<Unlisted>> {
        let children = self.jobs.all[job].key.children().into_iter();
        let jobs = children.filter(|&child| self.format.has_indexes() && self.jobs.find(child).is_some());
        Ok(jobs.map(|child| Ok(self.finished_record(child)?.unlisted)).collect::<Result<Vec<_>>>()?.concat())
    }

    /// Makes and stores a job, and counts the files that changed.
    pub fn rebuild(&self, job: usize, earlier: Option<Record>, bench: &mut Bench) -> Result<(Record, usize)> {
        let (record, files) = self.make(job, bench)?;
        let written = self.store.put(&files, earlier.as_ref().map_or(&[], |earlier| &earlier.files))?;
        self.store.save(&Store::record_name(self.jobs.all[job].key), &record)?;
        Ok((record, written))
    }

    /// The record of a job that this run has done or found current.
    pub fn finished_record(&self, key: TileKey) -> Result<Record> {
        self.store.record(key).ok_or_else(|| {
            let folder = self.store.root().display();
            Error::failed(format_args!(
                "{folder}: the state of tile {key} was lost during the build. Run the build again."
            ))
        })
    }
}

impl Archive for Run<'_> {
    fn legacy(&self, key: TileKey) -> Result<Option<Legacy>> {
        self.jobs.find(key).map(|_| Ok(self.finished_record(key)?.legacy)).transpose()
    }

    fn check_running(&self) -> Result<()> {
        if self.stop.load(Ordering::Relaxed) {
            return Err(Error::new(
                ErrorKind::Interrupted,
                "stopped by a signal before publishing. Run the build again to go on from here.",
            ));
        }
        Ok(())
    }
}
