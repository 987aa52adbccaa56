//! Which tiles a client believes there are.

use rayon::prelude::*;
use rstar::primitives::Rectangle;
use rstar::{AABB, RTree};
use serde::Deserialize;
use tinsmith_geo::{Grid, TileKey};
use tinsmith_quantized_mesh::{TileRange, merge_ranges};

use crate::findings::Findings;
use crate::{Kind, Tileset};

/// Disjoint ranges for each level down to the deepest with any. Coordinates are whole, and exact as `f64`.
pub(crate) struct Listing {
    levels: Vec<RTree<Rectangle<[f64; 2]>>>,
}

/// The metadata extension's JSON.
#[derive(Deserialize)]
pub(crate) struct Metadata {
    pub available: Option<Vec<Vec<TileRange>>>,
}

impl Listing {
    pub fn new(mut levels: Vec<Vec<TileRange>>) -> Self {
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

    pub fn read(tileset: &Tileset, findings: &mut Findings) -> Self {
        let mut ranges = Ranges { grid: tileset.grid(), levels: vec![Vec::new(); usize::from(TileKey::MAX_LEVEL) + 1] };
        match tileset.layer().metadata_availability {
            Some(stride @ 1..) => ranges.follow_metadata(tileset, stride, findings),
            _ => ranges.add(None, tileset.layer().available.as_deref().unwrap_or_default(), findings),
        }
        Self::new(ranges.levels)
    }

    pub fn levels(&self) -> u8 {
        self.levels.len() as u8
    }

    pub fn counts(&self) -> Vec<u64> {
        let span = |range: &Rectangle<[f64; 2]>, axis: usize| (range.upper()[axis] - range.lower()[axis]) as u64 + 1;
        self.levels.iter().map(|level| level.iter().map(|range| span(range, 0) * span(range, 1)).sum()).collect()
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

struct Ranges {
    grid: Grid,
    levels: Vec<Vec<TileRange>>,
}

impl Ranges {
    /// Takes the lists of `layer.json`, or those that the tile `source` holds of the levels below it.
    fn add(&mut self, source: Option<TileKey>, lists: &[Vec<TileRange>], findings: &mut Findings) {
        for (z, ranges) in (source.map_or(0, |key| usize::from(key.z) + 1)..).zip(lists) {
            for range in ranges {
                let Some(level) = self.levels.get_mut(z) else {
                    let detail = format!("level {z} is listed, past the limit of {}", TileKey::MAX_LEVEL);
                    return findings.add(Kind::Manifest, source, detail);
                };
                let end_x = range.end_x.min((self.grid.columns(z as u8) - 1) as u32);
                let end_y = range.end_y.min((self.grid.rows(z as u8) - 1) as u32);
                let (clipped, exists) =
                    (TileRange { end_x, end_y, ..*range }, range.start_x <= end_x && range.start_y <= end_y);
                if !exists || clipped != *range {
                    let TileRange { start_x, start_y, end_x, end_y } = range;
                    let detail = format!(
                        "level {z} lists x {start_x} to {end_x}, y {start_y} to {end_y}, which is reversed or off the grid"
                    );
                    findings.add(Kind::UntidyManifest, source, detail);
                }
                level.extend(exists.then_some(clipped));
            }
        }
    }

    fn follow_metadata(&mut self, tileset: &Tileset, stride: u8, findings: &mut Findings) {
        // Enough to keep the threads busy, and few enough that their lists do not pile up.
        const BATCH: usize = 1024;
        self.levels[0] = self.grid.roots().map(|root| TileRange::single(root.x, root.y)).collect();
        for z in (0..TileKey::MAX_LEVEL).step_by(stride.into()) {
            let ranges = merge_ranges(self.levels[usize::from(z)].clone());
            let mut keys = ranges.iter().flat_map(|range| range.tiles()).map(|(x, y)| TileKey::new(z, x, y)).peekable();
            let mut unread = 0;
            while keys.peek().is_some() && unread < crate::walk::MOST_MISSING {
                let batch: Vec<_> = keys.by_ref().take(BATCH).collect();
                // The walk reports the tiles that cannot be read here.
                let metadata = |&key: &TileKey| tileset.tile(key).map(|tile| tile.metadata).ok();
                for (&key, read) in batch.iter().zip(batch.par_iter().map(metadata).collect::<Vec<_>>()) {
                    unread += u64::from(read.is_none());
                    let parsed = read.flatten().and_then(|json| serde_json::from_str::<Metadata>(&json).ok());
                    self.add(Some(key), &parsed.and_then(|parsed| parsed.available).unwrap_or_default(), findings);
                }
            }
        }
    }
}
