//! One deflate block, with its own Huffman tables or the fixed ones, whichever is shorter.

use std::sync::LazyLock;

use super::huffman::{Code, assign_codes, code_lengths};
use super::matches::Match;

const END_OF_BLOCK: usize = 256;
/// The symbols of deflate's first alphabet: bytes, the end of a block, and the lengths of matches.
const LITERALS: usize = 288;
const DISTANCES: usize = 30;
/// The order in which a block lists the code lengths of its [`LengthToken`] symbols (RFC 1951, section 3.2.7).
const LENGTH_SYMBOL_ORDER: [usize; 19] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
/// A block of up to this many bytes takes the fixed tables, as it is too short to gain much from its own.
const MAX_FIXED_ONLY_BYTES: usize = 100;
/// A block starts with three bits. The lowest marks the last block, and the next two say which tables it has.
const FIXED_TABLES: u32 = 1 << 1;
const OWN_TABLES: u32 = 2 << 1;

/// A symbol, and the count and value of the bits that follow its code.
#[derive(Clone, Copy)]
struct SymbolWithExtra {
    symbol: usize,
    extra_bits: u32,
    value: u32,
}

/// Deflate's lengths and distances both have `1 << precision` symbols for each doubling.
#[inline]
fn split(number: u32, precision: u32) -> SymbolWithExtra {
    let extra_bits = (number | 1 << precision).ilog2() - precision;
    SymbolWithExtra {
        symbol: ((extra_bits << precision) + (number >> extra_bits)) as usize,
        extra_bits,
        value: number & ((1 << extra_bits) - 1),
    }
}

/// The symbols of a match's length and of its distance.
#[inline]
fn symbols(repeat: &Match) -> (SymbolWithExtra, SymbolWithExtra) {
    // The longest match has a symbol of its own.
    let length = if repeat.length == 258 {
        SymbolWithExtra { symbol: 28, extra_bits: 0, value: 0 }
    } else {
        split(u32::from(repeat.length) - 3, 2)
    };
    (SymbolWithExtra { symbol: length.symbol + 257, ..length }, split(u32::from(repeat.distance) - 1, 1))
}

/// The code of each symbol of a block's two alphabets.
struct Codes {
    literals: [Code; LITERALS],
    distances: [Code; DISTANCES],
}

impl Codes {
    fn new(lengths: &[u8; LITERALS + DISTANCES]) -> Self {
        let mut codes = Self { literals: [Code::default(); LITERALS], distances: [Code::default(); DISTANCES] };
        assign_codes(&lengths[..LITERALS], &mut codes.literals);
        assign_codes(&lengths[LITERALS..], &mut codes.distances);
        codes
    }
}

/// Appends blocks to a buffer that is long enough from the start.
pub(super) struct BlockWriter {
    /// Always with eight bytes to spare after `end`.
    bytes: Vec<u8>,
    cursor: Cursor,
}

/// Where the next bit goes.
#[derive(Clone, Copy)]
struct Cursor {
    /// The count of whole bytes written.
    end: usize,
    /// The bits after those, lowest first.
    pending: u64,
    /// How many bits are pending.
    count: u32,
}

impl Cursor {
    /// Up to 56 bits may be added between flushes.
    #[inline]
    fn add(&mut self, bits: u32, count: u32) {
        self.pending |= u64::from(bits) << self.count;
        self.count += count;
    }

    #[inline]
    fn code(&mut self, code: Code) {
        self.add(code.bits.into(), code.length.into());
    }

    #[inline]
    fn flush(&mut self, bytes: &mut [u8]) {
        bytes[self.end..self.end + 8].copy_from_slice(&self.pending.to_le_bytes());
        (self.end, self.pending, self.count) =
            (self.end + self.count as usize / 8, self.pending >> (self.count & 56), self.count % 8);
    }

    #[inline(always)]
    fn literals(&mut self, run: &[u8], codes: &[Code; LITERALS], bytes: &mut [u8]) {
        let (triples, rest) = run.as_chunks::<3>();
        for triple in triples {
            triple.iter().for_each(|&byte| self.code(codes[usize::from(byte)]));
            self.flush(bytes);
        }
        rest.iter().for_each(|&byte| self.code(codes[usize::from(byte)]));
        self.flush(bytes);
    }
}

impl BlockWriter {
    /// Starts after `header`, with room for `length` bytes at their worst: the fixed tables' nine bits each.
    pub fn new(header: &[u8], length: usize) -> Self {
        let mut bytes = vec![0; header.len() + length + length / 7 + 64];
        bytes[..header.len()].copy_from_slice(header);
        Self { bytes, cursor: Cursor { end: header.len(), pending: 0, count: 0 } }
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.bytes.truncate(self.cursor.end + usize::from(self.cursor.count > 0));
        self.bytes
    }

    pub fn write_fixed_block(&mut self, data: &[u8], matches: &[Match], is_last: bool) {
        static FIXED: LazyLock<Codes> = LazyLock::new(|| Codes::new(&FIXED_LENGTHS));
        self.cursor.add(u32::from(is_last) | FIXED_TABLES, 3);
        self.write_symbols(data, matches, &FIXED);
    }

    #[inline(always)]
    pub fn write_block(&mut self, data: &[u8], matches: &[Match], is_last: bool) {
        if data.len() <= MAX_FIXED_ONLY_BYTES {
            return self.write_fixed_block(data, matches, is_last);
        }
        let (mut counts, mut done) = ([0u32; LITERALS + DISTANCES], 0);
        for repeat in matches {
            data[done..repeat.start as usize].iter().for_each(|&byte| counts[usize::from(byte)] += 1);
            let (length, distance) = symbols(repeat);
            counts[length.symbol] += 1;
            counts[LITERALS + distance.symbol] += 1;
            done = repeat.start as usize + usize::from(repeat.length);
        }
        data[done..].iter().for_each(|&byte| counts[usize::from(byte)] += 1);
        counts[END_OF_BLOCK] = 1;

        let cost = |lengths: &[u8]| {
            counts.iter().zip(lengths).map(|(&count, &length)| u64::from(count) * u64::from(length)).sum::<u64>()
        };
        let table = Table::new(&counts);
        if table.cost() + cost(&table.lengths) >= cost(&FIXED_LENGTHS) {
            return self.write_fixed_block(data, matches, is_last);
        }
        self.cursor.add(u32::from(is_last) | OWN_TABLES, 3);
        table.write(&mut self.cursor, &mut self.bytes);
        self.write_symbols(data, matches, &Codes::new(&table.lengths));
    }

    #[inline(always)]
    fn write_symbols(&mut self, data: &[u8], matches: &[Match], Codes { literals, distances }: &Codes) {
        let (mut cursor, bytes, mut done) = (self.cursor, &mut self.bytes[..], 0);
        for repeat in matches {
            cursor.literals(&data[done..repeat.start as usize], literals, bytes);
            let (length, distance) = symbols(repeat);
            for (code, split) in [(literals[length.symbol], length), (distances[distance.symbol], distance)] {
                cursor
                    .add(u32::from(code.bits) | split.value << code.length, u32::from(code.length) + split.extra_bits);
            }
            cursor.flush(bytes);
            done = repeat.start as usize + usize::from(repeat.length);
        }
        cursor.literals(&data[done..], literals, bytes);
        cursor.code(literals[END_OF_BLOCK]);
        cursor.flush(bytes);
        self.cursor = cursor;
    }
}

/// The code lengths of the fixed tables (RFC 1951, section 3.2.6).
const FIXED_LENGTHS: [u8; LITERALS + DISTANCES] = {
    let (mut lengths, mut symbol) = ([5; LITERALS + DISTANCES], 0);
    while symbol < LITERALS {
        lengths[symbol] = match symbol {
            144..256 => 9,
            256..280 => 7,
            _ => 8,
        };
        symbol += 1;
    }
    lengths
};

/// A block's own codes, and how their lengths are written at its head.
struct Table {
    lengths: [u8; LITERALS + DISTANCES],
    /// How many literal and distance lengths are written.
    sizes: [usize; 2],
    /// The lengths, run-length coded.
    tokens: Vec<LengthToken>,
    /// How often each symbol occurs among the tokens.
    token_counts: [u32; 19],
    /// The length of each such symbol's code.
    token_lengths: [u8; 19],
}

/// One code length, or several equal ones.
#[derive(Clone, Copy)]
struct LengthToken {
    /// 0 to 15 is a length, 16 repeats the one before, and 17 and 18 repeat zero.
    symbol: u8,
    /// How many more repeats there are than the fewest that the symbol allows.
    more_repeats: u8,
}

/// How many bits follow a symbol of a [`LengthToken`] to give its count of repeats.
fn repeat_bits(symbol: usize) -> u32 {
    [0, 2, 3, 7][symbol.saturating_sub(15) % 4]
}

/// Run-length codes some code lengths.
fn add_tokens(mut lengths: &[u8], tokens: &mut Vec<LengthToken>) {
    let single = |&symbol: &u8| LengthToken { symbol, more_repeats: 0 };
    // Shorter runs are common and save nothing, so they are passed over without a branch for each.
    while let Some(start) = lengths.windows(3).position(|three| (three[0] ^ three[1]) | (three[1] ^ three[2]) == 0) {
        let length = lengths[start];
        let end = start + lengths[start..].iter().take_while(|&&own| own == length).count();
        let first_repeat = start + usize::from(length > 0);
        tokens.extend(lengths[..first_repeat].iter().map(single));
        let mut left = end - first_repeat;
        while left >= 3 {
            let (symbol, taken, least) = match (length, left) {
                (0, 11..) => (18, left.min(138), 11),
                (0, _) => (17, left, 3),
                _ => (16, left.min(6), 3),
            };
            tokens.push(LengthToken { symbol, more_repeats: (taken - least) as u8 });
            left -= taken;
        }
        lengths = &lengths[end - left..];
    }
    tokens.extend(lengths.iter().map(single));
}

impl Table {
    fn new(counts: &[u32; LITERALS + DISTANCES]) -> Self {
        let mut lengths = [0; LITERALS + DISTANCES];
        code_lengths(&counts[..LITERALS], 15, &mut lengths[..LITERALS]);
        code_lengths(&counts[LITERALS..], 15, &mut lengths[LITERALS..]);
        let parts = [&lengths[..LITERALS], &lengths[LITERALS..]];
        let sizes = parts.map(|part| part.iter().rposition(|&length| length > 0).map_or(1, |last| last + 1));
        let mut tokens = Vec::with_capacity(LITERALS + DISTANCES);
        add_tokens(&parts[0][..sizes[0]], &mut tokens);
        add_tokens(&parts[1][..sizes[1]], &mut tokens);
        let (mut token_counts, mut token_lengths) = ([0; 19], [0; 19]);
        tokens.iter().for_each(|token| token_counts[usize::from(token.symbol)] += 1);
        code_lengths(&token_counts, 7, &mut token_lengths);
        Self { lengths, sizes, tokens, token_counts, token_lengths }
    }

    fn listed_token_symbols(&self) -> usize {
        LENGTH_SYMBOL_ORDER
            .iter()
            .rposition(|&symbol| self.token_lengths[symbol] > 0)
            .map_or(4, |last| (last + 1).max(4))
    }

    /// The bits that [`Self::write`] takes.
    fn cost(&self) -> u64 {
        let tokens = (0..19)
            .map(|symbol| self.token_counts[symbol] * (u32::from(self.token_lengths[symbol]) + repeat_bits(symbol)));
        14 + 3 * self.listed_token_symbols() as u64 + u64::from(tokens.sum::<u32>())
    }

    fn write(&self, cursor: &mut Cursor, bytes: &mut [u8]) {
        let (listed, mut codes) = (self.listed_token_symbols(), [Code::default(); 19]);
        cursor.add(((self.sizes[0] - 257) | (self.sizes[1] - 1) << 5 | (listed - 4) << 10) as u32, 14);
        for &symbol in &LENGTH_SYMBOL_ORDER[..listed] {
            cursor.add(self.token_lengths[symbol].into(), 3);
            cursor.flush(bytes);
        }
        assign_codes(&self.token_lengths, &mut codes);
        for &LengthToken { symbol, more_repeats } in &self.tokens {
            cursor.code(codes[usize::from(symbol)]);
            cursor.add(more_repeats.into(), repeat_bits(symbol.into()));
            cursor.flush(bytes);
        }
    }
}
