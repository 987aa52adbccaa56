//! Damages a valid input in many seeded ways, and fails if its parser panics or takes a huge amount of memory.
//!
//! Linking this crate replaces a test program's allocator. `TINSMITH_SEEDS=N` runs N times as many cases.

mod allocator;

use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;

/// Samples are kilobytes long, so a parser that holds more than this has believed a damaged count.
pub const MOST_BYTES_HELD: usize = 64 << 20;

/// Numbers at which counts, offsets and floats overflow or stop being finite.
const EDGE_NUMBERS: [u32; 8] = [0, 1, 0x7fff, 0xffff, 0x7fff_ffff, 0x8000_0000, 0x7fc0_0000, u32::MAX];
const EDGE_WORDS: [&str; 10] =
    ["0", "-1", "65536", "2147483647", "4294967296", "18446744073709551615", "1e308", "1e-320", "nan", "-inf"];

/// Gives `parse` the sample, and then `cases` damaged copies. It returns whether it accepted its input.
///
/// A format with checksums should mend them in `parse`, or the damage never reaches the code behind them.
///
/// # Panics
///
/// If `parse` panics, holds more than [`MOST_BYTES_HELD`] on this thread, refuses the sample or accepts every copy.
pub fn assert_survives_damage(sample: &[u8], cases: u64, mut parse: impl FnMut(&[u8]) -> bool) {
    assert!(parse(sample), "the undamaged sample is refused");
    let repeats = std::env::var("TINSMITH_SEEDS").ok().and_then(|count| count.parse().ok()).unwrap_or(1u64);
    let mut refused = 0;
    for seed in 0..cases * repeats {
        let (mut bytes, mut rng) = (sample.to_vec(), Rng::with_seed(seed));
        (0..rng.u8(1..=3)).for_each(|_| damage(&mut bytes, &mut rng));
        let (outcome, held) = allocator::with_peak(|| catch_unwind(AssertUnwindSafe(|| parse(&bytes))));
        assert!(outcome.is_ok(), "the parser panicked on case {seed}");
        assert!(held <= MOST_BYTES_HELD, "the parser held {held} bytes on case {seed}");
        refused += u64::from(matches!(outcome, Ok(false)));
    }
    assert!(refused > 0, "no damage was noticed, so the parser cannot have read it");
}

fn damage(bytes: &mut Vec<u8>, rng: &mut Rng) {
    if bytes.is_empty() {
        return;
    }
    // Headers are short and decide the most, so half of the damage goes near the start.
    let reach = if rng.bool() { bytes.len().min(256) } else { bytes.len() };
    let at = rng.usize(..reach);
    let span = at..(at + rng.usize(1..=32)).min(bytes.len());
    match rng.u8(..8) {
        0 => bytes[at] ^= 1 << rng.u8(..8),
        1 => bytes[at] = rng.u8(..),
        2 => bytes.truncate(at),
        3 => drop(bytes.drain(span)),
        4 => drop(bytes.splice(at..at, bytes[span].to_vec())),
        5 => {
            let number = EDGE_NUMBERS[rng.usize(..EDGE_NUMBERS.len())].to_le_bytes();
            bytes[at..].iter_mut().zip(number).for_each(|(byte, new)| *byte = new);
        }
        _ => {
            let start = bytes[at..].iter().position(u8::is_ascii_digit).map_or(at, |offset| at + offset);
            let length = bytes[start..].iter().take_while(|byte| byte.is_ascii_digit() || **byte == b'.').count();
            drop(bytes.splice(start..start + length, EDGE_WORDS[rng.usize(..EDGE_WORDS.len())].bytes()));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: [u8; 8] = [4, 0, 0, 0, 1, 2, 3, 4];

    #[test]
    #[should_panic(expected = "the parser panicked")]
    fn an_unchecked_index_is_caught() {
        assert_survives_damage(&SAMPLE, 100, |bytes| bytes[7] == 4);
    }

    #[test]
    #[should_panic(expected = "the parser held")]
    fn a_believed_count_is_caught() {
        assert_survives_damage(&SAMPLE, 1000, |bytes| {
            let count = bytes.first_chunk().map_or(0, |count| u32::from_le_bytes(*count));
            std::hint::black_box(Vec::<u8>::with_capacity(count as usize)).capacity() == 4
        });
    }
}
