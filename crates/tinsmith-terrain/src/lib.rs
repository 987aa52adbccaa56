//! One job's posts to finished tiles. It reads posts through a [`Scene`], and knows no file, key or rebuild state.
//!
//! Programs should start from the `tinsmith` crate. This page is for those who work on Tinsmith, and its items are hidden
//! from the docs.
//!
//! The folders follow a tile's way, and each imports only those above it:
//!
//! | Folder | What it answers |
//! |---|---|
//! | `scene` | Which sources are near a tile, how deep each goes, and what error a level may have |
//! | `surface` | The ground between posts, across voids and outside the data, and how it is bent |
//! | `posts` | The posts that a job holds in memory |
//! | `summary` | What a job tells the levels above of its posts, and how a coarse tile is proven from that |
//! | `border` | The vertices and normals that two neighbours share |
//! | `tile` | A draft of each tile, then its mesh, normals, water mask and culling volumes |
//! | `image` | In place of the last four, a tile as an image of heights |
//!
//! [`mesh_job`] runs them in that order, and [`image_job`] makes images. `docs/architecture.md` has a glossary and drawings.
//!
//! ```no_run
//! use tinsmith_geo::{Body, Grid, Profile, TileKey};
//! use tinsmith_source::{Mosaic, Source, Survey};
//! use tinsmith_terrain::{JobInput, MeshSettings, Scene, ThreadScratch, mesh_job};
//!
//! let rasters = Survey::new(Body::Earth).sources(&[Source::new("", "alps.tif")], None)?.rasters;
//! let grid = Grid::new(Profile::Geodetic, Body::Earth.ellipsoid());
//! let scene = Scene::new(grid, Mosaic::new(rasters, 64 << 20), None, MeshSettings::default());
//! // A subtree job reads no other job's output.
//! let input = JobInput::new(&scene, None, &|_| Ok(None));
//! mesh_job(TileKey::new(9, 540, 389), &input, &mut ThreadScratch::default(), &mut |meshed| {
//!     println!("{} is within {} m of its posts", meshed.key, meshed.fit.error);
//!     Ok(())
//! })?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod border;
mod error;
mod heights;
mod image;
mod job;
mod mesh_size;
mod nodes;
mod output;
mod packed;
mod posts;
mod ring;
mod scene;
mod settings;
mod shading;
mod summary;
mod surface;
mod tile;

pub use settings::{Detail, Effort};

#[doc(hidden)] // Released, so it keeps working, but only Tinsmith's own crates need it.
pub use {
    error::{CallerError, Error},
    image::{ImageJob, ImageOutput, ImageTile, image_job, read_pixels},
    job::{JobInput, MeshedJob, ThreadScratch, mesh_job, read_posts},
    mesh_size::estimate_vertices,
    output::JobOutput,
    ring::{Neighbour, block_around, children_and_ring},
    scene::{Base, JobKind, Scene, SourceLevels, Surroundings},
    settings::{MeshSettings, SUBTREE_DEPTH},
    summary::SideDigests,
    tile::{MeshedTile, WaterSource},
};

#[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
pub mod internal {
    pub use crate::settings::ImageSettings;
    pub use crate::surface::BlendGap;
}
