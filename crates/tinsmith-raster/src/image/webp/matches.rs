//! Finds spans of residuals that occurred before, by hash chains, and keeps those that are cheaper as copies.
//!
//! Real ground seldom repeats. Ground that was interpolated from a much coarser source does, and so do planes.

use super::copies::{LONGEST, Repeat, SHORTEST_RUN};
use super::distances;
use super::prices::{Hash, PRICE_PER_BIT, Prices, SPREADER};

/// Places are chained by a hash of this many pixels. A shorter match is seldom worth a far copy.
const HASHED_PIXELS: usize = 6;
/// A slot for every four pixels of the usual tile.
const MOST_HASH_BITS: u32 = 16;
const NOWHERE: u32 = u32::MAX;
/// About the bits of a copy's two symbols, beside those that grow with its length and its distance.
const COPY_BITS: u32 = 10;
/// About the bits of a run.
const RUN_BITS: u32 = 6;
/// Prices come from one pixel in this many. It is odd, so as to visit every column.
const SAMPLE_STRIDE: usize = 7;

#[derive(Default)]
pub(super) struct MatchFinder {
    latest_with_hash: Vec<u32>,
    /// For each place, the one before it with the same hash.
    earlier: Vec<u32>,
    /// The price of all the pixels before each place if only runs are copied, modulo 2^32.
    price_before: Vec<u32>,
}

/// A copy, and by how much it lowers the price.
#[derive(Clone, Copy)]
struct Offer {
    repeat: Repeat,
    saving: u32,
}

impl MatchFinder {
    /// Improves on `repeats`, which are the runs, trying `depth` earlier places for each pixel. Returns the percentage
    /// of the price that this saves.
    #[inline(always)]
    pub(super) fn improve(&mut self, pixels: &[u32], side: usize, depth: usize, repeats: &mut Vec<Repeat>) -> u64 {
        self.add_up_prices(pixels, repeats);
        self.chain(pixels);
        // Once distances differ, each run spends a bit on its own.
        let lost = repeats.len() as u64 * u64::from(PRICE_PER_BIT);
        repeats.clear();
        let (mut at, mut saved) = (1, 0u64);
        while at < self.earlier.len() {
            let Some(mut offer) = self.best_at(pixels, side, at, depth) else {
                at += 1;
                continue;
            };
            // A better copy often starts one pixel later.
            while let Some(later) = self.best_at(pixels, side, offer.repeat.start + 1, depth)
                && later.saving > offer.saving + PRICE_PER_BIT
            {
                offer = later;
            }
            repeats.push(offer.repeat);
            (at, saved) = (offer.repeat.end(), saved + u64::from(offer.saving));
        }
        100 * saved.saturating_sub(lost) / u64::from(self.price(0, pixels.len())).max(1)
    }

    #[inline(always)]
    fn add_up_prices(&mut self, pixels: &[u32], runs: &[Repeat]) {
        let prices = Prices::learn(pixels.iter().step_by(SAMPLE_STRIDE));
        self.price_before.clear();
        self.price_before.push(0);
        self.price_before.extend(pixels.iter().map(|&own| prices.of(Hash::of(own)).max(PRICE_PER_BIT)));
        for run in runs {
            self.price_before[run.start + 1..=run.end()].fill(0);
            // A copy that ends inside a run does not spare it.
            self.price_before[run.end()] = RUN_BITS * PRICE_PER_BIT;
        }
        let mut sum = 0u32;
        for price in &mut self.price_before {
            sum = sum.wrapping_add(*price);
            *price = sum;
        }
    }

    #[inline(always)]
    fn price(&self, start: usize, length: usize) -> u32 {
        self.price_before[start + length].wrapping_sub(self.price_before[start])
    }

    #[inline(always)]
    fn chain(&mut self, pixels: &[u32]) {
        let bits = pixels.len().ilog2().clamp(1, MOST_HASH_BITS);
        self.latest_with_hash.clear();
        self.latest_with_hash.resize(1 << bits, NOWHERE);
        self.earlier.clear();
        self.earlier.extend(pixels.windows(HASHED_PIXELS).map(|span| {
            span.iter().fold(0u32, |hash, &own| (hash.rotate_left(u16::BITS) ^ own).wrapping_mul(SPREADER))
                >> (32 - bits)
        }));
        for (hash, at) in self.earlier.iter_mut().zip(0..) {
            *hash = std::mem::replace(&mut self.latest_with_hash[*hash as usize], at);
        }
    }

    #[inline(always)]
    fn best_at(&self, pixels: &[u32], side: usize, start: usize, depth: usize) -> Option<Offer> {
        let mut place = *self.earlier.get(start).filter(|&&own| own != NOWHERE)?;
        let wanted = &pixels[start..pixels.len().min(start + LONGEST)];
        let matching = |from: usize| pixels[from..].iter().zip(wanted).take_while(|(a, b)| a == b).count();
        let (mut best, mut longest) = (None::<Offer>, HASHED_PIXELS - 1);
        if wanted.starts_with(&[pixels[start - 1]; SHORTEST_RUN]) {
            longest = matching(start - 1);
            best = Some(Offer { repeat: Repeat { start, length: longest, distance_code: distances::LEFT }, saving: 0 });
        }
        for _ in 0..depth {
            if place == NOWHERE || start - place as usize > distances::FURTHEST || longest == wanted.len() {
                break;
            }
            let from = place as usize;
            place = self.earlier[from];
            // A further copy costs more, so only a longer one can win.
            let length = if pixels[from + longest] == wanted[longest] { matching(from) } else { 0 };
            if length > longest {
                let distance_code = distances::code(start - from, side);
                let cost = (COPY_BITS + length.ilog2() + distance_code.ilog2()) * PRICE_PER_BIT;
                let saving = self.price(start, length).saturating_sub(cost);
                longest = length;
                if saving > best.map_or(0, |own| own.saving) {
                    best = Some(Offer { repeat: Repeat { start, length, distance_code }, saving });
                }
            }
        }
        best
    }
}
