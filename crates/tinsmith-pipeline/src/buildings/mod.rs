//! The second tileset: footprints, extruded and seated on the terrain once that is published.

mod intake;
mod meshes;
mod spool;
mod state;
mod tiles;

use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};
use tinsmith_3d_tiles::{ROOT_PATH, building_tilesets};
use tinsmith_source::{Dependency, Footprints};

use crate::config::{Config, Labels};
use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::forecast::BuildingsForecast;
use crate::format::{OutputFile, tiles_3d};
use crate::inputs::Files;
use crate::report::{BuildingsReport, Observer, TileCounts};
use crate::run::Run;
use crate::store::{FileFacts, Store};
use crate::terrain::Archive;
use intake::Intake;
use spool::Spool;
use state::{STATE, State, TileState};
use tiles::Tiler;

/// Raise this with any change that alters the bytes of a tile of buildings.
const VERSION: u32 = 1;

/// The buildings of one run.
pub(crate) struct Site<'a> {
    run: &'a Run<'a>,
    source: &'a Path,
    store: Store,
    dependencies: Vec<Dependency>,
    files: Files,
    /// The footprints and the settings.
    inputs: Digest,
    earlier: Option<State>,
    /// Open only if there is known to be work, because opening some formats reads all of them.
    layer: Option<Layer>,
    force: bool,
}

struct Layer {
    footprints: Footprints,
    height_column: Option<usize>,
}

impl Layer {
    fn open(source: &Path, run: &Run) -> Result<Self> {
        let keys = &run.config.buildings;
        let footprints = Footprints::open(source, keys.layer.as_deref(), keys.crs.as_deref(), &run.scene.survey)?;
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

impl<'a> Site<'a> {
    /// `None` if no buildings are wanted. It writes nothing, and finds bad settings before any terrain is made.
    pub fn plan(run: &'a Run<'a>, force: bool) -> Result<Option<Self>> {
        let Config { buildings: keys, tiling, labels, output, .. } = run.config;
        let Some(source) = keys.source()? else { return Ok(None) };
        let store = Store::new(&keys.folder(output.as_deref().unwrap_or(Path::new("/dev/null")))?, "whole", force);
        let dependencies = Footprints::files(source)?;
        let files = Files::read(dependencies.iter(), (!force).then_some(&store))?;
        let reading = (&keys.layer, &keys.crs, &keys.height_field, keys.fallback_height());
        let settings =
            format!("{VERSION} {reading:?} {} {:?} {:?}", tiling.meshopt, labels.name, keys.attribution_html);
        let inputs =
            Digest::join([Digest::of(settings)].into_iter().chain(dependencies.iter().map(|file| files.digest(file))));
        let earlier = store.load(STATE);
        let mut site = Self { run, source, store, dependencies, files, inputs, earlier, layer: None, force };
        site.layer = site.own_reason().map(|_| Layer::open(source, run)).transpose()?;
        Ok(Some(site))
    }

    /// Why there is work to do, whatever the terrain.
    fn own_reason(&self) -> Option<&'static str> {
        let can_be_watched = |file: &Dependency| file.path.is_file() || file.remote_stamp.is_some();
        match &self.earlier {
            None if self.store.is_published() => Some("the rebuild state is missing or damaged"),
            None => Some("there is no tileset yet"),
            Some(earlier) if self.force || earlier.inputs != self.inputs => Some("footprints or settings changed"),
            _ if self.store.journal.earlier_run_is_unfinished() => Some("an earlier run has not been published"),
            _ if !self.dependencies.iter().any(can_be_watched) => Some("only reading the source shows its changes"),
            Some(earlier) if !self.store.is_intact(STATE, earlier.files()) => Some("tiles are missing or damaged"),
            Some(_) => None,
        }
    }

    fn has_other_terrain(&self) -> bool {
        self.earlier.as_ref().is_none_or(|earlier| earlier.terrain != self.run.inputs.whole())
    }

    pub fn forecast(&self) -> BuildingsForecast {
        let config = self.run.config;
        let terrain = self.has_other_terrain().then_some("the terrain changed");
        BuildingsForecast {
            path: self.source.display().to_string(),
            output: (config.output.is_some() || config.buildings.output.is_some())
                .then(|| self.store.root().display().to_string()),
            height_field: config.buildings.height_field.clone(),
            default_height: config.buildings.fallback_height().metres(),
            reasons: self.own_reason().or(terrain).map(str::to_owned).into_iter().collect(),
        }
    }

    /// Brings the tileset up to date on the published terrain. Returns the report and the warnings.
    pub fn build(mut self, observer: &dyn Observer) -> Result<(BuildingsReport, Vec<String>)> {
        self.files.save(&self.store)?;
        let (state, counts, mut warnings) = if self.layer.is_some() || self.has_other_terrain() {
            let layer = self.layer.take().map_or_else(|| Layer::open(self.source, self.run), Ok)?;
            let (state, mut counts) = self.store.committing(|_| self.make(layer, observer))?;
            let foreign = self.sweep(&state, &mut counts)?;
            self.store.save(STATE, &state)?;
            (state, counts, Vec::from_iter(foreign))
        } else {
            let state = self.earlier.take().unwrap_or_default();
            let kept = state.files().filter(|file| file.path != ROOT_PATH).count() as u64;
            (state, TileCounts { kept, ..TileCounts::default() }, Vec::new())
        };
        self.store.list_changes(self.run.config.buildings.changed_list.as_deref())?;
        self.store.journal.clear()?;

        let mut footprints = state.intake.counts;
        footprints.without_ground = state.tiles.iter().map(|tile| tile.without_ground).sum();
        let beyond_grid = (footprints.without_ground > 0).then(|| {
            let (count, all) = (footprints.without_ground, footprints.read);
            format!("{count} of {all} footprints left out, because the mercator grid ends at 85.05 degrees")
        });
        let complaints = state.intake.complaints().chain(beyond_grid);
        warnings.extend(complaints.map(|complaint| format!("{}: {complaint}", self.source.display())));
        let report = BuildingsReport {
            output: self.store.root().to_owned(),
            built: footprints.read - footprints.invalid - footprints.without_ground,
            footprints,
            tiles: counts,
            bytes: state.files().map(|file| file.length).sum(),
        };
        Ok((report, warnings))
    }

    fn sort(&self, layer: &Layer) -> Result<(Spool, Intake)> {
        let (scene, fallback) = (&self.run.scene, self.run.config.buildings.fallback_height());
        let mut spool = Spool::new(self.store.scratch_file()?, (self.run.config.memory / 8) as usize);
        let mut intake = Intake::default();
        let read = layer.footprints.read(|feature| {
            self.run.check_running()?;
            let id = feature.id;
            let Some(building) = intake.admit(feature, layer.height_column, fallback) else { return Ok(()) };
            if scene.mosaic.near(&building.footprint.bounds()).is_empty() {
                intake.note_outside_data(id);
            }
            let added = spool.add(building.tile(scene.grid.ellipsoid), &building);
            added.map_err(Error::io(self.store.root(), "used for sorting footprints"))
        });
        self.files.check_unchanged(self.dependencies.iter()).and(read)?;
        if intake.counts.invalid == intake.counts.read {
            let causes: String = intake.complaints().map(|complaint| format!("; {complaint}")).collect();
            return Err(Error::failed(format_args!(
                "{}: holds no usable footprint{causes}. Name a layer of polygons, and check `crs` under [buildings].",
                self.source.display()
            )));
        }
        Ok((spool, intake))
    }

    /// Writes the tiles, the external tilesets and the root file, in that order.
    fn make(&self, layer: Layer, observer: &dyn Observer) -> Result<(State, TileCounts)> {
        let (run, store, nothing) = (self.run, &self.store, State::default());
        let (earlier, ellipsoid) = (self.earlier.as_ref().unwrap_or(&nothing), run.scene.grid.ellipsoid);
        let ((spool, intake), names) = (self.sort(&layer)?, layer.footprints.names());
        let tiler = Tiler {
            run,
            store,
            spool: &spool,
            names,
            common: Digest::of(format!("{VERSION} {names:?} {:?} {}", run.scene.grid, run.scene.tiling.meshopt)),
            earlier: earlier.tiles.iter().map(|tile| (tile.key(), tile)).collect(),
            force: self.force,
        };
        let (tiles, mut counts) = tiler.make_all(observer)?;

        let mut records: Vec<_> = tiles.iter().filter_map(TileState::record).collect();
        let known: FxHashMap<_, _> =
            earlier.tilesets.iter().map(|file| (&file.path, std::slice::from_ref(file))).collect();
        let mut tilesets = Vec::new();
        let root = building_tilesets::<Error>(ellipsoid, &mut records, |file| {
            let file = OutputFile::from(file);
            let written = store.put(std::slice::from_ref(&file), known.get(&file.path).copied().unwrap_or_default())?;
            counts.add(1, Some(written).filter(|&written| written > 0));
            tilesets.push(FileFacts::of(&file));
            Ok(())
        })?;
        let attribution_html = run.config.buildings.attribution_html.clone();
        let root = tiles_3d::root_file(root, &Labels { attribution_html, ..run.config.labels.clone() });
        run.check_running()?;
        store.publish(&root)?;
        tilesets.push(FileFacts::of(&root));
        Ok((State { inputs: self.inputs, terrain: run.inputs.whole(), intake, tiles, tilesets }, counts))
    }

    /// Returns a warning of any foreign files.
    fn sweep(&self, state: &State, counts: &mut TileCounts) -> Result<Option<String>> {
        let current: FxHashSet<_> = state.files().map(|file| file.path.as_str()).collect();
        let swept = self.store.sweep(ROOT_PATH, |(), name, _| current.contains(name))?;
        counts.removed = swept.removed;
        Ok(swept.warning())
    }
}
