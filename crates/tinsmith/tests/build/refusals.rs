//! Input that cannot be tiled: each error names the file, the cause and the remedy, and nothing is published.

use std::fs;

use crate::dem::{Dem, hills};
use crate::site::{Site, assert_warns};

#[track_caller]
fn refused(site: &Site, arguments: &str, code: i32, phrases: &[&str]) {
    site.refuses(
        &format!("build {arguments} -o out"),
        code,
        &[phrases, &[arguments.split(' ').next().unwrap()]].concat(),
    );
    assert!(!site.path("out/layer.json").exists() && !site.path("out/0/1").exists());
}

#[test]
fn what_is_not_a_raster() {
    let site = Site::new();
    site.write("notes.tif", "hello");
    site.write("empty.tif", "");
    site.write("broken.zip", "PK");
    fs::create_dir(site.path("folder")).unwrap();
    refused(&site, "absent.tif", 1, &["No such file", "Check the path"]);
    refused(&site, "notes.tif", 1, &["not a raster"]);
    refused(&site, "empty.tif", 1, &["not a raster"]);
    refused(&site, "broken.zip", 1, &["zip"]);
    refused(&site, "folder", 1, &["matches no raster"]);
    refused(&site, "*.dem", 1, &["matches no raster", "`path`"]);
}

#[test]
fn a_read_error_is_never_flat_ground() {
    let site = Site::with(&Dem::at([10.0, 47.0], [300, 300], hills));
    for (name, options) in [
        ("cut.tif", "-of COG"),
        ("strips.tif", ""),
        ("cut.envi", "-of ENVI"),
        ("cut.nc", "-of netCDF"),
        ("cut.asc", ""),
    ] {
        site.tool(&format!("gdal_translate {options} dem.tif {name}"));
        let bytes = fs::read(site.path(name)).unwrap();
        site.write(name, &bytes[..bytes.len() * 2 / 3]);
        refused(&site, name, 1, &["truncated"]);
    }
    site.tool("gdalbuildvrt all.vrt dem.tif");
    fs::remove_file(site.path("dem.tif")).unwrap();
    refused(&site, "all.vrt", 1, &["dem.tif"]);
}

#[test]
fn no_valid_post() {
    refused(&Site::with(&Dem::small(|_, _| 5.0).with_nodata(5.0)), "dem.tif", 1, &["no valid post", "`nodata`"]);
}

#[test]
fn an_unknown_place() {
    let site = Site::with(&Dem { crs: "", ..Dem::small(hills) });
    refused(&site, "dem.tif", 1, &["no CRS", "`crs`"]);
    refused(&site, "dem.tif --crs EPSG:1", 2, &["EPSG:1", "`crs`"]);
    Dem { affine: [0.0, 1.0, 0.0, 0.0, 0.0, 1.0], ..Dem::small(hills) }.write(site.path("loose.tif"));
    refused(&site, "loose.tif", 1, &["no georeferencing"]);
    Dem::new("EPSG:4326", [400_000.0, 3_800_000.0], 30.0, [9, 9], hills).write(site.path("metres.tif"));
    refused(&site, "metres.tif", 1, &["outside its CRS", "`crs`"]);
    site.build("dem.tif --crs 4326");
    site.assert_holds(&Dem::small(hills).posts(), 1.0, None);
}

#[test]
fn pictures_and_subdatasets() {
    let site = Site::with(&Dem::small(hills));
    site.tool("gdal_translate -ot Byte -scale -b 1 -b 1 -b 1 -colorinterp red,green,blue dem.tif photo.tif");
    refused(&site, "photo.tif", 1, &["picture", "`band`"]);
    refused(&site, "dem.tif --band 2", 2, &["no band 2"]);
    site.tool("gdal_translate -b 1 -b 1 dem.tif two.nc");
    refused(&site, "two.nc", 1, &["2 subdatasets", "NETCDF:\"two.nc\":Band2"]);
    site.write("job/pipeline.toml", "[source]\npath = 'NETCDF:\"../two.nc\":Band2'");
    site.build("job/pipeline.toml");
    site.assert_holds(&Dem::small(hills).posts(), 1.0, None);
}

#[test]
fn axes_in_degrees_stand_in_for_a_crs() {
    let site = Site::with(&Dem { crs: "", ..Dem::small(hills) });
    site.tool("gdal_translate dem.tif dem.nc");
    assert_warns(&site.build("dem.nc"), &["dem.nc", "WGS 84 is assumed"]);
    site.assert_holds(&Dem::small(hills).posts(), 1.0, None);
}

#[test]
fn a_job_past_a_limit() {
    let site = Site::with(&Dem::new("EPSG:4326", [10.0, 47.0], 0.1, [50, 50], hills));
    site.refuses("build dem.tif -o out --max-zoom 21", 2, &["tiles", "20000000", "tile_limit"]);
    site.refuses("plan dem.tif --max-zoom 23", 2, &["level 23", "zoom_limit"]);
    site.refuses("build dem.tif -o out --max-zoom 9 --tile-limit 100", 2, &["limit of 100"]);
    assert!(!site.path("out").exists());
    site.build("dem.tif --max-zoom 9 --tile-limit 1000");
}
