//! The last steps of a run, in the order that keeps every advertised tile readable.

use rustc_hash::{FxHashMap, FxHashSet};
use tinsmith_geo::{Bounds, TileKey};

use super::Session;
use crate::error::Result;
use crate::format::Contents;
use crate::inputs::InputSummary;
use crate::plan::SUBTREE_DEPTH;
use crate::run::Run;
use crate::terrain::Archive;

/// The state that says what the tileset was last published from.
pub(crate) const PUBLISHED: &str = "published";
/// The state that says which files it had then.
const NAMES: &str = "names";
const MOST_OPEN_RECORDS: usize = 512;

impl Session<'_> {
    pub(super) fn publish(&mut self, earlier: Option<&InputSummary>, force: bool) -> Result<()> {
        let (digest, has_meshed) = (self.tally().content(), self.tally().report.tiles.meshed > 0);
        let names = self.tally().names();
        let (run, store) = (self.run, self.run.store);
        run.check_running()?;
        run.inputs.check_unchanged(&run.scene, &Bounds::WORLD)?;
        let roots = run.scene.grid.roots().map(|root| run.finished_record(root)).collect::<Result<Vec<_>>>()?;
        let contents =
            Contents { labels: &run.config.labels, has_water: run.config.water.is_some(), roots: &roots, digest };
        let manifest = run.format.manifest(&run.scene, &contents);
        store.publish(&manifest)?;

        let is_unchanged = earlier == Some(&run.inputs.summary) && !has_meshed && !store.journal.has_entries();
        if !is_unchanged && !store.was_empty() {
            // Listing every folder is a good part of a small rebuild, which seldom changes what files there are.
            if force || store.journal.earlier_run_is_unfinished() || store.load(NAMES) != Some(names) {
                self.sweep(&manifest.path)?;
            }
            store.sweep_records(|key| run.jobs.find(key).is_some())?;
        }
        store.list_changes(self.run.config.changed_list.as_deref())?;
        if !is_unchanged {
            store.save(NAMES, &names)?;
            store.save(PUBLISHED, &self.run.inputs.summary)?;
            store.journal.clear()?;
        }
        self.tally().report.published = true;
        Ok(())
    }

    fn sweep(&mut self, manifest: &str) -> Result<()> {
        let run = self.run;
        let swept =
            run.store.sweep(manifest, |files_of_job, name, numbers| is_current(run, files_of_job, name, numbers))?;
        self.tally().report.tiles.removed = swept.removed;
        self.warn(swept.warning());
        Ok(())
    }
}

/// `None` for a job whose record cannot be read.
type FilesOfJob = FxHashMap<TileKey, Option<FxHashSet<String>>>;

/// Whether a job of this run claims a file, whose name has these numbers in it.
fn is_current(run: &Run, files_of_job: &mut FilesOfJob, name: &str, numbers: TileKey) -> bool {
    if files_of_job.len() > MOST_OPEN_RECORDS {
        files_of_job.clear();
    }
    // One level more than a job is deep, for a format that writes files for a tile's children.
    let key = run.format.key_of(&run.scene, numbers);
    let mut jobs = (0..=SUBTREE_DEPTH + 1)
        .map(|up| key.ancestor(key.z.saturating_sub(up)))
        .filter(|&job| run.jobs.find(job).is_some());
    jobs.any(|job| {
        let read = || run.store.record(job).map(|record| record.files.into_iter().map(|file| file.path).collect());
        // If the record has just been lost, keeping the file is the safe mistake.
        files_of_job.entry(job).or_insert_with(read).as_ref().is_none_or(|files| files.contains(name))
    })
}
