//! From a tile to its address or the name of its file, and back. Every reader of a manifest's `tiles` goes through here.

use std::io;
use std::path::{Component, Path};

use percent_encoding::percent_decode_str;
use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::{Layer, TileRange};
use tinsmith_raster::TileJson;

use crate::interface::Reader;
use crate::window::Window;

const MARKS: [&str; 3] = ["{z}", "{x}", "{y}"];
const USUAL_FOR_MESHES: &str = "{z}/{x}/{y}.terrain";

/// A manifest's template for tiles, together with the way that its rows count.
#[derive(Clone, Debug, PartialEq)]
pub struct Template {
    /// It has all three of [`MARKS`], and may have a query.
    text: String,
    rows_from_north: bool,
}

impl Template {
    /// `None` unless the text has a place for each of a tile's numbers.
    pub fn new(text: &str, rows_from_north: bool) -> Option<Self> {
        // Leaflet and OpenLayers write `{-y}` for rows from the south. MapLibre drops `{ratio}` on a plain screen.
        let rows_from_north = rows_from_north && !text.contains("{-y}");
        let text = text.replace("{-y}", "{y}").replace("{ratio}", "");
        MARKS.iter().all(|mark| text.contains(mark)).then_some(Self { text, rows_from_north })
    }

    /// The one that a `layer.json` states.
    pub fn of_meshes(manifest: &Layer) -> Option<Self> {
        let text = manifest.tiles.first()?.replace("{version}", manifest.version.as_deref().unwrap_or_default());
        Self::new(&text, manifest.scheme.as_deref() == Some("slippyMap"))
    }

    /// The one that a TileJSON states.
    pub fn of_images(manifest: &TileJson) -> Option<Self> {
        Self::new(manifest.tiles.first()?, manifest.scheme.as_deref() != Some("tms"))
    }

    /// Where nearly every tiler puts the meshes of such a manifest.
    pub fn usual_for_meshes(manifest: &Layer) -> Self {
        Self { text: USUAL_FOR_MESHES.into(), rows_from_north: manifest.scheme.as_deref() == Some("slippyMap") }
    }

    /// The template of the mesh files that lie with a manifest. `exists` tells whether there is a file of some name.
    pub fn of_mesh_files(manifest: &Layer, exists: impl Fn(&str) -> bool) -> Self {
        let has_root = |template: &Self| (0..2).any(|x| exists(&template.name(TileKey::new(0, x, 0))));
        let stated = Self::of_meshes(manifest).and_then(|stated| stated.among_files(has_root));
        stated.unwrap_or_else(|| Self::usual_for_meshes(manifest))
    }

    /// The same for images. `exists` is asked about folders.
    pub fn of_image_files(manifest: &TileJson, exists: impl Fn(&str) -> bool) -> Option<Self> {
        let has_folder = |template: &Self| template.fixed_folder().is_none_or(&exists);
        Self::of_images(manifest)?.among_files(has_folder)
    }

    /// A manifest on disk often has the address that its tiles are served from, and must lead to no server and no other
    /// folder. So such a template is cut down to its longest ending that `fits` the files.
    fn among_files(&self, fits: impl Fn(&Self) -> bool) -> Option<Self> {
        let path = percent_decode_str(self.path()).decode_utf8_lossy();
        let from = |start: usize| Self::new(path[start..].trim_start_matches("./"), self.rows_from_north);
        let endings = path.match_indices('/').filter_map(|(slash, _)| from(slash + 1));
        from(0).filter(Self::stays_inside).or_else(|| endings.filter(Self::stays_inside).find(fits))
    }

    /// Whether it names only files in the manifest's own folder, or below that.
    pub fn stays_inside(&self) -> bool {
        let is_downward = |part| matches!(part, Component::Normal(_) | Component::CurDir);
        let path = self.path();
        Path::new(path).components().all(is_downward)
            && !path.contains("://")
            && MARKS.iter().all(|mark| path.contains(mark))
    }

    /// It without its query.
    pub fn path(&self) -> &str {
        self.text.split(['?', '#']).next().unwrap_or_default()
    }

    /// The folder that all its tiles lie in, if that is not the manifest's.
    fn fixed_folder(&self) -> Option<&str> {
        Some(self.path().split('{').next()?.rsplit_once('/')?.0)
    }

    /// Whether its `{y}` counts from the north.
    pub fn rows_from_north(&self) -> bool {
        self.rows_from_north
    }

    /// A tile's address, with any query. It is empty for a row that is off the grid and so has no number from the north.
    pub fn url(&self, key: TileKey) -> String {
        self.filled(&self.text, key)
    }

    /// The same without the query. No file has the empty name.
    pub fn name(&self, key: TileKey) -> String {
        self.filled(self.path(), key)
    }

    fn filled(&self, text: &str, key: TileKey) -> String {
        if self.rows_from_north && (key.z > TileKey::MAX_LEVEL || key.y >> key.z > 0) {
            return String::new();
        }
        let TileKey { z, x, y } = if self.rows_from_north { key.flipped() } else { key };
        text.replace("{z}", &z.to_string()).replace("{x}", &x.to_string()).replace("{y}", &y.to_string())
    }

    /// Visits the tiles in a window that have a file, as ranges of one level. Hidden folders hold no tiles.
    ///
    /// # Errors
    ///
    /// If the top of the tileset cannot be listed. A folder below it that cannot is passed over.
    pub fn each_range(
        &self,
        reader: &dyn Reader,
        window: &Window,
        visit: &mut dyn FnMut(u8, TileRange),
    ) -> io::Result<()> {
        let parts: Vec<_> = self.path().split('/').filter(|part| !matches!(*part, "" | ".")).collect();
        let mut walk = FolderWalk { reader, window, rows_from_north: self.rows_from_north, visit };
        let listed = reader.each_indexed_range(window, walk.visit).or_else(|| walk.list_all_at_once(&parts));
        listed.unwrap_or_else(|| walk.list("", &parts, [None; 3]))
    }
}

/// The level, column and row of a name, as far as its parts so far have given them.
type Numbers = [Option<u32>; 3];

struct FolderWalk<'a> {
    reader: &'a dyn Reader,
    window: &'a Window,
    rows_from_north: bool,
    visit: &'a mut dyn FnMut(u8, TileRange),
}

impl FolderWalk<'_> {
    /// Goes through all names that fit the template's `parts`. `None` if the container must be listed folder by folder.
    fn list_all_at_once(&mut self, parts: &[&str]) -> Option<io::Result<()>> {
        self.reader.each_page_of_names(&mut |names| {
            for name in names.iter().filter(|name| !name.starts_with('.') && name.split('/').count() == parts.len()) {
                let mut pairs = parts.iter().zip(name.split('/'));
                let numbers = pairs.try_fold([None; 3], |known, (part, entry)| parse(part, entry, known));
                if let Some((z, range)) = numbers.and_then(|numbers| self.first_wanted(numbers)) {
                    (self.visit)(z, range);
                }
            }
            Ok(())
        })
    }

    /// Goes through the names in `folder` that fit the first of the template's remaining `parts`.
    fn list(&mut self, folder: &str, parts: &[&str], known: Numbers) -> io::Result<()> {
        let Some((part, deeper)) = parts.split_first() else { return Ok(()) };
        self.reader.list(folder, &mut |entry| {
            let Some(numbers) = parse(part, entry, known).filter(|_| !entry.starts_with('.')) else { return };
            let Some((z, range)) = self.first_wanted(numbers) else { return };
            let name = if folder.is_empty() { entry.to_owned() } else { format!("{folder}/{entry}") };
            if !deeper.is_empty() {
                // It may be a file. A listed tile in a folder that is closed is reported when it is read.
                drop(self.list(&name, deeper, numbers));
            } else if self.reader.status(&name).is_some() {
                // A broken link has a name and no status.
                (self.visit)(z, range);
            }
        })
    }

    /// The level and some of the window's tiles that agree with these numbers. Given all three, it is that one tile.
    fn first_wanted(&self, [z, x, y]: Numbers) -> Option<(u8, TileRange)> {
        let Some(z) = z else { return Some((0, TileRange::single(0, 0))) };
        let z = u8::try_from(z).ok().filter(|&z| z <= TileKey::MAX_LEVEL)?;
        let y = match y {
            Some(y) if self.rows_from_north => Some(((1u32 << z) - 1).checked_sub(y)?),
            y => y,
        };
        let [start_x, start_y] = [x, y].map(|number| number.unwrap_or(0));
        let [end_x, end_y] = [x, y].map(|number| number.unwrap_or(u32::MAX));
        Some((z, self.window.clip(z, TileRange { start_x, start_y, end_x, end_y }).next()?))
    }
}

/// The `known` numbers, and those that make one part of a template read as `name`.
fn parse(mut template: &str, mut name: &str, mut known: Numbers) -> Option<Numbers> {
    while let Some(start) = template.find('{') {
        let (literal, rest) = template.split_at(start);
        let which = MARKS.iter().position(|mark| rest.starts_with(mark))?;
        name = name.strip_prefix(literal)?;
        let (digits, after) = name.split_at(name.bytes().take_while(u8::is_ascii_digit).count());
        known[which] = Some(digits.parse().ok()?);
        (template, name) = (&rest[MARKS[which].len()..], after);
    }
    (name == template).then_some(known)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_read_by_any_template() {
        assert_eq!(parse("{y}.terrain", "7.terrain", [Some(3), Some(10), None]), Some([3, 10, 7].map(Some)));
        assert_eq!(parse("{z}_{y}_{x}", "3_7_10", [None; 3]), Some([3, 10, 7].map(Some)));
        for other in ["7.terrain.tmp", "7", "layer.json", "-7.terrain"] {
            assert_eq!(parse("{y}.terrain", other, [None; 3]), None, "{other}");
        }
    }

    #[test]
    fn a_manifest_on_disk_leads_to_no_server_and_no_other_folder() {
        let name_by = |text: &str| {
            let mut manifest = TileJson::default();
            manifest.tiles = vec![text.to_owned()];
            Template::of_image_files(&manifest, |folder| folder == "v2").map(|found| found.name(TileKey::new(2, 1, 0)))
        };
        for (text, expected) in [
            ("./my%20tiles/{z}/{x}/{y}.png?v=1", "my tiles/2/1/3.png"),
            ("https://cdn/dem/v2/{z}/{x}/{-y}{ratio}.png", "v2/2/1/0.png"),
            ("https://cdn/dem/{z}/{x}/{y}.png", "2/1/3.png"),
            ("%2e%2e/{z}/{x}/{y}.png", "2/1/3.png"),
            ("/etc/{z}/{x}/{y}.png", "2/1/3.png"),
        ] {
            assert_eq!(name_by(text).as_deref(), Some(expected), "{text}");
        }
        assert_eq!(["{z}.png", "{z}/../../{x}/{y}", "https://h/?z={z}&x={x}&y={y}"].map(name_by), [None, None, None]);
    }
}
