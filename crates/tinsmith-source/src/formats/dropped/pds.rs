//! PDS3 labels. Missions count the projection's origin from different pixels, and GDAL assumes one way for all.

use std::path::Path;

use tinsmith_gdal::internal::error::Result;

use crate::formats::header::Header;
use crate::formats::keywords::Keywords;

/// The conventions differ by a half or a whole pixel. A larger shift means that the bounds are not the grid's.
const LARGEST_SHIFT_PIXELS: f64 = 1.6;
/// Labels round their numbers by less than this many pixels.
const ROUNDING_PIXELS: f64 = 0.1;

pub(super) fn restore(name: &Path, header: &mut Header) -> Result<()> {
    let label = Keywords::read(name)?;
    header.declared.unit = header.declared.unit.take().or(label.value("UNIT").map(str::to_owned));
    let Some(affine) = &mut header.affine else { return Ok(()) };
    let size = header.size.map(|side| side as f64);
    let projection = label.value("MAP_PROJECTION_TYPE").unwrap_or_default().to_uppercase().replace('_', " ");
    let to_origin = match projection.as_str() {
        "SIMPLE CYLINDRICAL" | "EQUIRECTANGULAR" => origin_by_bounds(&label, size),
        "POLAR STEREOGRAPHIC" => pole_in_middle(&label, size),
        _ => [None; 2],
    };
    for ((edge, pixel), to_origin) in [(0, 1), (3, 5)].into_iter().zip(to_origin) {
        let shift = to_origin.map_or(0.0, |pixels| pixels + affine[edge] / affine[pixel]);
        if (ROUNDING_PIXELS..LARGEST_SHIFT_PIXELS).contains(&shift.abs()) {
            affine[edge] -= shift * affine[pixel];
        }
    }
    Ok(())
}

/// The columns and rows from the grid's north-west corner to the projection's origin, by the label's four bounds.
fn origin_by_bounds(label: &Keywords, [columns, rows]: [f64; 2]) -> [Option<f64>; 2] {
    // The bounds are either the outer edges, or the centres of the outer pixels.
    let along = |to_origin: f64, between_bounds: f64, count: f64| {
        let fits = |margin: &f64| (between_bounds + 2.0 * margin - count).abs() < ROUNDING_PIXELS;
        [0.0, 0.5].into_iter().find(fits).map(|margin| to_origin + margin)
    };
    let across = || {
        let per_degree = label.number("MAP_RESOLUTION")? * libm::cos(label.number("CENTER_LATITUDE")?.to_radians());
        let (west, east) = (label.number("WESTERNMOST_LONGITUDE")?, label.number("EASTERNMOST_LONGITUDE")?);
        let to_origin = (label.number("CENTER_LONGITUDE")? - west) * per_degree;
        along(to_origin, (east - west) * per_degree, columns)
            .filter(|_| !label.says("POSITIVE_LONGITUDE_DIRECTION", "WEST"))
    };
    let down = || {
        let per_degree = label.number("MAP_RESOLUTION")?;
        let (north, south) = (label.number("MAXIMUM_LATITUDE")?, label.number("MINIMUM_LATITUDE")?);
        along(north * per_degree, (north - south) * per_degree, rows)
    };
    [across(), down()]
}

/// The same for a square around a pole, if its offsets put the pole in the middle when pixels are counted from 1.
fn pole_in_middle(label: &Keywords, size: [f64; 2]) -> [Option<f64>; 2] {
    let offsets = ["SAMPLE_PROJECTION_OFFSET", "LINE_PROJECTION_OFFSET"].map(|key| label.number(key));
    let is_centred = size[0] == size[1] && offsets == size.map(|side| Some((side + 1.0) / 2.0));
    size.map(|side| is_centred.then_some(side / 2.0))
}
