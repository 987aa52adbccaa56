//! A set of tiles, as ranges that are quick to search.

use rstar::primitives::Rectangle;
use rstar::{AABB, RTree};
use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::{TileRange, merge_ranges};

/// Ranges are merged whenever a level's list is full, and it is then given room for at least this many more.
const LEAST_ROOM: usize = 4096;

/// Disjoint ranges for each level down to the deepest with any. Coordinates are whole, and exact as `f64`.
pub(super) struct Listing {
    levels: Vec<RTree<Rectangle<[f64; 2]>>>,
}

impl Listing {
    fn new(mut levels: Vec<Vec<TileRange>>) -> Self {
        while levels.pop_if(|ranges| ranges.is_empty()).is_some() {}
        let rectangle = |range: TileRange| {
            Rectangle::from_corners(
                [range.start_x, range.start_y].map(f64::from),
                [range.end_x, range.end_y].map(f64::from),
            )
        };
        let index = |ranges| RTree::bulk_load(merge_ranges(ranges).into_iter().map(rectangle).collect());
        Self { levels: levels.into_iter().map(index).collect() }
    }

    pub fn levels(&self) -> u8 {
        self.levels.len() as u8
    }

    pub fn counts(&self) -> Vec<u64> {
        let span = |range: &Rectangle<[f64; 2]>, axis: usize| (range.upper()[axis] - range.lower()[axis]) as u64 + 1;
        self.levels.iter().map(|level| level.iter().map(|range| span(range, 0) * span(range, 1)).sum()).collect()
    }

    pub fn tiles(&self, z: u8) -> impl Iterator<Item = TileKey> {
        let range = |rectangle: &Rectangle<[f64; 2]>| {
            let [[start_x, start_y], [end_x, end_y]] =
                [rectangle.lower(), rectangle.upper()].map(|at| at.map(|part| part as u32));
            TileRange { start_x, start_y, end_x, end_y }
        };
        let ranges = self.levels.get(usize::from(z)).into_iter().flatten().map(range);
        ranges.flat_map(TileRange::tiles).map(move |(x, y)| TileKey::new(z, x, y))
    }

    pub fn contains(&self, key: TileKey) -> bool {
        self.any_within(key, key.z)
    }

    /// Whether any descendant is listed, at any depth.
    pub fn any_below(&self, key: TileKey) -> bool {
        (key.z + 1..self.levels()).any(|z| self.any_within(key, z))
    }

    fn any_within(&self, key: TileKey, z: u8) -> bool {
        self.levels.get(usize::from(z)).is_some_and(|level| {
            let side = f64::from(1u32 << (z - key.z));
            let first = [key.x, key.y].map(|at| f64::from(at) * side);
            let area = AABB::from_corners(first, first.map(|at| at + side - 1.0));
            level.locate_in_envelope_intersecting(&area).next().is_some()
        })
    }
}

/// Gathers a listing. Neighbouring ranges are merged on the way, so its memory does not grow with the tiles.
#[derive(Default)]
pub(super) struct RangeCollector {
    levels: [Vec<TileRange>; TileKey::MAX_LEVEL as usize + 1],
}

impl RangeCollector {
    pub fn add(&mut self, z: u8, range: TileRange) {
        let ranges = &mut self.levels[usize::from(z)];
        if ranges.len() == ranges.capacity() {
            *ranges = merge_ranges(std::mem::take(ranges));
            ranges.reserve(ranges.len().max(LEAST_ROOM));
        }
        ranges.push(range);
    }

    pub fn add_tile(&mut self, key: TileKey) {
        self.add(key.z, TileRange::single(key.x, key.y));
    }

    pub fn merged(&self, z: u8) -> Vec<TileRange> {
        merge_ranges(self.levels[usize::from(z)].clone())
    }

    pub fn finish(self) -> Listing {
        Listing::new(self.levels.into())
    }
}
