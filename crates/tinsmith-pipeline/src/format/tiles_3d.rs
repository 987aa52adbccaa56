//! Terrain as b3dm files under a tree of tilesets.
//!
//! The job that meshes the top tile of an external tileset also writes it. Whatever is not yet in such a file goes up
//! to the next job in the handover, so tilesets are sharded, rebuilt and swept exactly as tiles are.

use serde::{Deserialize, Serialize};
use tinsmith_3d_tiles::{
    Compression, EncodeError, HeightRange, LEVELS_PER_FILE, Options, ROOT_PATH, Subtree, TerrainRecord,
    TerrainTilesets, Tileset, TilesetError, content_path, decode_terrain, encode_terrain, is_own_file,
};
use tinsmith_geo::{Grid, TileKey};
use tinsmith_quantized_mesh::Tile;
use tinsmith_terrain::MeshedTile;

use super::interface::{Format, FormatScratch, GENERATOR, JobContext, JobProduct, MeshFiles, OutputFile};
use super::mesh::{mesh_and_encode, split_handover};
use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::settings::Settings;
use crate::state::{Record, StoredKey};

pub(super) const MESHOPT_KEY: &str = "`meshopt`";

pub(super) struct Tiles3d;

/// A tile, or a whole external tileset, that no file lists yet. A list of these ends the handover.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Unlisted {
    #[serde(with = "StoredKey")]
    key: TileKey,
    heights: [f64; 2],
    error: f64,
    /// Which children were meshed, or `None` for an external tileset.
    children: Option<[bool; 4]>,
}

impl Unlisted {
    fn new(key: TileKey, heights: HeightRange, error: f64, children: Option<[bool; 4]>) -> Self {
        Self { key, heights: [heights.lowest, heights.highest], error, children }
    }

    fn in_handover(job: TileKey, handover: &[u8]) -> Result<Vec<Self>> {
        let entries: Vec<Self> = postcard::from_bytes(split_handover(job, handover)?.1)
            .map_err(|cause| Error::damaged_state(job).caused_by(cause))?;
        let is_sound =
            entries.iter().all(|entry| entry.key.z <= TileKey::MAX_LEVEL && entry.key.ancestor(job.z) == job);
        if is_sound { Ok(entries) } else { Err(Error::damaged_state(job)) }
    }
}

impl From<tinsmith_3d_tiles::OutputFile> for OutputFile {
    fn from(file: tinsmith_3d_tiles::OutputFile) -> Self {
        Self { name: file.path, bytes: file.bytes }
    }
}

impl From<TilesetError> for Error {
    fn from(cause: TilesetError) -> Self {
        Self::failed(format_args!("the tileset cannot be listed: {cause}. Build with --force, and please report this."))
            .caused_by(cause)
    }
}

pub(crate) fn options(settings: &Settings) -> Options {
    let mut options = Options::default();
    options.normals = settings.mesh.normals;
    options.compression = if settings.meshopt { Compression::Meshopt } else { Compression::None };
    options
}

fn unencodable(key: TileKey) -> impl Fn(EncodeError) -> Error {
    move |cause| Error::failed(format_args!("tile {key}: {cause}. Please report this.")).caused_by(cause)
}

/// Whether a manifest is that of Tinsmith's buildings.
pub(crate) fn holds_buildings(manifest: &[u8]) -> bool {
    Tileset::from_json(manifest).is_ok_and(|root| root.holds_buildings())
}

/// A tree of entries that come children first, none of which completes an external tileset.
fn tree<'a>(grid: Grid, entries: impl Iterator<Item = &'a Unlisted>) -> Result<TerrainTilesets> {
    let mut tree = TerrainTilesets::new(grid);
    for &Unlisted { key, heights: [lowest, highest], error, children } in entries {
        let heights = HeightRange { lowest, highest };
        match children {
            Some(children) => drop(tree.push(&TerrainRecord { key, heights, error, children })?),
            None => tree.push_subtree(&Subtree { key, heights, geometric_error: error })?,
        }
    }
    Ok(tree)
}

/// Adds a tile to `unlisted`, after its children. Returns the external tileset that this completes, if any.
fn list(grid: Grid, record: &TerrainRecord, unlisted: &mut Vec<Unlisted>) -> Result<Option<OutputFile>> {
    let key = record.key;
    let is_below = |entry: &Unlisted| entry.key.ancestor(key.z) == key;
    if key.z.is_multiple_of(LEVELS_PER_FILE)
        && let Some((file, subtree)) = tree(grid, unlisted.iter().filter(|entry| is_below(entry)))?.push(record)?
    {
        unlisted.retain(|entry| !is_below(entry));
        unlisted.push(Unlisted::new(key, subtree.heights, subtree.geometric_error, None));
        return Ok(Some(file.into()));
    }
    unlisted.push(Unlisted::new(key, record.heights, record.error, Some(record.children)));
    Ok(None)
}

fn encode(settings: &Settings, meshed: &MeshedTile, unlisted: &mut Vec<Unlisted>) -> Result<Vec<OutputFile>> {
    let (grid, key, below) = (settings.grid(), meshed.key, meshed.available.get(1).map_or(&[][..], Vec::as_slice));
    let children = key.children().map(|child| below.iter().any(|range| range.contains(child.x, child.y)));
    let content = encode_terrain(grid, key, &meshed.tile, meshed.fit.error.into(), children, options(settings))
        .map_err(unencodable(key))?;
    let tileset = list(grid, &content.record, unlisted)?;
    Ok(content.files.into_iter().map(OutputFile::from).chain(tileset).collect())
}

impl Format for Tiles3d {
    fn manifest_name(&self) -> &'static str {
        ROOT_PATH
    }

    fn tile_extensions(&self) -> &'static [&'static str] {
        &["b3dm", "json"]
    }

    fn is_ours(&self, name: &str, bytes: &[u8]) -> bool {
        is_own_file(name, bytes)
    }

    fn suit(&self, settings: &mut Settings) -> Vec<String> {
        let warning =
            "`prune` is not used with format = \"3d-tiles\", whose clients cannot cut a child from its parent";
        Vec::from_iter(std::mem::take(&mut settings.mesh.prune).then(|| warning.to_owned()))
    }

    fn make(&self, job: TileKey, context: &dyn JobContext, scratch: &mut FormatScratch) -> Result<JobProduct> {
        let mut unlisted = Vec::new();
        for child in job.children() {
            if let Some(handover) = context.handover(child)? {
                unlisted.extend(Unlisted::in_handover(child, &handover)?);
            }
        }
        let mut product =
            mesh_and_encode(job, context, scratch.get(), |meshed| encode(context.settings(), &meshed, &mut unlisted))?;
        product.handover.extend(postcard::to_stdvec(&unlisted).expect("a list is plain data, which always serialises"));
        Ok(product)
    }

    fn manifest(&self, context: &dyn JobContext, roots: &[Record], _: Digest) -> Result<Vec<u8>> {
        let (settings, grid) = (context.settings(), context.scene().grid());
        let entries = grid.roots().zip(roots).map(|(key, root)| Unlisted::in_handover(key, &root.handover));
        let mut root = tree(grid, entries.collect::<Result<Vec<_>>>()?.iter().flatten())?.finish()?;
        let heights = roots.iter().flat_map(|root| &root.tiles).flat_map(|tile| tile.heights);
        let heights = heights.map(|height| HeightRange::at(height.into())).reduce(HeightRange::union);
        if let Some((bounds, heights)) = context.scene().extent().zip(heights) {
            root.set_extent(bounds, heights);
        }
        let error_scale = Some(settings.mesh.error_scale).filter(|&factor| factor != 1.0);
        for (name, value) in [("errorScale", error_scale), ("maxError", settings.mesh.max_error)] {
            if let Some((notes, value)) = root.asset.extras.get_mut(GENERATOR).zip(value) {
                notes[name] = value.into();
            }
        }
        root.describe(settings.name.as_deref(), settings.attribution_html.as_deref());
        Ok(root.to_json())
    }

    fn own_keys_in_use(&self, settings: &Settings) -> Vec<&'static str> {
        Vec::from_iter(settings.meshopt.then_some(MESHOPT_KEY))
    }

    fn meshes(&self) -> Option<&dyn MeshFiles> {
        Some(self)
    }
}

impl MeshFiles for Tiles3d {
    fn name_of(&self, _: &Settings, key: TileKey) -> String {
        content_path(key)
    }

    fn decode(&self, settings: &Settings, key: TileKey, bytes: &[u8]) -> Option<Tile> {
        decode_terrain(settings.grid(), key, bytes).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_released_record_opens_whole_and_survives_damage() {
        let (job, mut opened) = (TileKey::new(1, 2, 1), Vec::new());
        crate::state::assert_survives_damage("out/.tinsmith/jobs/1/2/1", |record: Record| {
            let output = split_handover(job, &record.handover).ok().map(|(output, _)| output.available().len());
            let unlisted = Unlisted::in_handover(job, &record.handover).ok().map(|entries| entries.len());
            opened.push((record.tiles.len(), record.files.len(), output, unlisted));
        });
        assert_eq!(opened[0], (7, 7, Some(4), Some(0)));
    }
}
