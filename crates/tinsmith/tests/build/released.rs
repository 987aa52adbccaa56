//! What released versions wrote must open in every later one.
//!
//! `version_1/` and `version_2/` each hold two made-up inputs, and what `build --shard 0/1` and then `merge` made of
//! them. Never remake one: add a folder for each new version of the state.

use std::fs;

use serde_json::json;

use crate::site::Site;

fn released_tilesets() -> [Site; 2] {
    ["version_1", "version_2"].map(|version| {
        let (site, folder) = (Site::new(), format!("{}/tests/build/{version}/.", env!("CARGO_MANIFEST_DIR")));
        site.tool(&format!("cp -r {} .", folder.replace(' ', "~")));
        site
    })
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
