//! A tileset of terrain from any tiler, as a client would see it.

mod availability;
mod listing;
mod manifest;
mod pyramid;
mod template;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use tinsmith_3d_tiles::{ROOT_PATH, decode_terrain};
use tinsmith_geo::{Ellipsoid, Grid, TileKey};
use tinsmith_quantized_mesh::{Layer, Tile, TileRange};

pub use availability::ListingFault;
pub use listing::{Listing, RangeCollector};
pub use manifest::{LAYER_PATH, MANIFESTS, holds_3d_tiles, holds_images};
pub use pyramid::Pyramid;
pub use template::Template;

use crate::container;
use crate::error::ReadError;
use crate::file::StoredFile;
use crate::interface::Reader;
use crate::window::Window;

/// A quantized-mesh tileset from any tiler, or Tinsmith's terrain as 3D Tiles.
pub struct Terrain {
    reader: Box<dyn Reader>,
    layer: Layer,
    template: Template,
    grid: Grid,
    listing: OnceLock<Listing>,
    /// The root file, if it is 3D Tiles. `layer` then holds only a template.
    root: Option<tinsmith_3d_tiles::Tileset>,
}

impl Terrain {
    /// Reads the manifest. Tiles that carry availability, and external tilesets, are read when first needed. `shape`
    /// overrides the body that `layer.json` names.
    ///
    /// # Errors
    ///
    /// If there is no manifest, it cannot be read or understood, or it is of 3D Tiles other than Tinsmith's terrain.
    pub fn open(path: &Path, shape: Option<Ellipsoid>) -> Result<Self, ReadError> {
        let reader = container::reader(path);
        let (layer, grid, root) = if holds_3d_tiles(&*reader) {
            let root = StoredFile::read(&*reader, ROOT_PATH)?.tileset_json()?;
            let grid = root.terrain_grid().ok_or_else(|| ReadError::NotTerrain(path.into()))?;
            let mut layer = Layer::default();
            layer.tiles = vec!["{z}/{x}/{y}.b3dm".into()];
            (layer, grid, Some(root))
        } else {
            let (layer, grid) = manifest::read_layer(&*reader, shape)?;
            (layer, grid, None)
        };
        let template = Template::of_mesh_files(&layer, |name| reader.status(name).is_some());
        Ok(Self { reader, template, layer, grid, listing: OnceLock::new(), root })
    }

    /// Its files.
    pub fn reader(&self) -> &dyn Reader {
        &*self.reader
    }

    /// The manifest.
    pub fn layer(&self) -> &Layer {
        &self.layer
    }

    /// The tile grid and the body.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// Whether its tiles are b3dm.
    pub fn is_3d_tiles(&self) -> bool {
        self.root.is_some()
    }

    /// The root file, if it is 3D Tiles.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn root(&self) -> Option<&tinsmith_3d_tiles::Tileset> {
        self.root.as_ref()
    }

    /// The template that tiles are looked for by, if the manifest's own is missing or leads outside the tileset.
    pub fn fallback_template(&self) -> Option<&str> {
        let is_as_stated = Template::of_meshes(&self.layer).is_some_and(|stated| stated.stays_inside());
        (!is_as_stated).then(|| self.template.path())
    }

    /// The name of a tile's file, whether or not it exists.
    pub fn tile_name(&self, key: TileKey) -> String {
        self.template.name(key)
    }

    /// The same for a message.
    pub fn tile_path(&self, key: TileKey) -> PathBuf {
        self.reader.path_of(&self.tile_name(key))
    }

    /// Whether a tile's file exists, listed or not.
    pub fn has_file(&self, key: TileKey) -> bool {
        self.reader.status(&self.tile_name(key)).is_some()
    }

    /// A tile's mesh, and the file that it came from. A b3dm's bytes are given without any gzip.
    ///
    /// # Errors
    ///
    /// If the file is missing, cannot be read, or is not a tile of the tileset's format.
    pub fn read(&self, key: TileKey) -> Result<(Tile, StoredFile), ReadError> {
        let file = StoredFile::read(self.reader(), &self.tile_name(key))?;
        if !self.is_3d_tiles() {
            return Ok((file.quantized_mesh()?, file));
        }
        let file = StoredFile { bytes: file.inflated()?, ..file };
        match decode_terrain(self.grid, key, &file.bytes) {
            Ok(tile) => Ok((tile, file)),
            Err(cause) => Err(ReadError::B3dm { path: file.path, cause }),
        }
    }

    /// Visits each tile on the grid that has a file, listed or not, in no set order.
    ///
    /// # Errors
    ///
    /// If the top of the tileset cannot be listed. A folder below it that cannot is passed over.
    pub fn each_tile_file(&self, mut visit: impl FnMut(TileKey)) -> Result<(), ReadError> {
        let unlisted = |cause: io::Error| ReadError::Io { path: self.reader.path().into(), cause };
        let mut visit_all = |z, range: TileRange| range.tiles().for_each(|(x, y)| visit(TileKey::new(z, x, y)));
        self.template.each_range(self.reader(), &Window::whole(self.grid), &mut visit_all).map_err(unlisted)
    }

    fn listing(&self) -> &Listing {
        self.listing.get().unwrap_or_else(|| {
            // Not under the lock: reading uses rayon, which may run another caller on this thread meanwhile.
            let listing = self.read_availability(TileKey::MAX_LEVEL, &mut |_| {});
            self.listing.get_or_init(|| listing)
        })
    }

    /// Reads now which tiles are listed, at least down to level `deepest`, and tells `note` of each fault in the lists.
    pub fn read_listing(&mut self, deepest: u8, note: &mut dyn FnMut(ListingFault)) {
        self.listing = self.read_availability(deepest, note).into();
    }

    /// Takes every tile that has a file to be listed, whatever the manifest says.
    ///
    /// # Errors
    ///
    /// As [`each_tile_file`](Self::each_tile_file).
    pub fn list_files_instead(&mut self) -> Result<(), ReadError> {
        self.listing = Listing::of_files(self.reader(), &self.template, &Window::whole(self.grid))?.into();
        Ok(())
    }

    /// Whether the manifest, or the availability within tiles, lists this tile.
    pub fn lists(&self, key: TileKey) -> bool {
        self.listing().contains(key)
    }

    /// Whether any descendant of a tile is listed, at any depth.
    pub fn lists_any_below(&self, key: TileKey) -> bool {
        self.listing().any_below(key)
    }

    /// The listed tiles of a level, in no set order.
    pub fn listed_tiles(&self, level: u8) -> impl Iterator<Item = TileKey> {
        self.listing().tiles(level)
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
}
