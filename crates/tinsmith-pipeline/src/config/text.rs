//! From the bytes that an editor saved to text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// The text, with one kind of line ending; or the line with the first byte that fits no encoding that can be told.
pub(super) fn decode(bytes: &[u8]) -> Result<String, usize> {
    // Without a mark, UTF-16 shows by the zero half of the ASCII character that TOML starts with.
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [0, 1..=127, ..] => (UTF_16BE, 0),
        [1..=127, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    let (text, is_damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n");
    // An accent from some code page does no harm in a comment.
    let is_misread = |line: &str| line.contains('\u{fffd}') && !line.trim_start().starts_with('#');
    match text.lines().position(is_misread) {
        Some(index) if is_damaged => Err(index + 1),
        _ => Ok(text),
    }
}
