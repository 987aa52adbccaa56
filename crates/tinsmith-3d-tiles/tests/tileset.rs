//! The hierarchy of terrain, and the check of its rules.

mod common;

use common::*;
use serde_json::{Value as Json, json};
use tinsmith_3d_tiles::*;
use tinsmith_geo::{Grid, TileKey};

const PLACES: [[f64; 2]; 5] = [[-180.0, 90.0], [179.999, -90.0], [179.999, 85.0], [-179.999, -17.0], [86.9, 27.9]];

fn tileset(grid: Grid, places: &[[f64; 2]], deepest: u8) -> (Files, Vec<TerrainRecord>) {
    let (mut files, mut records) = encode_all(grid, &sparse_terrain(grid, places, deepest), Options::default());
    let root = terrain_tilesets(grid, &mut records, keep(&mut files)).unwrap();
    files.insert(ROOT_PATH.into(), root.to_json());
    (files, records)
}

#[test]
fn sparse_trees_keep_every_rule() {
    for grid in [EARTH, MERCATOR, MARS] {
        for deepest in [0, 4, 13] {
            let (files, records) = tileset(grid, &PLACES, deepest);
            let report = check_tileset(
                ROOT_PATH,
                |path| files.get(path).cloned().ok_or("no such file"),
                |path, tile, _| {
                    let key = content_key(path).unwrap();
                    let is_source = |record: &&TerrainRecord| record.key == key || record.fillers().any(|f| f == key);
                    let record = records.iter().find(is_source).unwrap();
                    assert!(tile.geometric_error >= record.error);
                    if record.key == key && record.children.contains(&true) {
                        assert!(tile.geometric_error >= 8.0 * grid.geometric_error(key.z));
                    }
                },
            );
            assert_eq!(report.faults, []);
            assert_eq!(report.tilesets + report.contents, files.len() as u64);
            assert_eq!(report.tilesets > 1, deepest > LEVELS_PER_FILE);
            let root = Tileset::from_json(&files[ROOT_PATH]).unwrap();
            assert_eq!((root.terrain_grid(), root.root.refine), (Some(grid), Some(Refine::Replace)));
            assert_eq!(root.root.bounding_volume.region.is_none(), grid == MARS);
        }
    }
}

#[test]
fn order_and_reuse_change_no_byte() {
    let (files, mut records) = tileset(EARTH, &PLACES, 10);
    records.sort_by_key(|record| std::cmp::Reverse(record.key));
    let (mut by_level, mut reused) = (TerrainTilesets::new(EARTH), TerrainTilesets::new(EARTH));
    for record in &records {
        if let Some((file, subtree)) = by_level.push(record).unwrap() {
            assert_eq!(files[&file.path], file.bytes);
            if subtree.key.z == LEVELS_PER_FILE {
                reused.push_subtree(&subtree).unwrap();
            }
        } else if record.key.z < LEVELS_PER_FILE {
            reused.push(record).unwrap();
        }
    }
    assert_eq!(by_level.finish().unwrap().to_json(), files[ROOT_PATH]);
    assert_eq!(reused.finish().unwrap().to_json(), files[ROOT_PATH]);
}

#[test]
fn records_that_are_not_a_tree_are_refused() {
    let records = tileset(EARTH, &[[86.9, 27.9]], 2).1;
    let outcome = |edit: &dyn Fn(&mut Vec<TerrainRecord>)| {
        let mut records = records.clone();
        edit(&mut records);
        terrain_tilesets(EARTH, &mut records, |_| Ok::<_, TilesetError>(())).unwrap_err()
    };
    let (deepest, stray) = (EARTH.tile_at(2, 86.9, 27.9).unwrap(), TileKey::new(5, 0, 0));
    assert_eq!(outcome(&|all| all.retain(|record| record.key != deepest)), TilesetError::Missing(deepest));
    assert_eq!(outcome(&|all| all.push(TerrainRecord { key: stray, ..all[0] })), TilesetError::Stray(stray));
    assert_eq!(outcome(&|all| all[0].error = f64::NAN), TilesetError::Damaged(records[0].key));
}

#[test]
fn the_check_finds_each_broken_rule() {
    let files = tileset(EARTH, &[[86.9, 27.9]], 5).0;
    let cases = [
        ("/root/children/1/children/0/geometricError", json!(1e9), "greater geometric error"),
        ("/root/children/1/children/0/boundingVolume/region/5", json!(1e6), "reaches outside its parent"),
        ("/root/children/1/children/0/boundingVolume/region/5", json!(0), "vertices lie outside"),
        ("/root/children/1/children/0/boundingVolume/region/2", json!(1.5), "children that leave a hole"),
        ("/root/children/1/children/0/boundingVolume/region/1", json!(-2), "malformed"),
        ("/root/children/1/children/0/content", Json::Null, "draws nothing"),
        ("/root/children/0/content/uri", json!("gone.b3dm"), "cannot be read"),
        ("/root/children/0/content/uri", json!("tileset.json"), "already in the tree"),
        ("/root/children/0/content/uri", json!("../a.b3dm"), "outside the folder"),
        ("/root/refine", Json::Null, "no refine"),
        ("/geometricError", json!(1), "above the tileset's"),
        ("/root", json!(1), "is not a tileset"),
    ];
    for (pointer, value, expected) in cases {
        let (mut files, mut root) = (files.clone(), serde_json::from_slice::<Json>(&files[ROOT_PATH]).unwrap());
        *root.pointer_mut(pointer).unwrap() = value;
        files.insert(ROOT_PATH.into(), root.to_string().into_bytes());
        let faults = check(&files).faults;
        assert!(faults.iter().any(|fault| fault.message.contains(expected)), "{expected}: {faults:?}");
    }
}
