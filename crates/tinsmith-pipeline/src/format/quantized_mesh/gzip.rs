//! Choosing between our gzip writer and libdeflate, tile by tile.

use libdeflater::{CompressionLvl, Compressor};
use tinsmith_quantized_mesh::{Compression, Encoded};
use tinsmith_terrain::Effort;

/// Up to this many bytes a table for each array gains little, so the best effort tries both writers.
const SMALL_TILE: usize = 6000;

/// One thread's compressor.
#[derive(Default)]
pub(super) struct Gzip(Option<Compressor>);

impl Gzip {
    pub fn compress(&mut self, tile: &Encoded, effort: Effort) -> Vec<u8> {
        match (effort == Effort::Best, tile.bytes().len()) {
            (false, _) => tile.gzip(Compression::Normal),
            (true, ..=SMALL_TILE) => {
                std::cmp::min_by_key(tile.gzip(Compression::Best), self.whole(tile.bytes()), Vec::len)
            }
            (true, _) => tile.gzip(Compression::Best),
        }
    }

    fn whole(&mut self, bytes: &[u8]) -> Vec<u8> {
        let compressor = self.0.get_or_insert_with(|| Compressor::new(CompressionLvl::best()));
        let mut packed = vec![0; compressor.gzip_compress_bound(bytes.len())];
        let length = compressor.gzip_compress(bytes, &mut packed).expect("the buffer is as long as libdeflate asks");
        packed.truncate(length);
        packed
    }
}
