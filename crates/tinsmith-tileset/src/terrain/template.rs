//! From a tile to the name of its file, and back.

use std::io;
use std::path::{Component, Path};

use tinsmith_geo::{Grid, TileKey};
use tinsmith_quantized_mesh::Layer;

use crate::interface::Reader;

const USUAL: &str = "{z}/{x}/{y}.terrain";

/// A manifest's template for tiles, without its query, that stays inside the tileset.
pub(super) struct Template {
    /// A manifest with nothing but that template and the scheme.
    layer: Layer,
    is_fallback: bool,
}

impl Template {
    pub fn of(manifest: &Layer) -> Self {
        let version = manifest.version.as_deref().unwrap_or_default();
        let own = manifest.tiles.first().and_then(|text| text.split('?').next());
        let own = own.map(|text| text.replace("{version}", version)).filter(|text| names_local_tiles(text));
        let (is_fallback, mut layer) = (own.is_none(), Layer::default());
        (layer.tiles, layer.scheme) = (vec![own.unwrap_or_else(|| USUAL.into())], manifest.scheme.clone());
        Self { layer, is_fallback }
    }

    pub fn fallback(&self) -> Option<&str> {
        self.is_fallback.then_some(USUAL)
    }

    /// Empty, which no file is, for a row that cannot be counted from the north because it is off the grid.
    pub fn name(&self, key: TileKey) -> String {
        self.layer.tile_path(key).unwrap_or_default()
    }

    /// Visits the tile of each file that it names. Hidden folders hold no tiles.
    pub fn each_file(&self, reader: &dyn Reader, grid: Grid, visit: &mut dyn FnMut(TileKey)) -> io::Result<()> {
        let text = self.layer.tiles[0].trim_start_matches("./");
        let rows_from_north = self.layer.scheme.as_deref() == Some("slippyMap");
        let is_on_grid = |key: &TileKey| u64::from(key.x) < grid.columns(key.z) && u64::from(key.y) < grid.rows(key.z);
        each_name(reader, "", Path::new(text).components().count(), &mut |name| {
            // A broken link has a name and no status.
            if let Some(key) = parse(text, name).filter(is_on_grid).filter(|_| reader.status(name).is_some()) {
                visit(if rows_from_north { key.flipped() } else { key });
            }
        })
    }
}

/// Visits the visible names that lie exactly `depth` parts below `folder`.
fn each_name(reader: &dyn Reader, folder: &str, depth: usize, visit: &mut dyn FnMut(&str)) -> io::Result<()> {
    reader.list(folder, &mut |entry| {
        let name = if folder.is_empty() { entry.to_owned() } else { format!("{folder}/{entry}") };
        match depth {
            _ if entry.starts_with('.') => {}
            ..=1 => visit(&name),
            // It may be a file. A listed tile in a folder that is closed is reported when it is read.
            _ => drop(each_name(reader, &name, depth - 1, visit)),
        }
    })
}

fn names_local_tiles(template: &str) -> bool {
    let stays_inside =
        Path::new(template).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
    ["{z}", "{x}", "{y}"].iter().all(|placeholder| template.contains(placeholder))
        && stays_inside
        && !template.contains("://")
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
