//! What a format declares and GDAL's driver drops or mistakes. Each is put into the header, or the file is refused.
//!
//! docs/sources.md has the whole list as a table.

mod geotiff;
mod netcdf;
mod pds;
mod raw;
mod reinterpreted;
mod saga;
mod zmap;

use std::path::Path;

use gdal::{Dataset, Metadata};
use tinsmith_gdal::internal::error::Result;
use tinsmith_gdal::internal::names;

use super::header::{Header, Scaling};

/// `header` is of the band with this number, as GDAL gives it and with its files listed.
pub(super) fn restored(name: &Path, dataset: &Dataset, band: usize, mut header: Header) -> Result<Header> {
    match dataset.driver().short_name().as_str() {
        "GTiff" => geotiff::restore_vertical_scale(name, &mut header),
        "netCDF" => netcdf::restore_axes(name, dataset, band, &mut header)?,
        "PDS" => pds::restore(name, &mut header)?,
        "BT" => raw::restore_bt_unit(name, &mut header)?,
        "ENVI" => raw::restore_envi_gain(dataset, band, &mut header),
        "EHdr" => header = raw::restored_ehdr(name, dataset, header)?,
        "SAGA" => header = saga::restored(name, header)?,
        "ZMap" => zmap::restore(name, &mut header)?,
        "HDF5Image" => restore_cf_attributes(dataset, band, &mut header),
        _ => {}
    }
    header.declared.unit = header.declared.unit.or_else(|| unit_in_metadata(dataset, band));
    Ok(header)
}

/// The file of a header that has this extension.
fn sidecar<'a>(header: &'a Header, extension: &str) -> Option<&'a Path> {
    header.files.iter().map(|file| file.name.as_path()).find(|name| names::has_extension(name, &[extension]))
}

/// Imagine files, and copies of NetCDF files in any format, have their unit only among their metadata.
fn unit_in_metadata(dataset: &Dataset, band: usize) -> Option<String> {
    let of_band = |key: &str| dataset.rasterband(band).ok()?.metadata_item(key, "");
    let unit = of_band("units").or_else(|| of_band("unit")).or_else(|| dataset.metadata_item("ELEVATION_UNITS", ""));
    unit.filter(|unit| !unit.trim().is_empty())
}

/// GDAL's HDF5 driver lists an array's attributes, with the array's path before each. Older versions apply none.
fn restore_cf_attributes(dataset: &Dataset, band: usize, header: &mut Header) {
    let entries = dataset.rasterband(band).ok().and_then(|own| own.metadata_domain("")).unwrap_or_default();
    let attribute = |name: &str| {
        let mut pairs = entries.iter().filter_map(|entry| entry.split_once('='));
        pairs.find(|(key, _)| key.ends_with(name)).map(|(_, value)| value.trim())
    };
    let number = |name: &str| attribute(name)?.parse::<f64>().ok();
    let declared = &mut header.declared;
    declared.scaling = declared.scaling.or(Scaling::declared(number("scale_factor"), number("add_offset")));
    declared.unit = declared.unit.take().or(attribute("units").map(str::to_owned));
    if declared.nodata.is_empty() {
        declared.nodata.extend(number("_FillValue").or(number("missing_value")));
    }
}
