//! What is remembered of one job.

use serde::{Deserialize, Serialize};
use tinsmith_geo::TileKey;
use tinsmith_terrain::SideDigests;
use tinsmith_terrain::internal::BlendGap;

use super::plain::StoredKey;
use super::reads::JobReads;
use crate::digest::Digest;

/// What a finished job was made from, and what it made. It is written after the job's files.
#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    /// Of the settings, the layouts of the sources near it, all that it read of them and of the water, the inputs of
    /// its children, and the near sides of their ring.
    pub inputs: Digest,
    pub reads: JobReads,
    /// Of what a coarse job reads of it when it is in that job's ring. `None` if that may be anything.
    pub sides: Option<SideDigests>,
    pub tiles: Vec<TileFacts>,
    pub files: Vec<FileFacts>,
    /// The most metres that it found between the data's rim and the ground beside it.
    pub edge_step: f32,
    /// Of the files' lengths and times when they were last known to be intact. `None` if they were not in place yet.
    pub stamp: Option<Digest>,
    /// What the format hands up to the jobs above and to the manifest. Only the format reads it.
    #[serde(with = "serde_bytes")]
    pub handover: Vec<u8>,
    pub steepest_blend: Option<BlendGap>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct TileFacts {
    #[serde(with = "StoredKey")]
    pub key: TileKey,
    pub triangles: u32,
    /// Of all the files made from it.
    pub bytes: u64,
    /// Metres that no post is farther than, and by which one may be beyond its bound.
    pub error: f32,
    pub excess: f32,
    pub heights: [f32; 2],
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct FileFacts {
    /// In the tileset.
    pub name: String,
    pub length: u64,
    pub digest: Digest,
}

impl FileFacts {
    pub fn of(name: &str, bytes: &[u8]) -> Self {
        Self { name: name.to_owned(), length: bytes.len() as u64, digest: Digest::of(bytes) }
    }
}
