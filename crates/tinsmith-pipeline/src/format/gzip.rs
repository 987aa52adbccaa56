use libdeflater::{CompressionLvl, Compressor};

use crate::config::Effort;

/// One thread's compressor.
#[derive(Default)]
pub(crate) struct Gzip(Option<Compressor>);

impl Gzip {
    pub fn compress(&mut self, bytes: &[u8], effort: Effort) -> Vec<u8> {
        let level = std::env::var("LEVEL").map_or(if effort == Effort::Best { 12 } else { 6 }, |l| l.parse().unwrap());
        let compressor = self.0.get_or_insert_with(|| Compressor::new(CompressionLvl::new(level).unwrap_or_default()));
        let mut packed = vec![0; compressor.gzip_compress_bound(bytes.len())];
        let length = compressor.gzip_compress(bytes, &mut packed).expect("the buffer is as long as libdeflate asks");
        packed.truncate(length);
        packed
    }
}
