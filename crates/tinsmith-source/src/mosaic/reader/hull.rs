//! The outline of a stack of rasters in one projection, so that a place beside them all is not looked up in each.
//!
//! Their boxes of degrees cannot tell: a projected grid is turned, and leaves a wedge of its box empty on each side.

use std::sync::Arc;

use tinsmith_geo::Bounds;

use super::Reader;
use crate::pixels::{Rectangle, SAMPLE_MARGIN, WIDEST_SHEET_DEGREES, span};
use crate::raster::Raster;

/// Fewer rasters are as quickly tried one by one.
const FEWEST_RASTERS: usize = 3;

pub(super) struct Hull {
    /// The raster whose pixel coordinates give a place's coordinates in the CRS.
    rank: usize,
    bounds: Bounds,
    /// In the CRS.
    envelope: Rectangle,
}

impl Hull {
    /// `None` unless the rasters of these ranks share a projection, in which each place has only one x.
    pub fn new(rasters: &[Raster], ranks: &[usize]) -> Option<Self> {
        let rank = *ranks.first().filter(|_| ranks.len() >= FEWEST_RASTERS)?;
        let (first, extents) = (&rasters[rank].extent, ranks.iter().map(|&rank| &rasters[rank].extent));
        if first.crs.x_period.is_some() || !extents.clone().all(|extent| Arc::ptr_eq(&extent.crs, &first.crs)) {
            return None;
        }
        let bounds = extents.clone().fold(first.padded_bounds, |all, extent| all.union(&extent.padded_bounds));
        // Both the first raster's look-up and each one's own may be a little off.
        let ([_, padded], [_, exact]) = (first.envelope(-SAMPLE_MARGIN), first.envelope(0.0));
        let corners = extents.flat_map(|extent| extent.envelope(-SAMPLE_MARGIN));
        let [x, y] = [0, 1].map(|axis| {
            let ([low, high], margin) = (span(corners.clone().map(|at| at[axis])), padded[axis] - exact[axis]);
            [low - margin, high + margin]
        });
        let envelope = [[x[0], y[0]], [x[1], y[1]]];
        (bounds.width() < WIDEST_SHEET_DEGREES).then_some(Self { rank, bounds, envelope })
    }
}

impl Reader<'_> {
    /// Whether a place in the reader's area is sure to be in none of its rasters.
    #[inline(never)]
    pub(super) fn is_beyond_hull(&mut self, place: [f64; 2]) -> bool {
        let Some(Hull { rank, bounds, envelope: [low, high] }) = self.hull else { return false };
        if !bounds.contains(place[0], place[1]) {
            return true;
        }
        let pixel = self.locator(rank).pixel(place);
        let at = self.mosaic.rasters()[rank].extent.coordinates(pixel);
        (0..2).any(|axis| at[axis] < low[axis] || at[axis] > high[axis])
    }
}
