//! One deflate block, with its own Huffman tables or the fixed ones, whichever is shorter.

use super::huffman::{Code, assign_codes, code_lengths};
use super::matches::Match;

const END_OF_BLOCK: usize = 256;
const LITERALS: usize = 288;
const DISTANCES: usize = 30;
const TABLE_ORDER: [usize; 19] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/// A symbol, and the count and value of the bits that follow its code.
#[derive(Clone, Copy)]
struct Split {
    symbol: usize,
    extra: u32,
    value: u32,
}

/// Deflate's lengths and distances both have `1 << precision` symbols for each doubling.
#[inline]
fn split(number: u32, precision: u32) -> Split {
    let extra = (number | 1 << precision).ilog2() - precision;
    Split { symbol: ((extra << precision) + (number >> extra)) as usize, extra, value: number & ((1 << extra) - 1) }
}

#[inline]
fn symbols(repeat: &Match) -> (Split, Split) {
    let length = if repeat.length == 258 {
        Split { symbol: 28, extra: 0, value: 0 }
    } else {
        split(u32::from(repeat.length) - 3, 2)
    };
    (Split { symbol: length.symbol + 257, ..length }, split(u32::from(repeat.distance) - 1, 1))
}

pub(super) struct Bits {
    /// Always with eight bytes to spare after `end`.
    bytes: Vec<u8>,
    cursor: Cursor,
}

#[derive(Clone, Copy)]
struct Cursor {
    end: usize,
    pending: u64,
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

    #[inline]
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

impl Bits {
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

    pub fn block(&mut self, data: &[u8], matches: &[Match], is_last: bool) {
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

        let (mut cursor, bytes) = (self.cursor, &mut self.bytes[..]);
        let cost = |lengths: &[u8]| {
            counts.iter().zip(lengths).map(|(&count, &length)| u64::from(count) * u64::from(length)).sum::<u64>()
        };
        let table = (data.len() > 100)
            .then(|| Table::new(&counts))
            .filter(|table| table.cost() + cost(&table.lengths) < cost(&FIXED_LENGTHS));
        cursor.add(u32::from(is_last) | if table.is_some() { 4 } else { 2 }, 3);
        table.iter().for_each(|table| table.write(&mut cursor, bytes));
        let lengths = table.as_ref().map_or(&FIXED_LENGTHS, |table| &table.lengths);
        let (mut literals, mut distances) = ([Code::default(); LITERALS], [Code::default(); DISTANCES]);
        assign_codes(&lengths[..LITERALS], &mut literals);
        assign_codes(&lengths[LITERALS..], &mut distances);

        done = 0;
        for repeat in matches {
            cursor.literals(&data[done..repeat.start as usize], &literals, bytes);
            let (length, distance) = symbols(repeat);
            for (code, split) in [(literals[length.symbol], length), (distances[distance.symbol], distance)] {
                cursor.add(u32::from(code.bits) | split.value << code.length, u32::from(code.length) + split.extra);
            }
            cursor.flush(bytes);
            done = repeat.start as usize + usize::from(repeat.length);
        }
        cursor.literals(&data[done..], &literals, bytes);
        cursor.code(literals[END_OF_BLOCK]);
        cursor.flush(bytes);
        self.cursor = cursor;
    }
}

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
    /// The lengths, run-length coded: a symbol and the value of its extra bits.
    runs: Vec<[u8; 2]>,
    run_counts: [u32; 19],
    run_lengths: [u8; 19],
}

fn extra_bits(run_symbol: usize) -> u32 {
    [0, 2, 3, 7][run_symbol.saturating_sub(15) % 4]
}

impl Table {
    fn new(counts: &[u32; LITERALS + DISTANCES]) -> Self {
        let mut lengths = [0; LITERALS + DISTANCES];
        code_lengths(&counts[..LITERALS], 15, &mut lengths[..LITERALS]);
        code_lengths(&counts[LITERALS..], 15, &mut lengths[LITERALS..]);
        let parts = [&lengths[..LITERALS], &lengths[LITERALS..]];
        let sizes = parts.map(|part| part.iter().rposition(|&length| length > 0).map_or(1, |last| last + 1));
        let mut runs = Vec::with_capacity(LITERALS + DISTANCES);
        for run in
            [&parts[0][..sizes[0]], &parts[1][..sizes[1]]].into_iter().flat_map(|part| part.chunk_by(|a, b| a == b))
        {
            let (length, mut left) = (run[0], run.len());
            if length > 0 || left < 3 {
                runs.push([length, 0]);
                left -= 1;
            }
            while left > 0 {
                let (symbol, taken, least) = match (length, left) {
                    (_, ..3) => (length, 1, 1),
                    (0, 11..) => (18, left.min(138), 11),
                    (0, _) => (17, left, 3),
                    _ => (16, left.min(6), 3),
                };
                runs.push([symbol, (taken - least) as u8]);
                left -= taken;
            }
        }
        let (mut run_counts, mut run_lengths) = ([0; 19], [0; 19]);
        runs.iter().for_each(|run| run_counts[usize::from(run[0])] += 1);
        code_lengths(&run_counts, 7, &mut run_lengths);
        Self { lengths, sizes, runs, run_counts, run_lengths }
    }

    fn listed_run_symbols(&self) -> usize {
        TABLE_ORDER.iter().rposition(|&symbol| self.run_lengths[symbol] > 0).map_or(4, |last| (last + 1).max(4))
    }

    fn cost(&self) -> u64 {
        let runs =
            (0..19).map(|symbol| self.run_counts[symbol] * (u32::from(self.run_lengths[symbol]) + extra_bits(symbol)));
        14 + 3 * self.listed_run_symbols() as u64 + u64::from(runs.sum::<u32>())
    }

    fn write(&self, cursor: &mut Cursor, bytes: &mut [u8]) {
        let (listed, mut codes) = (self.listed_run_symbols(), [Code::default(); 19]);
        cursor.add(((self.sizes[0] - 257) | (self.sizes[1] - 1) << 5 | (listed - 4) << 10) as u32, 14);
        for &symbol in &TABLE_ORDER[..listed] {
            cursor.add(self.run_lengths[symbol].into(), 3);
            cursor.flush(bytes);
        }
        assign_codes(&self.run_lengths, &mut codes);
        for &[symbol, value] in &self.runs {
            cursor.code(codes[usize::from(symbol)]);
            cursor.add(value.into(), extra_bits(symbol.into()));
            cursor.flush(bytes);
        }
    }
}
