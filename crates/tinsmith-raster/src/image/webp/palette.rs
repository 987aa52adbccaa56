//! Replaces colours with their ranks, when there are few enough, in the green channel.
//!
//! A rank rises with height and has no carries between channels, so it is predicted better than a colour is.

use super::prices::SPREADER;
use crate::encoding::WHITE;

const MOST_COLOURS: usize = 256;
/// Below this, the format packs several pixels into one, which cannot then be predicted.
const FEWEST_ENTRIES: usize = 17;
/// The table that collects colours has 2 to this power slots: 16 for each colour, so that few collide.
const SLOT_BITS: u32 = 12;
const EMPTY: u32 = u32::MAX;

/// The evenly spaced colours among which an image's all lie.
#[derive(Clone, Copy)]
pub(super) struct ColourRange {
    pub(super) lowest: u32,
    pub(super) count: usize,
    /// The colours are 2 to this power apart.
    step_bits: u32,
}

impl ColourRange {
    #[inline(always)]
    pub(super) fn of(colours: &[u32]) -> Self {
        let (mut lowest, mut highest, mut differing) = (WHITE, 0, 0);
        for colour in colours.iter().map(|colour| colour & WHITE) {
            (lowest, highest, differing) = (lowest.min(colour), highest.max(colour), differing | (colour ^ colours[0]));
        }
        let step_bits = (differing | !WHITE).trailing_zeros();
        Self { lowest, count: ((highest - lowest) >> step_bits) as usize + 1, step_bits }
    }
}

/// Fills `ranks` and returns the rising colours that they index, unless those are too many.
#[inline(always)]
pub(super) fn rank_colours(colours: &[u32], range: ColourRange, ranks: &mut Vec<u32>) -> Option<Vec<u32>> {
    ranks.clear();
    let mut palette = if range.count <= MOST_COLOURS {
        ranks.extend(colours.iter().map(|colour| ((colour & WHITE) - range.lowest) >> range.step_bits << 8));
        (0..range.count as u32).map(|rank| range.lowest + (rank << range.step_bits)).collect()
    } else {
        rank_scattered(colours, ranks)?
    };
    palette.resize(palette.len().max(FEWEST_ENTRIES), palette[palette.len() - 1]);
    Some(palette)
}

fn rank_scattered(colours: &[u32], ranks: &mut Vec<u32>) -> Option<Vec<u32>> {
    let (mut slots, mut palette) = ([EMPTY; 1 << SLOT_BITS], Vec::new());
    for colour in colours.iter().map(|colour| colour & WHITE) {
        let slot = slot_of(&slots, colour);
        if slots[slot] == EMPTY {
            if palette.len() == MOST_COLOURS {
                return None;
            }
            slots[slot] = colour;
            palette.push(colour);
        }
    }
    palette.sort_unstable();
    let mut rank_in_slot = [0u8; 1 << SLOT_BITS];
    palette.iter().enumerate().for_each(|(rank, &colour)| rank_in_slot[slot_of(&slots, colour)] = rank as u8);
    ranks.extend(colours.iter().map(|colour| u32::from(rank_in_slot[slot_of(&slots, colour & WHITE)]) << 8));
    Some(palette)
}

/// The slot that holds a colour, or the empty one where it belongs.
fn slot_of(slots: &[u32; 1 << SLOT_BITS], colour: u32) -> usize {
    let mut slot = (colour.wrapping_mul(SPREADER) >> (32 - SLOT_BITS)) as usize;
    while slots[slot] != colour && slots[slot] != EMPTY {
        slot = (slot + 1) % slots.len();
    }
    slot
}
