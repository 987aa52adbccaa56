//! Reading the values that have a syntax of their own. An error says what was expected.

use std::path::Path;

use tinsmith_3d_tiles::Height;
use tinsmith_geo::Bounds;
use tinsmith_source::{HeightUnit, VerticalDatum};

use super::value::{Reading, Value, folded};
use crate::settings::WIDEST_SLOPE;

const EGM2008: VerticalDatum = VerticalDatum::Epsg(3855);

fn epsg_code(text: &str) -> Option<u32> {
    text.trim().to_lowercase().trim_start_matches("epsg:").trim().parse().ok()
}

pub(super) fn crs(value: &Value, base: &Path) -> Reading<String> {
    let text =
        value.text().ok().filter(|text| !text.trim().is_empty()).ok_or("expected a CRS, such as \"EPSG:32611\"")?;
    let in_file = || std::fs::read_to_string(base.join(&text)).ok();
    Ok(epsg_code(&text).map(|code| format!("EPSG:{code}")).or_else(in_file).unwrap_or_else(|| text.trim().to_owned()))
}

pub(super) fn height(value: &Value) -> Reading<Height> {
    value.text().unwrap_or_default().parse().map_err(|_| "expected metres above 0 and up to 5000, such as 10".into())
}

pub(super) fn slope_width(value: &Value) -> Reading<f64> {
    let metres = value.number().ok().filter(|metres| (0.0..=WIDEST_SLOPE).contains(metres));
    // Without `abs`, -0 would not count as the default.
    metres.map(f64::abs).ok_or_else(|| format!("expected metres from 0 to {WIDEST_SLOPE}, such as 5000"))
}

pub(super) fn resolution(value: &Value) -> Reading<f64> {
    /// Metres. A value outside these is more likely in another unit than meant.
    const RESOLUTIONS: std::ops::RangeInclusive<f64> = 0.01..=10_000.0;
    let metres = value.number().ok().filter(|metres| RESOLUTIONS.contains(metres));
    metres.ok_or_else(|| format!("expected metres from {} to {}, such as 0.25", RESOLUTIONS.start(), RESOLUTIONS.end()))
}

/// `None` for "auto".
pub(super) fn fade(value: &Value) -> Reading<Option<f64>> {
    let metres = || slope_width(value).map(Some).map_err(|expected| format!("{expected}, or \"auto\""));
    value.choice([("auto", None)]).or_else(|_| metres())
}

pub(super) fn height_unit(value: &Value) -> Reading<HeightUnit> {
    value
        .text()
        .ok()
        .and_then(|text| HeightUnit::named(&text))
        .ok_or_else(|| "expected one of m, km, dm, cm, mm, ft, us-ft".into())
}

pub(super) fn vertical_datum(value: &Value, base: &Path) -> Reading<VerticalDatum> {
    let text = value.text().unwrap_or_default();
    Ok(match (folded(&text).as_str(), epsg_code(&text)) {
        ("auto", _) => VerticalDatum::Auto,
        ("ellipsoid", _) => VerticalDatum::Ellipsoid,
        ("egm96", _) => VerticalDatum::EGM96,
        ("egm2008", _) => EGM2008,
        (_, Some(code)) => VerticalDatum::Epsg(code),
        _ if text.contains(['.', '/', '\\']) || base.join(&text).is_file() => {
            VerticalDatum::Grid(base.join(value.path()?))
        }
        _ => return Err("expected auto, ellipsoid, egm96, an EPSG code or the path of a geoid grid".into()),
    })
}

pub(super) fn bounds(value: &Value) -> Reading<Bounds> {
    match value.numbers().unwrap_or_default()[..] {
        [west, south, east, north]
            if -90.0 <= south
                && south < north
                && north <= 90.0
                && west != east
                && west.abs() <= 360.0
                && east.abs() <= 360.0 =>
        {
            Ok(Bounds::new(west, south, if east < west { west + (east - west).rem_euclid(360.0) } else { east }, north)
                .normalized())
        }
        _ => Err("expected [west, south, east, north] in degrees, with south below north".into()),
    }
}

/// Clients append `layer.json` themselves.
pub(super) fn parent_folder(value: &Value) -> Reading<String> {
    let url = value.text()?;
    Ok(url.trim().strip_suffix("layer.json").unwrap_or(url.trim()).to_owned())
}

/// Plain text, for a place where clients take HTML.
pub(super) fn escaped_text(value: &Value) -> Reading<String> {
    Ok(value.text()?.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;"))
}
