//! Lines of x, y and z, as surveys, GIS programs and spreadsheets write them.

use std::io::Read;

use encoding_rs_io::DecodeReaderBytes;
use tinsmith_gdal::internal::error::Cause;

use crate::options::HeightUnit;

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
    /// The unit that the heading gives z, as in `Elevation (ft)` or `z_cm`.
    pub unit: Option<String>,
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

/// Whether a line that is no point has three fields or more, of which two are numbers and at most one is not.
fn is_damaged_point(line: &[u8], separator: Separator) -> bool {
    let numbers = separator.split(line).filter_map(number).count();
    let is_comment = line.starts_with(b"# ") || line.starts_with(b"//");
    !is_comment && numbers >= 2 && (3..=numbers + 1).contains(&separator.split(line).count())
}

/// The first unit among the words of a column's name, after the first word.
fn unit_in(column_name: &str) -> Option<String> {
    let words: Vec<_> = column_name.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
    let mut runs = (1..words.len()).flat_map(|first| (first + 1..=words.len()).rev().map(move |end| first..end));
    runs.find_map(|run| Some(words[run].join(" ")).filter(|text| HeightUnit::named(text).is_some()))
}

/// The names of the columns. Among blanks, a bracket belongs to the name before it, and a comment's mark to none.
fn column_names(heading: &[u8], separator: Separator) -> Vec<String> {
    let (mut names, mut is_in_brackets) = (Vec::<String>::new(), false);
    for field in separator.split(heading).map(String::from_utf8_lossy) {
        is_in_brackets |= separator == Separator::Blanks && field.starts_with(['(', '[']);
        match names.last_mut() {
            Some(name) if is_in_brackets => *name += &format!(" {field}"),
            _ if separator == Separator::Blanks && !field.contains(char::is_alphabetic) => {}
            _ => names.push(field.to_string()),
        }
        is_in_brackets = (is_in_brackets || separator == Separator::Blanks && field.contains(['(', '[']))
            && !field.contains([')', ']']);
    }
    names
}

impl Layout {
    /// From a file's first bytes. `None` unless some early line holds three numbers.
    pub fn detect(head: &[u8]) -> Option<Self> {
        let (mut heading, mut layout, mut first_damaged) = (Vec::new(), None, None);
        let _ = for_each_line(head, |number, line| {
            if layout.is_none() && number <= MOST_HEADING_LINES {
                let candidate = Self::from_heading(&heading, Separator::of(line), number - 1);
                // A damaged line of data is no heading. Reading will name it.
                if candidate.point(line).is_some() {
                    let heading_lines = first_damaged.map_or(candidate.heading_lines, |number: usize| number - 1);
                    layout = Some(Self { heading_lines, ..candidate });
                } else if is_damaged_point(line, candidate.separator) {
                    first_damaged = first_damaged.or(Some(number));
                } else {
                    (heading, first_damaged) = (line.to_ascii_lowercase(), None);
                }
            }
            Ok(())
        });
        layout
    }

    fn from_heading(heading: &[u8], separator: Separator, heading_lines: usize) -> Self {
        let whole_names = column_names(heading, separator);
        let first_word = |name: &String| {
            name.split(|c: char| !c.is_alphabetic()).find(|word| !word.is_empty()).unwrap_or_default().to_owned()
        };
        let names: Vec<_> = whole_names.iter().map(first_word).collect();
        let [x, y, z] = COLUMN_NAMES.map(|known| {
            let is_known =
                |name: &String| known.iter().any(|own| name == own || own.len() > 1 && name.starts_with(own));
            names.iter().position(is_known)
        });
        let columns = x.zip(y).map_or([0, 1, 2], |(x, y)| [x, y, z.unwrap_or(x.max(y) + 1)]);
        let is_named_depth = names.get(columns[2]).is_some_and(|name| name.starts_with("depth"));
        let unit = z.and_then(|z| unit_in(&whole_names[z]));
        Self { separator, columns, heading_lines, is_named_depth, unit }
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
            // A spreadsheet's #N/A is no comment.
            None if line.starts_with(b"#") && !is_damaged_point(line, self.separator) => Ok(()),
            // Spreadsheets leave rows of bare separators.
            None if line.iter().all(|byte| is_blank(byte) || b",;".contains(byte)) => Ok(()),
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
    fn a_heading_gives_the_unit_of_z_alone() {
        for (heading, unit) in [
            ("X,Y,Elevation (ft)", Some("ft")),
            ("x_ft,y_ft,z", None),
            ("x,y,Z_cm_NAVD88", Some("cm")),
            ("# X (m) Y (m) Height (US survey feet)", Some("us survey feet")),
            ("X[ft] Y[ft] Z[m]", Some("m")),
        ] {
            let text = format!("{heading}\n{}\n", if heading.contains(',') { "1,2,3" } else { "1 2 3" });
            let layout = Layout::detect(text.as_bytes()).unwrap();
            assert_eq!((layout.unit.as_deref(), layout.columns), (unit, [0, 1, 2]), "{heading}");
        }
    }

    #[test]
    fn a_damaged_line_is_no_heading_and_no_comment() {
        for (text, line) in [("x,y,z\n#N/A,2,3\n4,5,6", 2), ("1 2x 3\n4 5 6", 1), ("1,2,3\n#N/A,5,6", 2)] {
            assert!(points(text).unwrap_err().starts_with(&format!("line {line} does not hold")), "{text}");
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
