//! Whether a higher-ranked raster hides a post, or a whole block of posts that then need not be decoded.

use std::sync::Arc;

use tinsmith_gdal::internal::crs::longitude;

use super::{ChunkKey, Reader};
use crate::pixels::{SAMPLE_MARGIN, Window, bent_span};
use crate::raster::chunks_in;

/// Posts along each side of a block that are looked up in the raster above.
const SAMPLES: usize = 3;
/// The share of a block's size by which a datum shift may move posts between those, and the pixels added to that.
const SHIFT_SHARE: f64 = 0.125;
const SHIFT_PIXELS: f64 = 1.0;
/// Under more pixels than this for each post, looking up each post is quicker than checking all the pixels.
const MOST_PIXELS_PER_POST: usize = 16;

impl Reader<'_> {
    /// Whether a higher-ranked raster has a valid pixel at a place.
    pub(super) fn is_hidden(&mut self, rank: usize, place: [f64; 2]) -> bool {
        let valid_in = |reader: &mut Self, higher, pixel| reader.post_nearest(higher, pixel).map(|_| higher);
        // Whichever hid the last post spares a search through a deep stack.
        let likely = self.last_hider.filter(|&higher| higher < rank);
        let hider = likely
            .and_then(|higher| self.probe_at(higher, [longitude::normalized(place[0]), place[1]], valid_in))
            .or_else(|| self.find(place, |higher| higher < rank, valid_in));
        self.last_hider = hider.or(self.last_hider);
        hider.is_some()
    }

    /// Whether a single one of the `higher` rasters is sure to hide every post of a block.
    pub(super) fn is_block_hidden(&mut self, rank: usize, block: &Window, higher: &[usize]) -> bool {
        if higher.is_empty() || block.iter().any(|side| side.is_empty()) {
            return false;
        }
        let (rasters, locator) = (self.mosaic.rasters(), self.locator(rank));
        let places: [_; SAMPLES * SAMPLES] = std::array::from_fn(|index| {
            let shares = [index % SAMPLES, index / SAMPLES].map(|step| step as f64 / (SAMPLES - 1) as f64);
            let pixel = |axis: usize| block[axis].start as f64 + 0.5 + shares[axis] * (block[axis].len() - 1) as f64;
            let [x, y] = locator.degrees([pixel(0), pixel(1)]);
            [longitude::normalized(x), y]
        });
        let most_pixels = MOST_PIXELS_PER_POST * block[0].len() * block[1].len();
        higher.iter().any(|&other| {
            places.iter().all(|&[x, y]| rasters[other].extent.padded_bounds.contains(x, y))
                && self.pixels_over(other, rank, places).is_some_and(|pixels| {
                    pixels[0].len() * pixels[1].len() <= most_pixels && self.are_all_valid(other, &pixels)
                })
        })
    }

    /// The pixels of `higher` over a block of `lower`, from its samples. `None` if the block may pass their edge.
    fn pixels_over(&mut self, higher: usize, lower: usize, places: [[f64; 2]; SAMPLES * SAMPLES]) -> Option<Window> {
        let [extent, other] = [higher, lower].map(|rank| &self.mosaic.rasters()[rank].extent);
        let shares_crs = Arc::ptr_eq(&extent.crs, &other.crs) || extent.crs.is_degrees() && other.crs.is_degrees();
        let locator = self.locator(higher);
        let pixels = places.map(|place| locator.pixel(place));
        let spans = [0, 1].map(|axis| bent_span(&pixels, SAMPLES, axis));
        let size = spans.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
        let margin = if shares_crs { SAMPLE_MARGIN } else { SHIFT_SHARE * size + SHIFT_PIXELS };
        let [columns, rows] = [0, 1].map(|axis| {
            let (low, high) = (spans[axis][0] - margin, spans[axis][1] + margin);
            (low >= 0.0 && high < extent.size[axis] as f64).then(|| low as usize..high as usize + 1)
        });
        Some([columns?, rows?])
    }

    fn are_all_valid(&mut self, rank: usize, pixels: &Window) -> bool {
        let raster = &self.mosaic.rasters()[rank];
        chunks_in(raster.chunks_over(pixels)).all(|at| {
            let [columns, mut rows] = raster.chunk(at).inner_part(pixels);
            let chunk = self.chunk(ChunkKey { rank, at }, [columns.start, rows.start], [columns.end - 1, rows.end - 1]);
            let has_void = |row: usize| chunk.heights[row * chunk.width..][columns.clone()].iter().any(|h| h.is_nan());
            !(chunk.heights.is_empty() || chunk.has_voids && rows.any(has_void))
        })
    }
}
