//! `tinsmith verify` passes sound tilesets, and names the kind and the tile of each fault planted in one.

mod handmade;

use std::fs;

use handmade::{AREA, DEEPEST, EARTH, Handmade, LEAF, assert_refused, command, gzip, run, tile};
use serde_json::{Value, json};
use tinsmith_geo::{Bounds, DVec3, Ellipsoid, Grid, Profile, TileKey};
use tinsmith_quantized_mesh::{Tile, oct_encode};

const WEST_OF_LEAF: TileKey = TileKey::new(LEAF.z, LEAF.x - 1, LEAF.y);
const ROOT: TileKey = TileKey::new(0, 1, 0);

fn report(tileset: &Handmade) -> (i32, Value) {
    run("verify", &tileset.folder(), &[])
}

#[track_caller]
fn assert_clean(tileset: &Handmade) {
    let (code, report) = run("verify", &tileset.folder(), &["--strict"]);
    assert_eq!((code, &report["findings"], &report["tiles"]), (0, &json!([]), &json!(tileset.keys.len())));
}

/// Asserts that the gravest finding is of this kind and starts at this tile, and that the exit code is `code`.
#[track_caller]
fn assert_finds(code: i32, kind: &str, key: impl Into<Option<TileKey>>, plant: impl FnOnce(&Handmade)) {
    let tileset = Handmade::new();
    plant(&tileset);
    let (exit, report) = report(&tileset);
    let first = &report["findings"][0];
    let expected = (code, &json!(kind), &json!(key.into().map(|key| key.to_string())));
    assert_eq!((exit, &first["kind"], &first["examples"][0]["tile"]), expected, "{}", report["findings"]);
}

#[track_caller]
fn assert_finds_in_leaf(code: i32, kind: &str, plant: impl FnOnce(&mut Tile)) {
    assert_finds(code, kind, LEAF, |tileset| tileset.edit_tile(LEAF, plant));
}

/// Makes this the only tile of its level, so that it has no seams, and leaves the rest to a parent tileset.
fn replace_level(tileset: &Handmade, key: TileKey, tile: &Tile) {
    tileset.keys.iter().filter(|old| old.z == key.z).for_each(|&old| fs::remove_file(tileset.path(old)).unwrap());
    tileset.write_tile(key, tile);
    tileset.set("available", tileset.ranges(0..=DEEPEST, |other| other.z != key.z || other == key));
    tileset.set("parentUrl", json!("../base/"));
}

/// Raises the vertex in the middle of one border.
fn raise(tile: &mut Tile, side: usize, steps: u16) {
    tile.vertices[tile.edges[side][8] as usize][2] += steps;
}

#[test]
fn sound_tilesets_pass_on_every_grid() {
    assert_clean(&Handmade::new());
    assert_clean(&Handmade::on(EARTH, Bounds::new(179.5, 89.0, 180.5, 90.0)));
    let mercator = Handmade::on(Grid::new(Profile::Mercator, Ellipsoid::WGS84), AREA);
    mercator.write_tile(TileKey::new(0, 0, 0), &tile(mercator.grid, TileKey::new(0, 0, 0), 32));
    assert_clean(&mercator);

    let moon = Handmade::on(Grid::new(Profile::Geodetic, Ellipsoid::MOON), AREA);
    assert_eq!(report(&moon).0, 1);
    assert_eq!(run("verify", &moon.folder(), &["--body", "moon"]).0, 0);
    moon.set("body", json!("moon"));
    assert_clean(&moon);
}

#[test]
fn rows_from_the_north_are_followed_with_a_warning() {
    assert_finds(0, "untidy-manifest", None, |tileset| {
        let tiles: Vec<_> = tileset.keys.iter().map(|&key| (key, tileset.read_tile(key))).collect();
        tileset.keys.iter().for_each(|&key| fs::remove_file(tileset.path(key)).unwrap());
        tiles.iter().for_each(|(key, tile)| tileset.write_tile(key.flipped(), tile));
        tileset.set("scheme", json!("slippyMap"));
        assert_eq!(report(tileset).1["warnings"], 1);
        assert_eq!(run("verify", &tileset.folder(), &["--strict"]).0, 1);
    });
}

#[test]
fn availability_in_tiles_is_followed() {
    let tileset = Handmade::new();
    tileset.list_in_tiles(3, 3);
    assert_clean(&tileset);
    assert_finds(1, "manifest", None, |tileset| tileset.list_in_tiles(3, 2));
    assert_finds(1, "extension", LEAF.ancestor(6), |tileset| {
        tileset.list_in_tiles(3, 3);
        tileset.edit_tile(LEAF.ancestor(6), |tile| tile.metadata = None);
    });
    assert_finds(1, "missing-tile", LEAF, |tileset| {
        tileset.list_in_tiles(3, 3);
        fs::remove_file(tileset.path(LEAF)).unwrap();
    });
}

#[test]
fn faults_in_the_manifest() {
    let faults = [
        ("format", Value::Null),
        ("tiles", json!([])),
        ("tiles", json!(["{z}/{x}.terrain"])),
        ("scheme", json!("xyz")),
        ("available", Value::Null),
        ("maxzoom", json!(DEEPEST - 1)),
        ("extensions", json!(["vertexnormals", "watermask"])),
        ("metadataAvailability", json!(0)),
        ("metadataAvailability", json!(10)),
        ("parentUrl", json!("../base/layer.json")),
    ];
    for (field, value) in faults {
        assert_finds(1, "manifest", None, |tileset| tileset.set(field, value));
    }
    let warnings =
        [("version", Value::Null), ("maxzoom", json!(20)), ("tiles", json!(["../other/{z}/{x}/{y}.terrain"]))];
    for (field, value) in warnings {
        assert_finds(0, "untidy-manifest", None, |tileset| tileset.set(field, value));
    }
}

#[test]
fn the_manifest_is_held_against_the_files() {
    let unlist = |tileset: &Handmade, gone| tileset.set("available", tileset.ranges(0..=DEEPEST, |key| key != gone));
    assert_finds(1, "missing-root", ROOT, |tileset| fs::remove_file(tileset.path(ROOT)).unwrap());
    assert_finds(1, "missing-root", ROOT, |tileset| unlist(tileset, ROOT));
    assert_finds(1, "missing-tile", LEAF, |tileset| fs::remove_file(tileset.path(LEAF)).unwrap());
    assert_finds(1, "missing-ancestor", LEAF.ancestor(4), |tileset| unlist(tileset, LEAF.ancestor(4)));
    assert_finds(0, "unlisted-tile", LEAF, |tileset| unlist(tileset, LEAF));
    assert_finds(0, "unlisted-tile", ROOT, |tileset| {
        unlist(tileset, ROOT);
        tileset.set("parentUrl", json!("../base/"));
    });
    assert_finds(0, "mixed-compression", LEAF, |tileset| {
        tileset.write(tileset.path(LEAF), tileset.read_tile(LEAF).encode().unwrap().bytes());
    });
}

#[test]
fn a_manifest_that_lists_the_world_at_every_level_is_answered() {
    assert_finds(1, "manifest", None, |tileset| {
        let everything = json!([{ "startX": 0, "startY": 0, "endX": u32::MAX, "endY": u32::MAX }]);
        tileset.set("available", json!(vec![everything; 40]));
    });
}

#[test]
fn bytes_that_are_no_tile() {
    let plain = tile(EARTH, LEAF, 16).encode().unwrap().into_bytes();
    let (packed, trailing) = (gzip(&plain), [&plain[..], &[0]].concat());
    for bytes in [&[][..], b"<html>Not found</html>", &packed[..300], &gzip(&packed), &plain[..900], &trailing] {
        assert_finds(1, "unreadable", LEAF, |tileset| tileset.write(tileset.path(LEAF), bytes));
    }
    assert_finds(1, "unreadable", LEAF, |tileset| {
        // A header, 65,536 vertices at one place, and five empty lists.
        let bytes = [&plain[..88], &65536u32.to_le_bytes(), &vec![0; 6 * 65536 + 20]].concat();
        tileset.write(tileset.path(LEAF), bytes);
    });
}

#[test]
fn faults_in_a_mesh() {
    // Its corners are all used by earlier triangles, so changing it keeps the vertices in order.
    const INNER: usize = 2 * (16 * 5 + 5) + 1;
    assert_finds_in_leaf(1, "winding", |tile| tile.triangles[INNER].swap(0, 1));
    assert_finds_in_leaf(1, "coverage", |tile| _ = tile.triangles.remove(INNER));
    assert_finds_in_leaf(1, "coverage", |tile| tile.triangles.push(tile.triangles[INNER]));
    // A hole and an overlap of the same area.
    assert_finds_in_leaf(1, "coverage", |tile| tile.triangles[INNER] = tile.triangles[INNER - 2]);
    assert_finds_in_leaf(1, "coverage", |tile| {
        let [a, b, c] = tile.triangles.remove(INNER);
        let [u, v, height] = tile.vertices[c as usize];
        tile.triangles.push([a, b, tile.vertices.len() as u32]);
        tile.vertices.push([u, v, height + 50]);
        tile.normals.as_mut().unwrap().push([0, 0]);
    });
    assert_finds_in_leaf(1, "edge-list", |tile| tile.edges[0].clear());
    assert_finds_in_leaf(1, "edge-list", |tile| _ = tile.edges[3].pop());
    assert_finds_in_leaf(1, "edge-list", |tile| tile.edges.swap(1, 3));
    assert_finds_in_leaf(0, "untidy-mesh", |tile| tile.triangles.push([0, 0, 1]));
    assert_finds(1, "curvature", ROOT, |tileset| tileset.write_tile(ROOT, &tile(EARTH, ROOT, 1)));
    let coarse = LEAF.ancestor(5);
    assert_finds(0, "sag", coarse, |tileset| replace_level(tileset, coarse, &tile(EARTH, coarse, 2)));
}

#[test]
fn faults_in_a_header() {
    assert_finds_in_leaf(1, "header", |tile| tile.header.max_height = f32::NAN);
    assert_finds_in_leaf(1, "header", |tile| tile.header.min_height = 9000.0);
    assert_finds_in_leaf(1, "bounding-sphere", |tile| tile.header.sphere.radius -= 20.0);
    assert_finds_in_leaf(1, "occlusion-point", |tile| tile.header.occlusion_point = DVec3::ZERO);
    assert_finds_in_leaf(1, "occlusion-point", |tile| tile.header.occlusion_point *= -1.0);
    assert_finds_in_leaf(1, "occlusion-point", |tile| {
        tile.header.occlusion_point = tile.header.occlusion_point.normalize()
    });
    assert_finds_in_leaf(0, "loose-culling", |tile| tile.header.occlusion_point *= 1.0 - 1e-5);
    assert_finds_in_leaf(0, "loose-culling", |tile| {
        (tile.header.sphere.centre, tile.header.sphere.radius) = (DVec3::ZERO, 7e6)
    });

    let root_point =
        |point| move |tileset: &Handmade| tileset.edit_tile(ROOT, |tile| tile.header.occlusion_point = point);
    assert_finds(1, "occlusion-point", ROOT, root_point(DVec3::ZERO));
    assert_finds(1, "occlusion-point", ROOT, root_point(DVec3::Y * 1.5));
    assert_finds(0, "loose-culling", ROOT, root_point(DVec3::Y * 1e6));
    assert_finds(0, "loose-culling", ROOT, root_point(DVec3::NAN));
}

#[test]
fn a_parent_must_cover_its_descendants_heights() {
    let key = LEAF.ancestor(2);
    let mut low = tile(EARTH, key, 16);
    (low.header.max_height, low.header.sphere.radius) = (1000.0, 7e6);
    assert_finds(0, "height-range", key, |tileset| replace_level(tileset, key, &low));
}

#[test]
fn faults_in_extensions() {
    assert_finds_in_leaf(1, "extension", |tile| tile.normals = None);
    assert_finds_in_leaf(1, "extension", |tile| tile.metadata = Some("{}".into()));
    assert_finds_in_leaf(0, "untidy-extension", |tile| tile.water_mask = None);
    assert_finds_in_leaf(0, "normals", |tile| tile.normals.as_mut().unwrap().fill(oct_encode(DVec3::Z)));
    assert_finds(1, "extension", LEAF, |tileset| {
        tileset.list_in_tiles(4, 4);
        tileset.edit_tile(LEAF, |tile| tile.metadata = Some("{\"available\":".into()));
    });
}

#[test]
fn seams_are_compared_within_blocks_between_them_and_across_the_antimeridian() {
    assert_finds(1, "crack", LEAF, |tileset| tileset.edit_tile(LEAF, |tile| raise(tile, 3, 3)));
    assert_finds(1, "crack", WEST_OF_LEAF, |tileset| tileset.edit_tile(LEAF, |tile| raise(tile, 0, 3)));
    assert_finds(1, "crack", ROOT, |tileset| tileset.edit_tile(ROOT, |tile| raise(tile, 2, 3)));
    assert_finds(0, "lighting-seam", LEAF, |tileset| {
        tileset.edit_tile(LEAF, |tile| tile.normals.as_mut().unwrap()[tile.edges[3][8] as usize][1] += 9);
    });
    // The ground is level along the prime meridian, so a vertex can slide along it.
    assert_finds(0, "unshared-border", WEST_OF_LEAF, |tileset| {
        tileset.edit_tile(LEAF, |tile| tile.vertices[tile.edges[0][8] as usize][1] += 100);
    });

    let tileset = Handmade::new();
    let beside = |&key: &TileKey| [(1, 0), (0, 1)].map(|(east, north)| EARTH.neighbour(key, east, north));
    let seams = tileset.keys.iter().flat_map(beside).flatten().filter(|key| tileset.keys.contains(key)).count();
    assert_eq!(report(&tileset).1["seams"], seams);
}

#[test]
fn the_text_counts_every_case_and_names_the_first() {
    let tileset = Handmade::new();
    let leaves: Vec<_> = tileset.keys.iter().filter(|key| key.z == DEEPEST).collect();
    leaves.iter().for_each(|&&key| fs::remove_file(tileset.path(key)).unwrap());
    let text = command("verify", &tileset.folder()).args(["--examples", "1"]).output().unwrap().stdout;
    let text = String::from_utf8(text).unwrap();
    assert!(text.contains(&format!("FAULT missing-tile ({})", leaves.len())), "{text}");
    assert!(
        text.contains(&format!("  {WEST_OF_LEAF}: ")) && text.contains(&format!("and {} more", leaves.len() - 1)),
        "{text}"
    );
}

#[test]
fn what_cannot_be_checked_is_refused_with_the_cause() {
    let tileset = Handmade::new();
    assert_refused("verify", &tileset.folder().join("0"), &[], 1, "has no layer.json");
    assert_refused("verify", &tileset.folder(), &["--error-scale", "0"], 2, "above 0");
    assert_refused("verify", &tileset.folder(), &["--max-error", "1"], 2, "--dem");
    tileset.set("projection", json!("EPSG:27700"));
    assert_refused("verify", &tileset.folder(), &[], 1, "EPSG:27700");
    tileset.write("layer.json", "{\"format\": ");
    assert_refused("verify", &tileset.folder(), &[], 1, "layer.json: EOF");
}

#[test]
#[ignore = "needs $TINSMITH_DATA"]
fn tiles_from_cesiums_own_tiler_have_no_fault() {
    let tiles = std::path::PathBuf::from(std::env::var_os("TINSMITH_DATA").unwrap()).join("tiles");
    let cases = [(0, 0, 0, "_water"), (11, 3035, 1345, ""), (15, 19297, 23803, "_wide_indices")];
    for (z, x, y, suffix) in cases {
        let (tileset, key) = (Handmade::new(), TileKey::new(z, x, y));
        tileset.write(tileset.path(key), fs::read(tiles.join(format!("{z}_{x}_{y}{suffix}.terrain"))).unwrap());
        let mut available = vec![Vec::new(); z.into()];
        available.push(vec![tinsmith_quantized_mesh::TileRange::single(x, y)]);
        tileset.set("available", json!(available));
        tileset.set("maxzoom", json!(z));
        tileset.set("extensions", json!([]));
        tileset.set("parentUrl", json!("../base/"));
        let (code, report) = report(&tileset);
        assert_eq!((code, &report["tiles"]), (0, &json!(1)), "{report}");
    }
}
