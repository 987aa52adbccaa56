use serde::Serialize;
use tinsmith_geo::TileKey;

use crate::findings::key_as_text;
use crate::{Finding, Severity};

/// What [`verify`](crate::verify) found.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// Cases that break a client or a bound.
    pub faults: u64,
    /// Cases that are merely untidy.
    pub warnings: u64,
    /// Tiles decoded.
    pub tiles: u64,
    /// Borders compared between neighbours.
    pub seams: u64,
    /// Each level that has a readable tile, from the top.
    pub levels: Vec<Level>,
    /// One entry for each kind found, faults first.
    pub findings: Vec<Finding>,
}

impl Report {
    pub(crate) fn new(levels: Vec<Level>, seams: u64, findings: Vec<Finding>) -> Self {
        let total =
            |severity| findings.iter().filter(|found| found.severity == severity).map(|found| found.count).sum();
        let tiles = levels.iter().map(|level| level.tiles).sum();
        Self { faults: total(Severity::Fault), warnings: total(Severity::Warning), tiles, seams, levels, findings }
    }
}

/// The totals of one level.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Level {
    /// The level; the roots are at 0.
    pub level: u8,
    /// Tiles decoded.
    pub tiles: u64,
    /// Their size as stored.
    pub bytes: u64,
    /// Their triangles.
    pub triangles: u64,
    /// The true error, if any post lies under this level.
    pub accuracy: Option<Accuracy>,
}

/// How far a level's surface is from the posts, vertically and in metres.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Accuracy {
    /// `error_scale` times the error that clients assume of the level.
    pub bound: f64,
    /// Posts measured. One on a border counts for each tile that it touches.
    pub posts: u64,
    /// Posts beyond `bound`, or beyond `max_error` where this level is their deepest.
    pub beyond: u64,
    /// Posts that no triangle covers, which are not among `posts`.
    pub uncovered: u64,
    /// The root of the mean squared error.
    pub rms: f64,
    /// The largest error.
    pub max: f64,
    /// The tile with the largest error.
    #[serde(serialize_with = "key_as_text")]
    pub worst_tile: Option<TileKey>,
    /// The longitude and latitude of the post with the largest error.
    pub worst_post: [f64; 2],
}
