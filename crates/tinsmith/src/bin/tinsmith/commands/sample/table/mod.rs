//! A table of points, as spreadsheets and GIS programs save it. Its cells are passed on as the bytes that they are.

mod columns;
mod coordinate;
mod layout;

use std::io::Read;
use std::path::Path;

use anyhow::{anyhow, bail};
use csv::ByteRecord;
use encoding_rs_io::DecodeReaderBytesBuilder;
use tinsmith::Tileset;
use tinsmith_gdal::internal::crs::Crs;

use super::output::{Output, Summary};
use crate::console::Console;
use columns::Units;
use layout::{Layout, is_blank, records};

/// The layout of a table is worked out from this much of its start.
const HEAD_BYTES: u64 = 1 << 16;
const BYTE_ORDER_MARKS: [&[u8]; 3] = [b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff"];

/// A place, unless its numbers cannot be a longitude and a latitude. Longitudes may count from 0 to 360.
pub fn on_globe(place @ [longitude, latitude]: [f64; 2]) -> Option<[f64; 2]> {
    (longitude.abs() <= 360.0 && latitude.abs() <= 90.0).then_some(place)
}

fn start_of(input: &mut impl Read, bytes: u64) -> std::io::Result<Vec<u8>> {
    let mut start = Vec::new();
    input.take(bytes).read_to_end(&mut start).map(|_| start)
}

/// Without a CRS, the coordinates are longitude and latitude.
pub fn sample(
    mut input: impl Read,
    name: &Path,
    crs: Option<Crs>,
    tileset: &Tileset,
    console: &Console,
) -> anyhow::Result<Summary> {
    let name = name.display();
    let unread = |cause: &dyn std::fmt::Display| anyhow!("{name}: cannot be read: {cause}. Check the file.");
    let mark = start_of(&mut input, 3).map_err(|cause| unread(&cause))?;
    // UTF-16 is converted to UTF-8. Any other bytes pass as they are.
    let mut text = DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(mark.chain(input));
    let head = start_of(&mut text, HEAD_BYTES).map_err(|cause| unread(&cause))?;
    let is_whole = (head.len() as u64) < HEAD_BYTES;

    let crs = crs.unwrap_or_else(Crs::degrees);
    let units = if crs.period.is_some() { Units::Degrees } else { Units::Lengths };
    let mut layout = Layout::of(&head, is_whole, units).map_err(|cause| anyhow!("{name}: {cause}"))?;
    // The mark would only be in other programs' way where all the text is ASCII.
    layout.dialect.has_byte_order_mark =
        BYTE_ORDER_MARKS.iter().any(|known| mark.starts_with(known)) && !(is_whole && head.is_ascii());
    if layout.has_title {
        console.warn(&format!("{name}: the text above its header is left out"));
    }

    let mut output = Output::new(&layout.header, layout.dialect, tileset, console)?;
    let mut reader = records(head[layout.data_start..].chain(text), layout.dialect.separator);
    let (mut row, mut open_quote) = (ByteRecord::new(), None);
    while reader.read_byte_record(&mut row).map_err(|cause| unread(&cause))? {
        let line = layout.line_of(&row, reader.position());
        // A quote that is never closed takes in all the rest of the file, with its separators and its last line break.
        let last = row.iter().next_back().unwrap_or_default();
        open_quote = (last.ends_with(b"\n") && last.contains(&layout.dialect.separator)).then_some(line);
        if !row.iter().all(is_blank) {
            let place = place_in(&row, &layout, &crs).map_err(|cause| anyhow!("{name}: line {line} {cause}"))?;
            output.push(&row, place)?;
        }
    }
    if let Some(line) = open_quote {
        bail!("{name}: line {line} opens a quote that is never closed. Close it, or remove it.");
    }
    output.finish()
}

/// A row's longitude and latitude, or `None` if it has no coordinates. An error follows the words "line N".
fn place_in(row: &ByteRecord, layout: &Layout, crs: &Crs) -> Result<Option<[f64; 2]>, String> {
    let (cells, columns) = (row.len(), layout.header.len());
    if row.iter().skip(columns).any(|cell| !is_blank(cell)) {
        return Err(format!(
            "has {cells} cells, and the header has {columns}. Put quotes around any cell that holds the separator, such as a \
             number with a decimal comma."
        ));
    }
    let Some(point @ [x, y]) = layout.coordinates(row)? else { return Ok(None) };
    let remedy = match on_globe([y, x]) {
        Some(_) if crs.period.is_some() => "Check whether the two columns are swapped.",
        _ => "Give the CRS that the coordinates are in, with --crs.",
    };
    on_globe(crs.to_degrees(point))
        .map(Some)
        .ok_or_else(|| format!("is at {x}, {y}, which is no place in {}. {remedy}", crs.name))
}
