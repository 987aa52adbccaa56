//! A sheet of a plain VRT mosaic, as the VRT places and describes it.
//!
//! What the VRT declares wins, as it does in GDAL. What it leaves unsaid comes from the sheet.

use gdal::GeoTransformEx;

use super::header::{Declared, Header};
use super::vrt::{Placement, Sheet};
use crate::pixels::{Block, Rectangle, affine};

/// Pixels by which a sheet's own georeferencing may differ from the VRT's and still be used. It then gives the very
/// tiles that it gives alone. `gdalbuildvrt` snaps an offset by up to a thousandth of a pixel.
const SAME_PLACE: f64 = 0.01;

/// Puts a sheet's header where the mosaic has it. Returns whether any of its pixels show there.
pub(crate) fn place_sheet(header: &mut Header, sheet: &Sheet, mosaic: &Header) -> bool {
    let whole = Block::whole(header.size).corners();
    let Placement { from, to } = sheet.placement.unwrap_or(Placement { from: whole, to: whole });
    let scale = [0, 1].map(|axis| (to[1][axis] - to[0][axis]) / (from[1][axis] - from[0][axis]));
    let origin = [0, 1].map(|axis| to[0][axis] - from[0][axis] * scale[axis]);
    let given = mosaic.affine.map(|affine| affine::regridded(&affine, origin, scale));
    if !header.affine.zip(given).is_some_and(|(own, given)| agree(&own, &given, whole)) {
        header.affine = given;
    }

    let visible = mosaic.window.corners().map(|corner| [0, 1].map(|i| (corner[i] - origin[i]) / scale[i]));
    let first = [0, 1].map(|axis| from[0][axis].max(visible[0][axis]).round() as usize);
    let end = [0, 1].map(|axis| from[1][axis].min(visible[1][axis]).min(whole[1][axis]).round() as usize);
    header.window = Block { first, size: [0, 1].map(|axis| end[axis].saturating_sub(first[axis])) };

    let (own, outer) = (std::mem::take(&mut header.declared), mosaic.declared.clone());
    let mut nodata: Vec<_> = sheet.nodata.into_iter().chain(outer.nodata).collect();
    nodata.dedup_by_key(|value| value.to_bits());
    header.declared = Declared {
        has_doubtful_datum: outer.crs.is_none() && own.has_doubtful_datum,
        is_on_ellipsoid: own.is_on_ellipsoid,
        crs: outer.crs.or(own.crs),
        has_degree_axes: outer.has_degree_axes || own.has_degree_axes,
        nodata: if nodata.is_empty() { own.nodata } else { nodata },
        scaling: outer.scaling.or(own.scaling),
        unit: outer.unit.or(own.unit),
        positive: outer.positive.or(own.positive),
        label: outer.label.or(own.label),
    };
    header.warnings.extend_from_slice(&mosaic.warnings);
    header.window.len() > 0
}

fn agree(own: &[f64; 6], given: &[f64; 6], [low, high]: Rectangle) -> bool {
    let Ok(inverse) = own.invert() else { return false };
    [low, high, [low[0], high[1]]].into_iter().all(|pixel| {
        let found = affine::apply(&inverse, affine::apply(given, pixel));
        (0..2).all(|axis| (found[axis] - pixel[axis]).abs() < SAME_PLACE)
    })
}
