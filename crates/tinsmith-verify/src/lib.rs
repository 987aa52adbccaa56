//! Checks a quantized-mesh tileset from any tiler against what Cesium's clients need, and against its source's posts.
//!
//! It checks the hierarchy and files of any 3D Tiles tileset of b3dm, and the meshes too if Tinsmith wrote it. Of
//! Terrarium and Terrain-RGB tiles it checks the manifest, the images, and each pixel.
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

#![forbid(unsafe_code)]

mod accuracy;
mod culling;
mod error;
mod extensions;
mod findings;
mod images;
mod manifest;
mod mesh;
mod options;
mod posts;
mod report;
mod rounding;
mod scan;
mod seams;
mod tiles_3d;
mod tileset;
mod walk;

use std::path::Path;

use tinsmith_tileset::{ReadError, Terrain};

pub use error::Error;
pub use findings::{Example, Finding, Kind, Severity};
pub use options::Options;
pub use posts::{Ground, GroundPixel, Post, PostError, Posts};
pub use report::{Accuracy, Contents, Images, Level, Report, Seating};

#[doc(hidden)] // Released, so it keeps working, but only Tinsmith's own crates need it.
pub use tileset::{Tileset, body_named, holds_3d_tiles, read_3d_tiles_file, read_tile_file, read_tileset_json};

/// Checks the tileset in a folder or in one file, and with `posts` measures each level's true error.
///
/// What is wrong with the tileset is in the report, which is the same on any number of threads.
///
/// # Errors
///
/// If the check cannot be made: a manifest is missing or cannot be understood, `posts` fails, or there are posts or
/// buildings and the tileset is not terrain.
pub fn verify(folder: &Path, options: &Options, posts: Option<&dyn Posts>) -> Result<Report, Error> {
    if tinsmith_tileset::holds_images(&*tinsmith_tileset::reader(folder)) {
        let refusal = |given| Error::NotMeshes { path: folder.into(), given };
        let ground = posts.map(|posts| posts.ground().ok_or_else(|| refusal("bare posts")));
        return match options.buildings {
            Some(_) => Err(refusal("buildings")),
            None => images::check(folder, options, ground.transpose()?),
        };
    }
    let mut findings = findings::Findings::new(options.examples);
    let tiles_3d = holds_3d_tiles(folder).then(|| tiles_3d::check(folder, None, &mut findings)).transpose()?;
    let needs_terrain = posts.is_some() || options.buildings.is_some();
    let mut tileset = match Terrain::open(folder, options.body) {
        Err(ReadError::NotTerrain(_)) if !needs_terrain => {
            let tiles = tiles_3d.as_ref().map_or(0, |contents| contents.files);
            return Ok(Report { tiles, tiles_3d, ..Report::new(Vec::new(), 0, findings.finish()) });
        }
        opened => opened?,
    };
    let files = match &tiles_3d {
        Some(contents) => contents.files,
        None => {
            manifest::check_template(&tileset, &mut findings);
            manifest::check_fields(tileset.layer(), &mut findings);
            manifest::check_against_files(&mut tileset, &mut findings)?
        }
    };
    let buildings = options.buildings.as_ref().map(|folder| tiles_3d::check(folder, Some(&tileset), &mut findings));
    let buildings = buildings.transpose()?;
    Ok(Report { tiles_3d, buildings, ..walk::walk(&tileset, files, options, posts, findings)? })
}
