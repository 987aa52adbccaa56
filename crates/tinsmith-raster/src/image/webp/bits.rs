//! Packs numbers into bytes, lowest bit first, with one unconditional eight-byte store for each.

/// A store reaches this far past the last whole byte.
const STORE_BYTES: usize = 8;

/// A growing stream of bits.
#[derive(Default)]
pub(super) struct Bits {
    bytes: Vec<u8>,
    end: End,
}

#[derive(Clone, Copy, Default)]
struct End {
    whole_bytes: usize,
    /// The bits after those bytes, and how many they are: under 8.
    pending: u64,
    pending_count: u32,
}

/// Writes into room made beforehand. Its state stays in registers through a loop.
pub(super) struct Appender<'a> {
    bytes: &'a mut [u8],
    end: End,
}

impl Appender<'_> {
    /// Appends a value of `count` bits, at most 56.
    #[inline(always)]
    pub(super) fn put(&mut self, value: u64, count: u32) {
        let end = &mut self.end;
        let (pending, count) = (end.pending | value << end.pending_count, end.pending_count + count);
        self.bytes[end.whole_bytes..end.whole_bytes + STORE_BYTES].copy_from_slice(&pending.to_le_bytes());
        end.whole_bytes += count as usize / 8;
        (end.pending, end.pending_count) = (pending >> (count & !7), count % 8);
    }
}

impl Bits {
    pub(super) fn clear(&mut self) {
        self.end = End::default();
    }

    /// Appends a value of `count` bits.
    pub(super) fn put(&mut self, value: usize, count: u32) {
        debug_assert!(value as u64 >> count == 0);
        self.append(STORE_BYTES, |appender| appender.put(value as u64, count));
    }

    /// Lets `write` append up to `most_bytes`.
    #[inline(always)]
    pub(super) fn append(&mut self, most_bytes: usize, write: impl FnOnce(&mut Appender)) {
        let needed = self.end.whole_bytes + most_bytes + STORE_BYTES;
        if self.bytes.len() < needed {
            self.bytes.resize(needed, 0);
        }
        let mut appender = Appender { bytes: &mut self.bytes, end: self.end };
        write(&mut appender);
        self.end = appender.end;
    }

    /// The stream so far, with zeros to fill its last byte.
    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes[..self.end.whole_bytes + usize::from(self.end.pending_count > 0)]
    }
}
