//! Terrain tiles: positions, error bounds, skirts, fillers, and the way back.

mod common;

use common::b3dm_parts::edited;
use common::*;
use fastrand::Rng;
use tinsmith_3d_tiles::*;
use tinsmith_geo::{DVec3, Ellipsoid, Grid, TileKey};
use tinsmith_quantized_mesh::{Tile, oct_decode};

/// Tiles at the poles, at the antimeridian and in between, on each grid and down to a few metres across.
fn all_sorts() -> impl Iterator<Item = (Grid, TileKey)> {
    let places = [[-180.0, 90.0], [179.999, -90.0], [179.999, 85.0], [0.0, 0.0], [86.9, 27.9], [-70.0, -55.0]];
    [EARTH, MERCATOR, MARS].into_iter().flat_map(move |grid| {
        let over = move |z| places.into_iter().filter_map(move |[x, y]| Some((grid, grid.tile_at(z, x, y)?)));
        [0, 1, 3, 6, 12, 17, 22].into_iter().flat_map(over)
    })
}

fn leaf(grid: Grid, key: TileKey, tile: &Tile, options: Options) -> (Vec<u8>, TerrainRecord) {
    let mut content = encode_terrain(grid, key, tile, 0.0, [false; 4], options).unwrap();
    assert_eq!(content.files.len(), 1);
    (content.files.remove(0).bytes, content.record)
}

#[test]
fn vertices_are_within_2_cm_from_level_6() {
    let mut random = Rng::with_seed(1);
    for (grid, key) in all_sorts().filter(|(_, key)| key.z >= 6) {
        let tile = mesh(&mut random, 12, 8000.0);
        let model = B3dm::decode(&leaf(grid, key, &tile, meshopt()).0).unwrap();
        for index in 0..tile.vertices.len() {
            assert!(model.positions[index].distance(position(grid, key, &tile, vertex(&tile, index as u32))) < 0.02);
        }
    }
}

#[test]
fn the_mesh_comes_back() {
    let mut random = Rng::with_seed(2);
    for (grid, key) in all_sorts() {
        for options in [Options::default(), meshopt()] {
            let mut tile = mesh(&mut random, 6, 3000.0);
            tile.normals = Some(tile.vertices.iter().map(|_| [random.u8(..), random.u8(..)]).collect());
            let bytes = leaf(grid, key, &tile, options).0;
            assert_eq!(B3dm::faults(&bytes), [""; 0]);
            let back = decode_terrain(grid, key, &bytes).unwrap();
            assert_eq!((turned(&back.triangles), &back.edges), (turned(&tile.triangles), &tile.edges), "{key}");
            for (a, b) in back.vertices.iter().zip(&tile.vertices) {
                assert_eq!(a[..2], b[..2], "{key}");
                assert!(a[2].abs_diff(b[2]) <= if key.z >= 6 { 0 } else { 6 }, "{key}");
            }
            let mut normals = back.normals.unwrap().into_iter().zip(tile.normals.unwrap());
            assert!(normals.all(|(a, b)| oct_decode(a).dot(oct_decode(b)) > 0.999));
        }
    }
}

#[test]
fn the_error_bounds_what_is_drawn() {
    let mut random = Rng::with_seed(3);
    for (grid, key) in all_sorts() {
        for (cells, relief) in [(1, 0.0), (2, 9000.0), (16, 0.0), (16, 9000.0)] {
            let tile = mesh(&mut random, cells, relief);
            let (bytes, record) = leaf(grid, key, &tile, Options::default());
            let model = B3dm::decode(&bytes).unwrap();
            let mut worst = 0.0_f64;
            for triangle in &tile.triangles {
                for weights in [[1.0, 1.0, 1.0], [1.0, 1.0, 0.0], [0.0, 1.0, 1.0], [1.0, 0.0, 1.0]] {
                    let mean = |[a, b, c]: [DVec3; 3]| {
                        (a * weights[0] + b * weights[1] + c * weights[2]) / weights.iter().sum::<f64>()
                    };
                    let drawn = mean(triangle.map(|index| model.positions[index as usize]));
                    worst =
                        worst.max(drawn.distance(position(grid, key, &tile, mean(triangle.map(|i| vertex(&tile, i))))));
                }
            }
            assert!(worst <= record.error, "{key}: {worst} > {}", record.error);
            if grid == EARTH && (3..=12).contains(&key.z) && relief == 0.0 {
                assert!(record.error < 5.0 * worst, "{key}: {} is loose for {worst}", record.error);
            }
        }
    }
}

#[test]
fn skirts_hang_outward_from_the_whole_border() {
    let (key, tile) = (TileKey::new(10, 1500, 700), mesh(&mut Rng::with_seed(4), 5, 50.0));
    let model = B3dm::decode(&leaf(EARTH, key, &tile, Options::default()).0).unwrap();
    let middle = position(EARTH, key, &tile, DVec3::splat(16384.0));
    let skirts = &model.triangles[tile.triangles.len()..];
    assert_eq!(skirts.len(), 4 * 5 * 2);
    for triangle in skirts {
        let [a, b, c] = triangle.map(|index| model.positions[index as usize]);
        assert!((b - a).cross(c - a).normalize().dot((a - middle).normalize()) > 0.6);
    }
    let [top, bottom, _] = skirts[0].map(|index| model.positions[index as usize]);
    assert!((top.length() - bottom.length() - 5.0 * EARTH.geometric_error(10)).abs() < 0.1);
    assert!(model.normals.iter().all(|&normal| DVec3::from(normal.map(f64::from)).dot(middle.normalize()) > 0.99));
}

#[test]
fn fillers_cover_their_quarter_and_follow_the_parent() {
    let mut random = Rng::with_seed(5);
    for (grid, key) in all_sorts().filter(|(_, key)| key.z <= 17) {
        let (cells, real) = (random.u32(1..12), random.usize(0..4));
        let parent = mesh(&mut random, cells, 200.0);
        let content = encode_terrain(grid, key, &parent, 0.0, [0, 1, 2, 3].map(|i| i == real), meshopt()).unwrap();
        assert_eq!(content.record, TerrainRecord::measure(grid, key, &parent, 0.0, content.record.children).unwrap());
        assert_eq!(content.files.len(), 4);
        for (child, file) in content.record.fillers().zip(&content.files[1..]) {
            assert_eq!(content_key(&file.path), Some(child));
            assert_ne!(child, key.children()[real]);
            let filler = decode_terrain(grid, child, &file.bytes).unwrap();
            let doubled = |triangle: &[u32; 3]| {
                let [a, b, c] = triangle.map(|index| vertex(&filler, index));
                (b - a).cross(c - a).z
            };
            assert_eq!(filler.triangles.iter().map(doubled).sum::<f64>(), 2.0 * 32767.0 * 32767.0, "{child}");
            for _ in 0..20 {
                let (u, v) = (random.f64() * 32767.0, random.f64() * 32767.0);
                let ([x, y], bounds) = (place(grid, child, u, v), grid.bounds(key));
                let above = [(x - bounds.west) / bounds.width(), (y - bounds.south) / bounds.height()];
                let expected = parent.height_at(above[0] * 32767.0, above[1] * 32767.0).unwrap();
                assert!((filler.height_at(u, v).unwrap() - expected).abs() < if key.z < 3 { 0.6 } else { 0.15 });
            }
        }
    }
}

#[test]
fn neighbours_meet() {
    let tile = mesh(&mut Rng::with_seed(6), 1, 0.0);
    let corners = |key| B3dm::decode(&leaf(EARTH, key, &tile, Options::default()).0).unwrap().positions;
    let (west, east) = (corners(TileKey::new(12, 8191, 3000)), corners(TileKey::new(12, 0, 3000)));
    assert!(west[1].distance(east[0]) < 1e-3 && west[3].distance(east[2]) < 1e-3);
}

#[test]
fn bad_input_is_an_error() {
    let (key, good) = (TileKey::new(3, 1, 1), mesh(&mut Rng::with_seed(7), 2, 10.0));
    let breaks: [fn(&mut Tile); 5] = [
        |tile| tile.triangles.clear(),
        |tile| tile.triangles[0][0] = 99,
        |tile| tile.vertices[0][0] = 40000,
        |tile| tile.header.max_height = f32::NAN,
        |tile| tile.normals = Some(vec![]),
    ];
    let fails = |key, tile: &Tile, error| encode_terrain(EARTH, key, tile, error, [true; 4], meshopt()).is_err();
    for spoil in breaks {
        let mut tile = good.clone();
        spoil(&mut tile);
        assert!(fails(key, &tile, 0.0));
    }
    assert!(fails(key, &good, f64::NAN) && fails(TileKey::new(3, 16, 0), &good, 0.0));
    assert!(fails(TileKey::new(200, 0, 0), &good, 0.0));
    let bytes = leaf(EARTH, key, &good, meshopt()).0;
    assert!(decode_terrain(EARTH, TileKey::new(3, 2, 1), &bytes).unwrap_err().to_string().contains("3/2/1"));
}

#[test]
fn a_level_that_no_grid_has_is_an_error() {
    let bytes = leaf(EARTH, TileKey::new(3, 1, 1), &mesh(&mut Rng::with_seed(7), 2, 10.0), meshopt()).0;
    assert!(decode_terrain(EARTH, TileKey::new(200, 1, 1), &bytes).unwrap_err().to_string().contains("200/1/1"));
}

#[test]
fn unreadable_terrain_extras_give_their_cause() {
    let key = TileKey::new(3, 1, 1);
    let bytes = leaf(EARTH, key, &mesh(&mut Rng::with_seed(7), 2, 10.0), meshopt()).0;
    let error_with = |field: &str, value: i32| {
        let bytes = edited(&bytes, 4, |gltf| gltf["asset"]["extras"]["tinsmithTerrain"][field] = value.into());
        decode_terrain(EARTH, key, &bytes).unwrap_err().to_string()
    };
    assert!(error_with("surfaceVertices", -1).contains("invalid value: integer `-1`"));
    assert!(error_with("version", 2).contains("no terrain from this version"));
}

/// The height at which a plumb line meets the model, found by trying every triangle.
fn drawn_height(model: &B3dm, triangles: usize, [x, y]: [f64; 2]) -> Option<f64> {
    let (origin, up) = (Ellipsoid::WGS84.cartesian(x, y, 0.0), Ellipsoid::up(x, y));
    model.triangles[..triangles].iter().find_map(|triangle| {
        let [a, b, c] = triangle.map(|index| model.positions[index as usize] - origin);
        let normal = (b - a).cross(c - a);
        [a.cross(b), b.cross(c), c.cross(a)]
            .iter()
            .all(|side| side.dot(up) >= 0.0)
            .then(|| a.dot(normal) / up.dot(normal))
    })
}

#[test]
fn the_ground_spans_what_is_drawn_and_sampled() {
    let mut random = Rng::with_seed(8);
    for (grid, deepest) in [(EARTH, 9), (EARTH, 15), (MERCATOR, 13)] {
        let tiles = sparse_terrain(grid, &[[10.3, 46.2]], deepest);
        let files = encode_all(grid, &tiles, Options::default()).0;
        let load = |key| decode_terrain(grid, key, &files[&content_path(key)]);
        let mut ground = FinishedTerrain::new(grid, |key| tiles.contains_key(&key), load);
        // One of these is a real tile and three are fillers.
        for key in grid.tile_at(deepest - 1, 10.3, 46.2).unwrap().children() {
            let (tile, model) = (load(key).unwrap(), B3dm::decode(&files[&content_path(key)]).unwrap());
            for _ in 0..20 {
                let mut inside = || 3000.0 + random.f64() * 26000.0;
                let (u, v) = (inside(), inside());
                let along = |step: u32| [u + f64::from(step) * 4.0, v - f64::from(step) * 3.0];
                let [from, to] = [0, 500].map(|step| place(grid, key, along(step)[0], along(step)[1]));
                let range = ground.heights_along(from, to).unwrap().unwrap();
                let (mut lowest, mut highest) = (f64::MAX, f64::MIN);
                for [u, v] in (0..=500).map(along) {
                    let drawn = drawn_height(&model, tile.triangles.len(), place(grid, key, u, v)).unwrap();
                    lowest = lowest.min(drawn).min(tile.height_at(u, v).unwrap());
                    highest = highest.max(drawn);
                }
                assert!((-1e-3..2.0).contains(&(lowest - range.lowest)), "{key}: {range:?} for {lowest}");
                assert!((-0.01..1.0).contains(&(range.highest - highest)), "{key}: {range:?} for {highest}");
            }
        }
    }
}

#[test]
fn the_ground_crosses_the_antimeridian_and_ends_with_the_grid() {
    let mut tiles = sparse_terrain(MERCATOR, &[[179.9999, -17.0], [-179.9999, -17.0]], 16);
    for (key, tile) in &mut tiles {
        let height = if key.x == 0 { 70.0 } else { 20.0 };
        (tile.header.min_height, tile.header.max_height) = (height, height);
    }
    let load = |key| tiles.get(&key).cloned().ok_or("no such tile");
    let mut ground = FinishedTerrain::new(MERCATOR, |key| tiles.contains_key(&key), load);
    for [from, to] in [[179.9999, 180.0001], [-180.0001, -179.9999], [-179.9999, 179.9999]] {
        let range = ground.heights_along([from, -17.0], [to, -17.0]).unwrap().unwrap();
        assert_eq!([range.lowest, range.highest].map(f64::round), [20.0, 70.0]);
    }
    assert_eq!(ground.heights_along([0.0, 88.0], [0.001, 88.0]), Ok(None));
}
