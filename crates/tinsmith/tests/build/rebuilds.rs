//! A second run redoes only what changed in plain files, and ends as a clean build would.

use std::fs;
use std::time::SystemTime;

use crate::dem::{Dem, hills};
use crate::site::Site;

/// Six sheets in a row, each about as wide as a job.
pub fn sheets() -> Site {
    let site = Site::new();
    (0..6).for_each(|index| write_sheet(&site, index, 0.0));
    site
}

pub fn write_sheet(site: &Site, index: usize, lift: f64) {
    Dem::at([10.0 + 0.3 * index as f64, 47.0], [300, 100], |x, y| hills(300 * index + x, y) + lift)
        .write(site.path(&format!("dem/{index}.tif")));
}

fn times(site: &Site) -> Vec<(String, SystemTime)> {
    let files = site.tree("out").into_keys().filter(|name| name.contains('.'));
    files
        .map(|name| (site.path("out").join(&name).metadata().unwrap().modified().unwrap(), name))
        .map(|(time, name)| (name, time))
        .collect()
}

#[test]
fn touching_or_moving_the_sources_rewrites_nothing() {
    let site = sheets();
    site.build("dem");
    let before = times(&site);
    site.tool("cp -r dem copy");
    site.tool("touch dem/2.tif");
    for sources in ["dem", "copy"] {
        assert_eq!(site.run(&format!("plan {sources} -o out"))["rework"]["reasons"], serde_json::json!([]));
        assert_eq!(site.build(sources)["tiles"]["meshed"], 0);
    }
    let forced = site.build("dem --force");
    assert_eq!((&forced["tiles"]["meshed"], &forced["tiles"]["written"]), (&forced["tiles"]["kept"], &0.into()));
    assert_eq!(times(&site), before);
}

#[test]
fn one_changed_sheet_redoes_its_part_and_lists_the_changes() {
    for sources in ["dem", "all.vrt"] {
        let site = sheets();
        site.tool("gdalbuildvrt all.vrt dem/0.tif dem/1.tif dem/2.tif dem/3.tif dem/4.tif dem/5.tif");
        let total = site.build(sources)["tiles"]["written"].as_u64().unwrap();
        let (tree, before, version) = (site.tree("out"), times(&site), site.layer().version);
        write_sheet(&site, 5, 40.0);
        let reason = site.run(&format!("plan {sources} -o out"))["rework"]["reasons"][0].to_string();
        assert!(reason.contains("5.tif changed") || reason.contains("all.vrt changed"), "{reason}");
        let report = site.build(&format!("{sources} --changed-list changed.txt"));
        assert!(report["tiles"]["meshed"].as_u64().unwrap() < total / 2 && site.layer().version != version);
        site.assert_equals(&site.clean_build(sources));
        let changed: Vec<_> = site
            .tree("out")
            .into_iter()
            .filter(|(name, bytes)| tree.get(name) != Some(bytes))
            .map(|(name, _)| name)
            .collect();
        assert_eq!(fs::read_to_string(site.path("changed.txt")).unwrap().lines().collect::<Vec<_>>(), changed);
        assert_eq!(
            times(&site).into_iter().filter(|entry| !before.contains(entry)).map(|entry| entry.0).collect::<Vec<_>>(),
            changed
        );
    }
}

#[test]
fn a_change_far_from_a_coarse_tile_s_side_leaves_it_alone() {
    // Jobs are 0.35 degrees wide, and two tiles of level 8 meet at 10.55 E.
    let site = Site::new();
    Dem::at([10.0, 46.9], [900, 60], hills).write(site.path("base.tif"));
    let eastern_record = || site.path("out/.tinsmith/jobs/8/271/194").metadata().unwrap().modified().unwrap();
    for (west, is_near) in [(10.3, false), (10.54, true)] {
        let [before, after] = [800.0, 1200.0].map(|height| {
            Dem::at([west, 46.88], [4, 4], |_, _| height).write(site.path("patch.tif"));
            site.build("patch.tif base.tif");
            site.assert_equals(&site.clean_build("patch.tif base.tif"));
            eastern_record()
        });
        assert_eq!(before != after, is_near);
    }
}

#[test]
fn sidecars_and_water_data_are_watched() {
    let site = Site::with(&Dem::small(hills));
    site.tool("gdal_translate -co PROFILE=BASELINE -co TFW=YES --config GDAL_PAM_ENABLED NO dem.tif plain.tif");
    let arguments = "plain.tif --crs EPSG:4326 --land-polygons land.shp";
    for (west, shore) in [(10.0, 10.03), (10.01, 10.03), (10.01, 10.05)] {
        site.write("plain.tfw", format!("0.001\n0\n0\n-0.001\n{west}\n47\n"));
        site.write(
            "land.json",
            format!(r#"{{"type":"Polygon","coordinates":[[[{shore},46],[11,46],[{shore},48],[{shore},46]]]}}"#),
        );
        site.tool("ogr2ogr -overwrite land.shp land.json");
        assert!(site.build(arguments)["tiles"]["written"].as_u64() > Some(0));
        site.assert_equals(&site.clean_build(arguments));
    }
}

#[test]
fn lost_tiles_and_lost_state_are_made_good() {
    let site = sheets();
    site.build("dem");
    let expected = site.tree("out");
    let tiles: Vec<_> = expected.keys().filter(|name| name.starts_with("12/") && name.ends_with("terrain")).collect();
    fs::remove_file(site.path("out").join(tiles[3])).unwrap();
    site.write(&format!("out/{}", tiles[70]), vec![0; expected[tiles[70]].len()]);
    fs::remove_file(site.path("out/layer.json")).unwrap();
    assert!(site.run("plan dem -o out")["rework"]["reasons"].to_string().contains("missing or damaged"));
    assert_eq!(site.build("dem")["tiles"]["written"], 2);
    site.assert_equals(&expected);

    site.tool("find out/.tinsmith -type f -exec truncate -s 40 {} +");
    assert_eq!(site.build("dem")["tiles"]["written"], 0);
    fs::remove_dir_all(site.path("out/.tinsmith")).unwrap();
    fs::remove_file(site.path("dem/5.tif")).unwrap();
    assert!(site.build("dem")["tiles"]["removed"].as_u64() > Some(0));
    site.assert_equals(&site.clean_build("dem"));
}

#[test]
fn the_state_shows_no_path() {
    let site = sheets();
    site.tool("mv dem secret-folder");
    site.build(site.path("secret-folder").to_str().unwrap());
    let state = site.tree("out/.tinsmith");
    assert!(state.len() > 10 && !state.values().any(|bytes| bytes.windows(6).any(|word| word == b"secret")));
}
