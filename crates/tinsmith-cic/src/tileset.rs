//! One level of a terrain tileset, as one mesh.

use std::collections::BTreeSet;
use std::panic::AssertUnwindSafe;
use std::path::Path;

use foldhash::HashMap;
use tinsmith_geo::{Grid, TileKey};
use tinsmith_quantized_mesh::{MAX_COORDINATE, Tile, TileRange};
use tinsmith_tileset::{LAYER_PATH, ListingFault, ReadError, Terrain as Tileset};

use crate::mesh::Mesh;

/// The tiles of one level, joined.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Terrain {
    /// The surface in body-fixed metres: ECEF, on Earth.
    pub mesh: Mesh,
    /// The size of the tiles' files.
    pub bytes: u64,
}

/// A file of the tileset that cannot be used. The message names it, the cause and the remedy.
#[derive(Debug)]
pub struct TilesetError {
    message: String,
    cause: Option<AssertUnwindSafe<ReadError>>,
}

impl TilesetError {
    fn new(path: &Path, problem: impl std::fmt::Display) -> Self {
        Self { message: format!("{}: {problem}", path.display()), cause: None }
    }

    fn unreadable(cause: ReadError) -> Self {
        Self { message: cause.to_string(), cause: Some(AssertUnwindSafe(cause)) }
    }
}

impl std::fmt::Display for TilesetError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for TilesetError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.cause.as_ref().map(|cause| &cause.0 as _)
    }
}

const REMEDY: &str = "copy or build the tileset again";

/// Reads the tiles that a tileset lists at `level`. It may be quantized-mesh, or Tinsmith's terrain as 3D Tiles.
///
/// Where neighbours have a vertex at the same place and their heights agree to within a quantisation step, the two
/// become one. Wider cracks stay as they are.
///
/// # Errors
///
/// If the manifest cannot be used, it lists no tile at that level or one off the globe, or a tile that is listed there
/// or holds the level's availability is missing or damaged.
pub fn read_tileset(folder: &Path, level: u8) -> Result<Terrain, TilesetError> {
    let mut tileset = Tileset::open(folder, None).map_err(TilesetError::unreadable)?;
    let (mut terrain, mut borders) = (Terrain::default(), HashMap::default());
    for key in tiles_at(&mut tileset, level)? {
        let (tile, file) = tileset.read(key).map_err(TilesetError::unreadable)?;
        if !tile.header.height_step().is_finite() {
            return Err(TilesetError::new(&file.path, format_args!("its heights are not finite; {REMEDY}")));
        }
        append(&tile, key, &tileset.grid(), &mut terrain.mesh, &mut borders);
        terrain.bytes += file.bytes.len() as u64;
    }
    Ok(terrain)
}

fn tiles_at(tileset: &mut Tileset, level: u8) -> Result<BTreeSet<TileKey>, TilesetError> {
    let (grid, mut failure) = (tileset.grid(), None);
    let manifest =
        if tileset.is_3d_tiles() { tileset.reader().path().into() } else { tileset.reader().path_of(LAYER_PATH) };
    tileset.read_listing(level, &mut |fault| {
        failure = failure.take().or(match fault {
            ListingFault::BadRange { level: own, range, .. } if own == level => first_off_globe(&grid, level, range)
                .map(|key| {
                    TilesetError::new(&manifest, format_args!("it lists tile {key}, which is off the globe; {REMEDY}"))
                }),
            ListingFault::Unread(cause) => Some(TilesetError::unreadable(cause)),
            _ => None,
        });
    });
    failure.map_or(Ok(()), Err)?;
    // Stopping at the first missing file keeps a damaged range from filling the memory.
    let present = |key: TileKey| {
        let missing = || TilesetError::new(&tileset.tile_path(key), format_args!("it is listed but missing; {REMEDY}"));
        tileset.has_file(key).then_some(key).ok_or_else(missing)
    };
    let keys: BTreeSet<_> = tileset.listed_tiles(level).map(present).collect::<Result<_, _>>()?;
    if keys.is_empty() {
        let has_tiles = |&z: &u8| tileset.listed_tiles(z).next().is_some_and(|key| tileset.has_file(key));
        let deepest = (0..level.min(TileKey::MAX_LEVEL)).rfind(has_tiles);
        let remedy = deepest.map_or("build the tileset again".into(), |z| format!("try level {z}"));
        return Err(TilesetError::new(&manifest, format_args!("it lists no tile at level {level}; {remedy}")));
    }
    Ok(keys)
}

/// `None` for a range that is only reversed, and so lists nothing.
fn first_off_globe(grid: &Grid, level: u8, range: TileRange) -> Option<TileKey> {
    let first_beyond =
        |start: u32, end: u32, count: u64| if u64::from(end) < count { start } else { start.max(count as u32) };
    let x = first_beyond(range.start_x, range.end_x, grid.columns(level));
    let y = first_beyond(range.start_y, range.end_y, grid.rows(level));
    range.contains(x, y).then(|| TileKey::new(level, x, y))
}

/// A vertex on a tile's border, which the neighbour may share.
struct BorderVertex {
    index: u32,
    metres: f64,
    height_step: f64,
}

fn append(tile: &Tile, key: TileKey, grid: &Grid, mesh: &mut Mesh, borders: &mut HashMap<[u64; 2], BorderVertex>) {
    let (bounds, height_step, side) = (grid.bounds(key), tile.header.height_step().abs(), u64::from(MAX_COORDINATE));
    let mut indices = Vec::with_capacity(tile.vertices.len());
    for &[u, v, height] in &tile.vertices {
        let (index, metres) = (mesh.positions.len() as u32, tile.header.metres(height));
        if [u, v].iter().any(|&at| at == 0 || at == MAX_COORDINATE) {
            let east = (u64::from(key.x) * side + u64::from(u)) % (grid.columns(key.z) * side);
            let place = [east, u64::from(key.y) * side + u64::from(v)];
            let first = borders.entry(place).or_insert(BorderVertex { index, metres, height_step });
            if first.index != index && (first.metres - metres).abs() <= first.height_step.max(height_step) {
                indices.push(first.index);
                continue;
            }
        }
        let [east, north] = [u, v].map(|at| f64::from(at) / f64::from(MAX_COORDINATE));
        let (longitude, latitude) = (bounds.west + east * bounds.width(), bounds.south + north * bounds.height());
        mesh.positions.push(grid.ellipsoid.cartesian(longitude, latitude, metres).into());
        indices.push(index);
    }
    mesh.triangles.extend(tile.triangles.iter().map(|triangle| triangle.map(|index| indices[index as usize])));
}
