//! Collecting rows into batches, asking the tileset for each batch's heights, and printing the rows in their order.

use std::io::{self, BufWriter, ErrorKind, Seek, Write};

use csv::ByteRecord;
use serde_json::json;
use tinsmith::{Sample, Tileset};

use crate::console::Console;

/// A tile is read once for each batch that touches it, so batches are as large as a few hundred megabytes allow.
const MOST_ROWS: usize = 1 << 21;
const MOST_CELL_BYTES: usize = 96 << 20;
const ADDED_COLUMNS: [&str; 3] = ["height", "level", "bound"];
const NO_PLACE: [f64; 2] = [f64::NAN; 2];

/// The pipe to the next program has been closed.
#[derive(Debug, thiserror::Error)]
#[error("the output was closed")]
pub struct Closed;

/// How a table is written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dialect {
    pub separator: u8,
    pub has_decimal_comma: bool,
    /// A spreadsheet needs this mark to tell that the text is UTF-8.
    pub has_byte_order_mark: bool,
}

impl Dialect {
    pub const PLAIN: Self = Self { separator: b',', has_decimal_comma: false, has_byte_order_mark: false };
}

/// Counts of the rows.
#[derive(Clone, Copy, Default)]
pub struct Summary {
    rows: u64,
    without_place: u64,
    outside: u64,
    /// Those outside the data that would be inside it, were their two coordinates swapped.
    swapped: u64,
}

impl Summary {
    pub fn warnings(&self, tileset: &Tileset) -> Vec<String> {
        let (Self { rows, without_place, outside, swapped }, area) = (*self, tileset.bounds());
        let hint = if 2 * swapped > outside { ". Longitude and latitude may be swapped" } else { "" };
        let data = [area.west, area.south, area.east, area.north];
        let warnings = [
            (without_place, "the row has no coordinates".to_owned()),
            (outside, format!("the place is outside the data, which lies within {data:.5?}{hint}")),
        ];
        let shown = warnings.into_iter().filter(|&(count, _)| count > 0);
        shown.map(|(count, what)| format!("there is no height in {count} of {rows} rows, because {what}")).collect()
    }
}

enum Destination {
    Csv(Box<csv::Writer<io::Stdout>>, Dialect),
    /// It is held back until the end, so that a failure leaves its own message as the only result.
    Json(BufWriter<std::fs::File>),
}

pub struct Output<'a> {
    tileset: &'a Tileset,
    destination: Destination,
    /// The input's columns. Each row has as many cells.
    columns: usize,
    /// All the cells of the batch, row after row.
    cells: ByteRecord,
    places: Vec<[f64; 2]>,
    summary: Summary,
}

fn unwritten(error: impl Into<csv::Error>) -> anyhow::Error {
    match error.into() {
        error if matches!(error.kind(), csv::ErrorKind::Io(cause) if cause.kind() == ErrorKind::BrokenPipe) => {
            Closed.into()
        }
        error => anyhow::anyhow!("the result cannot be written: {error}. Check the disk."),
    }
}

impl<'a> Output<'a> {
    pub fn new(header: &ByteRecord, dialect: Dialect, tileset: &'a Tileset, console: &Console) -> anyhow::Result<Self> {
        for name in
            ADDED_COLUMNS.iter().filter(|name| !console.json && header.iter().any(|cell| cell == name.as_bytes()))
        {
            console.warn(&format!("the input has a column `{name}` too. The tileset's is the last of that name"));
        }
        let destination = if console.json {
            let mut file = BufWriter::new(tempfile::tempfile().map_err(unwritten)?);
            write!(file, r#"{{"columns":{},"points":["#, texts(header.iter())).map_err(unwritten)?;
            Destination::Json(file)
        } else {
            let mark = if dialect.has_byte_order_mark { "\u{feff}" } else { "" };
            io::stdout().write_all(mark.as_bytes()).map_err(unwritten)?;
            let mut writer = csv::WriterBuilder::new().delimiter(dialect.separator).from_writer(io::stdout());
            writer.write_record(header.iter().chain(ADDED_COLUMNS.map(str::as_bytes))).map_err(unwritten)?;
            Destination::Csv(writer.into(), dialect)
        };
        let (cells, places, summary) = Default::default();
        Ok(Self { tileset, destination, columns: header.len(), cells, places, summary })
    }

    /// Adds a row, with its longitude and latitude if it has any. Missing cells are empty, and further ones are dropped.
    pub fn push<T: AsRef<[u8]>>(
        &mut self,
        cells: impl IntoIterator<Item = T>,
        place: Option<[f64; 2]>,
    ) -> anyhow::Result<()> {
        let mut cells = cells.into_iter();
        for _ in 0..self.columns {
            self.cells.push_field(cells.next().as_ref().map_or(b"", AsRef::as_ref));
        }
        self.places.push(place.unwrap_or(NO_PLACE));
        let bytes = self.cells.as_slice().len() + self.cells.len() * size_of::<usize>();
        if self.places.len() >= MOST_ROWS || bytes >= MOST_CELL_BYTES { self.print_batch() } else { Ok(()) }
    }

    fn print_batch(&mut self) -> anyhow::Result<()> {
        let (samples, mut cells) = (self.tileset.heights_at(&self.places)?, self.cells.iter());
        for (&place @ [longitude, latitude], sample) in self.places.iter().zip(samples) {
            let (row, summary) = (cells.by_ref().take(self.columns), &mut self.summary);
            match &mut self.destination {
                Destination::Csv(writer, dialect) => write_csv_row(writer, *dialect, row, sample).map_err(unwritten)?,
                Destination::Json(file) => {
                    let comma = if summary.rows > 0 { "," } else { "" };
                    write!(file, "{comma}{}", json_row(row, place, sample)).map_err(unwritten)?;
                }
            }
            let is_outside = sample.is_none() && !longitude.is_nan();
            summary.rows += 1;
            summary.without_place += u64::from(longitude.is_nan());
            summary.outside += u64::from(is_outside);
            summary.swapped += u64::from(is_outside && self.tileset.bounds().contains(latitude, longitude));
        }
        self.cells.clear();
        self.places.clear();
        Ok(())
    }

    pub fn finish(mut self) -> anyhow::Result<Summary> {
        self.print_batch()?;
        let printed = match self.destination {
            Destination::Csv(mut writer, _) => writer.flush(),
            Destination::Json(mut file) => writeln!(file, "]}}").and_then(|()| {
                file.rewind()?;
                io::copy(file.get_mut(), &mut io::stdout()).map(drop)
            }),
        };
        printed.map(|()| self.summary).map_err(unwritten)
    }
}

fn write_csv_row<'a>(
    writer: &mut csv::Writer<io::Stdout>,
    dialect: Dialect,
    mut cells: impl Iterator<Item = &'a [u8]>,
    sample: Option<Sample>,
) -> csv::Result<()> {
    let in_metres = |metres: f64| {
        // Adding zero keeps a height just below zero from being printed with a sign.
        let text = format!("{:.3}", (metres * 1e3).round() / 1e3 + 0.0);
        if dialect.has_decimal_comma { text.replace('.', ",") } else { text }
    };
    cells.try_for_each(|cell| writer.write_field(cell))?;
    let added = sample.map(|Sample { height, level, bound, .. }| {
        [in_metres(height), level.to_string(), bound.map(in_metres).unwrap_or_default()]
    });
    writer.write_record(added.unwrap_or_default())
}

fn texts<'a>(cells: impl Iterator<Item = &'a [u8]>) -> serde_json::Value {
    cells.map(String::from_utf8_lossy).collect()
}

fn json_row<'a>(
    cells: impl Iterator<Item = &'a [u8]>,
    [lon, lat]: [f64; 2],
    sample: Option<Sample>,
) -> serde_json::Value {
    let (height, level) = sample.map(|sample| (sample.height, sample.level)).unzip();
    let bound = sample.and_then(|sample| sample.bound);
    json!({ "cells": texts(cells), "lon": lon, "lat": lat, "height": height, "level": level, "bound": bound })
}
