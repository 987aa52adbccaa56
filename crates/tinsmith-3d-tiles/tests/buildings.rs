//! Footprints, their solids and their tileset.

mod common;

use common::*;
use fastrand::Rng;
use tinsmith_3d_tiles::*;
use tinsmith_geo::{Bounds, Ellipsoid, TileKey};

/// A ring in units of about a metre at the equator.
fn ring(points: &[[i32; 2]]) -> Vec<[f64; 2]> {
    points.iter().map(|point| point.map(|units| f64::from(units) / 131_072.0)).collect()
}

fn square(corner: i32, side: i32) -> Vec<[f64; 2]> {
    let far = corner + side;
    ring(&[[corner, corner], [far, corner], [far, far], [corner, far]])
}

fn model(names: &[&str], buildings: &[Building], ground: f64) -> B3dm {
    let names: Vec<_> = names.iter().map(|name| name.to_string()).collect();
    let key = buildings[0].tile(Ellipsoid::WGS84);
    let content =
        encode_buildings(Ellipsoid::WGS84, key, &names, buildings, &mut LevelGround(ground), Options::default());
    B3dm::decode(&content.unwrap().tile.unwrap().0.bytes).unwrap()
}

#[test]
fn says_why_a_footprint_is_invalid() {
    use InvalidFootprint::*;
    let cases = [
        (vec![], Empty),
        (vec![rectangle([85_000.0, 447_000.0], 10.0, 10.0)], OutOfRange),
        (vec![rectangle([f64::NAN, 0.0], 1e-4, 1e-4)], OutOfRange),
        (vec![ring(&[[0, 0], [5, 5], [5, 5], [0, 0]])], TooFewPoints),
        (vec![ring(&[[0, 0], [5, 5], [9, 9]])], NoArea),
        (vec![rectangle([0.0, 0.0], 3.0, 1e-4)], TooLarge),
        (vec![vec![[0.0, -89.999], [120.0, -89.999], [-120.0, -89.999]]], AtPole),
        (vec![ring(&[[0, 0], [9, 9], [9, 0], [0, 5]])], SelfCrossing),
        (vec![square(0, 10), square(5, 10)], RingsCross),
        (vec![square(0, 10), square(20, 5)], HoleOutside),
        (vec![square(0, 30), square(5, 20), square(10, 5)], Overlapping),
        (vec![square(0, 10), square(0, 10)], Overlapping),
        (vec![ring(&[[0, 0], [4, 4], [12, 12], [12, -4], [4, 4], [0, 8]])], Overlapping),
    ];
    for (rings, reason) in cases {
        assert_eq!(Footprint::new(vec![rings]), Err(reason));
    }
    let touching_hole = ring(&[[0, 5], [5, 3], [5, 7]]);
    assert!(Footprint::new(vec![vec![square(0, 10), touching_hole], vec![square(5, 10)]]).is_ok());
}

#[test]
fn small_loops_are_cut_off() {
    let crossing = ring(&[[0, 0], [42, 0], [40, -2], [40, 40], [0, 40]]);
    let at_a_vertex = ring(&[[0, 0], [40, 0], [42, 0], [40, -2], [40, 0], [40, 40], [0, 40]]);
    for outline in [crossing, at_a_vertex] {
        let footprint = Footprint::new(vec![vec![outline]]).unwrap();
        assert!(footprint.was_mended());
        assert_eq!(footprint.polygons(), [[square(0, 40)]]);
    }
    assert!(!Footprint::new(vec![vec![square(0, 40)]]).unwrap().was_mended());
}

#[test]
fn a_solid_with_a_courtyard_and_an_annex_faces_outward() {
    for reversed in [false, true] {
        let mut polygons = vec![vec![square(0, 30), square(10, 10)], vec![square(40, 10)]];
        polygons.iter_mut().flatten().filter(|_| reversed).for_each(|ring| ring.reverse());
        let model = model(&[], &[building(polygons, 20.0, vec![])], 50.0);
        assert_eq!(model.triangles.len(), 12 * 2 + 8 + 2);
        // Measured from the plane of the missing floor, the faces enclose the whole volume.
        let floor = Ellipsoid::WGS84.cartesian(0.0, 0.0, 49.95);
        let mut volume = 0.0;
        for triangle in &model.triangles {
            let [a, b, c] = triangle.map(|index| model.positions[index as usize] - floor);
            volume += a.dot(b.cross(c)) / 6.0;
            let normal = model.normals[triangle[0] as usize].map(f64::from).into();
            assert!((b - a).cross(c - a).normalize().dot(normal) > 0.999);
        }
        let unit_area = 111_319.5 * 110_574.3 / 131_072.0_f64.powi(2);
        assert!((volume / (900.0 * unit_area * 20.05) - 1.0).abs() < 1e-3, "{volume}");
    }
}

#[test]
fn each_building_keeps_its_attributes() {
    let row =
        |index: i32| vec![Value::Integer(index.into()), Value::Text(format!("<{index}>")), Value::Null, Value::Null];
    let buildings: Vec<_> =
        (0..3).map(|i| building(vec![vec![square(20 * i, 10)]], f64::from(10 + i), row(i))).collect();
    let model = model(&["id", "extras", "id", "id_"], &buildings, 0.0);
    assert_eq!(model.properties.keys().collect::<Vec<_>>(), ["extras_", "id", "id_", "id__"]);
    for id in 0..3 {
        let own = model.positions.iter().zip(&model.batch_ids).filter(|(_, owner)| **owner == id);
        let roof = own.map(|(position, _)| position.x - Ellipsoid::WGS84.equatorial).fold(0.0, f64::max);
        assert_eq!(roof.round(), f64::from(10 + id));
        assert_eq!(model.properties["id"][id as usize], Value::Integer(id.into()));
        assert_eq!(model.properties["extras_"][id as usize], Value::Text(format!("<{id}>")));
    }
}

#[test]
fn none_floats_or_is_buried_on_a_slope() {
    let mut random = Rng::with_seed(1);
    let tiles = sparse_terrain(EARTH, &[[0.001, 0.001]], 14);
    let key = EARTH.tile_at(14, 0.001, 0.001).unwrap();
    let mut ground =
        FinishedTerrain::new(EARTH, |key| tiles.contains_key(&key), |key| tiles.get(&key).cloned().ok_or(""));
    for _ in 0..100 {
        let (u, v) = (random.f64() * 30000.0, random.f64() * 30000.0);
        let corners = rectangle([u, v], 2000.0, 1500.0);
        let outline = corners.iter().map(|&[u, v]| place(EARTH, key, u, v)).collect();
        let buildings = [building(vec![vec![outline]], 6.0, vec![])];
        let content = encode_buildings(Ellipsoid::WGS84, key, &[], &buildings, &mut ground, meshopt()).unwrap();
        let model = B3dm::decode(&content.tile.unwrap().0.bytes).unwrap();
        for (wall, [u, v]) in model.positions.chunks(4).zip(corners) {
            let terrain = tiles[&key].height_at(u, v).unwrap();
            let [base, roof] = [wall[0], wall[3]].map(|position| position.length() - Ellipsoid::WGS84.equatorial);
            assert!(base < terrain && roof > terrain + 5.98, "{base} {terrain} {roof}");
        }
    }
}

#[test]
fn buildings_without_ground_are_reported() {
    let tiles = sparse_terrain(MERCATOR, &[], 0);
    let mut ground = FinishedTerrain::new(MERCATOR, |key| key.z == 0, |key| tiles.get(&key).cloned().ok_or(""));
    let buildings = [building(vec![vec![rectangle([0.0, -89.0], 0.01, 1e-4)]], 5.0, vec![])];
    let key = buildings[0].tile(Ellipsoid::WGS84);
    let content = encode_buildings(Ellipsoid::WGS84, key, &[], &buildings, &mut ground, meshopt()).unwrap();
    assert_eq!((content.tile, content.without_ground), (None, vec![0]));
}

#[test]
fn larger_buildings_are_at_shallower_levels() {
    let level = |side, metres| building(vec![vec![square(0, side)]], metres, vec![]).tile(Ellipsoid::WGS84).z;
    assert_eq!([level(2, 3.0), level(12, 8.0), level(50, 8.0), level(50, 300.0), level(800, 8.0)], [16, 15, 13, 12, 9]);
}

#[test]
fn cities_anywhere_keep_every_rule() {
    let mut random = Rng::with_seed(2);
    let towns = [[4.3, 52.0], [179.99, -17.0], [359.99, -0.01], [100.0, -89.9], [-122.4, 37.7]];
    for places in towns.chunks(1).chain([&towns[..]]) {
        let buildings: Vec<_> = (0..400)
            .map(|index| {
                let corner = places[index % places.len()].map(|degrees| degrees + random.f64() * 0.02);
                let side = 3e-5 * 300.0_f64.powf(random.f64().powi(3));
                let mut outline = rectangle(corner, side, side);
                outline
                    .iter_mut()
                    .filter(|point| (180.0..181.0).contains(&point[0]))
                    .for_each(|point| point[0] -= 360.0);
                building(vec![vec![outline]], 3.0 + random.f64() * 60.0, vec![])
            })
            .collect();
        let files = city(&[], &buildings, &mut LevelGround(-30.0));
        let report = check(&files);
        assert_eq!((report.faults, report.features), (vec![], 400));
        assert_eq!(report.tilesets + report.contents, files.len() as u64);
        let root = Tileset::from_json(&files[ROOT_PATH]).unwrap().root;
        let [west, _, east, ..] = root.bounding_volume.region.unwrap();
        assert!(places.len() > 1 || (east - west).rem_euclid(std::f64::consts::TAU) < 0.01, "{west} {east}");
        assert!(root.refine == Some(Refine::Add) && root.geometric_error > 1000.0);
    }
}

#[test]
fn no_buildings_make_a_valid_tileset_and_repeats_make_none() {
    assert_eq!(check(&city(&[], &[], &mut LevelGround(0.0))).faults, []);
    let key = TileKey::new(5, 3, 3);
    let record = BuildingRecord { key, bounds: EARTH.bounds(key), heights: HeightRange::at(0.0), largest: 1.0 };
    assert_eq!(building_tilesets(Ellipsoid::WGS84, &mut [record; 2], |_| Ok(())), Err(TilesetError::Stray(key)));
}

#[test]
fn a_record_beyond_a_pole_is_refused() {
    let key = TileKey::new(5, 3, 3);
    for bounds in [Bounds::new(0.0, 95.0, 1.0, 96.0), Bounds::new(0.0, -96.0, 1.0, -95.0)] {
        let record = BuildingRecord { key, bounds, heights: HeightRange::at(0.0), largest: 1.0 };
        for ellipsoid in [Ellipsoid::MARS, Ellipsoid::WGS84] {
            assert_eq!(building_tilesets(ellipsoid, &mut [record], |_| Ok(())), Err(TilesetError::Damaged(key)));
        }
    }
}

#[test]
fn stored_buildings_come_back_or_are_refused() {
    let values = serde_json::json!([null, true, false, -7, 0.1, "é\0", {"a": [1]}]);
    let attributes = values.as_array().unwrap().iter().cloned().map(Value::from).collect();
    let original = building(vec![vec![square(0, 30), square(10, 10)], vec![square(40, 10)]], 12.5, attributes);
    let mut bytes = Vec::new();
    original.append_to(&mut bytes);
    assert_eq!(Building::read_all(&bytes.repeat(2)), Ok(vec![original; 2]));
    for at in 1..bytes.len() {
        assert!(Building::read_all(&bytes[..at]).is_err());
    }
}

#[test]
fn any_footprint_that_passes_can_be_built() {
    let mut random = Rng::with_seed(3);
    let mut passed = 0;
    for _ in 0..20_000 {
        let (rings, mut point) = (random.usize(1..3), random.fork());
        let mut scribble =
            || ring(&(0..random.usize(3..8)).map(|_| [point.i32(0..5), point.i32(0..5)]).collect::<Vec<_>>());
        let Ok(footprint) = Footprint::new(vec![(0..rings).map(|_| scribble()).collect()]) else { continue };
        assert_eq!(Footprint::new(footprint.polygons().to_vec()).unwrap().polygons(), footprint.polygons());
        let model = model(&[], &[Building::new(footprint, Height::new(3.0).unwrap(), vec![])], 0.0);
        assert!(model.triangles.len() >= 7);
        passed += 1;
    }
    assert!(passed > 1000);
}
