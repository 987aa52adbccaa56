//! The heights that a tileset is measured against.

use tinsmith_geo::Bounds;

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
}
