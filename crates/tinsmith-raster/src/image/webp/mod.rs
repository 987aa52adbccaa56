//! A lossless WebP writer (RFC 9649) fitted to heights: careful prediction and Huffman codes, and little searching.
//!
//! 1. [`palette`] replaces colours with their ranks, if there are at most 256.
//! 2. [`choose_predictors`] picks one of the [`predict`]ors for each block, and leaves the residuals.
//! 3. [`copies`] finds runs among the residuals, and [`matches`](mod@matches) and [`echoes`] other repeats in
//!    images that are finer than their source.
//! 4. [`tokens`] makes a symbol of each copy and of each other residual, through the colour cache.
//! 5. [`groups`] sorts blocks by which symbols they use.
//! 6. [`codes`] writes each group's [`huffman`] codes and the symbols into the [`stream`], and [`container`] wraps it.
//!
//! [`writer`] runs them. All choices are made in whole numbers, so the bytes are the same on every processor.

mod bits;
mod blocks;
mod choose_predictors;
mod codes;
mod container;
mod copies;
mod distances;
mod echoes;
mod groups;
mod huffman;
mod matches;
mod palette;
mod predict;
mod prices;
mod stream;
mod tokens;
mod writer;

pub(super) use container::has_mark;

pub(super) use writer::WebpWriter;
