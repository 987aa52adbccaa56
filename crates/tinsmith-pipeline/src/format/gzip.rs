use libdeflater::{CompressionLvl, Compressor};
use tinsmith_quantized_mesh::{Compression, Encoded};

use crate::config::Effort;

/// Below this many bytes, a table for each array costs more than it saves.
const SMALL_TILE: usize = 1500;

/// One thread's compressor.
#[derive(Default)]
pub(crate) struct Gzip(Option<Compressor>);

impl Gzip {
    pub fn compress(&mut self, tile: &Encoded, effort: Effort) -> Vec<u8> {
        match (effort, tile.bytes().len()) {
            (Effort::Normal, ..SMALL_TILE) => self.whole(tile.bytes(), 6),
            (Effort::Normal, _) => tile.gzip(Compression::Normal),
            (Effort::Best, length) if length > 4 * SMALL_TILE => tile.gzip(Compression::Best),
            (Effort::Best, _) => {
                std::cmp::min_by_key(tile.gzip(Compression::Best), self.whole(tile.bytes(), 12), Vec::len)
            }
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
