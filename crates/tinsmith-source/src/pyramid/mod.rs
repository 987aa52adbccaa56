//! Terrarium or Terrain-RGB tiles from any tiler, as a source.
//!
//! Each level gives rasters in Web Mercator, in which a missing tile is nodata. Finer rasters rank higher, so the
//! ground at each place is that of its deepest tile, as in a client.

mod pieces;
mod tiles;

use std::f64::consts::PI;
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;

use tinsmith_geo::{Body, Bounds, TileKey};
use tinsmith_raster::Encoding;
use tinsmith_tileset::Pyramid;

pub(crate) use tiles::Tiles;

use crate::error::{Result, SourceError};
use crate::fingerprint::Fingerprint;
use crate::formats::{Completeness, Declared, Header, Pixels, Precision, Storage};
use crate::gdal_ext::OpenFiles;
use crate::options::SourceOptions;
use crate::pixels::Block;
use crate::tileset::{mercator_crs, sound_bounds};
use pieces::Piece;

/// What the top byte of a decoded colour is for a wholly transparent pixel.
const TRANSPARENT: u32 = 0xff;

/// One raster of a pyramid.
pub(crate) struct Part {
    pub header: Header,
    /// Metres between its posts in the middle of the whole pyramid, so that its levels rank in their order.
    pub spacing: f64,
}

/// Some pixels of one level.
struct Level {
    /// Its caches stay sound through a panic.
    tiles: AssertUnwindSafe<Arc<Tiles>>,
    level: u8,
    side: usize,
    encoding: Encoding,
    /// The column and row of the first, counted over the whole level from its north-west corner.
    first: [usize; 2],
}

/// The rasters that give a pyramid's ground within an area.
pub(crate) fn parts(tiles: Tiles, options: &SourceOptions, body: Body, area: Option<Bounds>) -> Result<Vec<Part>> {
    let tiles = Arc::new(tiles);
    let chosen = options.encoding.and_then(|own| Encoding::named(own.name()));
    let encoding = chosen.or(tiles.manifest.known_encoding()).ok_or_else(|| {
        let remedy = "Set `encoding` (--encoding) to terrarium or terrain-rgb.";
        SourceError::new(&tiles.name, "does not say how its colours hold heights", remedy)
    })?;
    let bounds = sound_bounds(tiles.manifest.bounds);
    let pieces = pieces::find(&tiles, &Vec::from_iter([bounds].into_iter().chain(area)))?;
    let Some(first) = pieces.last() else {
        let cause = if area.is_some() { "has no tile inside `bounds`" } else { "has no tile at its first level" };
        return Err(SourceError::new(&tiles.name, cause, "Check `path`, `bounds` and the manifest's `minzoom`."));
    };
    let image = tiles.image(first.sample)?;
    let side = image.as_ref().as_ref().map(|image| image.side).ok_or_else(|| changed(&tiles, first.sample))?;

    let radius = body.ellipsoid().equatorial;
    // MapLibre takes heights to be above sea level. Tiles that do not name their encoding may be for any client.
    let is_on_geoid = body == Body::Earth && tiles.manifest.known_encoding().is_some();
    let crs = if is_on_geoid { "EPSG:3857+5773".to_owned() } else { mercator_crs(body.ellipsoid()) };
    let part = |level: u8, Block { first, size }: Block| {
        let pixel = 2.0 * PI * radius / (side << level) as f64;
        let [west, north] = [first[0] as f64 * pixel - PI * radius, PI * radius - first[1] as f64 * pixel];
        let storage = Level { tiles: AssertUnwindSafe(tiles.clone()), level, side, encoding, first };
        let header = Header {
            declared: Declared { crs: Some(crs.clone()), ..Declared::default() },
            precision: Precision::Exact,
            stored_block: [side; 2],
            completeness: Completeness::Unknown(
                "it is a tileset, whose tiles may change though its manifest does not".into(),
            ),
            ..Header::new(size, Some([west, pixel, 0.0, north, 0.0, -pixel]), storage)
        };
        Part { header, spacing: pixel * libm::cos(((bounds.south + bounds.north) / 2.0).to_radians()) }
    };
    let blocks = pieces.iter().rev().flat_map(|own| pixels_within(own, side, &bounds).map(|block| (own.level, block)));
    Ok(blocks.map(|(level, block)| part(level, block)).collect())
}

/// The pixels of a piece whose centres lie in a box. Tilers fill the rest of a tile with sea.
fn pixels_within(piece: &Piece, side: usize, bounds: &Bounds) -> impl Iterator<Item = Block> + use<> {
    let (grid, Piece { level, columns, rows, .. }) = (Pyramid::GRID, *piece);
    let [south_west, north_east] = [0, 1].map(|end| grid.bounds(TileKey::new(level, columns[end], rows[end])));
    let area = Bounds { east: north_east.east, north: north_east.north, ..south_west };
    area.overlaps(bounds).filter_map(move |part| {
        let corners = [[part.west, part.north], [part.east, part.south]];
        let [first, end] = corners.map(|[longitude, latitude]| {
            let tiles = [grid.column(level, longitude), grid.rows(level) as f64 - grid.row(level, latitude)];
            tiles.map(|own| (own * side as f64).round() as usize)
        });
        let block = Block { first, size: [0, 1].map(|axis| end[axis].saturating_sub(first[axis])) };
        (block.len() > 0).then_some(block)
    })
}

fn changed(tiles: &Tiles, key: TileKey) -> SourceError {
    SourceError::new(&tiles.name_of(key), "changed while it was being read", "Run the build again.")
}

impl Level {
    /// NaN for black or a transparent pixel, which is what tilers write for nodata.
    fn height(&self, colour: u32) -> f64 {
        if colour << 8 == 0 || colour >> 24 == TRANSPARENT { f64::NAN } else { self.encoding.height(colour) }
    }
}

impl Storage for Level {
    fn read(&self, _: &Path, _: &OpenFiles, block: Block) -> Result<Pixels> {
        let (side, mut values) = (self.side, vec![f64::NAN; block.len()]);
        let [columns, rows] = [0, 1].map(|axis| {
            let first = self.first[axis] + block.first[axis];
            first..first + block.size[axis]
        });
        let tiles_over = |pixels: &std::ops::Range<usize>| pixels.start / side..pixels.end.div_ceil(side);
        for (x, y) in tiles_over(&rows).flat_map(|y| tiles_over(&columns).map(move |x| (x, y))) {
            let key = TileKey::new(self.level, x as u32, y as u32).flipped();
            let image = self.tiles.image(key)?;
            let Some(image) = image.as_ref() else { continue };
            if image.side != side {
                let cause = format!("has {} pixels a side, and other tiles have {side}", image.side);
                return Err(SourceError::new(&self.tiles.name_of(key), cause, "Make the tileset again at one size."));
            }
            let shared = columns.start.max(x * side)..columns.end.min((x + 1) * side);
            for row in rows.start.max(y * side)..rows.end.min((y + 1) * side) {
                let colours = &image.colours[row % side * side + shared.start % side..][..shared.len()];
                let start = (row - rows.start) * block.size[0] + shared.start - columns.start;
                values[start..].iter_mut().zip(colours).for_each(|(value, &colour)| *value = self.height(colour));
            }
        }
        Ok(values.into())
    }

    fn interpretation(&self) -> String {
        // The first pixel and the level follow from the extent.
        let Self { encoding, side, tiles: _, level: _, first: _ } = self;
        let own = Fingerprint::default().word("storage", "pyramid").word("encoding", encoding.name());
        own.integers("side", [*side]).finish()
    }
}
