//! The text that rebuild digests are made of. A change to it rebuilds every user's tileset, so it is pinned here.
//!
//! Each CRS is given as an option, since a file's own would be GDAL's WKT, which differs between versions.

use std::path::Path;

use tinsmith_source::{Body, Encoding, HeightUnit, SourceOptions, Survey};

const EXTENT: &str = "size 2 2\ngeotransform 10 0.5 0 48 0 -0.5\ncrs \"EPSG:4326\"\nbounds 10 47 11 48\n";
const ASCII_GRID: &str = "ncols 2\nnrows 2\nxllcorner 10\nyllcorner 47\ncellsize 0.5\nNODATA_value -1\n1 2\n3 4\n";

fn interpretation(name: &Path, set: impl FnOnce(&mut SourceOptions)) -> String {
    let mut options = SourceOptions::default();
    options.crs = Some("EPSG:4326".into());
    set(&mut options);
    Survey::new(Body::Earth).raster(name, &options).unwrap().interpretation()
}

#[test]
fn an_xyz_grid_with_options() {
    let folder = tempfile::tempdir().unwrap();
    let name = folder.path().join("dem.xyz");
    std::fs::write(&name, "10.25 47.25 1\n10.75 47.25 2\n10.25 47.75 3\n10.75 47.75 4\n").unwrap();
    let text = interpretation(&name, |options| {
        (options.height_unit, options.height_offset) = (Some(HeightUnit::Foot), -1.5);
        options.nodata = vec![-9999.0, f64::NAN];
    });
    let rest = "first_pixel 0 0\nprecision single\nto_metres 0.3048 -1.5\nnodata -9999 NaN\ndatum\n\
                archive_member\nremote_file\nsubdataset\n";
    assert_eq!(text, format!("storage xyz\n{EXTENT}{rest}"));
}

#[test]
fn an_ascii_grid() {
    let folder = tempfile::tempdir().unwrap();
    let name = folder.path().join("dem.asc");
    std::fs::write(&name, ASCII_GRID).unwrap();
    let rest = "first_pixel 0 0\nprecision single\nto_metres 1 0\nnodata -1\ndatum\n\
                archive_member\nremote_file\nsubdataset\n";
    assert_eq!(interpretation(&name, |_| {}), format!("storage ascii-grid\nmask no\n{EXTENT}{rest}"));
}

#[test]
fn a_band_in_an_archive() {
    let folder = tempfile::tempdir().unwrap();
    let name = format!("/vsizip/{}/dem.zip/west/dem.tif", folder.path().display());
    gdal::vsi::create_mem_file("/vsimem/dem.asc", ASCII_GRID.into()).unwrap();
    let dataset = gdal::Dataset::open("/vsimem/dem.asc").unwrap();
    let geotiff = gdal::DriverManager::get_driver_by_name("GTiff").unwrap();
    dataset.create_copy(&geotiff, "/vsimem/dem.tif", &Default::default()).unwrap();
    std::fs::create_dir(folder.path().join("west")).unwrap();
    let bytes = gdal::vsi::get_vsi_mem_file_bytes_owned("/vsimem/dem.tif").unwrap();
    std::fs::write(folder.path().join("west/dem.tif"), bytes).unwrap();
    let mut zip = std::process::Command::new("zip");
    assert!(zip.args(["-qr", "dem.zip", "west"]).current_dir(folder.path()).status().unwrap().success());
    let storage = "storage gdal-band\nband 1\nvalues plain\nnodata_colour\nmask no\nalpha_band\n";
    let rest = "first_pixel 0 0\nprecision exact\nto_metres 1 0\nnodata -1\ndatum\n\
                archive_member \"/west/dem.tif\"\nremote_file\nsubdataset\n";
    assert_eq!(interpretation(name.as_ref(), |_| {}), format!("{storage}{EXTENT}{rest}"));
}

#[test]
fn colours_with_a_nodata_colour_and_alpha() {
    let folder = tempfile::tempdir().unwrap();
    let name = folder.path().join("picture.vrt");
    let band = |inside: &str| format!("<VRTRasterBand dataType=\"Byte\">{inside}</VRTRasterBand>");
    let colours = [1, 2, 3].map(|value| band(&format!("<NoDataValue>{value}</NoDataValue>"))).concat();
    let (place, alpha) = ("<GeoTransform>10,0.5,0,48,0,-0.5</GeoTransform>", band("<ColorInterp>Alpha</ColorInterp>"));
    let vrt = format!("<VRTDataset rasterXSize=\"2\" rasterYSize=\"2\">{place}{colours}{alpha}</VRTDataset>");
    std::fs::write(&name, vrt).unwrap();
    let storage = "storage gdal-band\nband 1\nvalues terrarium\nnodata_colour 1 2 3\nmask no\nalpha_band 4\n";
    let rest = "first_pixel 0 0\nprecision exact\nto_metres 1 0\nnodata\ndatum\n\
                archive_member\nremote_file\nsubdataset\n";
    let text = interpretation(&name, |options| options.encoding = Some(Encoding::Terrarium));
    assert_eq!(text, format!("{storage}{EXTENT}{rest}"));
}
