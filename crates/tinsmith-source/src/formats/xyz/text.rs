//! Lines of x, y and z, as surveys, GIS programs and spreadsheets write them.

use std::io::Read;

use encoding_rs_io::DecodeReaderBytes;

use crate::error::Cause;

/// A title, comments and the names of the columns take no more lines than this.
const MOST_HEADING_LINES: usize = 32;
/// No line is as long as this.
const BUFFER_BYTES: usize = 1 << 16;

/// What the name of each column may start with. A single letter must be the whole name.
const COLUMN_NAMES: [&[&str]; 3] = [
    &["x", "e", "lon", "lng", "east", "rechts"],
    &["y", "n", "lat", "north", "hoch"],
    &["z", "h", "alt", "elev", "height", "hoehe", "depth"],
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Separator {
    Blanks,
    Comma,
    Semicolon,
}

/// How a file's lines are laid out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Layout {
    separator: Separator,
    /// The columns of x, y and z.
    columns: [usize; 3],
    heading_lines: usize,
    /// Whether the heading calls z a depth.
    pub is_named_depth: bool,
}

fn is_blank(byte: &u8) -> bool {
    // Old DOS files end in a control character.
    byte.is_ascii_whitespace() || *byte == 0x1a
}

impl Separator {
    fn of(line: &[u8]) -> Self {
        let words: Vec<_> = Self::Blanks.split(line).collect();
        if line.contains(&b';') {
            Self::Semicolon
        } else if words.len() >= 3 && !words.iter().any(|word| word.starts_with(b",") || word.ends_with(b",")) {
            Self::Blanks
        } else {
            Self::Comma
        }
    }

    #[inline]
    fn split(self, line: &[u8]) -> impl Iterator<Item = &[u8]> {
        let mut is_quoted = false;
        let fields = line.split(move |byte| {
            is_quoted ^= *byte == b'"';
            !is_quoted
                && match self {
                    Self::Blanks => is_blank(byte),
                    Self::Comma => *byte == b',',
                    Self::Semicolon => *byte == b';',
                }
        });
        fields.filter(move |field| self != Self::Blanks || !field.is_empty())
    }
}

#[inline]
fn number(field: &[u8]) -> Option<f64> {
    let text = std::str::from_utf8(field).ok()?;
    text.parse().ok().or_else(|| spreadsheet_number(text.trim().trim_matches('"')))
}

/// A lone comma is a decimal one. Where a number has both marks, the last is decimal and the other groups thousands.
fn spreadsheet_number(text: &str) -> Option<f64> {
    let grouping = if text.rfind(',') > text.rfind('.') { '.' } else { ',' };
    text.replace(grouping, "").replace(',', ".").parse().ok()
}

/// Gives `visit` each line that is not blank, with its number from 1.
fn for_each_line(input: impl Read, mut visit: impl FnMut(usize, &[u8]) -> Result<(), Cause>) -> Result<(), Cause> {
    // A byte-order mark is dropped, and UTF-16 is converted. Other bytes pass as they are.
    let mut input = DecodeReaderBytes::new(input);
    let (mut buffer, mut held, mut number) = (vec![0; BUFFER_BYTES], 0, 1);
    loop {
        let count = input.read(&mut buffer[held..])?;
        let (filled, mut start) = (&buffer[..held + count], 0);
        // A carriage return ends a line unless a line feed follows, which only the next read may show.
        let is_end = |&at: &usize| filled[at] == b'\n' || filled.get(at + 1).is_some_and(|&next| next != b'\n');
        let ends = memchr::memchr2_iter(b'\n', b'\r', filled).filter(is_end);
        for end in ends.chain((count == 0 && held < BUFFER_BYTES).then_some(filled.len())) {
            let line = &filled[start..end];
            if !line.iter().all(is_blank) {
                visit(number, line)?;
            }
            (start, number) = (end + 1, number + 1);
        }
        match (count, held) {
            (0, BUFFER_BYTES) => return Err(format!("line {number} is too long").into()),
            (0, _) => return Ok(()),
            _ => held = filled.len() - start,
        }
        buffer.copy_within(start..start + held, 0);
    }
}

impl Layout {
    /// From a file's first bytes. `None` unless some early line holds three numbers.
    pub fn detect(head: &[u8]) -> Option<Self> {
        let (mut heading, mut layout) = (Vec::new(), None);
        let _ = for_each_line(head, |number, line| {
            if layout.is_none() && number <= MOST_HEADING_LINES {
                let candidate = Self::from_heading(&heading, Separator::of(line), number - 1);
                layout = candidate.point(line).map(|_| candidate);
                heading = line.to_ascii_lowercase();
            }
            Ok(())
        });
        layout
    }

    fn from_heading(heading: &[u8], separator: Separator, heading_lines: usize) -> Self {
        let name = |field: &[u8]| {
            let text = String::from_utf8_lossy(field);
            text.split(|c: char| !c.is_alphabetic()).find(|word| !word.is_empty()).unwrap_or_default().to_owned()
        };
        let mut names: Vec<_> = separator.split(heading).map(name).collect();
        // Among blanks, the mark of a comment stands as a field of its own.
        names.retain(|name| separator != Separator::Blanks || !name.is_empty());
        let [x, y, z] = COLUMN_NAMES.map(|known| {
            let is_known =
                |name: &String| known.iter().any(|own| name == own || own.len() > 1 && name.starts_with(own));
            names.iter().position(is_known)
        });
        let columns = x.zip(y).map_or([0, 1, 2], |(x, y)| [x, y, z.unwrap_or(x.max(y) + 1)]);
        let is_named_depth = names.get(columns[2]).is_some_and(|name| name.starts_with("depth"));
        Self { separator, columns, heading_lines, is_named_depth }
    }

    /// A line's x, y and z, of which z is NaN if its field is empty or says so.
    #[inline]
    fn point(&self, line: &[u8]) -> Option<[f64; 3]> {
        let mut fields = [None; 3];
        for (column, field) in self.separator.split(line).enumerate() {
            if let Some(axis) = self.columns.iter().position(|&own| own == column) {
                fields[axis] = Some(field);
            }
        }
        let is_void =
            |z: &[u8]| [&b""[..], b"NA", b"null", b"*"].iter().any(|own| z.trim_ascii().eq_ignore_ascii_case(own));
        let (x, y, z) = (number(fields[0]?)?, number(fields[1]?)?, fields[2]?);
        (x + y).is_finite().then_some([x, y, number(z).or_else(|| is_void(z).then_some(f64::NAN))?])
    }

    /// Gives `visit` each point in the file's order, until the first error.
    pub fn read(&self, input: impl Read, mut visit: impl FnMut([f64; 3]) -> Result<(), Cause>) -> Result<(), Cause> {
        for_each_line(input, |number, line| match self.point(line) {
            _ if number <= self.heading_lines => Ok(()),
            Some(point) => visit(point),
            // Spreadsheets leave rows of bare separators.
            None if line.starts_with(b"#") || line.iter().all(|byte| is_blank(byte) || b",;".contains(byte)) => Ok(()),
            None => {
                let shown: String = String::from_utf8_lossy(line).trim().chars().take(60).collect();
                Err(format!("line {number} does not hold x, y and z: {shown:?}").into())
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn points(text: impl AsRef<[u8]>) -> Result<Vec<[f64; 3]>, String> {
        let mut points = Vec::new();
        let layout = Layout::detect(text.as_ref()).ok_or("no layout")?;
        let read = layout.read(text.as_ref(), |point| {
            points.push(point);
            Ok(())
        });
        read.map(|()| points).map_err(|cause| cause.to_string())
    }

    #[test]
    fn every_dialect_gives_the_same_points() {
        for text in [
            "1.5 2 -3\n4 5 6.25\n",
            "\u{feff}  1.5\t2\t-3  7\r\n\r\n  4\t5\t6.25  7\r\n\u{1a}",
            "1.5,2,-3\r4, 5, 6.25\r,,",
            "1,5;2;-3\n4;5;6,25",
            "1,5 2,0 -3\n4 5 6,25",
            "Survey of 2020\n\"id\",\"Northing\",\"Easting\",\"Height (m)\"\n1,\"2\",\"1.5\",-3\n2,5,4,6.25\n",
            "# lat lon z\n2 1.5 -3\n# a note\n5 4 625e-2\n",
        ] {
            assert_eq!(points(text), Ok(vec![[1.5, 2.0, -3.0], [4.0, 5.0, 6.25]]), "{text:?}");
        }
    }

    #[test]
    fn so_does_what_a_spreadsheet_saves() {
        let expected = Ok(vec![[400_005.5, 5_700_005.5, 1500.25]]);
        assert_eq!(points("\"400,005.5\",\"5,700,005.5\",\"1,500.25\""), expected);
        assert_eq!(points("400.005,5;5.700.005,5;1.500,25"), expected);
        let unicode = "\u{feff}x\ty\tz\r\n400005.5\t5700005.5\t1500.25\r\n".encode_utf16().flat_map(u16::to_le_bytes);
        assert_eq!(points(unicode.collect::<Vec<_>>()), expected);
    }

    #[test]
    fn an_empty_height_is_a_void_and_a_short_line_is_named() {
        assert!(points("1,2,3,9\n4,5,,9\n").unwrap()[1][2].is_nan());
        let long = "1 2 3\r\n".repeat(30_000);
        assert_eq!(points(&long).unwrap().len(), 30_000);
        assert_eq!(points(long + "4 5"), Err("line 30001 does not hold x, y and z: \"4 5\"".into()));
    }
}
