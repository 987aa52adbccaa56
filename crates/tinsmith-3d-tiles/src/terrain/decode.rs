use serde::Deserialize;
use tinsmith_geo::{Grid, TileKey};
use tinsmith_quantized_mesh::{Tile, oct_encode};

use super::Notes;
use super::frame::{Frame, STEPS};
use super::record::names_only_its_vertices;
use crate::geodetic::{geodetic, near};
use crate::{B3dm, DecodeError};

/// The mesh that [`encode_terrain`](crate::encode_terrain) was given, without the skirts.
///
/// Vertices and triangles keep their order, and u and v are exact. So are heights, unless their step is finer than
/// 32-bit positions, which resolve about a ten-millionth of the tile's width. Of the header, only the height range is
/// set.
pub fn decode_terrain(grid: Grid, key: TileKey, bytes: &[u8]) -> Result<Tile, DecodeError> {
    let mut model = B3dm::decode(bytes)?;
    let notes = model.extras.as_ref().and_then(|extras| Notes::deserialize(&extras[Notes::KEY]).ok());
    let notes = notes
        .filter(|notes| notes.version == Notes::VERSION)
        .ok_or_else(|| DecodeError::Unsupported("no terrain from this version of Tinsmith in it".into()))?;
    let mismatch = || DecodeError::Invalid("its terrain notes do not match its mesh".into());

    let mut tile = Tile::default();
    [tile.header.min_height, tile.header.max_height] = notes.height_range.map(|height| height as f32);
    let (frame, step) = (Frame::new(grid, key), tile.header.height_step());
    let middle = frame.bounds.west.midpoint(frame.bounds.east);
    let place = |&position| {
        let [longitude, latitude, height] = geodetic(grid.ellipsoid, position);
        let [u, v] = frame.coordinates([near(longitude, middle), latitude]);
        [u, v, if step > 0.0 { (height - notes.height_range[0]) / step } else { 0.0 }]
    };
    let surface = model.positions.get(..notes.surface_vertices).ok_or_else(mismatch)?;
    let mut places: Vec<_> = surface.iter().map(place).collect();
    for &(index, u, v) in &notes.pinned {
        places.get_mut(index).ok_or_else(mismatch)?[..2].copy_from_slice(&[u.into(), v.into()]);
    }
    if !places.iter().flat_map(|at| &at[..2]).all(|coordinate| (-1.0..=STEPS + 1.0).contains(coordinate)) {
        return Err(DecodeError::Invalid(format!("its vertices do not lie in tile {key}")));
    }
    tile.vertices = places.iter().map(|at| at.map(|coordinate| coordinate.round().clamp(0.0, STEPS) as u16)).collect();

    model.triangles.truncate(notes.surface_triangles);
    tile.triangles = model.triangles;
    let has_all_triangles = tile.triangles.len() == notes.surface_triangles && names_only_its_vertices(&tile);
    if !has_all_triangles || !step.is_finite() || step < 0.0 {
        return Err(mismatch());
    }
    let pack = |&normal: &[f32; 3]| oct_encode(normal.map(f64::from).into());
    tile.normals = model.normals.get(..notes.surface_vertices).map(|normals| normals.iter().map(pack).collect());
    tile.list_edges();
    Ok(tile)
}
