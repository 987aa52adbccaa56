//! Streams of bits, most significant first.

use crate::error::Damage;

/// Golomb codes with this many zeros are refused, so that adding two numbers cannot overflow.
const GOLOMB_ZEROS_LIMIT: u32 = 62;

#[derive(Default)]
pub(crate) struct BitWriter {
    bytes: Vec<u8>,
    /// Its lowest `pending_bits` bits do not yet make a whole byte.
    pending: u64,
    pending_bits: u32,
}

impl BitWriter {
    /// Appends `count` bits, at most 32. `value` must fit them.
    pub fn put(&mut self, value: u32, count: u32) {
        self.pending = self.pending << count | u64::from(value);
        self.pending_bits += count;
        while self.pending_bits >= 8 {
            self.pending_bits -= 8;
            self.bytes.push((self.pending >> self.pending_bits) as u8);
        }
    }

    /// Appends an exponential Golomb code: `value + 1`, after one zero for each of its bits but the first.
    pub fn put_golomb(&mut self, value: u64) {
        let top = (value + 1).ilog2();
        (0..top).for_each(|_| self.put(0, 1));
        (0..=top).rev().for_each(|bit| self.put(((value + 1) >> bit & 1) as u32, 1));
    }

    /// The bytes, with zeros to fill the last.
    pub fn finish(mut self) -> Vec<u8> {
        self.put(0, (8 - self.pending_bits) % 8);
        self.bytes
    }
}

pub(crate) struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// The next `count` bits, at most 32, with zeros for those past the end.
    pub fn peek(&self, count: u32) -> u32 {
        let rest = &self.bytes[self.position / 8..];
        let window = rest.first_chunk().copied().unwrap_or_else(|| {
            let mut padded = [0; 8];
            padded[..rest.len()].copy_from_slice(rest);
            padded
        });
        (u64::from_be_bytes(window) << (self.position % 8) >> 32 >> (32 - count)) as u32
    }

    pub fn skip(&mut self, count: u32) -> Result<(), Damage> {
        let position = self.position + count as usize;
        if position.div_ceil(8) > self.bytes.len() {
            return Err(Damage("it ends too soon"));
        }
        self.position = position;
        Ok(())
    }

    pub fn take(&mut self, count: u32) -> Result<u32, Damage> {
        let value = self.peek(count);
        self.skip(count).map(|()| value)
    }

    pub fn take_golomb(&mut self) -> Result<u64, Damage> {
        for zeros in 0..GOLOMB_ZEROS_LIMIT {
            if self.take(1)? == 1 {
                return Ok((0..zeros).try_fold(1, |value, _| Ok(value << 1 | u64::from(self.take(1)?)))? - 1);
            }
        }
        Err(Damage("a number is too large"))
    }

    /// Checks that no more than the padding of the last byte is left.
    pub fn finish(self) -> Result<(), Damage> {
        if self.position.div_ceil(8) == self.bytes.len() { Ok(()) } else { Err(Damage("bytes are left over")) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_of_every_width_come_back() {
        let mut random = fastrand::Rng::with_seed(1);
        let values: Vec<_> = (0..=32).map(|width| (random.u64(..1 << width) as u32, width)).collect();
        let mut writer = BitWriter::default();
        for &(value, width) in &values {
            writer.put(value, width);
            writer.put_golomb(u64::from(value) << 25);
        }
        let bytes = writer.finish();
        let mut reader = BitReader::new(&bytes);
        for (value, width) in values {
            assert_eq!(reader.take(width), Ok(value));
            assert_eq!(reader.take_golomb(), Ok(u64::from(value) << 25));
        }
        assert_eq!(reader.take(8), Err(Damage("it ends too soon")));
        assert_eq!(reader.finish(), Ok(()));
    }
}
