use libdeflater::{CompressionLvl, Compressor, Decompressor};
use serde::{Deserialize, Serialize};

/// Deflated bytes inside a record.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Packed(#[serde(with = "serde_bytes")] Vec<u8>);

impl Packed {
    pub fn new(bytes: &[u8]) -> Self {
        let mut compressor = Compressor::new(CompressionLvl::new(1).unwrap_or_default());
        let mut packed = vec![0; compressor.deflate_compress_bound(bytes.len())];
        let length = compressor.deflate_compress(bytes, &mut packed).expect("the buffer is as long as libdeflate asks");
        packed.truncate(length);
        Self(packed)
    }

    /// The `length` bytes that were packed.
    pub fn open(&self, length: usize) -> Vec<u8> {
        let mut bytes = vec![0; length];
        Decompressor::new().deflate_decompress(&self.0, &mut bytes).expect("a record is checksummed before it is read");
        bytes
    }
}
