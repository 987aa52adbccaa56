//! All beside a file that decides what GDAL makes of its header.

use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;

use super::{prepare_drivers, proj_folders, take_paths};

/// What the names of the settings start with that GDAL, PROJ and the drivers of plain formats read.
const PREFIXES: [&str; 14] = [
    "GDAL_",
    "OSR_",
    "PROJ_",
    "CPL_VSIL_CURL_ALLOWED",
    "GTIFF_",
    "GEOTIFF_",
    "AAIGRID_",
    "AIG_",
    "DTED_",
    "ENVI_",
    "HFA_",
    "JP2",
    "USGSDEM_",
    "REPORT_COMPD_CS",
];
/// These bear only on speed, or may hold a key that is renewed every day.
const OF_NO_CONCERN: [&str; 3] = ["GDAL_HTTP_", "GDAL_CACHEMAX", "GDAL_NUM_THREADS"];

/// GDAL's version, PROJ's database, and the settings from the environment and GDAL's own file, as text to hash.
pub fn reading_settings() -> String {
    // The user's GDAL settings file is read along with the drivers.
    prepare_drivers();
    // SAFETY: the list is the caller's.
    let configured = unsafe { take_paths(gdal_sys::CPLGetConfigOptions()) };
    let from_environment = std::env::vars_os().map(|(key, value)| format!("{}={}", key.display(), value.display()));
    let all = configured.iter().map(|setting| setting.display().to_string()).chain(from_environment);
    let starts_with_any = |setting: &str, starts: &[&str]| starts.iter().any(|start| setting.starts_with(start));
    let settings: BTreeSet<_> = all
        .filter(|setting| starts_with_any(setting, &PREFIXES) && !starts_with_any(setting, &OF_NO_CONCERN))
        .collect();
    let database = proj_folders().into_iter().find_map(|folder| folder.join("proj.db").metadata().ok());
    let versions = format!("{} {}", gdal::version::VersionInfo::release_name(), database.map_or(0, |file| file.size()));
    [versions].into_iter().chain(settings).collect::<Vec<_>>().join("\n")
}
