//! Telling from a sample of its values that a layer holds something other than heights.

use std::collections::BTreeSet;

use tinsmith_gdal::internal::gdal_ext::OpenFiles;

use crate::raster::{BEYOND_ANY_GROUND, Raster, valid_values};

/// A layer of flags or classes has at most this many, and the least is below this too.
const MOST_CODES: usize = 16;
/// A value at or below this is taken for a void that nothing declares.
const HIGHEST_MARKER: f64 = -999.0;
/// The chunks that are read, in shares of the way across the raster and down it.
const SAMPLED: [[f64; 2]; 3] = [[0.5, 0.5], [0.2, 0.2], [0.8, 0.8]];

/// Whether its values are a few whole codes, or are all too large for heights, as dates are.
///
/// A raster that cannot be read is taken to hold heights, so that its error is reported when it is used.
pub(super) fn holds_no_heights(raster: &Raster) -> bool {
    let (files, counts) = (OpenFiles::default(), raster.chunk_counts());
    let chunks = BTreeSet::from(SAMPLED.map(|share| [0, 1].map(|axis| (share[axis] * counts[axis] as f64) as usize)));
    let (mut codes, mut are_codes, mut are_too_large) = (BTreeSet::new(), true, true);
    for at in chunks {
        let Ok(values) = valid_values(raster, &files, at) else { return false };
        for value in values.into_iter().filter(|&value| value > HIGHEST_MARKER) {
            if codes.len() <= MOST_CODES {
                codes.insert(value as i64);
            }
            are_codes &= value.fract() == 0.0 && value >= -1.0 && codes.len() <= MOST_CODES;
            are_too_large &= raster.to_metres.apply(value).abs() > BEYOND_ANY_GROUND;
            if !are_codes && !are_too_large {
                return false;
            }
        }
    }
    codes.first().is_some_and(|&least| are_too_large || least < MOST_CODES as i64)
}
