//! Decoding chunks from servers before a reader asks for them, so that the waits overlap.

use tinsmith_gdal::internal::gdal_ext::remote;
use tinsmith_geo::Bounds;

use super::{ChunkKey, Mosaic};
use crate::pixels::Locator;
use crate::raster::{Raster, chunks_in};

/// A chunk that a reader is likely to ask for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ComingChunk {
    key: ChunkKey,
    /// What it will take in the cache.
    pub bytes: usize,
}

/// Whether a raster is worth reading ahead. Wide strips are not, since they are read in one stream.
fn is_read_ahead(raster: &Raster) -> bool {
    raster.band_rows().is_none() && raster.dependencies().iter().any(|file| remote::is_remote(&file.path))
}

#[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
impl Mosaic {
    /// The most memory that decoding one chunk from a server takes, or `None` if no raster is on one.
    pub fn bytes_to_read_ahead(&self) -> Option<u64> {
        // A block is held as it was sent and as it is decoded, and a chunk as doubles and as heights.
        let bytes = |raster: &Raster| {
            2 * raster.block_bytes() + (raster.chunk([0, 0]).len() * (size_of::<f64>() + size_of::<f32>())) as u64
        };
        self.rasters.iter().filter(|raster| is_read_ahead(raster)).map(bytes).max()
    }

    /// The chunks in an area that are yet to be fetched, of those of these ranks that are on servers.
    pub fn coming_chunks(&self, ranks: &[usize], area: &Bounds) -> Vec<ComingChunk> {
        let mut coming = Vec::new();
        for &rank in ranks.iter().filter(|&&rank| is_read_ahead(&self.rasters[rank])) {
            let raster = &self.rasters[rank];
            let windows =
                self.within_clip(area).into_iter().flat_map(|part| Locator::new(&raster.extent).windows(&part));
            let keys =
                windows.flat_map(|window| chunks_in(raster.chunks_over(&window))).map(|at| ChunkKey { rank, at });
            let chunk = |key: ChunkKey| ComingChunk { key, bytes: raster.chunk(key.at).len() * size_of::<f32>() };
            coming.extend(keys.filter(|&key| !self.chunks.has(key)).map(chunk));
        }
        coming
    }

    /// Puts a chunk in the cache. A failure is kept there for the reader that needs the chunk.
    pub fn read_ahead(&self, chunk: ComingChunk) {
        if !self.chunks.has(chunk.key) {
            let _ = self.chunk(chunk.key);
        }
    }
}
