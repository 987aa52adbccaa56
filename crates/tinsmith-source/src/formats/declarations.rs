//! What a GDAL dataset declares of its coordinates and values, in all the places where formats put it.

use std::path::Path;

use gdal::raster::{GdalDataType, RasterBand};
use gdal::{Dataset, Metadata};

use super::header::{Declared, Label, Scaling};
use crate::error::Result;
use crate::gdal_ext::{diagnose, vfs};
use crate::options::Positive;

/// A PDS label or a .prj file is far shorter than this.
const LABEL_BYTES: u64 = 1 << 16;

pub(super) fn declared(name: &Path, dataset: &Dataset, band: &RasterBand, crs: Option<String>) -> Declared {
    let driver = dataset.driver().short_name();
    let item = |key: &str| band.metadata_item(key, "").map(|text| text.trim().to_lowercase());
    let own_nodata = match band.band_type() {
        GdalDataType::Int64 => band.no_data_value_i64().map(|value| value as f64),
        GdalDataType::UInt64 => band.no_data_value_u64().map(|value| value as f64),
        _ => band.no_data_value(),
    };
    // CF has two attributes for this, and GDAL reports only one of them.
    let missing = item("missing_value").filter(|_| driver == "netCDF").unwrap_or_default();
    let missing = missing.split(['{', ',', '}']).filter_map(|value| value.parse::<f64>().ok());
    let is_new = |value: &f64| own_nodata.is_none_or(|own| (own as f32).total_cmp(&(*value as f32)).is_ne());

    let unit = Some(band.unit()).filter(|unit| !unit.trim().is_empty());
    let names = [band.description().ok().map(|text| text.to_lowercase()), item("NETCDF_VARNAME")];
    let is_named = |word: &str| names.iter().flatten().any(|name| name.starts_with(word));
    let is_standard_depth = |name: String| name == "depth" || name.starts_with("sea_floor_depth");
    let labels = [
        (Label::Elevation, is_named("elevation")),
        (Label::StandardDepth, item("standard_name").is_some_and(is_standard_depth)),
        (Label::Depth, is_named("depth")),
    ];
    Declared {
        has_degree_axes: crs.is_none() && axes_are_degrees(dataset),
        crs,
        has_doubtful_datum: driver == "DTED",
        is_on_ellipsoid: false,
        nodata: own_nodata.into_iter().chain(missing.filter(is_new)).collect(),
        scaling: Some(Scaling::new(band.scale(), band.offset())).filter(|own| *own != Scaling::NONE),
        unit: unit.or_else(|| (driver == "PDS").then(|| keyword(name, "UNIT"))?),
        positive: match (driver.as_str(), item("positive").as_deref()) {
            // A BAG holds elevations by its standard, though its CRS often has a depth axis.
            ("BAG", _) | (_, Some("up")) => Some(Positive::Up),
            (_, Some("down")) => Some(Positive::Down),
            ("S102", _) if is_named("depth") => Some(Positive::Down),
            _ => None,
        },
        label: labels.into_iter().find_map(|(label, applies)| applies.then_some(label)),
    }
}

/// The CRS in a .prj file, if it is given as WKT or as a PROJ string.
pub(super) fn crs_in_prj(prj: &Path) -> Result<Option<String>> {
    let bytes = vfs::read(prj, LABEL_BYTES).map_err(|error| diagnose(prj).unwrap_or(error))?;
    let text = String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').trim().to_owned();
    Ok((text.ends_with(']') || text.starts_with("+proj=") || text.starts_with("EPSG:")).then_some(text))
}

/// The unit of heights in ArcInfo's older form of .prj file, which GDAL passes over.
pub(super) fn unit_in_prj(prj: &Path) -> Option<String> {
    keyword(prj, "Zunits").filter(|unit| !unit.eq_ignore_ascii_case("no"))
}

/// The value on a line `KEY = value` or `Key value` of a text file.
fn keyword(file: &Path, key: &str) -> Option<String> {
    let head = vfs::read(file, LABEL_BYTES).ok()?;
    String::from_utf8_lossy(&head).lines().find_map(|line| {
        let mut words = line.split([' ', '\t', '=', '"']).filter(|word| !word.is_empty());
        words.next().filter(|word| word.eq_ignore_ascii_case(key)).and(words.next()).map(str::to_owned)
    })
}

fn axes_are_degrees(dataset: &Dataset) -> bool {
    let entries: Vec<_> =
        dataset.metadata_domain("").unwrap_or_default().iter().map(|entry| entry.to_lowercase()).collect();
    let has_axis = |direction: &str, name: &str| {
        entries.iter().filter_map(|entry| entry.split_once('#')?.1.split_once('=')).any(|(key, value)| match key {
            "units" => {
                value.starts_with("degree")
                    && value.trim_start_matches("degree").trim_start_matches(['s', '_']).starts_with(direction)
            }
            "standard_name" | "long_name" => value == name,
            _ => false,
        })
    };
    has_axis("e", "longitude") && has_axis("n", "latitude")
}
