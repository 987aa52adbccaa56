//! The heights and the error of one terrain tile, for tileset.json.

use tinsmith_geo::{Grid, TileKey};
use tinsmith_quantized_mesh::{MAX_COORDINATE, Tile};

use super::sag::sag;
use super::uv_mapping::UvMapping;
use crate::{EncodeError, HeightRange};

/// Skirts are this many times a tile's error deep, as clients make them for quantized-mesh.
const SKIRT_ERRORS: f64 = 5.0;
/// The deepest skirt, as a fraction of the polar radius. The error of a coarse tile can be as large as the body.
const MAX_SKIRT_DEPTH: f64 = 1.0 / 8.0;
/// The deepest that a tile's heights reach, likewise, so that its bounding volume stops short of the body's centre.
const MAX_VOLUME_DEPTH: f64 = 0.9;

/// All that tileset.json needs to know of one terrain tile. It is plain data, to be stored between builds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TerrainRecord {
    /// The tile.
    pub key: TileKey,
    /// The heights that its triangles span, with skirts, sag and fillers.
    pub heights: HeightRange,
    /// A bound in metres on how far the drawn tile, or a filler cut from it, lies from the source.
    pub error: f64,
    /// Which children have meshes of their own, in the order of [`TileKey::children`].
    pub children: [bool; 4],
}

impl TerrainRecord {
    /// The record that [`encode_terrain`](crate::encode_terrain) would return, without making any file.
    ///
    /// # Errors
    ///
    /// [`EncodeError::Invalid`] if the tile or a child that it has is off the grid, `measured_error` is negative or not
    /// finite, or the mesh is broken: it has no triangles, an index or coordinate out of range, the wrong count of
    /// normals, or a height range that is reversed or not finite.
    pub fn measure(
        grid: Grid,
        key: TileKey,
        tile: &Tile,
        measured_error: f64,
        children: [bool; 4],
    ) -> Result<Self, EncodeError> {
        Ok(Self::with_skirt_depth(grid, key, tile, measured_error, children)?.0)
    }

    /// The children that are cut from this tile's mesh: the missing ones, if it has any at all.
    ///
    /// # Panics
    ///
    /// With overflow checks, if `key` was set so far off the grid that its children's numbers do not fit.
    pub fn fillers(&self) -> impl Iterator<Item = TileKey> + use<> {
        let children = self.children.contains(&true).then(|| self.key.children().into_iter().zip(self.children));
        children.into_iter().flatten().filter(|(_, exists)| !exists).map(|(key, _)| key)
    }

    pub(super) fn with_skirt_depth(
        grid: Grid,
        key: TileKey,
        tile: &Tile,
        measured_error: f64,
        children: [bool; 4],
    ) -> Result<(Self, f64), EncodeError> {
        check(grid, key, tile, measured_error, children)?;
        let mapping = UvMapping::new(grid, key);
        let (low, high) = tile.vertices.iter().fold((u16::MAX, 0), |(low, high), at| (at[2].min(low), at[2].max(high)));
        let (low, high) = (tile.header.metres(low), tile.header.metres(high));
        let sag = sag(&mapping, tile);
        let radius = grid.ellipsoid.polar;
        let depth =
            (SKIRT_ERRORS * grid.geometric_error(key.z).max(measured_error + sag)).min(MAX_SKIRT_DEPTH * radius);
        let rounding = mapping.rounding_error(high - low + depth);
        let heights = HeightRange {
            lowest: (low - depth - sag - rounding).max(-MAX_VOLUME_DEPTH * radius),
            highest: high + rounding,
        };
        let mut record = Self { key, heights, error: measured_error + sag + rounding, children };
        if record.fillers().next().is_some() {
            // A cut rounds its new vertices by half of a child's step, which is at most one of this tile's.
            let [across, along] = mapping.steps_at(mapping.latitude_nearest_equator());
            record.error += (across + along + tile.header.height_step()) / 2.0;
        }
        Ok((record, depth))
    }
}

fn check(grid: Grid, key: TileKey, tile: &Tile, measured_error: f64, children: [bool; 4]) -> Result<(), EncodeError> {
    let require = EncodeError::unless;
    let deepest = TileKey::MAX_LEVEL - u8::from(children.contains(&true));
    let on_grid = key.z <= deepest && u64::from(key.x) < grid.columns(key.z) && u64::from(key.y) < grid.rows(key.z);
    require(on_grid, "the tile, or a child of it, is not on the grid")?;
    require(measured_error.is_finite() && measured_error >= 0.0, "the measured error is negative or not finite")?;
    let step = tile.header.height_step();
    require(step.is_finite() && step >= 0.0, "the header's heights are reversed or not finite")?;
    let greatest = tile.vertices.as_flattened().iter().copied().max();
    require(greatest <= Some(MAX_COORDINATE), "a vertex lies outside the tile")?;
    require(!tile.triangles.is_empty(), "the mesh has no triangles")?;
    require(has_valid_indices(tile), "a triangle names a missing vertex")?;
    require(
        tile.normals.iter().all(|normals| normals.len() == tile.vertices.len()),
        "there must be one normal a vertex",
    )
}

pub(super) fn has_valid_indices(tile: &Tile) -> bool {
    tile.triangles.as_flattened().iter().copied().max().is_none_or(|index| (index as usize) < tile.vertices.len())
}
