//! Pixel coordinates, and the way between them and degrees. They are whole at pixel corners, as in GDAL.

pub(crate) mod affine;
mod approximation;
mod block;
mod extent;
mod locator;

pub(crate) use approximation::Approximation;
pub(crate) use block::{Block, Rectangle, Window};
pub(crate) use extent::{DENSITY_STEP, Extent};
pub(crate) use locator::Locator;

/// A margin for the rounding of a longitude or a latitude: about a tenth of a millimetre.
pub(crate) const ROUNDING_DEGREES: f64 = 1e-9;

/// The least and the greatest value.
pub(crate) fn span(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
}
