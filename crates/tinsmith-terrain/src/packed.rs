//! Compact forms of the large parts of a job's output.

use bitpacking::{BitPacker, BitPacker4x};
use libdeflater::{CompressionLvl, Compressor, Decompressor};
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Deflated(ByteBuf);

impl Deflated {
    pub fn new(bytes: &[u8]) -> Self {
        let mut compressor = Compressor::new(CompressionLvl::new(1).unwrap_or_default());
        let mut packed = vec![0; compressor.deflate_compress_bound(bytes.len())];
        let length = compressor.deflate_compress(bytes, &mut packed).expect("the buffer is as long as libdeflate asks");
        packed.truncate(length);
        Self(packed.into())
    }

    /// `None` unless it holds exactly `length` bytes.
    pub fn inflate(&self, length: usize) -> Option<Vec<u8>> {
        let mut bytes = vec![0; length];
        (Decompressor::new().deflate_decompress(&self.0, &mut bytes) == Ok(length)).then_some(bytes)
    }
}

/// Small numbers in blocks, each a byte for the bits that its greatest needs and then that many bits a number. They
/// take a little more room than deflated, and open many times faster.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "ByteBuf")]
pub(crate) struct PackedNumbers<const COUNT: usize>(ByteBuf);

const BLOCK: usize = BitPacker4x::BLOCK_LEN;

impl<const COUNT: usize> PackedNumbers<COUNT> {
    pub fn new(numbers: &[u32; COUNT]) -> Self {
        const { assert!(COUNT.is_multiple_of(BLOCK)) };
        let (packer, mut bytes, mut room) = (BitPacker4x::new(), Vec::with_capacity(COUNT), [0; 4 * BLOCK]);
        for block in numbers.chunks(BLOCK) {
            let bits = packer.num_bits(block);
            let length = packer.compress(block, &mut room, bits);
            bytes.push(bits);
            bytes.extend(&room[..length]);
        }
        Self(bytes.into())
    }

    pub fn open(&self) -> [u32; COUNT] {
        let (packer, mut numbers, mut rest) = (BitPacker4x::new(), [0; COUNT], &self.0[..]);
        for block in numbers.chunks_mut(BLOCK) {
            rest = &rest[1 + packer.decompress(&rest[1..], block, rest[0])..];
        }
        numbers
    }
}

/// Stored bytes are checked as they come in, so that opening them cannot fail.
impl<const COUNT: usize> TryFrom<ByteBuf> for PackedNumbers<COUNT> {
    type Error = &'static str;

    fn try_from(bytes: ByteBuf) -> Result<Self, Self::Error> {
        let after_last_block = (0..COUNT / BLOCK).try_fold(&bytes[..], |rest, _| {
            let (&bits, rest) = rest.split_first().filter(|(bits, _)| u32::from(**bits) <= u32::BITS)?;
            rest.get(BitPacker4x::compressed_block_size(bits)..)
        });
        if after_last_block == Some(&[]) { Ok(Self(bytes)) } else { Err("the packed numbers are damaged") }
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
