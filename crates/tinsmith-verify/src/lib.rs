//! Checks a quantized-mesh tileset from any tiler against what Cesium's clients need, and against its source's posts.
//!
//! [`verify`] walks the quadtree depth first on rayon's threads. It holds the manifest, the tiles on each thread's
//! path from the root, and the borders that still wait for a neighbour.
//!
//! ```no_run
//! use tinsmith_verify::{Options, verify};
//! let report = verify("out/terrain".as_ref(), &Options::default(), None)?;
//! println!("{} faults in {} tiles", report.faults, report.tiles);
//! # Ok::<(), tinsmith_verify::Error>(())
//! ```

mod accuracy;
mod culling;
mod error;
mod extensions;
mod files;
mod findings;
mod listing;
mod manifest;
mod mesh;
mod posts;
mod report;
mod scan;
mod seams;
mod tileset;
mod walk;

use std::path::Path;

use tinsmith_geo::Ellipsoid;

pub use error::Error;
pub use findings::{Example, Finding, Kind, Severity};
pub use posts::{Post, PostError, Posts};
pub use report::{Accuracy, Level, Report};
pub use tileset::{Tileset, body_named, read_tile_file};

/// What [`verify`] holds a tileset to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Every level must be within this many times the error that clients assume of it.
    pub error_scale: f64,
    /// The deepest tile over a post must also be within this many metres.
    pub max_error: Option<f64>,
    /// The body's shape. The default is the manifest's `body`, or else the Earth.
    pub body: Option<Ellipsoid>,
    /// How many cases of each kind of finding to describe. All are counted.
    pub examples: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self { error_scale: 1.0, max_error: None, body: None, examples: 3 }
    }
}

/// Checks the tileset whose `layer.json` is in `folder`, and with `posts` measures each level's true error.
///
/// What is wrong with the tileset is in the report, which is the same on any number of threads. An `Err` means that
/// the check could not be made.
pub fn verify(folder: &Path, options: &Options, posts: Option<&dyn Posts>) -> Result<Report, Error> {
    let mut findings = findings::Findings::new(options.examples);
    let mut tileset = Tileset::open_noting(folder, options.body, &mut findings)?;
    manifest::check_fields(tileset.layer(), &mut findings);
    let files = manifest::check_against_files(&mut tileset, &mut findings)?;
    walk::walk(&tileset, files, options, posts, findings)
}
