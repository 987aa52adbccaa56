//! A finished tileset as a source gives its deepest ground at every place, whatever has become of it.

use std::fs;

use serde_json::{Value, json};

use crate::dem::{Dem, MIDDLE};
use crate::pixels::Pixels;
use crate::site::{Site, assert_no_warning, assert_warns};

const EXACT: &str = "--vertical-datum ellipsoid --max-error 0.5";
const IMAGES: &str = "--format terrarium --tile-size 256";
const IN_REGION: [f64; 2] = [9.3, 47.6];

/// A city of 700 m in a region of 500 m, built with these flags.
fn site_with_tileset(flags: &str) -> Site {
    let site = Site::with(&Dem::small(|_, _| 700.0));
    Dem::new("EPSG:4326", [9.0, 48.0], 0.02, [100, 100], |_, _| 500.0).write(site.path("region.tif"));
    site.run(&format!("build dem.tif region.tif {EXACT} {flags}"));
    site
}

/// Builds meshes and images from these arguments, and checks heights in both. Returns the report of the meshes.
#[track_caller]
fn assert_gives(site: &Site, arguments: &str, expected: &[([f64; 2], f64)]) -> Value {
    ["out", "images"].iter().for_each(|output| site.remove(output));
    let report = site.build(&format!("{arguments} {EXACT}"));
    site.run(&format!("build {arguments} {EXACT} {IMAGES} -o images"));
    for &(place, height) in expected {
        site.assert_height(place, height, 1.5);
        Pixels::of(site, "images").assert_height(place, height, 1.5);
    }
    report
}

const BOTH: &[([f64; 2], f64)] = &[(MIDDLE, 700.0), (IN_REGION, 500.0)];

fn edit_json(site: &Site, name: &str, edit: impl FnOnce(&mut Value)) {
    let mut value = serde_json::from_slice(&fs::read(site.path(name)).unwrap()).unwrap();
    edit(&mut value);
    site.write(name, value.to_string());
}

#[test]
fn meshes_of_mixed_depths_however_they_are_listed() {
    for flags in ["", "--prune true", "--metadata-availability 3", "--profile mercator --scheme slippyMap"] {
        let site = site_with_tileset(&format!("-o tiles {flags}"));
        Dem::new("EPSG:4326", [8.0, 49.0], 0.1, [40, 40], |_, _| 100.0).write(site.path("lower.tif"));
        site.write("pipeline.toml", "[[source]]\npath = 'lower.tif'\n[[source]]\npath = 'tiles'\npriority = 1");
        let report = assert_gives(&site, "pipeline.toml", &[BOTH[0], BOTH[1], ([8.5, 47.0], 100.0)]);
        assert_eq!(report["sources"]["count"], 2);
    }
}

#[test]
fn a_child_gives_its_parent_s_ground_too() {
    let site = site_with_tileset("-o unused");
    site.run(&format!("build region.tif {EXACT} -o parent"));
    site.run(&format!("build dem.tif {EXACT} -o child --parent-url ../parent/"));
    assert_gives(&site, "child", BOTH);
}

#[test]
fn a_tileset_across_the_antimeridian_hides_nothing_elsewhere() {
    let site = Site::with(&Dem::new("EPSG:4326", [179.8, -16.0], 0.005, [80, 80], |_, _| 700.0));
    Dem::new("EPSG:4326", [178.0, -15.0], 0.05, [80, 60], |_, _| 100.0).write(site.path("lower.tif"));
    for (flags, name) in [("", "meshes"), (IMAGES, "pyramid"), (IMAGES, "pyramid.pmtiles"), (IMAGES, "pyramid.mbtiles")]
    {
        site.run(&format!("build dem.tif {EXACT} {flags} -o {name}"));
        site.write(
            "pipeline.toml",
            format!("[[source]]\npath = 'lower.tif'\n[[source]]\npath = '{name}'\npriority = 1"),
        );
        let expected =
            [([179.999, -16.2], 700.0), ([-179.999, -16.2], 700.0), ([179.0, -16.2], 100.0), ([-179.0, -16.2], 100.0)];
        assert_gives(&site, "pipeline.toml", &expected);
    }
}

#[test]
fn a_world_has_no_edge_and_other_bodies_have_tilesets_too() {
    for (body, crs) in
        [("earth", "EPSG:4326"), ("moon", "+proj=longlat +R=1737400"), ("mars", "+proj=longlat +R=3396190")]
    {
        let site = Site::with(&Dem::new(crs, [-180.0, 90.0], 5.0, [72, 36], |_, y| 100.0 * y as f64 - 3000.0));
        for (flags, name) in [("", "meshes"), (IMAGES, "pyramid")] {
            site.run(&format!("build dem.tif --body {body} {EXACT} --max-zoom 2 {flags} -o {name}"));
            site.run(&format!("build {name} --body {body} {EXACT} {IMAGES} -o out --force"));
            for longitude in [-179.99, 0.0, 179.99] {
                Pixels::of(&site, "out").assert_height([longitude, 52.5], -2300.0, 6.0);
            }
        }
    }
}

#[test]
fn lost_ancestors_hide_nothing() {
    for flags in ["", IMAGES] {
        let site = site_with_tileset(&format!("-o tiles {flags}"));
        site.tool("rm -r tiles/0 tiles/4 tiles/5 tiles/9");
        let report = assert_gives(&site, "tiles", BOTH);
        if flags.is_empty() {
            assert_warns(&report, &["lacks the ancestors"]);
        }
    }
}

#[test]
fn whole_hemispheres_as_bounds_are_not_taken_for_data() {
    let site = site_with_tileset("-o unused");
    site.run(&format!("build dem.tif {EXACT} -o city"));
    edit_json(&site, "city/layer.json", |manifest| manifest["bounds"] = json!([0, -90, 180, 90]));
    site.write("pipeline.toml", "[[source]]\npath = 'region.tif'\n[[source]]\npath = 'city'\npriority = 1");
    assert_gives(&site, "pipeline.toml", BOTH);
}

#[test]
fn a_file_s_contents_beat_the_manifest_in_it() {
    for flags in ["", IMAGES] {
        let site = site_with_tileset(&format!("-o tiles.mbtiles {flags}"));
        site.run(&format!("build region.tif {EXACT} {flags} -o joined.mbtiles"));
        let sql = |file: &str, statements: &str| site.tool(&format!("sqlite3 {file} {}", statements.replace(' ', "~")));
        // Another tool makes a plain copy of the region, keeps its metadata, and adds the city's tiles.
        sql(
            "joined.mbtiles",
            "ATTACH 'tiles.mbtiles' AS other; DROP VIEW main.tiles; DROP TABLE main.tiles_shallow; \
             DROP TABLE main.tiles_data; CREATE TABLE main.tiles AS SELECT * FROM other.tiles",
        );
        assert_gives(&site, "joined.mbtiles", BOTH);
        sql("joined.mbtiles", "DELETE FROM tiles WHERE zoom_level < 5");
        assert_gives(&site, "joined.mbtiles", BOTH);
        sql("tiles.mbtiles", "DELETE FROM tiles_shallow WHERE zoom_level > 9");
        assert_gives(&site, "tiles.mbtiles", &[BOTH[1]]);
    }
}

#[test]
fn a_pmtiles_extract_has_the_levels_and_bounds_of_its_header() {
    let site = site_with_tileset(&format!("-o tiles.pmtiles {IMAGES}"));
    let mut bytes = fs::read(site.path("tiles.pmtiles")).unwrap();
    // The deepest level, and the eastern bound in ten-millionths of a degree.
    bytes[101] = 6;
    bytes[110..114].copy_from_slice(&95_000_000i32.to_le_bytes());
    site.write("tiles.pmtiles", bytes);
    let source = &site.run("plan tiles.pmtiles --format terrarium --tile-size 256")["sources"][0];
    assert_eq!(source["max_zoom"], 6);
    assert!((source["bounds"][2].as_f64().unwrap() - 9.5).abs() < 0.02, "{source}");
}

#[test]
fn a_manifest_may_have_tiles_in_a_subfolder_and_values_of_the_wrong_type() {
    let site = site_with_tileset(&format!("-o site/v2 {IMAGES}"));
    site.rename("site/v2/tiles.json", "site/tiles.json");
    for template in ["v2/{z}/{x}/{y}.webp?v=1", "https://example.invalid/dem/v2/{z}/{x}/{y}.webp"] {
        edit_json(&site, "site/tiles.json", |manifest| {
            (manifest["tiles"], manifest["tileSize"], manifest["minzoom"]) =
                (json!([template]), json!("256"), json!("0"));
        });
        assert_no_warning(&assert_gives(&site, "site/tiles.json", BOTH));
    }
    site.refuses("verify site", 1, &[]);
}

#[test]
fn flags_that_are_meant_for_the_rasters_pass_a_tileset_by() {
    let site = site_with_tileset("-o unused");
    Dem::small(|_, _| -1000.0).write(site.path("depths.tif"));
    for flags in ["", IMAGES] {
        site.run(&format!("build region.tif {EXACT} {flags} -o tiles"));
        let arguments = "depths.tif tiles --height-unit ft --positive down --crs 4326 --band 1";
        let report = assert_gives(&site, arguments, &[(MIDDLE, 304.8), BOTH[1]]);
        assert_warns(&report, &["tiles", "read without `band` and `crs` and `height_unit` and `positive`"]);
    }
    site.write("pipeline.toml", "[[source]]\npath = 'dem.tif'\n[[source]]\npath = 'tiles'\nheight_unit = 'ft'");
    assert_warns(&assert_gives(&site, "pipeline.toml", &[(IN_REGION, 152.4)]), &["its own `height_unit`"]);
}
