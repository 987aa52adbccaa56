//! Repairing a footprint that crosses itself, through GEOS.

use gdal::cpl::CslStringList;
use gdal::vector::{Geometry, OGRwkbGeometryType as Shape};

use crate::crs::longitude;
use crate::gdal_ext::{self, Polygon, Triangles};

/// Valid polygons over the area that an invalid one in degrees encloses, or `None` if GEOS cannot make them.
///
/// Rings need not be closed. Those with fewer than three points enclose nothing, and are dropped.
pub fn make_valid(polygon: &Polygon) -> Option<Vec<Polygon>> {
    gdal_ext::prepare();
    let Some(outer) = polygon.first().filter(|outer| outer.len() >= 3) else { return Some(Vec::new()) };
    let mut whole = Geometry::empty(Shape::wkbPolygon).ok()?;
    for points in polygon.iter().filter(|points| points.len() >= 3) {
        let mut ring = Geometry::empty(Shape::wkbLinearRing).ok()?;
        for &[x, y] in points.iter().chain(&points[..1]) {
            ring.add_point_2d((longitude::nearest_to(outer[0][0], x), y));
        }
        whole.add_geometry(ring).ok()?;
    }
    // The default method would make a hole wherever a ring overlaps itself.
    let options: CslStringList = "METHOD=STRUCTURE".parse().ok()?;
    Some(gdal_ext::polygons(&whole.make_valid(&options).ok()?, Triangles::Kept))
}
