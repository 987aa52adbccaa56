mod sampling;

use std::ops::ControlFlow;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use tinsmith_geo::Bounds;

pub use sampling::{Sample, Sight};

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
    nearby: Vec<usize>,
    locators: FxHashMap<usize, Locator<'a>>,
    held: FxHashMap<ChunkKey, Arc<Chunk>>,
    held_posts: usize,
    latest: (ChunkKey, Arc<Chunk>),
    /// For each raster, the box of pixel coordinates that [`Reader::look`] has been asked about.
    looked_at: Vec<(usize, [[f64; 2]; 2])>,
    sea: Approximation,
    visited: Bounds,
    failure: Option<SourceError>,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(mosaic: &'a Mosaic, area: &Bounds) -> Self {
        let (nearby, sea) = (mosaic.near(area), Approximation::new(0.25, 0.01));
        let (locators, held, looked_at) = Default::default();
        let latest = ((usize::MAX, [0; 2]), Arc::default());
        Self {
            mosaic,
            area: *area,
            nearby,
            locators,
            held,
            held_posts: 0,
            latest,
            looked_at,
            sea,
            visited: *area,
            failure: None,
        }
    }

    /// The box around the reader's area and all that was sampled beyond it, or the first error in reading.
    pub fn finish(self) -> Result<Bounds> {
        let outline = |&(rank, [low, high]): &(usize, [[f64; 2]; 2])| {
            let outline =
                self.mosaic.rasters()[rank].extent.outline(low.map(|part| part - 1.0), high.map(|part| part + 1.0));
            outline.map_or(Bounds::WORLD, |(_, reach)| reach)
        };
        let all = self.looked_at.iter().map(outline).fold(self.visited, |all, one| all.union(&one));
        self.failure.map_or(Ok(all), Err)
    }

    fn locator(&mut self, rank: usize) -> &mut Locator<'a> {
        self.locators.entry(rank).or_insert_with(|| Locator::new(&self.mosaic.rasters()[rank].extent))
    }

    #[inline]
    fn chunk(&mut self, key: ChunkKey) -> &Arc<Chunk> {
        if self.latest.0 != key {
            self.fetch(key);
        }
        &self.latest.1
    }

    fn fetch(&mut self, key: ChunkKey) {
        if self.held_posts > MOST_HELD_POSTS && !self.held.contains_key(&key) {
            self.held.clear();
            self.held_posts = 0;
        }
        let decode = || {
            let read = self.failure.clone().map_or_else(|| self.mosaic.chunk(key), Err);
            let chunk = read.map_err(|error| self.failure = Some(error)).unwrap_or_default();
            self.held_posts += chunk.heights.len() + 64;
            chunk
        };
        self.latest = (key, self.held.entry(key).or_insert_with(decode).clone());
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
                keep_inside(area, &places, &heights[..places.len()], raster.extent.crs.is_degrees(), &mut posts);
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
}

/// [`Bounds::contains`], quicker for a place in the same turn of longitude.
#[inline]
fn holds(area: &Bounds, [longitude, latitude]: [f64; 2]) -> bool {
    (area.south..=area.north).contains(&latitude)
        && ((area.west..=area.east).contains(&longitude)
            || (longitude < area.east - 359.0 || longitude > area.west + 359.0) && area.contains(longitude, latitude))
}

fn keep_inside(area: &Bounds, places: &[[f64; 2]], heights: &[f32], is_straight: bool, posts: &mut Vec<Post>) {
    let area = Bounds { south: area.south.max(-90.0), north: area.north.min(90.0), ..*area };
    posts.clear();
    posts.extend(places.iter().zip(heights).map(|(&[longitude, latitude], &height)| Post {
        longitude,
        latitude,
        height,
    }));
    let is_plainly_inside =
        |&[x, y]: &[f64; 2]| (x >= area.west) & (x <= area.east) & (y >= area.south) & (y <= area.north);
    let are_inside = match places {
        [first, .., last] if is_straight => is_plainly_inside(first) && is_plainly_inside(last),
        _ => places.iter().fold(true, |all, place| all & is_plainly_inside(place)),
    };
    if !are_inside || heights.iter().fold(false, |any, height| any | height.is_nan()) {
        posts.retain(|post| !post.height.is_nan() && holds(&area, [post.longitude, post.latitude]));
    }
}
