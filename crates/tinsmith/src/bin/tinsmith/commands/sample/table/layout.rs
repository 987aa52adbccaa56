//! Working out a table's separator, header and decimal mark from its first rows.

use std::io::Read;

use csv::ByteRecord;

use super::columns::{self, Units};
use super::coordinate::{self, Reading};
use crate::commands::sample::output::Dialect;

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// A title and comments take no more rows than this.
const MOST_TITLE_ROWS: usize = 32;

const NO_HEADER: &str = "has no header that names its coordinates. Start it with a row that names them lon and lat, or x and \
                         y, with commas, semicolons or tabs between the cells.";
const NO_TABLE: &str = "is JSON or XML, not a table. Name it as a file, with its ending, such as .geojson or .gpx.";

#[derive(Debug)]
pub struct Layout {
    pub dialect: Dialect,
    pub header: ByteRecord,
    /// The line on which the header ends, counted from 1.
    header_line: u64,
    has_windows_line_ends: bool,
    /// Whether a row above the header holds any text.
    pub has_title: bool,
    /// The byte at which the rows below the header start.
    pub data_start: usize,
    /// The columns of the longitude or easting, and of the latitude or northing.
    columns: [usize; 2],
    units: Units,
    /// `None` if no coordinate in the first rows shows which it is.
    decimal_mark: Option<char>,
}

pub fn records<R: Read>(input: R, separator: u8) -> csv::Reader<R> {
    csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator).from_reader(input)
}

/// Old DOS files end in a control character.
pub fn is_blank(cell: &[u8]) -> bool {
    cell.iter().all(|&byte| byte.is_ascii_whitespace() || byte == 0x1a)
}

/// The rows that are not blank, each with the byte at which it ends.
fn rows_of(head: &[u8], is_whole: bool, separator: u8) -> Vec<(ByteRecord, usize)> {
    let (mut reader, mut row, mut rows) = (records(head, separator), ByteRecord::new(), Vec::new());
    while reader.read_byte_record(&mut row).unwrap_or(false) {
        let end = reader.position().byte() as usize;
        if !row.iter().all(is_blank) && (is_whole || end < head.len()) {
            rows.push((row.clone(), end));
        }
    }
    rows
}

impl Layout {
    /// `head` is the start of the text, or all of it if `is_whole`. An error follows the file's name.
    pub fn of(head: &[u8], is_whole: bool, units: Units) -> Result<Self, String> {
        if matches!(head.trim_ascii_start().first(), Some(b'{' | b'<')) {
            return Err(NO_TABLE.into());
        }
        let mut candidates = Vec::new();
        for separator in SEPARATORS {
            let rows = rows_of(head, is_whole, separator);
            for (index, (header, _)) in rows.iter().enumerate().take(MOST_TITLE_ROWS) {
                let layout = |columns| Self::with_header(head, &rows, index, separator, columns, units);
                let Some(found) = columns::find(header, units) else { continue };
                let found = found.map(layout);
                // A title may speak of latitude and longitude too, but no coordinates stand below it.
                let fits = |layout: &Self| {
                    rows.get(index + 1).is_none_or(|(row, _)| matches!(layout.coordinates(row), Ok(Some(_))))
                };
                candidates.push(((!found.as_ref().is_ok_and(fits), index), found));
            }
        }
        candidates.into_iter().min_by_key(|(order, _)| *order).map_or(Err(NO_HEADER.into()), |(_, found)| found)
    }

    fn with_header(
        head: &[u8],
        rows: &[(ByteRecord, usize)],
        index: usize,
        separator: u8,
        columns: [usize; 2],
        units: Units,
    ) -> Self {
        let (header, end) = rows[index].clone();
        let cells = rows[index + 1..].iter().flat_map(|(row, _)| columns.map(|column| row.get(column))).flatten();
        let shown = cells.filter_map(|cell| coordinate::decimal_mark(cell, units)).next();
        // Between commas, a comma cannot be the usual decimal mark.
        let decimal_mark = shown.or((separator == b',').then_some('.'));
        let has_decimal_comma = decimal_mark.map_or(separator == b';', |mark| mark == ',');
        // The reader stops between the two bytes of a Windows line ending.
        let data_start = if head[..end].ends_with(b"\r") && head.get(end) == Some(&b'\n') { end + 1 } else { end };
        Self {
            dialect: Dialect { separator, has_decimal_comma, has_byte_order_mark: false },
            header,
            header_line: head[..data_start].iter().filter(|&&byte| byte == b'\n').count().max(1) as u64,
            has_windows_line_ends: data_start > end,
            // Excel's line that names the separator is no title.
            has_title: index > usize::from(head.starts_with(b"sep=")),
            data_start,
            columns,
            units,
            decimal_mark,
        }
    }

    /// The line of the file on which a row starts. `end` is the position of the reader, which started below the header.
    pub fn line_of(&self, row: &ByteRecord, end: &csv::Position) -> u64 {
        // The reader counts line feeds. It has passed the row's own, unless a carriage return or the file's end came first.
        let within_cells = row.as_slice().iter().filter(|&&byte| byte == b'\n').count() as u64;
        let by_line_feeds = end.line().saturating_sub(within_cells + u64::from(!self.has_windows_line_ends));
        self.header_line + by_line_feeds.max(row.position().map_or(0, csv::Position::line)).max(end.record())
    }

    /// A row's two numbers, or `None` if either is missing. An error follows the words "line N".
    pub fn coordinates(&self, row: &ByteRecord) -> Result<Option<[f64; 2]>, String> {
        let number = |axis: usize| {
            let cell = row.get(self.columns[axis]).unwrap_or_default();
            let remedy = match coordinate::read(cell, axis, self.units, self.decimal_mark) {
                Reading::Number(number) => return Ok(Some(number)),
                Reading::Missing => return Ok(None),
                Reading::Ambiguous => {
                    "whose mark may be a decimal one or may group thousands. Save the table without grouping"
                }
                Reading::Unreadable => "which is not such a coordinate. Correct it, or leave the cell empty",
            };
            let [cell, column] = [cell, &self.header[self.columns[axis]]].map(String::from_utf8_lossy);
            Err(format!("has {cell:?} under {column:?}, {remedy}."))
        };
        Ok(number(0)?.zip(number(1)?).map(Into::into))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TABLE: &str = "sep=;\r\nPoints by latitude, longitude\r\n\r\nName;Lat (°);Long\r\n\"a;b\";47,5;10\r\n";

    #[test]
    fn the_header_is_found_below_a_title_that_names_coordinates_too() {
        let layout = Layout::of(TABLE.as_bytes(), true, Units::Degrees).unwrap();
        assert_eq!(layout.dialect, Dialect { separator: b';', has_decimal_comma: true, has_byte_order_mark: false });
        assert_eq!((layout.columns, layout.header_line, layout.has_title), ([2, 1], 4, true));
        assert!(TABLE[layout.data_start..].starts_with("\"a;b\""));
    }

    #[test]
    fn damage_is_refused_or_harmless() {
        tinsmith_mutation::assert_survives_damage(TABLE.as_bytes(), 3000, |bytes| {
            Layout::of(bytes, true, Units::Degrees).is_ok_and(|layout| {
                let rows = rows_of(&bytes[layout.data_start..], true, layout.dialect.separator);
                rows.iter().all(|(row, _)| layout.coordinates(row).is_ok())
            })
        });
    }
}
