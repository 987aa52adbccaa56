//! The base's tiles that no raster changes, which keep their meshes.

use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::Tile;
use tinsmith_tin::SIDE;

use super::globe::place_on_globe;
use super::normals::mesh_normals;
use crate::border::normal_for_base;
use crate::nodes::{NODES, node_step, padded, place};
use crate::surface::Ground;

/// Nodes from a tile within which a post may shape its borders: a cell of a summary, with room to spare.
const POST_REACH: f64 = 1.0;
const UNNUMBERED: u32 = u32::MAX;

/// Whether any raster bears on a tile. If none does, each of its borders is on the base for its neighbours too.
pub(super) fn changes_base(key: TileKey, ground: &mut Ground) -> bool {
    let scene = ground.scene;
    if !scene.may_change_base(key) {
        return false;
    }
    let (area, around) = (scene.grid.bounds(key), padded(&scene.grid, key, POST_REACH));
    let mut border_nodes = (0..=NODES).map(node_step).flat_map(|at| [[0, at], [at, 0], [SIDE, at], [at, SIDE]]);
    ground.summary_cells.as_ref().is_some_and(|cells| cells.has_posts(&around))
        || ground.reader.has_posts(&around, |rank| scene.levels[rank].split <= key.z)
        || border_nodes.any(|at| !ground.at(key.z, place(&area, at)).is_plain_base())
}

/// The base's mesh with culling volumes of our own, since many tilers get those wrong, and normals as they are wanted.
pub(super) fn kept_tile(key: TileKey, base: &Tile, ground: &mut Ground) -> Tile {
    // The encoder wants vertices in the order of their first use, which some tilers do not keep.
    let (mut numbers, mut order) = (vec![UNNUMBERED; base.vertices.len()], Vec::with_capacity(base.vertices.len()));
    let mut renumber = |index: u32| {
        if numbers[index as usize] == UNNUMBERED {
            numbers[index as usize] = order.len() as u32;
            order.push(index as usize);
        }
        numbers[index as usize]
    };
    let mut tile = Tile::default();
    tile.triangles = base.triangles.iter().map(|triangle| triangle.map(&mut renumber)).collect();
    tile.vertices = order.iter().map(|&index| base.vertices[index]).collect();
    tile.header = base.header;
    let placed = place_on_globe(&mut tile, key, &ground.scene.grid);

    tile.normals = ground.scene.settings.normals.then(|| match &base.normals {
        Some(normals) => order.iter().map(|&index| normals[index]).collect(),
        None => {
            let mut normals = mesh_normals(key, &tile, &placed, &ground.scene.grid);
            for &vertex in tile.edges.iter().flatten() {
                let [u, v, _] = tile.vertices[vertex as usize];
                normals[vertex as usize] = normal_for_base(key, [u, v], ground);
            }
            normals
        }
    });
    tile
}
