//! Where each tile of a tileset in the making is, in 12 bytes a tile.

use std::collections::BTreeMap;

use tinsmith_geo::TileKey;

use crate::container::one_file::archive::Stored;
use crate::container::one_file::names::{Branch, ENDINGS, parse_tile};

/// Of a row within its group.
pub(super) const ROW_BITS: u32 = u8::BITS;
/// A slot's number holds that row, then a bit for where the tile is, then its place.
const PLACE_SHIFT: u32 = ROW_BITS + 1;
/// Groups grow by this many slots. Doubling would leave a quarter of them empty.
const GROWTH: usize = 8;

/// A name `z/x/y.ending`.
#[derive(Clone, Copy)]
pub(super) struct TileName {
    pub numbers: TileKey,
    /// Its place in [`ENDINGS`].
    kind: u8,
}

impl TileName {
    pub fn new(numbers: TileKey, ending: &str) -> Option<Self> {
        Some(Self { numbers, kind: ENDINGS.iter().position(|&known| known == ending)? as u8 })
    }

    pub fn parse(name: &str) -> Option<Self> {
        parse_tile(name).and_then(|(numbers, ending)| Self::new(numbers, ending))
    }

    pub fn ending(self) -> &'static str {
        ENDINGS[usize::from(self.kind)]
    }

    fn group(self) -> Group {
        Group { z: self.numbers.z, x: self.numbers.x, kind: self.kind, rows: self.numbers.y >> ROW_BITS }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Location {
    /// Else it is in the published file.
    pub is_packed: bool,
    pub stored: Stored,
}

/// Up to 256 neighbouring rows of a column, so that adding to it moves little.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Group {
    z: u8,
    x: u32,
    kind: u8,
    rows: u32,
}

impl Group {
    fn name_of(self, slot: &Slot) -> TileName {
        let row = self.rows << ROW_BITS | u32::from(slot.row());
        TileName { numbers: TileKey::new(self.z, self.x, row), kind: self.kind }
    }
}

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Slot {
    number: u64,
    length: u32,
}

impl Slot {
    fn row(&self) -> u8 {
        self.number as u8
    }

    fn location(self) -> Location {
        let stored = Stored { place: self.number >> PLACE_SHIFT, length: self.length };
        Location { is_packed: self.number >> ROW_BITS & 1 == 1, stored }
    }
}

#[derive(Default)]
pub(super) struct Index(BTreeMap<Group, Vec<Slot>>);

fn search(slots: &[Slot], name: TileName) -> Result<usize, usize> {
    slots.binary_search_by_key(&(name.numbers.y as u8), Slot::row)
}

impl Index {
    pub fn len(&self) -> usize {
        self.0.values().map(Vec::len).sum()
    }

    pub fn get(&self, name: TileName) -> Option<Location> {
        let slots = self.0.get(&name.group())?;
        Some(slots[search(slots, name).ok()?].location())
    }

    pub fn insert(&mut self, name: TileName, Location { is_packed, stored }: Location) {
        let number = stored.place << PLACE_SHIFT | u64::from(is_packed) << ROW_BITS | u64::from(name.numbers.y as u8);
        let (slot, slots) = (Slot { number, length: stored.length }, self.0.entry(name.group()).or_default());
        match search(slots, name) {
            Ok(at) => slots[at] = slot,
            Err(at) => {
                if slots.len() == slots.capacity() {
                    slots.reserve_exact(GROWTH);
                }
                slots.insert(at, slot);
            }
        }
    }

    /// Whether it was there.
    pub fn remove(&mut self, name: TileName) -> bool {
        let Some(slots) = self.0.get_mut(&name.group()) else { return false };
        let was_there = search(slots, name).map(|at| slots.remove(at)).is_ok();
        if slots.is_empty() {
            self.0.remove(&name.group());
        }
        was_there
    }

    fn groups(&self, branch: Branch) -> impl Iterator<Item = (&Group, &Vec<Slot>)> {
        let [(first_z, first_x), (z, x)] = match branch {
            Branch::Top => [(0, 0), (u8::MAX, u32::MAX)],
            Branch::Level(z) => [(z, 0), (z, u32::MAX)],
            Branch::Column(z, x) => [(z, x); 2],
        };
        self.0.range(Group { z: first_z, x: first_x, kind: 0, rows: 0 }..=Group { z, x, kind: u8::MAX, rows: u32::MAX })
    }

    pub fn tiles(&self, branch: Branch) -> impl Iterator<Item = TileName> {
        self.groups(branch).flat_map(|(group, slots)| slots.iter().map(|slot| group.name_of(slot)))
    }

    /// One tile of each group of a level.
    pub fn group_leaders(&self, z: u8) -> impl Iterator<Item = TileName> {
        self.groups(Branch::Level(z)).filter_map(|(group, slots)| Some(group.name_of(slots.first()?)))
    }

    /// All the tiles of the group that one is in.
    pub fn group_of(&self, name: TileName) -> impl Iterator<Item = TileName> {
        self.0.get(&name.group()).into_iter().flatten().map(move |slot| name.group().name_of(slot))
    }

    /// Those that have tiles, in order.
    pub fn levels(&self) -> Vec<u8> {
        (0..=TileKey::MAX_LEVEL).filter(|&z| self.groups(Branch::Level(z)).next().is_some()).collect()
    }

    /// Those of a level that have tiles, in order.
    pub fn columns(&self, z: u8) -> Vec<u32> {
        let mut columns: Vec<_> = self.groups(Branch::Level(z)).map(|(group, _)| group.x).collect();
        columns.dedup();
        columns
    }
}
