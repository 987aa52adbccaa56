//! Sorts blocks into groups that each get their own Huffman codes, so that a valley does not pay for a ridge.
//!
//! Blocks are first ranked by roughness, as the mean price of their tokens, and dealt into groups of equal weight.
//! One round of Lloyd's method then moves each to the group whose codes suit it best, and groups that do not earn their codes merge.

use super::blocks::Blocks;
use super::codes::{self, ALL_SYMBOLS, Counts};
use super::prices::PRICE_PER_BIT;
use super::tokens::Tokens;
use crate::image::bit_cost::{PARTS_PER_BIT, entropy, log2};

/// More groups than this gain nothing on mountains, and about 1% elsewhere.
const MOST_GROUPS: usize = 5;
/// Each symbol's prices in the groups are padded to this many, which fill one vector register.
const PRICE_LANES: usize = 8;
/// A group is started for each this many tokens: fewer do not repay the description of its codes.
const TOKENS_PER_GROUP: usize = 8192;
/// Roughness is priced by the counts of one token in this many. It is prime, so as to visit every column.
const SAMPLE_STRIDE: usize = 13;
/// About what each symbol in use adds to the description of a code.
const BITS_PER_USED_SYMBOL: u64 = 9;
/// About what the map of groups costs for each block that differs from the one before.
const BITS_PER_CHANGE: u64 = 5;
/// A block leaves the group of its left or upper neighbour only to save this much, which keeps the map cheap.
const CHANGE_PRICE: u32 = 3 * PRICE_PER_BIT / 2;
/// The pixels along the side of a block that belongs to one group.
pub(super) const GROUPED_BLOCK_SIDE: usize = 8;
/// Until the blocks have been moved, one token in this many is counted. It is odd, so as to visit every column.
const COUNT_STRIDE: usize = 3;

/// The group of each block, and the counts of each group.
#[derive(Default)]
pub(super) struct Groups {
    pub(super) of_block: Vec<u8>,
    pub(super) counts: Vec<Counts>,
}

impl Groups {
    #[inline(always)]
    pub(super) fn fit(&mut self, tokens: &Tokens, blocks: Blocks) {
        let groups = (tokens.list.len() / TOKENS_PER_GROUP).clamp(1, MOST_GROUPS);
        self.of_block.clear();
        self.of_block.resize(blocks.count(), 0);
        if groups > 1 {
            self.deal_by_roughness(tokens, groups);
            self.clear_counts(groups);
            for token in tokens.list.iter().step_by(COUNT_STRIDE) {
                self.counts[usize::from(self.of_block[usize::from(token.block)])][usize::from(token.symbol)] += 1;
            }
            self.move_blocks(tokens, blocks.across());
        }
        self.clear_counts(groups);
        codes::count(tokens, &self.of_block, &mut self.counts);
        if groups > 1 {
            self.merge(tokens);
        }
    }

    fn clear_counts(&mut self, groups: usize) {
        self.counts.clear();
        self.counts.resize(groups, [0; ALL_SYMBOLS]);
    }

    #[inline(always)]
    fn deal_by_roughness(&mut self, tokens: &Tokens, groups: usize) {
        let mut counts = vec![0; tokens.alphabet()];
        tokens.list.iter().step_by(SAMPLE_STRIDE).for_each(|token| counts[usize::from(token.symbol)] += 1);
        let prices: Vec<_> = prices(&counts).collect();
        // A block's price and, in the upper half, its number of tokens: one addition keeps both.
        let mut sums = vec![0u64; self.of_block.len()];
        for token in tokens.list.iter().step_by(COUNT_STRIDE) {
            sums[usize::from(token.block)] += 1 << 32 | u64::from(prices[usize::from(token.symbol)]);
        }
        let roughness = |sum: u64| u64::from(sum as u32) * u64::from(PARTS_PER_BIT) / (sum >> 32).max(1);
        let mut smoothest_first: Vec<_> = (0..).zip(&sums).map(|(block, &sum)| roughness(sum) << 32 | block).collect();
        smoothest_first.sort_unstable();
        let (all, mut dealt) = (sums.iter().map(|sum| sum >> 32).sum::<u64>() + 1, 0);
        for block in smoothest_first.into_iter().map(|key| key as u32 as usize) {
            self.of_block[block] = (dealt * groups as u64 / all) as u8;
            dealt += sums[block] >> 32;
        }
    }

    #[inline(always)]
    fn move_blocks(&mut self, tokens: &Tokens, across: usize) {
        let mut price_by_group = vec![[0; PRICE_LANES]; tokens.alphabet()];
        for (group, counts) in self.counts.iter().enumerate() {
            let own = prices(&counts[..tokens.alphabet()]);
            price_by_group.iter_mut().zip(own).for_each(|(all, price)| all[group] = price);
        }
        let mut sums = vec![[0u16; PRICE_LANES]; self.of_block.len()];
        for token in &tokens.list {
            let (sum, prices) = (&mut sums[usize::from(token.block)], price_by_group[usize::from(token.symbol)]);
            let before = *sum;
            *sum = std::array::from_fn(|group| before[group].saturating_add(prices[group]));
        }
        for (block, sum) in sums.iter().enumerate() {
            let earlier = |back| block.checked_sub(back).map_or(0, |block| u32::from(self.of_block[block]));
            let (left, above) = (earlier(1), earlier(across));
            let key = |(group, &price): (u32, &u16)| {
                (u32::from(price) + CHANGE_PRICE * (u32::from(group != left) + u32::from(group != above))) << 8 | group
            };
            self.of_block[block] = (0..).zip(&sum[..self.counts.len()]).map(key).min().unwrap_or(0) as u8;
        }
    }

    /// Merges each group into the one before if that saves bits, and all into one if that saves the map's.
    fn merge(&mut self, tokens: &Tokens) {
        let used = codes::alphabets(tokens)
            .map(|all| all.filter(|&symbol| self.counts.iter().any(|counts| counts[symbol] > 0)).collect::<Vec<_>>());
        let bits = |groups: &[&Counts]| -> u64 {
            let count = |&symbol: &usize| groups.iter().map(|counts| counts[symbol]).sum::<u32>();
            let described = used.iter().flatten().filter(|symbol| count(symbol) > 0).count() as u64;
            used.iter().map(|symbols| entropy(symbols.iter().map(count))).sum::<u64>()
                + described * BITS_PER_USED_SYMBOL
        };
        let all_in_one = bits(&self.counts.iter().collect::<Vec<_>>());
        let (mut renamed, mut sizes) = (vec![0], vec![bits(&[&self.counts[0]])]);
        for group in 1..self.counts.len() {
            let (last, own) = (sizes.len() - 1, self.counts[group]);
            let (alone, together) = (bits(&[&own]), bits(&[&self.counts[last], &own]));
            if together <= sizes[last] + alone {
                sizes[last] = together;
                add(&mut self.counts[last], &own);
            } else {
                sizes.push(alone);
                self.counts[last + 1] = own;
            }
            renamed.push(sizes.len() as u8 - 1);
        }
        self.counts.truncate(sizes.len());
        self.of_block.iter_mut().for_each(|group| *group = renamed[usize::from(*group)]);
        let map = self.of_block.chunk_by(u8::eq).count() as u64 * BITS_PER_CHANGE;
        if all_in_one <= sizes.iter().sum::<u64>() + map {
            self.counts.split_off(1).iter().for_each(|counts| add(&mut self.counts[0], counts));
            self.of_block.fill(0);
        }
        // A decoder reads codes only up to the last group that the map names.
        self.counts.truncate(usize::from(self.of_block.iter().copied().max().unwrap_or(0)) + 1);
    }
}

fn add(sum: &mut Counts, more: &Counts) {
    sum.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
}

/// The price of each symbol, at least a bit as in any Huffman code. One that is absent counts as half an occurrence.
#[inline(always)]
fn prices(counts: &[u32]) -> impl Iterator<Item = u16> {
    let all = log2(2 * counts.iter().sum::<u32>() + counts.len() as u32 / 4);
    let price = move |count: u32| if count == 0 { all } else { (all - log2(2 * count + 1)).max(PARTS_PER_BIT) };
    counts.iter().map(move |&count| (price(count) * PRICE_PER_BIT / PARTS_PER_BIT) as u16)
}
