//! Which tiles exist, as rectangles of columns and rows.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

/// A rectangle of tiles at one level, both ends included. Rows count from the south under every scheme.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct TileRange {
    /// First column.
    pub start_x: u32,
    /// First row.
    pub start_y: u32,
    /// Last column.
    pub end_x: u32,
    /// Last row.
    pub end_y: u32,
}

impl TileRange {
    /// The range of one tile.
    pub const fn single(x: u32, y: u32) -> Self {
        Self { start_x: x, start_y: y, end_x: x, end_y: y }
    }

    /// Whether the range includes this tile.
    pub fn contains(&self, x: u32, y: u32) -> bool {
        (self.start_x..=self.end_x).contains(&x) && (self.start_y..=self.end_y).contains(&y)
    }

    /// The column and row of each tile in the range.
    pub fn tiles(self) -> impl Iterator<Item = (u32, u32)> {
        (self.start_y..=self.end_y).flat_map(move |y| (self.start_x..=self.end_x).map(move |x| (x, y)))
    }
}

/// Covers the same tiles with few ranges, which depend only on the set of tiles and not on how it was cut up.
///
/// It sweeps northward, joins the tiles that touch within a row, and extends the ranges of the row below that have the
/// same columns. A range that ends before it starts is dropped.
///
/// ```
/// use tinsmith_quantized_mesh::{TileRange, merge_ranges};
/// let square = [(0, 0), (1, 1), (1, 0), (0, 1)].map(|(x, y)| TileRange::single(x, y));
/// assert_eq!(merge_ranges(square.to_vec()), [TileRange { start_x: 0, start_y: 0, end_x: 1, end_y: 1 }]);
/// ```
pub fn merge_ranges(mut waiting: Vec<TileRange>) -> Vec<TileRange> {
    waiting.retain(|range| range.start_x <= range.end_x && range.start_y <= range.end_y);
    waiting.sort_unstable_by_key(|range| std::cmp::Reverse(range.start_y));
    let (mut merged, mut active) = (Vec::<TileRange>::new(), Vec::<TileRange>::new());
    let mut latest_with_columns = HashMap::<(u32, u32), usize>::new();
    let mut row = 0;
    loop {
        if active.is_empty() {
            let Some(next) = waiting.last() else { return merged };
            row = next.start_y;
        }
        while let Some(range) = waiting.pop_if(|range| range.start_y == row) {
            active.push(range);
        }
        active.sort_unstable_by_key(|range| range.start_x);
        // Every row up to `end_y` has the same tiles: no range starts or ends before then.
        let ends = active.iter().map(|range| range.end_y).chain(waiting.last().map(|next| next.start_y - 1));
        let end_y = ends.min().unwrap_or(row);

        let mut parts = active.iter().peekable();
        while let Some(&TileRange { start_x, mut end_x, .. }) = parts.next() {
            while let Some(part) = parts.next_if(|part| part.start_x <= end_x.saturating_add(1)) {
                end_x = end_x.max(part.end_x);
            }
            match latest_with_columns.get(&(start_x, end_x)) {
                Some(&below) if merged[below].end_y + 1 == row => merged[below].end_y = end_y,
                _ => {
                    latest_with_columns.insert((start_x, end_x), merged.len());
                    merged.push(TileRange { start_x, start_y: row, end_x, end_y });
                }
            }
        }
        active.retain(|range| range.end_y > end_y);
        row = end_y.saturating_add(1);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn merging_keeps_each_tile_once_however_the_input_was_cut() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..200 {
            let mut range = || {
                let (start_x, start_y) = (random.u32(0..12), random.u32(0..12));
                TileRange { start_x, start_y, end_x: start_x + random.u32(0..5), end_y: start_y + random.u32(0..5) }
            };
            let ranges: Vec<_> = (0..8).map(|_| range()).collect();
            let tiles: BTreeSet<_> = ranges.iter().flat_map(|range| range.tiles()).collect();
            let merged = merge_ranges(ranges);
            let mut listed: Vec<_> = merged.iter().flat_map(|range| range.tiles()).collect();
            listed.sort_unstable();
            assert!(listed.iter().eq(&tiles));
            assert_eq!(merged, merge_ranges(tiles.iter().map(|&(x, y)| TileRange::single(x, y)).collect()));
        }
    }
}
