//! From the records of terrain tiles to tileset.json and its external tilesets.

use std::collections::BTreeMap;

use serde_json::json;
use tinsmith_geo::{Grid, Profile, TileKey};

use super::tree::Node;
use super::{Refine, Tileset, TilesetError};
use crate::tile_order::children_first;
use crate::{HeightRange, OutputFile, TerrainRecord};

/// Cesium refines terrain at 2 pixels of error but 3D Tiles at 16, so this gives both formats the same detail.
const REFINEMENT_SCALE: f64 = 8.0;

/// All that the files above an external tileset need to know of it. It is plain data, to be stored between builds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Subtree {
    /// Its top tile.
    pub key: TileKey,
    /// The heights of everything in it.
    pub heights: HeightRange,
    /// The geometric error of its top tile.
    pub geometric_error: f64,
}

/// Makes the JSON files of a terrain tileset from its records, as they come.
///
/// Any order will do in which children come before their parent, and gives the same bytes. Only tiles that are not yet
/// in a file are held, which in depth-first order is at most one file's worth at each depth.
///
/// A tile without children has its record's error as its geometric error. Any other has the greatest of its own, its
/// children's, and 8 × [`Grid::geometric_error`], at which CesiumJS refines it as it would quantized-mesh.
pub struct TerrainTilesets {
    grid: Grid,
    waiting: BTreeMap<TileKey, Node>,
}

impl TerrainTilesets {
    /// An empty tree.
    pub fn new(grid: Grid) -> Self {
        Self { grid, waiting: BTreeMap::new() }
    }

    /// Adds a tile. If that completes an external tileset, returns its file and its summary.
    ///
    /// # Errors
    ///
    /// If the record is damaged, a child that it lists has not been added, or the same tile is already waiting for its
    /// parent.
    pub fn push(&mut self, record: &TerrainRecord) -> Result<Option<(OutputFile, Subtree)>, TilesetError> {
        let TerrainRecord { key, heights, error, children } = *record;
        check(key, heights, error)?;
        let grid = self.grid;
        let leaf = |key| Node::leaf(key, grid.bounds(key), heights, error);
        let mut node = leaf(key);
        if children.contains(&true) {
            let child =
                |(child, exists)| if exists { self.take(child) } else { Ok(Node { is_filler: true, ..leaf(child) }) };
            let children = key.children().into_iter().zip(children).map(child).collect::<Result<_, _>>()?;
            node.error = error.max(REFINEMENT_SCALE * grid.geometric_error(key.z));
            node = node.with_children(children);
        }
        let subtree = Subtree { key, heights: node.heights, geometric_error: node.error };
        let file = node.split_off_file(key, grid.ellipsoid, Refine::Replace);
        self.hold(key, node)?;
        Ok(file.map(|file| (file, subtree)))
    }

    /// Adds an external tileset that an earlier build or another shard made, in place of all its records.
    ///
    /// # Errors
    ///
    /// If the summary is damaged, or the same tile is already waiting for its parent.
    pub fn push_subtree(&mut self, subtree: &Subtree) -> Result<(), TilesetError> {
        let Subtree { key, heights, geometric_error } = *subtree;
        check(key, heights, geometric_error)?;
        self.hold(key, Node::link(key, self.grid.bounds(key), heights, geometric_error))
    }

    /// The root file, to be written at [`ROOT_PATH`](crate::ROOT_PATH). Its top tile has no content, and holds the
    /// grid's roots.
    ///
    /// # Errors
    ///
    /// If a root is missing, or a tile was added that no parent took.
    #[expect(clippy::missing_panics_doc, reason = "every grid has a root")]
    pub fn finish(mut self) -> Result<Tileset, TilesetError> {
        let grid = self.grid;
        let roots = grid.roots().map(|root| self.take(root)).collect::<Result<_, _>>()?;
        if let Some(&key) = self.waiting.keys().next() {
            return Err(TilesetError::Stray(key));
        }
        let mut top = Node::around(roots).expect("a grid has roots");
        // Drawing nothing is wrong by the size of the body.
        top.error = top.error.max(2.0 * grid.ellipsoid.equatorial);
        top.min_parent_error = top.error;
        let profile = if grid.profile == Profile::Mercator { "mercator" } else { "geodetic" };
        Ok(top.root_tileset(grid.ellipsoid, Refine::Replace, json!({"kind": "terrain", "profile": profile})))
    }

    fn take(&mut self, key: TileKey) -> Result<Node, TilesetError> {
        self.waiting.remove(&key).ok_or(TilesetError::Missing(key))
    }

    fn hold(&mut self, key: TileKey, node: Node) -> Result<(), TilesetError> {
        self.waiting.insert(key, node).map_or(Ok(()), |_| Err(TilesetError::Stray(key)))
    }
}

fn check(key: TileKey, heights: HeightRange, error: f64) -> Result<(), TilesetError> {
    let lengths = [heights.highest - heights.lowest, error];
    let are_lengths = lengths.iter().all(|length| length.is_finite() && *length >= 0.0);
    let on_a_grid = key.z <= TileKey::MAX_LEVEL && key.x < 2 << key.z && key.y < 1 << key.z;
    if are_lengths && on_a_grid { Ok(()) } else { Err(TilesetError::Damaged(key)) }
}

/// [`TerrainTilesets`] for records that are all at hand, in any order: hands each external tileset to `write`, and
/// returns the root file.
///
/// # Errors
///
/// If `write` fails, or with a [`TilesetError`] if the records are damaged or do not make a tree.
pub fn terrain_tilesets<E: From<TilesetError>>(
    grid: Grid,
    records: &mut [TerrainRecord],
    mut write: impl FnMut(OutputFile) -> Result<(), E>,
) -> Result<Tileset, E> {
    records.sort_by_cached_key(|record| children_first(record.key));
    let mut tilesets = TerrainTilesets::new(grid);
    for record in records {
        if let Some((file, _)) = tilesets.push(record)? {
            write(file)?;
        }
    }
    Ok(tilesets.finish()?)
}
