//! A finished tileset under the data: merged in as a source, or as the parent.

use std::fs;

use serde_json::{Value, json};
use tinsmith_geo::{Bounds, TileKey};
use tinsmith_quantized_mesh::{Tile, WaterMask};
use tinsmith_tileset::Terrain;
use tinsmith_verify::{Kind, Options, verify};

use crate::dem::{Dem, hills};
use crate::server::{Fault, Server};
use crate::site::{Site, assert_no_warning, assert_warns};

pub const CITY: [f64; 2] = [10.64, 46.42];
const BESIDE: [f64; 2] = [10.5, 46.5];
const FAR: [f64; 2] = [11.7, 45.6];

/// It goes to level 9.
pub fn world(lift: impl Fn(usize, usize) -> f64) -> Dem {
    Dem::new("EPSG:4326", [10.0, 47.0], 0.01, [200, 160], |column, row| hills(column, row) + lift(column, row))
}

/// It goes to level 12.
pub fn city(corner: [f64; 2]) -> Dem {
    Dem::at(corner, [80, 60], |column, row| 2000.0 + hills(column, row) / 10.0)
}

/// With the city as `dem.tif`, and the world tiled into `www/world` with these flags.
pub fn site_with_world(flags: &str) -> Site {
    let site = Site::with(&city([10.6, 46.45]));
    world(|_, _| 0.0).write(site.path("world.tif"));
    site.run(&format!("build world.tif -o www/world --vertical-datum ellipsoid {flags}"));
    site
}

fn open(site: &Site, folder: &str) -> Terrain {
    Terrain::open(&site.path(folder), None).unwrap()
}

fn all_keys(terrain: &Terrain) -> Vec<TileKey> {
    (0..terrain.tile_counts().len() as u8).flat_map(|z| terrain.listed_tiles(z)).collect()
}

/// The height that a client gets at level `z` from the first of these layers with the tile, or with an ancestor.
fn height_at_level(layers: &[&Terrain], z: u8, [x, y]: [f64; 2]) -> f64 {
    let grid = layers[0].grid();
    let mut keys = (0..=z).rev().map(|z| grid.tile_at(z, x, y).unwrap());
    let (key, layer) = keys.find_map(|key| Some((key, layers.iter().find(|layer| layer.lists(key))?))).unwrap();
    let area = grid.bounds(key);
    let [u, v] = [(x - area.west).rem_euclid(360.0) / area.width(), (y - area.south) / area.height()];
    layer.read(key).unwrap().0.height_at(u * 32767.0, v * 32767.0).unwrap()
}

/// Checks each level around the data against the base's own surface there. Within two nodes of the data stands the
/// wall between the two, whose foot may stray from the edge here and there.
#[track_caller]
fn assert_is_base_around(data: Bounds, pixel: f64, layers: &[&Terrain], base: &Terrain, rng: &mut fastrand::Rng) {
    let (grid, mut at_foot) = (base.grid(), Vec::new());
    for z in 2..layers[0].tile_counts().len() as u8 {
        let node = grid.tile_width(z) / 64.0;
        let [wall, foot, around] = [(0.5 * node).max(pixel), 2.0 * node, 6.0 * node].map(|by| data.padded(by, by));
        let places =
            (0..100).map(|_| [around.west + rng.f64() * around.width(), around.south + rng.f64() * around.height()]);
        for place @ [x, y] in places.filter(|&[x, y]| !wall.contains(x, y) && y.abs() < 85.0) {
            let (found, right) = (height_at_level(layers, z, place), height_at_level(&[base], z, place));
            let is_close = (found - right).abs() <= grid.geometric_error(z);
            assert!(is_close || foot.contains(x, y), "{found} m for {right} at {place:?}, level {z}, beside {data:?}");
            at_foot.extend(foot.contains(x, y).then_some(is_close));
        }
    }
    let strays = at_foot.iter().filter(|&&is_close| !is_close).count();
    assert!(20 * strays <= at_foot.len(), "{strays} of {} places at the wall's foot are off", at_foot.len());
}

/// Puts the parent's other tiles into `out`, so that `verify` sees the child as a client does.
fn fill_from_parent(site: &Site, parent: &str) {
    let (child, parent) = (open(site, "out"), open(site, parent));
    let (mut layer, mut available) = (site.layer(), vec![Vec::new(); 31]);
    for key in all_keys(&parent).into_iter().filter(|&key| !child.lists(key)) {
        site.write(&format!("out/{}", child.tile_name(key)), fs::read(parent.tile_path(key)).unwrap());
    }
    for key in all_keys(&child).into_iter().chain(all_keys(&parent)) {
        available[usize::from(key.z)].push(tinsmith_quantized_mesh::TileRange::single(key.x, key.y));
    }
    available.retain(|level| !level.is_empty());
    (layer.maxzoom, layer.available) = (Some(available.len() as u8 - 1), Some(available));
    site.write("out/layer.json", serde_json::to_vec(&layer).unwrap());
}

fn edit_manifest(site: &Site, folder: &str, edit: impl FnOnce(&mut Value)) {
    let name = format!("{folder}/layer.json");
    let mut manifest = serde_json::from_slice(&fs::read(site.path(&name)).unwrap()).unwrap();
    edit(&mut manifest);
    site.write(&name, manifest.to_string());
}

#[test]
fn a_merged_base_keeps_every_tile_that_the_data_does_not_touch() {
    let site = site_with_world("--sea-level 800 --attribution World");
    let report = site.build("dem.tif www/world --vertical-datum ellipsoid --attribution City");
    assert_no_warning(&report);
    let notes = report["notes"].to_string();
    assert!(notes.contains("not against the data that it was made from") && notes.contains("`blend`"), "{notes}");
    site.assert_holds(&city([10.6, 46.45]).posts(), 1.0, None);
    assert_eq!(site.layer().attribution.as_deref(), Some("City; World"));

    let (merged, base, data) = (open(&site, "out"), open(&site, "www/world"), Bounds::new(10.6, 46.39, 10.68, 46.45));
    for key in all_keys(&base) {
        let (ours, theirs) = (merged.read(key).unwrap(), base.read(key).unwrap());
        let margin = base.grid().tile_width(key.z) / 32.0;
        assert!(ours.1.bytes == theirs.1.bytes || base.grid().bounds(key).padded(margin, margin).intersects(&data));
        assert_eq!(ours.0.water_mask, theirs.0.water_mask, "{key}");
    }
    assert_is_base_around(data, 0.001, &[&merged], &base, &mut fastrand::Rng::with_seed(1));
    let plan = site.run("plan dem.tif www/world -o out");
    assert_eq!(plan["base"], json!({"path": "www/world/layer.json", "is_parent": false}));
}

/// The data lands anywhere on the tiles, across the antimeridian too, and is finer or coarser than the parent.
#[test]
fn a_child_meets_its_parent_with_no_crack_wherever_it_lies() {
    for seed in 0..std::env::var("TINSMITH_SEEDS").map_or(8, |factor| 8 * factor.parse::<u64>().unwrap()) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (west, north) = (if seed % 4 == 1 { 179.0 } else { 300.0 * rng.f64() - 150.0 }, 120.0 * rng.f64() - 60.0);
        let profile = if seed % 3 == 2 { "--profile mercator" } else { "" };
        let (pixel, size) = [(0.001, 70), (0.0001, 40), (0.03, 12), (0.001, 500)][seed as usize / 2 % 4];
        let corner = [west + 0.95 + 0.05 * rng.f64(), north - 0.3 - 0.5 * rng.f64()];
        let dem = Dem::new("EPSG:4326", corner, pixel, [size; 2], |column, row| 1200.0 + hills(column, row) / 10.0);
        let site = Site::with(&dem);
        Dem { affine: [west, 0.01, 0.0, north, 0.0, -0.01], ..world(|_, _| 0.0) }.write(site.path("world.tif"));
        site.run(&format!("build world.tif -o world {profile}"));
        assert_eq!(site.build(&format!("dem.tif --parent-url ../world/ {profile}"))["missed_tiles"], 0);

        let (child, parent, side) = (open(&site, "out"), open(&site, "world"), pixel * size as f64);
        let data = Bounds::new(corner[0], corner[1] - side, corner[0] + side, corner[1]);
        for key in all_keys(&child).into_iter().filter(|key| key.z > 0) {
            let margin = child.grid().tile_width(key.z) / 12.0;
            assert!(child.grid().bounds(key).padded(margin, margin).intersects(&data), "seed {seed}: {key} is far off");
        }
        assert_is_base_around(data, pixel, &[&child, &parent], &parent, &mut rng);
        fill_from_parent(&site, "world");
        site.assert_holds(&dem.posts(), 1.0, None);

        fs::remove_dir_all(site.path("out")).unwrap();
        site.build(&format!("dem.tif --parent-url ../world/ {profile} --blend {}", 30 << rng.u32(..11)));
        fill_from_parent(&site, "world");
        site.assert_holds(&dem.posts(), 1.0, None);
    }
}

#[test]
fn a_parent_s_deeper_tiles_do_not_show_through_the_data_whatever_max_zoom_is() {
    let site = site_with_world("--max-zoom 11");
    site.build("dem.tif --parent-url ../www/world/ --max-zoom 8");
    assert_eq!(site.layer().maxzoom, Some(11));
    fill_from_parent(&site, "www/world");
    site.assert_holds(&city([10.6, 46.45]).posts(), 1.0, None);
}

#[test]
fn max_zoom_and_bounds_limit_a_merged_base() {
    let site = site_with_world("");
    site.build("dem.tif www/world/layer.json --max-zoom 8 --bounds 10.2,46.2,10.9,46.8");
    let merged = open(&site, "out");
    assert_eq!([CITY, FAR].map(|[x, y]| merged.deepest_tile_at(x, y).unwrap().z), [8, 3]);
    site.assert_holds(&city([10.6, 46.45]).posts(), 1.0, None);
    site.refuses("build www/world -o out --tile-limit 20", 2, &["www/world/layer.json", "`parent_url`"]);
}

#[test]
fn a_base_is_the_same_however_it_is_stored() {
    let site = site_with_world("");
    let expected = site.clean_build("dem.tif www/world");
    site.run(
        "build world.tif -o other --vertical-datum ellipsoid --gzip false --scheme slippyMap --metadata-availability 3",
    );
    site.tool("zip -qr other.zip other");
    site.run("build world.tif -o part --vertical-datum ellipsoid");
    edit_manifest(&site, "part", |manifest| {
        manifest["available"].as_array_mut().unwrap().truncate(5);
        manifest["parentUrl"] = "../www/world".into();
    });
    let url = Server::of(&site).url;
    let urls = ["world", "world/", "world/layer.json?key=1"].map(|end| format!("{url}/{end}"));
    for base in ["other", "/vsizip/other.zip/other/layer.json", "part"].map(str::to_owned).iter().chain(&urls) {
        assert!(site.clean_build(&format!("dem.tif {base}")) == expected, "{base}");
    }
}

#[test]
fn another_tiler_s_base_gets_normals_and_no_new_crack() {
    let site = site_with_world("--normals false --gzip false");
    let base = open(&site, "www/world");
    for key in all_keys(&base).into_iter().filter(|key| key.z > 6 && (key.x + key.y) % 3 == 0) {
        let mut tile = base.read(key).unwrap().0;
        tile.header.min_height += 7.0;
        tile.header.sphere.radius = 1.0;
        fs::write(base.tile_path(key), tile.encode().unwrap().bytes()).unwrap();
    }
    site.build("dem.tif www/world");
    let faults = |folder: &str, kind: Kind| {
        let mut options = Options::default();
        options.examples = 1000;
        let findings = verify(&site.path(folder), &options, None).unwrap().findings.into_iter();
        let examples = findings.filter(|finding| finding.kind == kind).flat_map(|finding| finding.examples);
        examples.map(|own| (own.tile, own.detail.split(':').next().unwrap().to_owned())).collect::<Vec<_>>()
    };
    let (before, after) = (faults("www/world", Kind::Crack), faults("out", Kind::Crack));
    assert!(before.len() > 20 && after.iter().all(|crack| before.contains(crack)), "{after:?}");
    assert!(faults("out", Kind::BoundingSphere).is_empty() && faults("out", Kind::LightingSeam).is_empty());
    let (key, ours, _) = site.deepest(FAR[0], FAR[1]);
    let Tile { vertices, triangles, .. } = base.read(key).unwrap().0;
    assert!(ours.normals.is_some() && (ours.vertices, ours.triangles) == (vertices, triangles));
}

#[test]
fn the_base_s_water_lies_around_the_data_and_over_it_unless_water_is_set() {
    let site = site_with_world("--sea-level 5000");
    let water_at = |[x, y]: [f64; 2]| {
        let (_, tile, [east, north]) = site.deepest(x, y);
        match tile.water_mask.unwrap() {
            WaterMask::Uniform(value) => value,
            WaterMask::Grid(cells) => cells[((1.0 - north) * 256.0) as usize * 256 + (east * 256.0) as usize],
        }
    };
    for (flags, over_data) in [("", 255), ("--sea-level 0", 0)] {
        site.build(&format!("dem.tif --parent-url ../www/world {flags}"));
        assert_eq!([CITY, [10.602, 46.42], [10.598, 46.42], BESIDE].map(water_at), [over_data, over_data, 255, 255]);
        assert!(site.layer().extensions.contains(&"watermask".to_owned()));
    }
}

#[test]
fn a_void_in_the_data_shows_the_base() {
    let site = site_with_world("");
    let holed = |column: usize, row: usize| if column.abs_diff(40) < 9 && row.abs_diff(30) < 9 { -1.0 } else { 2000.0 };
    Dem::at([10.6, 46.45], [80, 60], holed).with_nodata(-1.0).write(site.path("dem.tif"));
    site.build("dem.tif www/world");
    site.assert_height(CITY, height_at_level(&[&open(&site, "www/world")], 12, CITY), 2.0);
}

#[test]
fn a_rebuild_follows_a_changed_base_and_shards_give_the_same_bytes() {
    for (arguments, least_kept) in [("dem.tif www/world --blend 3000", 0.5), ("dem.tif --parent-url ../www/world", 0.0)]
    {
        let site = site_with_world("");
        site.build(arguments);
        assert_eq!(site.build(arguments)["tiles"]["meshed"], 0);
        // Far from the data, then beside it, and then only the depth.
        for (bump, flags) in [([180, 150], ""), ([58, 57], ""), ([58, 57], "--max-zoom 11")] {
            world(|column, row| if [column, row] == bump { 900.0 } else { 0.0 }).write(site.path("world.tif"));
            site.run(&format!("build world.tif -o www/world --vertical-datum ellipsoid {flags}"));
            assert_eq!(site.run(&format!("plan {arguments} -o out"))["rework"]["reasons"][0], "the base changed");
            let tiles = &site.build(arguments)["tiles"];
            let [kept, written] = ["kept", "written"].map(|count| tiles[count].as_f64().unwrap());
            assert!(bump[0] < 100 || kept > least_kept * (kept + written), "{tiles}");
            site.assert_equals(&site.clean_build(&format!("{arguments} --threads 1")));
        }
        fs::remove_dir_all(site.path("out")).unwrap();
        (0..3).for_each(|index| drop(site.build(&format!("{arguments} --shard {index}/3"))));
        site.run(&format!("merge {arguments} -o out"));
        site.assert_equals(&site.tree("clean"));
    }
}

#[test]
fn a_parent_that_is_not_read_is_warned_of_and_no_url_is_fetched_unasked() {
    let site = site_with_world("");
    let server = Server::of(&site);
    let parent = format!("--parent-url {}/world/", server.url);
    for (flags, reason) in
        [(parent.as_str(), "not fetched unasked"), ("--parent-url ../lost/", "not there"), ("--parent-url .", "itself")]
    {
        assert_warns(&site.build(&format!("dem.tif {flags}")), &["will be hidden", reason, "`parent_source`"]);
        site.assert_height(BESIDE, 0.0, 2.0);
    }
    assert!(server.requests().is_empty());

    let arguments = format!("dem.tif {parent} --parent-source {}/world/?key=k", server.url);
    let mut count = 0..;
    server.fail(move |_| [Some(Fault::Status(503)), Some(Fault::BreakOff), None, None][count.next().unwrap() % 4]);
    site.build(&format!("{arguments} --threads 1"));
    assert!(site.height(BESIDE[0], BESIDE[1]) > 300.0);
    let requests = server.requests();
    assert!(requests.len() < 100 && requests.iter().all(|request| request.path.ends_with("key=k")), "{requests:?}");

    let published = site.tree("out");
    server.fail(|_| Some(Fault::Status(503)));
    site.refuses(&format!("build {arguments} -o out"), 1, &["layer.json", "the server failed"]);
    site.assert_equals(&published);
}

#[test]
fn what_clients_get_wrong_of_a_parent_is_mended_or_warned_of() {
    let site = site_with_world("--profile mercator --scheme slippyMap --normals false");
    let report = site.build("dem.tif --parent-url ../www/world/layer.json --metadata-availability 4 --fade 100");
    for key in ["`profile`", "`scheme`", "`metadata_availability`", "`normals = false`", "`fade` has no effect"] {
        assert_warns(&report, &[key]);
    }
    let layer = site.layer();
    assert_eq!(layer.parent_url.as_deref(), Some("../www/world/"));
    assert_eq!([layer.projection.unwrap(), layer.scheme.unwrap()], ["EPSG:3857", "slippyMap"]);
    assert_eq!(layer.metadata_availability, None);
    site.assert_holds(&city([10.6, 46.45]).posts(), 1.0, None);
}

#[test]
fn a_base_that_cannot_be_used_is_refused_by_name() {
    let site = site_with_world("");
    let refuses = |flags: &str, code, phrases: &[&str]| site.refuses(&format!("build dem.tif {flags}"), code, phrases);
    refuses("www/world -o www/world", 2, &["both a source and the output"]);
    refuses("www/world www/world -o www/world", 2, &["both a source and the output"]);
    refuses("www/world -o out --profile mercator", 2, &["www/world/layer.json", "profile = \"geodetic\""]);
    refuses("www/world -o out --body mars", 1, &["www/world/layer.json", "`body`"]);
    refuses("lost/layer.json -o out", 1, &["lost/layer.json", "is not there"]);
    refuses("-o out --parent-source www/world", 2, &["`parent_url`"]);
    refuses("-o out --fade -1", 2, &["fade"]);
    site.write("www/world/1/2/1.terrain", "cut short");
    refuses("www/world -o out", 1, &["1/2/1.terrain", "damaged"]);
    site.run("build world.tif -o shallow --max-zoom 1");
    fs::remove_file(site.path("shallow/1/2/1.terrain")).unwrap();
    refuses("shallow -o out", 1, &["1/2/1.terrain", "is listed"]);
    edit_manifest(&site, "www/world", |manifest| manifest["parentUrl"] = "../world".into());
    refuses("www/world -o out", 1, &["among its own parents"]);
    edit_manifest(&site, "www/world", |manifest| manifest["format"] = "heightmap-1.0".into());
    refuses("www/world -o out", 1, &["heightmap-1.0"]);
    assert!(!site.path("out/layer.json").exists());
}

#[test]
fn a_tileset_with_a_priority_or_above_another_wins_within_its_bounds() {
    for profile in ["", "--profile mercator"] {
        let site = site_with_world("");
        site.run(&format!("build dem.tif -o city {profile}"));
        site.write("p.toml", "[[source]]\npath = 'world.tif'\n[[source]]\npath = 'city'\npriority = 1\n");
        let (city, world) = (open(&site, "city"), open(&site, "www/world"));
        for arguments in ["p.toml", "city www/world"] {
            assert_warns(&site.build(arguments), &["city/layer.json", "read as a raster"]);
            site.assert_height(CITY, height_at_level(&[&city], 20, CITY), 25.0);
            site.assert_height(BESIDE, height_at_level(&[&world], 20, BESIDE), 301.0);
            site.assert_holds(&[], 1.0, None);
        }
    }
}

#[test]
fn a_raster_at_a_url_with_no_ending_stays_one_whatever_its_server_makes_of_a_manifest() {
    let site = Site::new();
    city([10.6, 46.45]).write(site.path("www/dem"));
    let server = Server::of(&site);
    server.fail(|request| request.path.ends_with("layer.json").then_some(Fault::Status(500)));
    assert_eq!(site.run(&format!("plan {}/dem", server.url))["sources"][0]["size"], json!([80, 60]));
}

#[test]
fn a_folder_of_rasters_stays_one_though_a_tileset_was_built_into_it() {
    let site = site_with_world("");
    site.rename("dem.tif", "www/world/dem.tif");
    assert_eq!(site.run("plan www/world")["sources"][0]["path"], "www/world/dem.tif");
}

#[test]
fn a_base_alone_or_under_data_becomes_3d_tiles_that_refine() {
    let site = site_with_world("");
    for sources in ["www/world", "dem.tif www/world"] {
        site.build(&format!("{sources} --format 3d-tiles"));
        assert_eq!(site.run(&format!("verify out --dem {}", sources.replace(' ', " --dem ")))["faults"], 0);
        let (ours, base) = (open(&site, "out"), open(&site, "www/world"));
        assert!((height_at_level(&[&ours], 9, FAR) - height_at_level(&[&base], 9, FAR)).abs() < 0.1);
        // A client stops at a tile whose error is too small to see.
        let root: Value = serde_json::from_slice(&site.tree("out")["tileset.json"]).unwrap();
        assert!(root["geometricError"].as_f64().unwrap() >= base.grid().geometric_error(0));
    }
}
