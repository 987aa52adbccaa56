//! Terrarium or Terrain-RGB tiles from any tiler, as a source: rasters in Web Mercator.

mod search;
mod tiles;

use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;

use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::OpenFiles;
use tinsmith_geo::{Body, Bounds, Grid, Profile, TileKey};
use tinsmith_raster::Encoding;
use tinsmith_tileset::internal::Window;

pub(crate) use tiles::Tiles;

use crate::fingerprint::Fingerprint;
use crate::formats::{Header, Pixels, Precision, Storage};
use crate::options::SourceOptions;
use crate::pixels::Block;
use crate::tileset::pieces::{self, LevelPixels, TilePart};

/// What the top byte of a decoded colour is for a wholly transparent pixel.
const TRANSPARENT: u32 = 0xff;
/// The pixels of a deeper level could not be counted in 32 bits.
pub(crate) const DEEPEST_LEVEL: u8 = 22;

/// Some pixels of one level.
struct Level {
    /// Its caches stay sound through a panic.
    tiles: AssertUnwindSafe<Arc<Tiles>>,
    pixels: LevelPixels,
    encoding: Encoding,
}

/// The rasters that give a pyramid's ground within an area, the finest first.
pub(crate) fn headers(tiles: Tiles, options: &SourceOptions, body: Body, area: Option<Bounds>) -> Result<Vec<Header>> {
    let (tiles, grid) = (Arc::new(tiles), Grid::new(Profile::Mercator, body.ellipsoid()));
    let encoding = tiles.encoding(options.encoding).ok_or_else(|| {
        let remedy = "Set `encoding` (--encoding) to terrarium or terrain-rgb.";
        SourceError::new(&tiles.name, "does not say how its colours hold heights", remedy)
    })?;
    let bounds = tiles.bounds();
    let window = Window::whole(grid).within(&bounds).within(&area.unwrap_or(Bounds::WORLD));
    let deepest = tiles.manifest.maxzoom.unwrap_or(u8::MAX).min(DEEPEST_LEVEL);
    let found = pieces::find(&tiles.name, &tiles.listing_in(&window, deepest)?, &window, deepest)?;
    let Some(first) = found.first() else { return Ok(Vec::new()) };
    let image = tiles.image(first.sample)?;
    let side = image.as_ref().as_ref().map(|image| image.side).ok_or_else(|| changed(&tiles, first.sample))?;

    // MapLibre takes heights to be above sea level. Tiles that do not name their encoding may be for any client.
    let is_on_geoid = body == Body::Earth && tiles.manifest.known_encoding().is_some();
    let header = |pixels: LevelPixels| {
        let mut header = pixels.header(Level { tiles: AssertUnwindSafe(tiles.clone()), pixels, encoding });
        if is_on_geoid {
            header.declared.crs = Some("EPSG:3857+5773".to_owned());
        }
        Header { precision: Precision::Exact, stored_block: [side; 2], ..header }
    };
    Ok(found.iter().flat_map(|piece| piece.pixels_within(grid, side, &bounds)).map(header).collect())
}

fn changed(tiles: &Tiles, key: TileKey) -> SourceError {
    SourceError::new(&tiles.name_of(key), "changed while it was being read", "Run the build again.")
}

/// NaN for black or a transparent pixel, which is what tilers write for nodata.
pub(crate) fn height_of(encoding: Encoding, colour: u32) -> f64 {
    if colour << 8 == 0 || colour >> 24 == TRANSPARENT { f64::NAN } else { encoding.height(colour) }
}

impl Storage for Level {
    fn read(&self, _: &Path, _: &OpenFiles, block: Block) -> Result<Pixels> {
        let (side, mut values) = (self.pixels.side, vec![f64::NAN; block.len()]);
        for TilePart { key, in_tile: Block { first, size }, start_in_block } in self.pixels.tiles_under(block) {
            let image = self.tiles.image(key)?;
            let Some(image) = image.as_ref() else { continue };
            if image.side != side {
                let cause = format!("has {} pixels a side, and other tiles have {side}", image.side);
                return Err(SourceError::new(&self.tiles.name_of(key), cause, "Make the tileset again at one size."));
            }
            for row in 0..size[1] {
                let colours = &image.colours[(first[1] + row) * side + first[0]..][..size[0]];
                let heights = &mut values[start_in_block + row * block.size[0]..];
                heights
                    .iter_mut()
                    .zip(colours)
                    .for_each(|(height, &colour)| *height = height_of(self.encoding, colour));
            }
        }
        Ok(values.into())
    }

    fn interpretation(&self) -> String {
        // The first pixel and the level follow from the extent.
        let own = Fingerprint::default().word("storage", "pyramid").word("encoding", self.encoding.name());
        own.integers("side", [self.pixels.side]).finish()
    }
}
