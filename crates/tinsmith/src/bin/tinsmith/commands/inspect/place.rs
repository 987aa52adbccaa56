//! Where a tile is on the globe, which its bytes do not say.

use std::path::{Path, PathBuf};

use anyhow::Context;
use tinsmith_bucket::internal::is_in_bucket;
use tinsmith_geo::{Bounds, Ellipsoid, Grid, Profile, TileKey};
use tinsmith_quantized_mesh::{MAX_COORDINATE, Tile};
use tinsmith_tileset::Terrain;

use super::Args;
use crate::console::UsageError;

/// Degrees, about a micrometre, so that a point on a border is not rounded out of the tile that was picked for it.
const BORDER_MARGIN: f64 = 1e-11;

#[derive(Clone, Copy)]
pub struct Place {
    pub grid: Grid,
    pub key: TileKey,
}

impl Place {
    pub fn new(grid: Grid, key: TileKey) -> Result<Self, UsageError> {
        let (columns, rows) = (grid.columns(key.z), grid.rows(key.z));
        if u64::from(key.x) < columns && u64::from(key.y) < rows {
            return Ok(Self { grid, key });
        }
        Err(UsageError(format!("there is no tile {key}: that level has {columns} columns and {rows} rows")))
    }

    pub fn bounds(&self) -> Bounds {
        self.grid.bounds(self.key)
    }
}

/// Takes the key from `--tile`, or from a path that ends in `z/x/y.terrain` or `z_x_y….terrain`, and the grid from
/// the flags or the tileset around the file.
pub fn of_file(args: &Args) -> Result<Option<Place>, UsageError> {
    let (nested, folder) = key_in_path(&args.path).unzip();
    let tileset = folder.and_then(|folder| Terrain::open(&folder, None).ok());

    let known = tileset.as_ref().map_or(Grid::new(Profile::Geodetic, Ellipsoid::WGS84), Terrain::grid);
    let grid = Grid::new(args.profile.unwrap_or(known.profile), args.body.unwrap_or(known.ellipsoid));
    if let Some(key) = args.tile {
        return Place::new(grid, key).map(Some);
    }
    let named = nested.or_else(|| parse_key(args.path.file_stem()?.to_str()?.split('_').take(3)));
    let from_north = tileset.is_some_and(|tileset| tileset.layer().scheme.as_deref() == Some("slippyMap"));
    let place = named.and_then(|key| Place::new(grid, key).ok());
    Ok(place.map(|place| Place { key: if from_north { place.key.flipped() } else { place.key }, ..place }))
}

/// The numbers of a path that ends in `z/x/y.ending`, and the folder before them.
pub fn key_in_path(path: &Path) -> Option<(TileKey, PathBuf)> {
    let path = if is_in_bucket(path) { path.to_owned() } else { std::path::absolute(path).ok()? }.with_extension("");
    let names: Vec<_> = path.iter().map(|name| name.to_str().unwrap_or_default()).collect();
    Some((parse_key(names.last_chunk::<3>()?.iter().copied())?, path.ancestors().nth(3)?.to_owned()))
}

pub fn unplaced(path: &Path) -> UsageError {
    UsageError(format!("{} does not say where it is; add --tile Z/X/Y", path.display()))
}

pub fn height_at(tile: &Tile, place: Place, [longitude, latitude]: [f64; 2]) -> anyhow::Result<f64> {
    let (bounds, key) = (place.bounds(), place.key);
    let point = Bounds::new(longitude, latitude, longitude, latitude);
    let Some(point) = bounds.padded(BORDER_MARGIN, BORDER_MARGIN).overlaps(&point).last() else {
        let (west, south, east, north) = (bounds.west, bounds.south, bounds.east, bounds.north);
        anyhow::bail!("{longitude}, {latitude} is outside tile {key}, which spans {west}, {south} to {east}, {north}");
    };
    let steps = |fraction: f64| fraction.clamp(0.0, 1.0) * f64::from(MAX_COORDINATE);
    let (u, v) = ((point.west - bounds.west) / bounds.width(), (point.south - bounds.south) / bounds.height());
    tile.height_at(steps(u), steps(v)).with_context(|| format!("tile {key} has a hole there; run tinsmith verify"))
}

pub fn parse_key<'a>(parts: impl Iterator<Item = &'a str>) -> Option<TileKey> {
    let numbers: Vec<u32> = parts.map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let [z, x, y] = numbers.try_into().ok()?;
    (z <= TileKey::MAX_LEVEL.into()).then(|| TileKey::new(z as u8, x, y))
}
