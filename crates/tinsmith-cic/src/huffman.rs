//! Canonical Huffman codes.
//!
//! No code is shorter than one bit, even when it is the only one. That bounds what a few bytes can decode to.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::bits::{BitReader, BitWriter};
use crate::error::Damage;

pub(crate) const SYMBOLS: usize = 64;
const MAX_LENGTH: u8 = 10;

pub(crate) struct Code {
    /// Zero for a symbol that is not in use.
    lengths: [u8; SYMBOLS],
    words: [u16; SYMBOLS],
    longest: u8,
    /// The symbol that each run of `longest` bits starts with.
    lookup: Vec<u8>,
}

impl Code {
    /// The code for symbols that occur this often.
    pub fn fit(mut counts: [u64; SYMBOLS]) -> Self {
        loop {
            let lengths = optimal_lengths(&counts);
            if lengths.iter().all(|&length| length <= MAX_LENGTH) {
                return Self::new(lengths);
            }
            // Halving brings the counts closer together, which gives a shallower tree.
            counts = counts.map(|count| count.div_ceil(2));
        }
    }

    fn new(lengths: [u8; SYMBOLS]) -> Self {
        let longest = lengths.into_iter().max().unwrap_or(0);
        let (mut words, mut lookup) = ([0; SYMBOLS], Vec::new());
        for length in 1..=longest {
            for symbol in (0..SYMBOLS).filter(|&symbol| lengths[symbol] == length) {
                words[symbol] = (lookup.len() >> (longest - length)) as u16;
                lookup.resize(lookup.len() + (1 << (longest - length)), symbol as u8);
            }
        }
        Self { lengths, words, longest, lookup }
    }

    pub fn write_lengths(&self, bits: &mut BitWriter) {
        let listed = self.lengths.iter().rposition(|&length| length > 0).map_or(0, |last| last + 1);
        bits.put_golomb(listed as u64);
        self.lengths[..listed].iter().for_each(|&length| bits.put(length.into(), 4));
    }

    pub fn read_lengths(bits: &mut BitReader) -> Result<Self, Damage> {
        const IMPOSSIBLE: Damage = Damage("a Huffman code is impossible");
        let mut lengths = [0; SYMBOLS];
        let listed = usize::try_from(bits.take_golomb()?).map_err(|_| IMPOSSIBLE)?;
        for length in lengths.get_mut(..listed).ok_or(IMPOSSIBLE)? {
            *length = Some(bits.take(4)? as u8).filter(|&length| length <= MAX_LENGTH).ok_or(IMPOSSIBLE)?;
        }
        Some(Self::new(lengths)).filter(|code| code.lookup.len() <= 1 << code.longest).ok_or(IMPOSSIBLE)
    }

    pub fn length(&self, symbol: u8) -> u32 {
        self.lengths[usize::from(symbol)].into()
    }

    pub fn put(&self, symbol: u8, bits: &mut BitWriter) {
        bits.put(self.words[usize::from(symbol)].into(), self.length(symbol));
    }

    pub fn take(&self, bits: &mut BitReader) -> Result<u8, Damage> {
        let &symbol =
            self.lookup.get(bits.peek(self.longest.into()) as usize).ok_or(Damage("a code word is unknown"))?;
        bits.skip(self.length(symbol)).map(|()| symbol)
    }
}

/// A subtree while the code is being built. The lightest sorts first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Tree {
    weight: u64,
    /// One bit for each symbol in it.
    symbols: u64,
}

fn optimal_lengths(counts: &[u64; SYMBOLS]) -> [u8; SYMBOLS] {
    let used = (0..SYMBOLS).filter(|&symbol| counts[symbol] > 0);
    let leaf = |symbol: usize| Reverse(Tree { weight: counts[symbol], symbols: 1 << symbol });
    let mut trees: BinaryHeap<_> = used.map(leaf).collect();
    let mut lengths = [0; SYMBOLS];
    while let (Some(Reverse(first)), Some(Reverse(second))) = (trees.pop(), trees.pop()) {
        let joined = first.symbols | second.symbols;
        (0..SYMBOLS).for_each(|symbol| lengths[symbol] += (joined >> symbol & 1) as u8);
        trees.push(Reverse(Tree { weight: first.weight + second.weight, symbols: joined }));
    }
    std::array::from_fn(|symbol| lengths[symbol].max((counts[symbol] > 0).into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn symbols_come_back_however_skewed_their_counts() {
        let mut random = fastrand::Rng::with_seed(1);
        for used in 1..=SYMBOLS {
            let code = Code::fit(std::array::from_fn(|symbol| u64::from(symbol < used) << random.u32(..40)));
            let mut writer = BitWriter::default();
            code.write_lengths(&mut writer);
            (0..used as u8).for_each(|symbol| code.put(symbol, &mut writer));
            let bytes = writer.finish();
            let mut reader = BitReader::new(&bytes);
            let code = Code::read_lengths(&mut reader).unwrap();
            for symbol in 0..used as u8 {
                assert_eq!(code.take(&mut reader), Ok(symbol));
                assert!(code.length(symbol) >= 1);
            }
        }
    }

    #[test]
    fn three_words_of_one_bit_are_refused() {
        assert!(Code::read_lengths(&mut BitReader::new(&[0b0010_0000, 0b1000_1000, 0b1000_0000])).is_err());
    }
}
