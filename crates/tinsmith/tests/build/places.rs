//! Grids and places that trip tilers up.

use crate::dem::{Dem, hills};
use crate::pixels::Pixels;
use crate::site::{Site, assert_no_warning, assert_warns};

#[test]
fn rotated_and_south_up_grids() {
    let dem = Dem::new("EPSG:32611", [400_000.0, 3_800_000.0], 30.0, [120, 90], hills);
    Site::proven(&Dem { affine: [400_000.0, 27.0, 13.0, 3_800_000.0, 13.0, -27.0], ..dem }, "--max-error 3");
    for affine in [
        [10.0, 0.001, 0.0, 47.0, 0.0, 0.001],
        [10.0, -0.001, 0.0, 47.0, 0.0, -0.001],
        [10.0, 0.0008, 0.0006, 47.0, 0.0006, -0.0008],
    ] {
        Site::proven(&Dem { affine, ..Dem::small(hills) }, "--max-error 3");
    }
}

#[test]
fn a_crs_with_northing_first() {
    let site = Site::proven(&Dem::new("EPSG:2193", [1_750_000.0, 5_430_000.0], 20.0, [90, 90], hills), "");
    let [west, south, ..] = site.layer().bounds.unwrap();
    assert!((west - 174.79).abs() < 0.05 && (south + 41.28).abs() < 0.05);
}

#[test]
fn the_antimeridian_in_any_turn_and_any_crs() {
    for (west, flags) in [(179.95, ""), (-180.0505, "--max-error 2"), (539.95, ""), (179.9495, "--profile mercator")] {
        let site = Site::proven(&Dem::at([west, -16.0], [100, 60], hills), flags);
        assert!(site.height(179.99, -16.03) > 300.0 && site.height(-179.99, -16.03) > 300.0);
        let [west, _, east, _] = site.layer().bounds.unwrap();
        assert!((west - 179.95).abs() < 1e-3 && (east + 179.95).abs() < 1e-3);
    }
    Site::proven(&Dem::new("EPSG:32760", [815_000.0, 8_200_000.0], 90.0, [120, 60], hills), "");
    Site::proven(&Dem { crs: "EPSG:4269", ..Dem::at([179.95, 52.0], [100, 60], hills) }, "");
}

#[test]
fn a_cylindrical_projection_may_run_past_the_antimeridian() {
    let half_turn = 6_378_137.0 * std::f64::consts::PI;
    for (crs, edge) in [("EPSG:3857", half_turn), ("EPSG:3395", -half_turn), ("EPSG:4087", half_turn)] {
        let site = Site::with(&Dem::new(crs, [edge - 5000.0, 3000.0], 100.0, [100, 60], |_, _| 500.0));
        site.build("dem.tif --vertical-datum ellipsoid");
        site.run("build dem.tif --format terrarium -o images");
        for place in [[179.98, 0.0], [-179.98, 0.0]] {
            site.assert_height(place, 500.0, 1.0);
            Pixels::of(&site, "images").assert_height(place, 500.0, 1.0);
        }
    }
}

#[test]
fn a_stack_of_mercator_sheets_may_lie_on_both_sides_of_the_antimeridian() {
    let (site, half_turn) = (Site::new(), 6_378_137.0 * std::f64::consts::PI);
    for (index, left) in [-half_turn, half_turn - 6000.0, -half_turn, half_turn - 3000.0].into_iter().enumerate() {
        Dem::new("EPSG:3857", [left, 3000.0], 100.0, [if index == 1 { 60 } else { 30 }, 60], |_, _| 500.0)
            .write(site.path(&format!("sheets/{index}.tif")));
    }
    site.build("sheets --vertical-datum ellipsoid --max-zoom 14");
    assert_eq!(site.run("verify out")["faults"], 0);
    (0..60).for_each(|step| site.assert_height([179.95 + 0.0008 * f64::from(step), 0.001], 500.0, 1.0));
}

#[test]
fn whole_globes() {
    let ocean = |x, y| 5.0 * hills(x, y) - 6000.0;
    Site::proven(&Dem::new("EPSG:4326", [0.0, 90.0], 1.0, [360, 180], ocean), "--error-scale 0.01");
    Site::proven(&Dem::new("EPSG:4326", [-180.5, 90.5], 1.0, [361, 181], |x, y| ocean(x % 360, y)), "--max-error 100");
    let site = Site::with(&Dem::new("EPSG:4326", [20.0, 90.0], 2.0, [180, 90], ocean));
    site.build("dem.tif --profile mercator --error-scale 0.01");
    site.assert_holds(&[], 1.0, None);
    assert_eq!(site.layer().bounds.unwrap().map(f64::round), [-180.0, -85.0, 180.0, 85.0]);
}

#[test]
fn the_poles() {
    for (crs, pole) in [("EPSG:3031", -89.99), ("EPSG:3413", 89.99)] {
        let site = Site::proven(
            &Dem::new(crs, [-410_000.0, 390_000.0], 10_000.0, [80, 80], |x, y| 2000.0 + hills(x, y)),
            "--max-error 50",
        );
        assert!(site.height(33.0, pole) > 2000.0);
    }
}

#[test]
fn the_moon_and_mars() {
    for (crs, body, root_bound) in
        [("+proj=longlat +R=1737400", "moon", 20_993.0), ("+proj=longlat +a=3396190 +b=3376200", "mars", 41_036.0)]
    {
        let site = Site::proven(&Dem { crs, ..Dem::small(hills) }, &format!("--body {body}"));
        assert_eq!(
            site.build(&format!("dem.tif --body {body}"))["levels"][0]["bound"].as_f64().unwrap().round(),
            root_bound
        );
        site.refuses("build dem.tif -o out", 1, &["dem.tif", &format!("body = \"{body}\"")]);
    }
}

#[test]
fn bounds_clip_the_data() {
    let dem = Dem::at([10.0, 47.0], [300, 200], hills);
    let site = Site::with(&dem);
    site.build("dem.tif --bounds 10.1,46.9,10.2,48");
    site.assert_holds(&dem.window([100, 0], [100, 100]).posts(), 1.0, None);
    assert_eq!(site.layer().bounds.unwrap().map(|side| (side * 1e6).round() / 1e6), [10.1, 46.9, 10.2, 47.0]);
    assert!(site.deepest(10.01, 46.81).0.z < 12);
    site.refuses("build dem.tif -o out --bounds -5,0,5,1", 2, &["dem.tif", "bounds"]);
}

#[test]
fn slippy_map_flips_file_names_and_warns() {
    let site = Site::proven(&Dem::small(hills), "--scheme slippymap");
    assert!(site.path("out/1/2/0.terrain").exists() && !site.path("out/1/2/1.terrain").exists());
    assert_warns(&site.build("dem.tif --scheme slippyMap"), &["cesium-native"]);
}

#[test]
fn a_ballpark_datum_shift_gets_a_warning_until_its_advice_is_followed() {
    let own = "+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel";
    let site = Site::with(&Dem::new(own, [3_500_000.0, 5_400_000.0], 30.0, [20, 20], hills));
    let plan = |flags: &str| site.run(&format!("plan dem.tif --vertical-datum ellipsoid {flags}"));
    assert_warns(&plan(""), &["dem.tif", "ballpark", "`crs`", "+towgs84"]);
    assert_eq!(plan("")["sources"][0]["datum_shifts"][0]["ballpark"], true);
    assert_no_warning(&plan(&format!("--crs {}~+towgs84=598,74,418", own.replace(' ', "~"))));
    let absent = format!("plan dem.tif --crs {}~+nadgrids=absent.gsb", own.replace(' ', "~"));
    site.refuses(&absent, 1, &["dem.tif", "grid", "not installed"]);
    let known = plan("--crs 31467");
    assert_no_warning(&known);
    let shift = &known["sources"][0]["datum_shifts"][0];
    assert!(
        shift["name"].as_str().unwrap().starts_with("DHDN to") && shift["accuracy"].as_f64() > Some(0.0),
        "{shift}"
    );
}

#[test]
fn the_data_s_own_order_of_axes_is_obeyed() {
    let projected = Dem::new("EPSG:32632", [500_000.0, 5_200_000.0], 30.0, [80, 60], hills);
    for (dem, mapping, affine) in [
        (Dem::small(hills), "1,2", "47,0,-0.001,10,0.001,0"),
        (Dem::small(hills), "-2,1", "-10,-0.001,0,47,0,-0.001"),
        (projected, "2,1", "5200000,0,-30,500000,30,0"),
    ] {
        let site = Site::with(&dem);
        let declared = format!(
            "<SRS dataAxisToSRSAxisMapping=\"{mapping}\">{}</SRS><GeoTransform>{affine}</GeoTransform>",
            dem.crs
        );
        let source = "<SimpleSource><SourceFilename relativeToVRT=\"1\">dem.tif</SourceFilename></SimpleSource>";
        let band = format!("<VRTRasterBand dataType=\"Float32\" band=\"1\">{source}</VRTRasterBand>");
        site.write(
            "dem.vrt",
            format!("<VRTDataset rasterXSize=\"80\" rasterYSize=\"60\">{declared}{band}</VRTDataset>"),
        );
        site.write("dem.tif.aux.xml", format!("<PAMDataset>{declared}</PAMDataset>"));
        for name in ["dem.vrt", "dem.tif"] {
            site.build(&format!("{name} --max-error 2"));
            site.assert_holds(&dem.posts(), 1.0, Some(2.0));
        }
    }
}

#[test]
fn a_drone_survey_stops_at_the_limit_but_degrees_taken_for_metres_are_refused() {
    let survey = Dem::new("EPSG:32632", [400_000.0, 5_700_200.0], 0.01, [150, 150], |x, y| 50.0 + hills(x, y) / 2000.0);
    let site = Site::proven(&survey, "");
    assert_eq!(site.layer().maxzoom, Some(22));
    assert_warns(&site.build("dem.tif"), &["dem.tif", "level 25", "limit of 22", "`zoom_limit`"]);
    assert_eq!(site.run("plan dem.tif --zoom-limit 25")["sources"][0]["max_zoom"], 25);
    for pixel in [0.0003, 0.01, 0.05] {
        Dem::new("EPSG:32632", [10.0, 47.0], pixel, [50, 50], hills).write(site.path("degrees.tif"));
        site.refuses("plan degrees.tif", 2, &["degrees.tif", "`crs`", "EPSG:4326"]);
    }
    Dem::new("EPSG:27700", [400_000.0, 9_700_200.0], 30.0, [50, 50], hills).write(site.path("far.tif"));
    assert_warns(&site.run("plan far.tif"), &["far.tif", "far from the area", "`crs`"]);
}
