//! The rounding that a format adds to a mesh, which is no fault of its tiler.

use tinsmith_tileset::Terrain;

/// Metres for a header's heights being 32-bit floats, whose spacing on the highest mountains is a millimetre.
pub(crate) const HEADER_ROUNDING: f64 = 0.001;

/// Metres by which storing positions as 32-bit floats may have moved a vertex of level `z`.
pub(crate) fn rounding(tileset: &Terrain, z: u8) -> f64 {
    let width = tileset.grid().tile_width(z).to_radians() * tileset.grid().ellipsoid.equatorial;
    if tileset.is_3d_tiles() { width * f64::from(f32::EPSILON) } else { 0.0 }
}
