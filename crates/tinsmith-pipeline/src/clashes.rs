//! Refusing a run that would write over one of its inputs, or write two things to one place.

use std::fs::File;
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use tinsmith_source::{Dependency, Provenance};
use tinsmith_tileset::MANIFESTS;

use crate::error::{Error, Result};
use crate::format;
use crate::runner::JobRunner;
use crate::settings::{Settings, are_in_each_others_way, resolved};

/// A list of paths has no zero byte, and nearly every binary file has one this close to its start.
const SNIFFED_BYTES: u64 = 4096;

/// `footprints` and `buildings` are the input and the output of the buildings, if there are any.
pub(crate) fn check(runner: &JobRunner, footprints: Option<&Provenance>, buildings: Option<&Path>) -> Result<()> {
    let settings = &runner.settings;
    let lists = [&settings.changed_list, &settings.buildings.changed_list];
    let lists: Vec<_> = lists.into_iter().flatten().map(PathBuf::as_path).collect();
    let outputs: Vec<_> = settings.output.as_deref().into_iter().chain(buildings).collect();
    let (files, tilesets) = (input_files(runner, footprints, &[&outputs[..], &lists].concat()), input_tilesets(runner));

    for &output in &outputs {
        let mut inputs = files.iter().copied().chain(tilesets.iter().map(PathBuf::as_path));
        if let Some(input) = inputs.find(|input| is_part_of(input, output)) {
            return Err(refusal(input, "is both a source and the output", "Choose another output"));
        }
    }
    let remedy = "Set `changed_list` (--changed-list) to a file of its own";
    for &list in &lists {
        let is_source = files.iter().any(|file| is_same_file(file, list))
            || tilesets.iter().any(|tileset| is_part_of(list, tileset));
        if is_source {
            return Err(refusal(list, "is both an input and the `changed_list`", remedy));
        }
        if outputs.iter().any(|output| is_part_of(list, output) || is_in_state_of(list, output)) {
            return Err(refusal(list, "is both the `changed_list` and a part of the output", remedy));
        }
        if is_binary(list) {
            return Err(refusal(list, "is the `changed_list`, but holds something other than a list", remedy));
        }
    }
    match lists[..] {
        [one, other] if is_same_file(one, other) => {
            Err(refusal(one, "is the `changed_list` of both the terrain and the buildings", "Give each its own"))
        }
        _ => Ok(()),
    }
}

/// Fails if two outputs would write to one place. `buildings` is the folder of the buildings, if there are any.
pub(crate) fn check_outputs(outputs: &[Settings], buildings: Option<&Path>) -> Result<()> {
    if outputs.len() < 2 {
        return Ok(());
    }
    let tilesets: Vec<_> = outputs.iter().filter_map(|settings| settings.output.as_deref()).chain(buildings).collect();
    let lists = outputs.iter().flat_map(|settings| [&settings.changed_list, &settings.buildings.changed_list]);
    let lists: Vec<_> = lists.flatten().collect();
    for (index, tileset) in tilesets.iter().enumerate() {
        if let Some(other) = tilesets[..index].iter().find(|other| are_in_each_others_way(tileset, other)) {
            let cause = format!("is in the way of the output {}", other.display());
            return Err(refusal(tileset, &cause, "Give each a `path` of its own"));
        }
    }
    for (index, list) in lists.iter().enumerate() {
        if lists[..index].iter().any(|other| is_same_file(list, other)) {
            return Err(refusal(list, "is the `changed_list` of two tilesets", "Give each its own"));
        }
        if tilesets.iter().any(|tileset| is_part_of(list, tileset) || is_in_state_of(list, tileset)) {
            return Err(refusal(list, "is both a `changed_list` and a part of an output", "Name a file of its own"));
        }
    }
    Ok(())
}

fn refusal(path: &Path, cause: &str, remedy: &str) -> Error {
    Error::configuration(format_args!("{}: {cause}. {remedy}.", path.display()))
}

/// It leaves out those that plainly clash with nothing in `written`, which saves a `stat` for each of many sheets.
fn input_files<'a>(runner: &'a JobRunner, footprints: Option<&'a Provenance>, written: &[&Path]) -> Vec<&'a Path> {
    let rasters = runner.plan.scene.mosaic().rasters().iter().map(|raster| raster.provenance());
    let datasets = rasters.chain(runner.inputs.water_dataset().map(|(_, water)| water)).chain(footprints);
    let inodes: Vec<_> = written.iter().filter_map(|path| Some(path.metadata().ok()?.ino())).collect();
    let may_clash = |file: &&Dependency| {
        file.stamp().is_none_or(|stamp| inodes.contains(&stamp.inode()))
            || written.iter().any(|tileset| is_file_of(&file.path, tileset))
    };
    let files = datasets.flat_map(|dataset| &dataset.files).filter(may_clash).map(|file| file.path.as_path());
    files.chain(runner.plan.catalogues.names()).chain(runner.settings.file.as_deref()).collect()
}

/// The folder or file of each finished tileset that is read.
fn input_tilesets(runner: &JobRunner) -> Vec<PathBuf> {
    let scene = &runner.plan.scene;
    let as_rasters = scene.mosaic().rasters().iter().filter(|raster| raster.is_of_tileset());
    let names = as_rasters
        .map(|raster| raster.name().to_owned())
        .chain(scene.base().into_iter().flat_map(|base| base.tileset.names()));
    let without_manifest = |name: PathBuf| match MANIFESTS.iter().any(|manifest| name.ends_with(manifest)) {
        true => Path::new(".").join(name.parent().unwrap_or(&name)),
        false => name,
    };
    let mut tilesets: Vec<_> = names.map(without_manifest).collect();
    tilesets.dedup();
    tilesets
}

/// Through links of either kind too. `file` need not exist, and `other` is looked up only where it may be the same.
fn is_same_file(file: &Path, other: &Path) -> bool {
    let identity = |path: &Path| path.metadata().ok().map(|status| (status.dev(), status.ino()));
    match (identity(file), identity(other)) {
        (None, None) => file.file_name() == other.file_name() && resolved(file) == resolved(other),
        (one, other) => one == other,
    }
}

/// Whether a path is a tileset itself, or one of its files.
fn is_part_of(path: &Path, tileset: &Path) -> bool {
    is_same_file(path, tileset) || is_file_of(path, tileset)
}

/// Whether a path has the name of one of a tileset's manifests or tiles. Others may lie in its folder.
fn is_file_of(path: &Path, tileset: &Path) -> bool {
    let is_in_tileset = |depth: usize| {
        path.ancestors().nth(depth).is_some_and(|folder| is_same_file(&Path::new(".").join(folder), tileset))
    };
    let name_at = |depth: usize| path.ancestors().nth(depth).and_then(|part| part.file_name()?.to_str());
    let is_tile = || {
        let (row, ending) = name_at(0)?.split_once('.')?;
        let is_known = format::all().any(|format| format.tile_extensions().contains(&ending));
        Some(is_known && [name_at(2)?, name_at(1)?, row].iter().all(|number| number.parse::<u32>().is_ok()))
    };
    MANIFESTS.iter().any(|manifest| path.ends_with(manifest)) && is_in_tileset(1)
        || is_tile() == Some(true) && is_in_tileset(3)
}

fn is_in_state_of(path: &Path, tileset: &Path) -> bool {
    resolved(path).starts_with(resolved(tinsmith_tileset::writer(tileset, "").work_folder()))
}

/// It may be a raster that the build leaves out, such as a mask. A pipe is not opened, which would end its reader's wait.
fn is_binary(path: &Path) -> bool {
    let mut start = Vec::new();
    path.is_file()
        && File::open(path).and_then(|file| file.take(SNIFFED_BYTES).read_to_end(&mut start)).is_ok()
        && start.contains(&0)
}
