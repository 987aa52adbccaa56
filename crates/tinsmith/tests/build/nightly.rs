//! A run that nobody watches must not lose ground or files in silence.

use std::fs;

use serde_json::json;

use crate::dem::{Dem, MIDDLE};
use crate::site::{FOLDER, MBTILES, Site, assert_no_warning, assert_warns};

const EXACT: &str = "--vertical-datum ellipsoid";

fn sheet(number: u32, height: f64) -> Dem {
    Dem::at([10.0 + 0.02 * f64::from(number), 47.0], [20, 20], |_, _| height)
}

#[test]
fn a_source_that_is_gone_is_told_with_its_place_or_stops_the_run() {
    for target in [FOLDER, MBTILES] {
        let site = Site::new().writing(target);
        // Sheets in folders of their own often share one name.
        (0..4).for_each(|number| drop(sheet(number, 500.0).write(site.path(&format!("dem/{number}/dem.tif")))));
        let (strict, lenient) = (format!("dem {EXACT} --missing-sources fail"), format!("dem {EXACT}"));
        let report = site.build(&strict);
        assert_eq!(report["sources"], json!({"count": 4, "added": 4, "removed": 0}));
        assert!(report["finished_at"].as_str().is_some_and(|time| time.len() == 20 && time.ends_with('Z')));

        site.rename("dem/0/dem.tif", "dem/renamed.tif");
        assert_eq!(site.build(&strict)["sources"], json!({"count": 4, "added": 0, "removed": 0}));
        fs::remove_file(site.path("dem/renamed.tif")).unwrap();
        sheet(0, 510.0).write(site.path("dem/newer.tif"));
        assert_eq!(site.build(&strict)["sources"], json!({"count": 4, "added": 1, "removed": 1}));

        fs::copy(site.path("dem/newer.tif"), site.path("dem/copy.tif")).unwrap();
        site.build(&strict);
        fs::remove_file(site.path("dem/copy.tif")).unwrap();
        assert_no_warning(&site.build(&strict));

        let (published, place) = (site.tree(&site.out()), "[10.04000, 46.98000, 10.06000, 47.00000]");
        fs::remove_file(site.path("dem/2/dem.tif")).unwrap();
        site.refuses(&site.line(&format!("build {strict}")), 1, &[place, "--missing-sources warn"]);
        // A shell's glob names fewer files too.
        site.refuses(&site.line("build dem/newer.tif dem/1 dem/3 --missing-sources fail --shard 0/2"), 1, &[place]);
        site.assert_equals(&published);
        assert_warns(&site.run(&site.line(&format!("plan {lenient}"))), &[place]);
        assert_warns(&site.run(&site.line(&format!("plan {strict}"))), &[place, "would stop"]);
        let report = site.build(&lenient);
        assert_warns(&report, &["1 source of the published build is gone", place]);
        assert_eq!(report["sources"], json!({"count": 3, "added": 0, "removed": 1}));
        assert_no_warning(&site.build(&strict));
        assert_no_warning(&site.build(&format!("{strict} --exclude 3")));
    }
}

#[test]
fn a_child_stays_as_it_is_while_its_parent_is_missing() {
    let site = Site::with(&Dem::small(|_, _| 400.0));
    Dem::new("EPSG:4326", [9.5, 47.5], 0.02, [50, 50], |_, _| 1000.0).write(site.path("world.tif"));
    let child = format!("dem.tif {EXACT} --parent-url ../world/");
    // A child that never had its parent's ground has none to lose.
    for _ in 0..2 {
        assert_warns(&site.build(&child), &["will be hidden"]);
    }
    site.run(&format!("build world.tif {EXACT} -o world"));
    site.build(&child);
    let published = site.tree("out");
    site.rename("world", "away");
    site.refuses(&site.line(&format!("build {child}")), 1, &["left as it is", "world/layer.json", "--force"]);
    site.assert_equals(&published);
    site.build(&format!("{child} --force"));
    site.assert_height([10.085, MIDDLE[1]], 0.0, 2.0);
}

#[test]
fn the_tiles_that_a_parent_forces_count_against_the_limit() {
    let site = Site::with(&Dem::new("EPSG:4326", [10.0, 47.0], 0.01, [20, 20], |_, _| 400.0));
    site.run(&format!("build dem.tif {EXACT} -o world --max-zoom 13"));
    let child = "build dem.tif -o out --parent-url ../world/ --tile-limit";
    site.refuses(&format!("{child} 60"), 2, &["world/layer.json", "as deep as this parent", "`tile_limit`"]);
    site.run(&format!("{child} 600"));
}

#[test]
fn nothing_that_a_run_writes_is_an_input_or_another_output() {
    let site = Site::with(&Dem::small(|_, _| 400.0));
    let ring = "[[10.01,46.97],[10.02,46.97],[10.02,46.98],[10.01,46.97]]";
    site.write("shape.geojson", format!(r#"{{"type":"Polygon","coordinates":[{ring}]}}"#));
    site.write("pipeline.toml", "[[source]]\npath = 'dem.tif'\n[[source]]\npath = 'base'");
    site.run("build dem.tif -o base --max-zoom 3");
    site.tool("gdal_translate -of AAIGrid dem.tif dem.asc");
    site.tool("ln dem.asc linked.txt");
    site.tool("cp dem.tif mask.tif");
    let before = site.tree(".");
    for arguments in [
        "dem.asc --changed-list linked.txt",
        "dem.asc --changed-list dem.prj",
        "dem.tif --changed-list mask.tif",
        "pipeline.toml --changed-list pipeline.toml",
        "pipeline.toml --changed-list base/layer.json",
        "pipeline.toml --changed-list base/0/1/0.terrain",
        "dem.tif --water-polygons shape.geojson --changed-list shape.geojson",
        "dem.tif --buildings shape.geojson --changed-list ./shape.geojson",
        "dem.tif --changed-list out/layer.json",
        "dem.tif --changed-list out/.tinsmith/names",
        "dem.tif --buildings shape.geojson --changed-list out-buildings/tileset.json",
    ] {
        site.refuses(&format!("build {arguments} -o out --force"), 2, &["`changed_list`"]);
    }
    site.refuses("build dem.tif -o one.mbtiles --changed-list one.mbtiles", 2, &["a part of the output"]);
    site.refuses(
        "build pipeline.toml -o out --buildings shape.geojson --buildings-output base --force",
        2,
        &["both a source"],
    );
    assert!(site.tree(".") == before);
    site.run("build dem.tif -o out");
    site.run("build dem.tif -o out --changed-list out/changed.txt");
}

#[test]
fn an_address_or_an_archive_s_name_is_not_taken_for_a_folder() {
    let site = Site::with(&Dem::small(|_, _| 400.0));
    for address in ["ftp://127.0.0.1/terrain", "file:///terrain", "/vsimem/terrain"] {
        for flags in ["-o", "-o out --changed-list", "-o out --buildings-output"] {
            site.refuses(&format!("build dem.tif {flags} {address}"), 2, &["is an address"]);
        }
    }
    site.write("job/pipeline.toml", "[[source]]\npath = '../dem.tif'\n[output]\npath = 'http://127.0.0.1/terrain'");
    site.refuses("build job/pipeline.toml", 2, &["line 4", "is an address"]);
    assert_warns(&site.run(&format!("build dem.tif {EXACT} -o out.ZIP")), &["out.ZIP is a folder"]);
    assert_no_warning(&site.run(&format!("build dem.tif {EXACT} -o out.ZIP/")));
}

#[test]
fn a_printed_command_gives_the_shell_the_very_names() {
    let site = Site::with(&Dem::small(|_, _| 400.0));
    let ring = "[[10.01,46.97],[10.0101,46.97],[10.0101,46.9701],[10.01,46.97]]";
    site.write("house.geojson", format!(r#"{{"type":"Polygon","coordinates":[{ring}]}}"#));
    let output =
        site.limited("true", "build dem.tif --buildings house.geojson --output=-it's~$(ls)`ls`").output().unwrap();
    let printed = String::from_utf8(output.stdout).unwrap();
    let words = printed.split_once("To see both: tinsmith serve ").unwrap().1.lines().next().unwrap();
    let echoed = std::process::Command::new("sh").args(["-c", &format!("printf '%s|' {words}")]).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&echoed.stdout), "./-it's $(ls)`ls`|--buildings|./-it's $(ls)`ls`-buildings|");
}
