//! What a GDAL dataset declares of its coordinates and values, in all the places where formats put it.

use gdal::raster::{GdalDataType, RasterBand};
use gdal::{Dataset, Metadata};

use super::header::{Declared, Label, Scaling};
use crate::options::Positive;

/// What Idrisi writes where no unit was given.
const NO_UNIT: &str = "unspecified";

pub(super) fn declared(dataset: &Dataset, band: &RasterBand, crs: Option<String>) -> Declared {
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

    let unit = Some(band.unit()).filter(|unit| !unit.trim().is_empty() && !unit.eq_ignore_ascii_case(NO_UNIT));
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
        scaling: Scaling::declared(band.scale(), band.offset()),
        unit,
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
