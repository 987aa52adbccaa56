//! What each residual costs to code, estimated from how often its hash occurs.
//!
//! A residual is priced as a whole because the colour cache codes it as a whole. Its size would mislead: a blue of 128
//! may be one step.

use crate::image::bit_cost::{PARTS_PER_BIT, log2};

/// Prices are in these parts of a bit, so that the dearest fits a byte.
pub(super) const PRICE_PER_BIT: u32 = 8;
/// Few enough for the table of prices to stay in the fastest cache.
const HASH_BITS: u32 = 12;
/// 2^32 over the golden ratio: multiplying by it spreads evenly spaced numbers evenly.
pub(super) const SPREADER: u32 = 0x9e37_79b9;

/// The price of every residual.
pub(super) struct Prices([u8; 1 << HASH_BITS]);

impl Prices {
    #[inline(always)]
    pub(super) fn learn<'a>(residuals: impl IntoIterator<Item = &'a u32>) -> Self {
        let mut counts = [0; 1 << HASH_BITS];
        residuals.into_iter().for_each(|&residual| counts[Hash::of(residual).place()] += 1);
        let total = counts.iter().sum();
        let (mut table, absent) = ([0; _], price(0, total));
        for (own, &count) in table.iter_mut().zip(&counts) {
            *own = if count == 0 { absent } else { price(count, total) };
        }
        Self(table)
    }

    #[inline(always)]
    pub(super) fn of(&self, hash: Hash) -> u32 {
        self.0[hash.place()].into()
    }
}

/// The price of a symbol that was seen `count` times in `total`. Half a time is added, as what was not seen may occur.
#[inline(always)]
fn price(count: u32, total: u32) -> u8 {
    ((log2(2 * total + 1) - log2(2 * count + 1)) * PRICE_PER_BIT / PARTS_PER_BIT) as u8
}

/// What a residual's price is looked up by.
#[derive(Clone, Copy)]
pub(super) struct Hash(u16);

impl Hash {
    #[inline(always)]
    pub(super) fn of(residual: u32) -> Self {
        Self((residual.wrapping_mul(SPREADER) >> (32 - HASH_BITS)) as u16)
    }

    /// The remainder changes nothing, but spares a check of bounds.
    #[inline(always)]
    fn place(self) -> usize {
        usize::from(self.0) % (1 << HASH_BITS)
    }
}
