//! A finished quantized-mesh tileset from any tiler, as a source.

mod address;
mod layer;
mod mesh;
pub(crate) mod pieces;
mod reader;
mod sampled;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::remote;
use tinsmith_gdal::internal::names;
use tinsmith_geo::{Body, Bounds, Grid, TileKey};
use tinsmith_quantized_mesh::Layer;

pub use address::parent_folder;
pub(crate) use address::{Address, may_be_folder_url, unread_file};
pub use mesh::SourceTile;
pub use reader::{TilesetReader, TilesetReads};
pub(crate) use sampled::POSTS_A_SIDE;

use crate::discover::holds_only_tiles;
use address::{MANIFEST, is_relative_url};
use layer::OpenLayer;

/// The `generator` in a manifest that Tinsmith wrote.
pub(crate) const GENERATOR: &str = "tinsmith";
/// Parents are followed this far. Any more are taken to go round in a circle.
const MOST_LAYERS: usize = 8;

/// A quantized-mesh tileset as a client sees it: each tile comes from the first of it and its parents that lists it.
pub struct Tileset {
    name: PathBuf,
    layers: Vec<OpenLayer>,
    /// The `parentUrl` that was not followed, since it is absolute.
    unread_parent: Option<String>,
}

impl Tileset {
    /// Reads the manifest at a path, GDAL name or URL, or in the folder there, and those of any relative parents.
    ///
    /// # Errors
    ///
    /// If one cannot be read, is not of quantized-mesh on this body, or has another grid than the first.
    pub fn open(name: &Path, body: Body) -> Result<Self> {
        let first = OpenLayer::open(Address::new(name), body)?;
        let (name, mut layers) = (first.name(), vec![first]);
        loop {
            let last = &layers[layers.len() - 1];
            let unread_parent = last.manifest.parent_url.clone();
            let Some(url) = unread_parent.as_deref().filter(|url| is_relative_url(url)) else {
                return Ok(Self { name, layers, unread_parent });
            };
            let parent = OpenLayer::open(last.address.follow(url), body)?;
            let refusal = |cause| SourceError::new(&last.name(), cause, "Correct or remove its `parentUrl`.");
            if parent.grid != last.grid {
                return Err(refusal("has a parent in another projection"));
            }
            if layers.len() == MOST_LAYERS {
                return Err(refusal("is among its own parents"));
            }
            layers.push(parent);
        }
    }

    /// The body that the manifest at a name states. It is the Earth if it states none, or cannot be understood.
    pub(crate) fn body_at(name: &Path) -> Result<Body> {
        let manifest = Address::new(name).read(MANIFEST)?.and_then(|bytes| layer::from_json(&bytes).ok());
        Ok(manifest.and_then(|manifest| Body::named(&manifest.body?)).unwrap_or_default())
    }

    /// Whether a source's name means a tileset rather than rasters.
    pub(crate) fn is_at(name: &Path) -> bool {
        let text = name.to_string_lossy();
        let path = Path::new(if names::is_local(name) { &*text } else { text.split('?').next().unwrap_or_default() });
        if path.ends_with(MANIFEST) {
            return true;
        }
        if name.is_dir() {
            return name.join(MANIFEST).is_file() && holds_only_tiles(name);
        }
        let address = Address::new(name);
        if let Address::File(files) = &address {
            return files.status(MANIFEST).is_some();
        }
        let manifest = may_be_folder_url(name).then(|| remote::tentatively(|| address.read(MANIFEST)));
        manifest.flatten().flatten().is_some_and(|bytes| layer::is_manifest(&bytes))
    }

    /// It without the tiles that a folder lists but has lost, if any of those is the ancestor of a tile that is there.
    pub(crate) fn without_lost_ancestors(mut self) -> Result<Self> {
        self.layers.iter_mut().try_for_each(OpenLayer::drop_lost_ancestors)?;
        Ok(self)
    }

    /// Whether it has a tile without that tile's parent. No client reaches such a tile, and neither would a build on it.
    pub(crate) fn lacks_an_ancestor(&self) -> bool {
        self.layers.iter().any(|layer| layer.lacks_an_ancestor)
    }

    /// What the user should know of its tiles.
    pub(crate) fn warnings(&self) -> impl Iterator<Item = String> {
        self.layers.iter().filter(|layer| layer.differs_from_manifest).map(|layer| {
            format!("{} lists other tiles than there are, so those that are there are used", layer.name().display())
        })
    }

    /// The name of its manifest.
    pub fn name(&self) -> &Path {
        &self.name
    }

    /// The names of its manifest and then of its parents'.
    pub fn names(&self) -> impl Iterator<Item = PathBuf> {
        self.layers.iter().map(OpenLayer::name)
    }

    /// Its manifest, and then its parents'.
    pub fn manifests(&self) -> impl Iterator<Item = &Layer> {
        self.layers.iter().map(|layer| &layer.manifest)
    }

    /// Whether it or a parent lists an extension, such as `watermask`.
    pub fn has_extension(&self, name: &str) -> bool {
        self.manifests().any(|manifest| manifest.extensions.iter().any(|listed| listed == name))
    }

    /// A parent that was left unread, because no URL is fetched unasked.
    pub fn unread_parent(&self) -> Option<&str> {
        self.unread_parent.as_deref()
    }

    /// Its tile grid.
    pub fn grid(&self) -> Grid {
        self.layers[0].grid
    }

    /// The box around the data, as the manifests state it.
    pub fn bounds(&self) -> Bounds {
        self.manifests()
            .map(|manifest| sound_bounds(manifest.bounds))
            .reduce(|all, one| all.union(&one))
            .unwrap_or(Bounds::WORLD)
    }

    /// Changes whenever a manifest does.
    pub fn manifest_digests(&self) -> Vec<u64> {
        self.layers.iter().map(|layer| layer.digest).collect()
    }

    /// Reads the manifests again, and tells whether any differs.
    ///
    /// # Errors
    ///
    /// If a disk or a server fails.
    pub fn has_changed(&self) -> Result<bool> {
        self.layers.iter().try_fold(false, |has_changed, layer| Ok(has_changed || layer.has_changed()?))
    }

    /// Whether it has a tile, which must be on its grid.
    ///
    /// # Errors
    ///
    /// If the tile that holds the answer cannot be read.
    pub fn lists(&self, key: TileKey) -> Result<bool> {
        Ok(self.layer_with(key)?.is_some())
    }

    /// A reader for one thread.
    pub fn reader(&self) -> TilesetReader<'_> {
        TilesetReader::new(self)
    }

    /// The deepest tile over a place, with the manifest that lists it.
    pub(crate) fn deepest_tile(&self, [x, y]: [f64; 2]) -> Result<Option<(TileKey, Arc<SourceTile>, &Layer)>> {
        let deepest = self.layers.iter().map(OpenLayer::deepest_level).max().unwrap_or(0);
        for key in (0..=deepest).rev().filter_map(|z| self.grid().tile_at(z, x, y)) {
            if let Some(layer) = self.layer_with(key)? {
                return Ok(Some((key, layer.tile(key)?, &layer.manifest)));
            }
        }
        Ok(None)
    }

    fn layer_with(&self, key: TileKey) -> Result<Option<&OpenLayer>> {
        for layer in self.layers.iter().filter(|_| key.z <= TileKey::MAX_LEVEL) {
            if layer.lists(key)? {
                return Ok(Some(layer));
            }
        }
        Ok(None)
    }

    fn tile(&self, key: TileKey) -> Result<Option<Arc<SourceTile>>> {
        self.layer_with(key)?.map(|layer| layer.tile(key)).transpose()
    }
}

/// The whole globe, unless a manifest has a sound box.
pub(crate) fn sound_bounds(stated: Option<[f64; 4]>) -> Bounds {
    let is_sound = |&[west, south, east, north]: &[f64; 4]| {
        west != east && south < north && [west, east, 2.0 * south, 2.0 * north].iter().all(|part| part.abs() <= 360.0)
    };
    stated.filter(is_sound).map_or(Bounds::WORLD, |[west, south, east, north]| {
        Bounds::new(west, south, if east < west { east + 360.0 } else { east }, north).normalized()
    })
}
