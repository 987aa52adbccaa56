//! The stored values of a chunk, without those that are declared as nodata.

use tinsmith_gdal::internal::error::Result;
use tinsmith_gdal::internal::gdal_ext::OpenFiles;

use super::Raster;

/// The float minimum is often declared with fewer digits than it has. So nodata beyond this need not match exactly.
const HUGE_NODATA: f64 = 1e30;
/// It then matches to within one part in this many.
const HUGE_NODATA_PARTS: f64 = 100.0;

/// The values as stored, with NaN for what the file or the options mark as missing.
pub(crate) fn valid_values(raster: &Raster, files: &OpenFiles, at: [usize; 2]) -> Result<Vec<f64>> {
    Ok(without_nodata(raster, raster.read(files, at)?.values))
}

pub(super) fn without_nodata(raster: &Raster, mut values: Vec<f64>) -> Vec<f64> {
    raster.description.nodata.iter().for_each(|&nodata| remove_nodata(raster, nodata, &mut values));
    values
}

pub(super) fn remove_nodata(raster: &Raster, nodata: f64, values: &mut [f64]) {
    let stored = raster.precision.stored(nodata);
    let tolerance =
        if nodata.abs() > HUGE_NODATA && nodata.is_finite() { nodata.abs() / HUGE_NODATA_PARTS } else { 0.0 };
    let is_nodata = |value: f64| (value == stored[0]) | (value == stored[1]) | ((value - nodata).abs() <= tolerance);
    values.iter_mut().for_each(|value| *value = if is_nodata(*value) { f64::NAN } else { *value });
}

/// The least and the greatest value that is not NaN.
pub(super) fn range_of(values: &[f64]) -> Option<[f64; 2]> {
    // Several ranges side by side become vector instructions.
    const LANES: usize = 8;
    let (mut lows, mut highs) = ([f64::INFINITY; LANES], [f64::NEG_INFINITY; LANES]);
    let mut take = |group: &[f64]| {
        for ((low, high), &value) in lows.iter_mut().zip(&mut highs).zip(group) {
            (*low, *high) = (if value < *low { value } else { *low }, if value > *high { value } else { *high });
        }
    };
    let (groups, rest) = values.as_chunks::<LANES>();
    groups.iter().for_each(|group| take(group));
    take(rest);
    let range = [lows.into_iter().fold(f64::INFINITY, f64::min), highs.into_iter().fold(f64::NEG_INFINITY, f64::max)];
    (range[0] <= range[1]).then_some(range)
}
