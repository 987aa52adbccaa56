use bitpacking::{BitPacker, BitPacker4x};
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

/// Small numbers inside a record, in blocks that each spend only the bits that their greatest needs. They take a little
/// more room than deflated, and open many times faster.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct PackedNumbers(#[serde(with = "serde_bytes")] Vec<u8>);

const BLOCK: usize = BitPacker4x::BLOCK_LEN;

impl PackedNumbers {
    pub fn new<const COUNT: usize>(numbers: &[u32; COUNT]) -> Self {
        const { assert!(COUNT.is_multiple_of(BLOCK)) };
        let (packer, mut bytes, mut room) = (BitPacker4x::new(), Vec::with_capacity(COUNT), [0; 4 * BLOCK]);
        for block in numbers.chunks(BLOCK) {
            let bits = packer.num_bits(block);
            let length = packer.compress(block, &mut room, bits);
            bytes.push(bits);
            bytes.extend(&room[..length]);
        }
        Self(bytes)
    }

    /// As many as were packed.
    pub fn open<const COUNT: usize>(&self) -> [u32; COUNT] {
        let (packer, mut numbers, mut rest) = (BitPacker4x::new(), [0; COUNT], &self.0[..]);
        for block in numbers.chunks_mut(BLOCK) {
            rest = &rest[1 + packer.decompress(&rest[1..], block, rest[0])..];
        }
        numbers
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_of_any_width_open_as_they_were() {
        for bits in 0..=32 {
            let mut rng = fastrand::Rng::with_seed(bits);
            let numbers: [u32; 3 * BLOCK] =
                std::array::from_fn(|index| (rng.u64(..1 << bits) >> (index / BLOCK)) as u32);
            assert_eq!(PackedNumbers::new(&numbers).open(), numbers);
        }
    }
}
