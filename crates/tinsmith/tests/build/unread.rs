//! What a search of a folder or an archive takes beyond the usual formats, and what it says of the rest.

use crate::dem::{Dem, MIDDLE, hills};
use crate::site::{Site, assert_no_warning, assert_warns};

const EXACT: &str = "--crs 4326 --vertical-datum ellipsoid --max-error 0.1";

/// `dem/west.tif`, and beside the folder `dem.tif`, which lies east of it at 300 m.
fn with_western_sheet() -> Site {
    let site = Site::with(&Dem::small(|_, _| 300.0));
    Dem::at([9.92, 47.0], [80, 60], |_, _| 300.0).write(site.path("dem/west.tif"));
    site
}

#[test]
fn geopackages_and_text_grids_are_taken_and_other_tables_and_notes_are_not() {
    for (options, name) in [("", "a.gpkg"), ("-of XYZ", "a.txt"), ("-of XYZ", "a.csv"), ("-of AAIGrid", "a.txt")] {
        let site = with_western_sheet();
        site.tool(&format!("gdal_translate {options} dem.tif dem/{name}"));
        site.write("dem/readme.txt", "Flown in 2020.\n1 2 3\n");
        site.write("dem/index.csv", "sheet,date\nwest,2020\n");
        site.tool("ogr2ogr dem/index.gpkg dem/index.csv");
        site.tool("zip -qr dem.zip dem");
        for source in ["dem", "dem.zip"] {
            assert_no_warning(&site.build(&format!("{source} {EXACT}")));
            site.assert_height(MIDDLE, 300.0, 0.2);
        }
    }
}

#[test]
fn check_points_beside_a_dem_are_named_but_a_damaged_sheet_is_an_error() {
    let (site, mut rng) = (with_western_sheet(), fastrand::Rng::with_seed(1));
    let points: String = (0..50).map(|_| format!("{},{},300\n", 9.9 + rng.f64(), 46.0 + rng.f64())).collect();
    site.write("dem/checks.csv", points);
    assert_warns(&site.build(&format!("dem {EXACT}")), &["left out", "checks.csv", "point cloud"]);

    site.tool("gdal_translate -of XYZ dem.tif dem/a.txt");
    site.write("dem/b.txt", std::fs::read_to_string(site.path("dem/a.txt")).unwrap() + "10.0");
    site.refuses(&format!("build dem {EXACT} -o out"), 1, &["b.txt", "line 4801"]);
}

#[test]
fn files_that_are_not_read_are_counted_by_kind_and_the_remedy_works_in_an_archive() {
    let site = with_western_sheet();
    site.tool("gdal_translate dem.tif dem/a.rst");
    site.tool("gdal_translate -a_ullr 10.08 47 10.16 46.94 dem.tif dem/b.rst");
    site.write("dem/cloud.laz", "LASF");
    site.write("dem/more.7z", "7z");
    site.tool("zip -qr dem.zip dem");
    for source in ["dem", "dem.zip"] {
        let report = site.build(&format!("{source} {EXACT}"));
        assert_warns(&report, &["2 *.rst files", "a.rst", "add \"*.rst\" to `include`"]);
        assert_warns(&report, &["1 file", "cloud.laz", "gdal_grid"]);
        assert_warns(&report, &["more.7z", "Unpack"]);
        assert_no_warning(&site.build(&format!("{source} {EXACT} --include *.rst --exclude *.laz --exclude *.7z")));
        site.assert_height(MIDDLE, 300.0, 0.2);
    }
    site.refuses("build dem.zip --exclude *.tif --exclude *.laz -o out", 1, &["2 *.rst files", "`include`"]);
}

#[test]
fn a_layer_of_codes_or_dates_is_left_out_whatever_its_name() {
    let layers =
        [Dem::small(|x, y| ((x + y) % 3) as f64), Dem::small(|_, _| 0.0), Dem::small(|x, _| (20_190_600 + x) as f64)];
    for layer in layers {
        let site = Site::new();
        layer.write(site.path("dem/a.tif"));
        Dem::small(hills).write(site.path("dem/b.tif"));
        assert_warns(&site.build("dem"), &["left out", "codes", "a.tif"]);
        site.assert_equals(&site.clean_build("dem/b.tif"));
    }
}

#[test]
fn a_photo_beside_a_dem_is_not_offered_as_a_source() {
    let site = Site::new();
    Dem::small(hills).write(site.path("dem/a.tif"));
    site.tool("gdal_translate -ot Byte -b 1 -b 1 -b 1 dem/a.tif dem/photo.tif");
    site.tool("gdal_translate -a_ullr 20 47 20.08 46.94 dem/photo.tif dem/map.gpkg");
    let report = site.build("dem");
    assert_warns(&report, &["left out as pictures", "map.gpkg", "photo.tif"]);
    assert!(!report["warnings"].to_string().contains("source of its own"));
}
