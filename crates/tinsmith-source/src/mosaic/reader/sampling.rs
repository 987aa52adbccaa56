//! The mosaic at single places.

use tinsmith_gdal::internal::crs::longitude;
use tinsmith_geo::Bounds;

use super::{ChunkKey, FEW_RASTERS, LookedAt, Reader};
use crate::pixels::{ROUNDING_DEGREES, span};

/// The ground between posts.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// The raster that it comes from.
    pub rank: usize,
    /// Metres above the ellipsoid.
    pub height: f32,
    /// From 0 among dry posts to 1 among posts at or below the mosaic's sea level.
    pub wetness: f32,
    /// Pixels to the nearest post.
    pub off_post: f32,
}

/// What is at a place in a raster's own grid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sight {
    /// A valid pixel of this height, in that raster or another.
    Data(f32),
    /// A pixel, but no valid one.
    Void,
    /// No raster at all.
    Beyond,
}

/// What one valid pixel holds.
#[derive(Clone, Copy)]
struct Pixel {
    height: f32,
    /// 1 at or below the sea level, else 0.
    wetness: f32,
}

/// The column or row of the last post at or before a pixel coordinate, and the share of the way from it to the next.
/// Before the first post, the number wraps round to one that no raster has.
#[inline(always)]
fn post_before(coordinate: f64) -> (u32, f32) {
    let post = ((coordinate + 0.5) as i32).wrapping_sub(1);
    (post as u32, (coordinate - 0.5 - f64::from(post)) as f32)
}

#[inline(always)]
fn bilinear([a, b]: [f32; 2], [c, d]: [f32; 2], [across, down]: [f32; 2]) -> f32 {
    let (above, below) = (a + across * (b - a), c + across * (d - c));
    above + down * (below - above)
}

impl Reader<'_> {
    /// The first answer of `probe` among the wanted rasters whose pixels cover a place.
    #[inline(always)]
    pub(super) fn find<T>(
        &mut self,
        [longitude, latitude]: [f64; 2],
        wanted: impl Fn(usize) -> bool,
        probe: impl Fn(&mut Self, usize, [f64; 2]) -> Option<T>,
    ) -> Option<T> {
        let longitude = if (-180.0..180.0).contains(&longitude) { longitude } else { longitude::normalized(longitude) };
        let place = [longitude, latitude];
        if !(-90.0..=90.0).contains(&latitude)
            || self.mosaic.clip.is_some_and(|clip| !clip.contains(longitude, latitude))
        {
            return None;
        }
        // The first few mostly answer, even in a deep stack, and the index is slow to list one.
        let is_in_area = self.area.contains(longitude, latitude);
        let tried = if is_in_area { self.nearby.len().min(FEW_RASTERS) } else { 0 };
        for index in 0..tried {
            let rank = self.nearby[index];
            if let Some(answer) = wanted(rank).then(|| self.probe_at(rank, place, &probe)).flatten() {
                return Some(answer);
            }
            if index == 0 && self.hull.is_some() && self.is_beyond_hull(place) {
                return None;
            }
        }
        if is_in_area && tried == self.nearby.len() {
            return None;
        }
        let first_untried = if is_in_area { self.nearby[tried] } else { 0 };
        let mut others = self.ranks_at(place).into_iter().filter(|&rank| rank >= first_untried && wanted(rank));
        others.find_map(|rank| self.probe_at(rank, place, &probe))
    }

    /// From the index. The place then counts as sampled.
    fn ranks_at(&mut self, [longitude, latitude]: [f64; 2]) -> Vec<usize> {
        let spot = Bounds::new(longitude, latitude, longitude, latitude);
        if !self.visited.contains(longitude, latitude) {
            self.visited = self.visited.union(&spot.padded(ROUNDING_DEGREES, ROUNDING_DEGREES));
        }
        self.mosaic.near(&spot)
    }

    /// The answer of `probe`, if a raster's pixels cover a place.
    #[inline(always)]
    pub(super) fn probe_at<T>(
        &mut self,
        rank: usize,
        place: [f64; 2],
        probe: impl Fn(&mut Self, usize, [f64; 2]) -> Option<T>,
    ) -> Option<T> {
        let extent = &self.mosaic.rasters()[rank].extent;
        let pixel = if extent.crs.is_degrees() {
            extent.pixel(place)
        } else {
            extent.padded_bounds.contains(place[0], place[1]).then(|| self.locator(rank).pixel(place))?
        };
        extent.holds(pixel).then(|| probe(self, rank, pixel)).flatten()
    }

    /// The pixel at these pixel coordinates, or the nearest on the raster's edge.
    #[inline(always)]
    fn nearest(&mut self, rank: usize, [x, y]: [f64; 2]) -> Option<Pixel> {
        let raster = &self.mosaic.rasters()[rank];
        let (size, shift) = (raster.extent.size, raster.chunk_shift);
        let (column, row) = ((x as u32 as usize).min(size[0] - 1), (y as u32 as usize).min(size[1] - 1));
        let inner = [column & ((1 << shift[0]) - 1), row & ((1 << shift[1]) - 1)];
        let chunk = self.chunk(ChunkKey { rank, at: [column >> shift[0], row >> shift[1]] }, inner, inner);
        let index = inner[1] * chunk.width + inner[0];
        let height = *chunk.heights.get(index).filter(|height| !height.is_nan())?;
        Some(Pixel { height, wetness: f32::from(chunk.wet.get(index) == Some(&true)) })
    }

    /// The height of that pixel.
    #[inline]
    pub(super) fn post_nearest(&mut self, rank: usize, pixel: [f64; 2]) -> Option<f32> {
        self.nearest(rank, pixel).map(|own| own.height)
    }

    /// The ground at a place, from the first wanted raster with a valid pixel there, between that raster's posts.
    #[inline]
    pub fn sample(&mut self, longitude: f64, latitude: f64, wanted: impl Fn(usize) -> bool) -> Option<Sample> {
        self.find([longitude, latitude], wanted, |reader, rank, pixel| {
            reader.interpolate_in_chunk(rank, pixel).or_else(|| reader.interpolate(rank, pixel))
        })
    }

    /// The same at each of some places.
    ///
    /// # Panics
    ///
    /// If there are fewer `samples` than places.
    #[doc(hidden)] // Released, so it keeps working, but nothing of ours needs it.
    pub fn sample_line(&mut self, places: &[[f64; 2]], wanted: impl Fn(usize) -> bool, samples: &mut [Option<Sample>]) {
        for (sample, &[longitude, latitude]) in samples[..places.len()].iter_mut().zip(places) {
            *sample = self.sample(longitude, latitude, &wanted);
        }
    }

    /// The heights that [`Reader::sample`] gives at places on one line, sooner. The first and the last are its ends.
    ///
    /// It gives the rank of the raster that is tried first, and sets only the heights between four dry posts of one of
    /// its chunks. Where one of those is not valid, the height is NaN.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn heights_on_line<const COUNT: usize>(
        &mut self,
        places: &[[f64; 2]; COUNT],
        wanted: impl Fn(usize) -> bool,
        heights: &mut [f32; COUNT],
    ) -> Option<usize> {
        let rank = self.first_over_line([*places.first()?, *places.last()?], wanted)?;
        let mut pixels = [[0.0; 2]; COUNT];
        self.locator(rank).pixels(places, &mut pixels);
        let mut done = 0;
        while done < COUNT {
            done += self.heights_in_chunk(rank, &pixels[done..], &mut heights[done..]).max(1);
        }
        Some(rank)
    }

    /// Sets the heights at some pixel coordinates for as long as they stay between the posts of one dry chunk. Returns
    /// how many it set.
    fn heights_in_chunk(&mut self, rank: usize, pixels: &[[f64; 2]], heights: &mut [f32]) -> usize {
        let raster = &self.mosaic.rasters()[rank];
        let (size, shift, start) = (raster.extent.size, raster.chunk_shift, pixels[0].map(|part| post_before(part).0));
        if (0..2).any(|axis| start[axis] as usize >= size[axis] - 1) {
            return 0;
        }
        let at = [0, 1].map(|axis| start[axis] as usize >> shift[axis]);
        self.take_up(ChunkKey { rank, at });
        let (chunk, origin) = (&self.latest[0].chunk, [0, 1].map(|axis| (at[axis] << shift[axis]) as u32));
        if chunk.heights.is_empty() || !chunk.wet.is_empty() {
            return 0;
        }
        let (posts, width) = (&chunk.heights[..], chunk.width);
        let (mut first, mut last, mut count) = ([usize::MAX; 2], [0; 2], 0);
        for (&[x, y], height) in pixels.iter().zip(heights) {
            let ((left, s), (top, t)) = (post_before(x), post_before(y));
            let (column, row) = (left.wrapping_sub(origin[0]) as usize, top.wrapping_sub(origin[1]) as usize);
            let index = row * width + column;
            let Some(rows) = posts.get(index..index + width + 2).filter(|_| column + 1 < width) else { break };
            *height = bilinear([rows[0], rows[1]], [rows[width], rows[width + 1]], [s, t]);
            first = [first[0].min(column), first[1].min(row)];
            last = [last[0].max(column + 1), last[1].max(row + 1)];
            count += 1;
        }
        if count > 0 {
            self.latest[0].note(first, last);
        }
        count
    }

    /// The wanted raster that is tried first at every place of a line, if that is plain to see.
    fn first_over_line(&self, [from, to]: [[f64; 2]; 2], wanted: impl Fn(usize) -> bool) -> Option<usize> {
        let ([west, east], [south, north]) = (span([from[0], to[0]]), span([from[1], to[1]]));
        let holds = |area: &Bounds| area.west <= west && east < area.east && area.south <= south && north <= area.north;
        let is_plain = holds(&Bounds::WORLD) && holds(&self.area) && self.mosaic.clip.as_ref().is_none_or(holds);
        let line = Bounds::new(west, south, east, north);
        let is_near =
            |&rank: &usize| wanted(rank) && self.mosaic.rasters()[rank].extent.padded_bounds.intersects(&line);
        self.nearby.iter().copied().take(if is_plain { FEW_RASTERS } else { 0 }).find(is_near)
    }

    /// The usual case, quickly: four valid posts in one chunk.
    #[inline(always)]
    fn interpolate_in_chunk(&mut self, rank: usize, [x, y]: [f64; 2]) -> Option<Sample> {
        let shift = self.mosaic.rasters()[rank].chunk_shift;
        let ((left, s), (top, t)) = (post_before(x), post_before(y));
        if left.max(top) > i32::MAX as u32 {
            return None;
        }
        let (left, top) = (left as usize, top as usize);
        let (column, row) = (left & ((1 << shift[0]) - 1), top & ((1 << shift[1]) - 1));
        let key = ChunkKey { rank, at: [left >> shift[0], top >> shift[1]] };
        let chunk = self.chunk(key, [column, row], [column + 1, row + 1]);
        let column = Some(column).filter(|column| column + 1 < chunk.width && chunk.wet.is_empty())?;
        let upper = chunk.heights.get(row * chunk.width + column..)?;
        let height = bilinear(*upper.first_chunk()?, *upper.get(chunk.width..)?.first_chunk()?, [s, t]);
        let [across, down] = [s.min(1.0 - s), t.min(1.0 - t)];
        (!height.is_nan()).then(|| Sample {
            rank,
            height,
            wetness: 0.0,
            off_post: (across * across + down * down).sqrt(),
        })
    }

    /// Any other case. A missing neighbour counts as equal to the pixel itself.
    #[inline(never)]
    fn interpolate(&mut self, rank: usize, [x, y]: [f64; 2]) -> Option<Sample> {
        let own = self.nearest(rank, [x, y])?;
        let (across, down) = (x - f64::from(x as i32) - 0.5, y - f64::from(y as i32) - 0.5);
        let (other_x, other_y) = (x + 1f64.copysign(across), y + 1f64.copysign(down));
        let (s, t) = (across.abs() as f32, down.abs() as f32);
        let (mut height_change, mut wetness_change) = (0.0, 0.0);
        for (other, weight) in
            [([other_x, y], s * (1.0 - t)), ([other_x, other_y], s * t), ([x, other_y], t * (1.0 - s))]
        {
            let other = self.nearest(rank, other).unwrap_or(own);
            height_change += weight * (other.height - own.height);
            wetness_change += weight * (other.wetness - own.wetness);
        }
        let (height, wetness) = (own.height + height_change, own.wetness + wetness_change);
        Some(Sample { rank, height, wetness, off_post: (s * s + t * t).sqrt() })
    }

    /// The first raster whose pixels cover a place, valid or not, and the place's pixel coordinates in it.
    pub fn raster_at(&mut self, longitude: f64, latitude: f64) -> Option<(usize, [f64; 2])> {
        self.find([longitude, latitude], |_| true, |_, rank, pixel| Some((rank, pixel)))
    }

    /// What is at these pixel coordinates of a raster, which may lie beyond its edge. A walk through a void is far
    /// quicker this way than by longitude and latitude.
    ///
    /// # Panics
    ///
    /// If no raster has this rank.
    pub fn look(&mut self, rank: usize, pixel: [f64; 2]) -> Sight {
        match self.looked_at.iter_mut().rfind(|entry| entry.rank == rank) {
            Some(LookedAt { pixels: [low, high], .. }) => {
                (*low, *high) =
                    ([low[0].min(pixel[0]), low[1].min(pixel[1])], [high[0].max(pixel[0]), high[1].max(pixel[1])]);
            }
            None => self.looked_at.push(LookedAt { rank, pixels: [pixel; 2] }),
        }
        let (mosaic, extent) = (self.mosaic, &self.mosaic.rasters()[rank].extent);
        let is_inside = extent.holds(pixel);
        if let Some(Pixel { height, .. }) = is_inside.then(|| self.nearest(rank, pixel)).flatten() {
            return Sight::Data(height);
        }
        let otherwise = if is_inside { Sight::Void } else { Sight::Beyond };
        if mosaic.rasters().len() == 1
            && (is_inside || extent.crs.period.is_none() || extent.padded_bounds.width() < 360.0)
        {
            return otherwise;
        }
        let place = self.locator(rank).degrees(pixel);
        let is_other = |other: usize| other != rank || !is_inside && extent.crs.period.is_some();
        match self.find(place, is_other, Self::nearest) {
            Some(Pixel { height, .. }) => Sight::Data(height),
            None if !is_inside && self.find(place, is_other, |_, _, _| Some(())).is_some() => Sight::Void,
            None => otherwise,
        }
    }

    /// The height above the ellipsoid of sea level in the lowest-ranked raster's datum.
    pub fn sea_surface(&mut self, longitude: f64, latitude: f64) -> f32 {
        if self.mosaic.rasters().last().is_none_or(|raster| raster.reference.geoid().is_none()) {
            return 0.0;
        }
        let place = [longitude::normalized(longitude), latitude];
        self.sea.at(place, |place| [self.mosaic.sea_surface(place), 0.0])[0] as f32
    }
}
