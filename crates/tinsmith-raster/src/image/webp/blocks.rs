//! The square blocks by which an image changes its predictor or its Huffman codes.

/// Blocks are numbered in 16 bits.
const MOST_ACROSS: usize = 256;

/// A square image cut into blocks, of which the last row and column may be partial.
#[derive(Clone, Copy, Default)]
pub(super) struct Blocks {
    /// The image's side.
    pub(super) side: usize,
    /// A block's side is 2 to this power.
    pub(super) bits: u32,
}

impl Blocks {
    /// Blocks of `block_side`, a power of two from 4, or larger ones if those would be too many.
    pub(super) fn new(side: usize, block_side: usize) -> Self {
        Self { side, bits: block_side.max(side.div_ceil(MOST_ACROSS).next_power_of_two()).ilog2() }
    }

    /// One block, for an image of this width that is no taller.
    pub(super) fn whole(side: usize) -> Self {
        Self::new(side, side.next_power_of_two())
    }

    pub(super) fn block_side(self) -> usize {
        1 << self.bits
    }

    pub(super) fn across(self) -> usize {
        self.side.div_ceil(self.block_side())
    }

    pub(super) fn count(self) -> usize {
        self.across().pow(2)
    }

    /// The block's size as the file states it, in three bits.
    pub(super) fn size_field(self) -> usize {
        self.bits as usize - 2
    }
}
