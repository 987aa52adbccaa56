//! Finding repeats in a tiny tile, most of which is its header and a few short arrays. There even three bytes pay.

use super::matches::{MAX_LENGTH, Match};

/// Clearing a table of this many bits takes little beside reading such a tile.
const HASH_BITS: u32 = 9;
/// 2^32 over the golden ratio, which mixes every bit of a key into the top bits of the product.
const HASH_MULTIPLIER: u32 = 0x9e37_79b9;
/// Deflate's shortest repeat.
const MIN_LENGTH: usize = 3;
/// How many earlier places with the same hash are compared.
const TRIES: usize = 3;

/// The repeats among at most 32,768 bytes. A repeat gives way to a longer one at the next byte.
pub(super) fn find_short_matches(bytes: &[u8]) -> Vec<Match> {
    // For each place, one more than the latest before it with the same hash, or else 0.
    let mut latest = [0u16; 1 << HASH_BITS];
    let link = |(next, three): (u16, &[u8])| {
        let hash = u32::from_le_bytes([0, three[0], three[1], three[2]]).wrapping_mul(HASH_MULTIPLIER);
        std::mem::replace(&mut latest[(hash >> (u32::BITS - HASH_BITS)) as usize], next)
    };
    let earlier: Vec<u16> = (1..).zip(bytes.windows(MIN_LENGTH)).map(link).collect();
    let longest_at = |at: usize| {
        let before = |&place: &usize| usize::from(*earlier.get(place)?).checked_sub(1);
        let mut best = Match { start: at as u32, length: 0, distance: 0 };
        for from in std::iter::successors(before(&at), before).take(TRIES) {
            let length = bytes[from..].iter().zip(&bytes[at..]).take(MAX_LENGTH).take_while(|(a, b)| a == b).count();
            if length > best.length.into() {
                (best.length, best.distance) = (length as u16, (at - from) as u16);
            }
        }
        best
    };
    let (mut matches, mut at) = (Vec::with_capacity(bytes.len() / 8), 0);
    while at < earlier.len() {
        let own = longest_at(at);
        let is_taken = usize::from(own.length) >= MIN_LENGTH && longest_at(at + 1).length <= own.length;
        matches.extend(is_taken.then_some(own));
        at += if is_taken { own.length.into() } else { 1 };
    }
    matches
}
