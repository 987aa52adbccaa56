//! The layout of the bitstream: a header, the transforms, and the residuals with their codes.

use tinsmith_cpu::internal::vectorised;

use super::bits::Bits;
use super::blocks::Blocks;
use super::codes::{self, ALL_SYMBOLS};
use super::copies::find_runs;
use super::groups::Groups;
use super::predict::{Predictor, difference};
use super::tokens::{LiteralCoding, Tokens};
use crate::encoding::WHITE;

const SIGNATURE: usize = 0x2f;
const PREDICTOR_TRANSFORM: usize = 0;
const PALETTE_TRANSFORM: usize = 3;
const OPAQUE: u32 = !WHITE;

/// Empties `out` and starts an image.
pub(super) fn put_header(out: &mut Bits, side: usize) {
    out.clear();
    out.put(SIGNATURE, 8);
    out.put(side - 1, 14);
    out.put(side - 1, 14);
    // No alpha, and version 0.
    out.put(0, 4);
}

/// All the rest of an image of one colour. Each code has one symbol, so its pixels take no bits.
pub(super) fn put_one_colour(out: &mut Bits, colour: u32) {
    // No transform and no cache. The zero that opens a small image then says that there is one group.
    out.put(0, 2);
    put_small_image(out, &[colour | OPAQUE], 1);
}

pub(super) fn put_palette(out: &mut Bits, palette: &[u32]) {
    out.put(1 | PALETTE_TRANSFORM << 1, 3);
    out.put(palette.len() - 1, 8);
    let rises = palette.windows(2).map(|pair| difference(pair[1], pair[0]));
    let entries: Vec<_> = [palette[0] | OPAQUE].into_iter().chain(rises).collect();
    put_small_image(out, &entries, entries.len());
}

pub(super) fn put_predictors(out: &mut Bits, predictors: &[Predictor], blocks: Blocks) {
    out.put(1 | PREDICTOR_TRANSFORM << 1, 3);
    put_map(out, predictors.iter().map(|&own| own as u8), blocks);
}

/// Ends the transforms, and writes the image that is left.
pub(super) fn put_residuals(out: &mut Bits, tokens: &Tokens, groups: &Groups, blocks: Blocks) {
    out.put(0, 1);
    match tokens.literals {
        LiteralCoding::Cached(bits) => out.put(1 | (bits as usize) << 1, 5),
        LiteralCoding::GreenOnly | LiteralCoding::Channels => out.put(0, 1),
    }
    out.put(usize::from(groups.counts.len() > 1), 1);
    if groups.counts.len() > 1 {
        put_map(out, groups.of_block.iter().copied(), blocks);
    }
    vectorised!(codes::write(out, tokens, &groups.of_block, &groups.counts));
}

/// A number for each block, as the green of a small image.
fn put_map(out: &mut Bits, numbers: impl Iterator<Item = u8>, blocks: Blocks) {
    out.put(blocks.size_field(), 3);
    put_small_image(out, &numbers.map(|own| u32::from(own) << 8).collect::<Vec<_>>(), blocks.across());
}

/// An image inside the stream, with no cache and one group of codes.
fn put_small_image(out: &mut Bits, pixels: &[u32], width: usize) {
    let (mut runs, mut tokens, mut counts) = (Vec::new(), Tokens::default(), [[0; ALL_SYMBOLS]]);
    // Pixels that are all alike take no bits, unless a copy adds a second symbol.
    if pixels.iter().any(|&own| own != pixels[0]) {
        find_runs(pixels, &mut runs);
    }
    tokens.fill(pixels, &runs, Blocks::whole(width), LiteralCoding::Channels);
    codes::count(&tokens, &[0], &mut counts);
    out.put(0, 1);
    codes::write(out, &tokens, &[0], &counts);
}
