//! The rings of the polygons in an OGR geometry of any type.

use gdal::vector::{Geometry, OGRwkbGeometryType as Shape, geometry_type_flatten};

/// An outer ring, then its holes.
pub type Polygon = Vec<Vec<[f64; 2]>>;

/// Whether OGR's triangles, which are also the faces of a TIN, count as polygons.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Triangles {
    Kept,
    Skipped,
}

/// Every polygon in a geometry, in its own coordinates and with curves straightened. Points and lines give none.
pub fn polygons(geometry: &Geometry, triangles: Triangles) -> Vec<Polygon> {
    let mut found = Vec::new();
    add_polygons(geometry, triangles, &mut found);
    found
}

fn add_polygons(geometry: &Geometry, triangles: Triangles, found: &mut Vec<Polygon>) {
    let parts = (0..geometry.geometry_count()).map(|index| geometry.get_geometry(index));
    match geometry_type_flatten(geometry.geometry_type()) {
        Shape::wkbTriangle if triangles == Triangles::Skipped => {}
        Shape::wkbPolygon | Shape::wkbTriangle => found.push(parts.map(|ring| points(&ring)).collect()),
        Shape::wkbCurvePolygon => with_straight_sides(geometry, |straight| add_polygons(straight, triangles, found)),
        _ => parts.for_each(|part| add_polygons(&part, triangles, found)),
    }
}

/// Gives `visit` a copy of a geometry in which short straight sides take the place of curves.
pub fn with_straight_sides(geometry: &Geometry, visit: impl FnOnce(&Geometry)) {
    // SAFETY: the geometry is live; the straightened copy is ours, borrowed by `straight` and freed after it.
    unsafe {
        let copy = gdal_sys::OGR_G_GetLinearGeometry(geometry.c_geometry(), 0.0, std::ptr::null_mut());
        if !copy.is_null() {
            let straight = Geometry::lazy_feature_geometry();
            straight.set_c_geometry(copy);
            visit(&straight);
            gdal_sys::OGR_G_DestroyGeometry(copy);
        }
    }
}

fn points(ring: &Geometry) -> Vec<[f64; 2]> {
    const STRIDE: i32 = size_of::<[f64; 2]>() as i32;
    let mut points = vec![[0.0f64; 2]; ring.point_count()];
    if !points.is_empty() {
        let x = points.as_mut_ptr().cast::<f64>();
        // SAFETY: the ring is live, and GDAL writes an x and a y for each of its points, for which there is room.
        unsafe {
            gdal_sys::OGR_G_GetPoints(
                ring.c_geometry(),
                x.cast(),
                STRIDE,
                x.add(1).cast(),
                STRIDE,
                std::ptr::null_mut(),
                0,
            )
        };
    }
    points
}

#[cfg(test)]
mod tests {
    use super::*;

    fn polygons_of(wkt: &str, triangles: Triangles) -> Vec<Polygon> {
        polygons(&Geometry::from_wkt(wkt).unwrap(), triangles)
    }

    #[test]
    fn polygons_are_found_at_any_depth_with_their_holes() {
        let wkt = "GEOMETRYCOLLECTION(POINT(1 2),LINESTRING(0 0,1 1),TIN(((7 7,8 7,8 8,7 7))),\
                   MULTIPOLYGON Z(((0 0 5,4 0 5,4 4 5,0 0 5),(2 1 5,3 1 5,3 2 5,2 1 5))))";
        let triangle = |x: f64, y: f64, side: f64| vec![[x, y], [x + side, y], [x + side, y + side], [x, y]];
        let holed = vec![triangle(0.0, 0.0, 4.0), triangle(2.0, 1.0, 1.0)];
        assert_eq!(polygons_of(wkt, Triangles::Kept), [vec![triangle(7.0, 7.0, 1.0)], holed.clone()]);
        assert_eq!(polygons_of(wkt, Triangles::Skipped), [holed]);
    }

    #[test]
    fn a_circle_is_straightened() {
        let ring = &polygons_of("CURVEPOLYGON(CIRCULARSTRING(-1 0,1 0,-1 0))", Triangles::Kept)[0][0];
        assert!(ring.len() > 20 && ring.iter().all(|[x, y]| (x.hypot(*y) - 1.0).abs() < 1e-9), "{ring:?}");
    }
}
