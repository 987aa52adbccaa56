use std::fs::File;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};
use std::sync::OnceLock;

use tinsmith_geo::{Ellipsoid, Grid, TileKey};
use tinsmith_quantized_mesh::{Layer, MAX_TILE_BYTES, Tile, inflate};

use crate::findings::Findings;
use crate::listing::Listing;
use crate::{Error, Kind, tiles_3d};

const USUAL_TEMPLATE: &str = "{z}/{x}/{y}.terrain";

/// A quantized-mesh tileset on disk, or Tinsmith's terrain as 3D Tiles, as a client would see it.
pub struct Tileset {
    pub(crate) folder: PathBuf,
    layer: Layer,
    /// `layer`, with a template that stays inside the folder.
    pub(crate) local: Layer,
    grid: Grid,
    pub(crate) listing: OnceLock<Listing>,
    /// The root file, if it is 3D Tiles. `layer` then holds only a template.
    root: Option<tinsmith_3d_tiles::Tileset>,
}

impl Tileset {
    /// Reads the manifest. Tiles that carry availability, and external tilesets, are read when first needed.
    pub fn open(folder: &Path) -> Result<Self, Error> {
        Self::open_noting(folder, None, &mut Findings::new(0))
    }

    pub(crate) fn open_noting(folder: &Path, body: Option<Ellipsoid>, findings: &mut Findings) -> Result<Self, Error> {
        if tiles_3d::holds_3d_tiles(folder) {
            return Self::open_3d_tiles(folder);
        }
        let path = folder.join("layer.json");
        let bytes = read_limited(&path).map_err(|cause| match cause.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => Error::NoManifest(folder.into()),
            _ => Error::Io { path: path.clone(), cause },
        })?;
        let (layer, grid) = parse(&bytes, body).map_err(|cause| Error::Manifest { path, cause })?;

        let mut local = layer.clone();
        let version = layer.version.as_deref().unwrap_or_default();
        if !layer.tiles.first().is_some_and(|template| names_local_tiles(&template.replace("{version}", version))) {
            if let Some(template) = layer.tiles.first() {
                let detail = format!("{template:?} names no tiles in this folder; looked for {USUAL_TEMPLATE} instead");
                findings.add(Kind::UntidyManifest, None, detail);
            }
            local.tiles = vec![USUAL_TEMPLATE.into()];
        }
        Ok(Self { folder: folder.into(), layer, local, grid, listing: OnceLock::new(), root: None })
    }

    fn open_3d_tiles(folder: &Path) -> Result<Self, Error> {
        let root = tiles_3d::read_tileset_json(&folder.join(tinsmith_3d_tiles::ROOT_PATH))?;
        let grid = root.terrain_grid().ok_or_else(|| Error::NotTerrain(folder.into()))?;
        let mut layer = Layer::default();
        layer.tiles = vec!["{z}/{x}/{y}.b3dm".into()];
        Ok(Self {
            folder: folder.into(),
            local: layer.clone(),
            layer,
            grid,
            listing: OnceLock::new(),
            root: Some(root),
        })
    }

    pub(crate) fn is_3d_tiles(&self) -> bool {
        self.root.is_some()
    }

    /// Metres by which storing positions as 32-bit floats may have moved a vertex of this level.
    pub(crate) fn rounding(&self, z: u8) -> f64 {
        let width = self.grid.tile_width(z).to_radians() * self.grid.ellipsoid.equatorial;
        if self.is_3d_tiles() { width * f64::from(f32::EPSILON) } else { 0.0 }
    }

    pub(crate) fn listing(&self) -> &Listing {
        self.listing.get().unwrap_or_else(|| {
            // Not under the lock: reading uses rayon, which may run another caller on this thread meanwhile.
            let listing = match &self.root {
                Some(root) => tiles_3d::listing(&self.folder, root),
                None => Listing::read(self, &mut Findings::new(0)),
            };
            self.listing.get_or_init(|| listing)
        })
    }

    /// The manifest.
    pub fn layer(&self) -> &Layer {
        &self.layer
    }

    /// The tile grid and the body.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// How many tiles each level lists, from level 0 to the deepest that lists any.
    pub fn tile_counts(&self) -> Vec<u64> {
        self.listing().counts()
    }

    /// The deepest listed tile over a point.
    pub fn deepest_tile_at(&self, longitude: f64, latitude: f64) -> Option<TileKey> {
        let mut keys = (0..self.listing().levels()).rev().filter_map(|z| self.grid.tile_at(z, longitude, latitude));
        keys.find(|&key| self.lists(key))
    }

    /// Whether the manifest, or the availability within tiles, lists this tile.
    pub fn lists(&self, key: TileKey) -> bool {
        self.listing().contains(key)
    }

    /// Where a tile's file is, whether or not it exists.
    pub fn path(&self, key: TileKey) -> PathBuf {
        self.folder.join(self.local.tile_path(key).unwrap_or_default())
    }

    pub(crate) fn tile(&self, key: TileKey) -> Result<Tile, Error> {
        self.read(key).map(|(tile, _)| tile)
    }

    /// A tile's mesh and its file's bytes.
    pub(crate) fn read(&self, key: TileKey) -> Result<(Tile, Vec<u8>), Error> {
        let path = self.path(key);
        if !self.is_3d_tiles() {
            return read_tile_file(&path);
        }
        let bytes = tiles_3d::read_3d_tiles_file(&path)?;
        Ok((
            tinsmith_3d_tiles::decode_terrain(self.grid, key, &bytes).map_err(|cause| Error::B3dm { path, cause })?,
            bytes,
        ))
    }
}

/// Reads a `.terrain` file of at most [`MAX_TILE_BYTES`], and gives its stored bytes too.
pub fn read_tile_file(path: &Path) -> Result<(Tile, Vec<u8>), Error> {
    let bytes = read_limited(path).map_err(|cause| Error::Io { path: path.into(), cause })?;
    let tile = Tile::decode(&bytes).map_err(|cause| Error::Tile { path: path.into(), cause })?;
    Ok((tile, bytes))
}

/// The ellipsoid of `earth`, `moon` or `mars`.
pub fn body_named(name: &str) -> Option<Ellipsoid> {
    match name {
        "earth" => Some(Ellipsoid::WGS84),
        "moon" => Some(Ellipsoid::MOON),
        "mars" => Some(Ellipsoid::MARS),
        _ => None,
    }
}

pub(crate) fn read_limited(path: &Path) -> io::Result<Vec<u8>> {
    // Opening a pipe would wait for ever, so look first.
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    if metadata.len() > MAX_TILE_BYTES as u64 {
        return Err(io::Error::other(format!("it is larger than the limit of {} MiB", MAX_TILE_BYTES >> 20)));
    }
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    File::open(path)?.take(metadata.len()).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn parse(bytes: &[u8], body: Option<Ellipsoid>) -> Result<(Layer, Grid), String> {
    let plain = inflate(bytes).map_err(|error| error.to_string())?;
    let json = plain.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&plain);
    let layer: Layer = serde_json::from_slice(json).map_err(|error| format!("{error}; correct or rewrite it"))?;
    if layer.format.as_deref() == Some("heightmap-1.0") {
        return Err("the format is heightmap-1.0, and only quantized-mesh-1.0 can be read".into());
    }
    let Some(profile) = layer.profile() else {
        let projection = layer.projection.unwrap_or_default();
        return Err(format!("no client knows the projection {projection:?}; write EPSG:4326 or EPSG:3857"));
    };
    let name = layer.body.as_deref().unwrap_or("earth");
    let ellipsoid = body.or(body_named(name));
    let ellipsoid = ellipsoid.ok_or_else(|| format!("the body {name:?} is unknown; write earth, moon or mars"))?;
    Ok((layer, Grid::new(profile, ellipsoid)))
}

pub(crate) fn has_placeholders(template: &str) -> bool {
    ["{z}", "{x}", "{y}"].iter().all(|placeholder| template.contains(placeholder))
}

fn names_local_tiles(template: &str) -> bool {
    let path = template.split('?').next().unwrap_or_default();
    let stays_inside =
        Path::new(path).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
    has_placeholders(path) && stays_inside && !path.contains("://")
}
