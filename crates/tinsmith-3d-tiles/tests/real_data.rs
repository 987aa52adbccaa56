//! Other people's tiles and footprints, from `$TINSMITH_DATA`.

mod common;

use std::path::PathBuf;

use common::*;
use serde_json::Value as Json;
use tinsmith_3d_tiles::*;
use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::Tile;

fn read(path: &str) -> Vec<u8> {
    std::fs::read(PathBuf::from(std::env::var_os("TINSMITH_DATA").expect("set TINSMITH_DATA")).join(path)).unwrap()
}

#[test]
#[ignore = "needs $TINSMITH_DATA"]
fn real_tiles_come_back() {
    for name in ["0_0_0_water", "9_759_335", "11_3035_1345", "15_19297_23803_wide_indices"] {
        let numbers: Vec<u32> = name.split('_').filter_map(|part| part.parse().ok()).collect();
        let key = TileKey::new(numbers[0] as u8, numbers[1], numbers[2]);
        let tile = Tile::decode(&read(&format!("tiles/{name}.terrain"))).unwrap();
        for options in [Options::default(), meshopt()] {
            let files = encode_terrain(EARTH, key, &tile, 1.0, [true, false, false, false], options).unwrap().files;
            assert!(files.iter().all(|file| B3dm::faults(&file.bytes).is_empty()));
            let back = decode_terrain(EARTH, key, &files[0].bytes).unwrap();
            assert_eq!(turned(&back.triangles), turned(&tile.triangles));
            assert!(key.z == 0 || back.vertices == tile.vertices, "{name}");
        }
    }
}

#[test]
#[ignore = "needs $TINSMITH_DATA"]
fn real_footprints_build() {
    for (town, least) in [("delft", 160), ("san_francisco", 3500)] {
        let layer: Json = serde_json::from_slice(&read(&format!("models/{town}_footprints.geojson"))).unwrap();
        let parse = |feature: &Json| {
            let (kind, rings) = (&feature["geometry"]["type"], feature["geometry"]["coordinates"].clone());
            let polygons = serde_json::from_value(if kind == "Polygon" { vec![rings].into() } else { rings }).unwrap();
            Some(Building::new(Footprint::new(polygons).ok()?, Height::new(10.0).unwrap(), vec![]))
        };
        let buildings: Vec<_> = layer["features"].as_array().unwrap().iter().filter_map(parse).collect();
        let report = check(&city(&[], &buildings, &mut LevelGround(0.0)));
        assert_eq!((report.faults, report.features), (vec![], buildings.len() as u64));
        assert!(buildings.len() >= least, "{town}: {}", buildings.len());
    }
}
