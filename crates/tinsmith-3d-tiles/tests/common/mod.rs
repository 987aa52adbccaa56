//! Meshes, buildings and tilesets that the tests share.

#![allow(dead_code, reason = "each test program uses a part of this")]

pub mod b3dm_parts;

use std::collections::BTreeMap;

use fastrand::Rng;
use tinsmith_3d_tiles::*;
use tinsmith_geo::{DVec3, Ellipsoid, Grid, Profile, TileKey};
use tinsmith_quantized_mesh::Tile;

pub const EARTH: Grid = Grid::new(Profile::Geodetic, Ellipsoid::WGS84);
pub const MERCATOR: Grid = Grid::new(Profile::Mercator, Ellipsoid::WGS84);
pub const MARS: Grid = Grid::new(Profile::Geodetic, Ellipsoid::MARS);

pub type Files = BTreeMap<String, Vec<u8>>;

/// A mesh of `cells` by `cells` uneven squares with random heights from 100 m to `relief` above that.
pub fn mesh(random: &mut Rng, cells: u32, relief: f32) -> Tile {
    let mut tile = Tile::default();
    (tile.header.min_height, tile.header.max_height) = (100.0, 100.0 + relief);
    let side = cells + 1;
    for index in 0..side * side {
        let [u, v] = [index % side, index / side].map(|step| {
            let jitter = if step % cells == 0 { 0 } else { random.u32(0..32767 / cells / 3) };
            (step * 32767 / cells + jitter) as u16
        });
        tile.vertices.push([u, v, if relief > 0.0 { random.u16(0..=32767) } else { 0 }]);
        if index % side < cells && index / side < cells {
            tile.triangles.extend([[index, index + 1, index + side + 1], [index, index + side + 1, index + side]]);
        }
    }
    tile.list_edges();
    tile
}

/// The longitude and latitude at a tile's u and v.
pub fn place(grid: Grid, key: TileKey, u: f64, v: f64) -> [f64; 2] {
    let bounds = grid.bounds(key);
    [bounds.west + bounds.width() * u / 32767.0, bounds.south + bounds.height() * v / 32767.0]
}

/// The position at a tile's u, v and stored height.
pub fn position(grid: Grid, key: TileKey, tile: &Tile, at: DVec3) -> DVec3 {
    let [longitude, latitude] = place(grid, key, at.x, at.y);
    grid.ellipsoid.cartesian(longitude, latitude, tile.header.metres(0) + at.z * tile.header.height_step())
}

pub fn vertex(tile: &Tile, index: u32) -> DVec3 {
    tile.vertices[index as usize].map(f64::from).into()
}

pub fn meshopt() -> Options {
    let mut options = Options::default();
    options.compression = Compression::Meshopt;
    options
}

/// Triangles, each turned to start at its least index, since meshopt may turn them.
pub fn turned(triangles: &[[u32; 3]]) -> Vec<[u32; 3]> {
    triangles.iter().map(|&[a, b, c]| [a, b, c].min([b, c, a]).min([c, a, b])).collect()
}

pub fn check(files: &Files) -> TilesetReport {
    check_tileset(ROOT_PATH, |path| files.get(path).cloned().ok_or("no such file"), |_, _, _| {})
}

pub fn keep(files: &mut Files) -> impl FnMut(OutputFile) -> Result<(), TilesetError> {
    |file| {
        assert!(files.insert(file.path, file.bytes).is_none(), "a file was made twice");
        Ok(())
    }
}

/// The roots, and the tiles over each place down to `deepest`, each with a mesh of its own.
pub fn sparse_terrain(grid: Grid, places: &[[f64; 2]], deepest: u8) -> BTreeMap<TileKey, Tile> {
    let mut random = Rng::with_seed(7);
    let over = |&[x, y]: &[f64; 2]| (0..=deepest).filter_map(move |z| grid.tile_at(z, x, y));
    places.iter().flat_map(over).chain(grid.roots()).map(|key| (key, mesh(&mut random, 8, 600.0))).collect()
}

/// Every b3dm of a terrain, and its records.
pub fn encode_all(grid: Grid, tiles: &BTreeMap<TileKey, Tile>, options: Options) -> (Files, Vec<TerrainRecord>) {
    let (mut files, mut records) = (Files::new(), Vec::new());
    for (&key, tile) in tiles {
        let children = key.children().map(|child| tiles.contains_key(&child));
        // One level is worse than those above it, as can happen with real data.
        let measured = if key.z == 9 { 5000.0 } else { grid.geometric_error(key.z) / 2.0 };
        let content = encode_terrain(grid, key, tile, measured, children, options).unwrap();
        content.files.into_iter().try_for_each(keep(&mut files)).unwrap();
        records.push(content.record);
    }
    (files, records)
}

pub fn rectangle([x, y]: [f64; 2], width: f64, height: f64) -> Vec<[f64; 2]> {
    vec![[x, y], [x + width, y], [x + width, y + height], [x, y + height]]
}

pub fn building(polygons: Vec<Vec<Vec<[f64; 2]>>>, metres: f64, attributes: Vec<Value>) -> Building {
    Building::new(Footprint::new(polygons).unwrap(), Height::new(metres).unwrap(), attributes)
}

/// A whole tileset of buildings.
pub fn city(names: &[String], buildings: &[Building], ground: &mut impl Ground<Error: std::fmt::Debug>) -> Files {
    let mut tiles = BTreeMap::<TileKey, Vec<u8>>::new();
    for building in buildings {
        building.append_to(tiles.entry(building.tile(Ellipsoid::WGS84)).or_default());
    }
    let (mut files, mut records) = (Files::new(), Vec::new());
    for (key, stored) in tiles {
        let buildings = Building::read_all(&stored).unwrap();
        let content = encode_buildings(Ellipsoid::WGS84, key, names, &buildings, ground, Options::default()).unwrap();
        let (file, record) = content.tile.unwrap();
        files.insert(file.path, file.bytes);
        records.push(record);
    }
    let root = building_tilesets(Ellipsoid::WGS84, &mut records, keep(&mut files)).unwrap();
    files.insert(ROOT_PATH.into(), root.to_json());
    files
}
