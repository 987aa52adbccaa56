//! Finding repeats among 16-bit values, by chains of earlier places with the same hash.

use super::Compression;

const HASH_BITS: u32 = 12;
/// Three values, which is one triangle. A shorter repeat costs more than its bytes do.
const SHORTEST: usize = 6;
const LONGEST: usize = 258;
const WINDOW: usize = 32768;

/// `length` bytes from `start` in a block are those `distance` before.
#[derive(Clone, Copy)]
pub(super) struct Match {
    pub start: u32,
    pub length: u16,
    pub distance: u16,
}

#[inline]
fn word(bytes: &[u8], at: usize) -> u64 {
    bytes[at..].first_chunk().map_or(0, |chunk| u64::from_le_bytes(*chunk))
}

/// An even count of equal bytes. It stops short of the last few of the section.
#[inline]
fn common_length(bytes: &[u8], earlier: usize, at: usize) -> usize {
    let mut length = 0;
    while length < LONGEST && at + length + 16 <= bytes.len() {
        let wide = |from: usize| bytes[from + length..].first_chunk().map_or(0, |chunk| u128::from_le_bytes(*chunk));
        let equal = (wide(earlier) ^ wide(at)).trailing_zeros() as usize / 16 * 2;
        length += equal;
        if equal < 16 {
            break;
        }
    }
    length.min(LONGEST)
}

/// Adds the repeats within a section that starts at `offset` in its block.
pub(super) fn find_matches(bytes: &[u8], offset: usize, compression: Compression, matches: &mut Vec<Match>) {
    let places = bytes.len().saturating_sub(14) / 2;
    if places == 0 {
        return;
    }
    // For each place, the latest one before it with the same hash, or else the first.
    let mut latest = [0u32; 1 << HASH_BITS];
    let link = |place: usize| {
        let hash =
            (word(bytes, 2 * place) << (64 - 8 * SHORTEST)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - HASH_BITS);
        std::mem::replace(&mut latest[hash as usize], place as u32)
    };
    let earlier: Vec<u32> = (0..places).map(link).collect();
    let depth = if compression == Compression::Best { 48 } else { 1 };
    let longest_at = |place: usize| {
        let (mut candidate, mut best) = (place, 0);
        for _ in 0..depth {
            candidate = earlier[candidate] as usize;
            let distance = 2 * (place - candidate);
            let length = if distance <= WINDOW { common_length(bytes, 2 * candidate, 2 * place) } else { 0 };
            // The longest, then the nearest.
            best = best.max(length << 32 | !distance & 0xffff_ffff);
            if depth > 4 && (candidate == 0 || length == LONGEST) {
                break;
            }
        }
        (best >> 32, !best & 0xffff)
    };
    let (mut place, mut covered) = (1, 0);
    while place < places {
        let (length, distance) = longest_at(place);
        if length < SHORTEST
            || compression == Compression::Best && place + 1 < places && longest_at(place + 1).0 > length + 2
        {
            place += 1;
            continue;
        }
        // The high byte of the value before is often the same too.
        let at = 2 * place;
        let back = usize::from(
            (at > covered)
                & (at > distance)
                & (length < LONGEST)
                & (bytes[at - 1] == bytes[(at - 1).saturating_sub(distance)]),
        );
        matches.push(Match {
            start: (offset + at - back) as u32,
            length: (length + back) as u16,
            distance: distance as u16,
        });
        covered = at + length;
        place += length / 2;
    }
}
