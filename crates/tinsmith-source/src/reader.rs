use std::ops::ControlFlow;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use tinsmith_geo::Bounds;

use crate::approximation::Approximation;
use crate::chunk::{Chunk, footprint};
use crate::chunk_cache::ChunkKey;
use crate::error::{Result, SourceError};
use crate::locator::{Locator, Window};
use crate::mosaic::Mosaic;

/// The centre of a valid pixel.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Post {
    /// Degrees east, in the raster's own turn of the globe.
    pub longitude: f64,
    /// Degrees north.
    pub latitude: f64,
    /// Metres above the ellipsoid.
    pub height: f32,
}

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

/// Up to this many rasters are tried in turn; more are looked up in the index.
const FEW_RASTERS: usize = 12;
/// How many decoded posts a reader holds on to beside the shared cache.
const MOST_HELD_POSTS: usize = 1 << 22;

/// One thread's view of a mosaic.
///
/// A chunk that cannot be decoded reads as missing data, and [`Reader::finish`] then fails: use nothing until it passes.
pub struct Reader<'a> {
    mosaic: &'a Mosaic,
    area: Bounds,
    nearby: Arc<[usize]>,
    locators: FxHashMap<usize, Locator<'a>>,
    held: FxHashMap<ChunkKey, Arc<Chunk>>,
    held_posts: usize,
    sea: Approximation,
    visited: Bounds,
    failure: Option<SourceError>,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(mosaic: &'a Mosaic, area: &Bounds) -> Self {
        let (nearby, sea) = (mosaic.near(area).into(), Approximation::new(0.25, 0.01));
        let (locators, held) = Default::default();
        Self { mosaic, area: *area, nearby, locators, held, held_posts: 0, sea, visited: *area, failure: None }
    }

    /// The box around the reader's area and all that was sampled beyond it, or the first error in reading.
    pub fn finish(self) -> Result<Bounds> {
        self.failure.map_or(Ok(self.visited), Err)
    }

    fn locator(&mut self, rank: usize) -> &mut Locator<'a> {
        self.locators.entry(rank).or_insert_with(|| Locator::new(&self.mosaic.rasters()[rank].extent))
    }

    fn chunk(&mut self, key: ChunkKey) -> &Arc<Chunk> {
        if self.held_posts > MOST_HELD_POSTS && !self.held.contains_key(&key) {
            self.held.clear();
            self.held_posts = 0;
        }
        self.held.entry(key).or_insert_with(|| {
            let chunk = self.mosaic.chunk(key).unwrap_or_else(|error| {
                self.failure.get_or_insert(error);
                Arc::default()
            });
            self.held_posts += chunk.heights.len() + 64;
            chunk
        })
    }

    /// Gives `visit` the rank and the posts, a run at a time, of each wanted raster inside an area or on its edge.
    /// Posts under a valid pixel of a higher-ranked raster are left out.
    pub fn posts(&mut self, area: &Bounds, wanted: impl Fn(usize) -> bool, mut visit: impl FnMut(usize, &[Post])) {
        let _ = self.walk(area, &wanted, true, &mut |rank, posts| {
            visit(rank, posts);
            ControlFlow::Continue(())
        });
    }

    /// Whether [`Reader::posts`] would give any.
    pub fn has_posts(&mut self, area: &Bounds, wanted: impl Fn(usize) -> bool) -> bool {
        self.walk(area, &wanted, false, &mut |_, _| ControlFlow::Break(())).is_break()
    }

    fn walk(
        &mut self,
        area: &Bounds,
        wanted: &dyn Fn(usize) -> bool,
        reads_all: bool,
        visit: &mut dyn FnMut(usize, &[Post]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (mosaic, ranks) = (self.mosaic, self.mosaic.near(area));
        let reach = |rank: usize| mosaic.rasters()[rank].extent.reach;
        for (index, &rank) in ranks.iter().enumerate().filter(|&(_, &rank)| wanted(rank)) {
            for part in mosaic.within_clip(area) {
                let shared = ranks[..index].iter().flat_map(|&higher| reach(rank).overlaps(&reach(higher)));
                let mut contested: Vec<_> = shared.filter(|shared| shared.intersects(&part)).collect();
                if contested.len() > FEW_RASTERS {
                    contested = vec![contested.iter().fold(contested[0], |all, one| all.union(one))];
                }
                for window in self.locator(rank).windows(&part) {
                    self.walk_window(rank, &window, (&part, &contested), reads_all, visit)?;
                }
            }
        }
        ControlFlow::Continue(())
    }

    fn walk_window(
        &mut self,
        rank: usize,
        window: &Window,
        (area, contested): (&Bounds, &[Bounds]),
        reads_all: bool,
        visit: &mut dyn FnMut(usize, &[Post]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let raster = &self.mosaic.rasters()[rank];
        let spanned = |axis: usize| {
            window[axis].start >> raster.chunk_shift[axis]..=(window[axis].end - 1) >> raster.chunk_shift[axis]
        };
        let keys = || spanned(1).flat_map(|row| spanned(0).map(move |column| (rank, [column, row])));
        // Decode what no other thread has begun, rather than wait in line behind it for the same chunks.
        for key in keys().take(if reads_all { 64 } else { 0 }) {
            if !self.held.contains_key(&key) && !self.mosaic.chunks.has(key) {
                self.chunk(key);
            }
        }
        let (mut places, mut posts) = (Vec::new(), Vec::new());
        for key in keys() {
            let chunk = self.chunk(key).clone();
            if self.failure.is_some() {
                return ControlFlow::Break(());
            }
            let (first, size) = footprint(raster, key.1);
            let [columns, rows] = [0, 1].map(|i| window[i].start.max(first[i])..window[i].end.min(first[i] + size[i]));
            places.resize(columns.len(), [0.0; 2]);
            for row in rows.filter(|_| !chunk.heights.is_empty()) {
                self.locator(rank).place_row(columns.start, row, &mut places);
                let heights = &chunk.heights[(row - first[1]) * chunk.width + columns.start - first[0]..];
                keep_inside(area, &places, heights, &mut posts);
                if !contested.is_empty() {
                    posts.retain(|post| {
                        let place = [post.longitude, post.latitude];
                        !contested.iter().any(|shared| holds(shared, place)) || !self.is_hidden(rank, place)
                    });
                }
                if !posts.is_empty() {
                    visit(rank, &posts)?;
                }
            }
        }
        ControlFlow::Continue(())
    }

    fn is_hidden(&mut self, rank: usize, place: [f64; 2]) -> bool {
        self.find(place, |higher| higher < rank, |reader, higher, pixel| reader.nearest(higher, pixel)).is_some()
    }

    /// The first answer of `probe` among the wanted rasters whose pixels cover a place.
    #[inline]
    fn find<T>(
        &mut self,
        [longitude, latitude]: [f64; 2],
        wanted: impl Fn(usize) -> bool,
        probe: impl Fn(&mut Self, usize, [f64; 2]) -> Option<T>,
    ) -> Option<T> {
        let is_plain = (-180.0..180.0).contains(&longitude);
        let place = [if is_plain { longitude } else { (longitude + 180.0).rem_euclid(360.0) - 180.0 }, latitude];
        if latitude.abs() > 90.0 || self.mosaic.clip.is_some_and(|clip| !holds(&clip, place)) {
            return None;
        }
        let ranks = if holds(&self.area, place) && self.nearby.len() <= FEW_RASTERS {
            self.nearby.clone()
        } else {
            let spot = Bounds::new(place[0], latitude, place[0], latitude);
            if !holds(&self.visited, place) {
                self.visited = self.visited.union(&spot.padded(1e-9, 1e-9));
            }
            self.mosaic.near(&spot).into()
        };
        ranks.iter().find_map(|&rank| {
            let extent = &self.mosaic.rasters()[rank].extent;
            if !wanted(rank) || !holds(&extent.reach, place) {
                return None;
            }
            let pixel = if extent.crs.is_degrees() { extent.pixel(place) } else { self.locator(rank).pixel(place) };
            extent.holds(pixel).then(|| probe(self, rank, pixel))?
        })
    }

    /// The height and wetness of the pixel at these pixel coordinates, or of the nearest on the raster's edge.
    #[inline]
    fn nearest(&mut self, rank: usize, pixel: [f64; 2]) -> Option<[f32; 2]> {
        let raster = &self.mosaic.rasters()[rank];
        let at = [0, 1].map(|axis| (pixel[axis] as i64).clamp(0, raster.extent.size[axis] as i64 - 1) as usize);
        let chunk = self.chunk((rank, [0, 1].map(|axis| at[axis] >> raster.chunk_shift[axis])));
        let [column, row] = [0, 1].map(|axis| at[axis] & ((1 << raster.chunk_shift[axis]) - 1));
        let index = row * chunk.width + column;
        let height = *chunk.heights.get(index).filter(|height| !height.is_nan())?;
        Some([height, f32::from(chunk.wet.get(index) == Some(&true))])
    }

    /// The ground at a place, from the first wanted raster with a valid pixel there, between that raster's posts.
    pub fn sample(&mut self, longitude: f64, latitude: f64, wanted: impl Fn(usize) -> bool) -> Option<Sample> {
        self.find([longitude, latitude], wanted, |reader, rank, pixel| {
            let own = reader.nearest(rank, pixel)?;
            let off_centre = pixel.map(|part| part - (part as i64) as f64 - 0.5);
            let [x, y] = [0, 1].map(|axis| pixel[axis] + off_centre[axis].signum());
            let [s, t] = off_centre.map(|part| part.abs() as f32);
            let mut change = [0.0; 2];
            for (other, weight) in [([x, pixel[1]], s * (1.0 - t)), ([pixel[0], y], t * (1.0 - s)), ([x, y], s * t)] {
                let values = reader.nearest(rank, other).unwrap_or(own);
                change = [0, 1].map(|i| change[i] + weight * (values[i] - own[i]));
            }
            Some(Sample {
                rank,
                height: own[0] + change[0],
                wetness: own[1] + change[1],
                off_post: (s * s + t * t).sqrt(),
            })
        })
    }

    /// The first raster whose pixels cover a place, valid or not.
    pub fn raster_at(&mut self, longitude: f64, latitude: f64) -> Option<usize> {
        self.find([longitude, latitude], |_| true, |_, rank, _| Some(rank))
    }

    /// The height above the ellipsoid of sea level in the lowest-ranked raster's datum.
    pub fn sea_surface(&mut self, longitude: f64, latitude: f64) -> f32 {
        if self.mosaic.rasters().last().is_none_or(|raster| raster.geoid.is_none()) {
            return 0.0;
        }
        let place = [(longitude + 180.0).rem_euclid(360.0) - 180.0, latitude];
        self.sea.at(place, |place| [self.mosaic.sea_surface(place), 0.0])[0] as f32
    }
}

/// [`Bounds::contains`], quicker for a place in the same turn of longitude.
#[inline]
fn holds(area: &Bounds, [longitude, latitude]: [f64; 2]) -> bool {
    (area.south..=area.north).contains(&latitude)
        && ((area.west..=area.east).contains(&longitude)
            || (longitude < area.east - 359.0 || longitude > area.west + 359.0) && area.contains(longitude, latitude))
}

fn keep_inside(area: &Bounds, places: &[[f64; 2]], heights: &[f32], posts: &mut Vec<Post>) {
    let area = Bounds { south: area.south.max(-90.0), north: area.north.min(90.0), ..*area };
    posts.clear();
    posts.extend(places.iter().zip(heights).map(|(&[longitude, latitude], &height)| Post {
        longitude,
        latitude,
        height,
    }));
    let is_plainly_inside = |post: &Post| {
        let (x, y) = (post.longitude, post.latitude);
        !post.height.is_nan() & (x >= area.west) & (x <= area.east) & (y >= area.south) & (y <= area.north)
    };
    if !posts.iter().fold(true, |all, post| all & is_plainly_inside(post)) {
        posts.retain(|post| !post.height.is_nan() && holds(&area, [post.longitude, post.latitude]));
    }
}
