//! A small, sound tileset made straight with the encoder, for tests to spoil, serve and inspect.
#![allow(dead_code, reason = "each test binary uses a part")]

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};
use tinsmith_geo::{Bounds, Ellipsoid, Grid, Profile, TileKey, bounding_sphere, horizon_occlusion_point};
use tinsmith_quantized_mesh::{Tile, TileRange, WaterMask, oct_encode};

pub const EARTH: Grid = Grid::new(Profile::Geodetic, Ellipsoid::WGS84);
pub const DEEPEST: u8 = 8;
/// Across the prime meridian, so that it has seams between the roots' descendants.
pub const AREA: Bounds = Bounds::new(-0.5, 10.0, 0.5, 11.0);
/// One of the four deepest tiles over [`AREA`], with neighbours to the west and north.
pub const LEAF: TileKey = TileKey::new(DEEPEST, 256, 142);
const CELLS: u32 = 16;

/// The ground, in metres.
pub fn ground(longitude: f64, latitude: f64) -> f64 {
    1000.0 + 800.0 * (40.0 * longitude.to_radians()).sin() * (60.0 * latitude.to_radians()).cos()
}

pub struct Handmade {
    scratch: tempfile::TempDir,
    pub grid: Grid,
    pub keys: Vec<TileKey>,
}

impl Handmade {
    pub fn new() -> Self {
        Self::on(EARTH, AREA)
    }

    pub fn on(grid: Grid, area: Bounds) -> Self {
        let mut keys: Vec<_> = grid.roots().collect();
        for z in 0..DEEPEST {
            let below = keys.iter().filter(|key| key.z == z).flat_map(|key| key.children());
            keys.extend(below.filter(|&key| grid.bounds(key).intersects(&area)).collect::<Vec<_>>());
        }
        let tileset = Self { scratch: tempfile::tempdir().unwrap(), grid, keys };
        tileset.keys.iter().for_each(|&key| tileset.write_tile(key, &tile(grid, key, CELLS)));
        let layer = json!({
            "format": "quantized-mesh-1.0",
            "tiles": ["{z}/{x}/{y}.terrain?v={version}"],
            "version": "1",
            "projection": if grid.profile == Profile::Mercator { "EPSG:3857" } else { "EPSG:4326" },
            "maxzoom": DEEPEST,
            "extensions": ["octvertexnormals", "watermask"],
            "available": tileset.ranges(0..=DEEPEST, |_| true),
        });
        tileset.write("layer.json", layer.to_string());
        tileset
    }

    /// A list for each level, of the tiles that `keep` accepts.
    pub fn ranges(&self, levels: impl Iterator<Item = u8>, keep: impl Fn(TileKey) -> bool) -> Value {
        let keys = |z| self.keys.iter().filter(|key| key.z == z && keep(**key)).collect::<Vec<_>>();
        levels.map(|z| keys(z).iter().map(|key| json!(TileRange::single(key.x, key.y))).collect::<Value>()).collect()
    }

    /// Moves availability into the tiles of every `stride`th level, each of which lists `reach` levels.
    pub fn list_in_tiles(&self, stride: u8, reach: u8) {
        for &key in self.keys.iter().filter(|key| key.z % stride == 0) {
            let available = self.ranges(key.z + 1..=key.z + reach, |below| below.ancestor(key.z) == key);
            self.edit_tile(key, |tile| tile.metadata = Some(json!({ "available": available }).to_string()));
        }
        self.set("available", Value::Null);
        self.set("metadataAvailability", json!(stride));
        self.set("extensions", json!(["octvertexnormals", "watermask", "metadata"]));
    }

    pub fn folder(&self) -> PathBuf {
        self.scratch.path().join("tileset")
    }

    pub fn path(&self, key: TileKey) -> PathBuf {
        self.folder().join(format!("{key}.terrain"))
    }

    pub fn write(&self, path: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        let path = self.folder().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    pub fn read_tile(&self, key: TileKey) -> Tile {
        Tile::decode(&fs::read(self.path(key)).unwrap()).unwrap()
    }

    pub fn write_tile(&self, key: TileKey, tile: &Tile) {
        self.write(self.path(key), gzip(tile.encode().unwrap().bytes()));
    }

    pub fn edit_tile(&self, key: TileKey, edit: impl FnOnce(&mut Tile)) {
        let mut tile = self.read_tile(key);
        edit(&mut tile);
        self.write_tile(key, &tile);
    }

    /// Sets a field of layer.json; null removes it.
    pub fn set(&self, field: &str, value: Value) {
        let mut layer: Value = serde_json::from_slice(&fs::read(self.folder().join("layer.json")).unwrap()).unwrap();
        layer[field] = value;
        layer.as_object_mut().unwrap().retain(|_, value| !value.is_null());
        self.write("layer.json", layer.to_string());
    }
}

/// A regular mesh of [`ground`]. Neighbours quantise their heights differently.
pub fn tile(grid: Grid, key: TileKey, cells: u32) -> Tile {
    let (bounds, mut tile) = (grid.bounds(key), Tile::default());
    tile.header.max_height = 2000.0 + 100.0 * ((key.x + key.y) % 3) as f32;
    let (mut numbers, mut positions, mut normals) = (std::collections::HashMap::new(), Vec::new(), Vec::new());
    let mut number = |(column, row): (u32, u32)| {
        *numbers.entry((column, row)).or_insert_with(|| {
            let [u, v] = [column, row].map(|at| (at * 32767 / cells) as u16);
            let longitude = bounds.west + bounds.width() * f64::from(u) / 32767.0;
            let latitude = bounds.south + bounds.height() * f64::from(v) / 32767.0;
            let height = (ground(longitude, latitude) / tile.header.height_step()).round() as u16;
            tile.vertices.push([u, v, height]);
            positions.push(grid.ellipsoid.cartesian(longitude, latitude, tile.header.metres(height)));
            normals.push(oct_encode(Ellipsoid::up(longitude.rem_euclid(360.0), latitude)));
            positions.len() as u32 - 1
        })
    };
    for (x, y) in (0..cells).flat_map(|y| (0..cells).map(move |x| (x, y))) {
        let corners = [[(x, y), (x + 1, y), (x + 1, y + 1)], [(x, y), (x + 1, y + 1), (x, y + 1)]];
        tile.triangles.extend(corners.map(|triangle| triangle.map(&mut number)));
    }
    tile.list_edges();
    tile.header.sphere = bounding_sphere(&positions);
    let middle = Ellipsoid::up((bounds.west + bounds.east) / 2.0, (bounds.south + bounds.north) / 2.0);
    tile.header.occlusion_point = horizon_occlusion_point(&grid.ellipsoid, &positions, middle);
    (tile.normals, tile.water_mask) = (Some(normals), Some(WaterMask::Uniform(0)));
    tile
}

pub fn gzip(plain: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(plain).unwrap();
    encoder.finish().unwrap()
}

pub fn command(subcommand: &str, path: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tinsmith"));
    command.arg(subcommand).arg(path).env_remove("TINSMITH_CESIUM");
    command
}

/// The exit code and the result of a command run with `--json`.
pub fn run(subcommand: &str, path: &Path, flags: &[&str]) -> (i32, Value) {
    let output = command(subcommand, path).arg("--json").args(flags).output().unwrap();
    (output.status.code().unwrap(), serde_json::from_slice(&output.stdout).unwrap_or_default())
}

/// Asserts that a command exits with `code` and an error that contains `words`.
#[track_caller]
pub fn assert_refused(subcommand: &str, path: &Path, flags: &[&str], code: i32, words: &str) {
    let output = command(subcommand, path).args(flags).output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(code) && message.contains(words), "{}: {message}", output.status);
}
