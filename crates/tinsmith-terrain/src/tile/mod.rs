//! The finished tile. A job first drafts its tiles, children before parents, since a parent's heights, water and
//! availability come from its children. It then meshes them, parents first, since a child starts from its parent's
//! posts.

mod base_water;
mod draft;
mod edge_step;
mod globe;
mod guides;
mod kept;
mod mesh;
mod normals;
mod pins;
mod prune;
mod samples;
mod water;

pub(crate) use draft::{Drafter, Subtree};
pub use mesh::MeshedTile;
pub(crate) use mesh::TileMesher;
pub use water::WaterSource;
