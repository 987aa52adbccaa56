//! Pixel coordinates, and the way between them and degrees. They are whole at pixel corners, as in GDAL.

pub(crate) mod affine;
mod approximation;
mod block;
mod extent;
mod locator;

pub(crate) use approximation::Approximation;
pub(crate) use block::{Block, Rectangle, Window};
pub(crate) use extent::{DENSITY_STEP, Extent, WIDEST_SHEET_DEGREES};
pub(crate) use locator::{Locator, bent_span};

/// A margin for the rounding of a longitude or a latitude: about a tenth of a millimetre.
pub(crate) const ROUNDING_DEGREES: f64 = 1e-9;
/// Pixels by which a sample between posts may be misplaced. It needs far less precision than a post.
const SAMPLE_TOLERANCE: f64 = 1e-2;
/// Pixels that allow for that, also between the points at which it was checked.
pub(crate) const SAMPLE_MARGIN: f64 = 2.0 * SAMPLE_TOLERANCE;

/// The least and the greatest value.
pub(crate) fn span(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
}
