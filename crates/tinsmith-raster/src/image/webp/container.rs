//! Wraps a lossless bitstream in WebP's simple RIFF container, with our mark after it.
//!
//! The mark lies inside the `VP8L` chunk, where a decoder that has every pixel reads no further.

/// Short, as a tile of sea has under 40 bytes. Another writer's file ends so once in 2^32.
const MARK: &[u8] = b"Tins";
const NAMES: &[u8] = b"WEBPVP8L";

pub(super) fn wrap(stream: &[u8]) -> Vec<u8> {
    // A chunk of odd length would need a byte after the mark.
    let padding = &[0][..stream.len() % 2];
    let chunk = (stream.len() + padding.len() + MARK.len()) as u32;
    let riff = chunk + (NAMES.len() + size_of_val(&chunk)) as u32;
    [b"RIFF", &riff.to_le_bytes()[..], NAMES, &chunk.to_le_bytes(), stream, padding, MARK].concat()
}

/// Whether this is a WebP that [`wrap`] made.
pub(in crate::image) fn has_mark(bytes: &[u8]) -> bool {
    bytes.starts_with(b"RIFF") && bytes.get(8..16) == Some(NAMES) && bytes.ends_with(MARK)
}
