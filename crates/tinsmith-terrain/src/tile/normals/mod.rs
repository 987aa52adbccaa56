//! A tile's normals: fitted to its own triangles, but for where those would spread a slope's shade over other ground.

mod borders;
mod fit;
mod sampled;
mod shores;

use tinsmith_cpu::internal::vectorised;
use tinsmith_geo::{Grid, TileKey};
use tinsmith_quantized_mesh::{Tile, oct_encode};

use super::globe::Placed;
use super::samples::Samples;
use crate::border::Border;
use crate::nodes::place;
use crate::shading::{LocalNormal, encode_all};
use crate::surface::{Ground, Origin, SEA_TOLERANCE, USUAL_TRIANGLE_NODES};
use borders::{copy_from_borders, ease_into_borders};
use fit::{Faces, FlatTile};
use sampled::mix_in_samples;
use shores::stand_shores_upright;

/// What is known of a tile's ground, beside its mesh.
#[derive(Clone, Copy)]
pub(super) struct KnownGround<'a> {
    pub borders: &'a [Border; 4],
    pub samples: Option<&'a Samples>,
    /// Whether the sea, a base or a fade gives any of it.
    pub reaches_beyond_posts: bool,
}

/// The normal of each vertex, from the mesh alone.
pub(super) fn mesh_normals(key: TileKey, tile: &Tile, placed: &Placed, grid: &Grid) -> Vec<[u8; 2]> {
    let flat = FlatTile::new(key, tile, grid);
    let faces = Faces::new(tile, &flat);
    let mut normals = faces.means();
    faces.sharpen(tile, &mut normals);
    encode_all(&normals, &placed.ups, flat.parallel)
}

/// Whether a vertex is on none of the tile's edges.
pub(super) fn has_inner_vertex(tile: &Tile) -> bool {
    // Each corner is on two edges.
    tile.vertices.len() + 4 > tile.edges.iter().map(Vec::len).sum()
}

pub(super) fn tile_normals(
    key: TileKey,
    tile: &Tile,
    placed: &Placed,
    known: KnownGround,
    ground: &mut Ground,
) -> Vec<[u8; 2]> {
    let mut normals = match has_inner_vertex(tile) {
        true => inner_normals(key, tile, placed, known, ground),
        false => vec![[0; 2]; tile.vertices.len()],
    };
    copy_from_borders(tile, known.borders, &mut normals);
    normals
}

/// A normal for every vertex, though those on the borders are then replaced.
fn inner_normals(key: TileKey, tile: &Tile, placed: &Placed, known: KnownGround, ground: &mut Ground) -> Vec<[u8; 2]> {
    let KnownGround { borders, samples, reaches_beyond_posts } = known;
    let flat = FlatTile::new(key, tile, &ground.scene.grid);
    let faces = vectorised!(Faces::new(tile, &flat));
    let mut normals = faces.means();
    if let Some(samples) = samples {
        vectorised!(mix_in_samples(tile, &flat, &faces, samples, &mut normals));
    }
    vectorised!(faces.sharpen(tile, &mut normals));
    vectorised!(ease_into_borders(tile, placed, &flat, &faces, borders, &mut normals));
    if let Some((samples, aim)) = samples.zip(ground.level_aim(key.z)) {
        for (&[u, v, stored], normal) in tile.vertices.iter().zip(&mut normals) {
            let is_on_level = |height: f32| (tile.header.metres(stored) as f32 - height).abs() <= aim;
            if samples.level_height_near([u, v]).is_some_and(is_on_level) {
                *normal = LocalNormal::UPRIGHT;
            }
        }
    }
    // Looking in every tile would cost a twentieth of a build, and water that no border crosses is small.
    if borders.iter().any(|border| border.crosses_level_ground) {
        stand_shores_upright(key, tile, placed, &mut normals, ground);
    }

    let mut normals = encode_all(&normals, &placed.ups, flat.parallel);
    if reaches_beyond_posts {
        let area = ground.scene.grid.bounds(key);
        for vertex in shaded_by_ground(key, tile, ground) {
            let [u, v, _] = tile.vertices[vertex];
            normals[vertex] = oct_encode(ground.normal(key.z, place(&area, [u, v]), USUAL_TRIANGLE_NODES));
        }
    }
    normals
}

/// The vertices on the base, which keep its shading, and the corners of the triangles that touch the sea or the unbent
/// base. The drop from the data to those is no hill, and would darken them.
fn shaded_by_ground(key: TileKey, tile: &Tile, ground: &mut Ground) -> Vec<usize> {
    let (area, step) = (ground.scene.grid.bounds(key), tile.header.height_step());
    let origin = |&[u, v, stored]: &[u16; 3]| {
        let [x, y] = place(&area, [u, v]);
        let is_at_sea_level =
            (tile.header.metres(stored) - f64::from(ground.reader.sea_surface(x, y))).abs() <= SEA_TOLERANCE + step;
        let origin = (is_at_sea_level || ground.base.is_some()).then(|| ground.at(key.z, [x, y]).origin);
        origin.filter(|&origin| is_at_sea_level || origin != Origin::Sea)
    };
    let origins: Vec<_> = tile.vertices.iter().map(origin).collect();
    let mut is_chosen: Vec<_> = origins.iter().map(|origin| matches!(origin, Some(Origin::Base { .. }))).collect();
    let is_beyond_drop = |&corner: &u32| origins[corner as usize].is_some_and(Origin::is_beyond_drop);
    for triangle in tile.triangles.iter().filter(|triangle| triangle.iter().any(is_beyond_drop)) {
        triangle.iter().for_each(|&corner| is_chosen[corner as usize] = true);
    }
    (0..is_chosen.len()).filter(|&vertex| is_chosen[vertex]).collect()
}
