//! Telling a format that the bundled GDAL lacks from a file that is missing or damaged.

use std::path::Path;

use crate::internal::error::{Cause, SourceError};
use crate::internal::names;

const REMEDY: &str = "If it is whole, this build lacks its format: use the system build, which reads all that the \
                      system's GDAL does, or convert it to GeoTIFF or GeoPackage. The manual's page on installing has \
                      both builds and their formats.";

/// What GDAL says when no driver claims a file or a vector VRT's source, and when TIFF, Zarr or HDF5 lacks a codec.
const COMPLAINTS: [&str; 5] =
    ["supported file format", "Failed to open datasource", "missing codec", " not handled", "undefined filter"];
/// GDAL takes a name in one of these for that of a missing file.
const ABSENT_FILE_SYSTEMS: [&str; 4] = ["/vsi7z/", "/vsirar/", "/vsihdfs/", "/vsicrypt/"];

/// The error for `name`, if GDAL's `message` about it may be due to a driver or codec that was left out.
pub(in crate::internal::gdal_ext) fn absent_format(name: &Path, kind: &str, message: &str) -> Option<SourceError> {
    let text = name.to_string_lossy();
    let prefix = text.split_once(':').map(|(prefix, _)| prefix).filter(|_| !names::is_file_name(name));
    let is_absent = COMPLAINTS.iter().any(|complaint| message.contains(complaint))
        || ABSENT_FILE_SYSTEMS.iter().any(|system| text.contains(system))
        || prefix.is_some_and(|prefix| !is_known_prefix(prefix));
    is_absent.then(|| {
        let context = format!("is not {kind} in a format that this bundled build of Tinsmith has");
        SourceError::new(name, Cause::with_context(context, Cause::from_gdal(message.to_owned())), REMEDY)
    })
}

/// Whether a name such as `NETCDF:a.nc:z` is meant for a driver that is here. Most prefixes are their driver's name.
fn is_known_prefix(prefix: &str) -> bool {
    ["https", "ftp", "GTIFF_DIR"].contains(&prefix) || gdal::DriverManager::get_driver_by_name(prefix).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_absent(name: &str, message: &str) -> bool {
        crate::internal::gdal_ext::prepare_drivers();
        absent_format(Path::new(name), "data", message).is_some()
    }

    #[test]
    fn the_message_names_the_file_the_cause_and_the_system_build() {
        let error =
            absent_format(Path::new("a.tif"), "a raster", "Cannot open TIFF file due to missing codec JXL.").unwrap();
        let message = error.to_string();
        assert!(message.starts_with("a.tif: is not a raster in a format that this bundled build"), "{message}");
        assert!(message.contains("missing codec JXL") && message.contains("system build"), "{message}");
    }

    #[test]
    fn what_is_only_missing_or_damaged_is_not_blamed_on_the_build() {
        const MISSING: &str = "No such file or directory";
        assert!(is_absent("a.grib", "`a.grib' not recognized as being in a supported file format."));
        assert!(is_absent("NOSUCHDRIVER:dbname=city", MISSING) && is_absent("/vsi7z/a.7z/a.tif", MISSING));
        assert!(!is_absent("a.tif", "TIFFReadDirectory:Failed to read directory at offset 8"));
        for name in ["/vsizip/a.zip/b.tif", "GPKG:a.gpkg:dem", "vrt://a.tif", "https://example.com/a.tif"] {
            assert!(!is_absent(name, MISSING), "{name}");
        }
    }
}
