//! Turns pixels into the symbols that the file codes: literals, copies and hits in the colour cache.
//!
//! The cache does most of the work. A literal spends at least a bit on each channel that varies, while a hit codes a
//! whole residual, with its carry into the next channel, as one symbol.

use std::ops::Range;

use super::blocks::Blocks;
use super::copies::Repeat;
use super::distances;

/// Symbols below this are a literal's green.
pub(super) const FIRST_COPY: usize = 256;
/// Symbols from [`FIRST_COPY`] to this give a copy's length, and the rest a slot of the cache.
pub(super) const FIRST_SLOT: usize = FIRST_COPY + 24;
/// The format's limit.
pub(super) const MOST_CACHE_BITS: u32 = 11;
/// The format's hash of a colour.
const CACHE_MULTIPLIER: u32 = 0x1e35_a7bd;
/// A copy's detail has its length less one in this many bits, and its distance code less one above.
const LENGTH_BITS: u32 = 12;

#[derive(Clone, Copy, Default)]
pub(super) struct Token {
    pub(super) symbol: u16,
    /// Where it starts, which decides the codes that it is written in.
    pub(super) block: u16,
}

/// How pixels that are not copied are coded.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum LiteralCoding {
    /// By their green, as the other channels are all 0.
    GreenOnly,
    /// By each channel.
    #[default]
    Channels,
    /// By their slot if they are in a cache of 2 to this power colours, and else by each channel.
    Cached(u32),
}

/// A length or a distance as a symbol for its magnitude, and plain bits for the rest.
pub(super) struct Magnitude {
    pub(super) symbol: usize,
    pub(super) extra: u32,
    pub(super) extra_bits: u32,
}

impl Magnitude {
    #[inline(always)]
    fn of(less_one: u32) -> Self {
        let extra_bits = (less_one | 2).ilog2() - 1;
        let symbol = (2 * extra_bits + (less_one >> extra_bits)) as usize;
        Self { symbol, extra: less_one & ((1 << extra_bits) - 1), extra_bits }
    }

    /// The length and the distance in a copy's detail.
    #[inline(always)]
    pub(super) fn of_copy(detail: u32) -> [Self; 2] {
        [Self::of(detail % (1 << LENGTH_BITS)), Self::of(detail >> LENGTH_BITS)]
    }
}

/// An image as symbols.
#[derive(Default)]
pub(super) struct Tokens {
    pub(super) list: Vec<Token>,
    /// One for each token of [`Self::detailed_symbols`]: a literal's colour, or a copy's length and distance.
    pub(super) details: Vec<u32>,
    pub(super) literals: LiteralCoding,
}

impl Tokens {
    /// How many symbols there can be.
    pub(super) fn alphabet(&self) -> usize {
        FIRST_SLOT + if let LiteralCoding::Cached(bits) = self.literals { 1 << bits } else { 0 }
    }

    /// The symbols that do not say everything themselves.
    pub(super) fn detailed_symbols(&self) -> Range<usize> {
        (if self.literals == LiteralCoding::GreenOnly { FIRST_COPY } else { 0 })..FIRST_SLOT
    }

    #[inline(always)]
    pub(super) fn fill(&mut self, pixels: &[u32], repeats: &[Repeat], blocks: Blocks, literals: LiteralCoding) {
        self.literals = literals;
        self.details.clear();
        self.list.resize(pixels.len() - repeats.iter().map(|own| own.length - 1).sum::<usize>(), Token::default());
        let mut cache = [0; 1 << MOST_CACHE_BITS];
        let (side, mut repeats, mut at, mut filled) = (blocks.side, repeats.iter().peekable(), 0, 0);
        let mut row_of_blocks: Vec<_> = vec![0; side];
        for row in 0..pixels.len() / side {
            if row % blocks.block_side() == 0 {
                let first = (row >> blocks.bits) * blocks.across();
                (0..side).for_each(|column| row_of_blocks[column] = (first + (column >> blocks.bits)) as u16);
            }
            let (row_start, row_end) = (row * side, (row + 1) * side);
            while at < row_end {
                let repeat = repeats.next_if(|own| own.start < row_end);
                let end = repeat.map_or(row_end, |own| own.start);
                self.spell(&pixels[at..end], &row_of_blocks[at - row_start..], filled, &mut cache);
                (filled, at) = (filled + end - at, end);
                let Some(repeat) = repeat else { break };
                let detail = (repeat.length - 1) as u32 | (repeat.distance_code - 1) << LENGTH_BITS;
                let symbol = (FIRST_COPY + Magnitude::of_copy(detail)[0].symbol) as u16;
                self.list[filled] = Token { symbol, block: row_of_blocks[at - row_start] };
                self.details.push(detail);
                // Copied pixels enter the cache too. Those of a run are there already.
                if let LiteralCoding::Cached(bits) = literals
                    && repeat.distance_code != distances::LEFT
                {
                    pixels[at..at + repeat.length].iter().for_each(|&pixel| cache[slot(pixel, bits)] = pixel);
                }
                (filled, at) = (filled + 1, at + repeat.length);
            }
        }
    }

    /// Makes a token of each pixel, from place `first` of the list.
    #[inline(always)]
    fn spell(&mut self, pixels: &[u32], blocks: &[u16], first: usize, cache: &mut [u32; 1 << MOST_CACHE_BITS]) {
        let places = self.list[first..].iter_mut().zip(pixels).zip(blocks);
        let green = |pixel: u32| u16::from((pixel >> 8) as u8);
        let LiteralCoding::Cached(bits) = self.literals else {
            places.for_each(|((token, &pixel), &block)| *token = Token { symbol: green(pixel), block });
            if self.literals == LiteralCoding::Channels {
                self.details.extend_from_slice(pixels);
            }
            return;
        };
        for ((token, &pixel), &block) in places {
            let slot = slot(pixel, bits);
            if cache[slot] == pixel {
                *token = Token { symbol: (FIRST_SLOT + slot) as u16, block };
            } else {
                (*token, cache[slot]) = (Token { symbol: green(pixel), block }, pixel);
                self.details.push(pixel);
            }
        }
    }
}

#[inline(always)]
fn slot(pixel: u32, bits: u32) -> usize {
    (pixel.wrapping_mul(CACHE_MULTIPLIER) >> (32 - bits)) as usize % (1 << MOST_CACHE_BITS)
}
