//! A reader's notes of which posts it has looked at.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::ChunkKey;
use crate::mosaic::reads::{ChunkRead, PostsRead};
use crate::raster::{Chunk, Raster};

/// A chunk in use, with the box of its pixels that were looked at since it was taken up.
pub(super) struct RecentChunk {
    pub key: ChunkKey,
    pub chunk: Arc<Chunk>,
    first: [u32; 2],
    last: [u32; 2],
}

impl Default for RecentChunk {
    fn default() -> Self {
        Self::new(ChunkKey { rank: usize::MAX, at: [0; 2] }, Arc::default())
    }
}

impl RecentChunk {
    pub fn new(key: ChunkKey, chunk: Arc<Chunk>) -> Self {
        Self { key, chunk, first: [u32::MAX; 2], last: [0; 2] }
    }

    /// Notes a look at the chunk's pixels from column and row `first` to `last`, which may lie past its end.
    #[inline(always)]
    pub fn note(&mut self, first: [usize; 2], last: [usize; 2]) {
        for axis in 0..2 {
            self.first[axis] = self.first[axis].min(first[axis] as u32);
            self.last[axis] = self.last[axis].max(last[axis] as u32);
        }
    }
}

#[derive(Default)]
pub(super) struct ReadLog(BTreeMap<ChunkKey, ChunkRead>);

impl ReadLog {
    pub fn add(&mut self, rasters: &[Raster], RecentChunk { key, chunk, first, last }: RecentChunk) {
        if first[0] <= last[0] {
            let raster = &rasters[key.rank];
            let last = [0, 1].map(|axis| last[axis].min((1 << raster.chunk_shift[axis]) - 1));
            self.0.entry(key).or_insert_with(|| ChunkRead::new(&chunk, 0)).sections |=
                raster.sections.over(first, last);
        }
    }

    /// By rank.
    pub fn finish(self) -> Vec<(usize, PostsRead)> {
        let chunks: Vec<_> = self.0.into_iter().collect();
        let of_raster = |own: &[(ChunkKey, ChunkRead)]| {
            (own[0].0.rank, PostsRead::new(own.iter().map(|(key, read)| (key.at, read))))
        };
        chunks.chunk_by(|a, b| a.0.rank == b.0.rank).map(of_raster).collect()
    }
}
