//! What a check found.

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
    /// What the tileset holds, if it is 3D Tiles.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tiles_3d: Option<Contents>,
    /// The same for the buildings that were checked with it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub buildings: Option<Contents>,
    /// How the tiles were read, if they are images. What the levels say of posts is then of pixels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub images: Option<Images>,
    /// If a pipeline with several outputs was checked, the reports of all but the first. `faults` and `warnings` above
    /// then count theirs too, and the other fields are of the first output alone.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub further_outputs: Vec<Report>,
}

/// How tiles that are images were read.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Images {
    /// `terrarium` or `terrain-rgb`.
    pub encoding: &'static str,
    /// Pixels along a side.
    pub tile_size: usize,
}

/// The totals of a 3D Tiles tileset.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Contents {
    /// JSON files, the root included.
    pub tilesets: u64,
    /// b3dm files, fillers included.
    pub files: u64,
    /// The size of both kinds, not gzipped.
    pub bytes: u64,
    /// Triangles, skirts included.
    pub triangles: u64,
    /// Things that can be picked.
    pub features: u64,
    /// How buildings meet the terrain.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seating: Option<Seating>,
}

/// The bases of walls, against the deepest terrain under them.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Seating {
    /// Lower corners of walls that were measured; two walls meet at each corner of a footprint.
    pub corners: u64,
    /// Those above the ground.
    pub floating: u64,
    /// The greatest height of any above the ground, in metres. It is negative if all are below.
    pub highest_base: Option<f64>,
}

impl Report {
    pub(crate) fn new(levels: Vec<Level>, seams: u64, findings: Vec<Finding>) -> Self {
        let total =
            |severity| findings.iter().filter(|found| found.severity == severity).map(|found| found.count).sum();
        let tiles = levels.iter().map(|level| level.tiles).sum();
        Self {
            faults: total(Severity::Fault),
            warnings: total(Severity::Warning),
            tiles,
            seams,
            levels,
            findings,
            tiles_3d: None,
            buildings: None,
            images: None,
            further_outputs: Vec::new(),
        }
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
