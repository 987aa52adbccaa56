//! Adding up the jobs' records, in whatever order they finish.

use tinsmith_terrain::internal::BlendGap;

use super::miss_advice::MissAdvice;
use super::{LevelReport, Miss, Report, notes};
use crate::digest::Digest;
use crate::runner::JobRunner;
use crate::state::Record;

const MOST_LISTED_MISSES: usize = 1000;
const MISSES_IN_WARNING: usize = 5;

/// The report as it grows, whatever the order of the jobs.
#[derive(Default)]
pub(crate) struct Tally {
    pub report: Report,
    /// Sums of digests, which do not depend on the order.
    content: u128,
    names: u128,
    advice: MissAdvice,
    edge_step: f32,
    steepest_blend: Option<BlendGap>,
}

impl Tally {
    /// Counts a job in. `written` is `None` if it was not done again.
    pub fn add(&mut self, runner: &JobRunner, record: &Record, written: Option<usize>) {
        let (report, scene) = (&mut self.report, &runner.plan.scene);
        report.tiles.add(record.files.len() as u64, written);
        self.content = record.files.iter().fold(self.content, |sum, file| sum.wrapping_add(file.digest.as_number()));
        let names: String = record.files.iter().flat_map(|file| [&file.name, "\n"]).collect();
        self.names = self.names.wrapping_add(Digest::of(names).as_number());
        self.edge_step = self.edge_step.max(record.edge_step);
        self.steepest_blend = BlendGap::steeper(self.steepest_blend, record.steepest_blend);
        let mut steps = runner.format.steps(&record.handover).into_iter();
        for tile in &record.tiles {
            while report.levels.len() <= tile.key.z.into() {
                let level = report.levels.len() as u8;
                let deepest = scene.levels().iter().map(|levels| levels.deepest).max().unwrap_or(0);
                let bound = runner.format.bound(runner, level, deepest);
                report.levels.push(LevelReport { level, bound, ..LevelReport::default() });
            }
            let level = &mut report.levels[usize::from(tile.key.z)];
            level.tiles += 1;
            level.triangles += u64::from(tile.triangles);
            level.bytes += tile.bytes;
            level.largest_error = level.largest_error.max(tile.error);
            if let Some(step) = steps.next() {
                level.steps =
                    Some(level.steps.map_or([step; 2], |[finest, coarsest]| [finest.min(step), coarsest.max(step)]));
            }
            if tile.excess > 0.0 {
                self.advice.add(scene, tile.key.z, tile.error.into());
                report.missed_tiles += 1;
                report.misses.push(Miss { tile: tile.key.to_string(), error: tile.error, excess: tile.excess });
            }
        }
        if record.tiles.iter().any(|tile| tile.excess > 0.0) {
            report.misses.sort_by(|a, b| b.excess.total_cmp(&a.excess).then_with(|| a.tile.cmp(&b.tile)));
            report.misses.truncate(MOST_LISTED_MISSES);
        }
    }

    /// Changes whenever any file does.
    pub fn content(&self) -> Digest {
        Digest::of(self.content.to_le_bytes())
    }

    /// Changes whenever a file comes or goes.
    pub fn names(&self) -> Digest {
        Digest(self.names.to_le_bytes())
    }

    pub fn add_notes(&mut self, runner: &JobRunner) {
        self.report.notes = notes::of_surroundings(&runner.plan.scene, runner.settings.is_fade_auto, self.edge_step);
        self.report.notes.extend(self.steepest_blend.and_then(notes::of_blend));
        let deepest = self.report.levels.last().map_or(0, |level| level.level);
        self.report.style_source = runner.format.style_source(runner, deepest);
    }

    pub fn miss_warning(&self, runner: &JobRunner) -> Option<String> {
        let worst: Vec<_> = self
            .report
            .misses
            .iter()
            .take(MISSES_IN_WARNING)
            .map(|miss| format!("{} by {:.3} m", miss.tile, miss.excess))
            .collect();
        let (count, worst) = (self.report.missed_tiles, worst.join(", "));
        let cases = format!("(worst: {worst}; --json lists more)");
        (count > 0).then(|| match runner.format.miss_cause() {
            Some(cause) => format!(
                "{count} tiles miss their error bound, because {cause} {cases}. Check `max_error` and the source's \
                 heights; terrarium holds more than terrain-rgb."
            ),
            None => format!(
                "{count} tiles may miss their error bound, because a tile's 32,768 steps cannot follow the ground that \
                 closely {cases}. Raising {} would allow for them.",
                self.advice.in_words()
            ),
        })
    }
}
