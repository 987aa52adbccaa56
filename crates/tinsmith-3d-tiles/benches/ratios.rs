//! Costs as ratios within one run: `cargo bench -p tinsmith-3d-tiles`.

#[path = "../tests/common/mod.rs"]
mod common;

use std::collections::BTreeMap;
use std::hint::black_box;
use std::time::Instant;

use common::*;
use fastrand::Rng;
use tinsmith_3d_tiles::*;
use tinsmith_geo::TileKey;

/// The seconds that the quickest of some runs takes, which is the one least disturbed.
fn quickest<T>(runs: u32, mut work: impl FnMut() -> T) -> f64 {
    let run = |_| {
        let start = Instant::now();
        black_box(work());
        start.elapsed().as_secs_f64()
    };
    (0..runs).map(run).fold(f64::MAX, f64::min)
}

fn terrain() {
    let (key, mut tile) = (TileKey::new(12, 6000, 2700), mesh(&mut Rng::with_seed(1), 48, 900.0));
    // Quantized-mesh needs vertices numbered in order of first use.
    let (vertices, mut numbers) = (std::mem::take(&mut tile.vertices), BTreeMap::new());
    for index in tile.triangles.as_flattened_mut() {
        *index = *numbers.entry(*index).or_insert_with(|| {
            tile.vertices.push(vertices[*index as usize]);
            tile.vertices.len() as u32 - 1
        });
    }
    tile.list_edges();
    tile.normals = Some(tile.vertices.iter().map(|&[u, v, _]| [u as u8, v as u8]).collect());
    let baseline = quickest(300, || tile.encode().unwrap());
    for (name, options) in [("plain", Options::default()), ("meshopt", meshopt())] {
        let seconds = quickest(300, || encode_terrain(EARTH, key, &tile, 1.0, [false; 4], options).unwrap());
        let (ratio, each) = (seconds / baseline, seconds * 1e9 / tile.triangles.len() as f64);
        println!("terrain, {name}: {ratio:.1} times the quantized-mesh encoder, {each:.0} ns a triangle");
    }
}

/// Builds a square town on hills, with a footprint every 30 m, and returns the bytes that it wrote.
fn town(count: u32) -> usize {
    let mut random = Rng::with_seed(2);
    let (side, names) = (count.isqrt(), ["id", "name"].map(String::from));
    let mut tiles = BTreeMap::<TileKey, Vec<u8>>::new();
    for index in 0..count {
        let corner = [index % side, index / side].map(|step| 20.0 + f64::from(step) * 2.7e-4);
        let outline = rectangle(corner, 5e-5 + random.f64() * 2e-4, 5e-5 + random.f64() * 2e-4);
        let attributes = vec![Value::Integer(index.into()), Value::Text(format!("House {index}"))];
        let building = building(vec![vec![outline]], 3.0 + random.f64() * 30.0, attributes);
        building.append_to(tiles.entry(building.tile(EARTH.ellipsoid)).or_default());
    }
    let hills = mesh(&mut random, 48, 90.0);
    let mut ground = FinishedTerrain::new(EARTH, |key| key.z <= 12, |_| Ok::<_, String>(hills.clone()));
    let (mut records, mut written) = (Vec::new(), 0);
    for (key, stored) in tiles {
        let buildings = Building::read_all(&stored).unwrap();
        let content = encode_buildings(EARTH.ellipsoid, key, &names, &buildings, &mut ground, Options::default());
        let (file, record) = content.unwrap().tile.unwrap();
        written += file.bytes.len();
        records.push(record);
    }
    written + building_tilesets(EARTH.ellipsoid, &mut records, keep(&mut Files::new())).unwrap().to_json().len()
}

fn main() {
    terrain();
    let [small, large] = [100_000, 1_000_000].map(|count| quickest(2, || town(count)));
    println!("a million buildings: {:.1} times as long as 100,000, {large:.1} µs each", large / small);
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    if let Some(peak) = status.lines().find_map(|line| line.strip_prefix("VmHWM:")) {
        println!("peak memory: {}", peak.trim());
    }
}
