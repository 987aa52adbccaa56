//! 3D Tiles 1.0: the b3dm codec and tileset.json, for terrain and the buildings that stand on it.
//!
//! Nothing here reads a file or starts a thread, and the same input gives the same bytes on every machine. Angles are
//! degrees and lengths are metres.
//!
//! | To | Call |
//! |---|---|
//! | Write a terrain tile | [`encode_terrain`] |
//! | Write terrain's JSON | [`terrain_tilesets`] at the end, or [`TerrainTilesets`] as tiles finish |
//! | Get a terrain mesh back | [`decode_terrain`], with [`Tileset::terrain_grid`] and [`content_key`] |
//! | Sort footprints into tiles | [`Footprint::new`], [`Height::from_value`], [`Building::tile`] |
//! | Write a tile of buildings | [`encode_buildings`] on a [`FinishedTerrain`] |
//! | Write buildings' JSON | [`building_tilesets`] |
//! | Tell our files from others | [`is_own_file`] |
//! | Inspect or verify | [`check_tileset`], [`Tileset::from_json`], [`B3dm::decode`], [`B3dm::faults`] |
//!
//! # A whole build
//!
//! ```
//! use std::collections::BTreeMap;
//! use std::error::Error;
//! use tinsmith_3d_tiles::*;
//! use tinsmith_geo::{Ellipsoid, Grid, Profile, TileKey};
//! # let mut mesh = tinsmith_quantized_mesh::Tile::default();
//! # mesh.vertices = (0..81).map(|i| [i % 9, i / 9, 0].map(|step: u32| (step * 32767 / 8) as u16)).collect();
//! # let cells = (0..72).filter(|i| i % 9 < 8);
//! # mesh.triangles = cells.flat_map(|i| [[i, i + 1, i + 10], [i, i + 10, i + 9]]).collect();
//! let (grid, options) = (Grid::new(Profile::Geodetic, Ellipsoid::WGS84), Options::default());
//! # let deepest = grid.tile_at(12, 4.36, 52.01).unwrap();
//! # let keys: Vec<_> = (0..=12).map(|z| deepest.ancestor(z)).chain([TileKey::new(0, 0, 0)]).collect();
//! let exists = |key: TileKey| keys.contains(&key);
//!
//! // Terrain: each tile on any thread, then the JSON.
//! let (mut terrain, mut records) = (BTreeMap::new(), Vec::new());
//! for &key in &keys {
//!     let measured_error = 0.0;
//!     let content = encode_terrain(grid, key, &mesh, measured_error, key.children().map(exists), options)?;
//!     terrain.extend(content.files.into_iter().map(|file| (file.path, file.bytes)));
//!     records.push(content.record);
//! }
//! let mut root = terrain_tilesets::<Box<dyn Error>>(grid, &mut records, |file| {
//!     terrain.insert(file.path, file.bytes);
//!     Ok(())
//! })?;
//! root.describe(Some("Delft"), None);
//! terrain.insert(ROOT_PATH.into(), root.to_json());
//! let report = check_tileset(ROOT_PATH, |path| terrain.get(path).cloned().ok_or("no such file"), |_, _, _| {});
//! assert_eq!(report.faults, []);
//!
//! // Buildings: sort them into tiles as they are read, and count the errors.
//! let names = ["height".to_string()];
//! let mut tiles = BTreeMap::<TileKey, Vec<u8>>::new();
//! # let features = [(vec![vec![vec![[4.36, 52.01], [4.3602, 52.01], [4.36, 52.0101]]]], vec![Value::Integer(9)])];
//! for (polygons, attributes) in features {
//!     let height = Height::from_value(&attributes[0])?.unwrap_or(Height::new(10.0)?);
//!     let building = Building::new(Footprint::new(polygons)?, height, attributes);
//!     building.append_to(tiles.entry(building.tile(grid.ellipsoid)).or_default());
//! }
//!
//! // Then each tile on any thread, and the JSON.
//! let mut ground = FinishedTerrain::new(grid, exists, |key| decode_terrain(grid, key, &terrain[&content_path(key)]));
//! let (mut files, mut records) = (Vec::new(), Vec::new());
//! for (key, stored) in tiles {
//!     let buildings = Building::read_all(&stored)?;
//!     let content = encode_buildings(grid.ellipsoid, key, &names, &buildings, &mut ground, options)?;
//!     if let Some((file, record)) = content.tile {
//!         files.push(file);
//!         records.push(record);
//!     }
//! }
//! let root = building_tilesets::<Box<dyn Error>>(grid.ellipsoid, &mut records, |file| Ok(files.push(file)))?;
//! assert_eq!(root.root.refine, Some(Refine::Add));
//! # Ok::<(), Box<dyn Error>>(())
//! ```
//!
//! # Rebuilds
//!
//! A terrain tile's files and record depend on its mesh, its measured error, which children exist, and the options.
//! A filler has the path that a real tile there would have, so a file's presence does not show that a tile was meshed.
//! A tile of buildings depends on its buildings and their order, the attribute names, the options, and the deepest
//! terrain under [`BuildingRecord::bounds`].
//!
//! # Limits
//!
//! - Positions are 32-bit floats from a tile's centre. On Earth's geodetic grid they are within 2 cm from level 6
//!   down, and the error doubles with each level above that.
//! - Buildings stand on the flat triangles that clients draw. Where the deepest triangles are kilometres long, those
//!   sag metres below the heights that `sampleTerrain` reports.
//! - Water masks are not carried over.

#![forbid(unsafe_code)]

mod b3dm;
mod buildings;
mod files;
mod geodetic;
mod ground;
mod options;
mod polygon;
mod signature;
mod terrain;
mod tile_order;
mod tileset;

pub use b3dm::{B3dm, Compression, DecodeError, EncodeError, Value};
pub use buildings::{
    Building, BuildingContent, BuildingError, BuildingRecord, DamagedBuilding, Footprint, Height, InvalidFootprint,
    UnreadableHeight, encode_buildings,
};
pub use files::{OutputFile, ROOT_PATH, content_key, content_path};
pub use ground::{Ground, HeightRange, LevelGround};
pub use options::Options;
pub use signature::is_own_file;
pub use terrain::{FinishedTerrain, TerrainContent, TerrainRecord, decode_terrain, encode_terrain};
pub use tileset::{
    Asset, BoundingVolume, Content, Fault, Refine, TerrainTilesets, Tileset, TilesetError, TilesetReport, TilesetTile,
    building_tilesets, check_tileset, terrain_tilesets,
};

#[doc(hidden)] // Released, so it keeps working, but only Tinsmith's own crates need it.
pub use tileset::{LEVELS_PER_FILE, Subtree};
