//! Runs the stages for one image. [`Effort::Normal`] makes one pass, on choices that a strip of the image suggests.
//! [`Effort::Best`] then tries other choices one at a time, and keeps each that makes the file smaller.

use tinsmith_cpu::internal::vectorised;

use super::bits::Bits;
use super::blocks::Blocks;
use super::choose_predictors::{Prediction, Search};
use super::copies::{Repeat, find_runs};
use super::echoes::add_echoes;
use super::groups::{Grouping, Groups};
use super::matches::MatchFinder;
use super::palette::{Ladder, rank_colours};
use super::predict::Predictor;
use super::tokens::{MOST_CACHE_BITS, Spelling, Tokens};
use super::{container, stream};
use crate::encoding::WHITE;
use crate::image::format::Effort;

/// The strip across the middle of the image, on which copies and the cache are tried, has this many rows.
const STRIP_ROWS: usize = 16;
/// Looking for copies takes several times as long as all the rest, so it must save this percentage of the strip.
const LEAST_SAVING_BY_COPIES: u64 = 2;
/// Echoes can seem to save this percentage of the strip by chance, and then make the file larger.
const CHANCE_SAVING_BY_ECHOES: u64 = 1;
/// How many earlier places are tried for a copy. Twice as many save about 1% of an image that has copies.
const QUICK_DEPTH: usize = 8;
/// The same at [`Effort::Best`].
const THOROUGH_DEPTH: usize = 32;

/// The choices about how residuals are coded.
#[derive(Clone, Copy)]
struct Coding {
    spelling: Spelling,
    /// With 0, only runs are copied.
    match_depth: usize,
    has_echoes: bool,
    grouping: Grouping,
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
    pub(in crate::image) fn write(&mut self, colours: &[u32], side: usize, effort: Effort) -> Vec<u8> {
        let ladder = vectorised!(Ladder::of(colours));
        if ladder.rungs == 1 {
            stream::put_header(&mut self.out, side);
            stream::put_one_colour(&mut self.out, ladder.lowest);
            return container::wrap(self.out.bytes());
        }
        self.side = side;
        self.palette = vectorised!(rank_colours(colours, ladder, &mut self.pixels));
        if self.palette.is_none() {
            self.pixels.extend(colours.iter().map(|own| own & WHITE));
        }
        self.predict(Search::QUICK);
        let coding = self.guess_coding();
        let file = self.code(coding);
        match effort {
            Effort::Normal => file,
            Effort::Best => self.improve(file, coding),
        }
    }

    fn predict(&mut self, search: Search) {
        vectorised!(self.prediction.fit(&self.pixels, self.side, search));
    }

    fn guess_coding(&mut self) -> Coding {
        let (side, rows) = (self.side, STRIP_ROWS.min(self.side));
        let strip = &self.prediction.residuals[(side - rows) / 2 * side..][..rows * side];
        let spelling = if self.palette.is_some() {
            Spelling::GreenOnly
        } else {
            let cached = Spelling::Cached(MOST_CACHE_BITS);
            self.tokens.fill(strip, &[], Blocks::whole(side), cached);
            // When most pixels miss, a hit's symbol is as dear as the channels that it stands for.
            if 2 * self.tokens.details.len() > strip.len() { Spelling::Channels } else { cached }
        };
        find_runs(strip, &mut self.repeats);
        let saving = vectorised!(self.matches.improve(strip, side, QUICK_DEPTH, &mut self.repeats));
        let match_depth = if saving >= LEAST_SAVING_BY_COPIES { QUICK_DEPTH } else { 0 };
        let has_echoes = vectorised!(add_echoes(strip, side, &mut self.repeats)) > CHANCE_SAVING_BY_ECHOES;
        Coding { spelling, match_depth, has_echoes, grouping: Grouping::QUICK }
    }

    /// The file of the present prediction.
    fn code(&mut self, coding: Coding) -> Vec<u8> {
        self.find_repeats(coding);
        self.code_repeats(coding)
    }

    fn find_repeats(&mut self, Coding { match_depth, has_echoes, .. }: Coding) {
        let residuals = &self.prediction.residuals;
        vectorised!(find_runs(residuals, &mut self.repeats));
        if match_depth > 0 {
            vectorised!(self.matches.improve(residuals, self.side, match_depth, &mut self.repeats));
        }
        if has_echoes {
            vectorised!(add_echoes(residuals, self.side, &mut self.repeats));
        }
    }

    /// The file of the present prediction and repeats.
    fn code_repeats(&mut self, coding: Coding) -> Vec<u8> {
        let Self { prediction, repeats, tokens, groups, out, .. } = self;
        let blocks = Blocks::new(self.side, coding.grouping.block_side);
        vectorised!(tokens.fill(&prediction.residuals, repeats, blocks, coding.spelling));
        vectorised!(groups.fit(tokens, blocks, coding.grouping));
        stream::put_header(out, self.side);
        if let Some(palette) = &self.palette {
            stream::put_palette(out, palette);
        }
        stream::put_predictors(out, &prediction.predictors, prediction.blocks);
        stream::put_residuals(out, tokens, groups, blocks);
        container::wrap(out.bytes())
    }

    /// The smallest of `smallest`, which was made with `guess`, and the files that other choices give.
    fn improve(&mut self, mut smallest: Vec<u8>, guess: Coding) -> Vec<u8> {
        let mut keep_if_smaller = |file: Vec<u8>| {
            let is_smaller = file.len() < smallest.len();
            if is_smaller {
                smallest = file;
            }
            is_smaller
        };
        let other = Coding { has_echoes: !guess.has_echoes, ..guess };
        let better = if keep_if_smaller(self.code(other)) { other } else { guess };
        let mut coding = Coding { grouping: Grouping::THOROUGH, ..better };
        if guess.match_depth > 0 {
            coding.match_depth = THOROUGH_DEPTH;
            // Interpolated ground has the same slopes again and again, which a predictor of planes would hide.
            self.predict(Search { candidates: &[Predictor::Left], ..Search::QUICK });
            keep_if_smaller(self.code(coding));
        }
        self.predict(Search::THOROUGH);
        keep_if_smaller(self.code(coding));
        let coarser = Coding { grouping: Grouping::COARSE, ..coding };
        if keep_if_smaller(self.code_repeats(coarser)) {
            coding = coarser;
        }
        if coding.spelling != Spelling::GreenOnly {
            // A smaller cache misses more often, but its codes are described in fewer bits.
            keep_if_smaller(self.code_repeats(Coding { spelling: Spelling::Cached(MOST_CACHE_BITS - 1), ..coding }));
        }
        smallest
    }
}
