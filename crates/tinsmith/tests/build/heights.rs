//! From stored values to metres above the ellipsoid.

use gdal::Metadata;
use gdal::raster::Buffer;

use crate::dem::{Dem, hills};
use crate::site::{Site, assert_warns};

const MIDDLE: [f64; 2] = [10.04, 46.97];
/// Where EGM96 is 34.6 m below the ellipsoid.
const LOS_ANGELES: [f64; 2] = [-118.2, 34.1];

#[test]
fn every_numeric_type_gives_the_same_tiles() {
    let site = Site::with(&Dem::small(|x, y| (hills(x, y) / 8.0).round()));
    let expected = site.clean_build("dem.tif --max-error 3");
    for kind in ["Byte", "Int16", "UInt16", "Int32", "UInt32", "Int64", "UInt64", "Float64"] {
        site.tool(&format!("gdal_translate -ot {kind} dem.tif {kind}.tif"));
        site.build(&format!("{kind}.tif --max-error 3"));
        site.assert_equals(&expected);
    }
}

#[test]
fn scale_offset_and_units_are_applied() {
    let site = Site::new();
    for (unit, flags, expected) in [
        ("", "", 600.0),
        ("ft", "", 182.88),
        ("US survey foot", "", 182.8804),
        ("cm", "", 6.0),
        ("ft", "--height-unit M", 600.0),
    ] {
        let dataset = Dem::small(|_, _| 1000.0).write(site.path("dem.tif"));
        let mut band = dataset.rasterband(1).unwrap();
        band.set_scale(0.5).and_then(|()| band.set_offset(100.0)).unwrap();
        drop(dataset);
        site.write(
            "dem.tif.aux.xml",
            format!("<PAMDataset><PAMRasterBand band=\"1\"><UnitType>{unit}</UnitType></PAMRasterBand></PAMDataset>"),
        );
        site.build(&format!("dem.tif --max-error 0.1 {flags}"));
        site.assert_height(MIDDLE, expected, 0.1);
    }
}

#[test]
fn pixel_is_point_keeps_its_place() {
    let (site, dem) = (Site::new(), Dem::small(hills));
    dem.write(site.path("dem.tif")).set_metadata_item("AREA_OR_POINT", "Point", "").unwrap();
    site.build("dem.tif --max-error 1");
    site.assert_holds(&dem.posts(), 1.0, Some(1.0));
}

fn holed(value: f64) -> Dem {
    Dem::small(
        |x, y| if x < 6 || x.abs_diff(40).max(y.abs_diff(30)) < 5 || (x, y) == (60, 9) { value } else { hills(x, y) },
    )
}

#[test]
fn every_way_of_marking_a_hole_gives_the_same_tiles() {
    let site = Site::with(&holed(f64::NAN));
    let expected = site.clean_build("dem.tif");
    let check = |flags: &str| {
        let report = site.build(&format!("dem.tif --vertical-datum ellipsoid {flags}"));
        site.assert_equals(&expected);
        report
    };
    for (stored, declared) in
        [(0.0, 0.0), (-9999.9, -9999.9), (f32::MIN.into(), -3.4e38), (f32::MIN.into(), -3.40282e38)]
    {
        holed(stored).with_nodata(declared).write(site.path("dem.tif"));
        assert_eq!(check("")["warnings"], serde_json::json!([]));
    }
    for sentinel in [3.4e38, -32768.0, -9999.0, 32767.0] {
        holed(sentinel).write(site.path("dem.tif"));
        assert_warns(&check(""), &["dem.tif", "cannot be ground", "`nodata`"]);
    }
    holed(-5.0).write(site.path("dem.tif"));
    check("--nodata -5 --nodata 77777");

    let dataset = holed(-5.0).write(site.path("dem.tif"));
    dataset.rasterband(1).unwrap().create_mask_band(true).unwrap();
    let mask = holed(-5.0).values.iter().map(|&value| if value < 0.0 { 0u8 } else { 255 }).collect();
    dataset
        .rasterband(1)
        .unwrap()
        .open_mask_band()
        .unwrap()
        .write((0, 0), (80, 60), &mut Buffer::new((80, 60), mask))
        .unwrap();
    drop(dataset);
    check("");
}

#[test]
fn real_sea_floor_at_minus_9999_stays() {
    let trench = Dem::small(|x, _| -10_039.0 + x as f64);
    assert!(trench.values.contains(&-9999.0));
    assert_eq!(
        Site::proven(&trench, "").build("dem.tif --force --vertical-datum ellipsoid")["warnings"],
        serde_json::json!([])
    );
}

fn in_los_angeles(crs: &'static str) -> Site {
    Site::with(&Dem::new(crs, [-118.24, 34.13], 0.001, [80, 60], |_, _| 100.0))
}

#[test]
fn an_undeclared_datum_is_left_alone_and_the_option_named() {
    let site = in_los_angeles("EPSG:4326");
    assert_warns(&site.build("dem.tif --max-error 0.2"), &["no vertical datum", "vertical_datum"]);
    site.assert_height(LOS_ANGELES, 100.0, 0.2);
    for datum in ["EGM96", "5773", "epsg:5773"] {
        site.build(&format!("dem.tif --max-error 0.2 --vertical-datum {datum}"));
        site.assert_height(LOS_ANGELES, 65.4, 0.6);
        site.assert_height([-118.3, 34.1], -35.0, 3.0);
    }
}

#[test]
fn a_declared_datum_is_converted() {
    let site = in_los_angeles("EPSG:4326+5773");
    assert_eq!(site.build("dem.tif --max-error 0.2")["warnings"], serde_json::json!([]));
    site.assert_height(LOS_ANGELES, 65.4, 0.6);
    site.build("dem.tif --max-error 0.2 --vertical-datum ellipsoid");
    site.assert_height(LOS_ANGELES, 100.0, 0.2);
}

#[test]
fn a_missing_grid_falls_back_under_auto_and_fails_when_asked_for() {
    let site = in_los_angeles("EPSG:4269+6360");
    assert_warns(&site.build("dem.tif --max-error 0.2"), &["NAVD88", "EGM96", "us_noaa_g2"]);
    site.assert_height(LOS_ANGELES, 30.48 - 34.6, 0.6);
    site.refuses("build dem.tif -o out --vertical-datum 5703", 1, &["dem.tif", "cannot be applied", "us_noaa_g2"]);
    site.refuses("build dem.tif -o out --vertical-datum 4326", 1, &["not a vertical CRS"]);
    site.refuses("build dem.tif -o out --vertical-datum absent.gtx", 1, &["absent.gtx"]);
}

#[test]
fn a_geoid_grid_is_applied_and_watched() {
    let site = in_los_angeles("EPSG:4326");
    for shift in [12.0, -7.0] {
        Dem::new("EPSG:4326", [-120.0, 36.0], 0.5, [8, 8], |_, _| shift)
            .write_as::<f32>("GTX", site.path("my geoid.gtx"));
        site.build("dem.tif --max-error 0.2 --vertical-datum my~geoid.gtx");
        site.assert_height(LOS_ANGELES, 100.0 + shift, 0.2);
    }
    Dem::small(hills).write(site.path("alps.tif"));
    site.refuses("build alps.tif -o out --vertical-datum my~geoid.gtx", 1, &["alps.tif", "cannot be applied"]);
}
