//! The mosaic under a row of an image's pixels: its bilinear surface at each one's centre, and the mean over each.

use glam::Vec4;
use tinsmith_geo::Bounds;

use super::nine_posts::{Reach, Weights, interpolate};
use super::{ChunkKey, Reader};

/// A row is sampled in pieces of this many pixels, in each of which they count as of one size.
const PIECE: usize = 64;
const NO_RANK: u32 = u32::MAX;

/// The ground under one pixel of an image.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PixelGround {
    /// Metres at its centre, or NaN while that is unknown.
    pub centre: f32,
    /// Metres on average over its area.
    pub mean: f32,
    rank: u32,
}

impl PixelGround {
    /// Ground that is level across the pixel, and comes from the raster of this rank, if any.
    #[inline]
    pub fn level(height: f32, rank: Option<usize>) -> Self {
        Self { centre: height, mean: height, rank: rank.map_or(NO_RANK, |rank| rank as u32) }
    }

    /// The raster that it comes from.
    #[inline]
    pub fn rank(&self) -> Option<usize> {
        (self.rank != NO_RANK).then_some(self.rank as usize)
    }
}

/// Where a row of an image's pixels lies.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PixelRow<'a> {
    /// Of each centre, rising, from -180 to 180.
    pub longitudes: &'a [f64],
    /// Of all the centres.
    pub latitude: f64,
    /// A pixel's degrees of longitude and of latitude.
    pub pixel_size: [f64; 2],
}

impl<'a> PixelRow<'a> {
    /// The row with these fields.
    pub fn new(longitudes: &'a [f64], latitude: f64, pixel_size: [f64; 2]) -> Self {
        Self { longitudes, latitude, pixel_size }
    }
}

/// Where the pixels of a piece lie along one axis of a chunk. Each field is an array, so that filling it vectorises.
struct Axis {
    /// The first of the three posts under each pixel. One before the chunk is past any chunk's end.
    firsts: [u32; PIECE],
    before: [f32; PIECE],
    after: [f32; PIECE],
    bend: [f32; PIECE],
}

impl Axis {
    /// `places` are the raster's pixel coordinates, and the chunk starts at `origin`.
    #[inline(always)]
    fn new(places: impl Iterator<Item = f64>, origin: usize, reach: Reach) -> Self {
        /// Adding this leaves a number's nearest whole in its low bits.
        const ROUNDER: f64 = (3u64 << 51) as f64;
        /// Farther than any chunk is wide, and near enough to count in 32 bits.
        const FAR: f64 = 1e9;
        let mut axis =
            Self { firsts: [u32::MAX; PIECE], before: [0.0; PIECE], after: [0.0; PIECE], bend: [0.0; PIECE] };
        let second_post = origin as f64 + 1.5;
        for (index, place) in (0..PIECE).zip(places) {
            let from_second = if (place - second_post).abs() < FAR { place - second_post } else { FAR };
            let rounded = from_second + ROUNDER;
            let Weights { before, after, bend } = Weights::new((from_second - (rounded - ROUNDER)) as f32, reach);
            axis.firsts[index] = rounded.to_bits() as u32;
            (axis.before[index], axis.after[index], axis.bend[index]) = (before, after, bend);
        }
        axis
    }

    #[inline(always)]
    fn weights(&self, index: usize) -> Weights {
        Weights { before: self.before[index], after: self.after[index], bend: self.bend[index] }
    }

    /// The first and the last post under this many pixels.
    fn posts_under(&self, count: usize) -> [usize; 2] {
        let firsts = self.firsts[..count].iter().map(|&first| first as i32);
        [firsts.clone().fold(i32::MAX, i32::min), firsts.fold(0, i32::max) + 2].map(|post| post as usize)
    }
}

impl Reader<'_> {
    /// Fills in each of `grounds` that is unknown, from the first wanted raster with a valid pixel at its centre.
    ///
    /// A raster's surface runs on into those of its own resolution that it `joins`, so sheets leave no seam.
    ///
    /// # Panics
    ///
    /// If there is not one of `grounds` for each longitude.
    pub fn sample_pixels(
        &mut self,
        row: PixelRow,
        wanted: impl Fn(usize) -> bool,
        joins: impl Fn(usize, usize) -> bool,
        grounds: &mut [PixelGround],
    ) {
        assert_eq!(row.longitudes.len(), grounds.len());
        let (Some(&west), Some(&east)) = (row.longitudes.first(), row.longitudes.last()) else { return };
        let (mosaic, line) = (self.mosaic, Bounds::new(west, row.latitude, east, row.latitude));
        for rank in self.near(&line).into_iter().filter(|&rank| wanted(rank)) {
            let covered = line.overlaps(&mosaic.rasters()[rank].extent.padded_bounds);
            for part in covered.flat_map(|part| mosaic.within_clip(&part)) {
                let start = row.longitudes.partition_point(|&longitude| longitude < part.west);
                let end = row.longitudes.partition_point(|&longitude| longitude <= part.east).max(start);
                let pieces = row.longitudes[start..end].chunks(PIECE);
                for (longitudes, grounds) in pieces.zip(grounds[start..end].chunks_mut(PIECE)) {
                    if grounds.iter().any(|ground| ground.centre.is_nan()) {
                        self.sample_piece(rank, PixelRow { longitudes, ..row }, &|other| joins(rank, other), grounds);
                    }
                }
            }
        }
    }

    fn sample_piece(&mut self, rank: usize, row: PixelRow, joins: &dyn Fn(usize) -> bool, grounds: &mut [PixelGround]) {
        let (extent, mut places) = (&self.mosaic.rasters()[rank].extent, [[0.0; 2]; PIECE]);
        let places = &mut places[..grounds.len()];
        self.locator(rank).pixels_along(row.longitudes, row.latitude, places);
        let (mut reach, mut column) = (None, 0);
        while column < grounds.len() {
            if !grounds[column].centre.is_nan() || !extent.holds(places[column]) {
                column += 1;
                continue;
            }
            let centre = [row.longitudes[column], row.latitude];
            let reach = *reach.get_or_insert_with(|| self.reach_of_pixel(rank, centre, row.pixel_size));
            let done = self.sample_within_chunk(rank, &places[column..], reach, &mut grounds[column..]);
            if done == 0 {
                grounds[column] = self.sample_anywhere(rank, places[column], reach, joins).unwrap_or(grounds[column]);
            }
            column += done.max(1);
        }
    }

    /// A pixel that is turned against the raster counts as an upright one with the same spread along each axis.
    fn reach_of_pixel(&mut self, rank: usize, [longitude, latitude]: [f64; 2], size: [f64; 2]) -> [Reach; 2] {
        let locator = self.locator(rank);
        let centre = locator.pixel([longitude, latitude]);
        let to_sides = [[size[0] / 2.0, 0.0], [0.0, size[1] / 2.0]].map(|[east, north]| {
            let sides = [1.0, -1.0].map(|way| locator.pixel([longitude + way * east, latitude + way * north]));
            // One side may lie across the cut of a raster that goes round the globe.
            [0, 1].map(|axis| (sides[0][axis] - centre[axis]).abs().min((sides[1][axis] - centre[axis]).abs()) as f32)
        });
        let [east, north] = to_sides;
        [0, 1].map(|axis| Reach::new((east[axis] * east[axis] + north[axis] * north[axis]).sqrt()))
    }

    /// The usual case, quickly: goes on while the nine posts are in one chunk, and all or none count. Returns how many
    /// pixels it has passed.
    fn sample_within_chunk(
        &mut self,
        rank: usize,
        places: &[[f64; 2]],
        reach: [Reach; 2],
        grounds: &mut [PixelGround],
    ) -> usize {
        let raster = &self.mosaic.rasters()[rank];
        let post = [0, 1].map(|axis| (places[0][axis] as usize).min(raster.extent.size[axis] - 1));
        let key = ChunkKey { rank, at: [0, 1].map(|axis| post[axis] >> raster.chunk_shift[axis]) };
        let block = raster.chunk(key.at);
        let is_on_rim =
            |axis: usize| post[axis] == block.first[axis] || post[axis] + 1 == block.first[axis] + block.size[axis];
        if is_on_rim(0) || is_on_rim(1) {
            return 0;
        }
        let across = Axis::new(places.iter().map(|place| place[0]), block.first[0], reach[0]);
        let down = Axis::new(places.iter().map(|place| place[1]), block.first[1], reach[1]);
        self.take_up(key);
        let (heights, [width, height]) = (&self.latest[0].chunk.heights[..], block.size);
        let [inner_columns, inner_rows] = [width, height].map(|side| side.saturating_sub(2));
        let mut done = 0;
        for (index, ground) in grounds.iter_mut().take(PIECE).enumerate() {
            let [left, top] = [across.firsts[index] as usize, down.firsts[index] as usize];
            if left >= inner_columns || top >= inner_rows || !ground.centre.is_nan() {
                break;
            }
            // A chunk with no data has no heights.
            if !heights.is_empty() {
                // Each row is loaded with a fourth post, which the chunk's last has not got.
                let Some(around) = heights.get(top * width + left..(top + 2) * width + left + 4) else { break };
                let rows = [0, width, 2 * width].map(|start| Vec4::from_slice(&around[start..start + 4]));
                let [centre, mean] = interpolate(rows, across.weights(index), down.weights(index));
                if !mean.is_nan() {
                    *ground = PixelGround { centre, mean, rank: rank as u32 };
                } else if !rows[1].y.is_nan() {
                    break;
                }
            }
            done += 1;
        }
        if done > 0 {
            let [[left, right], [top, bottom]] = [across.posts_under(done), down.posts_under(done)];
            self.latest[0].note([left, top], [right, bottom]);
        }
        done
    }

    /// Any other case. A post that no raster has counts as equal to the nearest on the edge, or else to the middle one.
    #[inline(never)]
    fn sample_anywhere(
        &mut self,
        rank: usize,
        place: [f64; 2],
        reach: [Reach; 2],
        joins: &dyn Fn(usize) -> bool,
    ) -> Option<PixelGround> {
        let (rasters, own) = (self.mosaic.rasters(), self.post_nearest(rank, place)?);
        let extent = &rasters[rank].extent;
        let middle = [0, 1].map(|axis| (place[axis] as usize).min(extent.size[axis] - 1) as f64 + 0.5);
        let is_alike = |other: usize| rasters[other].has_pixels_like(&rasters[rank]) && joins(other);
        let mut post = |at: [f64; 2]| {
            let nearest = self.post_nearest(rank, at);
            if extent.holds(at) && nearest.is_some() {
                return nearest;
            }
            // Past a corner, the nearest post may be on the edge of the next sheet.
            let beside = [[at[0], middle[1]], [middle[0], at[1]]];
            let is_past_corner = !beside.iter().any(|&own| extent.holds(own));
            let mut places = [at].into_iter().chain(beside.into_iter().filter(|_| is_past_corner));
            let in_others = places.find_map(|own| {
                let [longitude, latitude] = self.locator(rank).degrees(own);
                let next = self.sample(longitude, latitude, is_alike)?;
                // Another source that is hidden there is not the next sheet, though its pixels are alike.
                let is_hidden = rasters[next.rank].source() != rasters[rank].source()
                    && self.sample(longitude, latitude, |other| other < next.rank).is_some();
                (!is_hidden).then_some(next)
            });
            in_others.map(|sample| sample.height).or(nearest)
        };
        let rows = [-1.0, 0.0, 1.0].map(|down| {
            let [a, b, c] = [-1.0, 0.0, 1.0].map(|across| post([middle[0] + across, middle[1] + down]).unwrap_or(own));
            Vec4::new(a, b, c, 0.0)
        });
        let [across, down] = [0, 1].map(|axis| Weights::new((place[axis] - middle[axis]) as f32, reach[axis]));
        let [centre, mean] = interpolate(rows, across, down);
        Some(PixelGround { centre, mean, rank: rank as u32 })
    }
}
