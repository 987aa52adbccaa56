//! The codec on made-up and real tiles.

use std::io::Write;

use tinsmith_quantized_mesh::{DecodeError, EncodeError, MAX_TILE_BYTES, Tile, WaterMask};

fn random_tile(random: &mut fastrand::Rng, vertices: u32) -> Tile {
    let mut tile = Tile::default();
    tile.header.max_height = 10.0 + random.f32();
    tile.header.sphere.radius = random.f64();
    let coordinate = |random: &mut fastrand::Rng| [0, 32767, random.u16(0..32768)][random.usize(0..3)];
    tile.vertices = (0..vertices).map(|_| [(); 3].map(|()| coordinate(random))).collect();
    tile.triangles = vec![[0, 1, 2]];
    tile.triangles.extend((3..vertices).map(|new| [random.u32(0..new), new, random.u32(0..new)]));
    tile.list_edges();
    tile.normals = random.bool().then(|| (0..vertices).map(|_| [random.u8(..), random.u8(..)]).collect());
    tile.water_mask =
        [None, Some(WaterMask::Uniform(255)), Some(WaterMask::Grid(vec![7; 65536]))][random.usize(0..3)].clone();
    tile.metadata = random.bool().then(|| r#"{"available":[],"name":"Tödi"}"#.to_owned());
    tile.other_extensions = random.bool().then(|| (9, vec![1, 2, 3])).into_iter().collect();
    tile
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn tiles_survive_a_round_trip_at_both_index_widths() {
    let mut random = fastrand::Rng::with_seed(6);
    for vertices in (3..60).chain([65535, 65537, 65538]) {
        let tile = random_tile(&mut random, vertices);
        let encoded = tile.encode().unwrap();
        assert_eq!(Tile::decode(encoded.bytes()).unwrap(), tile);
        assert_eq!(Tile::decode(&gzip(encoded.bytes())).unwrap(), tile);
    }
}

#[test]
fn wide_indices_are_padded_before_the_triangle_count() {
    let encoded = random_tile(&mut fastrand::Rng::with_seed(7), 65537).encode().unwrap();
    let after_vertices = 88 + 4 + 6 * 65537;
    assert_eq!(encoded.bytes()[after_vertices..][..6], [0, 0, 0xff, 0xff, 0, 0]);
}

#[test]
fn tiles_that_clients_cannot_read_are_refused() {
    let mut random = fastrand::Rng::with_seed(8);
    assert_eq!(random_tile(&mut random, 65536).encode().unwrap_err(), EncodeError::AmbiguousIndexWidth);
    let mut tile = random_tile(&mut random, 9);
    tile.triangles[0] = [2, 1, 0];
    assert_eq!(tile.encode().unwrap_err(), EncodeError::VertexOrder);
    tile.triangles[0] = [0, 1, 9];
    assert_eq!(tile.encode().unwrap_err(), EncodeError::Index);
    tile.vertices[0][2] = 32768;
    assert_eq!(tile.encode().unwrap_err(), EncodeError::Coordinate);
}

#[test]
fn absurd_counts_and_gzip_bombs_are_refused() {
    let absurd = [&[0; 88][..], &[0xff; 4]].concat();
    assert!(matches!(Tile::decode(&absurd), Err(DecodeError::Truncated { part: "the vertex data", left: 0, .. })));
    assert_eq!(Tile::decode(&gzip(&vec![0; MAX_TILE_BYTES + 1])), Err(DecodeError::TooLarge));
}

#[test]
#[ignore = "needs tiles from Cesium's own tiler in $TINSMITH_DATA/tiles"]
fn tiles_from_another_tiler_decode() {
    let folder = std::path::Path::new(&std::env::var_os("TINSMITH_DATA").unwrap()).join("tiles");
    let tiles: Vec<_> = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .map(|path| Tile::decode(&std::fs::read(&path).unwrap()).unwrap_or_else(|error| panic!("{path:?}: {error}")))
        .collect();
    assert!(tiles.iter().all(|tile| tile.height_at(16000.0, 16000.0).is_some()));
    assert!(tiles.iter().any(|tile| tile.vertices.len() > 65536));
    assert!(tiles.iter().any(|tile| tile.metadata.is_some()));
    assert!(tiles.iter().any(|tile| matches!(tile.water_mask, Some(WaterMask::Grid(_)))));
}
