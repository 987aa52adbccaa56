//! A level of a tileset as a mesh.

use std::path::Path;

use glam::DVec3;
use serde_json::{Value, json};
use tempfile::TempDir;
use tinsmith_cic::read_tileset;
use tinsmith_geo::Ellipsoid;
use tinsmith_quantized_mesh::Tile;

use crate::geometry::open_edges;

/// Writes a level tile whose height steps are 1 m.
fn write_tile(folder: &Path, name: &str, metres: f32, metadata: Option<Value>) {
    let mut tile = Tile::default();
    (tile.header.min_height, tile.header.max_height) = (metres, metres + 32767.0);
    tile.vertices = [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(u, v)| [u * 32767, v * 32767, 0]).into();
    tile.triangles = vec![[0, 1, 2], [0, 2, 3]];
    tile.metadata = metadata.map(|metadata| metadata.to_string());
    let path = folder.join(format!("{name}.terrain"));
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(path, tile.encode().unwrap().bytes()).unwrap();
}

fn tileset(mut layer: Value, tiles: &[(&str, f32)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    layer["tiles"] = json!(["{z}/{x}/{y}.terrain?v={version}"]);
    std::fs::write(folder.path().join("layer.json"), layer.to_string()).unwrap();
    tiles.iter().for_each(|&(name, metres)| write_tile(folder.path(), name, metres, None));
    folder
}

fn row(y: u32, start: u32, end: u32) -> Value {
    json!({ "startX": start, "endX": end, "startY": y, "endY": y })
}

#[test]
fn neighbours_join_where_their_heights_agree_within_a_step() {
    for (metres, vertices, open) in [(100.5, 6, 6), (103.0, 8, 8)] {
        // These two meet at the antimeridian, and one is listed twice.
        let layer = json!({ "available": [[], [], [row(2, 0, 0), row(2, 7, 7), row(2, 7, 7)]] });
        let folder = tileset(layer, &[("2/0/2", 100.0), ("2/7/2", metres)]);
        let mesh = read_tileset(folder.path(), 2).unwrap().mesh;
        assert_eq!((mesh.positions.len(), mesh.triangles.len(), open_edges(&mesh)), (vertices, 4, open));
        assert!(DVec3::from(mesh.positions[0]).abs_diff_eq(DVec3::new(-6_378_237.0, 0.0, 0.0), 1e-6));
    }
}

#[test]
fn the_projection_scheme_and_body_place_the_tiles() {
    let layer =
        json!({ "projection": "EPSG:3857", "scheme": "slippyMap", "body": "moon", "available": [[], [row(1, 1, 1)]] });
    let mesh = read_tileset(tileset(layer, &[("1/1/0", 5.0)]).path(), 1).unwrap().mesh;
    assert!(DVec3::from(mesh.positions[3]).abs_diff_eq(Ellipsoid::MOON.cartesian(0.0, 85.051_128_779_8, 5.0), 1e-3));
}

#[test]
fn availability_is_followed_through_the_tiles_metadata() {
    let folder = tileset(json!({ "metadataAvailability": 2 }), &[("0/1/0", 0.0), ("3/2/2", 0.0), ("3/3/2", 0.0)]);
    write_tile(folder.path(), "0/0/0", 0.0, Some(json!({ "available": [[row(0, 0, 0)], [row(1, 1, 1)]] })));
    write_tile(folder.path(), "2/1/1", 0.0, Some(json!({ "available": [[row(2, 2, 3)]] })));
    let faces = |level| read_tileset(folder.path(), level).unwrap().mesh.triangles.len();
    assert_eq!([faces(0), faces(2), faces(3)], [4, 2, 4]);
}

#[test]
fn a_fault_names_its_file() {
    let available = json!([[row(0, 0, 1)], [row(0, 0, 0)], [row(0, 7, u32::MAX)], [row(0, 0, 0)], [row(0, 0, 0)]]);
    let folder =
        tileset(json!({ "available": available }), &[("0/0/0", 0.0), ("1/0/0", 0.0), ("2/7/0", 0.0), ("3/0/0", 0.0)]);
    std::fs::write(folder.path().join("1/0/0.terrain"), "<html>").unwrap();
    for (level, message) in [
        (0, "0/1/0.terrain: "),
        (1, "1/0/0.terrain is not a sound quantized-mesh tile: "),
        (2, "layer.json: it lists tile 2/8/0, which is off the globe"),
        (200, "layer.json: it lists no tile at level 200; try level 3"),
    ] {
        let error = read_tileset(folder.path(), level).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
    assert!(
        read_tileset(&folder.path().join("0"), 0).unwrap_err().to_string().contains("name the folder that holds it")
    );
}
