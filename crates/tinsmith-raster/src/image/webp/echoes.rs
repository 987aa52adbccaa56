//! Adds copies of a pixel or a few from the left or from above, where that is cheaper than their residuals.
//!
//! Within one cell of a bilinear source the plane leaves one residual, so in a tile about twice as fine as its source
//! a rare residual is often its neighbour's too.

use super::copies::Repeat;
use super::distances;
use super::prices::{Hash, PRICE_PER_BIT, Prices};

/// Longer copies are for the other searches. The limit keeps this one linear in a span that matches but is cheap.
const LONGEST: usize = 8;
/// About the bits of a copy, beside those for its length.
const COPY_BITS: u32 = 4;
/// About what each pixel adds to a copy, as longer ones are rarer.
const BITS_PER_PIXEL: u32 = 2;

/// Adds to `repeats` in the gaps between them, keeping their order. Returns the percentage of the price that it saves.
#[inline(always)]
pub(super) fn add_echoes(pixels: &[u32], side: usize, repeats: &mut Vec<Repeat>) -> u64 {
    let prices = Prices::learn(pixels);
    let price = |span: &[u32]| span.iter().map(|&own| u64::from(prices.of(Hash::of(own)))).sum::<u64>();
    let neighbours = [1, side].map(|distance| (distance, distances::code(distance, side)));
    let (mut at, mut all_saved) = (side, 0);
    for next in std::mem::take(repeats).into_iter().map(Some).chain([None]) {
        let end = next.map_or(pixels.len(), |own| own.start);
        while at < end {
            let (wanted, mut best, mut most_saved) = (&pixels[at..end.min(at + LONGEST)], None, 0);
            for (distance, distance_code) in neighbours {
                let length = wanted.iter().zip(&pixels[at - distance..]).take_while(|(a, b)| a == b).count();
                let cost = (COPY_BITS + BITS_PER_PIXEL * length as u32) * PRICE_PER_BIT;
                let saved = price(&wanted[..length]).saturating_sub(cost.into());
                if saved > most_saved {
                    (best, most_saved) = (Some(Repeat { start: at, length, distance_code }), saved);
                }
            }
            repeats.extend(best);
            (at, all_saved) = (best.map_or(at + 1, Repeat::end), all_saved + most_saved);
        }
        repeats.extend(next);
        at = at.max(next.map_or(0, Repeat::end));
    }
    100 * all_saved / price(pixels).max(1)
}
