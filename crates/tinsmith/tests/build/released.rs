//! What released versions wrote must open in every later one.
//!
//! `version_1/` and `version_2/` each hold two made-up inputs, and what `build --shard 0/1` and then `merge` made of
//! them. `one_file_1/` holds what `build` made in each container at 300cca0, with its state. Never remake one: add a
//! folder for each new version of a format.

use std::fs;

use serde_json::json;

use crate::site::Site;

fn copy_of(fixture: &str) -> Site {
    let (site, folder) = (Site::new(), format!("{}/tests/build/{fixture}/.", env!("CARGO_MANIFEST_DIR")));
    site.tool(&format!("cp -r {} .", folder.replace(' ', "~")));
    site
}

fn released_tilesets() -> [Site; 2] {
    ["version_1", "version_2"].map(copy_of)
}

#[test]
fn its_state_opens_and_a_rebuild_ends_as_a_clean_build() {
    for site in released_tilesets() {
        assert_eq!(site.run("plan")["rework"]["reasons"], json!(["the mesher is a new version"]));
        site.refuses("merge", 1, &["shard 0/1 is stale"]);
        // Only the record of its job proves that a tile which has lost its mark is ours to replace.
        site.write("out/4/17/12.terrain", "damaged");
        site.run("build");
        assert_eq!(site.tree("out"), site.clean_build(""));
    }
}

#[test]
fn its_tiles_are_sound_and_known_as_ours_without_the_state() {
    for site in released_tilesets() {
        site.run("verify pipeline.toml");
        fs::remove_dir_all(site.path("out/.tinsmith")).unwrap();
        assert!(site.run("build --max-zoom 2")["tiles"]["removed"].as_u64() > Some(0));
        site.assert_equals(&site.clean_build("--max-zoom 2"));
    }
}

/// Each output in `one_file_1/`, with the flags that it was built with.
const OUTPUTS: [(&str, &str); 4] = [
    ("meshes.mbtiles", ""),
    ("images", "--format terrarium --tile-size 256"),
    ("images.mbtiles", "--format terrarium --tile-size 256"),
    ("images.pmtiles", "--format terrarium --tile-size 256"),
];

#[test]
fn its_containers_open_everywhere_and_a_rebuild_ends_as_a_clean_build() {
    for (output, flags) in OUTPUTS {
        let site = copy_of("one_file_1");
        assert_eq!(site.run(&format!("verify {output}"))["faults"], 0);
        let height_in =
            |tileset: &str| site.run(&format!("inspect {tileset} --at 10.7,46.5"))["height"].as_f64().unwrap();
        site.run(&format!("build {output} --vertical-datum ellipsoid --max-error 1 -o from"));
        assert!((height_in("from") - 500.0).abs() < 20.0 && (height_in(output) - 500.0).abs() < 20.0, "{output}");

        let report = site.run(&format!("build -o {output} {flags} --missing-sources fail"));
        assert_eq!(report["sources"], json!({"count": 1, "added": 0, "removed": 0}));
        site.run(&format!("build -o clean-{output} {flags}"));
        assert!(site.tree(output) == site.tree(&format!("clean-{output}")), "{output}");
    }
}

#[test]
fn a_source_of_a_released_build_is_missed_too() {
    let site = copy_of("one_file_1");
    site.rename("dem.asc", "other.asc");
    site.refuses("build other.asc --crs 4326 -o meshes.mbtiles --missing-sources fail", 1, &["1 source", "is gone"]);
}

#[test]
fn layout_1_is_upgraded_with_no_tile_meshed_again() {
    let site = copy_of("one_file_1");
    let build = "build -o out.mbtiles --format terrarium --tile-size 256";
    site.run(build);
    let expected = site.tree("out.mbtiles");
    // The released file has these very tiles. With the present state, only its layout is out of date.
    site.tool("cp images.mbtiles out.mbtiles");
    assert_eq!(site.run(build)["tiles"]["meshed"], 0);
    assert!(site.tree("out.mbtiles") == expected);
}
