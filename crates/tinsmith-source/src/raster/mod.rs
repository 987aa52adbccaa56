//! One grid of heights, described but not held open, and the decoding of its chunks.

mod chunk;
mod chunk_shape;
mod emptiness;
mod interpretation;
mod pixel_size;
mod plateau;
mod sections;
mod sentinel;
mod values;

use std::cmp::Reverse;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tinsmith_gdal::internal::crs::{DatumShift, Geoid};
use tinsmith_gdal::internal::error::Result;
use tinsmith_gdal::internal::gdal_ext::{OpenFiles, remote};
use tinsmith_geo::{Bounds, Ellipsoid, Grid};

pub(crate) use chunk::Chunk;
pub(crate) use chunk_shape::{Chunks, chunk_shift, chunks_in};
pub(crate) use emptiness::{Emptiness, emptiness, shown};
pub(crate) use pixel_size::EQUAL_PIXELS;
pub(crate) use plateau::Plateau;
pub(crate) use sections::{SectionSet, Sections};
pub(crate) use sentinel::BEYOND_ANY_GROUND;
pub(crate) use values::valid_values;

use crate::dependencies::Dependency;
use crate::formats::{Content, Pixels, Precision, Scaling, Storage};
use crate::options::Positive;
use crate::pixels::{Block, DENSITY_STEP, Extent, span};
use crate::provenance::Provenance;
use chunk_shape::has_wide_strips;

/// At its native level, a tile spans at most this many of a raster's posts.
const POSTS_PER_TILE: f64 = 64.0;
/// Levels. Without it, rounding would send a raster of exactly that many posts a tile one level deeper.
const LEVEL_ROUNDING: f64 = 1e-6;
/// The same for images, whose sources are often on their very grid, and are then measured less exactly than that.
const PIXEL_LEVEL_ROUNDING: f64 = 1e-3;
/// Keeps the level of absurdly small pixels within what a [`Grid`] can count.
const DEEPEST_NATIVE_LEVEL: f64 = 60.0;
/// Over fewer degrees of latitude than this, the spacing of posts is taken to be the same everywhere.
const EVEN_DENSITY_DEGREES: f64 = 5.0;
/// Meridians meet at a pole, so the density of posts there would ask for levels without end.
const MOST_EXTRA_LEVELS: u8 = 3;
/// About where the Mercator grid ends.
const MERCATOR_LATITUDE: f64 = 85.0;
/// A chunk is a strip if it is more than 2 to this power times as wide as it is high.
const STRIP_SHIFT: u32 = 3;

/// What was understood of a raster, for people.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Description {
    /// Columns and rows.
    pub size: [usize; 2],
    /// The name of the CRS.
    pub crs: String,
    /// The ground between posts in the middle, eastward and northward, in metres.
    pub resolution: [f64; 2],
    /// Metres in one unit of height, after the file's scale and offset.
    pub metres_per_unit: f64,
    /// The datum that heights are converted from, if they are.
    pub datum: Option<String>,
    /// Whether neither the file nor the options say what heights are measured from.
    pub datum_is_unknown: bool,
    /// The stored values that are declared to mean no data.
    pub nodata: Vec<f64>,
    /// Assumptions that may be wrong.
    pub warnings: Vec<String>,
    /// Whether its values are heights or depths.
    pub positive: Positive,
    /// The shifts from its datum to WGS 84, the one in its middle first. There are none if it needs none.
    pub datum_shifts: Vec<DatumShift>,
    /// Whether its coordinates are not such as its CRS is meant for.
    pub crs_is_doubtful: bool,
}

/// What a raster's heights are measured from.
pub(crate) enum Reference {
    /// The surface that the tileset's are, so they stay as they are.
    Ellipsoid,
    Geoid(Arc<Geoid>),
    /// The ellipsoid of its CRS's datum.
    OwnEllipsoid,
    /// The same, in a tileset whose heights are above this geoid.
    OwnEllipsoidUnder(Arc<Geoid>),
    /// The centre of this body, once its equatorial radius has been taken off.
    Centre(Ellipsoid),
}

impl Reference {
    /// Metres above the tileset's ellipsoid at a pixel, or NaN beyond a grid.
    pub fn height(&self, extent: &Extent, pixel: [f64; 2]) -> f64 {
        match self {
            Self::Ellipsoid => 0.0,
            Self::Geoid(geoid) => geoid.height(extent.degrees(pixel)),
            Self::OwnEllipsoid => extent.crs.ellipsoid_height(extent.coordinates(pixel)),
            Self::OwnEllipsoidUnder(geoid) => {
                Self::OwnEllipsoid.height(extent, pixel) - geoid.height(extent.degrees(pixel))
            }
            // Grids of radii give planetocentric latitudes. Off the globe there is no post, so any value will do.
            Self::Centre(Ellipsoid { equatorial, polar, .. }) => {
                let (sine, cosine) = libm::sincos(extent.degrees(pixel)[1].max(-90.0).to_radians());
                equatorial - equatorial * polar / libm::hypot(polar * cosine, equatorial * sine)
            }
        }
    }

    /// The files of the geoid that it shifts by.
    pub fn grids(&self) -> &[PathBuf] {
        if let Self::Geoid(geoid) | Self::OwnEllipsoidUnder(geoid) = self { &geoid.grids } else { &[] }
    }

    pub fn geoid(&self) -> Option<&Geoid> {
        if let Self::Geoid(geoid) = self { Some(geoid) } else { None }
    }
}

/// What a raster is within its file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Plain,
    /// The coarse grid of a variable-resolution BAG.
    Refined,
    /// One of the small grids over that.
    Refinement,
    /// Some tiles of one level of a finished tileset.
    TilesetPart,
    /// A sheet of the posts that are taken from a surface of triangles. The area is that of the whole surface.
    SurfacePart {
        square_metres: u64,
    },
}

/// One band of one file, or a part of it, described but not held open.
pub struct Raster {
    pub(crate) name: PathBuf,
    /// The index of the source that lists it.
    pub(crate) source: usize,
    pub(crate) blend: f64,
    pub(crate) priority: i64,
    /// The spacing of its posts that it is ranked by, in the units of its CRS. A VRT may make that more than the true one.
    pub(crate) ranked_spacing: f64,
    pub(crate) extent: Extent,
    pub(crate) storage: Box<dyn Storage>,
    /// The column and row in the storage at which the extent starts.
    pub(crate) first_pixel: [usize; 2],
    pub(crate) content: Content,
    /// Whether its file has other bands that might hold the heights.
    pub(crate) has_other_bands: bool,
    pub(crate) precision: Precision,
    /// The columns and rows that its file decodes together, and the bytes of each of their pixels.
    pub(crate) stored_block: [usize; 2],
    pub(crate) pixel_bytes: usize,
    /// The base-2 logarithms of a chunk's width and height.
    pub(crate) chunk_shift: [u32; 2],
    pub(crate) sections: Sections,
    /// From stored values to metres above `reference`.
    pub(crate) to_metres: Scaling,
    pub(crate) reference: Reference,
    /// Whether its heights are packed into colours.
    pub(crate) is_encoded: bool,
    pub(crate) is_on_earth: bool,
    pub(crate) role: Role,
    pub(crate) description: Description,
    pub(crate) provenance: Provenance,
}

impl Raster {
    /// The name that GDAL opens it by.
    pub fn name(&self) -> &Path {
        &self.name
    }

    /// The file or tileset that it is all or a part of. Only a BAG's refinements have another name than that.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn dataset_name(&self) -> &Path {
        self.dependencies().first().filter(|_| self.role == Role::Refinement).map_or(&self.name, |file| &file.path)
    }

    /// Whether it is read from a finished tileset.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn is_of_tileset(&self) -> bool {
        self.role == Role::TilesetPart
    }

    /// Whether its posts are taken from a surface of triangles.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn is_of_surface(&self) -> bool {
        self.area_of_surface().is_some()
    }

    /// The square metres of the surface that it is a part of, if any.
    pub(crate) fn area_of_surface(&self) -> Option<u64> {
        if let Role::SurfacePart { square_metres } = self.role { Some(square_metres) } else { None }
    }

    /// Of two rasters, the one with more of this wins whatever their pixels. With no priority, a surface is meant to
    /// shape the rasters, and a small one, such as a design, to lie on a larger one.
    pub(crate) fn precedence(&self) -> (i64, Option<Reverse<u64>>) {
        (self.priority, self.area_of_surface().filter(|_| self.priority == 0).map(Reverse))
    }

    /// What was understood of it.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The index of the source that it is one of, among those that were surveyed together. Sheets with a `blend`
    /// that were listed one by one have that of the first.
    pub fn source(&self) -> usize {
        self.source
    }

    /// Its source's [`blend`](crate::SourceOptions::blend).
    pub fn blend(&self) -> f64 {
        self.blend
    }

    /// The ground that its pixels cover.
    pub fn bounds(&self) -> Bounds {
        self.extent.bounds
    }

    /// The files that its heights come from, geoid grids included.
    pub fn dependencies(&self) -> &[Dependency] {
        &self.provenance.files
    }

    /// The same, and whether they can prove it unchanged.
    pub fn provenance(&self) -> &Provenance {
        &self.provenance
    }

    /// The geoid grids that give its vertical datum. They are the last of its dependencies.
    pub fn geoid_grids(&self) -> &[Dependency] {
        let files = self.dependencies();
        &files[files.len() - self.reference.grids().len()..]
    }

    /// The pixels of the chunk in this column and row.
    pub(crate) fn chunk(&self, at: [usize; 2]) -> Block {
        let first = [0, 1].map(|axis| at[axis] << self.chunk_shift[axis]);
        Block {
            first,
            size: [0, 1].map(|axis| (self.extent.size[axis] - first[axis]).min(1 << self.chunk_shift[axis])),
        }
    }

    /// The columns and rows of the chunks that hold some columns and rows of pixels.
    pub(crate) fn chunks_over(&self, pixels: &[Range<usize>; 2]) -> Chunks {
        [0, 1].map(|axis| {
            pixels[axis].start >> self.chunk_shift[axis]..pixels[axis].end.div_ceil(1 << self.chunk_shift[axis])
        })
    }

    pub(crate) fn chunk_counts(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.extent.size[axis].div_ceil(1 << self.chunk_shift[axis]))
    }

    pub(crate) fn middle_chunk(&self) -> [usize; 2] {
        self.chunk_counts().map(|count| count / 2)
    }

    /// The stored values of a chunk.
    pub(crate) fn read(&self, files: &OpenFiles, at: [usize; 2]) -> Result<Pixels> {
        self.read_block(files, self.chunk(at))
    }

    pub(crate) fn read_block(&self, files: &OpenFiles, Block { first, size }: Block) -> Result<Pixels> {
        let block = Block { first: [0, 1].map(|axis| self.first_pixel[axis] + first[axis]), size };
        remote::checked(&self.name, || self.storage.read(&self.name, files, block))
    }

    /// A range of stored values as metres, the least first.
    pub(crate) fn in_metres(&self, range: [f64; 2]) -> [f64; 2] {
        span(range.map(|value| self.to_metres.apply(value)))
    }

    /// The first level at which a tile spans at most 64 posts, in the raster's middle.
    pub fn native_level(&self, grid: &Grid) -> u8 {
        level_for(grid, self.extent.pixels_per_degree, (self.extent.bounds.south + self.extent.bounds.north) / 2.0)
    }

    /// Like [`Raster::native_level`], but where its posts lie closest.
    pub fn densest_level(&self, grid: &Grid) -> u8 {
        let native = self.native_level(grid);
        if self.extent.bounds.height() < EVEN_DENSITY_DEGREES {
            return native;
        }
        let levels = self
            .spread_pixels()
            .filter_map(|pixel| Some(level_for(grid, self.extent.density_at(pixel)?, self.extent.degrees(pixel)[1])));
        levels.fold(native, u8::max).min(native + MOST_EXTRA_LEVELS)
    }

    /// The first level at which tiles of `side` pixels have pixels no larger than its own, where its posts lie closest.
    pub fn level_of_pixels(&self, grid: &Grid, side: usize) -> u8 {
        let level_at = |pixel: [f64; 2]| {
            // The latitude is that of the middle of the steps that the density is measured over.
            let latitude = self.extent.degrees(pixel.map(|part| part + DENSITY_STEP / 2.0))[1];
            let posts = posts_at_root(grid, self.extent.density_at(pixel)?, latitude);
            Some(whole_level(libm::log2(posts / side as f64) - PIXEL_LEVEL_ROUNDING))
        };
        let is_even = self.extent.bounds.height() < EVEN_DENSITY_DEGREES;
        let in_middle = level_at(self.extent.size.map(|side| side as f64 / 2.0));
        let densest = self.spread_pixels().take_while(|_| !is_even).filter_map(level_at).chain(in_middle).max();
        let most = (self.native_level(grid) + MOST_EXTRA_LEVELS)
            .saturating_sub((side / POSTS_PER_TILE as usize).ilog2() as u8);
        densest.map_or(most, |level| level.min(most))
    }

    /// The pixel coordinates of its middle, and of places near its corners and sides.
    fn spread_pixels(&self) -> impl Iterator<Item = [f64; 2]> {
        let parts = [0.02, 0.5, 0.98].into_iter().flat_map(|x| [0.02, 0.5, 0.98].map(|y| [x, y]));
        parts.map(|part| [0, 1].map(|axis| part[axis] * self.extent.size[axis] as f64))
    }

    /// The side of a square as large as one pixel, in metres.
    pub fn pixel_size(&self) -> f64 {
        (self.description.resolution[0] * self.description.resolution[1]).sqrt()
    }

    /// Whether its rows are parallels and its columns meridians.
    pub fn is_graticule(&self) -> bool {
        self.extent.is_graticule()
    }

    /// Whether it can only be decoded in long rows, so that reading should run along them.
    pub fn is_in_strips(&self) -> bool {
        self.band_rows().is_some() || self.chunk_shift[0] > self.chunk_shift[1] + STRIP_SHIFT
    }

    /// If it is in wide strips, how many rows are decoded together: whole strips, and whole chunks.
    pub(crate) fn band_rows(&self) -> Option<usize> {
        let rows = self.stored_block[1].max(1).next_multiple_of(1 << self.chunk_shift[1]);
        has_wide_strips(self.stored_block, self.extent.size).then_some(rows)
    }

    /// How many blocks its file has for it.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn block_count(&self) -> usize {
        [0, 1].map(|axis| self.extent.size[axis].div_ceil(self.stored_block[axis].max(1))).iter().product()
    }

    /// The memory that decoding one block of its file takes, beside any cache.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn block_bytes(&self) -> u64 {
        self.stored_block.iter().map(|&side| side as u64).product::<u64>().saturating_mul(self.pixel_bytes as u64)
    }
}

fn level_for(grid: &Grid, pixels_per_degree: [f64; 2], latitude: f64) -> u8 {
    whole_level(libm::log2(posts_at_root(grid, pixels_per_degree, latitude) / POSTS_PER_TILE) - LEVEL_ROUNDING)
}

fn whole_level(level: f64) -> u8 {
    level.ceil().clamp(0.0, DEEPEST_NATIVE_LEVEL) as u8
}

/// How many posts a tile of level 0 would span, along the side that has more.
fn posts_at_root(grid: &Grid, pixels_per_degree: [f64; 2], latitude: f64) -> f64 {
    let aspect = match grid.profile {
        tinsmith_geo::Profile::Mercator => {
            libm::cos(latitude.clamp(-MERCATOR_LATITUDE, MERCATOR_LATITUDE).to_radians())
        }
        _ => 1.0,
    };
    grid.tile_width(0) * pixels_per_degree[0].max(pixels_per_degree[1] * aspect)
}
