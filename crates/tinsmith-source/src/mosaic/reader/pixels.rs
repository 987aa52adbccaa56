//! The mosaic under a row of an image's pixels: its bilinear surface at each one's centre, and the mean over each.
//!
//! A pixel that is no larger than the raster's own reaches no post but the nine around its centre. Along one axis the
//! surface is then a line with one bend, whose mean over an interval has a closed form.

use tinsmith_geo::Bounds;

use super::{ChunkKey, Reader};

/// The size of an image's pixel in a raster's is worked out anew after this many columns.
const COLUMNS_OF_ONE_SIZE: usize = 64;
/// Half a raster's pixel, beyond which a mean would need more than nine posts. The least keeps a quotient finite.
const REACH_RANGE: [f32; 2] = [1e-6, 0.5];
/// Sheets of one product may differ by this much in coarseness, through rounding.
const SAME_COARSENESS: i64 = 1;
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

/// How far a pixel reaches from its centre along one of a raster's axes, in the raster's pixels.
#[derive(Clone, Copy)]
struct Reach {
    half_width: f32,
    /// 1 / (4 x `half_width`).
    bend_factor: f32,
}

/// What three posts in a line count for.
#[derive(Clone, Copy)]
struct Weights {
    /// Of the rise to the post before, and of the rise to the post after, at the centre.
    sides: [f32; 2],
    /// What the mean adds to both.
    bend: f32,
}

impl Weights {
    /// `offset` is the centre's from the middle post, from -0.5 to 0.5.
    #[inline(always)]
    fn new(offset: f32, reach: Reach) -> Self {
        let positive_part = |value: f32| if value > 0.0 { value } else { 0.0 };
        let past_post = positive_part(reach.half_width - offset.abs());
        Self { sides: [positive_part(-offset), positive_part(offset)], bend: past_post * past_post * reach.bend_factor }
    }

    #[inline(always)]
    fn centre(self, [before, own, after]: [f32; 3]) -> f32 {
        own + (self.sides[0] * (before - own) + self.sides[1] * (after - own))
    }

    #[inline(always)]
    fn mean(self, [before, own, after]: [f32; 3]) -> f32 {
        own + ((self.sides[0] + self.bend) * (before - own) + (self.sides[1] + self.bend) * (after - own))
    }
}

/// `posts` are three rows of three around the one at `offsets` from the pixel's centre.
#[inline(always)]
fn interpolate(posts: [[f32; 3]; 3], offsets: [f32; 2], reach: [Reach; 2], rank: usize) -> PixelGround {
    let [across, down] = [Weights::new(offsets[0], reach[0]), Weights::new(offsets[1], reach[1])];
    let column = |index: usize| [posts[0][index], posts[1][index], posts[2][index]];
    PixelGround {
        centre: across.centre([down.centre(column(0)), down.centre(column(1)), down.centre(column(2))]),
        mean: across.mean([down.mean(column(0)), down.mean(column(1)), down.mean(column(2))]),
        rank: rank as u32,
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
                let pieces = row.longitudes[start..end].chunks(COLUMNS_OF_ONE_SIZE);
                for (longitudes, grounds) in pieces.zip(grounds[start..end].chunks_mut(COLUMNS_OF_ONE_SIZE)) {
                    if grounds.iter().any(|ground| ground.centre.is_nan()) {
                        self.sample_piece(rank, PixelRow { longitudes, ..row }, &|other| joins(rank, other), grounds);
                    }
                }
            }
        }
    }

    fn sample_piece(&mut self, rank: usize, row: PixelRow, joins: &dyn Fn(usize) -> bool, grounds: &mut [PixelGround]) {
        let (extent, mut places) = (&self.mosaic.rasters()[rank].extent, [[0.0; 2]; COLUMNS_OF_ONE_SIZE]);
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
        [0, 1].map(|axis| {
            let spread = (to_sides[0][axis] * to_sides[0][axis] + to_sides[1][axis] * to_sides[1][axis]).sqrt();
            // Unlike `clamp`, this also replaces NaN.
            let half_width = f32::max(REACH_RANGE[0], REACH_RANGE[1].min(spread));
            Reach { half_width, bend_factor: 0.25 / half_width }
        })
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
        let [origin, last_inner] = [block.first, block.size.map(|side| side - 1)].map(|own| own.map(|n| n as f64));
        self.take_up(key);
        let (heights, width) = (&self.latest[0].chunk.heights[..], block.size[0]);
        let (mut first, mut last, mut done) = ([usize::MAX; 2], [0; 2], 0);
        for (place, ground) in places.iter().zip(grounds) {
            let [x, y] = [place[0] - origin[0], place[1] - origin[1]];
            if !(x >= 1.0 && x < last_inner[0] && y >= 1.0 && y < last_inner[1] && ground.centre.is_nan()) {
                break;
            }
            let (column, row) = (x as u32 as usize, y as u32 as usize);
            first = [first[0].min(column - 1), first[1].min(row - 1)];
            last = [last[0].max(column + 1), last[1].max(row + 1)];
            // A chunk with no data has no heights.
            if let Some(around) = heights.get((row - 1) * width + column - 1..(row + 1) * width + column + 2) {
                let three = |start: usize| [around[start], around[start + 1], around[start + 2]];
                let posts = [three(0), three(width), three(2 * width)];
                let offsets = [(x - f64::from(column as u32)) as f32 - 0.5, (y - f64::from(row as u32)) as f32 - 0.5];
                let sample = interpolate(posts, offsets, reach, rank);
                if !sample.mean.is_nan() {
                    *ground = sample;
                } else if !posts[1][1].is_nan() {
                    break;
                }
            }
            done += 1;
        }
        if first[0] <= last[0] {
            self.latest[0].note(first, last);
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
        let is_alike = |other: usize| {
            (rasters[other].coarseness - rasters[rank].coarseness).abs() <= SAME_COARSENESS && joins(other)
        };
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
                self.sample(longitude, latitude, is_alike)
            });
            in_others.map(|sample| sample.height).or(nearest)
        };
        let posts = [-1.0, 0.0, 1.0]
            .map(|down| [-1.0, 0.0, 1.0].map(|across| post([middle[0] + across, middle[1] + down]).unwrap_or(own)));
        Some(interpolate(posts, [0, 1].map(|axis| (place[axis] - middle[axis]) as f32), reach, rank))
    }
}
