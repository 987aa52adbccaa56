//! Which manifest a tileset has, and what `layer.json` says of its grid.

use std::io::ErrorKind;

use tinsmith_3d_tiles::ROOT_PATH;
use tinsmith_geo::{Body, Ellipsoid, Grid};
use tinsmith_quantized_mesh::{Layer, inflate};
use tinsmith_raster::TILE_JSON_PATH;

use crate::error::ReadError;
use crate::file::StoredFile;
use crate::interface::Reader;

/// The name of a quantized-mesh tileset's manifest.
pub const LAYER_PATH: &str = "layer.json";
/// The file that clients open first, in each format. A path holds a tileset if it has one of them.
pub const MANIFESTS: &[&str] = &[LAYER_PATH, ROOT_PATH, TILE_JSON_PATH];

/// Whether a tileset is 3D Tiles rather than quantized-mesh.
pub fn holds_3d_tiles(reader: &dyn Reader) -> bool {
    reader.status(ROOT_PATH).is_some() && reader.status(LAYER_PATH).is_none()
}

/// Whether a tileset is of Terrarium or Terrain-RGB tiles rather than meshes.
pub fn holds_images(reader: &dyn Reader) -> bool {
    MANIFESTS.iter().find(|name| reader.status(name).is_some()) == Some(&TILE_JSON_PATH)
}

/// `shape` overrides the manifest's body.
pub(super) fn read_layer(reader: &dyn Reader, shape: Option<Ellipsoid>) -> Result<(Layer, Grid), ReadError> {
    match StoredFile::read(reader, LAYER_PATH) {
        Ok(StoredFile { path, bytes }) => parse(&bytes, shape).map_err(|cause| ReadError::Manifest { path, cause }),
        Err(ReadError::Io { cause, .. }) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Err(ReadError::NoManifest(reader.path().into()))
        }
        Err(error) => Err(error),
    }
}

fn parse(bytes: &[u8], shape: Option<Ellipsoid>) -> Result<(Layer, Grid), String> {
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
    let name = layer.body.as_deref().unwrap_or(Body::default().name());
    let unknown = || format!("the body {name:?} is unknown; write {}", Body::names_in_words());
    let ellipsoid = shape.or(Body::named(name).map(Body::ellipsoid)).ok_or_else(unknown)?;
    Ok((layer, Grid::new(profile, ellipsoid)))
}
