//! One level of a quantized-mesh tileset, as one mesh.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use foldhash::HashMap;
use tinsmith_geo::{Ellipsoid, Grid, TileKey};
use tinsmith_quantized_mesh::{Layer, MAX_COORDINATE, Tile, TileRange};

use crate::Mesh;

/// The tiles of one level, joined.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Terrain {
    /// The surface in body-fixed metres: ECEF, on Earth.
    pub mesh: Mesh,
    /// The size of the tiles' files.
    pub bytes: u64,
}

/// A file of the tileset that cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{}: {problem}", path.display())]
pub struct TilesetError {
    path: PathBuf,
    problem: String,
}

fn fault(path: &Path, problem: impl Into<String>) -> TilesetError {
    TilesetError { path: path.into(), problem: problem.into() }
}

struct Tileset<'a> {
    folder: &'a Path,
    manifest: PathBuf,
    layer: Layer,
    grid: Grid,
}

/// Reads the tiles that a tileset lists at `level`.
///
/// Where neighbours have a vertex at the same place and their heights agree to within a quantisation step, the two
/// become one. Wider cracks stay as they are.
pub fn read_tileset(folder: &Path, level: u8) -> Result<Terrain, TilesetError> {
    let tileset = Tileset::open(folder)?;
    let keys = tileset.tiles_at(level)?;
    if keys.is_empty() {
        let deepest =
            (0..level.min(TileKey::MAX_LEVEL)).rfind(|&z| tileset.tiles_at(z).is_ok_and(|keys| !keys.is_empty()));
        let remedy = deepest.map_or("build the tileset again".into(), |z| format!("try level {z}"));
        return Err(fault(&tileset.manifest, format!("it lists no tile at level {level}; {remedy}")));
    }
    let (mut terrain, mut borders) = (Terrain::default(), HashMap::default());
    for key in keys {
        let (tile, bytes) = tileset.read(key)?;
        append(&tile, key, &tileset.grid, &mut terrain.mesh, &mut borders);
        terrain.bytes += bytes;
    }
    Ok(terrain)
}

impl<'a> Tileset<'a> {
    fn open(folder: &'a Path) -> Result<Self, TilesetError> {
        let manifest = folder.join("layer.json");
        let refuse = |cause: String| fault(&manifest, format!("{cause}; give the folder of a quantized-mesh tileset"));
        let text = std::fs::read_to_string(&manifest).map_err(|error| refuse(error.to_string()))?;
        let layer: Layer =
            serde_json::from_str(text.trim_start_matches('\u{feff}')).map_err(|error| refuse(error.to_string()))?;
        if let Some(format) = layer.format.as_ref().filter(|format| !format.starts_with("quantized-mesh-1.")) {
            return Err(refuse(format!("its format is {format:?}")));
        }
        let profile = layer.profile().ok_or_else(|| refuse("its projection is not EPSG:4326 or EPSG:3857".into()))?;
        let ellipsoid = match layer.body.as_deref() {
            None | Some("earth") => Ellipsoid::WGS84,
            Some("moon") => Ellipsoid::MOON,
            Some("mars") => Ellipsoid::MARS,
            Some(body) => return Err(fault(&manifest, format!("its body is {body:?}; write earth, moon or mars"))),
        };
        Ok(Self { folder, manifest, layer, grid: Grid::new(profile, ellipsoid) })
    }

    fn path(&self, key: TileKey) -> Result<PathBuf, TilesetError> {
        let path = self.layer.tile_path(key).map(|path| self.folder.join(path));
        path.ok_or_else(|| fault(&self.manifest, "it has no \"tiles\"; add [\"{z}/{x}/{y}.terrain\"]"))
    }

    /// The tile, and the size of its file.
    fn read(&self, key: TileKey) -> Result<(Tile, u64), TilesetError> {
        let path = self.path(key)?;
        let bytes = std::fs::read(&path).map_err(|error| unreadable(&path, error))?;
        let tile = Tile::decode(&bytes).map_err(|error| unreadable(&path, error))?;
        if !tile.header.height_step().is_finite() {
            return Err(unreadable(&path, "its heights are not finite"));
        }
        Ok((tile, bytes.len() as u64))
    }

    fn tiles_at(&self, level: u8) -> Result<BTreeSet<TileKey>, TilesetError> {
        let mut keys = BTreeSet::new();
        for (x, y) in self.ranges_at(level)?.into_iter().flat_map(TileRange::tiles) {
            let key = TileKey::new(level, x, y);
            if u64::from(x) >= self.grid.columns(level) || u64::from(y) >= self.grid.rows(level) {
                return Err(unreadable(&self.manifest, format!("it lists tile {key}, which is off the globe")));
            }
            // Stopping at the first missing file keeps a damaged range from filling the memory.
            let path = self.path(key)?;
            path.metadata().map_err(|error| unreadable(&path, error))?;
            keys.insert(key);
        }
        Ok(keys)
    }

    /// From layer.json, or from the metadata of the tiles above if the tileset keeps its availability there.
    fn ranges_at(&self, level: u8) -> Result<Vec<TileRange>, TilesetError> {
        if level > TileKey::MAX_LEVEL {
            return Ok(Vec::new());
        }
        let Some(every) = self.layer.metadata_availability.filter(|&every| every > 0) else {
            return Ok(ranges_in(&self.layer, level));
        };
        let Some(parent_level) = level.checked_sub(1) else {
            return Ok(self.grid.roots().map(|root| TileRange::single(root.x, root.y)).collect());
        };
        let mut ranges = Vec::new();
        for key in self.tiles_at(parent_level / every * every)? {
            let (path, Some(metadata)) = (self.path(key)?, self.read(key)?.0.metadata) else { continue };
            let listed =
                serde_json::from_str(&metadata).map_err(|error| unreadable(&path, format!("metadata: {error}")))?;
            ranges.extend(ranges_in(&listed, parent_level % every));
        }
        Ok(ranges)
    }
}

fn ranges_in(listing: &Layer, entry: u8) -> Vec<TileRange> {
    listing.available.iter().flatten().nth(entry.into()).cloned().unwrap_or_default()
}

fn unreadable(path: &Path, cause: impl std::fmt::Display) -> TilesetError {
    fault(path, format!("{cause}; copy or build the tileset again"))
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
