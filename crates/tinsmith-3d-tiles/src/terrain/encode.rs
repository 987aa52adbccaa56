//! From a terrain mesh to its b3dm, and those of its fillers.

use tinsmith_geo::{DVec3, Grid, TileKey};
use tinsmith_quantized_mesh::{MAX_COORDINATE, Tile, oct_decode};

use super::TerrainRecord;
use super::cut::cut_child;
use super::extras::{ExactUv, TerrainExtras};
use super::skirt::add_skirts;
use super::uv_mapping::UvMapping;
use crate::signature::{self, signature};
use crate::{B3dm, EncodeError, Options, OutputFile, content_path};

const GROUND_COLOUR: [f64; 3] = [0.42, 0.4, 0.32];
/// A sum of triangles' normals whose squared length is below this is rounding error, and has no direction.
const MIN_SQUARED_NORMAL: f64 = 1e-30;
/// A step of u or v must be this many rounding errors long to be told from a position. Two would only just do.
const ROUNDING_ERRORS_PER_STEP: f64 = 3.0;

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
///
/// # Errors
///
/// If [`TerrainRecord::measure`] refuses the input, or [`B3dm::encode`] fails.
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
        let bytes = model(&path, &UvMapping::new(grid, key), tile, skirt_depth, options).encode(options.compression)?;
        Ok(OutputFile { path, bytes })
    };
    let fillers = record.fillers().map(|child| file(child, &cut_child(grid, tile, child)));
    Ok(TerrainContent { record, files: [file(key, tile)].into_iter().chain(fillers).collect::<Result<_, _>>()? })
}

fn model(path: &str, mapping: &UvMapping, tile: &Tile, skirt_depth: f64, options: Options) -> B3dm {
    let positions = mapping.positions(&tile.header, &tile.vertices);
    let normals = match &tile.normals {
        _ if !options.normals => Vec::new(),
        Some(packed) => packed.iter().map(|&normal| oct_decode(normal).as_vec3().to_array()).collect(),
        None => normals_from_triangles(mapping, tile, &positions),
    };
    let extras = TerrainExtras {
        version: TerrainExtras::VERSION,
        surface_vertices: tile.vertices.len(),
        surface_triangles: tile.triangles.len(),
        height_range: [tile.header.min_height, tile.header.max_height].map(f64::from),
        exact_uvs: exact_uvs(mapping, tile, skirt_depth),
    };
    let mut model = B3dm {
        positions,
        normals,
        triangles: tile.triangles.clone(),
        colour: Some(GROUND_COLOUR),
        extras: Some(serde_json::json!({TerrainExtras::KEY: extras, signature::KEY: signature(path)})),
        ..B3dm::default()
    };
    add_skirts(&mut model, mapping, &tile.vertices, skirt_depth);
    model
}

/// The mean of the triangles around each vertex, weighted by area.
fn normals_from_triangles(mapping: &UvMapping, tile: &Tile, positions: &[DVec3]) -> Vec<[f32; 3]> {
    let mut sums = vec![DVec3::ZERO; positions.len()];
    for triangle in &tile.triangles {
        let [a, b, c] = triangle.map(|index| positions[index as usize]);
        let face = (b - a).cross(c - a);
        triangle.iter().for_each(|&index| sums[index as usize] += face);
    }
    // The triangles around a vertex at a pole may have no area beyond rounding noise.
    let has_area = |sum: DVec3, vertex: [u16; 3]| {
        sum.length_squared() > MIN_SQUARED_NORMAL && mapping.latitude(vertex[1]).abs() < 90.0
    };
    let unit = |(sum, &vertex): (DVec3, _)| if has_area(sum, vertex) { sum.normalize() } else { mapping.up(vertex) };
    sums.into_iter().zip(&tile.vertices).map(|pair| unit(pair).as_vec3().to_array()).collect()
}

/// The vertices whose u or v could not be told from their rounded positions.
fn exact_uvs(mapping: &UvMapping, tile: &Tile, skirt_depth: f64) -> Vec<ExactUv> {
    let relief = f64::from(tile.header.max_height - tile.header.min_height);
    let least_step = ROUNDING_ERRORS_PER_STEP * mapping.rounding_error(relief + skirt_depth);
    let has_short_steps = |latitude| mapping.steps_at(latitude).iter().any(|&step| step < least_step);
    // A tile that goes right round the globe has its west and east borders in one place.
    let wraps = mapping.bounds.width() >= 360.0;
    if !wraps && !has_short_steps(mapping.latitude_nearest_pole()) {
        return Vec::new();
    }
    let is_unclear =
        |[u, v, _]: [u16; 3]| (wraps && [0, MAX_COORDINATE].contains(&u)) || has_short_steps(mapping.latitude(v));
    tile.vertices
        .iter()
        .enumerate()
        .filter(|(_, at)| is_unclear(**at))
        .map(|(index, &[u, v, _])| ExactUv { index, u, v })
        .collect()
}
