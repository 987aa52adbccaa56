//! The heights that a tileset is measured against.

use tinsmith_geo::{Bounds, TileKey};

/// The centre of a valid source pixel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Post {
    /// Degrees east, at any turn: 190 and -170 are the same.
    pub longitude: f64,
    /// Degrees north.
    pub latitude: f64,
    /// Metres above the ellipsoid.
    pub height: f64,
}

/// Whatever stops a [`Posts`] from giving its posts.
pub type PostError = Box<dyn std::error::Error + Send + Sync>;

/// The heights that a tileset should match.
pub trait Posts: Sync {
    /// Boxes that together hold every post. Nothing outside them is asked for.
    fn extents(&self) -> Vec<Bounds>;

    /// Gives each post in the closed box once, in batches of any size and in any order.
    ///
    /// Posts outside the box are ignored, so a whole raster window will do. The box is one tile or less, plus a margin
    /// that may pass the antimeridian or a pole. Many threads call this at once, each on neighbouring boxes in turn.
    ///
    /// # Errors
    ///
    /// If the posts cannot be read, which ends the check.
    fn posts(&self, area: Bounds, visit: &mut dyn FnMut(&[Post])) -> Result<(), PostError>;

    /// The surface between the posts, which tiles that are images are measured against.
    fn ground(&self) -> Option<&dyn Ground> {
        None
    }
}

/// The ground under one pixel of an image. Heights are in the tileset's datum, and NaN where they are not known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GroundPixel {
    /// Metres at its centre.
    pub centre: f64,
    /// Metres on average over its area.
    pub mean: f64,
    /// The first level whose pixels are no larger than those of its source. `None` outside all data.
    pub level: Option<u8>,
}

/// The surface that a tileset of images should match.
pub trait Ground: Sync {
    /// The greatest [`GroundPixel::level`] that there may be in an area.
    fn finest_level(&self, area: Bounds) -> Option<u8>;

    /// The ground under each pixel of a tile, row by row from the north, leaving out sources of a deeper level.
    ///
    /// # Errors
    ///
    /// If it cannot be read, which ends the check.
    fn pixels(&self, key: TileKey) -> Result<Vec<GroundPixel>, PostError>;
}
