//! Which source wins an overlap and which it bends, anywhere on the globe.

use crate::dem::Dem;
use crate::pixels::Pixels;
use crate::site::{Site, assert_no_warning};

const EXACT: &str = "--vertical-datum ellipsoid --max-error 0.5";
/// The y of 70 degrees north in Web Mercator, where one of its units is 0.34 m.
const AT_70_NORTH: f64 = 11_068_716.0;

/// A strip of Web Mercator from 70 degrees north down past the equator, with pixels of 2000 units.
fn strip(height: f64) -> Dem {
    Dem::new("EPSG:3857", [1_000_000.0, AT_70_NORTH + 60_000.0], 2000.0, [60, 5600], |_, _| height)
}

#[test]
fn pixels_of_one_crs_are_compared_in_its_own_units() {
    let site = Site::new();
    strip(500.0).write(site.path("strip.tif"));
    let place = [9.5, 70.0];
    for (pixel, order, expected) in [
        (2000.0, "strip.tif north.tif", 500.0),
        (2000.0, "north.tif strip.tif", 600.0),
        (2500.0, "north.tif strip.tif", 500.0),
        (1500.0, "strip.tif north.tif", 600.0),
    ] {
        Dem::new("EPSG:3857", [1_020_000.0, AT_70_NORTH + 40_000.0], pixel, [50, 50], |_, _| 600.0)
            .write(site.path("north.tif"));
        site.build(&format!("{order} {EXACT} --bounds 9,69.8,10,70.2"));
        site.assert_height(place, expected, 1.0);
    }
}

#[test]
fn pixels_of_different_crss_are_compared_where_they_meet() {
    let site = Site::new();
    strip(500.0).write(site.path("strip.tif"));
    // Both have 1100 m between their rows, and the strip has 2000 m on the equator and 680 m in the north.
    for (name, north) in [("equator.tif", 0.3), ("north.tif", 70.1)] {
        Dem::new("EPSG:4326", [9.3, north], 0.01, [40, 30], |_, _| 600.0).write(site.path(name));
    }
    for order in ["strip.tif equator.tif north.tif", "north.tif equator.tif strip.tif"] {
        site.build(&format!("{order} {EXACT}"));
        site.assert_height([9.5, 0.15], 600.0, 1.0);
        site.assert_height([9.5, 69.95], 500.0, 1.0);
    }
}

#[test]
fn a_survey_at_a_pole_is_placed() {
    let site = Site::with(&Dem::new("EPSG:3031", [6000.0, 0.0], 100.0, [10, 10], |_, _| 2800.0));
    assert_no_warning(&site.build(&format!("dem.tif {EXACT}")));
    site.assert_height([94.4, -89.94], 2800.0, 1.0);
    Dem::new("EPSG:3413", [-2000.0, 2000.0], 500.0, [8, 8], |_, _| 40.0).write(site.path("dem.tif"));
    assert_eq!(site.run("plan dem.tif")["sources"][0]["bounds"][3], 90.0);
}

#[test]
fn a_base_does_not_show_between_the_posts_of_a_survey_near_a_pole() {
    let site = Site::with(&Dem::new("EPSG:4326", [-50.0, 88.0], 0.1, [100, 20], |_, _| 100.0));
    site.run(&format!("build dem.tif {EXACT} -o base"));
    Dem::new("EPSG:3413", [-900.0, -324_000.0], 30.0, [60, 60], |_, _| 500.0).write(site.path("dem.tif"));
    site.build(&format!("dem.tif base {EXACT}"));
    (0..100).for_each(|step| site.assert_height([-45.05 + 0.001 * f64::from(step), 87.003], 500.0, 1.0));
}

#[test]
fn sheets_do_not_bend_each_other_and_leave_no_step_whatever_ranks_between_them() {
    let site = Site::new();
    Dem::new("EPSG:4326", [10.0, 0.1], 0.001, [100, 100], |_, _| 500.0).write(site.path("survey/fine.tif"));
    Dem::new("EPSG:4326", [10.1, 0.1], 0.002, [50, 50], |_, _| 540.0).write(site.path("survey/coarse.tif"));
    Dem::new("EPSG:4326", [9.8, 0.3], 0.003, [200, 170], |_, _| 400.0).write(site.path("region.tif"));
    // It ranks between the two, and lies on the coarse one where that meets the fine one.
    Dem::new("EPSG:4326", [10.09, 0.03], 0.0015, [30, 14], |_, _| 450.0).write(site.path("patch.tif"));
    site.write(
        "pipeline.toml",
        "[[source]]\npath = 'survey'\nblend = 3000\n[[source]]\npath = 'patch.tif'\n[[source]]\npath = 'region.tif'",
    );
    let expected = [
        ([10.104, 0.07], 540.0, 1.0),
        // The patch meets the fine sheet.
        ([10.101, 0.02], 500.0, 8.0),
        // The region meets each sheet, also close to where the two meet.
        ([10.09, 0.1005], 500.0, 4.0),
        ([10.108, 0.1005], 540.0, 4.0),
        ([10.15, 0.14], 400.0, 1.0),
    ];
    site.build(&format!("pipeline.toml {EXACT}"));
    expected.iter().for_each(|&(place, height, within)| site.assert_height(place, height, within));
    assert_eq!(site.run("verify out")["faults"], 0);
    site.run(&format!("build pipeline.toml {EXACT} --format terrarium -o images"));
    expected
        .iter()
        .for_each(|&(place, height, within)| Pixels::of(&site, "images").assert_height(place, height, within));

    // As a source of its own, the coarse sheet is bent, and a rebuild notices that.
    site.rename("survey/coarse.tif", "coarse.tif");
    let arguments = format!("survey patch.tif coarse.tif region.tif --blend 3000 {EXACT}");
    site.build(&arguments);
    assert!(site.height(10.104, 0.07) < 510.0);
    site.assert_equals(&site.clean_build(&arguments));
}

#[test]
fn a_coarse_source_bends_between_its_posts_only_to_meet_what_lies_on_it() {
    let site = Site::new();
    Dem::new("EPSG:4326", [10.0, 0.1], 0.0005, [40, 40], |_, _| 500.0).write(site.path("fine.tif"));
    Dem::new("EPSG:4326", [9.96, 0.14], 0.004, [30, 30], |_, _| 500.0).write(site.path("coarse.tif"));
    Dem::new("EPSG:4326", [10.02, 0.1], 0.0005, [40, 40], |_, _| 900.0).write(site.path("hidden.tif"));
    Dem::new("EPSG:4326", [9.96, 0.14], 0.004, [30, 30], |_, _| 100.0).write(site.path("low.tif"));
    let build = |sources: &[(&str, &str)]| {
        let tables: Vec<_> =
            sources.iter().map(|(name, key)| format!("[[source]]\npath = '{name}.tif'\n{key}")).collect();
        site.write("pipeline.toml", tables.join("\n"));
        site.build(&format!("pipeline.toml {EXACT}"));
    };
    build(&[("fine", "priority = 1"), ("coarse", "priority = 1"), ("hidden", ""), ("low", "")]);
    site.assert_height([10.024, 0.088], 500.0, 1.0);

    // The coarse one's blend has raised the low one to 500 m already, where that meets the fine one.
    Dem::new("EPSG:4326", [9.96, 0.08], 0.002, [60, 30], |_, _| 500.0).write(site.path("coarse.tif"));
    build(&[("fine", ""), ("coarse", "blend = 20000"), ("low", "")]);
    site.assert_height([10.0205, 0.084], 500.0, 10.0);
}

#[test]
fn an_images_surface_does_not_run_on_into_a_hidden_source() {
    let site = Site::new();
    Dem::new("EPSG:4326", [10.0, 0.1], 0.004, [10, 20], |_, _| 300.0).write(site.path("survey/coarse.tif"));
    Dem::new("EPSG:4326", [10.04, 0.1], 0.0005, [80, 160], |_, _| 300.0).write(site.path("survey/fine.tif"));
    Dem::new("EPSG:4326", [10.0, 0.1], 0.004, [20, 20], |_, _| 900.0).write(site.path("hidden.tif"));
    site.run("build survey hidden.tif --format terrarium -o images");
    Pixels::of(&site, "images").assert_height([10.0395, 0.06], 300.0, 1.0);
}

#[test]
fn a_blend_that_is_too_narrow_tells_its_gap_and_a_width_that_works() {
    let site = Site::with(&Dem::small(|_, _| 500.0));
    Dem::new("EPSG:4326", [9.5, 47.5], 0.01, [100, 100], |_, _| 800.0).write(site.path("region.tif"));
    for format in ["quantized-mesh", "terrarium"] {
        let notes = |width: u32| {
            site.build(&format!("dem.tif region.tif --format {format} --blend {width}"))["notes"].to_string()
        };
        // The second build makes no tile, and still knows.
        for told in [notes(100), notes(100)] {
            assert!(told.contains("gap of up to 300 m") && told.contains("(--blend) of 5000"), "{told}");
        }
        assert!(!notes(5000).contains("gap"));
    }
}
