//! A plain mosaic is its sheets. Any other VRT reads as GDAL reads it.

use std::fs;

use crate::dem::{Dem, MIDDLE, hills};
use crate::site::{Site, assert_no_warning, assert_warns};

fn source_count(site: &Site, arguments: &str) -> usize {
    site.run(&format!("plan {arguments}"))["sources"].as_array().unwrap().len()
}

#[test]
fn a_mosaic_with_gaps_and_mixed_pixels_gives_the_tiles_of_its_sheets() {
    let site = Site::new();
    Dem::small(hills).write(site.path("dem/a.tif"));
    Dem::at([11.5, 46.0], [80, 60], hills).write(site.path("dem/b.tif"));
    Dem::new("EPSG:4326", [10.02, 46.99], 1e-4, [70, 70], hills).write(site.path("dem/fine.tif"));
    let expected = site.clean_build("dem");
    for options in ["", "-resolution highest", "-resolution lowest -r cubic", "-addalpha", "-vrtnodata -1"] {
        site.tool(&format!("gdalbuildvrt -overwrite {options} all.vrt dem/a.tif dem/b.tif dem/fine.tif"));
        site.tool("gdalbuildvrt -overwrite outer.vrt all.vrt");
        for name in ["all.vrt", "outer.vrt"] {
            site.build(name);
            site.assert_equals(&expected);
        }
    }
    assert_eq!(source_count(&site, "all.vrt --bounds 9,46.5,10.5,48"), 2);
    // In one folder with its sheets, each counts once.
    site.tool("gdalbuildvrt dem/all.vrt dem/a.tif dem/b.tif dem/fine.tif");
    assert_no_warning(&site.build("dem --vertical-datum ellipsoid"));
    assert_eq!(source_count(&site, "dem"), 3);
}

#[test]
fn a_gap_shows_the_source_below_and_the_last_sheet_wins_an_overlap() {
    let site = Site::new();
    Dem::new("EPSG:4326", [10.02, 46.99], 5e-4, [80, 80], |_, _| 100.0).write(site.path("fine.tif"));
    Dem::small(|_, _| 200.0).write(site.path("coarse.tif"));
    Dem::at([10.3, 46.8], [20, 20], |_, _| 300.0).write(site.path("far.tif"));
    Dem::new("EPSG:4326", [9.0, 48.0], 0.02, [100, 100], |_, _| 800.0).write(site.path("base.tif"));
    for (order, expected) in [("fine.tif coarse.tif", 200.0), ("coarse.tif fine.tif", 100.0)] {
        site.tool(&format!("gdalbuildvrt -overwrite all.vrt far.tif {order}"));
        site.build("all.vrt base.tif --max-error 1");
        site.assert_height(MIDDLE, expected, 1.0);
        site.assert_height([10.2, 46.88], 800.0, 1.0);
    }
}

#[test]
fn what_a_mosaic_declares_wins_and_the_rest_comes_from_its_sheets() {
    let dem = Dem::small(|x, y| if (x, y) == (9, 9) { 5.0 } else { hills(x, y) });
    let site = Site::with(&Dem { crs: "", ..dem.clone() });
    let holds = |options: &str, expected: &Dem| {
        site.tool(&format!("gdal_translate -a_srs EPSG:4326 {options} dem.tif all.vrt"));
        site.build("all.vrt --max-error 1");
        site.assert_holds(&expected.posts(), 1.0, Some(1.0));
    };
    holds("-a_nodata 5", &dem.clone().with_nodata(5.0));
    site.assert_height([10.0095, 46.9905], hills(9, 9), 60.0);
    holds("-a_scale 2", &Dem { values: dem.values.iter().map(|value| 2.0 * value).collect(), ..dem.clone() });
    holds("-a_ullr 10.0005 47 10.0805 46.94", &Dem { affine: [10.0005, 0.001, 0.0, 47.0, 0.0, -0.001], ..dem.clone() });
    holds("-srcwin 20 10 30 25", &dem.window([20, 10], [30, 25]));
    site.assert_height([10.07, 46.97], 0.0, 3.0);

    // gdalbuildvrt keeps neither a sheet's unit nor, from GeoTIFF 1.0, its vertical CRS.
    Dem { crs: "EPSG:4326+5715", ..Dem::small(|_, _| 40.0) }.write(site.path("depths.tif"));
    site.tool("gdalbuildvrt -a_srs EPSG:4326 depths.vrt depths.tif");
    site.build("depths.vrt --vertical-datum ellipsoid --max-error 0.1");
    site.assert_height(MIDDLE, -40.0, 0.1);
}

#[test]
fn a_sheet_s_voids_stay_voids_however_the_vrt_gathers_them() {
    let is_void = |x: usize, y: usize| x.abs_diff(40).max(y.abs_diff(30)) < 4;
    let site = Site::with(&Dem::small(|x, y| if is_void(x, y) { 0.0 } else { 500.0 }));
    site.tool("gdal_translate -b 1 -b 1 dem.tif two.tif");
    site.tool("gdal_translate -b 1 -mask 2 two.tif masked.tif");
    site.tool("gdal_translate -ot UInt16 -colorinterp gray,alpha two.tif alpha.tif");
    for command in [
        "gdalbuildvrt -overwrite all.vrt masked.tif",
        "gdalbuildvrt -overwrite all.vrt alpha.tif",
        "gdalbuildvrt -overwrite -srcnodata 0 -vrtnodata None -addalpha all.vrt dem.tif",
        "gdal_translate -b 1 -mask 2 two.tif all.vrt",
        "gdal_translate -b 1 -mask 1 dem.tif all.vrt",
        "gdal_translate -colorinterp gray,alpha two.tif all.vrt",
    ] {
        site.tool(command);
        site.build("all.vrt --max-error 1");
        site.assert_height(MIDDLE, 500.0, 1.0);
    }
}

#[test]
fn any_other_vrt_gives_the_tiles_of_what_gdal_makes_of_it() {
    let site = Site::with(&Dem::small(|x, y| hills(x, y) + 0.4));
    for command in [
        "gdal_translate -scale 0 1 0 2",
        "gdal_translate -outsize 50% 50% -r average",
        "gdal_translate -ot Byte",
        "gdalwarp -overwrite -t_srs EPSG:32632 -dstnodata 0",
    ] {
        site.tool(&format!("{command} -of VRT dem.tif view.vrt"));
        site.tool("gdal_translate view.vrt view.tif");
        site.build("view.vrt --max-error 1");
        site.run("verify out --dem view.tif --max-error 1.01");
    }
    site.write("job/pipeline.toml", "[[source]]\npath = 'vrt://../dem.tif?bands=1'");
    for level in [100.0, 500.0] {
        Dem::small(|_, _| level).write(site.path("dem.tif"));
        site.build("job/pipeline.toml --max-error 1");
        site.assert_height(MIDDLE, level, 1.0);
    }
    site.tool("gdal_translate -scale 0 1 0 2 -srcwin -50 0 130 60 dem.tif gaps.vrt");
    assert_warns(&site.build("gaps.vrt"), &["gaps.vrt", "gaps with 0", "`nodata`"]);
}

#[test]
fn a_truncated_file_is_an_error_behind_any_vrt() {
    let site = Site::with(&Dem::at([10.0, 47.0], [200, 200], hills));
    for (name, opened, options) in [
        ("cut.dat", "cut.dat", "-of ENVI"),
        ("cut.bil", "cut.bil", "-of EHdr"),
        ("cut.nc", "NETCDF:cut.nc:Band2", "-b 1 -b 1"),
        ("cut.tif", "cut.tif", ""),
    ] {
        site.tool(&format!("gdal_translate {options} dem.tif {name}"));
        site.tool(&format!("gdalbuildvrt -overwrite plain.vrt {opened}"));
        site.tool(&format!("gdal_translate -scale 0 1 0 2 {opened} scaled.vrt"));
        site.tool("gdalwarp -overwrite -t_srs EPSG:32632 scaled.vrt warped.vrt");
        site.build("plain.vrt");
        let bytes = fs::read(site.path(name)).unwrap();
        site.write(name, &bytes[..bytes.len() - 5000]);
        for vrt in ["plain.vrt", "scaled.vrt", "warped.vrt"] {
            site.refuses(&format!("build {vrt} -o out"), 1, &[name, "truncated"]);
        }
    }
    let band = "<VRTRasterBand dataType=\"Float32\" band=\"1\" subClass=\"VRTRawRasterBand\">\
                <SourceFilename relativeToVRT=\"1\">cut.dat</SourceFilename></VRTRasterBand>";
    let place = "<SRS>EPSG:4326</SRS><GeoTransform>10,0.001,0,47,0,-0.001</GeoTransform>";
    site.write("raw.vrt", format!("<VRTDataset rasterXSize=\"200\" rasterYSize=\"200\">{place}{band}</VRTDataset>"));
    site.refuses("build raw.vrt -o out", 1, &["raw.vrt", "cut.dat", "truncated"]);
    let circle = fs::read_to_string(site.path("plain.vrt")).unwrap().replace("cut.tif", "circle.vrt");
    site.write("circle.vrt", circle);
    site.refuses("build circle.vrt -o out", 1, &["circle.vrt", "its own sheets"]);
}
