//! Sag: how far flat triangles lie below the curved surface that they stand for.

use tinsmith_quantized_mesh::Tile;

use super::uv_mapping::{STEPS, UvMapping};
use crate::geodetic::{longitude_scale, metres_per_degree};

/// Covers the change of an ellipsoid's curvature with latitude, up to the flattening of Mars.
const FLATTENING_ALLOWANCE: f64 = 1.03;

/// A bound on the distance between the flat triangles that a client draws and the curved surface that the mesher
/// measured, whose height is linear in longitude and latitude.
///
/// By Taylor's theorem, linear interpolation over a triangle is off by at most a sixth of the greatest second
/// derivative along an edge. For an edge of `x` radians east, `y` north and `h` metres up, at a latitude with cosine
/// `c` and sine `s`, that derivative is within R((c + s)x² + (1 + s)y²) + 2h√(c²x² + y²).
pub(super) fn sag(mapping: &UvMapping, tile: &Tile) -> f64 {
    let cosine = longitude_scale(mapping.latitude_nearest_equator());
    let sine = libm::sin(mapping.latitude_nearest_pole().to_radians());
    let [x, y] = [mapping.bounds.width(), mapping.bounds.height()].map(|degrees| degrees.to_radians() / STEPS);
    let weights = [(cosine + sine) * x * x, (1.0 + sine) * y * y];

    let (mut longest, mut tallest) = (0.0_f64, 0);
    for triangle in &tile.triangles {
        let [a, b, c] = triangle.map(|index| tile.vertices[index as usize]);
        for (from, to) in [(a, b), (b, c), (c, a)] {
            let [east, north] = [0, 1].map(|axis| f64::from(from[axis].abs_diff(to[axis])));
            let squared = weights[0] * east * east + weights[1] * north * north;
            longest = if squared > longest { squared } else { longest };
            tallest = tallest.max(from[2].abs_diff(to[2]));
        }
    }
    let radius = metres_per_degree(mapping.ellipsoid).to_degrees() + f64::from(tile.header.max_height.max(0.0));
    let rise = f64::from(tallest) * tile.header.height_step();
    (FLATTENING_ALLOWANCE * radius * longest + 2.0 * rise * longest.sqrt()) / 6.0
}
