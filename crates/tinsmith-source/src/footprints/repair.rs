//! Repairing a footprint that crosses itself, by the rules of the "structure" method of GEOS's MakeValid.

use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay::ShapeType;
use i_overlay::core::overlay_rule::OverlayRule;
use i_overlay::float::overlay::{FloatOverlay, OverlayOptions};
use i_overlay::i_float::adapter::FloatPointAdapter;
use tinsmith_gdal::internal::crs::longitude;
use tinsmith_gdal::internal::gdal_ext::Polygon;

/// Degrees. Longitudes may count from 0 to 360, and so nothing real comes near this.
const MAX_COORDINATE: f64 = 1000.0;

/// Valid polygons over the area that an invalid one in degrees encloses, or `None` if a coordinate is not in degrees.
///
/// Each ring covers all that it winds around, in either direction and however often. A hole is cut out of the outer
/// ring, or is added if it lies wholly outside. Points move by up to a billionth of the polygon's size.
///
/// Rings need not be closed. Those with fewer than three points enclose nothing, and are dropped.
pub fn make_valid(polygon: &Polygon) -> Option<Vec<Polygon>> {
    let Some(outer) = polygon.first().filter(|outer| outer.len() >= 3) else { return Some(Vec::new()) };
    if !polygon.iter().flatten().flatten().all(|degrees| degrees.abs() < MAX_COORDINATE) {
        return None;
    }
    let beside_first = |&[x, y]: &[f64; 2]| [longitude::nearest_to(outer[0][0], x), y];
    let rings: Polygon =
        polygon.iter().filter(|ring| ring.len() >= 3).map(|ring| ring.iter().map(beside_first).collect()).collect();
    let grid = Grid(FloatPointAdapter::with_iter(rings.iter().flatten()));

    let mut areas = rings.into_iter().map(|ring| grid.combine(&[vec![ring]], OverlayRule::Subject, &[]));
    let mut kept = areas.next()?;
    let (outside, holes): (Vec<_>, Vec<_>) =
        areas.partition(|hole| grid.combine(hole, OverlayRule::Intersect, &kept).is_empty());
    kept = grid.combine(&kept, OverlayRule::Difference, &holes.concat());
    let mut parts = grid.combine(&kept, OverlayRule::Union, &outside.concat());
    parts.iter_mut().flatten().for_each(|ring| ring.push(ring[0]));
    Some(parts)
}

/// The integer grid that overlays work on. With one for all steps, edges that coincide stay so and leave no sliver.
struct Grid(FloatPointAdapter<[f64; 2], i32>);

impl Grid {
    fn combine(&self, subject: &[Polygon], rule: OverlayRule, clip: &[Polygon]) -> Vec<Polygon> {
        let mut options = OverlayOptions::ogc();
        // Where a ring touches another's side, both need a point there, or rounding could make them cross.
        options.preserve_output_collinear = true;
        FloatOverlay::new_custom(self.0.clone(), options, Default::default(), 0)
            .unsafe_add_source(subject, ShapeType::Subject)
            .unsafe_add_source(clip, ShapeType::Clip)
            .overlay(rule, FillRule::NonZero)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Degrees: about a metre.
    const UNIT: f64 = 1e-5;

    fn ring(points: &[[i32; 2]]) -> Vec<[f64; 2]> {
        points.iter().map(|&[x, y]| [4.0 + f64::from(x) * UNIT, 52.0 + f64::from(y) * UNIT]).collect()
    }

    fn square([x, y]: [i32; 2], side: i32) -> Vec<[f64; 2]> {
        ring(&[[x, y], [x + side, y], [x + side, y + side], [x, y + side]])
    }

    /// The area of each ring in square units, negative for a hole, with the largest polygon first.
    fn areas(polygon: Polygon) -> Vec<Vec<i64>> {
        let area = |ring: &Vec<[f64; 2]>| {
            let twice: f64 =
                ring.windows(2).map(|ends| (ends[0][0] - ends[1][0]) * (ends[0][1] + ends[1][1] - 104.0)).sum();
            (twice / 2.0 / UNIT / UNIT).round() as i64
        };
        let mut all: Vec<Vec<_>> =
            make_valid(&polygon).unwrap().iter().map(|part| part.iter().map(area).collect()).collect();
        all.sort_by_key(|rings| -rings[0]);
        all
    }

    #[test]
    fn a_ring_covers_all_that_it_winds_around() {
        assert_eq!(areas(vec![ring(&[[0, 0], [10, 10], [10, 0], [0, 10]])]), [[25], [25]]);
        let twice = [square([0, 0], 10), square([0, 0], 4)].concat();
        assert_eq!(areas(vec![twice]), [[100]]);
    }

    #[test]
    fn a_hole_is_cut_out_unless_it_lies_wholly_outside() {
        let outer = square([0, 0], 10);
        assert_eq!(areas(vec![outer.clone(), square([8, 8], 4)]), [[96]]);
        assert_eq!(areas(vec![outer.clone(), square([0, 3], 4)]), [[84]]);
        assert_eq!(areas(vec![outer.clone(), square([20, 0], 4)]), [[100], [16]]);
        assert_eq!(areas(vec![outer, square([2, 2], 4), square([4, 4], 4)]), [[100, -28]]);
    }

    #[test]
    fn a_ring_across_the_antimeridian_stays_small() {
        let bow_tie = vec![[179.9999, 0.0], [-179.9999, 1e-4], [-179.9999, 0.0], [179.9999, 1e-4]];
        let parts = make_valid(&vec![bow_tie]).unwrap();
        assert_eq!(parts.len(), 2);
        assert!(parts.iter().flatten().flatten().all(|[x, _]| (x - 180.0).abs() < 2e-4), "{parts:?}");
    }

    #[test]
    fn rings_without_area_give_nothing_and_wild_coordinates_are_refused() {
        assert_eq!(make_valid(&vec![ring(&[[1, 1]; 3])]), Some(Vec::new()));
        assert_eq!(make_valid(&vec![ring(&[[0, 0], [5, 0], [9, 0]])]), Some(Vec::new()));
        for wild in [f64::NAN, f64::INFINITY, 1e300] {
            assert_eq!(make_valid(&vec![vec![[0.0, 0.0], [1.0, wild], [1.0, 0.0]]]), None);
        }
    }
}
