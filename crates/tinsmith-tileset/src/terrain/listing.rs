//! A set of tiles, as ranges that are quick to search.

use rstar::primitives::Rectangle;
use rstar::{AABB, RTree, RTreeObject};
use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::{TileRange, merge_ranges};

use super::template::Template;
use crate::error::ReadError;
use crate::interface::Reader;
use crate::window::{Window, shared_range};

/// Ranges are merged whenever a level's list is full, and it is then given room for at least this many more.
const LEAST_ROOM: usize = 4096;

/// Disjoint ranges for each level down to the deepest with any. Coordinates are whole, and exact as `f64`.
pub struct Listing {
    levels: Vec<RTree<Rectangle<[f64; 2]>>>,
}

fn rectangle_of(range: TileRange) -> Rectangle<[f64; 2]> {
    Rectangle::from_corners([range.start_x, range.start_y].map(f64::from), [range.end_x, range.end_y].map(f64::from))
}

fn range_of(rectangle: &Rectangle<[f64; 2]>) -> TileRange {
    let [[start_x, start_y], [end_x, end_y]] =
        [rectangle.lower(), rectangle.upper()].map(|at| at.map(|part| part as u32));
    TileRange { start_x, start_y, end_x, end_y }
}

fn count_of(range: TileRange) -> u64 {
    (u64::from(range.end_x - range.start_x) + 1) * (u64::from(range.end_y - range.start_y) + 1)
}

impl Listing {
    fn new(mut levels: Vec<Vec<TileRange>>) -> Self {
        while levels.pop_if(|ranges| ranges.is_empty()).is_some() {}
        let index = |ranges| RTree::bulk_load(merge_ranges(ranges).into_iter().map(rectangle_of).collect());
        Self { levels: levels.into_iter().map(index).collect() }
    }

    /// The tiles in a window that have a file.
    ///
    /// # Errors
    ///
    /// If the tileset cannot be listed.
    pub fn of_files(reader: &dyn Reader, template: &Template, window: &Window) -> Result<Self, ReadError> {
        let mut ranges = RangeCollector::default();
        let listed = template.each_range(reader, window, &mut |z, range| ranges.add(z, range));
        listed.map(|()| ranges.finish()).map_err(|cause| ReadError::Io { path: reader.path().into(), cause })
    }

    /// One more than the deepest level with a tile.
    pub fn levels(&self) -> u8 {
        self.levels.len() as u8
    }

    /// How many tiles each level has.
    pub fn counts(&self) -> Vec<u64> {
        (0..self.levels()).map(|z| self.ranges(z).map(count_of).sum()).collect()
    }

    /// The tiles of a level, as ranges that do not overlap.
    pub fn ranges(&self, z: u8) -> impl Iterator<Item = TileRange> {
        self.levels.get(usize::from(z)).into_iter().flatten().map(range_of)
    }

    /// The tiles of a level, in no set order.
    pub fn tiles(&self, z: u8) -> impl Iterator<Item = TileKey> {
        self.ranges(z).flat_map(TileRange::tiles).map(move |(x, y)| TileKey::new(z, x, y))
    }

    /// Whether the parent of any tile is missing.
    pub fn lacks_an_ancestor(&self) -> bool {
        let lacks_a_parent = |z: u8, range: TileRange| {
            let [start_x, start_y, end_x, end_y] =
                [range.start_x, range.start_y, range.end_x, range.end_y].map(|at| at / 2);
            let parents = TileRange { start_x, start_y, end_x, end_y };
            let near =
                self.levels[usize::from(z - 1)].locate_in_envelope_intersecting(&rectangle_of(parents).envelope());
            near.filter_map(|listed| shared_range(range_of(listed), parents)).map(count_of).sum::<u64>()
                < count_of(parents)
        };
        (1..self.levels()).any(|z| self.ranges(z).any(|range| lacks_a_parent(z, range)))
    }

    /// Whether it has this tile.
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
pub struct RangeCollector {
    levels: [Vec<TileRange>; TileKey::MAX_LEVEL as usize + 1],
}

impl RangeCollector {
    /// Adds a range, which must be on the grid.
    pub fn add(&mut self, z: u8, range: TileRange) {
        let ranges = &mut self.levels[usize::from(z)];
        if ranges.len() == ranges.capacity() {
            *ranges = merge_ranges(std::mem::take(ranges));
            ranges.reserve(ranges.len().max(LEAST_ROOM));
        }
        ranges.push(range);
    }

    /// Adds one tile.
    pub fn add_tile(&mut self, key: TileKey) {
        self.add(key.z, TileRange::single(key.x, key.y));
    }

    pub(super) fn merged(&self, z: u8) -> Vec<TileRange> {
        merge_ranges(self.levels[usize::from(z)].clone())
    }

    /// All that was added.
    pub fn finish(self) -> Listing {
        Listing::new(self.levels.into())
    }
}
