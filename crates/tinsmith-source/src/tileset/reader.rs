//! One thread's reading of a tileset, with notes of all that it was told.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_geo::{Bounds, DVec3, TileKey};
use tinsmith_quantized_mesh::MAX_COORDINATE;

use super::Tileset;
use super::mesh::SourceTile;

/// How many tiles a reader holds on to beside the shared cache: a job's own, and those around them.
const MOST_HELD_TILES: usize = 256;
/// The share of a tile within which a place is on its border. It covers the rounding of a column or row at level 26.
const ON_BORDER: f64 = 1e-6;
/// A share that is surely more than that in degrees, though Mercator rows are uneven.
const CLEAR_OF_BORDER: f64 = 1e-4;

/// What a reader was told of a tile. More knowledge sorts later.
// It is a part of the rebuild state's format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Answer {
    Unlisted,
    Listed,
    /// With the digest of its bytes.
    Read(u64),
}

/// All that a reader's answers came from, by level, column and row. It holds no name, and is meant to be stored.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TilesetReads(BTreeMap<[u32; 3], Answer>);

impl TilesetReads {
    /// Takes in another reader's.
    pub fn merge(&mut self, other: Self) {
        other.0.into_iter().for_each(|(key, answer)| self.note(key, answer));
    }

    fn note(&mut self, key: [u32; 3], answer: Answer) {
        self.0.entry(key).and_modify(|known| *known = answer.max(*known)).or_insert(answer);
    }

    /// Bytes to hash, which change whenever any answer does.
    pub fn to_bytes(&self) -> Vec<u8> {
        let numbers = |(&[z, x, y], answer): (&[u32; 3], &Answer)| {
            let (kind, digest) = match *answer {
                Answer::Unlisted => (0, 0),
                Answer::Listed => (1, 0),
                Answer::Read(digest) => (2, digest),
            };
            [z.into(), x.into(), y.into(), kind, digest]
        };
        self.0.iter().flat_map(numbers).flat_map(u64::to_le_bytes).collect()
    }
}

impl Tileset {
    /// Whether a reader would be told the same again. Each tile that it took is read.
    ///
    /// # Errors
    ///
    /// If one of those is listed and cannot be read.
    pub fn reads_the_same(&self, earlier: &TilesetReads) -> Result<bool> {
        for (&[z, x, y], &answer) in &earlier.0 {
            let (key, grid) = (TileKey::new(z as u8, x, y), self.grid());
            let present = match answer {
                _ if z > TileKey::MAX_LEVEL.into() || u64::from(y) >= grid.rows(key.z) => return Ok(false),
                Answer::Read(_) => self.tile(key)?.map(|tile| Answer::Read(tile.digest)),
                _ => self.lists(key)?.then_some(Answer::Listed),
            };
            if present.unwrap_or(Answer::Unlisted) != answer {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// One thread's view of a tileset. All keys must be on its grid.
///
/// A tile that cannot be read seems not to be there, and [`TilesetReader::finish`] then fails. So use nothing until
/// that has passed.
pub struct TilesetReader<'a> {
    tileset: &'a Tileset,
    /// For each tile asked about, the one that covers it.
    held: FxHashMap<TileKey, Option<Covering>>,
    /// The level and the box, clear of its borders, of the tile last sampled, and what covers it.
    latest: Option<(u8, Bounds, Covering)>,
    reads: TilesetReads,
    failure: Option<SourceError>,
}

#[derive(Clone)]
struct Covering {
    key: TileKey,
    area: Bounds,
    tile: Arc<SourceTile>,
}

impl<'a> TilesetReader<'a> {
    pub(super) fn new(tileset: &'a Tileset) -> Self {
        Self { tileset, held: FxHashMap::default(), latest: None, reads: TilesetReads::default(), failure: None }
    }

    /// All that was read.
    ///
    /// # Errors
    ///
    /// If any tile could not be. Nothing that the reader gave may then be used.
    pub fn finish(self) -> Result<TilesetReads> {
        self.failure.map_or(Ok(self.reads), Err)
    }

    fn ask<T: Default>(&mut self, question: impl FnOnce(&Tileset) -> Result<T>) -> T {
        let answer = self.failure.clone().map_or_else(|| question(self.tileset), Err);
        answer.map_err(|error| self.failure = Some(error)).unwrap_or_default()
    }

    /// Whether the tileset has a tile.
    pub fn lists(&mut self, key: TileKey) -> bool {
        let is_listed = self.ask(|tileset| tileset.lists(key));
        self.reads.note([key.z.into(), key.x, key.y], if is_listed { Answer::Listed } else { Answer::Unlisted });
        is_listed
    }

    /// A tile, if the tileset has it.
    pub fn tile(&mut self, key: TileKey) -> Option<Arc<SourceTile>> {
        self.lists(key).then(|| self.covering(key)).flatten().map(|(_, tile)| tile)
    }

    /// The tile, or else its deepest ancestor, from which clients cut it.
    pub fn covering(&mut self, key: TileKey) -> Option<(TileKey, Arc<SourceTile>)> {
        self.hold(key).map(|covering| (covering.key, covering.tile.clone()))
    }

    fn hold(&mut self, key: TileKey) -> Option<&Covering> {
        if !self.held.contains_key(&key) {
            let tile = self.ask(|tileset| tileset.tile(key));
            let answer = tile.as_ref().map_or(Answer::Unlisted, |tile| Answer::Read(tile.digest));
            self.reads.note([key.z.into(), key.x, key.y], answer);
            let own = tile.map(|tile| Covering { key, area: self.tileset.grid().bounds(key), tile });
            let covering = own.or_else(|| self.hold(key.parent()?).cloned());
            if self.held.len() >= MOST_HELD_TILES {
                self.held.clear();
            }
            self.held.insert(key, covering);
        }
        self.held[&key].as_ref()
    }

    /// Metres above the ellipsoid at a longitude and latitude, as clients show level `z`. On a border, the side with
    /// the deeper tile decides. `None` where not even a root is listed.
    pub fn height(&mut self, z: u8, place: [f64; 2]) -> Option<f32> {
        self.locate(z, place).map(|(tile, at)| tile.height(at) as f32)
    }

    /// The unit normal that clients shade that place by. `None` also where the tile has no normals.
    pub fn normal(&mut self, z: u8, place: [f64; 2]) -> Option<DVec3> {
        self.locate(z, place).and_then(|(tile, at)| tile.normal(at))
    }

    /// The tile that shows a place at level `z`, and the place's u and v in it.
    fn locate(&mut self, z: u8, place @ [longitude, latitude]: [f64; 2]) -> Option<(&SourceTile, [f64; 2])> {
        let is_latest = self.latest.as_ref().is_some_and(|(level, inner, _)| {
            *level == z
                && (inner.west..inner.east).contains(&longitude)
                && (inner.south..inner.north).contains(&latitude)
        });
        if !is_latest {
            let key = self.key_at(z, place)?;
            let area = self.tileset.grid().bounds(key);
            let inner = area.padded(-CLEAR_OF_BORDER * area.width(), -CLEAR_OF_BORDER * area.height());
            self.latest = self.hold(key).cloned().map(|covering| (z, inner, covering));
        }
        let (_, _, Covering { area, tile, .. }) = self.latest.as_ref()?;
        let middle = (area.west + area.east) / 2.0;
        let turns = if (longitude - middle).abs() <= 180.0 { 0.0 } else { ((longitude - middle) / 360.0).round() };
        let shares = [(longitude - 360.0 * turns - area.west) / area.width(), (latitude - area.south) / area.height()];
        Some((tile, shares.map(|share| share * f64::from(MAX_COORDINATE))))
    }

    fn key_at(&mut self, z: u8, [longitude, latitude]: [f64; 2]) -> Option<TileKey> {
        let grid = self.tileset.grid();
        let sides = |part: f64| [(part + ON_BORDER).floor() as i64, (part - ON_BORDER).floor() as i64];
        let columns = sides(grid.column(z, longitude)).map(|column| column.rem_euclid(grid.columns(z) as i64));
        let rows = sides(grid.row(z, latitude)).map(|row| row.clamp(0, grid.rows(z) as i64 - 1));
        let mut around = rows.into_iter().flat_map(|y| columns.map(|x| TileKey::new(z, x as u32, y as u32)));
        if columns[0] == columns[1] && rows[0] == rows[1] {
            return around.next();
        }
        around.max_by_key(|&key| self.hold(key).map(|covering| covering.key.z))
    }
}
