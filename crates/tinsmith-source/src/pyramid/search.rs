//! Finding the tiles of a pyramid on a server, which lists none, by asking for the children of each tile that it has.

use std::ops::RangeInclusive;
use std::path::Path;

use rayon::prelude::*;
use tinsmith_gdal::internal::error::Result;
use tinsmith_geo::TileKey;
use tinsmith_tileset::internal::{Listing, RangeCollector, Window};

use crate::tileset::pieces::{children_in, too_many_tiles};

/// The most tiles of one level that are asked for, which takes some minutes.
const MOST_REQUESTS: usize = 1 << 14;
/// Below a level that has no tile at all, the search goes on while the next level costs no more requests than this.
const MOST_BLIND_REQUESTS: usize = 1 << 10;

/// The tiles that are found in a window. `is_deepest_known` tells whether the last of `levels` is stated to have tiles.
pub(super) fn search(
    name: &Path,
    window: &Window,
    levels: RangeInclusive<u8>,
    is_deepest_known: bool,
    has: impl Fn(TileKey) -> Result<bool> + Sync,
) -> Result<Listing> {
    let (mut found, mut has_found_any) = (RangeCollector::default(), false);
    let mut candidates = Vec::from_iter(window.ranges(0).next().map(|_| TileKey::new(0, 0, 0)));
    for level in 0..=*levels.end() {
        if candidates.len() > MOST_REQUESTS {
            return Err(too_many_tiles(name, MOST_REQUESTS as u64, level.into()));
        }
        let ask = |&key: &TileKey| Ok((levels.contains(&level) && has(key)?).then_some(key));
        // Collected whole, so that the first error in the order of the tiles is the one that is told.
        let answers: Vec<Result<_>> = candidates.par_iter().map(ask).collect();
        let present: Vec<_> = answers.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?;
        present.iter().for_each(|&key| found.add_tile(key));
        has_found_any |= !present.is_empty();

        let parents = if present.is_empty() { &candidates } else { &present };
        candidates = parents.iter().flat_map(|&key| children_in(window, key)).collect();
        let is_worth_trying = (is_deepest_known || !has_found_any) && candidates.len() <= MOST_BLIND_REQUESTS;
        if present.is_empty() && levels.contains(&level) && !is_worth_trying {
            break;
        }
    }
    Ok(found.finish())
}
