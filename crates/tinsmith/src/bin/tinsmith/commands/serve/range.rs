//! Which bytes of a file a request asks for, by RFC 9110, section 14.

use std::ops::Range;

use axum::http::header::{IF_RANGE, RANGE};
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method};

#[derive(Debug, PartialEq)]
pub enum Selection {
    Whole,
    /// Never empty.
    Part(Range<u64>),
    /// The range has no byte of the file.
    Nothing,
}

impl Selection {
    /// For a file with this length and ETag.
    pub fn of(request: &Parts, length: u64, tag: &str) -> Self {
        // No dates are sent, so a date cannot match, and nor may a weak tag.
        let is_same_file = request.headers.get(IF_RANGE).is_none_or(|held| held == tag);
        let asked = request.headers.get(RANGE).filter(|_| request.method == Method::GET && is_same_file);
        asked.and_then(|header| Self::parse(header, length)).unwrap_or(Self::Whole)
    }

    /// `None` for what a server may ignore: another unit, several ranges, or bad syntax.
    fn parse(header: &HeaderValue, length: u64) -> Option<Self> {
        let (_, range) =
            header.to_str().ok()?.split_once('=').filter(|(unit, _)| unit.eq_ignore_ascii_case("bytes"))?;
        let bytes = match range.trim().split_once('-')? {
            ("", count) => length.saturating_sub(number(count)?)..length,
            (first, "") => number(first)?..length,
            (first, last) => {
                let (first, last) = (number(first)?, number(last)?);
                (first <= last).then(|| first..last.saturating_add(1).min(length))?
            }
        };
        Some(if bytes.is_empty() { Self::Nothing } else { Self::Part(bytes) })
    }
}

/// One that overflows is past the end of any file.
fn number(digits: &str) -> Option<u64> {
    let is_number = !digits.is_empty() && digits.bytes().all(|digit| digit.is_ascii_digit());
    is_number.then(|| digits.parse().unwrap_or(u64::MAX))
}
