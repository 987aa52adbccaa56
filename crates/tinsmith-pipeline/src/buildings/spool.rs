//! Sorts buildings into tiles in one pass, holding only a fixed amount of them in memory.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use rustc_hash::FxHashMap;
use tinsmith_3d_tiles::Building;
use tinsmith_geo::{Bounds, TileKey};

/// The offset and length of a run of one tile's buildings. In the file, each run ends with the place of the one before.
type Place = [u64; 2];
const NOWHERE: Place = [0, 0];

struct Bucket {
    bounds: Bounds,
    last_run: Place,
    held: Vec<u8>,
}

/// Some buildings as they go into the spool. Any thread can gather them.
#[derive(Default)]
pub(super) struct Batch {
    /// Each one's tile, its box, and its part of the bytes.
    buildings: Vec<(TileKey, Bounds, Range<usize>)>,
    bytes: Vec<u8>,
}

impl Batch {
    pub fn add(&mut self, tile: TileKey, building: &Building) {
        let start = self.bytes.len();
        building.append_to(&mut self.bytes);
        self.buildings.push((tile, building.footprint.bounds(), start..self.bytes.len()));
    }
}

pub(super) struct Spool {
    file: File,
    length: u64,
    buckets: FxHashMap<TileKey, Bucket>,
    held: usize,
    most_held: usize,
}

impl Spool {
    pub fn new(file: File, most_held: usize) -> Self {
        Self { file, length: 0, buckets: FxHashMap::default(), held: 0, most_held }
    }

    pub fn add(&mut self, Batch { buildings, bytes }: Batch) -> io::Result<()> {
        buildings.into_iter().try_for_each(|(tile, bounds, part)| self.add_one(tile, bounds, &bytes[part]))
    }

    fn add_one(&mut self, tile: TileKey, bounds: Bounds, bytes: &[u8]) -> io::Result<()> {
        let bucket = self.buckets.entry(tile).or_insert(Bucket { bounds, last_run: NOWHERE, held: Vec::new() });
        bucket.bounds = bucket.bounds.union(&bounds);
        let before = bucket.held.capacity();
        bucket.held.extend_from_slice(bytes);
        self.held += bucket.held.capacity() - before;
        if self.held > self.most_held { self.spill() } else { Ok(()) }
    }

    fn spill(&mut self) -> io::Result<()> {
        let mut writer = BufWriter::with_capacity(1 << 18, &self.file);
        for bucket in self.buckets.values_mut().filter(|bucket| !bucket.held.is_empty()) {
            let run = std::mem::take(&mut bucket.held);
            writer.write_all(&run)?;
            writer.write_all(bucket.last_run.map(u64::to_le_bytes).as_flattened())?;
            bucket.last_run = [self.length, run.len() as u64];
            self.length += (run.len() + size_of::<Place>()) as u64;
        }
        self.held = 0;
        writer.flush()
    }

    /// Each tile and the box around its buildings, with neighbours close together.
    pub fn tiles(&self) -> Vec<(TileKey, Bounds)> {
        let mut tiles: Vec<_> = self.buckets.iter().map(|(&key, bucket)| (key, bucket.bounds)).collect();
        tiles.sort_by_cached_key(|(key, _)| {
            (0..=key.z).map(|z| key.ancestor(z)).map(|at| (at.x % 2 + 2 * (at.y % 2)) as u8).collect::<Vec<_>>()
        });
        tiles
    }

    /// A tile's buildings as [`Building::append_to`] wrote them, in the order that they were added.
    pub fn read(&self, key: TileKey) -> io::Result<Vec<u8>> {
        let bucket = &self.buckets[&key];
        let (mut runs, mut place) = (vec![bucket.held.clone()], bucket.last_run);
        while place != NOWHERE {
            let mut run = vec![0; place[1] as usize + size_of::<Place>()];
            self.file.read_exact_at(&mut run, place[0])?;
            let link = run.split_off(place[1] as usize);
            place = [0, 1].map(|index| u64::from_le_bytes(link.as_chunks().0[index]));
            runs.push(run);
        }
        runs.reverse();
        Ok(runs.concat())
    }
}

#[cfg(test)]
mod tests {
    use tinsmith_3d_tiles::{Footprint, Height, Value};

    use super::*;

    #[test]
    fn a_tile_reads_the_same_however_often_it_was_spilled() {
        let footprint = Footprint::new(vec![vec![vec![[0.0, 0.0], [1e-4, 0.0], [0.0, 1e-4]]]]).unwrap();
        for most_held in [0, 1000, usize::MAX] {
            let (mut spool, mut random) =
                (Spool::new(tempfile::tempfile().unwrap(), most_held), fastrand::Rng::with_seed(1));
            let mut expected = vec![Vec::new(); 5];
            for id in 0..200 {
                let building = Building::new(footprint.clone(), Height::new(3.0).unwrap(), vec![Value::Integer(id)]);
                let column = random.u32(0..5);
                let mut batch = Batch::default();
                batch.add(TileKey::new(9, column, 0), &building);
                spool.add(batch).unwrap();
                building.append_to(&mut expected[column as usize]);
                assert!(spool.held <= most_held);
            }
            let read: Vec<_> = spool.tiles().iter().map(|&(key, _)| spool.read(key).unwrap()).collect();
            assert_eq!(read, expected);
        }
    }
}
