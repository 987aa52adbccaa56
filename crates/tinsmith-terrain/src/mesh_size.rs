//! Estimating the vertices of a tile that is far above its source's native level, from small samples of the posts.

use tinsmith_geo::{Bounds, TileKey};
use tinsmith_tin::{Constraint, Mesher, Outline, PostIndex, SIDE, Style};

use crate::error::Result;
use crate::heights::{NO_HEIGHTS, widen};
use crate::posts::{JobCoordinates, locate_all};
use crate::scene::Scene;

/// Where a raster is sampled, in shares of its box on each axis.
const SAMPLED_SHARES: [f64; 3] = [1.0 / 6.0, 0.5, 5.0 / 6.0];
/// The corners of a sample's mesh, which a larger tile would not have.
const CORNERS: usize = 4;

/// About how many vertices the fullest tile of level `z` over the raster of this rank needs, to be within `tolerance`
/// metres of the posts. It meshes nine tiles of the raster's native level, and scales their mean up.
///
/// # Errors
///
/// If a source cannot be read.
///
/// # Panics
///
/// If no raster has this rank, or the tolerance is not above 0.
#[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
pub fn estimate_vertices(scene: &Scene, rank: usize, z: u8, tolerance: f64) -> Result<f64> {
    let (grid, native) = (scene.grid, scene.levels[rank].native);
    let (mut mesher, mut densities, mut fullest) = (Mesher::default(), Vec::new(), 0f64);
    for part in scene.covered(&scene.mosaic.rasters()[rank]) {
        for [east, north] in SAMPLED_SHARES.into_iter().flat_map(|x| SAMPLED_SHARES.map(|y| [x, y])) {
            let (x, y) = (part.west + east * part.width(), part.south + north * part.height());
            let Some(sample) = grid.tile_at(native, x, y) else { continue };
            let vertices = count_vertices(scene, rank, sample, tolerance as f32, &mut mesher)?;
            densities.push(vertices as f64 / square_degrees(&grid.bounds(sample)));
            fullest = fullest.max(covered_square_degrees(scene, native, sample.ancestor(z.min(native))));
        }
    }
    Ok(fullest * densities.iter().sum::<f64>() / densities.len().max(1) as f64)
}

fn square_degrees(area: &Bounds) -> f64 {
    area.width() * area.height()
}

/// How much of a tile is in the boxes of the rasters of one native level.
fn covered_square_degrees(scene: &Scene, native: u8, key: TileKey) -> f64 {
    let area = scene.grid.bounds(key);
    let alike = scene.mosaic.near(&area).into_iter().filter(|&rank| scene.levels[rank].native == native);
    let parts = alike.flat_map(|rank| scene.covered(&scene.mosaic.rasters()[rank])).flat_map(|own| area.overlaps(&own));
    parts.map(|part| square_degrees(&part)).sum::<f64>().min(square_degrees(&area))
}

fn count_vertices(scene: &Scene, rank: usize, key: TileKey, tolerance: f32, mesher: &mut Mesher) -> Result<usize> {
    let (area, coordinates) = (scene.grid.bounds(key), JobCoordinates::new(scene.grid, key));
    let (mut reader, mut posts) = (scene.mosaic.reader(&area), Vec::new());
    let is_alike = |other: usize| scene.levels[other].native == scene.levels[rank].native;
    reader.posts(&area, is_alike, |_, run| locate_all(&coordinates, run, &mut posts));
    reader.finish()?;
    let frame = coordinates.frame_of(key);
    let corner_height = |corner: [u16; 2]| {
        let distance = |at: [i32; 2]| {
            let steps = frame.to_steps(at);
            ((steps[0] - f64::from(corner[0])).abs() + (steps[1] - f64::from(corner[1])).abs()) as u32
        };
        posts.iter().min_by_key(|(at, _)| distance(*at)).map(|&(_, height)| height)
    };
    let corners = [[0, 0], [SIDE, 0], [0, SIDE], [SIDE, SIDE]].map(corner_height);
    let [Some(south_west), Some(south_east), Some(north_west), Some(north_east)] = corners else { return Ok(0) };
    let sides =
        [[south_west, north_west], [south_west, south_east], [south_east, north_east], [north_west, north_east]];
    let outline = Outline { sides: sides.map(|[from, to]| vec![(0, from), (SIDE, to)]) };
    let heights = posts.iter().map(|&(_, height)| [height; 2]).fold(NO_HEIGHTS, widen);
    mesher.start(&outline, heights, Style::default());
    mesher.refine(&[Constraint::hard(&PostIndex::new(&posts), frame, tolerance)]);
    // No post needs more than one vertex where the mesh may have vertices on its border.
    Ok((mesher.vertex_count() - CORNERS).min(posts.len()))
}
