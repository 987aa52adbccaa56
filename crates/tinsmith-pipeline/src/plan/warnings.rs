//! What the user should know of the sources and the settings.

use std::collections::BTreeMap;
use std::path::Path;

use tinsmith_source::{Mosaic, Raster};

use crate::error::Result;
use crate::format;
use crate::settings::Settings;

const UNKNOWN_DATUM: &str = "declares no vertical datum, so its heights stay as they are; if they are above sea level, \
                             set `vertical_datum = \"egm96\"` (--vertical-datum)";
const FLIPPED_ROWS: &str =
    "cesium-native (Unreal, Unity) ignores `scheme = \"slippyMap\"` and would fetch the wrong rows";
/// The endings of archives, databases and single files that other tilers write.
const FILE_ENDINGS: [&str; 16] = [
    "3tz",
    "3dtiles",
    "zip",
    "tar",
    "tgz",
    "gz",
    "7z",
    "gpkg",
    "sqlite",
    "db",
    "terraindb",
    "tpkx",
    "versatiles",
    "json",
    "tif",
    "tiff",
];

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
    // A tileset or a surface gives many rasters, and counts once.
    rasters_by_warning
        .values_mut()
        .for_each(|rasters| rasters.dedup_by(|a, b| (a.is_of_tileset() || a.is_of_surface()) && a.name() == b.name()));
    let line = |(warning, rasters): (String, Vec<&Raster>)| match rasters.len() - 1 {
        0 => format!("{} {warning}", rasters[0].name().display()),
        others => format!("{} (like {others} more) {warning}", rasters[0].name().display()),
    };
    Ok(rasters_by_warning.into_iter().map(line).collect())
}

pub(super) fn of_settings(settings: &Settings) -> Vec<String> {
    let flipped = settings.rows_from_north.then(|| FLIPPED_ROWS.to_owned());
    let folders =
        [&settings.output, &settings.buildings.output].into_iter().flatten().filter_map(|path| misleading_name(path));
    flipped.into_iter().chain(folders).chain(format::unused_key_warnings(settings)).collect()
}

/// A warning if a folder of tiles has the name of a kind of file that is not written.
fn misleading_name(output: &Path) -> Option<String> {
    let ending = output.extension()?.to_str()?.to_lowercase();
    let is_marked_as_folder = output.as_os_str().as_encoded_bytes().ends_with(b"/");
    (FILE_ENDINGS.contains(&ending.as_str()) && !is_marked_as_folder).then(|| {
        format!(
            "{} is a folder of tiles, though it is named like a file: only .mbtiles and .pmtiles make one file. A slash \
             after its name silences this",
            output.display()
        )
    })
}
