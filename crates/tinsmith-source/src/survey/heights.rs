//! Settling how a raster's stored values become metres upward.

use std::path::Path;

use tinsmith_gdal::internal::crs::{Crs, Vertical};
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::OpenFiles;
use tinsmith_geo::Body;

use crate::formats::{Declared, Label, Scaling};
use crate::options::{HeightUnit, Positive, SourceOptions};
use crate::raster::{Description, Raster, valid_values};

/// Units that differ by less than this share agree to within 3 cm on any mountain, as the two kinds of foot do.
const SAME_UNIT: f64 = 3e-6;
/// Metres in every kind of foot.
pub(super) const FEET: std::ops::Range<f64> = 0.30..0.31;
/// A value within this share of a body's radius is a distance from its centre. Mars's poles are 0.6% closer.
const NEAR_RADIUS: f64 = 0.02;
/// The most chunks that are searched for a valid value, to tell radii from heights.
const MOST_SAMPLED_CHUNKS: usize = 64;

fn is_radius(metres: f64, body: Body) -> bool {
    (metres / body.ellipsoid().equatorial - 1.0).abs() < NEAR_RADIUS
}

pub(super) fn units_differ(one: f64, other: f64) -> bool {
    (one / other - 1.0).abs() > SAME_UNIT
}

/// From stored values to metres upward: the file's scaling, then the unit, the sign and `height_offset`.
pub(super) fn to_metres(
    name: &Path,
    declared: &Declared,
    crs: &Crs,
    options: &SourceOptions,
    body: Body,
    description: &mut Description,
) -> Result<Scaling> {
    let Scaling { scale, offset } = declared.scaling.unwrap_or(Scaling::NONE);
    if scale == 0.0 || !(scale + offset).is_finite() {
        let cause = format!("declares a scale of {scale} and an offset of {offset}, which leave no heights");
        return Err(SourceError::new(name, cause, "Correct them with `gdal_edit.py -scale` and `-offset`."));
    }
    let warnings = &mut description.warnings;
    description.metres_per_unit = match options.height_unit {
        Some(unit) => unit.metres(),
        None if declared.unit.is_none() && body != Body::Earth && is_radius(offset * 1000.0, body) => {
            warnings.push(unit_guess("has the body's radius in kilometres as its offset, so its unit is taken as km"));
            1000.0
        }
        None => declared_unit(declared, crs, options, warnings),
    };
    description.positive = options.positive.unwrap_or_else(|| direction(declared, crs.vertical.as_ref(), warnings));
    let factor = description.metres_per_unit * if description.positive == Positive::Down { -1.0 } else { 1.0 };
    Ok(Scaling { scale: scale * factor, offset: offset * factor + options.height_offset })
}

fn unit_guess(guess: &str) -> String {
    format!("{guess}; `height_unit` sets another")
}

/// The length of a unit as a file gives it. As in CF, a factor may come before the name, and words on the datum after it.
fn metres_in(unit: &str) -> Option<f64> {
    const FATHOM: f64 = 1.8288;
    let with_factor = unit.trim().split_once(' ').and_then(|(factor, name)| Some((factor.parse::<f64>().ok()?, name)));
    let (factor, name) = with_factor.filter(|(factor, _)| factor.is_normal()).unwrap_or((1.0, unit));
    let name = name.to_lowercase();
    let before_datum = name.split(" above ").next().unwrap_or_default();
    let named = HeightUnit::named(before_datum).map(HeightUnit::metres);
    Some(factor * named.or(before_datum.starts_with("fathom").then_some(FATHOM))?)
}

fn declared_unit(declared: &Declared, crs: &Crs, options: &SourceOptions, warnings: &mut Vec<String>) -> f64 {
    let of_band = declared.unit.as_deref().and_then(metres_in);
    let of_crs = crs.vertical.as_ref().map(|vertical| vertical.metres_per_unit);
    // GeoTIFF repeats its vertical CRS's unit as the band's, and `crs` overrides that with the rest.
    let is_repeated = options.crs.is_some() && declared.crs.as_ref().is_some_and(|own| own.contains("VERTCRS["));
    let unit = declared.unit.as_deref().unwrap_or_default();
    match (of_band, of_crs) {
        (Some(_), Some(of_crs)) if is_repeated => of_crs,
        (Some(of_band), Some(of_crs)) if units_differ(of_band, of_crs) => {
            let conflict =
                format!("gives heights in \"{unit}\", which is taken, but its CRS in units of {of_crs:.4} m");
            warnings.push(unit_guess(&conflict));
            of_band
        }
        (Some(metres), _) | (None, Some(metres)) => metres,
        (None, None) => {
            let is_in_feet = crs.metres_per_unit.is_some_and(|metres| FEET.contains(&metres));
            if !unit.is_empty() {
                warnings.push(unit_guess(&format!("gives heights in \"{unit}\", which is taken as metres")));
            } else if is_in_feet && options.encoding.is_none() {
                warnings.push(unit_guess("has coordinates in feet and no unit for its heights, so metres are taken"));
            }
            1.0
        }
    }
}

fn direction(declared: &Declared, vertical: Option<&Vertical>, warnings: &mut Vec<String>) -> Positive {
    let has_depth_axis = vertical.is_some_and(|vertical| vertical.is_depth);
    let is_axis_overridden = vertical.is_none() && declared.crs.as_ref().is_some_and(|own| own.contains("\",down"));
    let (positive, guess) = match (declared.positive, has_depth_axis, declared.label) {
        (Some(positive), ..) => return positive,
        // A GeoTIFF that was made from a BAG has both.
        (None, true, Some(Label::Elevation)) => (Positive::Up, "has a depth axis but calls its values elevation"),
        (None, true, _) => return Positive::Down,
        (None, false, Some(Label::StandardDepth)) => (Positive::Down, "has the CF standard name of a depth"),
        (None, false, Some(Label::Depth)) => (Positive::Up, "calls its values depth but gives them no direction"),
        (None, false, None) if is_axis_overridden => (Positive::Down, "has a depth axis, of which `crs` says nothing"),
        (None, false, _) => return Positive::Up,
    };
    let taken = if positive == Positive::Up { "heights" } else { "depths" };
    warnings.push(format!("{guess}, so its values are taken as {taken}; `positive` (up or down) decides"));
    positive
}

/// Whether the values are distances from the body's centre, as in many planetary grids.
pub(super) fn holds_radii(raster: &Raster, body: Body) -> Result<bool> {
    let offset = raster.to_metres.offset;
    if is_radius(offset, body) || body == Body::Earth {
        return Ok(is_radius(offset, body));
    }
    let (files, [columns, rows]) = (OpenFiles::default(), raster.chunk_counts());
    let diagonal = (0..MOST_SAMPLED_CHUNKS).map(|step| [columns, rows].map(|count| step * count / MOST_SAMPLED_CHUNKS));
    let mut chunks: Vec<_> = [raster.middle_chunk()].into_iter().chain(diagonal).collect();
    chunks.dedup();
    for at in chunks {
        let mut values = valid_values(raster, &files, at)?;
        values.retain(|value| !value.is_nan());
        if !values.is_empty() {
            let middle = values.len() / 2;
            let median = *values.select_nth_unstable_by(middle, f64::total_cmp).1;
            return Ok(is_radius(raster.to_metres.apply(median), body));
        }
    }
    Ok(false)
}
