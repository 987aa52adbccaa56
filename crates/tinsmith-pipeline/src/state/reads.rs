//! What a job took from its sources and from the water.

use serde::{Deserialize, Serialize};
use tinsmith_geo::{Bounds, TileKey};
use tinsmith_source::{PostsRead, TilesetReads};

use super::plain::{StoredBounds, StoredKey};
use crate::digest::Digest;

/// A job stands for as long as these read the same. Each has a `files_digest`: the digest of the files that it was read from,
/// where those are all known. While that matches, it need not be read again to tell.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct JobReads {
    /// The box around all that it sampled.
    #[serde(with = "StoredBounds")]
    pub area: Bounds,
    pub sources: Vec<SourceRead>,
    pub water: Option<WaterRead>,
    /// It has no `files_digest`, and is always read again.
    pub base: Option<TilesetReads>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct SourceRead {
    /// Its place among the sources near the job. Its rank would change with any source that comes or goes elsewhere.
    pub place: usize,
    pub files_digest: Option<Digest>,
    pub posts: PostsRead,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct WaterRead {
    pub files_digest: Option<Digest>,
    pub tiles: Vec<WaterTile>,
}

/// A tile whose mask was drawn from polygons or a raster, and the digest of that mask.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct WaterTile {
    #[serde(with = "StoredKey")]
    pub key: TileKey,
    pub mask: Digest,
}
