//! What a run tells of itself.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::digest::Digest;
use crate::miss_advice::MissAdvice;
use crate::plan::Scene;
use crate::store::Record;

const MOST_LISTED_MISSES: usize = 1000;

/// Hears of a run as it goes, from any thread. `()` ignores it all.
pub trait Observer: Sync {
    /// The work is planned, and comes to this many units.
    fn planned(&self, _total: u64) {}
    /// The terrain is published, and the buildings come to this many units.
    fn buildings_planned(&self, _total: u64) {}
    /// This many more units are done.
    fn advanced(&self, _units: u64) {}
    /// Something that the user should know. It is also in the report.
    fn warning(&self, _message: &str) {}
}

impl Observer for () {}

/// The result of a build, a shard or a merge.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The tileset's folder.
    #[serde(serialize_with = "as_text")]
    pub output: PathBuf,
    /// Whether the manifest was brought up to date, which a shard leaves to the merge.
    pub published: bool,
    /// Whether the tiles must be served with `Content-Encoding: gzip`.
    pub gzip: bool,
    /// What happened to the files.
    pub tiles: TileCounts,
    /// The tiles of each level, kept ones included.
    pub levels: Vec<LevelReport>,
    /// How many tiles may have a post beyond its bound.
    pub missed_tiles: u64,
    /// The worst thousand of those.
    pub misses: Vec<Miss>,
    /// The buildings, if there are any. A shard leaves them to the merge.
    pub buildings: Option<BuildingsReport>,
    /// Seconds of wall time.
    pub timings: Timings,
    /// All that the observer was warned of.
    pub warnings: Vec<String>,
}

fn as_text<S: serde::Serializer>(path: &std::path::Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&path.display())
}

/// Counts of tile files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct TileCounts {
    /// New or changed.
    pub written: u64,
    /// Left untouched.
    pub kept: u64,
    /// No longer part of the tileset.
    pub removed: u64,
    /// Made afresh by this run, whether or not they then differed.
    pub meshed: u64,
}

impl TileCounts {
    /// Counts in some files, of which `written` changed. That is `None` if they were not made again.
    pub(crate) fn add(&mut self, files: u64, written: Option<usize>) {
        self.written += written.unwrap_or(0) as u64;
        self.kept += files - written.unwrap_or(0) as u64;
        self.meshed += if written.is_some() { files } else { 0 };
    }
}

/// The tileset of buildings.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BuildingsReport {
    /// Its folder.
    #[serde(serialize_with = "as_text")]
    pub output: PathBuf,
    /// The buildings in it.
    pub built: u64,
    /// What became of the source's features.
    pub footprints: FootprintCounts,
    /// What happened to the files.
    pub tiles: TileCounts,
    /// Their size on disk.
    pub bytes: u64,
}

/// Counts of the features of a source of footprints.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FootprintCounts {
    /// All of them.
    pub read: u64,
    /// Invalid as given, and built after repair.
    pub mended: u64,
    /// Left out as beyond repair.
    pub invalid: u64,
    /// Left out because the tile grid does not reach them.
    pub without_ground: u64,
    /// Outside every elevation source.
    pub outside_data: u64,
    /// Given the default height because theirs is null or blank.
    pub missing_heights: u64,
    /// Given the default height because theirs is not a building's height.
    pub unreadable_heights: u64,
}

/// One level's totals.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct LevelReport {
    /// The level.
    pub level: u8,
    /// Its tiles.
    pub tiles: u64,
    /// Their triangles.
    pub triangles: u64,
    /// Their size on disk.
    pub bytes: u64,
    /// The promised error in metres.
    pub bound: f64,
    /// Metres that no post is farther than. At coarse levels it is proven from summaries, and the truth may be less.
    pub largest_error: f32,
}

/// A tile that the format's whole steps cannot hold to its bound.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Miss {
    /// `z/x/y`, with rows from the south.
    pub tile: String,
    /// Its largest error in metres.
    pub error: f32,
    /// Metres by which that passes the bound.
    pub excess: f32,
}

/// Where the wall time went, in seconds.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Timings {
    /// Opening and hashing the inputs, and listing the jobs.
    pub planning: f64,
    /// Making and checking tiles.
    pub tiling: f64,
    /// Syncing, the manifest, and removing stale tiles.
    pub publishing: f64,
    /// Reading footprints, and making and publishing buildings.
    pub buildings: f64,
    /// All of it.
    pub total: f64,
}

/// The report as it grows, whatever the order of the jobs.
#[derive(Default)]
pub(crate) struct Tally {
    pub report: Report,
    content: u128,
    names: u128,
    advice: MissAdvice,
}

impl Tally {
    /// Counts a job in. `written` is `None` if it was not done again.
    pub fn add(&mut self, scene: &Scene, record: &Record, written: Option<usize>) {
        let report = &mut self.report;
        report.tiles.add(record.files.len() as u64, written);
        self.content = record.files.iter().fold(self.content, |sum, file| sum.wrapping_add(file.digest.as_number()));
        let names: String = record.files.iter().flat_map(|file| [&file.path, "\n"]).collect();
        self.names = self.names.wrapping_add(Digest::of(names).as_number());
        for tile in &record.tiles {
            while report.levels.len() <= tile.key().z.into() {
                let level = report.levels.len() as u8;
                let deepest = scene.depths.iter().map(|depth| depth.zoom).max().unwrap_or(0);
                report.levels.push(LevelReport { level, bound: scene.bound(level, deepest), ..LevelReport::default() });
            }
            let level = &mut report.levels[usize::from(tile.key().z)];
            level.tiles += 1;
            level.triangles += u64::from(tile.triangles);
            level.bytes += tile.bytes;
            level.largest_error = level.largest_error.max(tile.error);
            if tile.excess > 0.0 {
                self.advice.add(scene, tile.key().z, tile.error.into());
                report.missed_tiles += 1;
                report.misses.push(Miss { tile: tile.key().to_string(), error: tile.error, excess: tile.excess });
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

    pub fn miss_warning(&self) -> Option<String> {
        let worst: Vec<_> =
            self.report.misses.iter().take(5).map(|miss| format!("{} by {:.3} m", miss.tile, miss.excess)).collect();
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
