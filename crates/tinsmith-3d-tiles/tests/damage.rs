//! Damaged files give an error or a usable value, never a panic or a huge allocation.

mod common;

use std::convert::Infallible;

use common::b3dm_parts::{assemble, parts};
use common::*;
use fastrand::Rng;
use serde_json::json;
use tinsmith_3d_tiles::*;
use tinsmith_geo::{Ellipsoid, Grid, TileKey};
use tinsmith_mutation::assert_survives_damage;

/// Damages a whole b3dm, and then each part alone. There the header's lengths are mended, or a part that grew or shrank
/// would never be parsed.
fn damage_each_part(sample: &[u8], cases: u64, mut parse: impl FnMut(&[u8]) -> bool) {
    assert_survives_damage(sample, cases, &mut parse);
    let whole = parts(sample);
    for (index, part) in whole.iter().enumerate().filter(|(_, part)| !part.is_empty()) {
        assert_survives_damage(part, cases, |part| {
            let mut damaged = whole.clone();
            damaged[index] = part.to_vec();
            parse(&assemble(&damaged))
        });
    }
}

/// Reads a b3dm in every way that needs no tile. Returns whether it decoded.
fn read_b3dm(path: &str, bytes: &[u8]) -> bool {
    assert!(!is_own_file(path, bytes) || bytes.starts_with(b"b3dm"));
    let faults = B3dm::faults(bytes);
    let model = match B3dm::decode(bytes) {
        Ok(model) => model,
        Err(error) => {
            assert_eq!(faults.last(), Some(&error.to_string()));
            return false;
        }
    };
    let vertices = model.places(Ellipsoid::WGS84).len();
    assert!(model.triangles.as_flattened().iter().all(|&index| (index as usize) < vertices));
    assert!([model.normals.len(), model.batch_ids.len()].iter().all(|count| [0, vertices].contains(count)));
    assert!(model.batch_ids.iter().all(|&id| id < model.batch_length));
    assert!(model.properties.values().all(|column| column.len() == model.batch_length as usize));
    true
}

fn damage_terrain(key: TileKey, options: Options) {
    let tile = mesh(&mut Rng::with_seed(1), 3, 500.0);
    let file = encode_terrain(EARTH, key, &tile, 1.0, [false; 4], options).unwrap().files.remove(0);
    damage_each_part(&file.bytes, 1500, |bytes| {
        let is_b3dm = read_b3dm(&file.path, bytes);
        let Ok(tile) = decode_terrain(EARTH, key, bytes) else { return false };
        assert!(is_b3dm);
        // With only one child, the ground under the others is cut from the decoded tile.
        let child = key.children()[0];
        let exists = |other: TileKey| other == child.ancestor(other.z) && other.z <= child.z;
        let mut ground = FinishedTerrain::new(EARTH, exists, |_| Ok::<_, Infallible>(tile.clone()));
        let [from, to] = [16300.0, 16500.0].map(|step| place(EARTH, key, step, step));
        let Ok(heights) = ground.heights_along(from, to);
        assert!(heights.is_none_or(|heights| heights.lowest <= heights.highest));
        true
    });
}

#[test]
fn plain_terrain() {
    damage_terrain(TileKey::new(10, 1500, 700), Options::default());
}

/// At a pole, the file also lists the u and v of some vertices.
#[test]
fn meshopt_terrain_at_a_pole() {
    damage_terrain(TileKey::new(10, 1500, 1023), meshopt());
}

/// One with a courtyard, and one of two polygons. Their attributes are of every kind.
fn two_buildings() -> [Building; 2] {
    let square = |offset: f64, side: f64| rectangle([4.36 + offset, 52.01 + offset], side, side);
    let attributes = |id: u32| {
        let values = [json!(id), json!(0.5), json!("Tödi"), json!(true), json!(null), json!({"floors": [1, 2]})];
        values.map(Value::from).to_vec()
    };
    [
        building(vec![vec![square(0.0, 3e-4), square(1e-4, 1e-4)]], 12.5, attributes(1)),
        building(vec![vec![square(4e-4, 1e-4)], vec![square(6e-4, 1e-4)]], 8.0, attributes(2)),
    ]
}

fn encode_on_level_ground(buildings: &[Building], options: Options) -> OutputFile {
    let names: Vec<_> = (0..buildings[0].attributes.len()).map(|index| format!("field {index}")).collect();
    let key = buildings[0].tile(Ellipsoid::WGS84);
    let content = encode_buildings(Ellipsoid::WGS84, key, &names, buildings, &mut LevelGround(0.0), options);
    content.unwrap().tile.unwrap().0
}

#[test]
fn buildings_with_a_batch_table() {
    for options in [Options::default(), meshopt()] {
        let file = encode_on_level_ground(&two_buildings(), options);
        damage_each_part(&file.bytes, 1000, |bytes| read_b3dm(&file.path, bytes));
    }
}

#[test]
fn stored_buildings() {
    let mut sample = Vec::new();
    two_buildings().iter().for_each(|building| building.append_to(&mut sample));
    assert_survives_damage(&sample, 20_000, |bytes| {
        let Ok(buildings) = Building::read_all(bytes) else { return false };
        for alone in buildings.chunks(1) {
            assert!(encode_on_level_ground(alone, Options::default()).bytes.starts_with(b"b3dm"));
        }
        true
    });
}

/// Damages the root file and then the external tileset of a small terrain, and follows the tree in both ways.
fn damage_tilesets(grid: Grid) {
    let mut tiles = sparse_terrain(grid, &[[86.9, 27.9]], LEVELS_PER_FILE + 1);
    tiles.values_mut().for_each(|tile| *tile = mesh(&mut Rng::with_seed(1), 1, 500.0));
    let (mut files, mut records) = encode_all(grid, &tiles, Options::default());
    let root = terrain_tilesets(grid, &mut records, keep(&mut files)).unwrap();
    files.insert(ROOT_PATH.into(), root.to_json());
    let external = files.keys().find(|path| path.ends_with(".json") && *path != ROOT_PATH).unwrap();

    for damaged in [ROOT_PATH, external] {
        assert_survives_damage(&files[damaged], 800, |bytes| {
            let read = |path: &str| if path == damaged { Some(bytes) } else { files.get(path).map(Vec::as_slice) };
            let report = check_tileset(ROOT_PATH, |path| read(path).map(Vec::from).ok_or("no such file"), |_, _, _| {});
            let read_tileset = |path: &str| Tileset::from_json(read(path)?).ok();
            let Some(root) = read_tileset(ROOT_PATH) else { return false };
            assert!(is_own_file(ROOT_PATH, read(ROOT_PATH).unwrap()) || root.terrain_grid().is_none());
            let mut listed = 0;
            root.each_content(read_tileset, |path, _| listed += u64::from(content_key(path).is_some()));
            assert!(listed >= report.contents);
            is_own_file(damaged, bytes) && report.faults.is_empty()
        });
    }
}

#[test]
fn tilesets_of_regions() {
    damage_tilesets(EARTH);
}

#[test]
fn tilesets_of_boxes() {
    damage_tilesets(MARS);
}
