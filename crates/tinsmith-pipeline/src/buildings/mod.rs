//! The second tileset: footprints, extruded and seated on the terrain once that is published.

mod intake;
mod meshes;
mod spool;
mod state;
mod tiles;

use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};
use tinsmith_3d_tiles::{ROOT_PATH, building_tilesets};
use tinsmith_geo::Profile;
use tinsmith_source::{Feature, Footprints, Provenance};

use crate::digest::{Digest, Fingerprint};
use crate::error::{Error, Result};
use crate::format::{MeshFiles, OutputFile};
use crate::inputs::{Files, files_still_prove};
use crate::output::Output;
use crate::report::{BuildingsReport, Observer, TileCounts};
use crate::runner::JobRunner;
use intake::Intake;
use spool::{Batch, Spool};
use state::{BuildingsState, STAMP, STATE, TileState};
use tiles::Tiler;

/// Raise this with any change that alters the bytes of a tile of buildings.
const VERSION: u32 = 2;
/// Footprints may take an eighth of the memory, beside the cache of posts that is still held.
const SPOOL_DIVISOR: u64 = 8;

/// The buildings of one run.
pub(crate) struct BuildingsBuild<'a> {
    runner: &'a JobRunner<'a>,
    meshes: &'static dyn MeshFiles,
    pub source: &'a Path,
    pub output: Output,
    pub provenance: Provenance,
    files: Files,
    /// Of the footprints and the settings. `None` if only reading the footprints shows whether they have changed.
    files_digest: Option<Digest>,
    earlier: Option<BuildingsState>,
    /// Open only if there is known to be work, because opening some formats reads all of them.
    layer: Option<Layer>,
    force: bool,
}

struct Layer {
    footprints: Footprints,
    height_column: Option<usize>,
}

fn no_usable_footprint(source: &Path, causes: &str) -> Error {
    Error::failed(format_args!(
        "{}: holds no usable footprint{causes}. Name a layer of polygons, and check `crs` under [buildings].",
        source.display()
    ))
}

impl Layer {
    fn open(source: &Path, runner: &JobRunner) -> Result<Self> {
        let keys = &runner.settings.buildings;
        let footprints = Footprints::open(source, keys.layer.as_deref(), keys.crs.as_deref(), &runner.plan.survey)?;
        if footprints.is_empty()? {
            return Err(no_usable_footprint(source, ""));
        }
        let names = footprints.names();
        let find = |field: &String| {
            let exact = names.iter().position(|name| name == field);
            exact.or_else(|| names.iter().position(|name| name.eq_ignore_ascii_case(field))).ok_or_else(|| {
                Error::configuration(format_args!(
                    "{}: has no field {field:?}. Set `height_field` to one of {names:?}, or leave it out.",
                    source.display()
                ))
            })
        };
        Ok(Self { height_column: keys.height_field.as_ref().map(find).transpose()?, footprints })
    }
}

impl<'a> BuildingsBuild<'a> {
    /// `None` if no buildings are wanted. It writes nothing, and finds bad settings before any terrain is made.
    pub fn plan(runner: &'a JobRunner<'a>, output: Output, force: bool) -> Result<Option<Self>> {
        let (settings, keys) = (&runner.settings, &runner.settings.buildings);
        let Some(source) = keys.source()? else { return Ok(None) };
        let meshes = runner.format.meshes().ok_or_else(|| {
            Error::configuration(
                "this `format` has no mesh for buildings to stand on. Choose another, or drop [buildings].",
            )
        })?;
        let provenance = Provenance::of_vector(source)?;
        let files = Files::read(&[&provenance], &[], (!force).then_some(&output.state))?;
        let reading = Digest::of_values(&[
            &VERSION,
            &keys.layer,
            &keys.crs,
            &keys.height_field,
            &keys.fallback_height().metres(),
            &keys.attribution_html,
            &settings.meshopt,
            &settings.name,
        ]);
        let (files_digest, earlier) =
            (Files::digest(files.content(reading, &provenance), &provenance), output.state.load(STATE));
        let mut build =
            Self { runner, meshes, source, output, provenance, files, files_digest, earlier, layer: None, force };
        build.layer = build.own_reason().map(|_| Layer::open(source, runner)).transpose()?;
        Ok(Some(build))
    }

    /// Why there is work to do, whatever the terrain.
    fn own_reason(&self) -> Option<&'static str> {
        match &self.earlier {
            None if self.output.was_published() => Some("the rebuild state is missing or damaged"),
            None => Some("there is no tileset yet"),
            _ if self.files_digest.is_none() => Some("only reading the source shows its changes"),
            Some(earlier) if self.force || Some(earlier.inputs) != self.files_digest => {
                Some("footprints or settings changed")
            }
            _ if self.output.state.journal.earlier_run_is_unfinished() => Some("an earlier run has not been published"),
            Some(_) => None,
        }
    }

    /// The stamp of the earlier build's files, if they are all intact.
    fn confirm_files(&self) -> Option<Digest> {
        self.output.confirm(self.earlier.as_ref()?.files(), self.output.state.load(STAMP))
    }

    fn has_other_terrain(&self) -> bool {
        self.earlier.as_ref().is_none_or(|earlier| Some(earlier.terrain) != self.runner.terrain_digest())
    }

    /// Why a build would read the footprints again, if it would.
    pub fn reason(&self) -> Option<&'static str> {
        let damage = || self.confirm_files().is_none().then_some("tiles are missing or damaged");
        self.own_reason().or_else(damage).or(self.has_other_terrain().then_some("the terrain changed"))
    }

    /// Brings the tileset up to date on the published terrain. Returns the report and the warnings.
    pub fn build(mut self, observer: &dyn Observer) -> Result<(BuildingsReport, Vec<String>)> {
        self.files.save(&self.output.state)?;
        let mut stamp = self.confirm_files();
        let has_work = self.layer.is_some() || stamp.is_none() || self.has_other_terrain();
        let (state, mut counts) = if has_work {
            let layer = self.layer.take().map_or_else(|| Layer::open(self.source, self.runner), Ok)?;
            self.output.committing(|_| self.make(layer, stamp.is_some(), observer))?
        } else {
            let state = self.earlier.take().unwrap_or_default();
            let kept = state.files().filter(|file| file.name != ROOT_PATH).count() as u64;
            (state, TileCounts { kept, ..TileCounts::default() })
        };
        let mut warnings = Vec::new();
        if has_work || self.output.may_hold_strays() {
            warnings.extend(self.sweep(&state, &mut counts)?);
        }
        if has_work {
            self.output.state.save(STATE, &state)?;
            stamp = self.output.stamp(state.files());
        }
        if let Some(stamp) = stamp.filter(|&stamp| self.output.state.load(STAMP) != Some(stamp)) {
            self.output.state.save(STAMP, &stamp)?;
        }
        warnings.extend(self.output.warnings(counts.mended));
        self.output.finish(self.runner.settings.buildings.changed_list.as_deref())?;
        self.output.close()?;

        let mut footprints = state.intake.counts;
        footprints.without_ground = state.tiles.iter().map(|tile| tile.without_ground).sum();
        let beyond_grid = (footprints.without_ground > 0).then(|| {
            let (count, all) = (footprints.without_ground, footprints.read);
            format!("{count} of {all} footprints left out, because the mercator grid ends at 85.05 degrees")
        });
        let complaints = state.intake.complaints().chain(beyond_grid);
        warnings.extend(complaints.map(|complaint| format!("{}: {complaint}", self.source.display())));
        let report = BuildingsReport {
            output: self.output.path().to_owned(),
            built: footprints.read - footprints.invalid - footprints.without_ground,
            footprints,
            tiles: counts,
            bytes: state.files().map(|file| file.length).sum(),
        };
        Ok((report, warnings))
    }

    /// Also returns the `files_digest` of what was read, if there is one.
    fn sort(&self, layer: &Layer) -> Result<(Spool, Intake, Option<Digest>)> {
        let (scene, fallback) = (&self.runner.plan.scene, self.runner.settings.buildings.fallback_height());
        let mut spool =
            Spool::new(self.output.state.scratch_file()?, (self.runner.settings.memory / SPOOL_DIVISOR) as usize);
        let mut intake = Intake::default();
        let (height_column, has_whole_base) = (layer.height_column, scene.base().is_some_and(|base| !base.is_parent));
        let admit = |features: Vec<Feature>| {
            let (mut intake, mut buildings) = (Intake::default(), Batch::default());
            for feature in features {
                let id = feature.id;
                let Some(building) = intake.admit(feature, height_column, fallback) else { continue };
                if !has_whole_base && scene.mosaic().near(&building.footprint.bounds()).is_empty() {
                    intake.note_outside_data(id);
                }
                buildings.add(building.tile(scene.grid().ellipsoid), &building);
            }
            (intake, buildings)
        };
        let read = layer.footprints.read_in_batches(admit, |(of_batch, buildings)| {
            self.runner.check_running()?;
            intake.append(of_batch);
            spool.add(buildings).map_err(Error::io(self.output.path(), "used for sorting footprints"))
        });
        let is_proven = files_still_prove(&self.provenance)?;
        read?;
        if intake.counts.invalid == intake.counts.read {
            let causes: String = intake.complaints().map(|complaint| format!("; {complaint}")).collect();
            return Err(no_usable_footprint(self.source, &causes));
        }
        Ok((spool, intake, self.files_digest.filter(|_| is_proven)))
    }

    /// Writes the tiles, the external tilesets and the root file, in that order. `is_intact` is of the earlier files.
    fn make(&self, layer: Layer, is_intact: bool, observer: &dyn Observer) -> Result<(BuildingsState, TileCounts)> {
        let (runner, output, nothing) = (self.runner, &self.output, BuildingsState::default());
        let (earlier, ellipsoid) = (self.earlier.as_ref().unwrap_or(&nothing), runner.plan.scene.grid().ellipsoid);
        let ((spool, intake, files_digest), names) = (self.sort(&layer)?, layer.footprints.names());
        let settings = &runner.settings;
        let tiler = Tiler {
            runner,
            output,
            spool: &spool,
            names,
            mesh_files: self.meshes,
            common: Digest::of_values(&[
                &VERSION,
                &names.fingerprint(),
                &settings.body.name(),
                &(settings.profile == Profile::Mercator),
                &settings.meshopt,
            ]),
            earlier: earlier.tiles.iter().map(|tile| (tile.key, tile)).collect(),
            is_intact,
            force: self.force,
        };
        let (tiles, mut counts) = tiler.make_all(observer)?;

        let mut records: Vec<_> = tiles.iter().filter_map(TileState::record).collect();
        let known: FxHashMap<_, _> =
            earlier.tilesets.iter().map(|file| (&file.name, std::slice::from_ref(file))).collect();
        let mut tilesets = Vec::new();
        let mut root = building_tilesets::<Error>(ellipsoid, &mut records, |file| {
            let file = OutputFile::from(file);
            let (facts, recorded) = (file.facts(), known.get(&file.name).copied().unwrap_or_default());
            let written = output.put(std::slice::from_ref(&file), recorded)?.written;
            counts.add(1, Some(written).filter(|&written| written > 0));
            counts.mended += u64::from(written > 0 && recorded.iter().any(|own| own.digest == facts.digest));
            tilesets.push(facts);
            Ok(())
        })?;
        root.describe(settings.name.as_deref(), settings.buildings.attribution_html.as_deref());
        let root = OutputFile { name: ROOT_PATH.into(), bytes: root.to_json() };
        runner.check_running()?;
        output.publish(&root)?;
        tilesets.push(root.facts());
        let [inputs, terrain] = [files_digest, runner.terrain_digest()].map(Option::unwrap_or_default);
        Ok((BuildingsState { inputs, terrain, intake, tiles, tilesets }, counts))
    }

    /// Returns a warning of any foreign files.
    fn sweep(&self, state: &BuildingsState, counts: &mut TileCounts) -> Result<Option<String>> {
        let current: FxHashSet<_> = state.files().map(|file| file.name.as_str()).collect();
        let swept = self.output.sweep(ROOT_PATH, |(), name, _| current.contains(name))?;
        counts.removed = swept.removed;
        Ok(swept.warning())
    }
}
