//! Finding repeats among 16-bit values, by chains of earlier values with the same hash.

use super::Compression;

const HASH_BITS: u32 = 12;
/// 2^64 over the golden ratio, which mixes every bit of a key into the top bits of the product.
pub(super) const HASH_MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
/// Three values, which is one triangle. A shorter repeat costs more than its bytes do.
const MIN_LENGTH: usize = 6;
/// Deflate's limits on a repeat, in bytes.
pub(super) const MAX_LENGTH: usize = 258;
pub(super) const MAX_DISTANCE: usize = 32768;
/// How many earlier values [`Compression::Best`] compares with each one.
const BEST_TRIES: usize = 48;

/// `length` bytes from `start` in a block are those `distance` before.
#[derive(Clone, Copy)]
pub(super) struct Match {
    pub start: u32,
    pub length: u16,
    pub distance: u16,
}

#[inline]
pub(super) fn u64_at(bytes: &[u8], at: usize) -> u64 {
    bytes[at..].first_chunk().map_or(0, |chunk| u64::from_le_bytes(*chunk))
}

/// How many bytes are equal from `earlier` and from `at`, in whole values. It compares 16 bytes at a time, so it may
/// miss the last few of the section.
#[inline(always)]
pub(super) fn common_length(bytes: &[u8], earlier: usize, at: usize) -> usize {
    let mut length = 0;
    while length < MAX_LENGTH && at + length + 16 <= bytes.len() {
        let wide = |from: usize| bytes[from + length..].first_chunk().map_or(0, |chunk| u128::from_le_bytes(*chunk));
        let equal = (wide(earlier) ^ wide(at)).trailing_zeros() as usize / 16 * 2;
        length += equal;
        if equal < 16 {
            break;
        }
    }
    length.min(MAX_LENGTH)
}

/// Adds the repeats within a section that starts at `offset` in its block.
pub(super) fn find_matches(bytes: &[u8], offset: usize, compression: Compression, matches: &mut Vec<Match>) {
    // Only the values that have 16 bytes from their start, which `common_length` needs.
    let value_count = bytes.len().saturating_sub(14) / 2;
    if value_count == 0 {
        return;
    }
    // `earlier` holds, for each value's index, the latest one before it with the same hash, or else 0.
    let mut latest = [0u32; 1 << HASH_BITS];
    let link = |index: usize| {
        let hash =
            (u64_at(bytes, 2 * index) << (64 - 8 * MIN_LENGTH)).wrapping_mul(HASH_MULTIPLIER) >> (64 - HASH_BITS);
        std::mem::replace(&mut latest[hash as usize], index as u32)
    };
    let earlier: Vec<u32> = (0..value_count).map(link).collect();
    let tries = if compression == Compression::Best { BEST_TRIES } else { 1 };
    // The length and distance of the best repeat that starts at a value.
    let longest_at = |index: usize| {
        let (mut candidate, mut best) = (index, 0);
        for _ in 0..tries {
            candidate = earlier[candidate] as usize;
            let distance = 2 * (index - candidate);
            let length = if distance <= MAX_DISTANCE { common_length(bytes, 2 * candidate, 2 * index) } else { 0 };
            // Packed in one number, so that the maximum is the longest and then the nearest.
            best = best.max(length << 32 | !distance & 0xffff_ffff);
            if tries > 4 && (candidate == 0 || length == MAX_LENGTH) {
                break;
            }
        }
        (best >> 32, !best & 0xffff)
    };
    let (mut index, mut last_match_end) = (1, 0);
    while index < value_count {
        let (length, distance) = longest_at(index);
        // `Best` passes over a repeat if a longer one starts at the next value.
        if length < MIN_LENGTH
            || compression == Compression::Best && index + 1 < value_count && longest_at(index + 1).0 > length + 2
        {
            index += 1;
            continue;
        }
        // The high byte of the value before is often the same too.
        let at = 2 * index;
        let extra_byte = usize::from(
            (at > last_match_end)
                & (at > distance)
                & (length < MAX_LENGTH)
                & (bytes[at - 1] == bytes[(at - 1).saturating_sub(distance)]),
        );
        matches.push(Match {
            start: (offset + at - extra_byte) as u32,
            length: (length + extra_byte) as u16,
            distance: distance as u16,
        });
        last_match_end = at + length;
        index += length / 2;
    }
}
