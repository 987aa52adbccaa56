//! Finding the tiles that show: those that deeper ones do not wholly cover.

use std::collections::BTreeMap;

use rayon::prelude::*;
use tinsmith_geo::{Bounds, TileKey};
use tinsmith_tileset::Pyramid;

use super::tiles::Tiles;
use crate::error::{Result, SourceError};

/// A piece lies within one tile of this many levels above, so that scattered tiles do not make one vast raster.
const PIECE_LEVELS: u8 = 5;
/// The most tiles of one level that are looked for: a second's work in a file, and some minutes' on the web.
const MOST_TILES_IN_FILES: usize = 1 << 22;
const MOST_TILES_ON_WEB: usize = 1 << 14;
/// Its pixels can still be counted in 32 bits.
const DEEPEST_LEVEL: u8 = 22;

/// A rectangle of tiles of one level.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub level: u8,
    /// The first and the last column, and likewise the rows from the south.
    pub columns: [u32; 2],
    pub rows: [u32; 2],
    /// One that is there.
    pub sample: TileKey,
}

/// The pieces that hold every tile which shows within all of some boxes, from the top level down.
pub(super) fn find(tiles: &Tiles, boxes: &[Bounds]) -> Result<Vec<Piece>> {
    let is_wanted = |key: &TileKey| {
        let shares_ground = |area: &Bounds| {
            Pyramid::GRID.bounds(*key).overlaps(area).any(|part| part.width() > 0.0 && part.height() > 0.0)
        };
        boxes.iter().all(shares_ground)
    };
    let most = if tiles.is_on_web() { MOST_TILES_ON_WEB } else { MOST_TILES_IN_FILES };
    let (first, last) =
        (tiles.manifest.minzoom.unwrap_or(0), tiles.manifest.maxzoom.unwrap_or(u8::MAX).min(DEEPEST_LEVEL));
    let (mut pieces, mut parents, mut candidates) = (Vec::new(), Vec::new(), vec![TileKey::new(0, 0, 0)]);
    for level in 0..=last {
        if candidates.len() > most {
            let cause = format!("may have more than {most} tiles at level {level} in the area to tile");
            let remedy = "Set `bounds` (--bounds) to the area that you need, or use a smaller extract.";
            return Err(SourceError::new(&tiles.name, cause, remedy).in_settings());
        }
        let is_there = |&key: &TileKey| if level < first { Ok(true) } else { tiles.has(key) };
        let answers: Vec<_> = candidates.par_iter().map(is_there).collect();
        let (mut present, mut showing) = (Vec::new(), Vec::new());
        for (key, answer) in candidates.into_iter().zip(answers) {
            if answer? { present.push(key) } else { showing.extend(key.parent().filter(|_| level > first)) }
        }
        pieces.extend(group(&showing));
        candidates = present.iter().flat_map(|key| key.children()).filter(is_wanted).collect();
        parents = present;
    }
    pieces.extend(group(if first <= last { &parents } else { &[] }));
    Ok(pieces)
}

/// The keys are of one level.
fn group(keys: &[TileKey]) -> impl Iterator<Item = Piece> + use<> {
    let mut pieces = BTreeMap::new();
    for &key @ TileKey { z, x, y } in keys {
        let alone = Piece { level: z, columns: [x; 2], rows: [y; 2], sample: key };
        let Piece { columns, rows, .. } = pieces.entry(key.ancestor(z.saturating_sub(PIECE_LEVELS))).or_insert(alone);
        (*columns, *rows) = ([columns[0].min(x), columns[1].max(x)], [rows[0].min(y), rows[1].max(y)]);
    }
    pieces.into_values()
}
