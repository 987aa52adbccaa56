//! The last steps of a run, in the order that keeps every advertised tile readable.

use rustc_hash::{FxHashMap, FxHashSet};
use tinsmith_geo::{Bounds, TileKey};
use tinsmith_terrain::SUBTREE_DEPTH;

use crate::error::Result;
use crate::format::OutputFile;
use crate::inputs::{InputSummary, PUBLISHED, ROSTER};
use crate::report::{Observer, Tally};
use crate::runner::JobRunner;

/// The state that says which files the tileset had when it was last published.
const NAMES: &str = "names";
/// At up to 85 names each, a few MB a thread.
const MOST_OPEN_RECORDS: usize = 512;

/// `earlier` is what the tileset was last published from.
pub(super) fn publish(
    runner: &JobRunner,
    tally: &mut Tally,
    earlier: Option<&InputSummary>,
    force: bool,
    observer: &dyn Observer,
) -> Result<()> {
    let (output, state, plan) = (runner.output, &runner.output.state, &runner.plan);
    runner.check_running()?;
    if tally.report.tiles.meshed > 0 {
        runner.inputs.check_unchanged(&plan.scene, &Bounds::WORLD)?;
    }
    let roots = plan.scene.grid().roots().map(|root| runner.finished_record(root)).collect::<Result<Vec<_>>>()?;
    let name = runner.format.manifest_name();
    output
        .publish(&OutputFile { name: name.into(), bytes: runner.format.manifest(runner, &roots, tally.content())? })?;

    let must_sweep = force || output.may_hold_strays() || state.journal.earlier_run_is_unfinished();
    let is_unchanged = !must_sweep
        && earlier == Some(&runner.inputs.summary)
        && tally.report.tiles.meshed == 0
        && !state.journal.has_entries();
    if !is_unchanged && !output.was_empty() {
        // Listing every folder is a good part of a small rebuild, which seldom changes what files there are.
        if must_sweep || state.load(NAMES) != Some(tally.names()) {
            let swept = output.sweep(name, |cache, name, numbers| is_current(runner, cache, name, numbers))?;
            tally.report.tiles.removed = swept.removed;
            tally.report.warn(swept.warning(), observer);
        }
        state.keep_records(|key| plan.jobs.find(key).is_some())?;
    }
    output.finish(runner.settings.changed_list.as_deref())?;
    if !is_unchanged {
        state.save(NAMES, &tally.names())?;
        state.save(PUBLISHED, &runner.inputs.summary)?;
    }
    if state.load(ROSTER).as_ref() != Some(&runner.inputs.roster) {
        state.save(ROSTER, &runner.inputs.roster)?;
    }
    output.close()?;
    tally.report.published = true;
    Ok(())
}

/// `None` for a job whose record cannot be read.
type FilesOfJob = FxHashMap<TileKey, Option<FxHashSet<String>>>;

/// Whether a job of this run claims a file, whose name has these numbers in it.
fn is_current(runner: &JobRunner, files_of_job: &mut FilesOfJob, name: &str, numbers: TileKey) -> bool {
    if files_of_job.len() > MOST_OPEN_RECORDS {
        files_of_job.clear();
    }
    // One level more than a job is deep, for a format that writes files for a tile's children.
    let key = runner.format.tile_with_numbers(&runner.settings, numbers);
    let above = (0..=SUBTREE_DEPTH + 1).map(|up| key.ancestor(key.z.saturating_sub(up)));
    above.filter(|&job| runner.plan.jobs.find(job).is_some()).any(|job| {
        let read = || Some(runner.output.state.record(job)?.files.into_iter().map(|file| file.name).collect());
        // If the record has just been lost, keeping the file is the safe mistake.
        files_of_job.entry(job).or_insert_with(read).as_ref().is_none_or(|files| files.contains(name))
    })
}
