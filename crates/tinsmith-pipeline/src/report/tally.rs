//! Adding up the jobs' records, in whatever order they finish.

use tinsmith_terrain::Scene;

use super::miss_advice::MissAdvice;
use super::{LevelReport, Miss, Report, notes};
use crate::digest::Digest;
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
}

impl Tally {
    /// Counts a job in. `written` is `None` if it was not done again.
    pub fn add(&mut self, scene: &Scene, record: &Record, written: Option<usize>) {
        let report = &mut self.report;
        report.tiles.add(record.files.len() as u64, written);
        self.content = record.files.iter().fold(self.content, |sum, file| sum.wrapping_add(file.digest.as_number()));
        let names: String = record.files.iter().flat_map(|file| [&file.name, "\n"]).collect();
        self.names = self.names.wrapping_add(Digest::of(names).as_number());
        self.edge_step = self.edge_step.max(record.edge_step);
        for tile in &record.tiles {
            while report.levels.len() <= tile.key.z.into() {
                let level = report.levels.len() as u8;
                let deepest = scene.levels().iter().map(|levels| levels.deepest).max().unwrap_or(0);
                report.levels.push(LevelReport { level, bound: scene.bound(level, deepest), ..LevelReport::default() });
            }
            let level = &mut report.levels[usize::from(tile.key.z)];
            level.tiles += 1;
            level.triangles += u64::from(tile.triangles);
            level.bytes += tile.bytes;
            level.largest_error = level.largest_error.max(tile.error);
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

    pub fn add_notes(&mut self, scene: &Scene) {
        self.report.notes = notes::of_surroundings(scene, self.edge_step);
    }

    pub fn miss_warning(&self) -> Option<String> {
        let worst: Vec<_> = self
            .report
            .misses
            .iter()
            .take(MISSES_IN_WARNING)
            .map(|miss| format!("{} by {:.3} m", miss.tile, miss.excess))
            .collect();
        (!worst.is_empty()).then(|| {
            format!(
                "{} tiles may miss their error bound, because a tile's 32,768 steps cannot follow the ground that closely \
                 (worst: {}; --json lists more). Raising {} would allow for them.",
                self.report.missed_tiles,
                worst.join(", "),
                self.advice.in_words()
            )
        })
    }
}
