//! Finding the files that are named like tiles of any format: `z/x/y.ending`.

use tinsmith_geo::TileKey;
use tinsmith_tileset::Reader;

use crate::format;

/// A folder `z/x`.
pub(super) struct Column {
    z: u8,
    x: u32,
}

pub(super) struct TileFile {
    pub name: String,
    /// As they stand in the name, whichever way rows are counted.
    pub numbers: TileKey,
}

/// Only as we would write it: no sign, and no leading zero.
fn plain_number(text: &str) -> Option<u32> {
    text.parse::<u32>().ok().filter(|number| number.to_string() == text)
}

/// What `parse` makes of the names in a folder, in order. A folder that cannot be listed has none.
fn entries<T: Ord>(tiles: &dyn Reader, folder: &str, parse: impl Fn(&str) -> Option<T>) -> Vec<T> {
    let mut found = Vec::new();
    let _ = tiles.list(folder, &mut |name| found.extend(parse(name)));
    found.sort_unstable();
    found
}

fn row_and_ending(name: &str) -> Option<(u32, &'static str)> {
    let (row, ending) = name.split_once('.')?;
    let known = format::all().flat_map(|format| format.tile_extensions()).find(|&&known| known == ending)?;
    Some((plain_number(row)?, *known))
}

impl TileFile {
    /// `None` unless a whole name is like a tile's.
    pub fn named(name: String) -> Option<Self> {
        let mut parts = name.splitn(3, '/');
        let z = plain_number(parts.next()?).filter(|&z| z <= TileKey::MAX_LEVEL.into())?;
        let numbers = TileKey::new(z as u8, plain_number(parts.next()?)?, row_and_ending(parts.next()?)?.0);
        Some(Self { name, numbers })
    }
}

impl Column {
    pub fn all(tiles: &dyn Reader) -> impl Iterator<Item = Self> {
        let levels = entries(tiles, "", plain_number).into_iter().filter(|&z| z <= TileKey::MAX_LEVEL.into());
        levels.flat_map(move |z| {
            entries(tiles, &z.to_string(), plain_number).into_iter().map(move |x| Self { z: z as u8, x })
        })
    }

    pub fn tile_files(self, tiles: &dyn Reader) -> impl Iterator<Item = TileFile> + use<> {
        entries(tiles, &format!("{}/{}", self.z, self.x), row_and_ending).into_iter().map(move |(y, ending)| {
            let numbers = TileKey::new(self.z, self.x, y);
            TileFile { name: format!("{numbers}.{ending}"), numbers }
        })
    }
}
