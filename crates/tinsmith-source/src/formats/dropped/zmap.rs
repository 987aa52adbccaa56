//! ZMap+ grids. Their header bounds the outer posts, and GDAL takes those bounds for the edges of the outer pixels.

use std::path::Path;

use tinsmith_gdal::internal::error::{Result, SourceError};

use crate::formats::header::Header;
use crate::formats::keywords::Keywords;

/// GDAL writes this comment, and writes the bounds as it reads them.
const WRITTEN_BY_GDAL: &str = "Created by GDAL";
const REMEDY: &str = "Export it again with decimal points and a number for its voids, or as a GeoTIFF.";

pub(super) fn restore(name: &Path, header: &mut Header) -> Result<()> {
    let text = Keywords::read(name)?.text;
    let mut lines = text.lines().filter(|line| !line.starts_with('!'));
    let [_title, encoding, extent, _unused, _end, first_values] = [(); 6].map(|()| lines.next().unwrap_or_default());

    // The encoding is the width of a field, the void as a number, the void as a word, and two more numbers.
    let [void_number, void_word] = [1, 2].map(|index| encoding.split(',').nth(index).unwrap_or_default().trim());
    if void_number.is_empty() || !void_word.is_empty() && !void_word.contains('.') {
        let cause = format!("marks its voids with the word {void_word:?}, which GDAL would read as a height");
        return Err(SourceError::new(name, cause, REMEDY));
    }
    let is_void = |word: &str| word == void_number || word == void_word;
    if first_values.split_whitespace().any(|word| !word.contains('.') && !is_void(word)) {
        let cause = "has values without a decimal point, which GDAL multiplies where the format divides";
        return Err(SourceError::new(name, cause, REMEDY));
    }

    let numbers: Vec<f64> = extent.split(',').filter_map(|word| word.trim().parse().ok()).collect();
    if let [rows, columns, west, east, south, north] = numbers[..]
        && !text.contains(WRITTEN_BY_GDAL)
    {
        let width = (east - west) / (columns - 1.0);
        let height = (north - south) / (rows - 1.0);
        header.affine = Some([west - width / 2.0, width, 0.0, north + height / 2.0, 0.0, -height]);
    }
    Ok(())
}
