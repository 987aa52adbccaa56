//! Which tiles are on disk.

use std::path::Path;

use tinsmith_geo::TileKey;
use walkdir::WalkDir;

use crate::{Error, Tileset};

/// Visits each file that the template names, in no set order. Hidden folders hold no tiles.
pub(crate) fn each_tile_file(tileset: &Tileset, mut visit: impl FnMut(TileKey)) -> Result<(), Error> {
    let template = tileset.local.tiles[0].split('?').next().unwrap_or_default().trim_start_matches("./");
    let template = template.replace("{version}", tileset.local.version.as_deref().unwrap_or_default());
    let entries = WalkDir::new(&tileset.folder).follow_links(true).max_depth(Path::new(&template).components().count());
    let visible =
        |entry: &walkdir::DirEntry| entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".");
    for entry in entries.into_iter().filter_entry(visible) {
        let entry = match entry {
            Ok(entry) => entry,
            Err(error) if error.depth() == 0 => {
                return Err(Error::Io { path: tileset.folder.clone(), cause: error.into() });
            }
            // The walk reports any listed tile behind a broken link or a closed folder.
            Err(_) => continue,
        };
        let relative = entry.path().strip_prefix(&tileset.folder).ok().and_then(Path::to_str);
        let Some(key) = relative.and_then(|path| parse(&template, &path.replace('\\', "/"))) else { continue };
        let grid = tileset.grid();
        if u64::from(key.x) < grid.columns(key.z) && u64::from(key.y) < grid.rows(key.z) {
            visit(if tileset.local.scheme.as_deref() == Some("slippyMap") { key.flipped() } else { key });
        }
    }
    Ok(())
}

/// The numbers that make `template` read as `path`.
fn parse(mut template: &str, mut path: &str) -> Option<TileKey> {
    let mut numbers = [0u32; 3];
    while let Some((literal, rest)) = template.split_once('{') {
        let (name, rest) = rest.split_once('}')?;
        path = path.strip_prefix(literal)?;
        let (digits, after) = path.split_at(path.bytes().take_while(u8::is_ascii_digit).count());
        numbers[["z", "x", "y"].iter().position(|&known| known == name)?] = digits.parse().ok()?;
        (template, path) = (rest, after);
    }
    let [z, x, y] = numbers;
    (path == template && z <= TileKey::MAX_LEVEL.into()).then(|| TileKey::new(z as u8, x, y))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_are_read_by_any_template() {
        assert_eq!(parse("{z}/{x}/{y}.terrain", "3/10/7.terrain"), Some(TileKey::new(3, 10, 7)));
        assert_eq!(parse("v2/{z}_{y}_{x}", "v2/3_7_10"), Some(TileKey::new(3, 10, 7)));
        for other in ["3/10/7.terrain.tmp", "3/10", "layer.json", "31/0/0.terrain", "3/-1/7.terrain"] {
            assert_eq!(parse("{z}/{x}/{y}.terrain", other), None, "{other}");
        }
    }
}
