//! `prune`: fewer tiles, with the same bound, water and surroundings.

use std::fs;

use tinsmith_geo::{Ellipsoid, Grid};
use tinsmith_quantized_mesh::WaterMask;

use crate::dem::{Dem, hills};
use crate::site::{FOLDER, MBTILES, Site, assert_warns};

/// E(12), the deepest bound of a raster with this pixel.
const BOUND: f64 = 18.82;
const PIXEL: f64 = 1.0 / 1200.0;
const OPEN_SEA: [f64; 2] = [11.6, 45.4];
const PRUNED: &str = "dem.tif --prune true";

/// Two degrees of sea, which is several jobs wide, with hills in one square.
fn island_at(first: usize) -> Dem {
    let is_land = move |at: usize| (first..first + 100).contains(&at);
    Dem::new(
        "EPSG:4326",
        [10.0, 47.0],
        PIXEL,
        [2400, 2400],
        |x, y| if is_land(x) && is_land(y) { hills(x, y) } else { 0.0 },
    )
}

fn tile_count(report: &serde_json::Value) -> u64 {
    report["levels"].as_array().unwrap().iter().map(|level| level["tiles"].as_u64().unwrap()).sum()
}

/// The most metres by which the middle of an edge lies below the mean of its ends, in the last tile over a place.
fn sag_of_last_tile(site: &Site, [longitude, latitude]: [f64; 2]) -> f64 {
    let (key, tile, _) = site.deepest(longitude, latitude);
    let area = Grid::new(site.layer().profile().unwrap(), Ellipsoid::WGS84).bounds(key);
    let position = |index: u32| {
        let [u, v, _] = tile.vertices[index as usize].map(|step| f64::from(step) / 32767.0);
        Ellipsoid::WGS84.above(Ellipsoid::up(area.west + u * area.width(), area.south + v * area.height()), 0.0)
    };
    let edges = tile.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).map(|edge| edge.map(position));
    edges.map(|[a, b]| (a.length() + b.length()) / 2.0 - a.midpoint(b).length()).fold(0.0, f64::max)
}

#[test]
fn a_flat_tile_stands_for_deeper_ones_only_if_its_sag_is_within_their_bound() {
    let site = Site::with(&Dem::new("EPSG:4326", [10.0, 47.0], 4.0 * PIXEL, [1200, 1200], |_, _| 0.0));
    for (flags, bound, deepest) in
        [("", 4.0 * BOUND, 10), ("--max-error 20", 20.0, 10), ("--max-zoom 14", BOUND / 4.0, 14)]
    {
        site.build(&format!("{PRUNED} --bounds 11.2,45,12,45.8 {flags}"));
        let (sag, level) = (sag_of_last_tile(&site, OPEN_SEA), site.deepest(OPEN_SEA[0], OPEN_SEA[1]).0.z);
        // The level above would sag by about four times as much.
        assert!((bound / 5.0..=bound).contains(&sag) && level <= deepest, "{flags}: {sag} m at level {level}");
    }
}

#[test]
fn open_sea_takes_a_few_tiles_and_every_post_keeps_the_deepest_bound() {
    let site = Site::with(&island_at(300));
    site.write("pipeline.toml", "[[source]]\npath='dem.tif'\n[tiles]\nprune=true\n[output]\npath='out'");
    let whole = tile_count(&site.run("build dem.tif -o whole"));
    for flags in ["", "--vertical-datum egm96", "--metadata-availability 3", "--profile mercator", "--max-zoom 10"] {
        let report = site.run(&format!("build {flags}"));
        assert!(tile_count(&report) < whole / 10, "{flags}: {} of {whole}", tile_count(&report));
        let deepest = report["levels"].as_array().unwrap().last().unwrap();
        let sag = sag_of_last_tile(&site, OPEN_SEA);
        assert!(sag <= deepest["bound"].as_f64().unwrap(), "{flags}: the sea is drawn {sag} m low");
        site.assert_holds(&[], 1.0, None);
    }
    site.run("build");
    assert_eq!(site.run("verify pipeline.toml")["faults"], 0);
    assert_eq!(site.run(&format!("verify out --dem dem.tif --max-error {BOUND}"))["faults"], 0);

    // A hill of 40 m is within the bound of the sea's own level, and beyond the deepest.
    let mut raised = island_at(300);
    raised.values[1920 * 2400 + 1920] = 40.0;
    raised.write(site.path("dem.tif"));
    assert_eq!(site.command("verify pipeline.toml").output().unwrap().status.code(), Some(1));
}

#[test]
fn max_error_a_shore_and_a_cliff_each_keep_their_tiles() {
    let ripples = Dem::at([10.0, 47.0], [600, 600], |x, y| 900.0 + f64::from((x / 9 + y / 7) % 2 == 0));
    let (middle, rim) = ([10.3, 46.7], [10.3, 46.9999]);
    let site = Site::proven(&ripples, "--prune true");
    assert!(site.deepest(middle[0], middle[1]).0.z < 12);
    assert_eq!(site.deepest(rim[0], rim[1]).0.z, 12);
    site.assert_height([10.3, 47.003], 0.0, 2.0);

    let island = "[[10.3,46.7],[10.3003,46.7],[10.3003,46.7003],[10.3,46.7]]";
    site.write("land.geojson", format!(r#"{{"type":"Polygon","coordinates":[{island}]}}"#));
    site.build(&format!("{PRUNED} --land-polygons land.geojson"));
    let (key, tile, _) = site.deepest(10.3002, 46.7001);
    assert!(key.z == 12 && matches!(tile.water_mask, Some(WaterMask::Grid(_))));
    assert!(site.deepest(10.45, 46.55).0.z < 12);

    let exact = Site::proven(&ripples, "--prune true --max-error 0.3");
    assert_eq!(exact.deepest(middle[0], middle[1]).0.z, 12);
}

#[test]
fn rebuilds_and_shards_give_the_bytes_of_a_clean_build() {
    for target in [FOLDER, MBTILES] {
        let site = Site::with(&island_at(300)).writing(target);
        site.build("dem.tif");
        for first in [300, 1900] {
            island_at(first).write(site.path("dem.tif"));
            site.build(PRUNED);
            site.assert_equals(&site.clean_build(PRUNED));
        }
        assert_eq!(site.build(PRUNED)["tiles"]["meshed"], 0);
        let expected = site.tree(&site.out());
        site.remove(&site.out());
        for shard in ["0/2", "1/2"] {
            site.build(&format!("{PRUNED} --shard {shard}"));
        }
        site.run(&site.line(&format!("merge {PRUNED}")));
        site.assert_equals(&expected);
    }
}

#[test]
fn buildings_stand_on_a_pruned_tile() {
    let site = Site::with(&Dem::new("EPSG:4326", [10.0, 47.0], PIXEL, [1500, 1500], |_, _| 300.0));
    let house = "[[10.7,46.2],[10.7002,46.2],[10.7,46.2002],[10.7,46.2]]";
    site.write("one.geojson", format!(r#"{{"type":"Polygon","coordinates":[{house}]}}"#));
    site.build(&format!("{PRUNED} --buildings one.geojson"));
    assert_eq!(site.deepest(10.7, 46.2).0.z, 9);
    let root: serde_json::Value =
        serde_json::from_slice(&fs::read(site.path("out-buildings/tileset.json")).unwrap()).unwrap();
    let lowest = root["root"]["boundingVolume"]["region"][4].as_f64().unwrap();
    assert!((295.0..=300.1).contains(&lowest), "{lowest}");
}

#[test]
fn no_tile_is_left_out_where_a_parent_would_show_and_other_formats_say_so() {
    let site = Site::with(&Dem::at([10.0, 47.0], [400, 400], |_, _| 700.0));
    Dem::new("EPSG:4326", [9.5, 47.5], 0.004, [350, 350], hills).write(site.path("world.tif"));
    site.run("build world.tif -o world --max-zoom 11");
    site.build(&format!("{PRUNED} --parent-url ../world/"));
    assert_eq!(site.deepest(10.2, 46.8).0.z, 11);

    site.remove("out");
    assert_warns(&site.build(&format!("{PRUNED} --parent-url https://example.invalid/")), &["`prune` is not used"]);
    assert_eq!(site.deepest(10.2, 46.8).0.z, 12);
    for format in ["3d-tiles", "terrarium"] {
        assert_warns(&site.run(&format!("build {PRUNED} -o {format} --format {format}")), &["`prune`", "not used"]);
    }
}
