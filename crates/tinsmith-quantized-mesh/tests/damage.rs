//! Damaged tiles and manifests give an error or a usable value, never a panic or a huge allocation.

use tinsmith_geo::TileKey;
use tinsmith_mutation::assert_survives_damage;
use tinsmith_quantized_mesh::{
    Compression, Layer, MAX_COORDINATE, Tile, WaterMask, inflate, merge_ranges, oct_decode, retain_extensions,
};

/// Twenty triangles, whatever the count of vertices, and no extension.
fn mesh(vertices: usize) -> Tile {
    let (mut random, mut tile) = (fastrand::Rng::with_seed(1), Tile::default());
    tile.header.max_height = 100.0;
    tile.vertices = (0..vertices).map(|_| [(); 3].map(|()| random.u16(1..MAX_COORDINATE))).collect();
    tile.vertices[..3].copy_from_slice(&[[0, 0, 0], [MAX_COORDINATE, 0, 5], [0, MAX_COORDINATE, 9]]);
    tile.triangles = (0..20).map(|first| [first, first + 1, first + 2]).collect();
    tile.list_edges();
    tile
}

fn with_every_extension(water_mask: WaterMask) -> Tile {
    let mut tile = mesh(22);
    tile.normals = Some(vec![[128, 200]; tile.vertices.len()]);
    tile.water_mask = Some(water_mask);
    tile.metadata = Some(r#"{"available":[[{"startX":0,"startY":0,"endX":1,"endY":1}]]}"#.into());
    tile.other_extensions = vec![(9, vec![1, 2, 3])];
    tile
}

/// Reads a tile in both ways, and uses all of it. Returns whether it decoded.
fn read_tile(bytes: &[u8]) -> bool {
    let trimmed = inflate(bytes).and_then(|plain| Ok(retain_extensions(&plain, |_| false)?.into_owned()));
    let Ok(mut tile) = Tile::decode(bytes) else { return false };
    let bare = Tile::decode(&trimmed.unwrap()).unwrap();
    assert_eq!((&bare.triangles, &bare.edges, &bare.normals), (&tile.triangles, &tile.edges, &None));

    let mut indices = tile.triangles.iter().flatten().chain(tile.edges.iter().flatten());
    assert!(indices.all(|&index| (index as usize) < tile.vertices.len()));
    assert!(tile.normals.iter().flatten().all(|&normal| oct_decode(normal).is_normalized()));
    let height = tile.height_at(9000.0, 9000.0);
    assert!(height.is_none_or(f64::is_finite) || !tile.header.height_step().is_finite());
    tile.list_edges();
    if let Ok(encoded) = tile.encode() {
        assert_eq!(Tile::decode(encoded.bytes()).unwrap().vertices, tile.vertices);
    }
    true
}

#[test]
fn a_plain_tile() {
    assert_survives_damage(with_every_extension(WaterMask::Uniform(255)).encode().unwrap().bytes(), 20_000, read_tile);
}

#[test]
fn a_tile_with_a_whole_water_mask_plain_and_gzipped() {
    let mask = WaterMask::Grid((0..256 * 256).map(|cell| if cell % 256 < cell / 256 { 255 } else { 0 }).collect());
    let encoded = with_every_extension(mask).encode().unwrap();
    assert_survives_damage(encoded.bytes(), 3000, read_tile);
    assert_survives_damage(&encoded.gzip(Compression::Normal), 2000, read_tile);
}

#[test]
fn a_tile_with_32_bit_indices() {
    const VERTICES: usize = 65537;
    let encoded = mesh(VERTICES).encode().unwrap();
    assert_survives_damage(encoded.bytes(), 100, read_tile);
    assert_survives_damage(&encoded.gzip(Compression::Normal), 50, read_tile);
    // The vertices are nearly all of the file, so the indices after them are also damaged alone.
    let (start, indices) = encoded.bytes().split_at(88 + 4 + 6 * VERTICES);
    assert_survives_damage(indices, 400, |indices| read_tile(&[start, indices].concat()));
}

#[test]
fn a_manifest() {
    let sample = r#"{"available":[[{"startX":0,"startY":0,"endX":1,"endY":0}],
        [{"startX":2,"startY":1,"endX":3,"endY":1},{"startX":0,"startY":0,"endX":2,"endY":1}]],
        "tilejson":"2.1.0","name":"Alps","format":"quantized-mesh-1.0","version":"1.2.0","body":"earth",
        "scheme":"slippyMap","projection":"EPSG:4326","tiles":["{z}/{x}/{y}.terrain?v={version}"],
        "bounds":[5.5,44,16,48.25],"minzoom":0,"maxzoom":1,"extensions":["octvertexnormals","metadata"],
        "parentUrl":"../world","metadataAvailability":10}"#;
    assert_survives_damage(sample.as_bytes(), 20_000, |bytes| {
        let Ok(layer) = serde_json::from_slice::<Layer>(bytes) else { return false };
        assert!(layer.profile().is_some() || layer.projection.is_some());
        for (z, ranges) in (0..).zip(layer.available.iter().flatten()) {
            for (x, y) in merge_ranges(ranges.clone()).into_iter().flat_map(|range| range.tiles().take(4)) {
                assert!(ranges.iter().any(|range| range.contains(x, y)));
                let paths = [z, layer.maxzoom.unwrap_or(z)].map(|z| layer.tile_path(TileKey::new(z, x, y)));
                assert!(paths.iter().flatten().all(|path| !path.contains("{z}")));
            }
        }
        serde_json::from_str::<Layer>(&serde_json::to_string(&layer).unwrap()).unwrap() == layer
    });
}
