//! `blend` and `fade`: slopes in place of the walls at the edge of data.

use crate::base::site_with_world;
use crate::dem::{Dem, hills};
use crate::site::Site;

const METRES_A_DEGREE: f64 = 111_319.5;

/// The steepest slope of `out` along a line near the equator, tried in this many parts.
fn steepest(site: &Site, from: [f64; 2], to: [f64; 2], parts: u32) -> f64 {
    let along =
        |part: u32| [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * f64::from(part) / f64::from(parts));
    let heights: Vec<_> = (0..=parts).map(along).map(|[x, y]| site.height(x, y)).collect();
    let spacing = (to[0] - from[0]).hypot(to[1] - from[1]) * METRES_A_DEGREE / f64::from(parts);
    heights.windows(2).map(|pair| (pair[1] - pair[0]).abs() / spacing).fold(0.0, f64::max)
}

fn flat(corner: [f64; 2], pixel: f64, side: usize, metres: f64) -> Dem {
    Dem::new("EPSG:4326", corner, pixel, [side; 2], |_, _| metres)
}

/// Each source is a file's name and its other keys.
fn write_pipeline(site: &Site, sources: &[(&str, &str)]) {
    let sections: String =
        sources.iter().map(|(path, keys)| format!("[[source]]\npath = '{path}'\n{keys}\n")).collect();
    site.write("p.toml", sections + "[mesh]\nmax_error = 0.2\n[output]\npath = 'out'\n");
}

#[test]
fn a_lower_source_of_any_resolution_bends_to_meet_a_blend() {
    let upper = flat([10.1, 0.2], 0.001, 60, 540.0);
    for (pixel, side) in [(0.0004, 600), (0.001, 240), (0.02, 12), (1.0, 1)] {
        let site = Site::with(&upper);
        flat([10.01, 0.29], pixel, side, 500.0).write(site.path("old.tif"));
        write_pipeline(&site, &[("dem.tif", "priority = 1\nblend = 4000"), ("old.tif", "")]);
        assert_eq!(site.run("build p.toml")["missed_tiles"], 0);
        site.assert_holds(&upper.posts(), 1.0, Some(0.2));
        assert_eq!(site.run("verify p.toml")["faults"], 0);
        site.assert_height([10.178, 0.17], 520.0, 2.0);
        site.assert_height([10.2, 0.17], 500.0, 1.3);
        for to in [[10.2, 0.17], [10.06, 0.24], [10.13, 0.1]] {
            let slope = steepest(&site, [10.13, 0.17], to, 60);
            assert!(slope < 0.03, "a slope of {slope} with pixels of {pixel}");
        }
    }
}

#[test]
fn bent_posts_keep_their_detail_and_verify_must_be_told_of_the_blend() {
    let (site, old) = (Site::with(&flat([10.1, 0.2], 0.001, 60, 540.0)), [0.0, 10.0]);
    let bump = |column: usize, row: usize| 500.0 + old[usize::from([column, row] == [168, 120])];
    Dem::at([10.01, 0.29], [240; 2], bump).write(site.path("old.tif"));
    site.build("dem.tif old.tif --blend 4000 --max-error 0.2");
    let [on_bump, beside] = [0.1695, 0.1715].map(|y| site.height(10.1785, y));
    assert!((on_bump - beside - 10.0).abs() < 0.5 && beside > 510.0, "{on_bump} and {beside}");
    assert_eq!(site.run("verify out --dem dem.tif --dem old.tif --max-error 0.2 --blend 4000")["faults"], 0);
    assert!(!site.command("verify out --dem dem.tif --dem old.tif --max-error 0.2").output().unwrap().status.success());
}

#[test]
fn a_blend_closes_holes_joins_neighbours_and_stacks() {
    let is_hole =
        |column: usize, row: usize| [column, row] == [10, 10] || column.abs_diff(40) < 6 && row.abs_diff(40) < 6;
    let holed = Dem::at([10.1, 0.2], [60; 2], |column, row| if is_hole(column, row) { -1.0 } else { 580.0 });
    let site = Site::with(&holed.with_nodata(-1.0));
    flat([10.09, 0.21], 0.001, 80, 540.0).write(site.path("middle.tif"));
    flat([10.17, 0.3], 0.001, 250, 500.0).write(site.path("beside.tif"));
    write_pipeline(&site, &[("dem.tif", "blend = 4000"), ("middle.tif", "blend = 3000"), ("beside.tif", "")]);
    site.run("build p.toml");
    assert_eq!(site.run("verify p.toml")["faults"], 0);
    site.assert_height([10.1105, 0.1895], 580.0, 0.5);
    site.assert_height([10.1405, 0.1595], 578.0, 2.0);
    site.assert_height([10.21, 0.17], 500.0, 0.2);
    let slope = steepest(&site, [10.15, 0.17], [10.21, 0.17], 60);
    assert!(slope < 0.04, "a slope of {slope}");
}

#[test]
fn sheets_that_a_shell_lists_blend_as_one_source() {
    let (site, survey) = (site_with_world(""), crate::base::city([10.6, 46.45]));
    (0..4)
        .for_each(|sheet| drop(survey.window([20 * sheet, 0], [20, 60]).write(site.path(&format!("dem/{sheet}.tif")))));
    site.build("dem/0.tif dem/1.tif dem/2.tif dem/3.tif www/world --blend 3000");
    site.assert_equals(&site.clean_build("dem www/world --blend 3000"));
    site.assert_holds(&survey.posts(), 1.0, None);
}

#[test]
fn a_blend_bends_the_base_and_leaves_the_rest_of_it() {
    let site = site_with_world("");
    site.build("dem.tif www/world");
    let far = site.height(10.9, 46.42);
    let step = || (site.height(10.6785, 46.42) - site.height(10.6815, 46.42)).abs();
    assert!(step() > 500.0);
    let report = site.build("dem.tif www/world --blend 10000");
    assert!(step() < 60.0 && !report["notes"].to_string().contains("`blend`"), "{} m: {report}", step());
    site.assert_height([10.9, 46.42], far, 10.0);
    site.assert_holds(&crate::base::city([10.6, 46.45]).posts(), 1.0, None);
}

#[test]
fn a_fade_eases_from_the_rim_of_the_valid_pixels_to_sea_level_in_few_tiles() {
    let disc = |column: usize, row: usize| {
        if column.abs_diff(150).pow(2) + row.abs_diff(150).pow(2) < 8100 { 500.0 } else { -1.0 }
    };
    for west in [10.0, 179.985] {
        let dem = Dem::new("EPSG:4326", [west, 0.03], 0.0001, [300; 2], disc).with_nodata(-1.0);
        let site = Site::with(&dem);
        let count = |report: &serde_json::Value| {
            report["tiles"]["kept"].as_u64().unwrap() + report["tiles"]["written"].as_u64().unwrap()
        };
        let plain = site.build("dem.tif");
        assert!(plain["notes"][0].as_str().unwrap().contains("500 m to sea level. To ease it, set `fade`"));
        assert!(plain["notes"][0].as_str().unwrap().contains("--fade auto"));
        let faded = site.build("dem.tif --fade 5000");
        assert!(faded["notes"].as_array().unwrap().is_empty() && count(&faded) < count(&plain) + 40, "{faded}");
        site.assert_holds(&dem.posts(), 1.0, None);
        let ([x, y], [rim, width]) = ([west + 0.015, 0.015], [0.009, 5000.0 / METRES_A_DEGREE]);
        for [east, north] in [[1.0, 0.0], [-0.6, 0.8], [0.0, -1.0]] {
            let at = |share: f64| [x + east * (rim + share * width), y + north * (rim + share * width)];
            [(0.01, 500.0), (0.5, 250.0), (1.05, 0.0)]
                .into_iter()
                .for_each(|(share, right)| site.assert_height(at(share), right, 12.0));
            assert!(steepest(&site, at(-0.1), at(1.2), 100) < 0.19);
        }
    }
}

#[test]
fn a_fade_ends_on_the_geoid_and_a_shore_at_sea_level_throws_none() {
    let island = |column: usize, row: usize| (25.0 - column.abs_diff(40).max(row.abs_diff(30)) as f64).max(0.0) * 40.0;
    let site = Site::with(&Dem::small(island));
    assert_eq!(site.build("dem.tif --vertical-datum egm96")["notes"], serde_json::json!([]));
    let sea = site.height(10.09, 46.97);
    site.build("dem.tif --vertical-datum egm96 --fade 5000");
    assert!(sea > 40.0);
    site.assert_height([10.09, 46.97], sea, 2.0);
}

#[test]
fn an_automatic_fade_is_the_width_that_it_names() {
    let disc = |column: usize, row: usize| {
        if column.abs_diff(40).pow(2) + row.abs_diff(30).pow(2) < 500 { 420.0 } else { -1.0 }
    };
    let cases = [
        (Dem::small(|_, _| 420.0), "", 5000),
        (Dem::small(|_, _| 420.0), "--format terrarium", 5000),
        (Dem::small(|_, _| 420.0), "--height-unit ft", 2000),
        (Dem::small(|_, _| 420.0), "--sea-level 400", 5000),
        (Dem::small(|_, _| -70.0), "", 1000),
        (Dem::small(disc).with_nodata(-1.0), "", 5000),
        (Dem::at([179.97, 0.0], [80, 60], |_, _| 420.0), "", 5000),
        (Dem::small(|column, _| if column < 60 { 30.0 } else { 900.0 }), "--bounds 10.01,46.95,10.05,46.99", 500),
    ];
    for (dem, flags, metres) in cases {
        let site = Site::with(&dem);
        let report = site.build(&format!("dem.tif --fade auto {flags}"));
        assert!(report["notes"].to_string().contains(&format!("over {metres} m")), "{flags}: {}", report["notes"]);
        site.assert_equals(&site.clean_build(&format!("dem.tif --fade {metres} {flags}")));
    }
}

#[test]
fn an_automatic_fade_is_none_on_an_island_a_whole_globe_or_a_base() {
    let island = |column: usize, row: usize| (25.0 - column.abs_diff(40).max(row.abs_diff(30)) as f64).max(0.0) * 40.0;
    let cases = [
        (Site::with(&Dem::small(island)), "dem.tif --vertical-datum egm96"),
        (Site::with(&Dem::new("EPSG:4326", [-180.0, 90.0], 2.0, [180, 90], hills)), "dem.tif"),
        (site_with_world(""), "dem.tif www/world"),
    ];
    for (site, arguments) in cases {
        site.build(&format!("{arguments} --fade auto"));
        site.assert_equals(&site.clean_build(arguments));
    }
}

#[test]
fn an_automatic_fade_is_the_same_in_every_shard_and_follows_the_rim_in_a_rebuild() {
    let site = Site::new();
    let write_sheet = |number: u32, metres: f64| {
        drop(
            flat([10.0 + 0.3 * f64::from(number), 0.3], 0.001, 300, metres)
                .write(site.path(&format!("dem/{number}.tif"))),
        )
    };
    (0..3).for_each(|number| write_sheet(number, 40.0));
    for (metres, width) in [(150.0, 2000), (600.0, 10_000)] {
        write_sheet(2, metres);
        (0..3).for_each(|index| drop(site.build(&format!("dem --fade auto --shard {index}/3"))));
        site.run("merge dem --fade auto -o out");
        site.assert_equals(&site.clean_build(&format!("dem --fade {width}")));
    }
    assert_eq!(site.build("dem --fade auto")["tiles"]["meshed"], 0);
}

#[test]
fn with_a_fade_a_fine_survey_on_a_high_plateau_meets_its_bound() {
    let dem = Dem::new("EPSG:32719", [600_000.0, 8_200_000.0], 0.04, [200; 2], |x, y| {
        3800.0 + (hills(x, y) / 4.0).round() / 512.0
    });
    assert_ne!(Site::with(&dem).build("dem.tif")["missed_tiles"], 0);
    Site::proven(&dem, "--fade 20000");
}

/// Each edit changes the rim, and so ground that is many jobs away from it.
#[test]
fn rebuilds_and_shards_of_slopes_equal_a_clean_build() {
    let (site, mut rng) = (Site::new(), fastrand::Rng::with_seed(2));
    Dem::new("EPSG:4326", [9.9, 47.1], 0.004, [90, 60], hills).write(site.path("old.tif"));
    let sheet = |number: usize, rng: &mut fastrand::Rng| {
        let (lift, cut) = (300.0 * rng.f64(), rng.usize(150..300));
        let value = |column: usize, row: usize| if column + row > cut { -1.0 } else { hills(column, row) / 8.0 + lift };
        let corner = [10.0 + 0.13 * number as f64, 47.0];
        Dem::new("EPSG:4326", corner, 0.0002, [150; 2], value)
            .with_nodata(-1.0)
            .write(site.path(&format!("new/{number}.tif")));
    };
    for step in 0..5 {
        sheet(step % 3, &mut rng);
        let blend = if step < 4 { 6000 } else { 2000 };
        site.write(
            "p.toml",
            format!("[[source]]\npath = 'new'\nblend = {blend}\n[[source]]\npath = 'old.tif'\n[tiles]\nfade = 9000"),
        );
        site.build("p.toml");
        site.assert_equals(&site.clean_build("p.toml --threads 1"));
    }
    assert_eq!(site.build("p.toml")["tiles"]["meshed"], 0);
    site.assert_holds(&[], 1.0, None);
    std::fs::remove_dir_all(site.path("out")).unwrap();
    (0..3).for_each(|index| drop(site.build(&format!("p.toml --shard {index}/3"))));
    site.run("merge p.toml -o out");
    site.assert_equals(&site.tree("clean"));
}
