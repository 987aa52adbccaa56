//! Canonical Huffman codes of limited length, and their description in the file (RFC 9649, "prefix codes").
//!
//! The tree is built from two sorted queues (van Leeuwen, 1976). Leaves that lie too deep are then raised, and the
//! rarest others lowered until the code is complete again.

use super::bits::Bits;

const LONGEST: usize = 15;
/// The limit for the code in which another code's lengths are written.
const LONGEST_FOR_LENGTHS: usize = 7;
/// The order in which that code's own lengths are written.
const LENGTH_ORDER: [usize; 19] = [17, 18, 0, 1, 2, 3, 4, 5, 16, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

/// A symbol that stands for several equal lengths.
struct Repeat {
    symbol: usize,
    fewest: usize,
    extra_bits: u32,
}

const SAME_AGAIN: Repeat = Repeat { symbol: 16, fewest: 3, extra_bits: 2 };
const FEW_ZEROS: Repeat = Repeat { symbol: 17, fewest: 3, extra_bits: 3 };
const MANY_ZEROS: Repeat = Repeat { symbol: 18, fewest: 11, extra_bits: 7 };

/// One symbol's bits, in the order of the stream.
#[derive(Clone, Copy, Default)]
pub(super) struct Word {
    bits: u16,
    length: u16,
}

impl Word {
    /// Its bits and how many they are.
    #[inline(always)]
    pub(super) fn field(self) -> (u64, u32) {
        (self.bits.into(), self.length.into())
    }
}

/// Describes the best code for symbols that occur this often, and fills in the words of those that do.
pub(super) fn write_code(out: &mut Bits, counts: &[u32], words: &mut [Word]) {
    let used = used_symbols(counts);
    if used.len() <= 2 && used.iter().all(|&symbol| symbol < 256) {
        write_short_list(out, &used);
        assign_words(&used, &[1, 1], words);
    } else {
        let lengths = code_lengths(&used, counts, LONGEST);
        write_lengths(out, &used, &lengths, counts.len());
        assign_words(&used, &lengths, words);
    }
}

fn used_symbols(counts: &[u32]) -> Vec<usize> {
    (0..counts.len()).filter(|&symbol| counts[symbol] > 0).collect()
}

/// The length of each used symbol's word.
fn code_lengths(used: &[usize], counts: &[u32], longest: usize) -> Vec<u8> {
    let leaves = used.len();
    let mut lengths = vec![1; leaves];
    if leaves <= 2 {
        return lengths;
    }
    // A count above its place in `used`, so that ties break the same way under any sort.
    let mut rarest_first: Vec<_> = (0..).zip(used).map(|(place, &own)| u64::from(counts[own]) << 32 | place).collect();
    rarest_first.sort_unstable();
    let mut with_length = leaves_by_depth(rarest_first.iter().map(|key| (key >> 32) as u32).collect(), longest);
    let claimed: usize = (1..=longest).map(|length| with_length[length] << (longest - length)).sum();
    // Hanging a deepest leaf beside a shallower one frees one word of the greatest length.
    for _ in 1 << longest..claimed {
        let shallower = (1..longest).rfind(|&length| with_length[length] > 0).expect("the alphabet fits the limit");
        with_length[shallower] -= 1;
        with_length[shallower + 1] += 2;
        with_length[longest] -= 1;
    }
    let longest_first = (1..=longest).rev().flat_map(|length| std::iter::repeat_n(length as u8, with_length[length]));
    rarest_first.iter().zip(longest_first).for_each(|(&key, length)| lengths[key as u32 as usize] = length);
    lengths
}

/// How many leaves of the tree of these rising weights lie at each depth, counting deeper ones at `deepest`.
fn leaves_by_depth(mut weights: Vec<u32>, deepest: usize) -> [usize; LONGEST + 1] {
    let (leaves, nodes) = (weights.len(), 2 * weights.len() - 1);
    let (mut parents, mut next_leaf, mut next_fork) = (vec![0; nodes], 0, leaves);
    for fork in leaves..nodes {
        let mut weight = 0;
        for _ in 0..2 {
            let take_leaf = next_leaf < leaves && (next_fork == fork || weights[next_leaf] <= weights[next_fork]);
            let child = if take_leaf { &mut next_leaf } else { &mut next_fork };
            (parents[*child], weight) = (fork, weight + weights[*child]);
            *child += 1;
        }
        weights.push(weight);
    }
    let (mut depths, mut at_depth) = (vec![0; nodes], [0; LONGEST + 1]);
    (0..nodes - 1).rev().for_each(|node| depths[node] = depths[parents[node]] + 1);
    depths[..leaves].iter().for_each(|&depth| at_depth[deepest.min(depth)] += 1);
    at_depth
}

fn assign_words(used: &[usize], lengths: &[u8], words: &mut [Word]) {
    if let &[only] = used {
        // The only symbol of a code takes no bits.
        words[only] = Word::default();
        return;
    }
    let (mut with_length, mut next) = ([0; LONGEST + 1], [0u32; LONGEST + 1]);
    lengths.iter().for_each(|&length| with_length[usize::from(length)] += 1);
    (1..=LONGEST).for_each(|length| next[length] = (next[length - 1] + with_length[length - 1]) << 1);
    for (&symbol, &length) in used.iter().zip(lengths) {
        let number = &mut next[usize::from(length)];
        words[symbol] = Word { bits: (number.reverse_bits() >> (32 - length)) as u16, length: length.into() };
        *number += 1;
    }
}

/// The form for at most two symbols below 256. A code that is never used names symbol 0.
fn write_short_list(out: &mut Bits, used: &[usize]) {
    let first = used.first().copied().unwrap_or(0);
    out.put(1, 1);
    out.put(usize::from(used.len() == 2), 1);
    out.put(usize::from(first > 1), 1);
    out.put(first, if first > 1 { 8 } else { 1 });
    if let Some(&second) = used.get(1) {
        out.put(second, 8);
    }
}

/// A length or a [`Repeat`], with the repeat's count.
struct Entry {
    symbol: usize,
    extra: usize,
    extra_bits: u32,
}

/// The general form: every symbol's length, with repeats shortened, in a Huffman code of its own.
fn write_lengths(out: &mut Bits, used: &[usize], lengths: &[u8], alphabet: usize) {
    let mut all = vec![0; alphabet];
    used.iter().zip(lengths).for_each(|(&symbol, &length)| all[symbol] = length);
    let entries = shorten_repeats(&all);
    let mut counts = [0; LENGTH_ORDER.len()];
    entries.iter().for_each(|entry| counts[entry.symbol] += 1);
    let used = used_symbols(&counts);
    let lengths = code_lengths(&used, &counts, LONGEST_FOR_LENGTHS);
    let mut words = [Word::default(); LENGTH_ORDER.len()];
    assign_words(&used, &lengths, &mut words);

    let listed = LENGTH_ORDER.iter().rposition(|&symbol| counts[symbol] > 0).map_or(0, |last| last + 1).max(4);
    out.put(0, 1);
    out.put(listed - 4, 4);
    for symbol in &LENGTH_ORDER[..listed] {
        out.put(used.binary_search(symbol).map_or(0, |place| lengths[place].into()), 3);
    }
    // The entries cover the whole alphabet.
    out.put(0, 1);
    for Entry { symbol, extra, extra_bits } in entries {
        let Word { bits, length } = words[symbol];
        out.put(usize::from(bits) | extra << length, u32::from(length) + extra_bits);
    }
}

fn shorten_repeats(lengths: &[u8]) -> Vec<Entry> {
    let mut entries = Vec::new();
    for run in lengths.chunk_by(u8::eq) {
        let (length, mut left) = (usize::from(run[0]), run.len());
        let single = || Entry { symbol: length, extra: 0, extra_bits: 0 };
        if length > 0 {
            entries.push(single());
            left -= 1;
        }
        let repeats: &[Repeat] = if length > 0 { &[SAME_AGAIN] } else { &[MANY_ZEROS, FEW_ZEROS] };
        for &Repeat { symbol, fewest, extra_bits } in repeats {
            while left >= fewest {
                let extra = (left - fewest).min((1 << extra_bits) - 1);
                entries.push(Entry { symbol, extra, extra_bits });
                left -= fewest + extra;
            }
        }
        entries.extend((0..left).map(|_| single()));
    }
    entries
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_is_complete_and_within_its_limit_however_skewed_the_counts() {
        let mut random = fastrand::Rng::with_seed(3);
        for (longest, most_symbols) in [(LONGEST, 2328), (LONGEST, 30), (LONGEST_FOR_LENGTHS, 19)].repeat(100) {
            let counts: Vec<u32> = (0..random.usize(2..=most_symbols)).map(|_| 1 << random.u32(..20)).collect();
            let lengths = code_lengths(&used_symbols(&counts), &counts, longest);
            assert!(lengths.iter().all(|&length| (1..=longest).contains(&length.into())));
            assert_eq!(lengths.iter().map(|length| 1 << (longest as u8 - length)).sum::<u32>(), 1 << longest);
        }
    }

    #[test]
    fn commoner_symbols_get_shorter_words() {
        assert_eq!(code_lengths(&[0, 1, 3, 4], &[1, 8, 0, 2, 4], LONGEST), [3, 1, 3, 2]);
    }
}
