//! Finding repeats among 16-bit indices, a triangle at a time.
//!
//! Triangles in fans have few different codes, so the latest place with the same triangle is seldom the start of the
//! longest repeat. Runs of several triangles are therefore looked up too.

use super::matches::{HASH_MULTIPLIER, MAX_DISTANCE, MAX_LENGTH, Match, common_length, u64_at};

const TRIANGLE_BYTES: usize = 6;
/// The count of triangles, and the first two corners. Within a fan, a triangle's last corner decides the next one's
/// first two, so the search takes those three indices as its unit.
const SKIPPED_BYTES: usize = 8;
/// Deflate has no shorter repeat.
const MIN_LENGTH: usize = 3;
const HASH_BITS: u32 = 10;
/// The lengths, in triangles, of the runs that are looked up. A fourth would save 0.2% of a tile.
const RUNS: [usize; 3] = [1, 2, 4];
const LONGEST_RUN: usize = RUNS[RUNS.len() - 1];

/// Adds the repeats within a section of triangles that starts at `offset` in its block.
#[inline(always)]
pub(super) fn find_triangle_matches(section: &[u8], offset: usize, matches: &mut Vec<Match>) {
    let bytes = section.get(SKIPPED_BYTES..).unwrap_or_default();
    let earlier = earlier_runs(bytes);
    let (mut triangle, mut last_end) = (1, 0);
    while let Some(candidates) = earlier.get(triangle) {
        let mut at = triangle * TRIANGLE_BYTES;
        let (mut length, distance) = longest_repeat(bytes, at, candidates);
        if length < TRIANGLE_BYTES {
            triangle += 1;
            continue;
        }
        triangle += length / TRIANGLE_BYTES;
        // The repeat before this one may have run into its first triangle.
        if at < last_end {
            length -= last_end - at;
            at = last_end;
            if length < MIN_LENGTH {
                continue;
            }
        }
        // It may also take in the end of a triangle that was no repeat.
        while at > last_end && at > distance && length < MAX_LENGTH && bytes[at - 1] == bytes[at - 1 - distance] {
            at -= 1;
            length += 1;
        }
        let start = (offset + SKIPPED_BYTES + at) as u32;
        matches.push(Match { start, length: length as u16, distance: distance as u16 });
        last_end = at + length;
    }
}

/// For each triangle and each length of run, the latest triangle before it whose run has the same hash, or else 0.
#[inline(always)]
fn earlier_runs(bytes: &[u8]) -> Vec<[u32; RUNS.len()]> {
    let count = bytes.len() / TRIANGLE_BYTES;
    let mut codes = Vec::with_capacity(count + LONGEST_RUN);
    // The shift drops the two bytes that belong to the next triangle.
    codes.extend((0..count).map(|triangle| u64_at(bytes, triangle * TRIANGLE_BYTES) << 16));
    codes.resize(count + LONGEST_RUN, 0);

    let mut latest = [[0u32; 1 << HASH_BITS]; RUNS.len()];
    let mut earlier = vec![[0; RUNS.len()]; count];
    for ((triangle, run), earlier) in (0..).zip(codes.windows(LONGEST_RUN)).zip(&mut earlier) {
        let (mut hash, mut hashed) = (0u64, 0);
        for table in 0..RUNS.len() {
            for &code in &run[hashed..RUNS[table]] {
                hash = (hash.rotate_left(23) ^ code).wrapping_mul(HASH_MULTIPLIER);
            }
            hashed = RUNS[table];
            earlier[table] =
                std::mem::replace(&mut latest[table][(hash >> (u64::BITS - HASH_BITS)) as usize], triangle);
        }
    }
    earlier
}

/// The length of the longest repeat that any candidate gives the bytes from `at`, and its distance back.
#[inline(always)]
fn longest_repeat(bytes: &[u8], at: usize, candidates: &[u32; RUNS.len()]) -> (usize, usize) {
    // Each is packed in one number, so that the maximum is the longest and then the nearest, without a branch.
    let mut best = 0;
    for &candidate in candidates {
        let from = candidate as usize * TRIANGLE_BYTES;
        let length = if at - from <= MAX_DISTANCE { common_length(bytes, from, at) } else { 0 };
        best = best.max((length as u64) << 32 | from as u64);
    }
    ((best >> 32) as usize, at - best as u32 as usize)
}
