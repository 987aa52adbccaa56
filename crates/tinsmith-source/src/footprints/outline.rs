use gdal::cpl::CslStringList;
use gdal::vector::{Geometry, OGRwkbGeometryType as Shape};
use gdal_sys::OGRGeometryH;

/// An outer ring, then its holes.
pub type Polygon = Vec<Vec<[f64; 2]>>;

/// Every area in a geometry, with curves straightened. Points and lines give none.
pub(super) fn polygons(geometry: &Geometry) -> Vec<Polygon> {
    let mut found = Vec::new();
    // SAFETY: the geometry is live for the whole call.
    unsafe { gather(geometry.c_geometry(), &mut found) };
    found
}

/// # Safety
/// `shape` is a live geometry.
unsafe fn gather(shape: OGRGeometryH, found: &mut Vec<Polygon>) {
    use gdal_sys::*;
    // SAFETY: parts and points are asked for below their counts, and the one copy is freed after its last use.
    unsafe {
        let members = || (0..OGR_G_GetGeometryCount(shape)).map(|index| OGR_G_GetGeometryRef(shape, index));
        let points =
            |ring| (0..OGR_G_GetPointCount(ring)).map(|at| [OGR_G_GetX(ring, at), OGR_G_GetY(ring, at)]).collect();
        match OGR_GT_Flatten(OGR_G_GetGeometryType(shape)) {
            Shape::wkbPolygon | Shape::wkbTriangle => found.push(members().map(points).collect()),
            Shape::wkbCurvePolygon => {
                let straightened = OGR_G_ForceToPolygon(OGR_G_Clone(shape));
                if !straightened.is_null() && OGR_GT_Flatten(OGR_G_GetGeometryType(straightened)) == Shape::wkbPolygon {
                    gather(straightened, found);
                }
                OGR_G_DestroyGeometry(straightened);
            }
            _ => members().for_each(|member| gather(member, found)),
        }
    }
}

/// Valid polygons over the area that an invalid one in degrees encloses, or `None` if GEOS cannot make them.
///
/// Rings need not be closed. Those with fewer than three points enclose nothing, and are dropped.
pub fn make_valid(polygon: &Polygon) -> Option<Vec<Polygon>> {
    crate::gdal_ext::prepare();
    let Some(outer) = polygon.first().filter(|outer| outer.len() >= 3) else { return Some(Vec::new()) };
    let mut whole = Geometry::empty(Shape::wkbPolygon).ok()?;
    for points in polygon.iter().filter(|points| points.len() >= 3) {
        let mut ring = Geometry::empty(Shape::wkbLinearRing).ok()?;
        for &[x, y] in points.iter().chain(&points[..1]) {
            ring.add_point_2d((x + 360.0 * ((outer[0][0] - x) / 360.0).round(), y));
        }
        whole.add_geometry(ring).ok()?;
    }
    // The default method would make a hole wherever a ring overlaps itself.
    let options: CslStringList = "METHOD=STRUCTURE".parse().ok()?;
    Some(polygons(&whole.make_valid(&options).ok()?))
}
