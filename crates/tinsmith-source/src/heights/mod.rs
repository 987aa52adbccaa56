//! The heights of a finished tileset at any places, from the deepest tile over each, as a client shows them.

mod images;
mod meshes;

use std::path::Path;

use tinsmith_bucket::internal::{Address, is_in_bucket};
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::{diagnose, remote};
use tinsmith_gdal::internal::names;
use tinsmith_geo::internal::interleaved;
use tinsmith_geo::{Body, Bounds, Grid, TileKey};
use tinsmith_tileset::{LAYER_PATH, MANIFESTS, holds_3d_tiles};

use crate::options::{Encoding, SourceOptions};
use crate::pyramid::Tiles;
use crate::tileset::Tileset;
use images::Images;
use meshes::Meshes;

/// The ground of a tileset at one place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TileHeight {
    /// Metres, above the ellipsoid in meshes and above sea level in images.
    pub height: f64,
    /// The level of the tile that gave it.
    pub level: u8,
    /// The error in metres that the tile is promised to be within. Only Tinsmith's tilesets have one.
    pub bound: Option<f64>,
}

enum Kind {
    Meshes(Meshes),
    Images(Box<Images>),
}

/// A tileset of any format, in any container or on a server.
pub struct TilesetHeights {
    kind: Kind,
    /// The box around the data. Outside it, a tileset holds only filler.
    pub bounds: Bounds,
    /// Images do not say which body they are of.
    pub body: Option<Body>,
    grid: Grid,
}

impl TilesetHeights {
    /// `encoding` is for images whose manifest does not name one.
    pub fn open(name: &Path, encoding: Option<Encoding>) -> Result<Self> {
        remote::forget();
        let has_manifest_name = MANIFESTS.iter().any(|manifest| name.ends_with(manifest));
        let in_bucket =
            Address::of(name).map(|address| if has_manifest_name { address.parent() } else { address }.to_path());
        let name = in_bucket.as_deref().unwrap_or(name);
        let container = if has_manifest_name && name.is_file() { name.with_file_name(".") } else { name.to_owned() };
        let files = tinsmith_tileset::reader(&container);
        let meshes = if holds_3d_tiles(&*files) {
            Meshes::open_3d_tiles(&container)?
        } else if files.status(LAYER_PATH).is_some() || in_bucket.is_none() && Tileset::is_at(name) {
            Meshes::open_quantized(name)?
        } else if let Some(images) = open_images(name, encoding)? {
            let (bounds, grid) = (images.bounds(), Images::GRID);
            return Ok(Self { kind: Kind::Images(images.into()), bounds, body: None, grid });
        } else if remote::is_remote(name) && in_bucket.is_none() {
            Meshes::open_quantized(name)?
        } else {
            return Err(no_tileset(name));
        };
        let (bounds, grid) = (meshes.bounds()?, meshes.grid());
        Ok(Self { kind: Kind::Meshes(meshes), bounds, body: Body::with_radius(grid.ellipsoid.equatorial), grid })
    }

    pub fn is_above_sea_level(&self) -> bool {
        matches!(self.kind, Kind::Images(_))
    }

    /// The ground at each longitude and latitude, or `None` outside the data. Each tile is read about once.
    pub fn at(&self, places: &[[f64; 2]]) -> Result<Vec<Option<TileHeight>>> {
        let in_tile_order = |(index, &[longitude, latitude]): (usize, &[f64; 2])| {
            let is_in_data = longitude.is_finite() && self.bounds.contains(longitude, latitude);
            let deepest = is_in_data.then(|| self.grid.tile_at(TileKey::MAX_LEVEL, longitude, latitude))??;
            Some((interleaved(deepest.x, deepest.y), index))
        };
        let mut order: Vec<_> = places.iter().enumerate().filter_map(in_tile_order).collect();
        order.sort_unstable();
        let (order, mut heights) = (order.into_iter().map(|(_, index)| index), vec![None; places.len()]);
        match &self.kind {
            Kind::Images(images) => images.fill(places, order, &mut heights)?,
            Kind::Meshes(meshes) => {
                for index in order {
                    heights[index] = meshes.at(places[index])?;
                }
            }
        }
        Ok(heights)
    }
}

fn open_images(name: &Path, encoding: Option<Encoding>) -> Result<Option<Images>> {
    let options = SourceOptions { encoding, ..SourceOptions::default() };
    // A folder that is a source must hold nothing but tiles. This one is known to be a tileset.
    let manifest = name.join(tinsmith_raster::TILE_JSON_PATH);
    let tiles = Tiles::open(if manifest.is_file() { &manifest } else { name }, &options)?;
    tiles.map(|tiles| Images::new(tiles, encoding)).transpose()
}

fn no_tileset(name: &Path) -> SourceError {
    let remedy = if names::is_local(name) || is_in_bucket(name) {
        "Name the folder with a layer.json, tileset.json or tiles.json, or an MBTiles or PMTiles file. To tile a raster, \
         run `tinsmith build` first."
    } else {
        "Give the address of a layer.json, a TileJSON or a PMTiles file. 3D Tiles are read only from a disk or a bucket."
    };
    let unreadable = (names::is_local(name) && !is_in_bucket(name)).then(|| diagnose(name)).flatten();
    unreadable.unwrap_or_else(|| SourceError::new(name, "is not a tileset of terrain", remedy))
}
