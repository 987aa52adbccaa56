//! What a build would make and fetch, where most sheets are known only by their outlines.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use tinsmith_geo::{Bounds, Grid};

use crate::plan::unopened::{self, TypicalSheets};
use crate::plan::{Counts, Plan};

/// A raster that shares its file or archive with many others is taken to need no more of it than this, as doubles do.
const MOST_BYTES_A_POST: f64 = 8.0;

/// The tiles of each level that lie on any raster or outline. Those around the data's edge are not counted.
pub(super) fn count_tiles(plan: &Plan) -> Counts {
    let (scene, mut boxes) = (&plan.scene, unopened::boxes(&plan.scene, &plan.catalogues));
    for (raster, levels) in scene.mosaic().rasters().iter().zip(scene.levels()) {
        boxes.extend(scene.covered(raster).map(|part| (part, levels.deepest)));
    }
    let mut counts = Counts::default();
    counts.par_iter_mut().enumerate().for_each(|(z, count)| {
        let deep_enough = boxes.iter().filter(|(_, deepest)| usize::from(*deepest) >= z);
        let parts = deep_enough.flat_map(|(area, _)| Bounds::WORLD.overlaps(area));
        *count = tiles_under(parts.map(|part| TileBlock::under(&scene.grid(), z as u8, &part)).collect());
    });
    counts
}

/// The first row and the one after the last, and likewise the columns.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct TileBlock {
    rows: [u64; 2],
    columns: [u64; 2],
}

impl TileBlock {
    fn under(grid: &Grid, z: u8, area: &Bounds) -> Self {
        let span = |low: f64, high: f64| [low.floor() as u64, high.ceil() as u64];
        let rows = span(grid.row(z, area.south), grid.row(z, area.north));
        Self { rows, columns: span(grid.column(z, area.west), grid.column(z, area.east)) }
    }
}

/// How many tiles are in any of the blocks. It sweeps northward, from each row where a block starts or ends to the
/// next.
fn tiles_under(mut blocks: Vec<TileBlock>) -> u64 {
    blocks.sort_unstable();
    blocks.dedup();
    let mut edges: Vec<_> = blocks.iter().flat_map(|block| block.rows).collect();
    edges.sort_unstable();
    edges.dedup();
    let (mut coming, mut crossed, mut count) = (blocks.into_iter().peekable(), Vec::<TileBlock>::new(), 0u64);
    for band in edges.windows(2) {
        crossed.extend(std::iter::from_fn(|| coming.next_if(|block| block.rows[0] <= band[0])));
        crossed.retain(|block| block.rows[1] > band[0]);
        crossed.sort_by_key(|block| block.columns);
        let (mut reached, mut columns) = (0, 0);
        for TileBlock { columns: [first, end], .. } in &crossed {
            columns += end.saturating_sub(reached.max(*first));
            reached = reached.max(*end);
        }
        count = count.saturating_add(columns.saturating_mul(band[1] - band[0]));
    }
    count
}

/// The bytes of all remote rasters, or of their shares inside `bounds`. An unopened sheet counts as much as the mean of
/// those of its source that are open.
pub(super) fn download_bytes(plan: &Plan) -> f64 {
    let area = |bounds: &Bounds| bounds.width() * bounds.height();
    let share_used = |whole: &Bounds| plan.scene.covered_of(whole).map(|part| area(&part)).sum::<f64>() / area(whole);
    let mut total = 0.0;
    // By source, the bytes and the count of its rasters.
    let mut sums = FxHashMap::<usize, [f64; 2]>::default();
    for raster in plan.scene.mosaic().rasters() {
        let stored = raster.dependencies().iter().filter_map(|file| file.remote_stamp).map(|(length, _)| length as f64);
        let bytes = stored.sum::<f64>().min(MOST_BYTES_A_POST * TypicalSheets::posts_of(raster));
        let sum = sums.entry(raster.source()).or_default();
        *sum = [sum[0] + bytes, sum[1] + 1.0];
        total += bytes * share_used(&raster.bounds());
    }
    let mean = |source: usize| sums.get(&source).map_or(0.0, |[bytes, count]| bytes / count);
    total + plan.catalogues.unselected().map(|(source, outline)| mean(source) * share_used(&outline)).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use rustc_hash::FxHashSet;

    use super::*;

    #[test]
    fn a_tile_under_several_blocks_counts_once() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut span = || {
                let first = rng.u64(..20);
                [first, first + rng.u64(..8)]
            };
            let blocks: Vec<_> = (0..12).map(|_| TileBlock { rows: span(), columns: span() }).collect();
            let tiles_of = |&TileBlock { rows, columns }: &TileBlock| {
                (rows[0]..rows[1]).flat_map(move |row| (columns[0]..columns[1]).map(move |column| (row, column)))
            };
            let expected = blocks.iter().flat_map(tiles_of).collect::<FxHashSet<_>>().len();
            assert_eq!(tiles_under(blocks), expected as u64);
        }
    }
}
