//! The words of an ASCII grid, and the numbers that they stand for.

use std::io::Read;

use encoding_rs_io::DecodeReaderBytes;
use tinsmith_gdal::internal::error::Cause;

/// No word is as long as this.
const BUFFER_BYTES: usize = 1 << 16;
/// What GRASS, R, spreadsheets and C libraries write for a missing value. Any sign is dropped first.
const VOID_WORDS: [&str; 11] =
    ["*", "null", "na", "n/a", "#n/a", "none", "nodata", "nan(ind)", "nan(snan)", "nanq", "?"];
/// Older Windows programs write these for NaN and infinity, and pad them with zeros.
const VOID_STARTS: [&str; 4] = ["1.#ind", "1.#qnan", "1.#snan", "1.#inf"];

/// Control characters count too, since old DOS files end in one.
#[inline]
fn is_blank(byte: u8) -> bool {
    byte <= b' '
}

/// Gives `visit` each word, and whether a line has ended since the word before.
pub(super) fn for_each_word(
    input: impl Read,
    mut visit: impl FnMut(&[u8], bool) -> Result<(), Cause>,
) -> Result<(), Cause> {
    // A byte-order mark is dropped, and UTF-16 is converted. Other bytes pass as they are.
    let mut input = DecodeReaderBytes::new(input);
    let (mut buffer, mut held, mut starts_line) = (vec![0; BUFFER_BYTES], 0, true);
    loop {
        let count = input.read(&mut buffer[held..])?;
        let (filled, mut start) = (&buffer[..held + count], 0);
        for (end, &byte) in filled.iter().enumerate().skip(held).filter(|(_, byte)| is_blank(**byte)) {
            if end > start {
                visit(&filled[start..end], std::mem::take(&mut starts_line))?;
            }
            starts_line |= byte == b'\n' || byte == b'\r';
            start = end + 1;
        }
        match (count, held) {
            (0, 0) => return Ok(()),
            (0, BUFFER_BYTES) => return Err("it has a word that is too long to be a number".into()),
            (0, _) => return visit(filled, starts_line),
            _ => held = filled.len() - start,
        }
        buffer.copy_within(start..start + held, 0);
    }
}

/// A number as C, Fortran or a program with decimal commas writes it.
#[inline]
pub(super) fn number(word: &[u8]) -> Option<f64> {
    let text = std::str::from_utf8(word).ok()?;
    text.parse().ok().or_else(|| text.replace(',', ".").replace(['D', 'd'], "e").parse().ok())
}

/// Whether a word that is no number is a usual way to say that a value is missing.
pub(super) fn is_void(word: &[u8]) -> bool {
    let text = String::from_utf8_lossy(word).trim_start_matches(['-', '+']).to_lowercase();
    VOID_WORDS.contains(&text.as_str()) || VOID_STARTS.iter().any(|start| text.starts_with(start))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_are_whole_across_the_ends_of_the_buffer() {
        let mut rng = fastrand::Rng::with_seed(1);
        let expected: Vec<_> = (0..40_000).map(|index| (rng.u32(..).to_string(), index % 7 == 0)).collect();
        let text: String = expected
            .iter()
            .flat_map(|(word, starts_line)| [if *starts_line { " \r\n" } else { "\t " }, word])
            .collect();
        let mut found = Vec::new();
        let note = |word: &[u8], starts_line| {
            found.push((String::from_utf8_lossy(word).into_owned(), starts_line));
            Ok(())
        };
        for_each_word(text.as_bytes(), note).unwrap();
        assert!(found == expected);
    }
}
