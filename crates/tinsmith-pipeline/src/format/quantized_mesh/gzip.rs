//! Choosing between our gzip writer and libdeflate, tile by tile.

use libdeflater::{CompressionLvl, Compressor};
use tinsmith_quantized_mesh::{Compression, Encoded};
use tinsmith_terrain::Effort;

/// Below this many bytes, libdeflate spends most of its time in starting, and saves nothing.
const TINY_TILE: usize = 350;
/// From there to this many, a table for each array costs more than it saves.
const SMALL_TILE: usize = 1500;
/// Up to this many, the best effort tries both writers.
const MIDDLING_TILE: usize = 4 * SMALL_TILE;
/// libdeflate's levels.
const USUAL_LEVEL: i32 = 6;
const BEST_LEVEL: i32 = 12;

/// One thread's compressor.
#[derive(Default)]
pub(super) struct Gzip(Option<Compressor>);

impl Gzip {
    pub fn compress(&mut self, tile: &Encoded, effort: Effort) -> Vec<u8> {
        match (effort == Effort::Best, tile.bytes().len()) {
            (false, TINY_TILE..SMALL_TILE) => self.whole(tile.bytes(), USUAL_LEVEL),
            (false, _) => tile.gzip(Compression::Normal),
            (true, ..=MIDDLING_TILE) => {
                std::cmp::min_by_key(tile.gzip(Compression::Best), self.whole(tile.bytes(), BEST_LEVEL), Vec::len)
            }
            (true, _) => tile.gzip(Compression::Best),
        }
    }

    /// A run has one effort, so the level is the same at every call.
    fn whole(&mut self, bytes: &[u8], level: i32) -> Vec<u8> {
        let compressor = self.0.get_or_insert_with(|| Compressor::new(CompressionLvl::new(level).unwrap_or_default()));
        let mut packed = vec![0; compressor.gzip_compress_bound(bytes.len())];
        let length = compressor.gzip_compress(bytes, &mut packed).expect("the buffer is as long as libdeflate asks");
        packed.truncate(length);
        packed
    }
}
