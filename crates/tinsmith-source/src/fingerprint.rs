//! Values written out as text for the rebuild digests.
//!
//! Any change to the text rebuilds every user's tileset. So labels and words are spelt out, and nothing comes from
//! `Debug`, whose output follows the names in the code and may change with a dependency.

use std::fmt::{Display, Write};

use twox_hash::XxHash3_128;

/// A text of up to this many bytes takes about as long to write out as its hash does.
const LONGEST_SPELT_OUT: usize = 32;

/// Lines of a label and its values. A list or an `Option` gives as many values as it holds.
pub(crate) struct Fingerprint(String);

impl Default for Fingerprint {
    fn default() -> Self {
        // Nearly all fit in this, and each of many sheets makes several.
        const USUAL_BYTES: usize = 256;
        Self(String::with_capacity(USUAL_BYTES))
    }
}

impl Fingerprint {
    pub fn integers(self, label: &str, values: impl IntoIterator<Item = usize>) -> Self {
        self.line(label, values)
    }

    /// Each has as many digits as tell it from every other `f64`.
    pub fn floats(self, label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        self.line(label, values)
    }

    /// One of a fixed set of words, as for the variants of an enum.
    pub fn word(self, label: &str, word: &'static str) -> Self {
        self.line(label, [word])
    }

    /// Each is quoted and escaped, so that none can pass for two values or for another line.
    pub fn texts<'a>(self, label: &str, values: impl IntoIterator<Item = &'a [u8]>) -> Self {
        self.line(label, values.into_iter().map(|bytes| format!("\"{}\"", bytes.escape_ascii())))
    }

    /// A text that each of many sheets may repeat, such as a CRS's definition. A long one is given by its hash.
    pub fn long_text(self, label: &str, text: &str) -> Self {
        match text.len() > LONGEST_SPELT_OUT {
            true => self.line(label, [format_args!("{:032x}", XxHash3_128::oneshot(text.as_bytes()))]),
            false => self.texts(label, [text.as_bytes()]),
        }
    }

    fn line(mut self, label: &str, values: impl IntoIterator<Item = impl Display>) -> Self {
        self.0 += label;
        for value in values {
            // Writing to a string cannot fail.
            let _ = write!(self.0, " {value}");
        }
        self.0.push('\n');
        self
    }

    pub fn finish(self) -> String {
        self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_that_differ_give_different_text() {
        let texts = |values: &[&[u8]]| Fingerprint::default().texts("name", values.iter().copied()).finish();
        assert_eq!(texts(&[]), "name\n");
        assert_eq!(texts(&[b"", b"a\" \"b\n\xff"]), concat!(r#"name "" "a\" \"b\n\xff""#, "\n"));
        let long = |ending: &str| Fingerprint::default().long_text("crs", &format!("{:99}{ending}", "")).finish();
        assert!(long("a") != long("b") && long("a").len() == "crs \n".len() + 32);
        let floats = [0.0, -0.0, 0.1 + 0.2, f64::NAN, f64::NEG_INFINITY];
        assert_eq!(Fingerprint::default().floats("at", floats).finish(), "at 0 -0 0.30000000000000004 NaN -inf\n");
    }
}
