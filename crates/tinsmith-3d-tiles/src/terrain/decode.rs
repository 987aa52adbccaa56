//! From a terrain b3dm back to the mesh that it was made of.

use serde::Deserialize;
use tinsmith_geo::{Grid, TileKey};
use tinsmith_quantized_mesh::{Tile, oct_encode};

use super::extras::{ExactUv, TerrainExtras};
use super::record::has_valid_indices;
use super::uv_mapping::{STEPS, UvMapping};
use crate::geodetic::{geodetic, longitude_near};
use crate::{B3dm, DecodeError};

/// Steps of u or v by which rounding may put a vertex outside its tile.
const BORDER_TOLERANCE: f64 = 1.0;

/// The mesh that [`encode_terrain`](crate::encode_terrain) was given, without the skirts.
///
/// Vertices and triangles keep their order, and u and v are exact. So are heights, unless their step is finer than
/// 32-bit positions, which resolve about a ten-millionth of the tile's width. Of the header, only the height range is
/// set.
///
/// # Errors
///
/// If [`B3dm::decode`] fails, the file is not terrain from this version of Tinsmith, or its vertices do not lie in the
/// tile `key` of `grid`.
pub fn decode_terrain(grid: Grid, key: TileKey, bytes: &[u8]) -> Result<Tile, DecodeError> {
    let mut model = B3dm::decode(bytes)?;
    let extras = terrain_extras(&model)?;
    let elsewhere = || DecodeError::Invalid(format!("its vertices do not lie in tile {key}"));
    if key.z > TileKey::MAX_LEVEL {
        return Err(elsewhere());
    }
    let mismatch = || DecodeError::Invalid("its terrain extras do not match its mesh".into());

    let mut tile = Tile::default();
    [tile.header.min_height, tile.header.max_height] = extras.height_range.map(|height| height as f32);
    let (mapping, step) = (UvMapping::new(grid, key), tile.header.height_step());
    let middle = mapping.bounds.west.midpoint(mapping.bounds.east);
    let place = |&position| {
        let [longitude, latitude, height] = geodetic(grid.ellipsoid, position);
        let [u, v] = mapping.coordinates([longitude_near(longitude, middle), latitude]);
        [u, v, if step > 0.0 { (height - extras.height_range[0]) / step } else { 0.0 }]
    };
    let surface = model.positions.get(..extras.surface_vertices).ok_or_else(mismatch)?;
    let mut places: Vec<_> = surface.iter().map(place).collect();
    for &ExactUv { index, u, v } in &extras.exact_uvs {
        places.get_mut(index).ok_or_else(mismatch)?[..2].copy_from_slice(&[u.into(), v.into()]);
    }
    let in_tile = -BORDER_TOLERANCE..=STEPS + BORDER_TOLERANCE;
    if !places.iter().flat_map(|at| &at[..2]).all(|coordinate| in_tile.contains(coordinate)) {
        return Err(elsewhere());
    }
    tile.vertices = places.iter().map(|at| at.map(|coordinate| coordinate.round().clamp(0.0, STEPS) as u16)).collect();

    model.triangles.truncate(extras.surface_triangles);
    tile.triangles = model.triangles;
    let has_all_triangles = tile.triangles.len() == extras.surface_triangles && has_valid_indices(&tile);
    if !has_all_triangles || !step.is_finite() || step < 0.0 {
        return Err(mismatch());
    }
    let pack = |&normal: &[f32; 3]| oct_encode(normal.map(f64::from).into());
    tile.normals = model.normals.get(..extras.surface_vertices).map(|normals| normals.iter().map(pack).collect());
    tile.list_edges();
    Ok(tile)
}

fn terrain_extras(model: &B3dm) -> Result<TerrainExtras, DecodeError> {
    let json = model.extras.as_ref().map(|extras| &extras[TerrainExtras::KEY]);
    let json = json
        .filter(|json| json["version"] == TerrainExtras::VERSION)
        .ok_or_else(|| DecodeError::Unsupported("no terrain from this version of Tinsmith in it".into()))?;
    TerrainExtras::deserialize(json)
        .map_err(|error| DecodeError::Invalid(format!("its terrain extras cannot be read: {error}")))
}
