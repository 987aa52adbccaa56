//! Where a pyramid's tiles are, and their decoding: in a folder or one file, on disk or on a server.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::inflate;
use tinsmith_raster::{Image, TILE_JSON_PATH, TileJson};
use tinsmith_tileset::{Container, Pyramid, ReadError, holds_images, pmtiles_reader};

use crate::cache::Cache;
use crate::discover::holds_only_tiles;
use crate::error::{Result, SourceError};
use crate::gdal_ext::{remote, vfs};
use crate::names;
use crate::options::SourceOptions;
use crate::tileset::{Address, may_be_folder_url, may_follow};

/// A chunk of posts lies on up to four tiles, which the chunks around it need too.
const IMAGE_CACHE_BYTES: usize = 24 << 20;
/// A server is asked for a whole tile to tell whether it has one, and the first so many bytes are kept for the build.
const DOWNLOAD_CACHE_BYTES: usize = 24 << 20;

enum Store {
    Files(Box<Pyramid>),
    /// One request a tile.
    Web {
        address: Address,
        downloads: Cache<TileKey, Option<Vec<u8>>>,
    },
}

pub(crate) struct Tiles {
    pub name: PathBuf,
    pub manifest: TileJson,
    store: Store,
    images: Cache<TileKey, Option<Image>>,
}

fn unreadable(error: ReadError) -> SourceError {
    match error {
        ReadError::Io { path, cause } => SourceError::damaged(&path, cause),
        ReadError::Manifest { path, cause } => SourceError::damaged(&path, cause),
        other => SourceError::new(other.path(), "has no tiles of heights", "Name a Terrarium or Terrain-RGB tileset."),
    }
}

impl Tiles {
    /// `None` if the name means something other than a pyramid of images.
    pub fn open(name: &Path, options: &SourceOptions) -> Result<Option<Self>> {
        let found = match options.band {
            // GDAL reads one band of an MBTiles file.
            Some(_) => None,
            None if names::is_local(name) => on_disk(name, options)?,
            None => on_server(name)?,
        };
        let bytes_of = |image: &Option<Image>| image.as_ref().map_or(0, |own| size_of_val(&*own.colours));
        let images = Cache::new(IMAGE_CACHE_BYTES, bytes_of);
        Ok(found.map(|(manifest, store)| Self { name: name.to_owned(), manifest, store, images }))
    }

    /// Whether each tile costs a request.
    pub fn is_on_web(&self) -> bool {
        matches!(self.store, Store::Web { .. })
    }

    pub fn has(&self, key: TileKey) -> Result<bool> {
        let is_listed = matches!(&self.store, Store::Files(own) if own.reader().status(&own.tile_name(key)).is_some());
        // Only reading tells a missing tile from a failure.
        Ok(is_listed || self.bytes(key)?.is_some())
    }

    pub fn image(&self, key: TileKey) -> Result<Arc<Option<Image>>> {
        self.images.get(key, || {
            let Some(bytes) = self.bytes(key)? else { return Ok(None) };
            let damaged = |cause: &dyn std::fmt::Display| SourceError::damaged(&self.name_of(key), cause.to_string());
            let image =
                Image::decode(&inflate(&bytes).map_err(|cause| damaged(&cause))?).map_err(|cause| damaged(&cause))?;
            if image.is_lossy {
                let cause = "is compressed with loss, which scrambles the heights in its colours";
                return Err(SourceError::new(&self.name_of(key), cause, "Use a lossless copy."));
            }
            Ok(Some(image))
        })
    }

    /// For a message.
    pub fn name_of(&self, key: TileKey) -> PathBuf {
        match &self.store {
            Store::Files(pyramid) => pyramid.reader().path_of(&pyramid.tile_name(key)),
            Store::Web { address, .. } => address.name_of(&self.url_of(key)),
        }
    }

    fn url_of(&self, key: TileKey) -> String {
        self.manifest.tile_url(key.z, key.x, key.flipped().y).unwrap_or_default()
    }

    fn bytes(&self, key: TileKey) -> Result<Option<Vec<u8>>> {
        match &self.store {
            Store::Files(pyramid) => Ok(pyramid.file(key).map_err(unreadable)?.map(|file| file.bytes)),
            Store::Web { address, downloads } => {
                // Some servers answer 204 for a missing tile.
                let download = || Ok(address.read(&self.url_of(key))?.filter(|bytes| !bytes.is_empty()));
                Ok((*downloads.get(key, download)?).clone())
            }
        }
    }
}

fn in_files(pyramid: Pyramid) -> (TileJson, Store) {
    (pyramid.manifest().clone(), Store::Files(pyramid.into()))
}

fn on_disk(name: &Path, options: &SourceOptions) -> Result<Option<(TileJson, Store)>> {
    let is_manifest = name.ends_with(TILE_JSON_PATH) && name.is_file();
    let path = if is_manifest { name.parent().unwrap_or(name) } else { name };
    let may_be_pyramid = if path.is_file() { Container::of(path) != Container::Folder } else { holds_only_tiles(path) };
    if is_manifest || may_be_pyramid && holds_images(&*tinsmith_tileset::reader(path)) {
        return Pyramid::open(path).map(in_files).map(Some).map_err(unreadable);
    }
    // Only `encoding` tells that a folder without a manifest is one.
    match (may_be_pyramid && path.is_dir() && options.encoding.is_some()).then(|| Pyramid::open(path)) {
        Some(Err(error @ ReadError::Manifest { .. })) => Err(unreadable(error)),
        opened => Ok(opened.and_then(|own| own.ok()).map(in_files)),
    }
}

fn on_server(name: &Path) -> Result<Option<(TileJson, Store)>> {
    let text = name.to_string_lossy();
    let (path, query) = text.split_at(text.find('?').unwrap_or(text.len()));
    if Container::of(path.as_ref()) == Container::Pmtiles {
        let file = remote::as_file(name)?;
        if names::is_url(&file) {
            let cause = "is not there, or its server does not give parts of files";
            return Err(SourceError::new(name, cause, "Check the URL, or download the file and name that."));
        }
        let read = move |offset, length| {
            remote::without_refusals(|| vfs::read_range(&file, offset, length)).map_err(io::Error::other)
        };
        return pmtiles_reader(name, read).and_then(Pyramid::of).map(in_files).map(Some).map_err(unreadable);
    }
    let (folder, file) = match path.find("{z}") {
        Some(first) => path.split_at(path[..first].rfind('/').map_or(0, |slash| slash + 1)),
        None if path.ends_with(".json") => path.split_at(path.rfind('/').map_or(0, |slash| slash + 1)),
        None if may_be_folder_url(name) => (path, TILE_JSON_PATH),
        None => return Ok(None),
    };
    let address = Address::new(format!("{folder}{query}").as_ref());
    let mut manifest = TileJson::default();
    manifest.tiles = vec![file.to_owned()];
    if address.is_url() && !file.contains("{z}") {
        let read = || address.read(file);
        let bytes = if path.ends_with(".json") { read()? } else { remote::tentatively(read).flatten() };
        manifest = bytes.and_then(|bytes| TileJson::from_json(&inflate(&bytes).ok()?).ok()).unwrap_or_default();
    }
    let is_pyramid = address.is_url() && manifest.tiles.first().is_some_and(|template| may_follow(template, &address));
    let downloads = Cache::new(DOWNLOAD_CACHE_BYTES, |bytes: &Option<Vec<u8>>| bytes.as_ref().map_or(0, Vec::len));
    Ok(is_pyramid.then_some((manifest, Store::Web { address, downloads })))
}
