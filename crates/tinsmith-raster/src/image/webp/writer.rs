//! Runs the stages for one image. It makes one pass, on choices that a strip of the image suggests.

use tinsmith_cpu::internal::vectorised;

use super::bits::Bits;
use super::blocks::Blocks;
use super::choose_predictors::Prediction;
use super::copies::{Repeat, find_runs};
use super::echoes::add_echoes;
use super::groups::{GROUPED_BLOCK_SIDE, Groups};
use super::matches::MatchFinder;
use super::palette::{ColourRange, rank_colours};
use super::tokens::{LiteralCoding, MOST_CACHE_BITS, Tokens};
use super::{container, stream};
use crate::encoding::WHITE;

/// The strip across the middle of the image, on which copies and the cache are tried, has this many rows.
const STRIP_ROWS: usize = 16;
/// Looking for copies takes several times as long as all the rest, so it must save this percentage of the strip.
const LEAST_SAVING_BY_COPIES: u64 = 2;
/// Echoes can seem to save this percentage of the strip by chance, and then make the file larger.
const CHANCE_SAVING_BY_ECHOES: u64 = 1;
/// How many earlier places are tried for a copy. Twice as many save about 1% of an image that has copies.
const MATCH_DEPTH: usize = 8;

/// The choices about how residuals are coded.
#[derive(Clone, Copy)]
struct Coding {
    literals: LiteralCoding,
    /// Without them, only runs are copied.
    has_matches: bool,
    has_echoes: bool,
}

#[derive(Default)]
pub(in crate::image) struct WebpWriter {
    side: usize,
    palette: Option<Vec<u32>>,
    /// The colours, or their ranks in the palette.
    pixels: Vec<u32>,
    prediction: Prediction,
    matches: MatchFinder,
    repeats: Vec<Repeat>,
    tokens: Tokens,
    groups: Groups,
    out: Bits,
}

impl WebpWriter {
    pub(in crate::image) fn write(&mut self, colours: &[u32], side: usize) -> Vec<u8> {
        let range = vectorised!(ColourRange::of(colours));
        if range.count == 1 {
            stream::put_header(&mut self.out, side);
            stream::put_one_colour(&mut self.out, range.lowest);
            return container::wrap(self.out.bytes());
        }
        self.side = side;
        self.palette = vectorised!(rank_colours(colours, range, &mut self.pixels));
        if self.palette.is_none() {
            self.pixels.extend(colours.iter().map(|colour| colour & WHITE));
        }
        vectorised!(self.prediction.fit(&self.pixels, side));
        let coding = self.guess_coding();
        self.find_repeats(coding);
        self.code_repeats(coding)
    }

    fn guess_coding(&mut self) -> Coding {
        let (side, rows) = (self.side, STRIP_ROWS.min(self.side));
        let strip = &self.prediction.residuals[(side - rows) / 2 * side..][..rows * side];
        let literals = if self.palette.is_some() {
            LiteralCoding::GreenOnly
        } else {
            let cached = LiteralCoding::Cached(MOST_CACHE_BITS);
            self.tokens.fill(strip, &[], Blocks::whole(side), cached);
            // When most pixels miss, a hit's symbol is as dear as the channels that it stands for.
            if 2 * self.tokens.details.len() > strip.len() { LiteralCoding::Channels } else { cached }
        };
        find_runs(strip, &mut self.repeats);
        let saving = vectorised!(self.matches.improve(strip, side, MATCH_DEPTH, &mut self.repeats));
        let has_matches = saving >= LEAST_SAVING_BY_COPIES;
        let has_echoes = vectorised!(add_echoes(strip, side, &mut self.repeats)) > CHANCE_SAVING_BY_ECHOES;
        Coding { literals, has_matches, has_echoes }
    }

    fn find_repeats(&mut self, Coding { has_matches, has_echoes, .. }: Coding) {
        let residuals = &self.prediction.residuals;
        vectorised!(find_runs(residuals, &mut self.repeats));
        if has_matches {
            vectorised!(self.matches.improve(residuals, self.side, MATCH_DEPTH, &mut self.repeats));
        }
        if has_echoes {
            vectorised!(add_echoes(residuals, self.side, &mut self.repeats));
        }
    }

    /// The file of the present prediction and repeats.
    fn code_repeats(&mut self, coding: Coding) -> Vec<u8> {
        let Self { prediction, repeats, tokens, groups, out, .. } = self;
        let blocks = Blocks::new(self.side, GROUPED_BLOCK_SIDE);
        vectorised!(tokens.fill(&prediction.residuals, repeats, blocks, coding.literals));
        vectorised!(groups.fit(tokens, blocks));
        stream::put_header(out, self.side);
        if let Some(palette) = &self.palette {
            stream::put_palette(out, palette);
        }
        stream::put_predictors(out, &prediction.predictors, prediction.blocks);
        stream::put_residuals(out, tokens, groups, blocks);
        container::wrap(out.bytes())
    }
}
