//! A tile's place on the globe: its vertices' positions, and its culling volumes.

use tinsmith_geo::{Bounds, DVec3, Ellipsoid, Grid, Sphere, TileKey, bounding_sphere, horizon_occlusion_point};
use tinsmith_quantized_mesh::Tile;
use tinsmith_tin::SIDE;

use crate::nodes::place;

/// Degrees across the widest tile whose sines and cosines come from a short series. The first term left out is then
/// below 2e-15, which is 0.00001 mm on the globe.
const WIDEST_FOR_SERIES: f64 = 3.0;
/// A bounding sphere is rounded to a power of two no greater than this share of its radius, or to a micrometre.
const SPHERE_UNIT_SHARE: f64 = 1.0 / 2048.0;
const MICROMETRE: f64 = 1e-6;
/// Keeps only an `f64`'s exponent.
const POWER_OF_TWO: u64 = 0x7ff0_0000_0000_0000;

/// A tile's vertices on the globe.
pub(super) struct Placed {
    /// The ellipsoid's normal under each.
    pub ups: Vec<DVec3>,
    pub positions: Vec<DVec3>,
}

/// Gives a tile its edge lists and culling volumes, from its vertices and its range of heights.
#[inline(always)]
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

/// The ellipsoid's normal under each vertex.
#[inline(always)]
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
