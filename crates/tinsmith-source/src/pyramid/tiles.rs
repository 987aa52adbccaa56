//! Where a pyramid's tiles are, and their decoding: in a folder or one file, on disk or on a server.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::{remote, vfs};
use tinsmith_gdal::internal::names;
use tinsmith_geo::{Bounds, TileKey};
use tinsmith_quantized_mesh::inflate;
use tinsmith_raster::{Encoding, Image, TILE_JSON_PATH, TileJson};
use tinsmith_tileset::internal::{Listing, Template, Window};
use tinsmith_tileset::{Container, Pyramid, ReadError, holds_images, pmtiles_reader};

use super::search::search;
use crate::cache::Cache;
use crate::discover::holds_only_tiles;
use crate::options::SourceOptions;
use crate::tileset::{Address, may_be_folder_url, sound_bounds, unread_file};

/// A chunk of posts lies on up to four tiles, which the chunks around it need too.
const IMAGE_CACHE_BYTES: usize = 24 << 20;
/// A server is asked for a whole tile to tell whether it has one, and the first so many bytes are kept for the build.
const DOWNLOAD_CACHE_BYTES: usize = 24 << 20;
/// A URL that may be a TileJSON's is given up after this many bytes, since it is then likelier a raster's.
const MOST_MANIFEST_BYTES: usize = 1 << 20;

enum Store {
    Files(Box<Pyramid>),
    /// One request a tile.
    Web {
        address: Address,
        template: Template,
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
        ReadError::Io { path, cause } => unread_file(&path, cause),
        ReadError::Manifest { path, cause } => SourceError::damaged(&path, cause),
        other => SourceError::new(other.path(), "has no tiles of heights", "Name a Terrarium or Terrain-RGB tileset."),
    }
}

impl Tiles {
    /// `None` if the name means something other than a pyramid of images.
    pub fn open(name: &Path, options: &SourceOptions) -> Result<Option<Self>> {
        // A source in a bucket has GDAL's spelling by now, and is read as from any server.
        let has_reader = names::is_local(name) || names::in_store(name).is_some();
        let found = if has_reader { on_disk(name, options)? } else { on_server(name)? };
        // With a `band`, GDAL reads an MBTiles file of pictures, unless its colours are known to be heights.
        let holds_heights = |manifest: &TileJson| manifest.known_encoding().is_some() || options.encoding.is_some();
        let found = found.filter(|(manifest, _)| options.band.is_none() || holds_heights(manifest));
        let bytes_of = |image: &Option<Image>| image.as_ref().map_or(0, |own| size_of_val(&*own.colours));
        let images = Cache::new(IMAGE_CACHE_BYTES, bytes_of);
        Ok(found.map(|(manifest, store)| Self { name: name.to_owned(), manifest, store, images }))
    }

    /// The encoding that the user chose, or else the manifest's.
    pub fn encoding(&self, chosen: Option<crate::options::Encoding>) -> Option<Encoding> {
        chosen.and_then(|encoding| Encoding::named(encoding.name())).or(self.manifest.known_encoding())
    }

    /// The box around its data.
    pub fn bounds(&self) -> Bounds {
        sound_bounds(self.manifest.data_bounds.or(self.manifest.bounds))
    }

    /// Its tiles in a window, at least down to level `deepest`.
    pub fn listing_in(&self, window: &Window, deepest: u8) -> Result<Listing> {
        let (levels, is_deepest_known) =
            (self.manifest.minzoom.unwrap_or(0)..=deepest, self.manifest.maxzoom.is_some());
        match &self.store {
            Store::Files(pyramid) => pyramid.listing_in(window).map_err(unreadable),
            Store::Web { .. } => {
                search(&self.name, window, levels, is_deepest_known, |key| Ok(self.bytes(key)?.is_some()))
            }
        }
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
            Store::Web { address, template, .. } => address.name_of(&template.url(key)),
        }
    }

    fn bytes(&self, key: TileKey) -> Result<Option<Vec<u8>>> {
        match &self.store {
            Store::Files(pyramid) => Ok(pyramid.file(key).map_err(unreadable)?.map(|file| file.bytes)),
            Store::Web { address, template, downloads } => {
                // Some servers answer 204 for a missing tile.
                let download = || Ok(address.read(&template.url(key))?.filter(|bytes| !bytes.is_empty()));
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
    let is_file = path.is_file() && Container::of(path) != Container::Folder;
    let may_be_pyramid = is_file || names::in_store(path).is_some() || !path.is_file() && holds_only_tiles(path);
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
    let after_last_slash = |part: &str| part.rfind('/').map_or(0, |slash| slash + 1);
    let (folder, file) = path.split_at(after_last_slash(&path[..path.find("{z}").unwrap_or(path.len())]));
    let address_of = |folder: &str| Address::new(format!("{folder}{query}").as_ref());
    if file.contains("{z}") {
        let mut manifest = TileJson::default();
        manifest.tiles = vec![file.to_owned()];
        return Ok(on_web(address_of(folder), Some(manifest)));
    }
    let manifest_in = |bytes: Option<Vec<u8>>| TileJson::from_any_json(&inflate(&bytes?).ok()?).ok();
    if path.ends_with(".json") && (address_of(folder).is_url() || remote::is_remote(name)) {
        return Ok(on_web(address_of(folder), manifest_in(address_of(folder).read(file)?)));
    }
    // These may as well be rasters, so the server must say. martin's TileJSON has no ending.
    let guess = |address: Address, file: &str| {
        let manifest = manifest_in(remote::tentatively(|| address.read_at_most(file, MOST_MANIFEST_BYTES)).flatten());
        on_web(address, manifest)
    };
    let in_folder = may_be_folder_url(name).then(|| guess(address_of(path), TILE_JSON_PATH)).flatten();
    let has_no_ending =
        address_of(folder).is_url() && !folder.ends_with("//") && !file.is_empty() && !file.contains('.');
    Ok(in_folder.or_else(|| has_no_ending.then(|| guess(address_of(folder), file)).flatten()))
}

/// `None` unless there is a manifest, and it names tiles that may be read from this address.
fn on_web(address: Address, manifest: Option<TileJson>) -> Option<(TileJson, Store)> {
    let manifest = manifest?;
    let stated = Template::of_images(&manifest).filter(|template| address.may_follow(template));
    let in_bucket = || Template::of_image_files(&manifest, |folder| vfs::status(&address.name_of(folder)).is_some());
    let template = stated.or_else(|| (!address.is_url()).then(in_bucket).flatten())?;
    let downloads = Cache::new(DOWNLOAD_CACHE_BYTES, |bytes: &Option<Vec<u8>>| bytes.as_ref().map_or(0, Vec::len));
    Some((manifest, Store::Web { address, template, downloads }))
}
