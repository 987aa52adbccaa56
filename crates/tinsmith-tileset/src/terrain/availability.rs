//! Reading which tiles a client believes there are: from `layer.json`, from inside tiles, or from a tree of 3D Tiles.

use rayon::prelude::*;
use tinsmith_3d_tiles::{TilesetTile, content_key};
use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::TileRange;

use super::Terrain;
use super::listing::{Listing, RangeCollector};
use crate::error::ReadError;
use crate::file::StoredFile;

/// Tiles read at once for their lists: enough to keep the threads busy, and few enough that the lists do not pile up.
const BATCH: usize = 1024;
/// After this many tiles of a level cannot be read, its list is taken to be damaged and the rest are not tried.
const MOST_UNREAD: u64 = 1_000_000;

/// Something wrong with the lists of tiles. `carrier` is the tile that holds the list, or `None` for `layer.json`.
#[derive(Debug)]
#[non_exhaustive]
pub enum ListingFault {
    /// A level past [`TileKey::MAX_LEVEL`] is listed. It and the rest of that list are left out.
    TooDeep {
        /// Where the list is.
        carrier: Option<TileKey>,
        /// The level.
        level: usize,
    },
    /// A range is reversed or not wholly on the grid. Only its part on the grid counts.
    BadRange {
        /// Where the list is.
        carrier: Option<TileKey>,
        /// The range's level.
        level: u8,
        /// The range as it was written.
        range: TileRange,
    },
    /// A tile or an external tileset that should hold a list cannot be read, so the tiles in that are left out.
    Unread(ReadError),
}

impl Terrain {
    pub(super) fn read_availability(&self, deepest: u8, note: &mut dyn FnMut(ListingFault)) -> Listing {
        let mut ranges = RangeCollector::default();
        match (&self.root, self.layer.metadata_availability) {
            (Some(root), _) => {
                let read = |name: &str| {
                    let tileset = StoredFile::read(self.reader(), name).and_then(|file| file.tileset_json());
                    tileset.map_err(|error| note(ListingFault::Unread(error))).ok()
                };
                root.each_content(read, |name: &str, tile: &TilesetTile| {
                    content_key(name).into_iter().filter(|_| !tile.is_filler()).for_each(|key| ranges.add_tile(key));
                });
            }
            (None, Some(stride @ 1..)) => self.follow_metadata(stride, deepest, &mut ranges, note),
            (None, _) => self.add_lists(None, self.layer.available.as_deref().unwrap_or_default(), &mut ranges, note),
        }
        ranges.finish()
    }

    /// Takes the lists of `layer.json`, or those that a tile holds of the levels below it.
    fn add_lists(
        &self,
        carrier: Option<TileKey>,
        lists: &[Vec<TileRange>],
        ranges: &mut RangeCollector,
        note: &mut dyn FnMut(ListingFault),
    ) {
        let levels = (carrier.map_or(0, |key| usize::from(key.z) + 1)..).zip(lists);
        for (level, &range) in levels.flat_map(|(level, list)| list.iter().map(move |range| (level, range))) {
            if level > TileKey::MAX_LEVEL.into() {
                return note(ListingFault::TooDeep { carrier, level });
            }
            let level = level as u8;
            let end_x = range.end_x.min((self.grid.columns(level) - 1) as u32);
            let end_y = range.end_y.min((self.grid.rows(level) - 1) as u32);
            let on_grid =
                (range.start_x <= end_x && range.start_y <= end_y).then_some(TileRange { end_x, end_y, ..range });
            if on_grid != Some(range) {
                note(ListingFault::BadRange { carrier, level, range });
            }
            on_grid.into_iter().for_each(|range| ranges.add(level, range));
        }
    }

    fn follow_metadata(
        &self,
        stride: u8,
        deepest: u8,
        ranges: &mut RangeCollector,
        note: &mut dyn FnMut(ListingFault),
    ) {
        self.grid.roots().for_each(|root| ranges.add_tile(root));
        for z in (0..deepest.min(TileKey::MAX_LEVEL)).step_by(stride.into()) {
            let tiles = ranges.merged(z).into_iter().flat_map(TileRange::tiles);
            let (mut keys, mut unread) = (tiles.map(|(x, y)| TileKey::new(z, x, y)).peekable(), 0);
            while keys.peek().is_some() && unread < MOST_UNREAD {
                let batch: Vec<_> = keys.by_ref().take(BATCH).collect();
                let lists: Vec<_> = batch.par_iter().map(|&key| self.lists_inside(key)).collect();
                for (key, lists) in batch.into_iter().zip(lists) {
                    match lists {
                        Ok(lists) => self.add_lists(Some(key), &lists, ranges, note),
                        Err(error) => {
                            unread += 1;
                            note(ListingFault::Unread(error));
                        }
                    }
                }
            }
        }
    }

    fn lists_inside(&self, key: TileKey) -> Result<Vec<Vec<TileRange>>, ReadError> {
        let Some(json) = self.read(key)?.0.metadata else { return Ok(Vec::new()) };
        let malformed = |error| ReadError::Manifest {
            path: self.tile_path(key),
            cause: format!("its metadata is malformed: {error}; copy or build it again"),
        };
        Ok(serde_json::from_str::<Metadata>(&json).map_err(malformed)?.available.unwrap_or_default())
    }
}

/// The metadata extension's JSON.
#[derive(serde::Deserialize)]
struct Metadata {
    available: Option<Vec<Vec<TileRange>>>,
}
