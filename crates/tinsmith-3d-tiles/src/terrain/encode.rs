use tinsmith_geo::{DVec3, Grid, TileKey};
use tinsmith_quantized_mesh::{MAX_COORDINATE, Tile, oct_decode};

use super::cut::cut_child;
use super::frame::Frame;
use super::skirt::add_skirts;
use super::{Notes, TerrainRecord};
use crate::signature::{self, signature};
use crate::{B3dm, EncodeError, Options, OutputFile, content_path};

const EARTH_COLOUR: [f64; 3] = [0.42, 0.4, 0.32];

/// What one terrain mesh becomes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TerrainContent {
    /// For [`TerrainTilesets::push`](crate::TerrainTilesets::push).
    pub record: TerrainRecord,
    /// The tile's own b3dm, then one for each of [`TerrainRecord::fillers`].
    pub files: Vec<OutputFile>,
}

/// Writes a mesh as b3dm, with skirts, normals and a matt material.
///
/// `measured_error` is the greatest vertical distance, or a bound on it, between the mesh and the source. Sag and
/// rounding are added to it here. `children` says which of [`TileKey::children`] have meshes of their own. A client
/// drops a tile once it shows the children, so if there are some but not all, the others are cut from this mesh.
///
/// Only the header's height range, the vertices, the triangles and the normals are read. Without normals, they are
/// worked out from the triangles.
pub fn encode_terrain(
    grid: Grid,
    key: TileKey,
    tile: &Tile,
    measured_error: f64,
    children: [bool; 4],
    options: Options,
) -> Result<TerrainContent, EncodeError> {
    let (record, skirt_depth) = TerrainRecord::with_skirt_depth(grid, key, tile, measured_error, children)?;
    let file = |key, tile: &Tile| {
        let path = content_path(key);
        let bytes = model(&path, &Frame::new(grid, key), tile, skirt_depth, options).encode(options.compression)?;
        Ok(OutputFile { path, bytes })
    };
    let fillers = record.fillers().map(|child| file(child, &cut_child(grid, tile, child)));
    Ok(TerrainContent { record, files: [file(key, tile)].into_iter().chain(fillers).collect::<Result<_, _>>()? })
}

fn model(path: &str, frame: &Frame, tile: &Tile, skirt_depth: f64, options: Options) -> B3dm {
    let positions = frame.positions(&tile.header, &tile.vertices);
    let normals = match &tile.normals {
        _ if !options.normals => Vec::new(),
        Some(packed) => packed.iter().map(|&normal| oct_decode(normal).as_vec3().to_array()).collect(),
        None => normals_from_triangles(frame, tile, &positions),
    };
    let notes = Notes {
        version: Notes::VERSION,
        surface_vertices: tile.vertices.len(),
        surface_triangles: tile.triangles.len(),
        height_range: [tile.header.min_height, tile.header.max_height].map(f64::from),
        pinned: pinned_vertices(frame, tile, skirt_depth),
    };
    let mut model = B3dm {
        positions,
        normals,
        triangles: tile.triangles.clone(),
        colour: Some(EARTH_COLOUR),
        extras: Some(serde_json::json!({Notes::KEY: notes, signature::KEY: signature(path)})),
        ..B3dm::default()
    };
    add_skirts(&mut model, frame, &tile.vertices, skirt_depth);
    model
}

/// The mean of the triangles around each vertex, weighted by area.
fn normals_from_triangles(frame: &Frame, tile: &Tile, positions: &[DVec3]) -> Vec<[f32; 3]> {
    let mut sums = vec![DVec3::ZERO; positions.len()];
    for triangle in &tile.triangles {
        let [a, b, c] = triangle.map(|index| positions[index as usize]);
        let face = (b - a).cross(c - a);
        triangle.iter().for_each(|&index| sums[index as usize] += face);
    }
    // The triangles around a vertex at a pole may have no area beyond rounding noise.
    let has_area =
        |sum: DVec3, vertex: [u16; 3]| sum.length_squared() > 1e-30 && frame.latitude(vertex[1]).abs() < 90.0;
    let unit = |(sum, &vertex): (DVec3, _)| if has_area(sum, vertex) { sum.normalize() } else { frame.up(vertex) };
    sums.into_iter().zip(&tile.vertices).map(|pair| unit(pair).as_vec3().to_array()).collect()
}

/// The vertices whose u or v could not be told from their rounded positions.
fn pinned_vertices(frame: &Frame, tile: &Tile, skirt_depth: f64) -> Vec<(usize, u16, u16)> {
    let relief = f64::from(tile.header.max_height - tile.header.min_height);
    let least_step = 3.0 * frame.rounding_error(relief + skirt_depth);
    let is_blurred = |latitude| frame.steps_at(latitude).iter().any(|&step| step < least_step);
    // A tile that goes right round the globe has its west and east borders in one place.
    let wraps = frame.bounds.width() >= 360.0;
    if !wraps && !is_blurred(frame.latitude_nearest_pole()) {
        return Vec::new();
    }
    let is_unclear = |[u, v, _]: [u16; 3]| (wraps && [0, MAX_COORDINATE].contains(&u)) || is_blurred(frame.latitude(v));
    tile.vertices
        .iter()
        .enumerate()
        .filter(|(_, at)| is_unclear(**at))
        .map(|(index, &[u, v, _])| (index, u, v))
        .collect()
}
