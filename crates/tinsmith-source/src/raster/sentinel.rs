//! Stored values that mean "no data" although the file does not say so.

use std::collections::BTreeSet;

use super::Raster;

/// What producers write into holes. Each can also be a true value, in some unit or under some sea.
const CUSTOMARY: [f64; 6] = [-9999.0, -32768.0, -32767.0, 32767.0, 65535.0, -99999.0];
/// Nothing on the Earth, the Moon or Mars is this many metres from the datum.
pub(crate) const BEYOND_ANY_GROUND: f64 = 32_000.0;
/// No ground is this far from the datum even in millimetres, so such a value is a marker whatever the unit.
const BEYOND_ANY_UNIT: f64 = 1e8;
/// A file has a marker or two. More distinct impossible values than this in one chunk are relief, wrongly scaled.
const MOST_MARKERS: usize = 16;
/// Another customary marker, of either sign. It is beyond any ground, so no neighbour need be looked at.
const SIX_NINES: f64 = 999_999.0;
/// A customary value is ground if a neighbour differs from it by less than this share.
const SIMILAR_SHARE: f64 = 0.05;
/// The same where at most one neighbour equals it. On a coarse grid, a trench can be far deeper than the next post.
const LONE_EXTREME_SHARE: f64 = 0.6;

/// What the implausible values of a chunk turned out to be.
pub(super) enum Outliers {
    None,
    /// One of the values that were taken as no data.
    Sentinel(f64),
    /// They are heights, in another unit than they were taken in. None was removed.
    Relief,
}

/// Turns sentinels into NaN. `range` is that of the values.
pub(super) fn remove_sentinels(raster: &Raster, values: &mut [f64], width: usize, range: [f64; 2]) -> Outliers {
    // In half floats, -9999 is -10000.
    let (customary, to_metres) = (CUSTOMARY.map(|marker| raster.precision.stored(marker)), raster.to_metres);
    let customary = customary.as_flattened();
    let is_impossible = |value: f64| to_metres.apply(value).abs() > BEYOND_ANY_GROUND;
    let holds_customary = customary.iter().any(|marker| (range[0]..=range[1]).contains(marker));
    if !holds_customary && !range.into_iter().any(is_impossible) {
        return Outliers::None;
    }
    let is_sentinel = |&index: &usize| {
        is_impossible(values[index]) || customary.contains(&values[index]) && !suits_neighbours(values, width, index)
    };
    let holes: Vec<_> = (0..values.len()).filter(is_sentinel).collect();
    // Resampling smears a marker into many values between it and the ground.
    let is_marker = |end: f64| customary.contains(&end) || end.abs() == SIX_NINES || end.abs() > BEYOND_ANY_UNIT;
    let mut unexplained =
        holes.iter().map(|&index| values[index]).filter(|&value| !is_marker(range[usize::from(value > 0.0)]));
    let mut distinct = BTreeSet::new();
    if unexplained.any(|value| distinct.insert(value.to_bits()) && distinct.len() > MOST_MARKERS) {
        return Outliers::Relief;
    }
    let Some(example) = holes.first().map(|&index| values[index]) else { return Outliers::None };
    holes.into_iter().for_each(|index| values[index] = f64::NAN);
    Outliers::Sentinel(example)
}

/// Whether the posts around a customary value suggest that it is true ground.
fn suits_neighbours(values: &[f64], width: usize, index: usize) -> bool {
    let (value, column, row) = (values[index], index % width, index / width);
    let rows = row.saturating_sub(1)..(row + 2).min(values.len() / width);
    let around = rows.flat_map(|row| &values[row * width..][column.saturating_sub(1)..(column + 2).min(width)]);
    let (mut equal, mut closest) = (0, f64::INFINITY);
    for &other in around {
        if other == value {
            equal += 1;
        } else {
            closest = closest.min((other / value - 1.0).abs());
        }
    }
    closest < SIMILAR_SHARE || equal <= 2 && closest < LONE_EXTREME_SHARE
}
