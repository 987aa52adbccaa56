//! Which posts a reader was given, as a digest that a later run can check without doing the reader's work.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tinsmith_gdal::internal::error::Result;
use tinsmith_geo::Bounds;
use twox_hash::XxHash3_128;

use super::{ChunkKey, Mosaic, Seen};
use crate::raster::{Chunk, SectionSet};

/// All that one reader's answers came from.
#[derive(Debug)]
#[non_exhaustive]
pub struct Reads {
    /// The box around the reader's area and all that was sampled beyond it. No raster outside it had any effect.
    pub area: Bounds,
    /// The rank of each raster whose posts were looked at, rising, and those posts.
    pub rasters: Vec<(usize, PostsRead)>,
}

/// The posts that a reader took from one raster. It holds no name, and is meant to be stored.
// Its fields are a part of the rebuild state's format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PostsRead {
    /// Each chunk's column and row, and its sections that were read.
    chunks: Vec<([usize; 2], SectionSet)>,
    digest: [u8; 16],
    seen: Seen,
}

/// What was read of one chunk, which outlasts the chunk's place in the cache.
pub(super) struct ChunkRead {
    pub sections: SectionSet,
    digests: Arc<[u64]>,
    seen: Seen,
}

impl ChunkRead {
    pub fn new(chunk: &Chunk, sections: SectionSet) -> Self {
        Self { sections, digests: chunk.digests.clone(), seen: Seen::in_chunk(chunk) }
    }
}

impl PostsRead {
    pub(super) fn new<'a>(chunks: impl Iterator<Item = ([usize; 2], &'a ChunkRead)>) -> Self {
        let (mut listed, mut digests, mut seen) = (Vec::new(), Vec::<u8>::new(), Seen::default());
        for (at, read) in chunks {
            listed.push((at, read.sections));
            digests.extend([at[0] as u64, at[1] as u64, read.sections].map(u64::to_le_bytes).as_flattened());
            let sections = (0..SectionSet::BITS as usize).filter(|section| read.sections >> section & 1 == 1);
            // A chunk with no data has no digests.
            digests.extend(sections.flat_map(|section| read.digests.get(section).unwrap_or(&0).to_le_bytes()));
            seen = seen.join(read.seen);
        }
        Self { chunks: listed, digest: XxHash3_128::oneshot(&digests).to_le_bytes(), seen }
    }

    /// Changes whenever one of the posts does.
    pub fn digest(&self) -> [u8; 16] {
        self.digest
    }
}

impl Mosaic {
    /// Decodes the posts of `earlier` from a raster with the same [`layout`](crate::Raster::layout). Returns what to
    /// store in its place, or `None` if they differ.
    ///
    /// # Errors
    ///
    /// If a block cannot be read.
    ///
    /// # Panics
    ///
    /// If no raster has this rank.
    pub fn read_again(&self, rank: usize, earlier: &PostsRead) -> Result<Option<PostsRead>> {
        let counts = self.rasters()[rank].chunk_counts();
        if earlier.chunks.iter().any(|(at, _)| at[0] >= counts[0] || at[1] >= counts[1]) {
            return Ok(None);
        }
        let read = |&(at, sections)| Ok((at, ChunkRead::new(&*self.chunk(ChunkKey { rank, at })?, sections)));
        let chunks = earlier.chunks.iter().map(read).collect::<Result<Vec<_>>>()?;
        let present = PostsRead::new(chunks.iter().map(|(at, read)| (*at, read)));
        Ok((present.digest == earlier.digest).then_some(present))
    }

    /// Takes posts that are known to be unchanged as read, so that [`Mosaic::findings`] tells of them again.
    ///
    /// # Panics
    ///
    /// If no raster has this rank.
    pub fn recall(&self, rank: usize, earlier: &PostsRead) {
        assert!(rank < self.rasters().len(), "no raster has rank {rank}");
        self.note_seen(rank, earlier.seen);
    }
}
