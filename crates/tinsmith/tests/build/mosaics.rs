//! Several sources, and the ways to name them.

use crate::dem::{Dem, hills};
use crate::site::Site;

#[test]
fn files_folders_globs_vrts_archives_and_cogs_hold_the_same_posts() {
    let (site, whole) = (Site::new(), Dem::at([10.0, 47.0], [160, 120], hills));
    for (name, first) in [("a", [0, 0]), ("b", [80, 0]), ("c", [0, 60]), ("deep/d", [80, 60])] {
        whole.window(first, [80, 60]).write(site.path(&format!("dem [é]/{name}.tif")));
    }
    site.write("dem [é]/README.txt", "not a raster");
    let files = "dem~[é]/a.tif dem~[é]/b.tif dem~[é]/c.tif dem~[é]/deep/d.tif";
    site.tool(&format!("gdalbuildvrt all.vrt {files}"));
    site.tool("gdal_translate -of COG all.vrt cog.tif");
    site.tool("gdal_translate -co STREAMABLE_OUTPUT=YES all.vrt /vsizip/all.zip/inner/all.tif");
    site.tool("gzip -k cog.tif");
    for sources in [
        files,
        "dem~[é]",
        "dem*/**/*.tif",
        "all.vrt",
        "cog.tif",
        "all.zip",
        "/vsizip/all.zip/inner/all.tif",
        "cog.tif.gz",
    ] {
        site.build(&format!("{sources} --max-error 4"));
        site.assert_holds(&whole.posts(), 1.0, Some(4.0));
    }
}

#[test]
fn priority_then_finer_pixels_then_order_wins() {
    let site = Site::new();
    Dem::small(|_, _| 100.0).write(site.path("first.tif"));
    Dem::small(|_, _| 200.0).write(site.path("second.tif"));
    Dem::new("EPSG:32632", [576_000.0, 5_205_000.0], 60.0, [110, 110], |_, _| 300.0).write(site.path("finer.tif"));
    for (sources, expected) in
        [("first.tif second.tif", 100.0), ("second.tif first.tif", 200.0), ("first.tif finer.tif", 300.0)]
    {
        site.build(sources);
        site.assert_height([10.04, 46.97], expected, 10.0);
    }
    site.write("pipeline.toml", "[[source]]\npath = 'finer.tif'\n[[source]]\npath = 'first.tif'\npriority = 1");
    site.build("");
    site.assert_height([10.04, 46.97], 100.0, 10.0);
    site.assert_holds(&[], 1.0, None);
}

#[test]
fn a_lower_source_fills_the_voids_of_a_higher_one() {
    let site = Site::with(&Dem::small(|x, y| if x.abs_diff(40).max(y.abs_diff(30)) < 12 { f64::NAN } else { 100.0 }));
    Dem::new("EPSG:4326", [9.0, 48.0], 0.01, [200, 200], |_, _| 700.0).write(site.path("base.tif"));
    site.build("base.tif dem.tif");
    site.assert_height([10.0405, 46.9695], 700.0, 20.0);
    site.assert_height([10.01, 46.97], 100.0, 20.0);
    site.assert_holds(&[], 1.0, None);
}

#[test]
fn a_city_in_a_global_base_goes_deep_alone_and_has_no_wall_or_moat() {
    let city = Dem::new("EPSG:4326", [10.0, 47.0], 1e-5, [150, 150], |_, _| 530.0);
    let site = Site::with(&city);
    Dem::new("EPSG:4326", [-180.0, 90.0], 2.0, [180, 90], |_, _| 500.0).write(site.path("base.tif"));
    let report = site.build("base.tif dem.tif");
    assert!(report["tiles"]["written"].as_u64() < Some(200) && site.layer().maxzoom == Some(19));
    site.assert_holds(&city.posts(), 1.0, None);
    let profile: Vec<_> = (-3..150).map(|step| site.height(10.0 - 1e-5 * f64::from(step), 46.9993)).collect();
    assert!(profile.iter().all(|height| (497.0..533.0).contains(height)), "{profile:?}");
    assert!(profile.windows(2).all(|pair| (pair[0] - pair[1]).abs() < 3.0), "{profile:?}");
    assert!((profile[0] - 530.0).abs() < 0.2 && (profile[152] - 500.0).abs() < 3.0);
}

#[test]
fn around_a_city_the_levels_of_its_base_do_not_stand_as_steps() {
    let site = Site::with(&Dem::new("EPSG:4326", [10.0, 47.0], 1e-5, [50, 50], |_, _| 900.0));
    Dem::new("EPSG:4326", [8.0, 49.0], 0.08, [50, 50], |x, y| hills(9 * x, 7 * y)).write(site.path("base.tif"));
    site.build("base.tif dem.tif");
    let grid = tinsmith_geo::Grid::new(tinsmith_geo::Profile::Geodetic, tinsmith_geo::Ellipsoid::WGS84);
    for level in 8..=12 {
        let area = grid.bounds(grid.tile_at(level, 10.0, 47.0).unwrap());
        for latitude in (1..20).map(|step| area.south + area.height() * f64::from(step) / 20.0) {
            for longitude in [area.west, area.east] {
                let step = site.height(longitude - 1e-7, latitude) - site.height(longitude + 1e-7, latitude);
                let coarser =
                    site.deepest(longitude - 1e-7, latitude).0.z.min(site.deepest(longitude + 1e-7, latitude).0.z);
                // The base's own deepest level, 6, is held only to its bound.
                assert!(
                    coarser <= 6 || step.abs() < grid.geometric_error(coarser) / 5.0,
                    "{step} m at level {coarser}"
                );
            }
        }
    }
}

#[test]
fn a_crack_between_sheets_is_bridged() {
    let site = Site::with(&Dem::small(|_, _| 3000.0));
    Dem::at([10.083, 47.0], [80, 60], |_, _| 3000.0).write(site.path("east.tif"));
    site.build("dem.tif east.tif");
    (10..50).for_each(|row| site.assert_height([10.0815, 47.0 - f64::from(row) / 1000.0], 3000.0, 20.0));
}

#[test]
fn distant_patches_make_only_their_own_tiles() {
    let site = Site::with(&Dem::small(hills));
    Dem::at([-70.0, -33.0], [80, 60], hills).write(site.path("far.tif"));
    let count = |sources: &str| site.clean_build(sources).keys().filter(|name| name.ends_with(".terrain")).count();
    assert_eq!(count("dem.tif far.tif"), count("dem.tif") + count("far.tif") - 2);
}

#[test]
fn more_sheets_than_open_files() {
    let (site, whole) = (Site::new(), Dem::at([10.0, 47.0], [160, 160], hills));
    for index in 0..400 {
        whole.window([index % 20 * 8, index / 20 * 8], [8, 8]).write(site.path(&format!("sheets/{index}.tif")));
    }
    assert!(site.limited("ulimit -n 64", "build sheets -o out --threads 4").output().unwrap().status.success());
    site.assert_holds(&whole.posts(), 1.0, None);
}

#[test]
fn plan_tells_what_was_understood_and_writes_nothing() {
    let site =
        Site::with(&Dem::new("EPSG:32611+5773", [400_000.0, 3_800_000.0], 30.0, [300, 200], hills).with_nodata(-1.0));
    let plan = site.run("plan dem.tif -o out --height-unit ft");
    assert!(!site.path("out").exists());
    let source = &plan["sources"][0];
    assert!(
        source["crs"].as_str().unwrap().contains("UTM zone 11N")
            && (source["resolution"][1].as_f64().unwrap() - 30.0).abs() < 0.3
    );
    assert_eq!((&source["metres_per_unit"], &source["nodata"][0]), (&0.3048.into(), &"-1".into()));
    assert_eq!(source["vertical_datum"], "EGM96 height");
    let report = site.build("dem.tif --height-unit ft");
    let sum = |field: &str| {
        report["levels"].as_array().unwrap().iter().map(|level| level[field].as_f64().unwrap()).sum::<f64>()
    };
    assert!((1.0..1.2).contains(&(plan["tiles"].as_f64().unwrap() / sum("tiles"))));
    assert!((0.5..2.0).contains(&(plan["estimated_bytes"].as_f64().unwrap() / sum("bytes"))));
}
