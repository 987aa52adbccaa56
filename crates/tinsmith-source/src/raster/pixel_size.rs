//! Which of two rasters has the finer pixels.
//!
//! The ground that a pixel covers changes from place to place in a projection, so rasters are compared where they meet.

use std::cmp::Ordering;
use std::sync::Arc;

use super::Raster;

/// Pixels count as equal if the larger is at most this many times the smaller. That lets the sheets of one product tie,
/// whatever their rounding or their UTM zone.
pub(crate) const EQUAL_PIXELS: f64 = 1.01;

fn compare(a: f64, b: f64) -> Ordering {
    if a.max(b) <= EQUAL_PIXELS * a.min(b) { Ordering::Equal } else { a.total_cmp(&b) }
}

impl Raster {
    fn has_crs_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.extent.crs, &other.extent.crs) || self.extent.crs.definition == other.extent.crs.definition
    }

    /// Its ranked spacing in metres, in its middle.
    pub(crate) fn ranked_metres(&self) -> f64 {
        self.description.resolution[1] * (self.ranked_spacing / self.extent.spacing())
    }

    /// The same at the pixel nearest to a place.
    fn ranked_metres_at(&self, place: [f64; 2]) -> f64 {
        let extent = &self.extent;
        let density_there = || {
            let pixel = extent.pixel(place);
            extent.density_at([0, 1].map(|axis| pixel[axis].clamp(0.0, extent.size[axis] as f64)))
        };
        let density = (!extent.crs.is_degrees()).then(density_there).flatten();
        self.ranked_metres() * density.map_or(1.0, |[_, northward]| extent.pixels_per_degree[1] / northward)
    }

    /// Its ranked spacing and the other's, from north to south and in one unit, where the two meet.
    fn spacings_beside(&self, other: &Self) -> [f64; 2] {
        if self.has_crs_of(other) {
            return [self.ranked_spacing, other.ranked_spacing];
        }
        match self.extent.padded_bounds.overlaps(&other.extent.padded_bounds).next() {
            Some(shared) => {
                let middle = [(shared.west + shared.east) / 2.0, (shared.south + shared.north) / 2.0];
                [self.ranked_metres_at(middle), other.ranked_metres_at(middle)]
            }
            None => [self.ranked_metres(), other.ranked_metres()],
        }
    }

    /// `Less` if its pixels are finer than the other's where the two meet.
    pub(crate) fn compare_pixels(&self, other: &Self) -> Ordering {
        let [own, others] = self.spacings_beside(other);
        compare(own, others)
    }

    /// Its ranked spacing divided by the other's, where the two meet.
    pub(crate) fn spacing_ratio(&self, other: &Self) -> f64 {
        let [own, others] = self.spacings_beside(other);
        own / others
    }

    /// Whether the two could be sheets of one product. It asks PROJ nothing, so it is quick.
    pub(crate) fn has_pixels_like(&self, other: &Self) -> bool {
        let size = |raster: &Self| if self.has_crs_of(other) { raster.ranked_spacing } else { raster.ranked_metres() };
        compare(size(self), size(other)).is_eq()
    }
}
