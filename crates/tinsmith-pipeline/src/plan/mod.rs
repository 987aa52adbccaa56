//! What there is to build: the sources, how deep each goes, and the jobs that cover them.

mod jobs;
mod limits;
mod shards;
mod sources;

pub(crate) use jobs::{Job, Jobs, ring_of_children};
pub(crate) use shards::assign_shards;
pub use sources::open_sources;
pub(crate) use sources::{GROUND_REACH, SUBTREE_DEPTH, Scene, padded};
