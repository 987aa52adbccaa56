//! Tile grids, bodies and their ellipsoids, and the volumes that clients cull tiles with.
//!
//! Angles are degrees and lengths are metres. Trigonometry comes from `libm`, so that every machine of a cluster
//! computes the same bits.

#![forbid(unsafe_code)]

mod body;
mod bounding_sphere;
mod bounds;
mod ellipsoid;
mod grid;
mod occlusion;
mod tile_key;
mod z_order;

pub use body::Body;
pub use bounding_sphere::{Sphere, bounding_sphere};
pub use bounds::Bounds;
pub use ellipsoid::Ellipsoid;
pub use glam::DVec3;
pub use grid::{Grid, Profile};
pub use occlusion::{NEVER_OCCLUDED, horizon_occlusion_point};
pub use tile_key::TileKey;

#[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
pub mod internal {
    pub use crate::z_order::interleaved;
}
