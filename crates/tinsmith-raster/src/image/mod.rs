//! Lossless images of colours: our own WebP and PNG writers, and a reader of any tiler's files.

mod bit_cost;
mod decode;
mod format;
mod png_writer;
mod webp;

pub use decode::{DecodeError, Image};
pub use format::{Effort, ImageFormat};

use png_writer::PngWriter;
use webp::WebpWriter;

/// The most that WebP's header can state.
const LARGEST_SIDE: usize = 1 << 14;

/// One thread's encoder, which keeps its memory from tile to tile.
#[derive(Default)]
pub struct ImageEncoder {
    webp: WebpWriter,
    png: PngWriter,
}

impl ImageEncoder {
    /// The file of a square image of `0xRRGGBB` colours, row by row from the north. Bits above those 24 are ignored.
    ///
    /// The bytes depend on the arguments alone: not on the processor, nor on what was encoded before.
    ///
    /// # Panics
    ///
    /// If there are not `side` x `side` colours, or `side` is not from 1 to 16,384.
    pub fn encode(&mut self, colours: &[u32], side: usize, format: ImageFormat, _effort: Effort) -> Vec<u8> {
        assert!((1..=LARGEST_SIDE).contains(&side), "an image cannot be {side} pixels wide");
        assert_eq!(colours.len(), side * side, "the colours do not fill a square of side {side}");
        match format {
            ImageFormat::Webp => self.webp.write(colours, side),
            ImageFormat::Png => self.png.write(colours, side),
        }
    }
}

/// Whether Tinsmith wrote this file, by a mark near its end that decoders ignore.
pub fn is_own_image(bytes: &[u8]) -> bool {
    webp::has_mark(bytes) || png_writer::has_mark(bytes)
}
