//! A building's outline, checked so that it can be given walls and a roof.

use tinsmith_geo::Bounds;

use super::mend::cut_small_loops;
use crate::geodetic::{longitude_near, longitude_scale};
use crate::polygon::{Point, Ring, area, edge_pairs, edges, edges_cross, is_inside, orientation, triangulate};

/// Degrees of arc; about 28 km on Earth.
const MAX_SPAN: f64 = 0.25;
/// Square degrees of arc; about a square centimetre on Earth.
const MIN_AREA: f64 = 1e-14;
/// Longitudes may count from 0 to 360, and a footprint on that seam runs a little past it.
const MAX_LONGITUDE: f64 = 361.0;
/// Degrees of longitude. A footprint within `MAX_SPAN` can be wider than this only beside a pole.
const MAX_WIDTH: f64 = 90.0;
/// The fraction by which rounding may make the area of the roof's triangles differ from that of the rings.
const ROOF_AREA_TOLERANCE: f64 = 1e-6;
/// The time and memory to mend a polygon grow faster than its crossings. This many take a few milliseconds.
const MAX_CROSSINGS: usize = 1000;

/// Why rings are not a footprint. It is ordered, so that a report can count by it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message says it all")]
pub enum InvalidFootprint {
    #[error("it has no polygon")]
    Empty,
    #[error("a coordinate is not a longitude and latitude; check the layer's CRS")]
    OutOfRange,
    #[error("a ring has fewer than three distinct points")]
    TooFewPoints,
    #[error("a ring encloses no area")]
    NoArea,
    #[error("it spans more than a quarter of a degree; check the layer's CRS")]
    TooLarge,
    #[error("it lies on or around a pole")]
    AtPole,
    #[error("a ring crosses itself")]
    SelfCrossing,
    #[error("two rings of one polygon cross")]
    RingsCross,
    #[error("a hole lies outside its polygon")]
    HoleOutside,
    #[error("its rings overlap, so that its inside is unclear")]
    Overlapping,
    #[error("its edges cross more than {MAX_CROSSINGS} times, which is no outline of a building")]
    Tangled,
}

/// The valid outline of one building: polygons, each an outer ring and then its holes.
///
/// ```
/// use tinsmith_3d_tiles::{Footprint, InvalidFootprint};
/// let bow_tie = vec![[0.0, 0.0], [1e-4, 1e-4], [1e-4, 0.0], [0.0, 1e-4]];
/// assert_eq!(Footprint::new(vec![vec![bow_tie]]), Err(InvalidFootprint::SelfCrossing));
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Footprint {
    polygons: Vec<Vec<Ring>>,
    pub(super) mended: bool,
}

impl Footprint {
    /// Checks rings of `[longitude, latitude]`, nested as in a GeoJSON MultiPolygon.
    ///
    /// Rings may wind either way, be closed or not, repeat points, touch each other and cross the antimeridian.
    /// Polygons may overlap each other. A ring that crosses itself is mended if that costs at most 2% of its area.
    ///
    /// # Errors
    ///
    /// The first rule that the rings break. If mending fails, it is the rule that they broke before it.
    pub fn new(mut polygons: Vec<Vec<Vec<[f64; 2]>>>) -> Result<Self, InvalidFootprint> {
        polygons.retain(|rings| rings.iter().any(|ring| !ring.is_empty()));
        let first = *polygons.iter().flatten().flatten().next().ok_or(InvalidFootprint::Empty)?;
        for ring in polygons.iter_mut().flatten() {
            normalize_ring(ring, first[0])?;
        }
        let mut footprint = Self { polygons, mended: false };
        let bounds = footprint.bounds();
        if footprint.spans().iter().any(|&span| span > MAX_SPAN) {
            return Err(InvalidFootprint::TooLarge);
        }
        if bounds.width() > MAX_WIDTH || bounds.north == 90.0 || bounds.south == -90.0 {
            return Err(InvalidFootprint::AtPole);
        }
        for rings in &mut footprint.polygons {
            if let Err(reason) = orient_and_check(rings) {
                if edge_pairs(rings).filter(|[a, b]| edges_cross(a.ends, b.ends)).nth(MAX_CROSSINGS).is_some() {
                    return Err(InvalidFootprint::Tangled);
                }
                rings.iter_mut().for_each(cut_small_loops);
                let normalized = rings.iter_mut().try_for_each(|ring| normalize_ring(ring, first[0]));
                normalized.and_then(|()| orient_and_check(rings)).map_err(|_| reason)?;
                footprint.mended = true;
            }
        }
        Ok(footprint)
    }

    /// Whether small loops were cut off to make it valid. Count these for the report.
    pub fn was_mended(&self) -> bool {
        self.mended
    }

    /// The polygons, with outer rings counter-clockwise, holes clockwise, and no point repeated in a row.
    pub fn polygons(&self) -> &[Vec<Vec<[f64; 2]>>] {
        &self.polygons
    }

    /// The box around it, whose longitudes may lie beyond ±180.
    pub fn bounds(&self) -> Bounds {
        let none = Bounds::new(f64::MAX, f64::MAX, f64::MIN, f64::MIN);
        let grow =
            |b: Bounds, &[x, y]: &Point| Bounds::new(b.west.min(x), b.south.min(y), b.east.max(x), b.north.max(y));
        self.polygons.iter().flatten().flatten().fold(none, grow)
    }

    /// Degrees of arc from west to east, and from south to north.
    pub(super) fn spans(&self) -> [f64; 2] {
        let bounds = self.bounds();
        [bounds.width() * longitude_scale(bounds.south.midpoint(bounds.north)), bounds.height()]
    }
}

/// Drops repeated points and brings longitudes within 180 degrees of `reference`.
fn normalize_ring(ring: &mut Ring, reference: f64) -> Result<(), InvalidFootprint> {
    for [longitude, latitude] in ring.iter_mut() {
        if !(longitude.abs() <= MAX_LONGITUDE && latitude.abs() <= 90.0) {
            return Err(InvalidFootprint::OutOfRange);
        }
        *longitude = longitude_near(*longitude, reference);
    }
    ring.dedup();
    if ring.first() == ring.last() {
        ring.pop();
    }
    ring.shrink_to_fit();
    if ring.len() < 3 { Err(InvalidFootprint::TooFewPoints) } else { Ok(()) }
}

/// Winds the outer ring counter-clockwise and the holes clockwise, if they make a valid polygon.
fn orient_and_check(rings: &mut [Ring]) -> Result<(), InvalidFootprint> {
    if let Some([a, b]) = edge_pairs(rings).find(|[a, b]| edges_cross(a.ends, b.ends)) {
        return Err(if a.ring == b.ring { InvalidFootprint::SelfCrossing } else { InvalidFootprint::RingsCross });
    }
    let least_area = MIN_AREA / longitude_scale(rings[0][0][1]);
    for (index, ring) in rings.iter_mut().enumerate() {
        let area = area(ring);
        if area.abs() < least_area {
            return Err(InvalidFootprint::NoArea);
        }
        if (area > 0.0) != (index == 0) {
            ring[1..].reverse();
        }
    }
    // No edges cross, so one point of a hole that is not on the outer ring tells which side all of it is on.
    let lies_outside = |hole: &Ring| hole.iter().find_map(|&point| is_inside(point, &rings[0])) == Some(false);
    if rings[1..].iter().any(lies_outside) {
        return Err(InvalidFootprint::HoleOutside);
    }
    let enclosed: f64 = rings.iter().map(|ring| area(ring)).sum();
    if is_convex(rings) {
        return Ok(());
    }
    // Nested holes, and crossings exactly at a vertex, show as a roof of the wrong area.
    let points = rings.concat();
    let triangles = triangulate(rings).into_iter();
    let roofed: f64 = triangles.map(|triangle| area(&triangle.map(|index| points[index as usize]))).sum();
    if enclosed < least_area || (roofed - enclosed).abs() > ROOF_AREA_TOLERANCE * enclosed {
        return Err(InvalidFootprint::Overlapping);
    }
    Ok(())
}

/// Whether it is a lone triangle or convex quadrilateral, as most footprints are, which needs no more checks.
fn is_convex(rings: &[Ring]) -> bool {
    let [ring] = rings else { return false };
    ring.len() <= 4 && edges(ring).zip(ring.iter().cycle().skip(2)).all(|([a, b], &c)| orientation(a, b, c) > 0.0)
}
