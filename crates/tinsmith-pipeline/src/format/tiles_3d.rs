//! Terrain as b3dm files under a tree of tilesets.
//!
//! The job that meshes the top tile of an external tileset also writes it. Whatever is not yet in such a file goes up
//! to the next job in the record, so tilesets are sharded, rebuilt and swept exactly as tiles are.

use serde::{Deserialize, Serialize};
use tinsmith_3d_tiles::{
    Compression, HeightRange, LEVELS_PER_FILE, Options, ROOT_PATH, Subtree, TerrainRecord, TerrainTilesets, Tileset,
    TilesetError, encode_terrain,
};
use tinsmith_geo::{Grid, TileKey};

use super::{Contents, Format, Gzip, OutputFile};
use crate::config::{Labels, Tiling};
use crate::error::{Error, Result};
use crate::plan::Scene;
use crate::terrain::MeshedTile;

pub(super) struct Tiles3d;

/// A tile, or a whole external tileset, that no file lists yet.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Unlisted {
    key: (u8, u32, u32),
    heights: [f64; 2],
    error: f64,
    /// Which children were meshed, or `None` for an external tileset.
    children: Option<[bool; 4]>,
}

impl Unlisted {
    fn new(TileKey { z, x, y }: TileKey, heights: HeightRange, error: f64, children: Option<[bool; 4]>) -> Self {
        Self { key: (z, x, y), heights: [heights.lowest, heights.highest], error, children }
    }

    fn key(&self) -> TileKey {
        TileKey::new(self.key.0, self.key.1, self.key.2)
    }
}

impl From<tinsmith_3d_tiles::OutputFile> for OutputFile {
    fn from(file: tinsmith_3d_tiles::OutputFile) -> Self {
        Self { path: file.path, bytes: file.bytes }
    }
}

impl From<TilesetError> for Error {
    fn from(cause: TilesetError) -> Self {
        Self::failed(format_args!("the tileset cannot be listed: {cause}. Build with --force, and please report this."))
    }
}

pub(crate) fn options(tiling: &Tiling) -> Options {
    let mut options = Options::default();
    options.normals = tiling.normals;
    options.compression = if tiling.meshopt { Compression::Meshopt } else { Compression::None };
    options
}

pub(crate) fn root_file(mut root: Tileset, labels: &Labels) -> OutputFile {
    root.describe(labels.name.as_deref(), labels.attribution_html.as_deref());
    OutputFile { path: ROOT_PATH.into(), bytes: root.to_json() }
}

fn meshed_children(meshed: &MeshedTile) -> [bool; 4] {
    let ranges = meshed.available.get(1).map_or(&[][..], Vec::as_slice);
    meshed.key.children().map(|child| ranges.iter().any(|range| range.contains(child.x, child.y)))
}

fn unencodable(key: TileKey) -> impl Fn(tinsmith_3d_tiles::EncodeError) -> Error {
    move |cause| Error::failed(format_args!("tile {key}: {cause}. Please report this."))
}

/// A tree of entries that come children first, none of which completes an external tileset.
fn tree<'a>(
    grid: Grid,
    entries: impl Iterator<Item = &'a Unlisted>,
) -> std::result::Result<TerrainTilesets, TilesetError> {
    let mut tree = TerrainTilesets::new(grid);
    for entry @ &Unlisted { heights: [lowest, highest], error, children, .. } in entries {
        let (key, heights) = (entry.key(), HeightRange { lowest, highest });
        match children {
            Some(children) => drop(tree.push(&TerrainRecord { key, heights, error, children })?),
            None => tree.push_subtree(&Subtree { key, heights, geometric_error: error })?,
        }
    }
    Ok(tree)
}

impl Format for Tiles3d {
    fn files(&self, scene: &Scene, meshed: MeshedTile, _: &mut Gzip) -> Result<Vec<OutputFile>> {
        let (error, children) = (meshed.fit.error.into(), meshed_children(&meshed));
        let content = encode_terrain(scene.grid, meshed.key, &meshed.tile, error, children, options(&scene.tiling));
        Ok(content.map_err(unencodable(meshed.key))?.files.into_iter().map(OutputFile::from).collect())
    }

    fn has_indexes(&self) -> bool {
        true
    }

    fn index(&self, scene: &Scene, meshed: &MeshedTile, unlisted: &mut Vec<Unlisted>) -> Result<Option<OutputFile>> {
        let (key, children) = (meshed.key, meshed_children(meshed));
        let record = TerrainRecord::measure(scene.grid, key, &meshed.tile, meshed.fit.error.into(), children)
            .map_err(unencodable(key))?;
        let is_below = |entry: &Unlisted| entry.key().ancestor(key.z) == key;
        if key.z.is_multiple_of(LEVELS_PER_FILE)
            && let Some((file, subtree)) =
                tree(scene.grid, unlisted.iter().filter(|entry| is_below(entry)))?.push(&record)?
        {
            unlisted.retain(|entry| !is_below(entry));
            unlisted.push(Unlisted::new(key, subtree.heights, subtree.geometric_error, None));
            return Ok(Some(file.into()));
        }
        unlisted.push(Unlisted::new(key, record.heights, record.error, Some(children)));
        Ok(None)
    }

    fn manifest(&self, scene: &Scene, contents: &Contents) -> OutputFile {
        let entries = contents.roots.iter().flat_map(|root| &root.unlisted);
        let root = tree(scene.grid, entries).and_then(TerrainTilesets::finish);
        let mut root = root.expect("each root's job made a tree of these same entries");
        let heights = contents.roots.iter().flat_map(|root| &root.tiles).flat_map(|tile| tile.heights);
        let heights = heights.map(|height| HeightRange::at(height.into())).reduce(HeightRange::union);
        if let Some((bounds, heights)) = scene.bounds().zip(heights) {
            root.set_extent(bounds, heights);
        }
        root_file(root, contents.labels)
    }

    fn key_of(&self, _: &Scene, numbers: TileKey) -> TileKey {
        numbers
    }
}
