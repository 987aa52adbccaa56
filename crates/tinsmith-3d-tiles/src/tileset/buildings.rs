//! From the records of tiles of buildings to tileset.json and its external tilesets.

use serde_json::json;
use tinsmith_geo::{Bounds, Ellipsoid, Grid, Profile, TileKey};

use super::tree::Node;
use super::{Refine, Tileset, TilesetError};
use crate::tile_order::children_first;
use crate::{BuildingRecord, HeightRange, OutputFile};

/// Leaving a building out is an error of its size. Cesium allows 16 pixels of error by default, so with this factor
/// a building appears once it is 4 pixels across.
const ERROR_PER_SIZE: f64 = 4.0;

/// Makes the JSON files of a tileset of buildings, with ADD refinement, from its tiles' records in any order.
///
/// Hands each external tileset to `write` and returns the root file, to be written at
/// [`ROOT_PATH`](crate::ROOT_PATH). With no records, that is a valid tileset that draws nothing. A tile's geometric
/// error is four times the size of the largest building below it.
///
/// # Errors
///
/// If `write` fails, or with a [`TilesetError`] if a record is damaged, repeated or off the grid.
pub fn building_tilesets<E: From<TilesetError>>(
    ellipsoid: Ellipsoid,
    records: &mut [BuildingRecord],
    mut write: impl FnMut(OutputFile) -> Result<(), E>,
) -> Result<Tileset, E> {
    records.sort_by_cached_key(|record| children_first(record.key));
    if let Some(record) = records.iter().find(|record| !record.is_valid()) {
        return Err(TilesetError::Damaged(record.key).into());
    }
    let mut rest = &*records;
    let mut roots = Vec::new();
    for key in Grid::new(Profile::Geodetic, ellipsoid).roots() {
        roots.extend(subtree(key, ellipsoid, &mut rest, &mut write)?);
    }
    if let Some(record) = rest.first() {
        return Err(TilesetError::Stray(record.key).into());
    }
    // Only here can the short way round cross the antimeridian.
    let bounds = roots.iter().map(|root| root.bounds).reduce(|a, b| a.union(&b)).unwrap_or(Bounds::WORLD);
    let empty = Node::empty(bounds, HeightRange::at(0.0));
    let top = Node { bounds, ..Node::around(roots).unwrap_or(empty) };
    Ok(top.root_tileset(ellipsoid, Refine::Add, json!({"kind": "buildings"})))
}

/// Takes the records at and below `key` from the front of `rest`.
fn subtree<E>(
    key: TileKey,
    ellipsoid: Ellipsoid,
    rest: &mut &[BuildingRecord],
    write: &mut impl FnMut(OutputFile) -> Result<(), E>,
) -> Result<Option<Node>, E> {
    if rest.first().is_none_or(|next| next.key.ancestor(key.z) != key) {
        return Ok(None);
    }
    let mut children = Vec::new();
    for child in key.children() {
        children.extend(subtree(child, ellipsoid, rest, write)?);
    }
    let mut node = match rest.split_first().filter(|(own, _)| own.key == key) {
        Some((own, later)) => {
            *rest = later;
            let leaf = Node::leaf(key, own.bounds, own.heights, 0.0);
            Some(Node { min_parent_error: ERROR_PER_SIZE * own.largest, ..leaf }.with_children(children))
        }
        None => Node::around(children),
    };
    if let Some(file) = node.as_mut().and_then(|node| node.split_off_file(key, ellipsoid, Refine::Add)) {
        write(file)?;
    }
    Ok(node)
}
