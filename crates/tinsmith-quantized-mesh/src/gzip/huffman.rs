//! Canonical Huffman codes of limited length.

/// The most symbols of any deflate alphabet.
const SYMBOLS: usize = 288;

/// A leaf is a symbol's count above the symbol itself, so that sorting leaves sorts by count.
const SYMBOL_BITS: u32 = 9;
const SYMBOL_MASK: usize = (1 << SYMBOL_BITS) - 1;

/// Smaller counts have a bucket each, and the rest share the last. A tuning choice.
const COUNT_BUCKETS: usize = 32;

/// A symbol's bits, ready to be written lowest first.
#[derive(Clone, Copy, Default)]
pub(super) struct Code {
    pub bits: u16,
    pub length: u8,
}

/// The length of each symbol's code, at most `limit`. At least two are not 0.
///
/// The tree is built by van Leeuwen's method, from two sorted queues: the leaves, and the inner nodes made so far.
pub(super) fn code_lengths(counts: &[u32], limit: usize, lengths: &mut [u8]) {
    let (mut leaves, mut used) = ([0u32; SYMBOLS + 1], 0);
    for (symbol, &count) in (0..).zip(counts) {
        leaves[used] = count.min((1 << 22) - 1) << SYMBOL_BITS | symbol;
        used += usize::from(count > 0);
    }
    lengths.fill(0);
    if used < 2 {
        (lengths[0], lengths[if used == 1 { (leaves[0] as usize & SYMBOL_MASK).max(1) } else { 1 }]) = (1, 1);
        return;
    }
    sort_leaves(&mut leaves[..used]);
    leaves[used] = u32::MAX;

    let (mut weights, mut parents) = ([u32::MAX; SYMBOLS], [0u16; SYMBOLS]);
    let (mut leaf, mut node) = (0, 0);
    for joined in 0..used - 1 {
        let mut weight = 0;
        for _ in 0..2 {
            let leaf_weight = if leaf < used { leaves[leaf] >> SYMBOL_BITS } else { u32::MAX };
            let takes_leaf = leaf_weight <= weights[node];
            weight += leaf_weight.min(weights[node]);
            parents[node] = joined as u16;
            (leaf, node) = (leaf + usize::from(takes_leaf), node + usize::from(!takes_leaf));
        }
        weights[joined] = weight;
    }

    // From the root down, each inner node turns a leaf into two deeper ones; past the limit, a shallower leaf.
    let (mut depths, mut of_length) = ([0u16; SYMBOLS], [0u16; 17]);
    of_length[1] = 2;
    for node in (0..used - 2).rev() {
        depths[node] = depths[usize::from(parents[node])] + 1;
        let mut depth = usize::from(depths[node]).min(limit - 1);
        while of_length[depth] == 0 {
            depth -= 1;
        }
        of_length[depth] -= 1;
        of_length[depth + 1] += 2;
    }
    let mut rarest_first = leaves.iter();
    for length in (1..=limit).rev() {
        rarest_first
            .by_ref()
            .take(of_length[length].into())
            .for_each(|leaf| lengths[*leaf as usize & SYMBOL_MASK] = length as u8);
    }
}

/// Sorts leaves that are in order of symbol. Most counts are small, so those are sorted by counting them.
fn sort_leaves(leaves: &mut [u32]) {
    let bucket = |leaf: u32| ((leaf >> SYMBOL_BITS) as usize).min(COUNT_BUCKETS - 1);
    let (mut starts, mut sorted) = ([0u16; COUNT_BUCKETS + 1], [0; SYMBOLS]);
    leaves.iter().for_each(|&leaf| starts[bucket(leaf) + 1] += 1);
    (1..COUNT_BUCKETS).for_each(|own| starts[own] += starts[own - 1]);
    let first_large = usize::from(starts[COUNT_BUCKETS - 1]);
    for &leaf in &*leaves {
        sorted[usize::from(starts[bucket(leaf)])] = leaf;
        starts[bucket(leaf)] += 1;
    }
    leaves.copy_from_slice(&sorted[..leaves.len()]);
    leaves[first_large..].sort_unstable();
}

/// Each byte with its bits in reverse order.
const REVERSED: [u8; 256] = {
    let (mut table, mut byte) = ([0; 256], 0);
    while byte < 256 {
        table[byte] = (byte as u8).reverse_bits();
        byte += 1;
    }
    table
};

/// Fills in the canonical code of each symbol whose length is not 0.
pub(super) fn assign_codes(lengths: &[u8], codes: &mut [Code]) {
    let (mut symbols, mut used) = ([0u16; SYMBOLS + 1], 0);
    for (symbol, &length) in (0..).zip(lengths) {
        symbols[used] = symbol;
        used += usize::from(length > 0);
    }
    let used = || symbols[..used].iter().map(|&symbol| (usize::from(symbol), lengths[usize::from(symbol)]));
    // Codes are counted at the top of 16 bits, so that reversing all 16 leaves each at the bottom.
    let mut next = [0u32; 17];
    used().for_each(|(_, length)| next[usize::from(length & 15) + 1] += 0x10000 >> length);
    (2..16).for_each(|length| next[length] += next[length - 1]);
    for (symbol, length) in used() {
        let own = &mut next[usize::from(length & 15)];
        let [low, high] = (*own as u16).to_le_bytes();
        codes[symbol] =
            Code { bits: u16::from_le_bytes([REVERSED[usize::from(high)], REVERSED[usize::from(low)]]), length };
        *own += 0x10000 >> length;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leaves_are_sorted_by_count_and_then_by_symbol() {
        let mut rng = fastrand::Rng::with_seed(1);
        for most in [1, 5, 31, 32, 33, 4000] {
            let mut leaves: Vec<_> =
                (0..SYMBOLS as u32).map(|symbol| rng.u32(1..=most) << SYMBOL_BITS | symbol).collect();
            let mut expected = leaves.clone();
            expected.sort_unstable();
            sort_leaves(&mut leaves);
            assert_eq!(leaves, expected);
        }
    }
}
