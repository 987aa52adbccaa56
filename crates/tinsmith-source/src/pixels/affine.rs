//! GDAL's geotransform: six numbers that take pixel coordinates to those of a CRS.

/// The coordinates at some pixel coordinates.
#[inline]
pub(crate) fn apply(affine: &[f64; 6], [x, y]: [f64; 2]) -> [f64; 2] {
    [affine[0] + x * affine[1] + y * affine[2], affine[3] + x * affine[4] + y * affine[5]]
}

/// The geotransform of a grid that starts at `origin` in another's pixels, and whose pixels are `scale` of those.
pub(crate) fn regridded(affine: &[f64; 6], origin: [f64; 2], scale: [f64; 2]) -> [f64; 6] {
    let [x, y] = apply(affine, origin);
    [x, affine[1] * scale[0], affine[2] * scale[1], y, affine[4] * scale[0], affine[5] * scale[1]]
}
