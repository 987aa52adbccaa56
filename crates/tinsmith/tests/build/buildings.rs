//! Buildings: where they stand, and how they are rebuilt and published.

use std::fs;

use serde_json::{Value, json};
use tinsmith_3d_tiles::B3dm;
use tinsmith_geo::Ellipsoid;

use crate::dem::{Dem, hills};
use crate::rebuilds::{sheets, write_sheet};
use crate::site::Site;

pub const WITH_CITY: &str = "dem.tif --buildings city.geojson --height-field height";

pub fn square([x, y]: [f64; 2], side: f64) -> Value {
    json!([[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]])
}

pub fn feature(rings: Value, properties: Value) -> Value {
    json!({"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": rings}})
}

pub fn write_city(site: &Site, features: &[Value]) {
    site.write("city.geojson", json!({"type": "FeatureCollection", "features": features}).to_string());
}

/// Four rows of twelve, of three sizes, from 10.005 E.
fn houses(spacing: f64) -> Vec<Value> {
    let house = |index: u32| {
        let corner = [10.005 + spacing * f64::from(index % 12), 46.95 + 0.01 * f64::from(index / 12)];
        let side = [1e-4, 4e-4, 2e-3][index as usize % 3];
        feature(json!([square(corner, side)]), json!({"name": index.to_string(), "height": 5 + index}))
    };
    (0..48).map(house).collect()
}

pub fn town() -> Site {
    let site = Site::with(&Dem::small(hills));
    write_city(&site, &houses(0.006));
    site
}

/// A building's attributes, and its lowest and highest point.
pub fn find(site: &Site, name: &str) -> (Value, [f64; 2]) {
    let mut models = site.tree("out-buildings").into_values().filter_map(|bytes| B3dm::decode(&bytes).ok());
    let place = |model: B3dm| Some((model.properties["name"].iter().position(|own| own.to_json() == name)?, model));
    let (id, model) = models.find_map(place).unwrap();
    let own = model.places(Ellipsoid::WGS84).into_iter().zip(&model.batch_ids).filter(|(_, own)| **own as usize == id);
    let heights = own.fold([f64::MAX, f64::MIN], |[low, high], (at, _)| [low.min(at[2]), high.max(at[2])]);
    (model.properties.iter().map(|(name, values)| (name.clone(), values[id].to_json())).collect(), heights)
}

#[test]
fn none_floats_on_either_format() {
    let site = town();
    for flags in ["", "--format 3d-tiles --meshopt", "--profile mercator --scheme slippyMap", "--max-zoom 15"] {
        site.build(&format!("{WITH_CITY} {flags}"));
        let found = &site.run("verify out --buildings out-buildings")["buildings"];
        assert_eq!((&found["features"], &found["seating"]["corners"]), (&json!(48), &json!(48 * 8)), "{flags}");
        assert!((-0.5..0.0).contains(&found["seating"]["highest_base"].as_f64().unwrap()), "{flags}: {found}");
    }
    Dem::small(|x, y| hills(x, y) - 300.0).write(site.path("low.tif"));
    site.run("build low.tif -o low");
    let output = site.command("verify low --buildings out-buildings").output().unwrap();
    assert!(!output.status.success() && String::from_utf8_lossy(&output.stdout).contains("\"kind\":\"floating\""));
}

#[test]
fn a_roof_clears_a_knoll_under_it_but_not_one_in_its_courtyard() {
    let site = Site::with(&Dem::small(|x, y| if [x, y] == [40, 30] { 200.0 } else { 100.0 }));
    let (outer, hole) = (square([10.035, 46.965], 0.01), square([10.038, 46.967], 0.005));
    let named = |rings, name| feature(rings, json!({"name": name, "height": 10}));
    write_city(&site, &[named(json!([outer]), "hall"), named(json!([outer, hole]), "cloister")]);
    site.build(&format!("{WITH_CITY} --max-error 0.5"));
    for (name, roof) in [("hall", 210.0), ("cloister", 110.0)] {
        let [base, top] = find(&site, name).1;
        assert!((base - 100.0).abs() < 1.0 && (top - roof).abs() < 1.0, "{name}: {base} to {top}");
    }
}

#[test]
fn only_what_changed_is_redone_and_the_end_is_a_clean_build() {
    let (site, mut city) = (sheets(), houses(0.15));
    let arguments = WITH_CITY.replace("dem.tif", "dem");
    let build = || {
        let tiles = site.build(&arguments)["buildings"]["tiles"].clone();
        let _ = fs::remove_dir_all(site.path("clean-buildings"));
        site.run(&format!("build {arguments} -o clean --threads 1"));
        assert!(site.tree("out-buildings") == site.tree("clean-buildings"));
        ["meshed", "removed"].map(|count| tiles[count].as_u64().unwrap())
    };
    let assert_removes_files = || {
        let before = site.tree("out-buildings");
        let [_, removed] = build();
        let gone = before.keys().filter(|name| name.contains('.') && !site.path("out-buildings").join(name).exists());
        assert!(removed > 0 && removed == gone.count() as u64);
    };
    let reasons = || site.run(&format!("plan {arguments} -o out"))["buildings"]["reasons"].clone();
    write_city(&site, &city);
    let [all, _] = build();
    assert_eq!((build(), reasons()), ([0, 0], json!([])));

    city[7]["properties"]["name"] = "renamed".into();
    write_city(&site, &city);
    assert_eq!(reasons(), json!(["footprints or settings changed"]));
    assert_eq!(build(), [1, 0]);
    city.truncate(36);
    write_city(&site, &city);
    assert_removes_files();
    write_sheet(&site, 2, 25.0);
    assert_eq!(reasons(), json!(["the terrain changed"]));
    assert!((6..all / 3).contains(&build()[0]));

    let victim = site.tree("out-buildings").into_keys().find(|name| name.ends_with(".b3dm")).unwrap();
    site.write(&format!("out-buildings/{victim}"), "damaged");
    assert_eq!(build(), [1, 0]);
    site.tool("rm -r out-buildings/.tinsmith");
    write_city(&site, &city[..12]);
    assert_removes_files();
}

#[test]
fn the_merge_builds_them() {
    let site = town();
    for index in 0..2 {
        assert!(site.build(&format!("{WITH_CITY} --shard {index}/2"))["buildings"].is_null());
    }
    assert!(!site.path("out-buildings").exists());
    site.run(&format!("merge {WITH_CITY} -o out"));
    site.clean_build(WITH_CITY);
    assert!(site.tree("out-buildings") == site.tree("clean-buildings"));
}

#[test]
fn a_run_that_fails_half_way_leaves_them_readable_and_the_next_mends_it() {
    let site = town();
    site.build(WITH_CITY);
    let (before, mut city) = (site.tree("out-buildings"), houses(0.006));
    city.iter_mut().for_each(|house| house["properties"]["name"] = "new".into());
    city[47]["properties"]["name"] = "long".repeat(50_000).into();
    write_city(&site, &city);
    let failed = site.limited("ulimit -f 100", &format!("build {WITH_CITY} -o out --threads 1")).output().unwrap();
    assert!(!failed.status.success() && site.tree("out-buildings") != before);
    assert_eq!(site.run("verify out-buildings")["tiles_3d"]["features"], 48);
    write_city(&site, &houses(0.006));
    site.build(WITH_CITY);
    assert!(site.tree("out-buildings") == before);
}

#[test]
fn a_folder_that_is_in_use_or_holds_something_else_is_refused() {
    let site = town();
    site.write("theirs/tileset.json", "{}");
    site.run("build dem.tif -o other --max-zoom 2");
    site.refuses(&format!("build {WITH_CITY} -o out --buildings-output theirs"), 1, &["not written by Tinsmith"]);
    site.refuses(&format!("build {WITH_CITY} -o out --buildings-output other"), 1, &["holds terrain"]);
    site.build(WITH_CITY);
    site.refuses("build dem.tif -o out-buildings", 1, &["holds buildings"]);
    let lock = fs::File::open(site.path("out-buildings/.tinsmith/lock")).unwrap();
    lock.lock().unwrap();
    site.refuses(&format!("build {WITH_CITY} -o out"), 75, &["out-buildings", "another run"]);
}

#[test]
fn a_pipeline_file_names_them_for_build_and_verify() {
    let site = town();
    let keys =
        "path = '../city.geojson'\ndefault_height = 4.5\noutput = 'b'\nattribution = 'A & B'\nchanged_list = 'c.txt'";
    site.write("job/p.toml", format!("[[source]]\npath = '../dem.tif'\n[output]\npath = 't'\n[buildings]\n{keys}"));
    let written = site.run("build job/p.toml")["buildings"]["tiles"]["written"].as_u64().unwrap();
    assert_eq!(fs::read_to_string(site.path("job/c.txt")).unwrap().lines().count() as u64, written + 1);
    assert_eq!(site.run("inspect job/b")["asset"]["extras"]["cesium"]["credits"][0]["html"], "A &amp; B");
    assert_eq!(site.run("verify job/p.toml")["buildings"]["features"], 48);
}
