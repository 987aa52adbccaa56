//! The formats for which GDAL lists every file that it reads. Any other is doubted, so a new driver is safe by default.

use std::path::Path;

use gdal::Dataset;
use tinsmith_gdal::internal::gdal_ext::vfs;
use tinsmith_gdal::internal::names;

/// By GDAL's short names. Each keeps its pixels or features in its own file and in sidecars of a fixed name.
const COMPLETE: [&str; 25] = [
    "GTiff",
    "AAIGrid",
    "AIG",
    "BT",
    "DTED",
    "EHdr",
    "ENVI",
    "GS7BG",
    "GSAG",
    "GSBG",
    "HFA",
    "JP2OpenJPEG",
    "JP2KAK",
    "JP2ECW",
    "PNG",
    "SAGA",
    "SRTMHGT",
    "USGSDEM",
    "WEBP",
    "XYZ",
    "ESRI Shapefile",
    "GeoJSON",
    "GeoJSONSeq",
    "FlatGeobuf",
    "CSV",
];

/// Whether a dataset's list of files has all that its content comes from.
#[derive(Clone, Debug)]
pub(crate) enum Completeness {
    Complete,
    /// Incomplete while an editor holds changes in a log, and always if a reason is given.
    Database(Option<&'static str>),
    /// With the reason, in words for the user.
    Unknown(String),
}

impl Completeness {
    pub fn of(name: &Path, dataset: &Dataset) -> Self {
        let driver = dataset.driver().short_name();
        match driver.as_str() {
            known if COMPLETE.contains(&known) => Self::Complete,
            "netCDF" if is_classic_netcdf(names::file_of_subdataset(name).unwrap_or(name)) => Self::Complete,
            "netCDF" | "BAG" | "HDF5" | "HDF5Image" => Self::Unknown("its format can link to other files".into()),
            "GPKG" if dataset.raster_count() == 0 => Self::Database(None),
            "GPKG" => Self::Database(Some("it is a raster in a database, which can be edited between two reads")),
            "SQLite" => Self::Database(Some("it is an SQLite database, whose tables can stand for other files")),
            "VRT" | "OGR_VRT" => {
                Self::Unknown("it is a VRT that GDAL works out, from files that it does not all list".into())
            }
            _ => Self::Unknown(format!("GDAL's {driver} driver is not known to list every file that it reads")),
        }
    }
}

fn is_classic_netcdf(file: &Path) -> bool {
    vfs::read(file, 3).is_ok_and(|magic| magic == b"CDF")
}
