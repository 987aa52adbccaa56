//! Counts tokens under each group of Huffman codes, and writes the codes and then the tokens.

use std::ops::Range;

use super::bits::{Appender, Bits};
use super::huffman::{Word, write_code};
use super::tokens::{FIRST_COPY, FIRST_SLOT, MOST_CACHE_BITS, Magnitude, Token, Tokens};

// A group's five alphabets lie end to end in one table. The tokens' own symbols come first.
const RED: usize = FIRST_SLOT + (1 << MOST_CACHE_BITS);
const BLUE: usize = RED + 256;
const ALPHA: usize = BLUE + 256;
const DISTANCE: usize = ALPHA + 256;
pub(super) const ALL_SYMBOLS: usize = DISTANCE + 40;

/// Four words of 15 bits make the longest token.
const MOST_TOKEN_BYTES: usize = 8;
/// As many of the longest words as one store takes.
const WORDS_AT_ONCE: usize = 3;
/// Room is made for this many tokens at a time, so that the buffer stays near the file's size.
const BATCH: usize = 1024 * WORDS_AT_ONCE;

/// How often one group has each symbol.
pub(super) type Counts = [u32; ALL_SYMBOLS];

/// Where each of a group's alphabets lies, in the file's order.
pub(super) fn alphabets(tokens: &Tokens) -> [Range<usize>; 5] {
    [0..tokens.alphabet(), RED..BLUE, BLUE..ALPHA, ALPHA..DISTANCE, DISTANCE..ALL_SYMBOLS]
}

/// Adds the tokens to the counts of their blocks' groups.
#[inline(always)]
pub(super) fn count(tokens: &Tokens, group_of_block: &[u8], counts: &mut [Counts]) {
    let (detailed, mut details) = (tokens.detailed_symbols(), tokens.details.iter().copied());
    for token in &tokens.list {
        let counts = &mut counts[usize::from(group_of_block[usize::from(token.block)])];
        let symbol = usize::from(token.symbol);
        counts[symbol] += 1;
        if symbol.wrapping_sub(detailed.start) < detailed.len() {
            let detail = details.next().unwrap_or_default();
            if symbol < FIRST_COPY {
                channel_symbols(detail).into_iter().for_each(|own| counts[own] += 1);
            } else {
                counts[DISTANCE + Magnitude::of_copy(detail)[1].symbol] += 1;
            }
        }
    }
}

/// Writes each group's codes, and the tokens in them.
#[inline(always)]
pub(super) fn write(out: &mut Bits, tokens: &Tokens, group_of_block: &[u8], counts: &[Counts]) {
    let mut words = vec![[Word::default(); ALL_SYMBOLS]; counts.len()];
    for (counts, words) in counts.iter().zip(&mut words) {
        alphabets(tokens).into_iter().for_each(|own| write_code(out, &counts[own.clone()], &mut words[own]));
    }
    let words_of_block: Vec<_> = group_of_block.iter().map(|&group| &words[usize::from(group)]).collect();
    let (detailed, mut details) = (tokens.detailed_symbols(), tokens.details.iter().copied());
    for batch in tokens.list.chunks(BATCH) {
        out.append(
            batch.len() * MOST_TOKEN_BYTES,
            #[inline(always)]
            |out| {
                let word = |token: &Token| words_of_block[usize::from(token.block)][usize::from(token.symbol)];
                let is_detailed =
                    |token: &Token| usize::from(token.symbol).wrapping_sub(detailed.start) < detailed.len();
                for few in batch.chunks(WORDS_AT_ONCE) {
                    if let Ok(few) = <&[_; WORDS_AT_ONCE]>::try_from(few)
                        && !few.iter().any(is_detailed)
                    {
                        put_joined(out, few.each_ref().map(|token| word(token).field()));
                        continue;
                    }
                    for token in few {
                        put_joined(out, [word(token).field()]);
                        if is_detailed(token) {
                            let words = words_of_block[usize::from(token.block)];
                            write_detail(out, words, token.symbol.into(), details.next().unwrap_or_default());
                        }
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn write_detail(out: &mut Appender, words: &[Word; ALL_SYMBOLS], symbol: usize, detail: u32) {
    let word = |symbol: usize| words[symbol].field();
    let parts = if symbol < FIRST_COPY {
        let [red, blue, alpha] = channel_symbols(detail);
        [word(red), word(blue), word(alpha)]
    } else {
        let [length, distance] = Magnitude::of_copy(detail);
        let extra = |own: &Magnitude| (u64::from(own.extra), own.extra_bits);
        [extra(&length), word(DISTANCE + distance.symbol), extra(&distance)]
    };
    put_joined(out, parts);
}

/// Appends values, each with its number of bits, in one store.
#[inline(always)]
fn put_joined<const N: usize>(out: &mut Appender, fields: [(u64, u32); N]) {
    let (bits, count) = fields.iter().fold((0, 0), |(all, count), (bits, more)| (all | bits << count, count + more));
    out.put(bits, count);
}

/// What follows a literal's green.
#[inline(always)]
fn channel_symbols(colour: u32) -> [usize; 3] {
    let [alpha, red, _, blue] = colour.to_be_bytes();
    [RED + usize::from(red), BLUE + usize::from(blue), ALPHA + usize::from(alpha)]
}
