//! What files cannot prove is read again, and only the jobs whose own posts or water differ are redone.

use std::fs;

use serde_json::{Value, json};

use crate::dem::{Dem, hills};
use crate::editor::Editor;
use crate::rebuilds::sheets;
use crate::site::{Site, assert_warns};

fn meshed(report: &Value) -> u64 {
    report["tiles"]["meshed"].as_u64().unwrap()
}

/// Six jobs wide.
fn survey(lift: f64) -> Dem {
    Dem::at([10.0, 46.9], [2000, 60], |x, y| hills(x, y) + if (20..25).contains(&x) { lift } else { 0.0 })
}

#[test]
fn a_small_edit_of_one_raster_redoes_only_its_part() {
    for (source, is_read_every_run) in [("dem.tif", false), ("vrt://dem.tif?bands=1", true), ("scaled.vrt", true)] {
        let site = Site::with(&survey(0.0));
        site.tool("gdal_translate -scale 0 1 0 2 dem.tif scaled.vrt");
        let whole = meshed(&site.build(source));
        assert_eq!(meshed(&site.build(source)), 0);
        survey(50.0).write(site.path("dem.tif"));
        let plan = site.run(&format!("plan {source} -o out"));
        assert_eq!(plan["rework"]["reasons"], json!([format!("{source} changed")]));
        assert_eq!(plan["read_every_run"][0]["path"] == source, is_read_every_run, "{plan}");
        assert!((1..whole / 3).contains(&meshed(&site.build(source))));
        site.assert_equals(&site.clean_build(source));
    }
}

#[test]
fn the_same_posts_in_other_bytes_redo_nothing_and_are_read_only_once() {
    let site = Site::with(&survey(0.0));
    site.build("dem.tif");
    site.tool("gdal_translate -co COMPRESS=DEFLATE dem.tif packed.tif");
    site.rename("packed.tif", "dem.tif");
    let before = site.tree("out/.tinsmith/jobs");
    assert_eq!(meshed(&site.build("dem.tif")), 0);
    let renewed = site.tree("out/.tinsmith/jobs");
    site.build("dem.tif");
    assert!(before != renewed && renewed == site.tree("out/.tinsmith/jobs"));
}

#[test]
fn a_merge_refuses_a_shard_whose_doubted_source_has_changed_since() {
    let site = Site::with(&survey(0.0));
    site.tool("gdal_translate -scale 0 1 0 2 dem.tif scaled.vrt");
    site.build("scaled.vrt --shard 0/1");
    survey(50.0).write(site.path("dem.tif"));
    site.refuses("merge scaled.vrt -o out", 1, &["shard 0/1 is stale"]);
}

#[test]
fn an_edit_of_the_water_redoes_only_the_tiles_near_it_even_while_an_editor_holds_it() {
    let (site, arguments) = (sheets(), "dem --water-polygons sea.gpkg");
    Editor::open(&site, "sea.gpkg").add_square([10.05, 46.92], 0.05);
    let whole = meshed(&site.build(arguments));
    let doubts = || site.run(&format!("plan {arguments} -o out"))["read_every_run"].to_string();
    assert_eq!(doubts(), "[]");

    let mut editor = Editor::open(&site, "sea.gpkg");
    editor.add_square([11.7, 46.92], 0.05);
    assert!(doubts().contains("open in an editor"));
    assert_eq!(site.run(&format!("plan {arguments} -o out"))["rework"]["reasons"], json!(["the water changed"]));
    assert!((1..whole / 3).contains(&meshed(&site.build(arguments))));
    site.assert_equals(&site.clean_build(arguments));
    drop(editor);
    assert_eq!((meshed(&site.build(arguments)), doubts()), (0, "[]".to_owned()));
}

#[test]
fn a_geopackage_that_is_saved_all_through_the_build_does_not_fail_it() {
    let (site, arguments) = (sheets(), "dem --water-polygons city.gpkg --buildings city.gpkg");
    let mut editor = Editor::open(&site, "city.gpkg");
    editor.add_square([10.05, 46.92], 0.0002);
    let mut build = site.command(&format!("build {arguments} -o out")).spawn().unwrap();
    for step in (1..2000).take_while(|_| build.try_wait().unwrap().is_none()) {
        editor.add_square([10.05 + 0.0005 * f64::from(step), 46.92], 0.0002);
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    let output = build.wait_with_output().unwrap();
    assert!(output.status.success(), "{output:?}");
    editor.add_square([10.05, 46.95], 0.0002);
    site.build(arguments);
    site.assert_equals(&site.clean_build(arguments));
    assert_eq!(site.tree("out-buildings"), site.tree("clean-buildings"));
}

#[test]
fn a_water_raster_s_overviews_and_sidecar_are_watched() {
    let (site, arguments) = (Site::with(&Dem::small(hills)), "dem.tif --water-raster mask.tif");
    Dem::new("EPSG:4326", [10.0, 47.0], 0.00004, [2000, 1500], |x, y| f64::from((x / 3 + y / 5) % 4 == 0))
        .write_as::<u8>("GTiff", site.path("mask.tif"));
    site.build(arguments);
    site.tool("gdaladdo -ro -r mode mask.tif 2");
    for _ in 0..2 {
        assert!(site.build(arguments)["tiles"]["written"].as_u64() > Some(0));
        site.assert_equals(&site.clean_build(arguments));
        site.write(
            "mask.tif.aux.xml",
            r#"<PAMDataset><PAMRasterBand band="1"><NoDataValue>1</NoDataValue></PAMRasterBand></PAMDataset>"#,
        );
    }
}

#[test]
fn a_warning_about_a_source_s_values_is_in_every_report_for_as_long_as_it_holds() {
    let site = sheets();
    let write =
        |name: &str, value: fn(usize, usize) -> f64| Dem::at([12.0, 47.0], [80, 60], value).write(site.path(name));
    write("dem/holed.tif", |x, y| if x == 9 { -9999.0 } else { hills(x, y) });
    Dem::at([13.0, 47.0], [20, 20], |_, _| f64::NAN).write(site.path("dem/void.tif"));
    Dem::at([14.0, 47.0], [20, 20], |_, _| 15000.0).write(site.path("dem/high.tif"));
    let first = site.build("dem");
    for phrase in ["holed.tif holds -9999", "void.tif has no valid post", "high.tif has heights above"] {
        assert_warns(&first, &[phrase]);
    }
    let sorted = |report: &Value| {
        report["warnings"].as_array().unwrap().iter().map(Value::to_string).collect::<std::collections::BTreeSet<_>>()
    };
    let second = site.build("dem");
    assert_eq!((meshed(&second), sorted(&second)), (0, sorted(&first)));
    write("dem/holed.tif", hills);
    assert!(!site.build("dem")["warnings"].to_string().contains("-9999"));
}

#[test]
fn a_tile_swapped_for_another_of_its_size_and_time_is_mended() {
    let (site, arguments) = (sheets(), "dem --buildings city.gpkg");
    Editor::open(&site, "city.gpkg").add_square([10.05, 46.92], 0.0002);
    site.build(arguments);
    let expected = ["out", "out-buildings"].map(|folder| site.tree(folder));
    for (folder, tree) in ["out", "out-buildings"].iter().zip(&expected) {
        let (name, bytes) = tree.iter().find(|(name, bytes)| name.starts_with("12/") && !bytes.is_empty()).unwrap();
        let path = site.path(folder).join(name);
        let time = path.metadata().unwrap().modified().unwrap();
        fs::write(&path, vec![7; bytes.len()]).unwrap();
        fs::File::open(&path).unwrap().set_modified(time).unwrap();
    }
    let report = site.build(arguments);
    assert_eq!([&report["tiles"]["mended"], &report["buildings"]["tiles"]["mended"]], [1, 1]);
    assert_warns(&report, &["out: 1 of its tiles had been lost or changed"]);
    assert_eq!(["out", "out-buildings"].map(|folder| site.tree(folder)), expected);
}

#[test]
fn tiles_that_a_backup_brings_back_are_removed_again() {
    let site = sheets();
    site.build("dem");
    site.tool("cp -a out backup");
    fs::remove_file(site.path("dem/5.tif")).unwrap();
    let removed = site.build("dem")["tiles"]["removed"].clone();
    let expected = site.tree("out");
    for (copy, flags) in [("cp~-a", ""), ("cp~-an", "--check")] {
        site.tool(&format!("bash -c {copy}~backup/[0-9]*~out/;true"));
        assert_eq!(site.build(&format!("dem {flags}"))["tiles"]["removed"], removed);
        site.assert_equals(&expected);
    }
}

#[test]
fn the_files_of_footprints_include_an_editor_s_log() {
    let site = Site::new();
    let files =
        || tinsmith_source::Footprints::files(&site.path("city.gpkg")).unwrap().into_iter().map(|file| file.path);
    let mut editor = Editor::open(&site, "city.gpkg");
    editor.add_square([10.05, 46.92], 0.0002);
    assert!(files().eq(["city.gpkg", "city.gpkg-wal"].map(|name| site.path(name))));
    drop(editor);
    assert!(files().eq([site.path("city.gpkg")]));
}
