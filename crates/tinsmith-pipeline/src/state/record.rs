//! What is remembered of one job.

use serde::{Deserialize, Serialize};
use tinsmith_geo::{Bounds, TileKey};
use tinsmith_terrain::SideDigests;

use crate::digest::Digest;

/// What a finished job was made from, and what it made. It is written after the job's files.
#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    /// Of the settings, the sources in `sampled_area`, the inputs of its children, and the near sides of their ring.
    pub inputs: Digest,
    #[serde(with = "StoredBounds")]
    pub sampled_area: Bounds,
    /// Of what a coarse job reads of it when it is in that job's ring. `None` if that may be anything.
    pub sides: Option<SideDigests>,
    pub tiles: Vec<TileFacts>,
    pub files: Vec<FileFacts>,
    /// What the format hands up to the jobs above and to the manifest. Only the format reads it.
    #[serde(with = "serde_bytes")]
    pub handover: Vec<u8>,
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

/// For `#[serde(with)]` on a [`TileKey`].
#[derive(Serialize, Deserialize)]
#[serde(remote = "TileKey")]
pub(crate) struct StoredKey {
    z: u8,
    x: u32,
    y: u32,
}

/// For `#[serde(with)]` on [`Bounds`].
#[derive(Serialize, Deserialize)]
#[serde(remote = "Bounds")]
pub(crate) struct StoredBounds {
    west: f64,
    south: f64,
    east: f64,
    north: f64,
}
