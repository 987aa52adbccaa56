//! From a mesh to a whole tile: its edge lists, normals and culling volumes.

use tinsmith_geo::{Bounds, DVec3, Ellipsoid, Grid, Sphere, TileKey, bounding_sphere, horizon_occlusion_point};
use tinsmith_quantized_mesh::{Tile, oct_encode};
use tinsmith_tin::{Mesh, SIDE};

use super::normals::mesh_normals;
use crate::border::Border;
use crate::nodes::place;
use crate::surface::{Ground, Origin, SEA_TOLERANCE, USUAL_TRIANGLE_NODES};

/// Degrees across the widest tile whose sines and cosines come from a short series. The first term left out is then
/// below 2e-15, which is 0.00001 mm on the globe.
const WIDEST_FOR_SERIES: f64 = 3.0;
/// A bounding sphere is rounded to a power of two no greater than this share of its radius, or to a micrometre.
const SPHERE_UNIT_SHARE: f64 = 1.0 / 2048.0;
const MICROMETRE: f64 = 1e-6;
/// Keeps only an `f64`'s exponent.
const POWER_OF_TWO: u64 = 0x7ff0_0000_0000_0000;

pub(super) fn assemble(
    key: TileKey,
    mesh: Mesh,
    heights: [f32; 2],
    borders: &[Border; 4],
    ground: &mut Ground,
    reaches_sea: bool,
) -> Tile {
    let (grid, mut tile) = (ground.scene.grid, Tile::default());
    let area = grid.bounds(key);
    (tile.vertices, tile.triangles) = (mesh.vertices, mesh.triangles);
    [tile.header.min_height, tile.header.max_height] = heights;
    let Placed { ups, positions } = place_on_globe(&mut tile, key, &grid);

    if ground.scene.settings.normals {
        let mut normals = mesh_normals(&tile.triangles, &positions, &ups);
        if reaches_sea {
            for vertex in beside_open_sea(key, &tile, ground) {
                let [u, v, _] = tile.vertices[vertex];
                normals[vertex] = oct_encode(ground.normal(key.z, place(&area, [u, v]), USUAL_TRIANGLE_NODES));
            }
        }
        for (side, (edge, border)) in tile.edges.iter().zip(borders).enumerate() {
            for &vertex in edge {
                let along = tile.vertices[vertex as usize][1 - side % 2];
                normals[vertex as usize] = border.normals[border.vertices.partition_point(|&(step, _)| step < along)];
            }
        }
        tile.normals = Some(normals);
    }
    tile
}

/// A tile's vertices on the globe.
pub(super) struct Placed {
    /// The ellipsoid's normal under each.
    pub ups: Vec<DVec3>,
    pub positions: Vec<DVec3>,
}

/// Gives a tile its edge lists and culling volumes, from its vertices and its range of heights.
pub(super) fn place_on_globe(tile: &mut Tile, key: TileKey, grid: &Grid) -> Placed {
    tile.list_edges();
    let area = grid.bounds(key);
    let ups = verticals(&area, &tile.vertices);
    let (base, step) = (f64::from(tile.header.min_height), tile.header.height_step());
    let positions: Vec<_> = ups
        .iter()
        .zip(&tile.vertices)
        .map(|(&up, vertex)| grid.ellipsoid.above(up, base + f64::from(vertex[2]) * step))
        .collect();
    tile.header.sphere = rounded_sphere(&positions);
    tile.header.centre = tile.header.sphere.centre;
    let [x, y] = place(&area, [SIDE / 2; 2]);
    tile.header.occlusion_point =
        horizon_occlusion_point(&grid.ellipsoid, &positions, grid.ellipsoid.cartesian(x, y, 0.0));
    Placed { ups, positions }
}

/// The corners of the triangles that touch the sea outside the data. The drop to it is no hill, and would darken them.
fn beside_open_sea(key: TileKey, tile: &Tile, ground: &mut Ground) -> impl Iterator<Item = usize> + use<> {
    let (area, step) = (ground.scene.grid.bounds(key), tile.header.height_step());
    let is_at_sea = |&[u, v, stored]: &[u16; 3]| {
        let ([x, y], height) = (place(&area, [u, v]), f64::from(tile.header.min_height) + f64::from(stored) * step);
        (height - f64::from(ground.reader.sea_surface(x, y))).abs() <= SEA_TOLERANCE + step
            && ground.at(key.z, [x, y]).origin == Origin::Sea
    };
    let is_at_sea: Vec<_> = tile.vertices.iter().map(is_at_sea).collect();
    let mut is_beside = vec![false; is_at_sea.len()];
    for triangle in tile.triangles.iter().filter(|triangle| triangle.iter().any(|&corner| is_at_sea[corner as usize])) {
        triangle.iter().for_each(|&corner| is_beside[corner as usize] = true);
    }
    (0..is_beside.len()).filter(move |&vertex| is_beside[vertex])
}

/// The ellipsoid's normal under each vertex.
fn verticals(area: &Bounds, vertices: &[[u16; 3]]) -> Vec<DVec3> {
    if area.width() > WIDEST_FOR_SERIES {
        return vertices.iter().map(|&[u, v, _]| place(area, [u, v])).map(|[x, y]| Ellipsoid::up(x, y)).collect();
    }
    // Far quicker than a sine and a cosine for each vertex.
    let sine_and_cosine = |start: f64, span: f64| {
        let ((sine, cosine), step) =
            (libm::sincos((start + span / 2.0).to_radians()), span.to_radians() / f64::from(SIDE));
        move |steps: u16| {
            let angle = (f64::from(steps) - f64::from(SIDE) / 2.0) * step;
            let square = angle * angle;
            let own_sine = angle * (1.0 - square * (1.0 / 6.0) * (1.0 - square * (1.0 / 20.0)));
            let own_cosine = 1.0 - square * 0.5 * (1.0 - square * (1.0 / 12.0) * (1.0 - square * (1.0 / 30.0)));
            (sine * own_cosine + cosine * own_sine, cosine * own_cosine - sine * own_sine)
        }
    };
    let (east, north) = (sine_and_cosine(area.west, area.width()), sine_and_cosine(area.south, area.height()));
    let vertical = |&[u, v, _]: &[u16; 3]| {
        let ((sin_lon, cos_lon), (sin_lat, cos_lat)) = (east(u), north(v));
        DVec3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat)
    };
    vertices.iter().map(vertical).collect()
}

/// Its numbers end in zeros, which compress, at the cost of a thousandth of the radius.
fn rounded_sphere(positions: &[DVec3]) -> Sphere {
    let tight = bounding_sphere(positions);
    let unit = f64::from_bits((tight.radius * SPHERE_UNIT_SHARE).max(MICROMETRE).to_bits() & POWER_OF_TWO);
    let centre = (tight.centre / unit).round() * unit;
    Sphere { centre, radius: ((tight.radius + centre.distance(tight.centre) + MICROMETRE) / unit).ceil() * unit }
}
