//! Dealing the globe out to shards by the outlines of a catalogue, before its sheets have been opened.
//!
//! Each shard gets a stretch of the Z-order curve with an equal share of the posts. Whether a job is in it follows from
//! the job's key alone, so shards that know different sheets still agree on whose each job is.

use std::ops::Range;

use tinsmith_geo::internal::interleaved;
use tinsmith_geo::{Bounds, Grid, TileKey};
use tinsmith_terrain::block_around;

use super::jobs::Job;

/// The stretches are cut between points that are spread over the data. With this many for each shard, the shares
/// differ by a few percent.
const POINTS_PER_SHARD: f64 = 64.0;
/// A box has at most this many points along a side, and all together have about this many at most, beside one a box.
const MOST_POINTS_A_SIDE: f64 = 256.0;
const MOST_POINTS: f64 = 1e6;
/// The level of the tiles that the points are rounded to. No job is deeper.
const POINT_LEVEL: u8 = TileKey::MAX_LEVEL;

pub(super) struct Territory {
    grid: Grid,
    stretch: Range<u64>,
}

/// The stretch of the curve that a tile covers.
fn stretch_of(key: TileKey) -> Range<u64> {
    let (place, bits_below) = (interleaved(key.x, key.y), 2 * u32::from(POINT_LEVEL - key.z));
    place << bits_below..(place + 1) << bits_below
}

impl Territory {
    /// That of shard `index` of `count`. `boxes` are those of all the data, each with its posts.
    pub fn new(grid: Grid, boxes: &[(Bounds, f64)], index: u32, count: u32) -> Self {
        let total: f64 = boxes.iter().map(|(_, posts)| posts).sum();
        let posts_a_point = total / (POINTS_PER_SHARD * f64::from(count)).min(MOST_POINTS);
        let mut points = Vec::new();
        for (area, posts) in boxes {
            let side = (posts / posts_a_point).sqrt().ceil().clamp(1.0, MOST_POINTS_A_SIDE) as u32;
            let share = |step: u32| (f64::from(step) + 0.5) / f64::from(side);
            let tile_at = |number: u32| {
                let [east, north] = [share(number % side) * area.width(), share(number / side) * area.height()];
                grid.tile_at(POINT_LEVEL, area.west + east, area.south + north)
            };
            let keys = (0..side * side).filter_map(tile_at);
            points.extend(keys.map(|key| (stretch_of(key).start, posts / f64::from(side * side))));
        }
        points.sort_by_key(|(place, _)| *place);

        let on_grid: f64 = points.iter().map(|(_, posts)| posts).sum();
        let start_of = |shard: u32| {
            let mut left = on_grid * f64::from(shard) / f64::from(count);
            let is_reached = |(_, posts): &&(u64, f64)| {
                left -= posts;
                left < 0.0
            };
            let first = points.iter().find(is_reached).filter(|_| shard < count);
            if shard == 0 { 0 } else { first.map_or(u64::MAX, |(place, _)| *place) }
        };
        Self { grid, stretch: start_of(index)..start_of(index + 1) }
    }

    fn covers(&self, key: TileKey) -> bool {
        let tile = stretch_of(key);
        self.stretch.start <= tile.start && tile.end <= self.stretch.end
    }

    /// Whether a job is this shard's. A coarse one is if all the jobs that it reads are, at any depth. Those lie within
    /// one tile of it.
    pub fn has(&self, job: &Job) -> bool {
        match job.is_coarse {
            true => block_around(self.grid, job.key, 1).all(|tile| self.covers(tile.key)),
            false => self.stretch.contains(&stretch_of(job.key).start),
        }
    }

    pub fn has_place(&self, [longitude, latitude]: [f64; 2]) -> bool {
        self.grid.tile_at(POINT_LEVEL, longitude, latitude).is_some_and(|key| self.covers(key))
    }

    /// The largest tiles that make it up.
    pub fn boxes(&self) -> Vec<Bounds> {
        let (mut boxes, mut waiting) = (Vec::new(), Vec::from_iter(self.grid.roots()));
        while let Some(key) = waiting.pop() {
            let tile = stretch_of(key);
            if self.covers(key) {
                boxes.push(self.grid.bounds(key));
            } else if tile.start < self.stretch.end && self.stretch.start < tile.end && key.z < POINT_LEVEL {
                waiting.extend(key.children());
            }
        }
        boxes
    }
}

#[cfg(test)]
mod tests {
    use tinsmith_geo::{Ellipsoid, Profile};

    use super::*;

    #[test]
    fn every_job_has_one_shard_and_the_shares_are_even() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (profile, west) in [(Profile::Geodetic, -2.0), (Profile::Geodetic, 178.0), (Profile::Mercator, 10.0)] {
            let (grid, count) = (Grid::new(profile, Ellipsoid::WGS84), rng.u32(2..12));
            let sheet = |number: u8| {
                let [x, y] = [west + f64::from(number % 4), f64::from(number / 4) - 1.0];
                (Bounds::new(x, y, x + 1.0, y + 1.0).normalized(), 1e6)
            };
            let sheets: Vec<_> = (0..12).map(sheet).collect();
            let territories: Vec<_> = (0..count).map(|index| Territory::new(grid, &sheets, index, count)).collect();
            let mut counts = vec![0u32; count as usize];
            for _ in 0..10_000 {
                let key = grid.tile_at(14, west + 4.0 * rng.f64(), 3.0 * rng.f64() - 1.0).unwrap();
                let job = Job { key, is_coarse: false, weight: 1 };
                let owners: Vec<_> = (0..counts.len()).filter(|&shard| territories[shard].has(&job)).collect();
                assert_eq!(owners.len(), 1, "{key}");
                counts[owners[0]] += 1;
            }
            assert!(counts.iter().all(|own| own.abs_diff(10_000 / count) < 2500 / count), "{counts:?}");
        }
    }
}
