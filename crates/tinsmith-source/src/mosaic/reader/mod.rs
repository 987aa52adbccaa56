//! One thread's reading of a mosaic: the posts of an area, row by row.

mod hidden;
mod hull;
mod log;
mod nine_posts;
mod pixels;
mod sampling;

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_geo::Bounds;

pub use pixels::{PixelGround, PixelRow};
pub use sampling::{Sample, Sight};

use super::{ChunkKey, Mosaic, Reads};
use crate::pixels::{Approximation, Locator, ROUNDING_DEGREES, Rectangle, Window};
use crate::raster::{Chunk, chunks_in};
use hull::Hull;
use log::{ReadLog, RecentChunk};

/// Neighbouring posts of one raster.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Run<'a> {
    /// Longitude and latitude. Longitudes run as the raster's do, so they may lie beyond 180 degrees.
    pub places: &'a [[f64; 2]],
    /// Metres above the ellipsoid.
    pub heights: &'a [f32],
    /// Whether these are on one parallel, and at the very longitudes of the run before.
    pub repeats_longitudes: bool,
}

/// Up to this many rasters are tried in turn; more are looked up in the index.
const FEW_RASTERS: usize = 12;
/// How many decoded posts a reader holds on to beside the shared cache.
const MOST_HELD_POSTS: usize = 1 << 22;
/// Counted for each held chunk beside its posts, so that chunks with no data are let go too.
const POSTS_PER_ENTRY: usize = 64;
/// How many of a window's chunks are decoded before its posts are walked.
const MOST_CHUNKS_AHEAD: usize = 64;
/// The geoid under the sea is interpolated in patches of this many degrees, to within this many metres.
const SEA_PATCH_DEGREES: f64 = 0.25;
const SEA_TOLERANCE: f64 = 0.01;

/// The box of one raster's pixel coordinates that [`Reader::look`] has been asked about.
struct LookedAt {
    rank: usize,
    pixels: Rectangle,
}

/// Which posts a walk is for.
#[derive(Clone, Copy, PartialEq)]
enum Walk {
    All,
    First,
    /// The first, even if a higher-ranked raster hides it.
    FirstOfAny,
}

/// Where posts are wanted.
#[derive(Clone, Copy)]
struct Selection<'a> {
    area: &'a Bounds,
    /// The ranks of the rasters that may hide them.
    higher: &'a [usize],
}

/// One thread's view of a mosaic.
///
/// A chunk that cannot be decoded reads as missing data, and [`Reader::finish`] then fails. So use nothing
/// until that has passed.
pub struct Reader<'a> {
    mosaic: &'a Mosaic,
    area: Bounds,
    /// The ranks of the rasters that may have data in `area`.
    nearby: Vec<usize>,
    hull: Option<Hull>,
    locators: FxHashMap<usize, Locator<'a>>,
    held: FxHashMap<ChunkKey, Arc<Chunk>>,
    held_posts: usize,
    /// The last two, since a sample that one raster cannot give goes on to the next.
    latest: [RecentChunk; 2],
    /// What was looked at, but for the latest chunks.
    log: ReadLog,
    looked_at: Vec<LookedAt>,
    /// The rank of the raster that was last found to hide a post.
    last_hider: Option<usize>,
    sea: Approximation,
    /// The box around `area` and every place that was sampled.
    visited: Bounds,
    failure: Option<SourceError>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(mosaic: &'a Mosaic, area: &Bounds) -> Self {
        let (nearby, sea) = (mosaic.near(area), Approximation::new(SEA_PATCH_DEGREES, SEA_TOLERANCE));
        let (locators, held, latest, log, looked_at) = Default::default();
        Self {
            mosaic,
            area: *area,
            hull: Hull::new(mosaic.rasters(), &nearby),
            nearby,
            locators,
            held,
            held_posts: 0,
            latest,
            log,
            looked_at,
            last_hider: None,
            sea,
            visited: *area,
            failure: None,
        }
    }

    /// The box around the reader's area and all that was sampled beyond it.
    ///
    /// # Errors
    ///
    /// If any chunk could not be decoded. Nothing that the reader gave may then be used.
    pub fn finish(self) -> Result<Bounds> {
        Ok(self.finish_with_reads()?.area)
    }

    /// The same, with the posts that were looked at.
    ///
    /// # Errors
    ///
    /// As [`Reader::finish`].
    pub fn finish_with_reads(mut self) -> Result<Reads> {
        let outline = |&LookedAt { rank, pixels: [low, high] }: &LookedAt| {
            let outline =
                self.mosaic.rasters()[rank].extent.outline(low.map(|part| part - 1.0), high.map(|part| part + 1.0));
            outline.map_or(Bounds::WORLD, |outline| outline.padded)
        };
        let area = self.looked_at.iter().map(outline).fold(self.visited, |all, one| all.union(&one));
        self.latest.into_iter().for_each(|recent| self.log.add(self.mosaic.rasters(), recent));
        self.failure.map_or_else(|| Ok(Reads { area, rasters: self.log.finish() }), Err)
    }

    /// The ranks of the rasters that may have data in the reader's area, in order.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn nearby(&self) -> &[usize] {
        &self.nearby
    }

    fn locator(&mut self, rank: usize) -> &mut Locator<'a> {
        self.locators.entry(rank).or_insert_with(|| Locator::new(&self.mosaic.rasters()[rank].extent))
    }

    /// A chunk, of which the pixels from column and row `first` to `last` are noted as read. Look at no others.
    #[inline(always)]
    fn chunk(&mut self, key: ChunkKey, first: [usize; 2], last: [usize; 2]) -> &Arc<Chunk> {
        self.take_up(key);
        self.latest[0].note(first, last);
        &self.latest[0].chunk
    }

    #[inline]
    fn take_up(&mut self, key: ChunkKey) {
        if self.latest[0].key != key {
            self.latest.swap(0, 1);
            if self.latest[0].key != key {
                self.fetch(key);
            }
        }
    }

    fn fetch(&mut self, key: ChunkKey) {
        if self.held_posts > MOST_HELD_POSTS && !self.held.contains_key(&key) {
            self.held.clear();
            self.held_posts = 0;
        }
        let decode = || {
            let read = self.failure.clone().map_or_else(|| self.mosaic.chunk(key), Err);
            let chunk = read.map_err(|error| self.failure = Some(error)).unwrap_or_default();
            self.held_posts += chunk.heights.len() + POSTS_PER_ENTRY;
            chunk
        };
        let recent = RecentChunk::new(key, self.held.entry(key).or_insert_with(decode).clone());
        self.log.add(self.mosaic.rasters(), std::mem::replace(&mut self.latest[0], recent));
    }

    /// Gives `visit` the rank and the posts, a run at a time, of each wanted raster inside an area or on its edge.
    /// Posts under a valid pixel of a higher-ranked raster are left out.
    pub fn posts(&mut self, area: &Bounds, wanted: impl Fn(usize) -> bool, mut visit: impl FnMut(usize, Run)) {
        let _ = self.walk(area, &wanted, Walk::All, &mut |rank, posts| {
            visit(rank, posts);
            ControlFlow::Continue(())
        });
    }

    /// Whether [`Reader::posts`] would give any.
    pub fn has_posts(&mut self, area: &Bounds, wanted: impl Fn(usize) -> bool) -> bool {
        self.walk(area, &wanted, Walk::First, &mut |_, _| ControlFlow::Break(())).is_break()
    }

    /// As [`Mosaic::near`], and the area then counts as sampled.
    pub fn near(&mut self, area: &Bounds) -> Vec<usize> {
        self.visited = self.visited.union(area);
        self.mosaic.near(area)
    }

    /// The place of some post of a wanted raster in an area, hidden or not. It is the same for every reader.
    pub fn any_post(&mut self, area: &Bounds, wanted: impl Fn(usize) -> bool) -> Option<[f64; 2]> {
        // A raster that is added there later must count as near.
        self.visited = self.visited.union(area);
        let mut found = None;
        let _ = self.walk(area, &wanted, Walk::FirstOfAny, &mut |_, posts| {
            found = Some(posts.places[0]);
            ControlFlow::Break(())
        });
        found
    }

    fn walk(
        &mut self,
        area: &Bounds,
        wanted: &dyn Fn(usize) -> bool,
        walk: Walk,
        visit: &mut dyn FnMut(usize, Run) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (mosaic, ranks) = (self.mosaic, self.mosaic.near(area));
        if ranks.iter().any(|rank| self.nearby.binary_search(rank).is_err()) {
            self.visited = self.visited.union(area);
        }
        for (index, &rank) in ranks.iter().enumerate().filter(|&(_, &rank)| wanted(rank)) {
            let higher = if walk == Walk::FirstOfAny { &[] } else { &ranks[..index] };
            let adjoins = |&other: &usize| mosaic.rasters()[rank].extent.adjoins(&mosaic.rasters()[other].extent);
            let higher = if higher.iter().all(adjoins) { &[] } else { higher };
            for part in mosaic.within_clip(area) {
                for window in self.locator(rank).windows(&part) {
                    self.walk_window(rank, &window, Selection { area: &part, higher }, walk == Walk::All, visit)?;
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// The parts of a selection that a higher-ranked raster may cover, in which each post must be checked.
    fn contested(&self, rank: usize, Selection { area, higher }: Selection) -> Vec<Bounds> {
        let bounds_of = |rank: usize| self.mosaic.rasters()[rank].extent.padded_bounds;
        let shared = higher.iter().flat_map(|&other| bounds_of(rank).overlaps(&bounds_of(other)));
        let parts: Vec<_> = shared.filter(|shared| shared.intersects(area)).collect();
        if parts.len() > FEW_RASTERS { vec![parts.iter().fold(parts[0], |all, one| all.union(one))] } else { parts }
    }

    fn walk_window(
        &mut self,
        rank: usize,
        window: &Window,
        selection @ Selection { area, higher }: Selection,
        reads_all: bool,
        visit: &mut dyn FnMut(usize, Run) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let raster = &self.mosaic.rasters()[rank];
        let block_in = |at: [usize; 2]| {
            let chunk = raster.chunk(at);
            let inner = chunk.inner_part(window);
            [0, 1].map(|axis| chunk.first[axis] + inner[axis].start..chunk.first[axis] + inner[axis].end)
        };
        // Decode what no other thread has begun, rather than wait in line behind it for the same chunks.
        for at in chunks_in(raster.chunks_over(window)).take(if reads_all { MOST_CHUNKS_AHEAD } else { 0 }) {
            let key = ChunkKey { rank, at };
            if !self.held.contains_key(&key)
                && !self.mosaic.chunks.has(key)
                && !self.is_block_hidden(rank, &block_in(at), higher)
            {
                self.take_up(key);
            }
        }
        let mut contested = None;
        let (mut places, mut kept_places, mut kept_heights) = (Vec::new(), Vec::new(), Vec::new());
        let (is_straight, is_graticule) = (raster.extent.crs.is_degrees(), raster.extent.is_graticule());
        let area = Bounds { south: area.south.max(-90.0), north: area.north.min(90.0), ..*area };
        for at in chunks_in(raster.chunks_over(window)) {
            if self.is_block_hidden(rank, &block_in(at), higher) {
                continue;
            }
            let contested = &*contested.get_or_insert_with(|| self.contested(rank, selection));
            let (key, first, [columns, rows]) = (ChunkKey { rank, at }, raster.chunk(at).first, block_in(at));
            let start = [columns.start - first[0], rows.start - first[1]];
            let last = [columns.end - first[0], rows.end - first[1]].map(|end| end.saturating_sub(1));
            let chunk = self.chunk(key, start, last).clone();
            if self.failure.is_some() {
                return ControlFlow::Break(());
            }
            places.resize(columns.len(), [0.0; 2]);
            let mut last_was_whole = false;
            for row in rows.filter(|_| !chunk.heights.is_empty()) {
                let heights =
                    &chunk.heights[(row - first[1]) * chunk.width + columns.start - first[0]..][..places.len()];
                // Placing posts is the costly part, and a search beside the data meets many rows with none.
                if chunk.has_voids && heights.iter().all(|height| height.is_nan()) {
                    last_was_whole = false;
                    continue;
                }
                self.locator(rank).place_row(columns.start, row, &mut places);
                // A turned raster's rows mostly leave the area only at their ends.
                let Range { start, end } = if is_graticule { 0..places.len() } else { trimmed(&area, &places) };
                let (places, heights) = (&places[start..end], &heights[start..end]);
                let mut keeps = |place @ [longitude, latitude]: [f64; 2], height: f32| {
                    let is_contested = contested.iter().any(|shared| shared.contains(longitude, latitude));
                    !height.is_nan()
                        && area.contains(longitude, latitude)
                        && !(is_contested && self.is_hidden(rank, place))
                };
                let is_whole = !places.is_empty()
                    && is_plainly_inside(&area, contested, places, is_straight)
                    && !(chunk.has_voids && heights.iter().any(|height| height.is_nan()));
                if is_whole {
                    visit(rank, Run { places, heights, repeats_longitudes: is_graticule && last_was_whole })?;
                } else {
                    kept_places.clear();
                    kept_heights.clear();
                    for (&place, &height) in
                        places.iter().zip(heights).filter(|(place, height)| keeps(**place, **height))
                    {
                        kept_places.push(place);
                        kept_heights.push(height);
                    }
                    if !kept_places.is_empty() {
                        visit(rank, Run { places: &kept_places, heights: &kept_heights, repeats_longitudes: false })?;
                    }
                }
                last_was_whole = is_whole;
            }
        }
        ControlFlow::Continue(())
    }
}

/// A row's posts from the first to the last that is inside the area.
fn trimmed(area: &Bounds, places: &[[f64; 2]]) -> Range<usize> {
    let is_inside = |&[longitude, latitude]: &[f64; 2]| area.contains(longitude, latitude);
    places
        .iter()
        .position(is_inside)
        .map_or(0..0, |start| start..places.iter().rposition(is_inside).unwrap_or(start) + 1)
}

/// Whether a row's posts are all inside the area and uncontested, as far as its box can tell.
fn is_plainly_inside(area: &Bounds, contested: &[Bounds], places: &[[f64; 2]], is_straight: bool) -> bool {
    let ends = [places[0], places[places.len() - 1]];
    let mut row = Bounds::new(ends[0][0], ends[0][1], ends[0][0], ends[0][1]);
    let mut is_finite = true;
    for &[x, y] in if is_straight { &ends[..] } else { places } {
        (row.west, row.east) = (if x < row.west { x } else { row.west }, if x > row.east { x } else { row.east });
        (row.south, row.north) = (if y < row.south { y } else { row.south }, if y > row.north { y } else { row.north });
        is_finite &= !y.is_nan();
    }
    let turn = if row.west < area.west || row.east > area.east {
        360.0 * ((row.west - area.west) / 360.0).floor()
    } else {
        0.0
    };
    // Taking a turn off a longitude rounds it.
    let margin = if turn == 0.0 { 0.0 } else { ROUNDING_DEGREES };
    is_finite
        && row.east - turn <= area.east - margin
        && row.west - turn >= area.west + margin
        && (row.south >= area.south && row.north <= area.north)
        && !contested
            .iter()
            .any(|shared| shared.south <= row.north && shared.north >= row.south && shared.intersects(&row))
}
