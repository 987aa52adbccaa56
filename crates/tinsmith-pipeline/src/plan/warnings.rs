//! What the user should know of the sources and the settings.

use std::collections::BTreeMap;

use tinsmith_source::{Mosaic, Raster};

use crate::error::Result;
use crate::format;
use crate::settings::Settings;

const UNKNOWN_DATUM: &str = "declares no vertical datum, so its heights stay as they are; if they are above sea level, \
                             set `vertical_datum = \"egm96\"` (--vertical-datum)";
const FLIPPED_ROWS: &str =
    "cesium-native (Unreal, Unity) ignores `scheme = \"slippyMap\"` and would fetch the wrong rows";

/// One line for all the rasters that share a warning.
pub(super) fn of_sources(mosaic: &Mosaic) -> Result<Vec<String>> {
    let mut rasters_by_warning = BTreeMap::<String, Vec<&Raster>>::new();
    for raster in mosaic.rasters() {
        let description = raster.description();
        let unknown_datum = description.datum_is_unknown.then(|| UNKNOWN_DATUM.to_owned());
        for warning in description.warnings.iter().cloned().chain(unknown_datum) {
            rasters_by_warning.entry(warning).or_default().push(raster);
        }
    }
    for (raster, warning) in mosaic.findings()? {
        rasters_by_warning.entry(warning).or_default().push(raster);
    }
    let line = |(warning, rasters): (String, Vec<&Raster>)| match rasters.len() - 1 {
        0 => format!("{} {warning}", rasters[0].name().display()),
        others => format!("{} (like {others} more) {warning}", rasters[0].name().display()),
    };
    Ok(rasters_by_warning.into_iter().map(line).collect())
}

pub(super) fn of_settings(settings: &Settings) -> Vec<String> {
    let flipped = settings.rows_from_north.then(|| FLIPPED_ROWS.to_owned());
    flipped.into_iter().chain(format::unused_key_warnings(settings)).collect()
}
