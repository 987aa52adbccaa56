//! Where a raster lies on the globe.

use std::path::Path;
use std::sync::Arc;

use gdal::GeoTransformEx;
use tinsmith_gdal::internal::crs::{Crs, longitude};
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_geo::Bounds;

use super::{Block, ROUNDING_DEGREES, Rectangle, SAMPLE_MARGIN, affine, span};
use crate::fingerprint::Fingerprint;

/// Pixels around a source of a VRT that it may affect, through resampling.
const RESAMPLING_REACH: f64 = 2.0;
/// Pixels beyond its edge that still count as a raster's. It closes the gap that rounding leaves between sheets.
const EDGE_TOLERANCE: f64 = 1e-6;
/// Pixels between the points from which the density of posts is worked out.
pub(crate) const DENSITY_STEP: f64 = 0.25;
/// Nearer to a pole than this latitude, a degree eastward is too short to measure a density by.
const POLAR_LATITUDE: f64 = 89.9;
/// A coarse grid may overshoot a pole, and a global one may start in any turn. Values beyond these are not degrees.
const MOST_LATITUDE: f64 = 135.0;
const MOST_LONGITUDE: f64 = 1080.0;
/// Where the samples of an outline leave no wider gap in longitude than this, it is taken to go round the globe.
const LEAST_LONGITUDE_GAP: f64 = 8.0;
/// The share of an outline's size by which its edges may bulge between the samples.
const BULGE_SHARE: f64 = 0.005;
/// Where some samples are off the globe, the ground may go on past the last one, so this many steps are added.
const OFF_GLOBE_STEPS: f64 = 2.0;
/// Two sheets that are wider than this might meet again on the far side of the globe.
pub(crate) const WIDEST_SHEET_DEGREES: f64 = 90.0;

/// The box around some pixels.
#[derive(Clone, Copy)]
pub(crate) struct Outline {
    pub bounds: Bounds,
    /// With a margin for what sampling and rounding may have missed.
    pub padded: Bounds,
}

impl Outline {
    fn new(bounds: Bounds, longitude_margin: f64, latitude_margin: f64) -> Self {
        Self { bounds: bounds.normalized(), padded: bounds.padded(longitude_margin, latitude_margin).normalized() }
    }
}

/// The exact way between pixel coordinates, which are whole at pixel corners, and degrees.
pub(crate) struct Extent {
    pub size: [usize; 2],
    pub affine: [f64; 6],
    inverse: [f64; 6],
    /// The x of its middle, which decides in which turn of the globe a longitude is looked for.
    middle_x: f64,
    pub crs: Arc<Crs>,
    pub bounds: Bounds,
    /// The bounds with a margin for the bulge of curved edges.
    pub padded_bounds: Bounds,
    /// Pixels crossed by a degree eastward and a degree northward, in the middle.
    pub pixels_per_degree: [f64; 2],
}

impl Extent {
    pub fn new(name: &Path, size: [usize; 2], affine: [f64; 6], crs: Arc<Crs>) -> Result<Self> {
        let (inverse, bounds) = (affine.invert().unwrap_or_default(), Bounds::WORLD);
        let middle_x = affine::apply(&affine, size.map(|side| side as f64 / 2.0))[0];
        let mut extent =
            Self { size, affine, inverse, middle_x, crs, bounds, padded_bounds: bounds, pixels_per_degree: [0.0; 2] };
        let misplaced = || {
            let cause = format!("its coordinates lie outside its CRS ({})", extent.crs.name);
            SourceError::new(name, cause, "Set `crs` to the one that the coordinates are really in.")
        };
        let outline = extent.outline([0.0; 2], size.map(|side| side as f64)).ok_or_else(misplaced)?;
        let places = [0.5, 0.4, 0.6, 0.1, 0.9].map(|part| size.map(|side| side as f64 * part));
        // A survey may lie wholly around a pole. The place that is farthest from it then measures best.
        let from_equator = |pixel: &[f64; 2]| extent.degrees(*pixel)[1].abs();
        let near_pole = || {
            let on_globe = places.into_iter().filter(|pixel| from_equator(pixel) < 90.0);
            extent.density_anywhere(on_globe.min_by(|a, b| from_equator(a).total_cmp(&from_equator(b)))?)
        };
        let density = places.into_iter().find_map(|pixel| extent.density_at(pixel)).or_else(near_pole);
        let density = density.ok_or_else(misplaced)?;
        (extent.bounds, extent.padded_bounds, extent.pixels_per_degree) = (outline.bounds, outline.padded, density);
        Ok(extent)
    }

    /// All that places the pixels, as text to hash.
    pub fn interpretation(&self) -> String {
        // The fields that are left out are worked out from the others.
        let Self { size, affine, crs, bounds, inverse: _, middle_x: _, padded_bounds: _, pixels_per_degree: _ } = self;
        let Bounds { west, south, east, north } = *bounds;
        Fingerprint::default()
            .integers("size", *size)
            .floats("geotransform", *affine)
            .long_text("crs", &crs.definition)
            .floats("bounds", [west, south, east, north])
            .finish()
    }

    /// Whether columns are meridians and rows are parallels.
    pub fn is_graticule(&self) -> bool {
        self.crs.is_degrees() && self.affine[2] == 0.0 && self.affine[4] == 0.0
    }

    /// The distance between its posts along the y of its CRS, in that CRS's units.
    pub fn spacing(&self) -> f64 {
        libm::hypot(self.affine[4], self.affine[5])
    }

    /// The coordinates in the CRS.
    pub fn coordinates(&self, pixel: [f64; 2]) -> [f64; 2] {
        affine::apply(&self.affine, pixel)
    }

    pub fn degrees(&self, pixel: [f64; 2]) -> [f64; 2] {
        self.crs.to_degrees(self.coordinates(pixel))
    }

    /// The least and the greatest coordinates in the CRS, of the pixels less `inset` of one on each side.
    pub fn envelope(&self, inset: f64) -> Rectangle {
        let [width, height] = self.size.map(|side| side as f64 - inset);
        let corners = [[inset, inset], [width, inset], [inset, height], [width, height]].map(|at| self.coordinates(at));
        let [x, y] = [0, 1].map(|axis| span(corners.map(|corner| corner[axis])));
        [[x[0], y[0]], [x[1], y[1]]]
    }

    /// Whether it is the next sheet to another in a projection, and no post of it is under the other's pixels. Their
    /// boxes of degrees overlap all the same, since the grid is turned.
    pub fn adjoins(&self, other: &Self) -> bool {
        let meet = |[a, b]: [Rectangle; 2]| (0..2).all(|axis| a[0][axis] <= b[1][axis] && b[0][axis] <= a[1][axis]);
        Arc::ptr_eq(&self.crs, &other.crs)
            && !self.crs.is_degrees()
            && self.bounds.width().max(other.bounds.width()) < WIDEST_SHEET_DEGREES
            && meet([self.envelope(-1.0), other.envelope(0.0)])
            && !meet([self.envelope(0.5), other.envelope(-SAMPLE_MARGIN)])
    }

    /// The ground that some pixels of a VRT affect. This extent is of the VRT's `window`.
    pub fn bounds_affected_by(&self, [low, high]: Rectangle, window: Block) -> Bounds {
        let moved = |corner: [f64; 2], by: f64| [0, 1].map(|axis| corner[axis] - window.first[axis] as f64 + by);
        self.outline(moved(low, -RESAMPLING_REACH), moved(high, RESAMPLING_REACH))
            .map_or(Bounds::WORLD, |outline| outline.padded)
    }

    /// Of the pixel coordinates that a place has, the ones nearest the raster's middle.
    #[inline]
    pub fn pixel(&self, degrees: [f64; 2]) -> [f64; 2] {
        self.pixel_of_coordinates(self.crs.project(degrees))
    }

    /// The same from coordinates in the CRS.
    #[inline]
    pub fn pixel_of_coordinates(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        affine::apply(&self.inverse, [x - self.turn_of(x), y])
    }

    /// The same along a parallel, for a raster in degrees. The longitudes rise.
    pub fn pixels_along(&self, longitudes: &[f64], latitude: f64, pixels: &mut [[f64; 2]]) {
        let turn_at = |x: &f64| self.turn_of(*x);
        let each = pixels.iter_mut().zip(longitudes);
        match longitudes.first().map(turn_at).filter(|&first| longitudes.last().map(turn_at) == Some(first)) {
            Some(turn) => each.for_each(|(pixel, &x)| *pixel = affine::apply(&self.inverse, [x - turn, latitude])),
            None => each.for_each(|(pixel, &longitude)| *pixel = self.pixel([longitude, latitude])),
        }
    }

    /// What to take from an x to bring it into the turn of the globe that is nearest the raster's middle.
    #[inline]
    fn turn_of(&self, x: f64) -> f64 {
        let beyond = x - self.middle_x;
        self.crs
            .x_period
            .filter(|period| beyond.abs() > period / 2.0)
            .map_or(0.0, |period| period * (beyond / period).round())
    }

    /// Whether some pixel coordinates are inside the raster.
    #[inline]
    pub fn holds(&self, pixel: [f64; 2]) -> bool {
        (0..2).all(|axis| (-EDGE_TOLERANCE..=self.size[axis] as f64 + EDGE_TOLERANCE).contains(&pixel[axis]))
    }

    /// Pixels crossed by a degree eastward and a degree northward, at a pixel that is not next to a pole.
    pub fn density_at(&self, pixel: [f64; 2]) -> Option<[f64; 2]> {
        self.density_anywhere(pixel).filter(|_| self.degrees(pixel)[1].abs() < POLAR_LATITUDE)
    }

    fn density_anywhere(&self, [column, row]: [f64; 2]) -> Option<[f64; 2]> {
        let here = self.degrees([column, row]);
        let step = |to: [f64; 2]| {
            let there = self.degrees(to);
            [longitude::normalized(there[0] - here[0]), there[1] - here[1]]
        };
        let (across, down) = (step([column + DENSITY_STEP, row]), step([column, row + DENSITY_STEP]));
        let area = (1.0 / DENSITY_STEP) * (across[0] * down[1] - across[1] * down[0]).abs();
        let density = [1, 0].map(|axis| libm::hypot(across[axis], down[axis]) / area);
        (density[0] + density[1]).is_finite().then_some(density)
    }

    /// The box around a block of pixels, or `None` if the block is not on the globe.
    pub fn outline(&self, first: [f64; 2], last: [f64; 2]) -> Option<Outline> {
        if self.crs.is_degrees() {
            let corners = [first, last, [first[0], last[1]], [last[0], first[1]]].map(|pixel| self.degrees(pixel));
            let ([west, east], [south, north]) = (span(corners.map(|at| at[0])), span(corners.map(|at| at[1])));
            let bounds = Bounds::new(west, south, east, north);
            let is_on_globe =
                south.max(-north) < 90.0 && north.max(-south) < MOST_LATITUDE && east.max(-west) < MOST_LONGITUDE;
            return is_on_globe.then(|| Outline::new(bounds, ROUNDING_DEGREES, ROUNDING_DEGREES));
        }
        let rough = self.sampled_outline(first, last, 4);
        // At least two steps to a degree, up to a size that may reach off the globe.
        match rough.map(|Outline { bounds, .. }| bounds.width().max(bounds.height())) {
            Some(..2.0) => rough,
            Some(..12.0) => self.sampled_outline(first, last, 24),
            _ => self.sampled_outline(first, last, 96),
        }
    }

    fn sampled_outline(&self, first: [f64; 2], last: [f64; 2], steps: u32) -> Option<Outline> {
        let part =
            |axis: usize, step: u32| first[axis] + (last[axis] - first[axis]) * f64::from(step) / f64::from(steps);
        let pixels = (0..=steps).flat_map(|i| (0..=steps).map(move |j| [part(0, i), part(1, j)]));
        let places: Vec<_> =
            pixels.map(|pixel| self.degrees(pixel)).filter(|at| at[1].abs() <= MOST_LATITUDE).collect();
        // The box is what is left of the globe without the widest gap between the longitudes.
        let mut longitudes: Vec<_> = places.iter().map(|at| at[0].rem_euclid(360.0)).collect();
        longitudes.sort_by(f64::total_cmp);
        longitudes.push(longitudes.first()? + 360.0);
        let gap = longitudes.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])))?;
        let [south, north] = span(places.iter().map(|at| at[1]));
        let mut bounds = Bounds::new(gap[1], south, gap[0] + 360.0, north);
        let holds_pole = |latitude| {
            let pixel = self.pixel([0.0, latitude]);
            self.crs.period.is_none() && (0..2).all(|axis| (first[axis]..=last[axis]).contains(&pixel[axis]))
        };
        let poles = [-90.0, 90.0].map(holds_pole);
        if poles.contains(&true) || gap[1] - gap[0] < LEAST_LONGITUDE_GAP {
            bounds =
                Bounds::new(-180.0, if poles[0] { -90.0 } else { south }, 180.0, if poles[1] { 90.0 } else { north });
        }
        let is_whole = places.len() as u32 == (steps + 1).pow(2);
        let margin = if is_whole { BULGE_SHARE } else { OFF_GLOBE_STEPS / f64::from(steps) };
        Some(Outline::new(bounds, margin * bounds.width(), margin * bounds.height()))
    }
}
