//! Pins: vertices on an even grid, which keep flat triangles from sagging below the globe's curve.

use tinsmith_geo::TileKey;

use crate::nodes::{NODES, node_step, place};
use crate::scene::Scene;
use crate::surface::Ground;

/// The share of a level's error by which an edge between pins may sag.
const SAG_SHARE: f64 = 0.25;
/// The metres by which it may sag under buildings, from the level at which they can be seen.
const SAG_UNDER_BUILDINGS: f64 = 0.25;
pub(super) const FIRST_LEVEL_WITH_BUILDINGS: u8 = 9;

pub(crate) struct Pin {
    /// u and v.
    pub at: [u16; 2],
    pub height: f32,
}

/// Nodes between the pins of level `z`.
pub(super) fn pin_spacing(scene: &Scene, z: u8) -> usize {
    // An arc of angle a sags by R a^2 / 8, and a square's diagonal by twice as much as its side.
    let sag = |nodes: usize| {
        let side = scene.grid.tile_width(z).to_radians() * nodes as f64 / NODES as f64;
        scene.grid.ellipsoid.equatorial * side * side / 4.0
    };
    let is_under_buildings = scene.settings.carries_buildings && z >= FIRST_LEVEL_WITH_BUILDINGS;
    let cap = if is_under_buildings { SAG_UNDER_BUILDINGS } else { f64::INFINITY };
    let most = (scene.grid.geometric_error(z) * SAG_SHARE).min(cap);
    [64, 32, 16, 8, 4, 2].into_iter().find(|&nodes| sag(nodes) <= most).unwrap_or(1)
}

/// The pins that are not on a border.
pub(super) fn inner_pins(key: TileKey, spacing: usize, ground: &mut Ground) -> Vec<Pin> {
    let (area, steps) = (ground.scene.grid.bounds(key), || (spacing..NODES).step_by(spacing).map(node_step));
    let all = steps().flat_map(|v| steps().map(move |u| [u, v]));
    all.map(|at| Pin { at, height: ground.at(key.z, place(&area, at)).height }).collect()
}
