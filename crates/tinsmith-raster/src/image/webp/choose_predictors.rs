//! Gives each block the predictor whose residuals are cheapest, and leaves those residuals.
//!
//! A sample of rows sets the [`Prices`] and shortlists the predictors. Most mountain tiles need only one.

use std::ops::Range;

use super::blocks::Blocks;
use super::predict::{Predictor, difference};
use super::prices::{Hash, PRICE_PER_BIT, Prices};

/// The sample is of bands of this many rows: enough to tell a predictor that suits a block from one that is lucky.
const BAND_ROWS: usize = 4;
/// Prices are added up for this many columns at once.
const COLUMNS_AT_ONCE: usize = 4;
/// About what it costs the map of predictors when a block differs from the block to its left or above.
const CHANGE_PRICE: u32 = 2 * PRICE_PER_BIT;
/// The pixels along the side of a block that shares one predictor.
const BLOCK_SIDE: usize = 16;
/// The sample has a band in every this many rows. A sample twice as large saves at most about 1%.
const SAMPLE_STRIDE: usize = 128;
/// A predictor is shortlisted if it saves at least one part in this many of the sample's price.
const LEAST_SAVING: u64 = 400;
/// Blocks are priced by one row in this many. Pricing every row saves at most about 1%.
const ROW_STRIDE: usize = 2;

/// An image as each block's predictor and each pixel's residual.
#[derive(Default)]
pub(super) struct Prediction {
    pub(super) blocks: Blocks,
    pub(super) predictors: Vec<Predictor>,
    pub(super) residuals: Vec<u32>,
}

impl Prediction {
    #[inline(always)]
    pub(super) fn fit(&mut self, pixels: &[u32], side: usize) {
        self.blocks = Blocks::new(side, BLOCK_SIDE);
        let tops = ((SAMPLE_STRIDE.min(side) / 2).max(1)..side).step_by(SAMPLE_STRIDE);
        let sample: Vec<_> = tops.map(|top| top..side.min(top + BAND_ROWS)).collect();
        let mut pricer = Pricer::new(pixels, self.blocks, &sample);
        let shortlist = pricer.shortlist(&sample);
        self.choose(&mut pricer, &shortlist);
        self.subtract(pixels, self.blocks);
    }

    #[inline(always)]
    fn choose(&mut self, pricer: &mut Pricer, shortlist: &[Predictor]) {
        let (blocks, across) = (pricer.blocks, pricer.blocks.across());
        self.predictors.clear();
        if let &[only] = shortlist {
            return self.predictors.resize(blocks.count(), only);
        }
        let mut prices = vec![0; shortlist.len() * across];
        for top in (0..blocks.side).step_by(blocks.block_side()) {
            let rows = (top.max(1)..blocks.side.min(top + blocks.block_side())).step_by(ROW_STRIDE);
            for (&predictor, prices) in shortlist.iter().zip(prices.chunks_exact_mut(across)) {
                pricer.price_blocks(predictor, rows.clone(), prices);
            }
            for column in 0..across {
                let earlier = |back| self.predictors.len().checked_sub(back).map(|block| self.predictors[block]);
                let (left, above) = (earlier(1), earlier(across));
                let price = |&place: &usize| {
                    let candidate = Some(shortlist[place]);
                    let changes = u32::from(candidate != left) + u32::from(candidate != above);
                    prices[place * across + column] * ROW_STRIDE as u32 + changes * CHANGE_PRICE
                };
                self.predictors.push(shortlist[(0..shortlist.len()).min_by_key(price).unwrap_or(0)]);
            }
        }
    }

    #[inline(always)]
    fn subtract(&mut self, pixels: &[u32], blocks: Blocks) {
        let (side, residuals) = (blocks.side, &mut self.residuals);
        residuals.resize(pixels.len(), 0);
        // The format predicts the first row from the left and the first column from above, whatever the block says.
        residuals[0] = pixels[0];
        (1..side).for_each(|at| residuals[at] = difference(pixels[at], pixels[at - 1]));
        (side..pixels.len()).step_by(side).for_each(|at| residuals[at] = difference(pixels[at], pixels[at - side]));
        for (top, strip) in (0..side).step_by(blocks.block_side()).zip(self.predictors.chunks(blocks.across())) {
            let mut left = 0;
            for alike in strip.chunk_by(Predictor::eq) {
                let right = side.min(left + alike.len() * blocks.block_side());
                for row in top.max(1)..side.min(top + blocks.block_side()) {
                    let start = row * side + left.max(1);
                    alike[0].residuals(pixels, side, start, &mut residuals[start..row * side + right]);
                }
                left = right;
            }
        }
    }
}

/// Prices the residuals that a predictor would leave in one image.
struct Pricer<'a> {
    pixels: &'a [u32],
    blocks: Blocks,
    prices: Prices,
    /// One row's residuals. Its first column and its padding stay 0, which costs every predictor the same.
    row: Vec<u32>,
    hashes: Vec<Hash>,
    sums: Vec<u32>,
}

impl<'a> Pricer<'a> {
    /// Learns prices from two predictors, so that they do not favour either's own residuals.
    #[inline(always)]
    fn new(pixels: &'a [u32], blocks: Blocks, sample: &[Range<usize>]) -> Self {
        let (side, sums) = (blocks.side, vec![0; blocks.side.div_ceil(COLUMNS_AT_ONCE)]);
        let (mut row, mut residuals) = (vec![0; sums.len() * COLUMNS_AT_ONCE], Vec::new());
        for (number, predictor) in
            sample.iter().cloned().flatten().zip([Predictor::Plane, Predictor::Select].repeat(side))
        {
            predictor.residuals(pixels, side, number * side + 1, &mut row[1..side]);
            residuals.extend_from_slice(&row[1..side]);
        }
        Self { pixels, blocks, prices: Prices::learn(&residuals), row, hashes: Vec::new(), sums }
    }

    /// The price of these rows in each column of blocks.
    #[inline(always)]
    fn price_blocks(&mut self, predictor: Predictor, rows: impl Iterator<Item = usize>, prices: &mut [u32]) {
        let side = self.blocks.side;
        self.sums.fill(0);
        self.hashes.resize(self.row.len(), Hash::of(0));
        for row in rows {
            predictor.residuals(self.pixels, side, row * side + 1, &mut self.row[1..side]);
            // A loop of its own, because it vectorises and the look-ups do not.
            self.hashes.iter_mut().zip(&self.row).for_each(|(hash, &residual)| *hash = Hash::of(residual));
            for (sum, hashes) in self.sums.iter_mut().zip(self.hashes.as_chunks::<COLUMNS_AT_ONCE>().0) {
                *sum += hashes.iter().map(|&hash| self.prices.of(hash)).sum::<u32>();
            }
        }
        for (price, sums) in prices.iter_mut().zip(self.sums.chunks(self.blocks.block_side() / COLUMNS_AT_ONCE)) {
            *price = sums.iter().sum();
        }
    }

    /// Adds the predictor that saves most on the sample, until none saves enough.
    #[inline(always)]
    fn shortlist(&mut self, sample: &[Range<usize>]) -> Vec<Predictor> {
        let across = self.blocks.across();
        let mut prices = vec![vec![0; sample.len() * across]; Predictor::ALL.len()];
        for (&predictor, prices) in Predictor::ALL.iter().zip(&mut prices) {
            for (band, prices) in sample.iter().zip(prices.chunks_exact_mut(across)) {
                self.price_blocks(predictor, band.clone(), prices);
            }
        }
        let (mut shortlist, mut lowest, mut total) = (Vec::new(), vec![u32::MAX; prices[0].len()], u64::MAX);
        loop {
            let total_with =
                |prices: &[u32]| prices.iter().zip(&lowest).map(|(&a, &b)| u64::from(a.min(b))).sum::<u64>();
            let (new_total, place) = prices.iter().map(|prices| total_with(prices)).zip(0..).min().unwrap_or_default();
            if total - new_total <= total / LEAST_SAVING {
                return shortlist;
            }
            lowest.iter_mut().zip(&prices[place]).for_each(|(low, &price)| *low = price.min(*low));
            shortlist.push(Predictor::ALL[place]);
            total = new_total;
        }
    }
}
