//! What a run tells of itself.

mod miss_advice;
mod notes;
mod tally;

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use tinsmith_source::without_secrets;

pub(crate) use tally::Tally;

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
    /// An output is done. Several are built in turn, and this tells of the finished ones even if another fails.
    fn output_finished(&self, _report: &Report) {}
}

impl Observer for () {}

/// The result of a build, a shard or a merge.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The tileset's folder or file.
    #[serde(serialize_with = "as_text")]
    pub output: PathBuf,
    /// Whether the manifest was brought up to date, which a shard leaves to the merge.
    pub published: bool,
    /// Whether the tiles must be served with `Content-Encoding: gzip`.
    pub gzip: bool,
    /// When the run ended, in UTC, such as `2030-01-31T02:00:09Z`.
    pub finished_at: String,
    /// What it was built from.
    pub sources: SourceCounts,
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
    /// What the summary says of the ground around the data: what its bound means, and which keys would ease a cliff.
    pub notes: Vec<String>,
    /// For terrarium and terrain-rgb, the source that a MapLibre style needs, with the address of `tinsmith serve`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub style_source: Option<serde_json::Value>,
    /// All that the observer was warned of.
    pub warnings: Vec<String>,
    /// With several outputs, the fields above are of the first, and these are the reports of the others.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub further_outputs: Vec<Report>,
}

impl Report {
    /// Adds those of the warnings that are new, and tells the observer of each.
    pub(crate) fn warn(&mut self, warnings: impl IntoIterator<Item = String>, observer: &dyn Observer) {
        for warning in warnings.into_iter().map(|warning| without_secrets(&warning)) {
            if !self.warnings.contains(&warning) {
                observer.warning(&warning);
                self.warnings.push(warning);
            }
        }
    }
}

fn as_text<S: serde::Serializer>(path: &std::path::Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&path.display())
}

/// Counts of sources: each file that is read as heights, and each finished tileset but a parent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SourceCounts {
    /// All that there are now.
    pub count: usize,
    /// Those that the tileset did not have when it was last published. A renamed file is not new.
    pub added: usize,
    /// Those that it had then, and has no longer.
    pub removed: usize,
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
    /// Those of the written ones that were missing, or no longer held what had been written.
    pub mended: u64,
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
    /// For terrarium and terrain-rgb, the finest and the coarsest step in metres that a tile is rounded to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub steps: Option<[f64; 2]>,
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
