//! Writing a whole new file. Its bytes follow from the tiles and the manifest alone.

use std::io::{self, ErrorKind};
use std::path::Path;

use tinsmith_geo::TileKey;

use super::equal_tiles::EqualTiles;
use super::index::{Index, Location, ROW_BITS, TileName};
use crate::container::one_file::archive::Manifest;
use crate::container::one_file::kind::Kind;
use crate::container::one_file::metadata::Description;
use crate::container::one_file::names::Naming;
use crate::container::one_file::{mbtiles, pmtiles};

/// A number by which a level's tiles sort as the container wants them. `None` if it has no such tile.
fn rank_of(kind: Kind, key: TileKey) -> Option<u64> {
    match kind {
        Kind::Mbtiles => Some(u64::from(key.x) << u32::BITS | u64::from(key.y)),
        Kind::Pmtiles => pmtiles::id_of(key),
    }
}

fn key_of(kind: Kind, z: u8, rank: u64) -> TileKey {
    match kind {
        Kind::Mbtiles => TileKey::new(z, (rank >> u32::BITS) as u32, rank as u32),
        Kind::Pmtiles => pmtiles::key_of(rank),
    }
}

/// The rank of a tile's block: a column or a square, which comes in one piece and splits no group of the index. Tiles are
/// sorted a block at a time, since a whole level would take 8 bytes a tile.
fn block_of(kind: Kind, key: TileKey) -> Option<u64> {
    match kind {
        Kind::Mbtiles => Some(key.x.into()),
        Kind::Pmtiles => pmtiles::id_of(key.ancestor(key.z.saturating_sub(ROW_BITS as u8))),
    }
}

/// `path` is an empty file.
pub(super) fn assemble(
    path: &Path,
    kind: Kind,
    manifest: &Manifest,
    index: &Index,
    read: impl Fn(Option<Location>) -> io::Result<Vec<u8>>,
) -> io::Result<()> {
    let (levels, count) = (index.levels(), index.len());
    let mut description = Description::of(manifest, [levels.first(), levels.last()].map(|z| z.copied().unwrap_or(0)))?;
    description.metadata.set_layout(kind.layout());
    let ending = description.ending;
    let naming = Naming { ending, flips_rows: description.names_rows_from_north == (kind == Kind::Mbtiles) };
    let mut file = match kind {
        Kind::Mbtiles => mbtiles::create(path, description)?,
        Kind::Pmtiles => pmtiles::create(path, description, count)?,
    };
    let rank = |name: TileName| {
        rank_of(kind, naming.convert(name.numbers)).filter(|_| name.ending() == ending).ok_or_else(|| {
            let message = format!("{}.{} is not a tile of its {}", name.numbers, name.ending(), manifest.name);
            io::Error::new(ErrorKind::InvalidInput, message)
        })
    };
    let mut equal_tiles = EqualTiles::new(count);
    for z in levels {
        let with_block = |name: TileName| Ok((block_of(kind, key_of(kind, z, rank(name)?)), name));
        let mut groups = index.group_leaders(z).map(with_block).collect::<io::Result<Vec<_>>>()?;
        groups.sort_unstable_by_key(|&(block, _)| block);
        for block in groups.chunk_by(|a, b| a.0 == b.0) {
            let names = block.iter().flat_map(|&(_, leader)| index.group_of(leader));
            let mut ranks = names.map(rank).collect::<io::Result<Vec<_>>>()?;
            ranks.sort_unstable();
            for key in ranks.into_iter().map(|rank| key_of(kind, z, rank)) {
                let bytes = read(TileName::new(naming.convert(key), ending).and_then(|name| index.get(name)))?;
                let place = equal_tiles.store_once(&mut *file, &bytes)?;
                file.add_tile(key, place, &bytes)?;
            }
        }
    }
    file.close()
}
