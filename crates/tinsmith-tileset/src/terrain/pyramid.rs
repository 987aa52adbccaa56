//! A tileset of images of heights from any tiler, as a client would see it.

use std::io::ErrorKind;
use std::path::Path;
use std::sync::OnceLock;

use tinsmith_geo::{Ellipsoid, Grid, Profile, TileKey};
use tinsmith_raster::{TILE_JSON_PATH, TileJson};

use super::listing::Listing;
use super::template::Template;
use crate::container;
use crate::error::ReadError;
use crate::file::StoredFile;
use crate::interface::Reader;
use crate::window::Window;

const ENDINGS: [&str; 2] = ["webp", "png"];
/// gdal2tiles writes this beside its tiles only when their rows count from the south.
const TMS_MANIFEST: &str = "tilemapresource.xml";

/// Terrarium or Terrain-RGB tiles. Rows of keys count from the south, however the files are named.
pub struct Pyramid {
    reader: Box<dyn Reader>,
    manifest: TileJson,
    template: Template,
    listing: OnceLock<Listing>,
}

impl Pyramid {
    /// The grid of every pyramid.
    pub const GRID: Grid = Grid::new(Profile::Mercator, Ellipsoid::WGS84);

    /// Reads the manifest. A folder without one is taken to hold `z/x/y.webp` or `z/x/y.png`, with rows from the north
    /// unless it has a `tilemapresource.xml`.
    ///
    /// # Errors
    ///
    /// If the manifest cannot be read or understood, or there is neither a manifest nor a tile.
    pub fn open(path: &Path) -> Result<Self, ReadError> {
        Self::of(container::reader(path))
    }

    /// The same for the files of a reader.
    ///
    /// # Errors
    ///
    /// As [`open`](Self::open).
    pub fn of(reader: Box<dyn Reader>) -> Result<Self, ReadError> {
        let mut manifest = match StoredFile::read(&*reader, TILE_JSON_PATH) {
            Ok(file) => TileJson::from_any_json(&file.inflated()?).map_err(|error| ReadError::Manifest {
                path: file.path,
                cause: format!("{error}; correct or rewrite it"),
            })?,
            Err(error) if is_missing(&error) => TileJson::default(),
            Err(error) => return Err(error),
        };
        if manifest.scheme.is_none() && manifest.tiles.is_empty() && counts_rows_from_south(&*reader)? {
            manifest.scheme = Some("tms".into());
        }
        let (template, first) = match Template::of_image_files(&manifest, |folder| reader.status(folder).is_some()) {
            Some(template) if manifest.minzoom.is_some() => (template, None),
            stated => {
                let rows_from_north = manifest.scheme.as_deref() != Some("tms");
                let usual =
                    ENDINGS.map(|ending| Template::new(&format!("{{z}}/{{x}}/{{y}}.{ending}"), rows_from_north));
                let mut templates = stated.into_iter().chain(usual.into_iter().flatten());
                let found = templates.find_map(|template| Some((first_level(&*reader, &template)?, template)));
                let (first, template) = found.ok_or_else(|| ReadError::NoManifest(reader.path().into()))?;
                (template, Some(first))
            }
        };
        manifest.minzoom = manifest.minzoom.or(first);
        Ok(Self { reader, manifest, template, listing: OnceLock::new() })
    }

    /// Its files.
    pub fn reader(&self) -> &dyn Reader {
        &*self.reader
    }

    /// The manifest. If that has no `minzoom`, this has the first level with a tile.
    pub fn manifest(&self) -> &TileJson {
        &self.manifest
    }

    /// The name of a tile's file, whether or not it exists.
    pub fn tile_name(&self, key: TileKey) -> String {
        self.template.name(key)
    }

    /// A tile's file, or `None` if there is none.
    ///
    /// # Errors
    ///
    /// If it is there and cannot be read.
    pub fn file(&self, key: TileKey) -> Result<Option<StoredFile>, ReadError> {
        match StoredFile::read(self.reader(), &self.tile_name(key)) {
            Err(error) if is_missing(&error) => Ok(None),
            other => other.map(Some),
        }
    }

    /// The first call lists every tile.
    fn listing(&self) -> Result<&Listing, ReadError> {
        if let Some(listing) = self.listing.get() {
            return Ok(listing);
        }
        let listing = self.listing_in(&Window::whole(Self::GRID))?;
        Ok(self.listing.get_or_init(|| listing))
    }

    /// The tiles that it has in a window.
    ///
    /// # Errors
    ///
    /// If the tiles cannot be listed.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn listing_in(&self, window: &Window) -> Result<Listing, ReadError> {
        Listing::of_files(self.reader(), &self.template, window)
    }

    /// How many tiles each level has, from level 0 to the deepest with any.
    ///
    /// # Errors
    ///
    /// If the tiles cannot be listed.
    pub fn tile_counts(&self) -> Result<Vec<u64>, ReadError> {
        Ok(self.listing()?.counts())
    }

    /// Whether there is this tile, or any below it.
    ///
    /// # Errors
    ///
    /// As [`tile_counts`](Self::tile_counts).
    pub fn has_any_from(&self, key: TileKey) -> Result<bool, ReadError> {
        self.listing().map(|listing| listing.contains(key) || listing.any_below(key))
    }

    /// The pixels along a side of the first tile that can be read, or else what the manifest says.
    ///
    /// # Errors
    ///
    /// As [`tile_counts`](Self::tile_counts).
    pub fn tile_side(&self) -> Result<Option<usize>, ReadError> {
        let listing = self.listing()?;
        let mut keys = (0..listing.levels()).flat_map(|z| listing.tiles(z));
        let measured = keys.find_map(|key| Some(self.file(key).ok()??.image().ok()?.side));
        Ok(measured.or(self.manifest.tile_size.map(|side| side as usize)))
    }
}

fn is_missing(error: &ReadError) -> bool {
    matches!(error, ReadError::Io { cause, .. } if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory))
}

/// Whether there is a TMS manifest. It is an error if that is for another grid than Web Mercator's.
fn counts_rows_from_south(reader: &dyn Reader) -> Result<bool, ReadError> {
    let file = match StoredFile::read(reader, TMS_MANIFEST) {
        Err(error) if is_missing(&error) => return Ok(false),
        file => file?,
    };
    let text = String::from_utf8_lossy(&file.bytes);
    let profile = text.split_once("profile=").and_then(|(_, rest)| rest.split(['"', '\'']).nth(1));
    match profile.filter(|own| !own.contains("mercator") && *own != "WebMercatorQuad") {
        None => Ok(true),
        Some(other) => {
            let cause = format!("its profile is {other:?}, and only mercator can be read; use the raster behind it");
            Err(ReadError::Manifest { path: file.path, cause })
        }
    }
}

fn first_level(reader: &dyn Reader, template: &Template) -> Option<u8> {
    if reader.status(&template.name(TileKey::new(0, 0, 0))).is_some() {
        return Some(0);
    }
    let counts = Listing::of_files(reader, template, &Window::whole(Pyramid::GRID)).ok()?.counts();
    counts.iter().position(|&count| count > 0).map(|z| z as u8)
}
