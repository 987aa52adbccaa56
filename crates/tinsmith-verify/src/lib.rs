//! Checks a quantized-mesh tileset from any tiler against what Cesium's clients need, and against its source's posts.
//!
//! It checks the hierarchy and files of any 3D Tiles tileset of b3dm, and the meshes too if Tinsmith wrote it.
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
mod tiles_3d;
mod tileset;
mod walk;

use std::path::{Path, PathBuf};

use tinsmith_geo::Ellipsoid;

pub use error::Error;
pub use findings::{Example, Finding, Kind, Severity};
pub use posts::{Post, PostError, Posts};
pub use report::{Accuracy, Contents, Level, Report, Seating};
pub use tiles_3d::{holds_3d_tiles, read_3d_tiles_file, read_tileset_json};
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
    /// The folder of Tinsmith's buildings, which are then checked too, and held to this terrain.
    pub buildings: Option<PathBuf>,
}

impl Default for Options {
    fn default() -> Self {
        Self { error_scale: 1.0, max_error: None, body: None, examples: 3, buildings: None }
    }
}

/// Checks the tileset whose `layer.json` or `tileset.json` is in `folder`, and with `posts` measures each level's true error.
///
/// What is wrong with the tileset is in the report, which is the same on any number of threads. An `Err` means that
/// the check could not be made.
pub fn verify(folder: &Path, options: &Options, posts: Option<&dyn Posts>) -> Result<Report, Error> {
    let mut findings = findings::Findings::new(options.examples);
    let tiles_3d = holds_3d_tiles(folder).then(|| tiles_3d::check(folder, None, &mut findings)).transpose()?;
    let needs_terrain = posts.is_some() || options.buildings.is_some();
    let mut tileset = match Tileset::open_noting(folder, options.body, &mut findings) {
        Err(Error::NotTerrain(_)) if !needs_terrain => {
            let tiles = tiles_3d.as_ref().map_or(0, |contents| contents.files);
            return Ok(Report { tiles, tiles_3d, ..Report::new(Vec::new(), 0, findings.finish()) });
        }
        opened => opened?,
    };
    let files = match &tiles_3d {
        Some(contents) => contents.files,
        None => {
            manifest::check_fields(tileset.layer(), &mut findings);
            manifest::check_against_files(&mut tileset, &mut findings)?
        }
    };
    let buildings = options.buildings.as_ref().map(|folder| tiles_3d::check(folder, Some(&tileset), &mut findings));
    let buildings = buildings.transpose()?;
    Ok(Report { tiles_3d, buildings, ..walk::walk(&tileset, files, options, posts, findings)? })
}
