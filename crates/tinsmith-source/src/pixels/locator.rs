//! Between pixels and degrees quickly: through polynomials where the exact way would call PROJ.

use std::ops::Range;

use tinsmith_geo::Bounds;

use super::{Approximation, Extent, SAMPLE_TOLERANCE, Window, span};

/// In pixels. The mesher allows for a post being this far from where we say.
const POST_TOLERANCE: f64 = 4e-6;
/// A few times the rounding of a longitude in an `f64`. No patch could pass a finer check.
const LEAST_TOLERANCE_DEGREES: f64 = 2e-13;
/// The side of one interpolated patch.
const PATCH_PIXELS: f64 = 64.0;
/// Pixels of up to this many degrees, about 2 m, first try patches of four times that side. Those are about as wide as
/// a cell of the datum shift's lattice at most, so no whole cell lies between their checks.
const FINE_PIXEL_DEGREES: f64 = 1.8e-5;
/// Samples have a wider tolerance, so their patches are larger too.
const SAMPLE_PATCH_PIXELS: f64 = 256.0;
/// Pixels around a window, so that rounding loses no post that is exactly on an area's edge.
const WINDOW_MARGIN: f64 = 1e-3;
/// The same where the area's edges are curves, of which only samples are known.
const CURVED_WINDOW_MARGIN: f64 = 0.5;
const ALL_PIXELS: [f64; 2] = [0.0, f64::INFINITY];

/// The quick way between a raster's pixels and degrees.
pub(crate) struct Locator<'a> {
    extent: &'a Extent,
    to_degrees: Approximation,
    to_pixels: Approximation,
}

impl<'a> Locator<'a> {
    pub fn new(extent: &'a Extent) -> Self {
        let pixel_degrees = 1.0 / extent.pixels_per_degree[0].max(extent.pixels_per_degree[1]);
        let patch_degrees = libm::exp2(libm::log2(SAMPLE_PATCH_PIXELS * pixel_degrees).round());
        let to_degrees =
            Approximation::new(PATCH_PIXELS, (POST_TOLERANCE * pixel_degrees).max(LEAST_TOLERANCE_DEGREES));
        let to_degrees =
            if pixel_degrees <= FINE_PIXEL_DEGREES { to_degrees.with_larger_patches() } else { to_degrees };
        Self { extent, to_degrees, to_pixels: Approximation::new(patch_degrees, SAMPLE_TOLERANCE) }
    }

    /// The degrees of pixel centres along a row.
    pub fn place_row(&mut self, column: usize, row: usize, places: &mut [[f64; 2]]) {
        let (first, affine) = ([column as f64 + 0.5, row as f64 + 0.5], self.extent.affine);
        if !self.extent.crs.is_degrees() {
            return self.to_degrees.along_row(first, places, |pixel| self.extent.degrees(pixel));
        }
        let start = [affine[0] + first[1] * affine[2], affine[3] + first[1] * affine[5]];
        for (step, place) in (0i32..).zip(places) {
            let x = first[0] + f64::from(step);
            *place = [start[0] + x * affine[1], start[1] + x * affine[4]];
        }
    }

    pub fn degrees(&mut self, pixel: [f64; 2]) -> [f64; 2] {
        if self.extent.crs.is_degrees() {
            return self.extent.degrees(pixel);
        }
        self.to_degrees.at(pixel, |pixel| self.extent.degrees(pixel))
    }

    #[inline]
    pub fn pixel(&mut self, degrees: [f64; 2]) -> [f64; 2] {
        if self.extent.crs.is_degrees() {
            return self.extent.pixel(degrees);
        }
        self.to_pixels.at(degrees, |degrees| self.extent.pixel(degrees))
    }

    /// The same for many places.
    pub fn pixels(&mut self, places: &[[f64; 2]], pixels: &mut [[f64; 2]]) {
        let (each, extent) = (pixels.iter_mut().zip(places), self.extent);
        if extent.crs.is_degrees() {
            return each.for_each(|(pixel, &place)| *pixel = extent.pixel_of_coordinates(place));
        }
        each.for_each(|(pixel, &place)| *pixel = self.to_pixels.at(place, |degrees| extent.pixel(degrees)));
    }

    /// The pixel coordinates of places on one parallel, whose longitudes rise.
    pub fn pixels_along(&mut self, longitudes: &[f64], latitude: f64, pixels: &mut [[f64; 2]]) {
        if self.extent.crs.is_degrees() {
            return self.extent.pixels_along(longitudes, latitude, pixels);
        }
        self.to_pixels.along_parallel(longitudes, latitude, pixels, |degrees| self.extent.pixel(degrees));
    }

    /// Windows that do not overlap and that together hold every pixel centre in the area.
    pub fn windows(&mut self, area: &Bounds) -> Vec<Window> {
        let extent = self.extent;
        let mut boxes: Vec<[[f64; 2]; 2]> = Vec::new();
        if extent.is_graticule() {
            let [x, dx, _, y, _, dy] = extent.affine;
            let [west, east] = span([x, x + dx * extent.size[0] as f64]);
            for part in Bounds::new(west, -90.0, east, 90.0).overlaps(area) {
                let columns = span([part.west, part.east].map(|longitude| (longitude - x) / dx));
                let rows = span([part.south, part.north].map(|latitude| (latitude - y) / dy));
                boxes.push([columns, rows].map(|[low, high]| [low - WINDOW_MARGIN, high + WINDOW_MARGIN]));
            }
        } else {
            boxes.extend(extent.padded_bounds.overlaps(area).map(|part| self.curved_box(&part)));
        }
        let mut windows: Vec<Window> = Vec::new();
        for sides in boxes {
            let mut window = [0, 1].map(|axis| {
                let whole = |at: f64| (at as usize).min(extent.size[axis]);
                whole((sides[axis][0] - 0.5).ceil())..whole(sides[axis][1] + 0.5)
            });
            let meets = |a: &Window, b: &Window| (0..2).all(|i| a[i].start < b[i].end && b[i].start < a[i].end);
            while let Some(index) = windows.iter().position(|other| meets(other, &window)) {
                let other = windows.remove(index);
                window = [0, 1].map(|i| window[i].start.min(other[i].start)..window[i].end.max(other[i].end));
            }
            if !window.iter().any(Range::is_empty) {
                windows.push(window);
            }
        }
        windows
    }

    /// The ranges of columns and of rows over an area, from samples of it.
    fn curved_box(&mut self, area: &Bounds) -> [[f64; 2]; 2] {
        let side = if area.width().max(area.height()) < 1.0 { 3 } else { 9 };
        let part = |step: usize| step as f64 / (side - 1) as f64;
        let place = |i| [area.west + area.width() * part(i % side), area.south + area.height() * part(i / side)];
        let pixels: Vec<_> = (0..side * side).map(|index| self.pixel(place(index))).collect();
        let wraps =
            self.extent.crs.x_period.is_some() && self.extent.padded_bounds.width() >= 360.0 && area.width() >= 90.0;
        [0, 1].map(|axis| {
            let [low, high] = if wraps { ALL_PIXELS } else { bent_span(&pixels, side, axis) };
            [low - CURVED_WINDOW_MARGIN, high + CURVED_WINDOW_MARGIN]
        })
    }
}

/// The range on one axis of a square of `side` by `side` samples, widened by the most that they bend.
pub(crate) fn bent_span(pixels: &[[f64; 2]], side: usize, axis: usize) -> [f64; 2] {
    if pixels.iter().any(|pixel| pixel[axis].is_nan()) {
        return ALL_PIXELS;
    }
    let bend = |index: usize, stride: usize| {
        (pixels[index - stride][axis] + pixels[index + stride][axis] - 2.0 * pixels[index][axis]).abs()
    };
    let inner = (0..side).flat_map(|line| (1..side - 1).map(move |step| (line, step)));
    let bends = inner.map(|(line, step)| bend(line * side + step, 1).max(bend(step * side + line, side)));
    let (margin, [low, high]) = (bends.fold(0.0, f64::max), span(pixels.iter().map(|pixel| pixel[axis])));
    [low - margin, high + margin]
}
