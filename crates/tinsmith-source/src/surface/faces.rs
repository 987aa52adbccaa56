//! The triangles of a surface, and the height of each at a place.

use rayon::prelude::*;
use rstar::primitives::{GeomWithData, Rectangle as Box2};
use rstar::{AABB, RTree};

use crate::pixels::{Rectangle, span};

/// A face that is narrower than this share of its length, seen from above, is a wall or a line.
const LEAST_WIDTH_SHARE: f64 = 1e-7;
/// Faces whose heights at a place differ by less than this many of the file's units are the same ground twice.
const SAME_HEIGHT: f64 = 0.005;

/// Three corners, each with its easting, northing and height.
#[derive(Clone, Copy)]
pub(super) struct Face(pub [[f64; 3]; 3]);

/// Twice the area of the triangle that two corners make with a place. Swapping the corners changes only its sign, even
/// after rounding, so a place on a shared side is never outside both faces.
fn twice_area(from: [f64; 3], to: [f64; 3], [x, y]: [f64; 2]) -> f64 {
    (from[0] - x) * (to[1] - y) - (to[0] - x) * (from[1] - y)
}

fn distance(from: [f64; 3], to: [f64; 3]) -> f64 {
    libm::hypot(to[0] - from[0], to[1] - from[1])
}

impl Face {
    fn sides(&self) -> [[[f64; 3]; 2]; 3] {
        [0, 1, 2].map(|corner| [self.0[corner], self.0[(corner + 1) % 3]])
    }

    /// As seen from above.
    fn area(&self) -> f64 {
        let [a, b, [x, y, _]] = self.0;
        twice_area(a, b, [x, y]).abs() / 2.0
    }

    fn is_vertical(&self) -> bool {
        let length = self.sides().map(|[from, to]| distance(from, to)).into_iter().fold(0.0, f64::max);
        2.0 * self.area() <= LEAST_WIDTH_SHARE * length * length
    }

    /// The least and the greatest easting (0) or northing (1).
    pub fn range(&self, axis: usize) -> [f64; 2] {
        span(self.0.map(|corner| corner[axis]))
    }

    /// The least and the greatest easting of its part between two northings, if it has such a part.
    pub fn eastings_between(&self, [south, north]: [f64; 2]) -> Option<[f64; 2]> {
        let reaches = |[from, to]: &[[f64; 3]; 2]| from[1].max(to[1]) >= south && from[1].min(to[1]) <= north;
        let ends = |[from, to]: [[f64; 3]; 2]| {
            [from, to].map(|end| match end[1].clamp(south, north) {
                y if y == end[1] => end[0],
                y => from[0] + (to[0] - from[0]) * (y - from[1]) / (to[1] - from[1]),
            })
        };
        Some(span(self.sides().into_iter().filter(reaches).flat_map(ends))).filter(|[west, east]| west <= east)
    }

    /// `None` outside it. A level face gives exactly its height.
    pub fn height_at(&self, place: [f64; 2]) -> Option<f64> {
        let [a, b, c] = self.0;
        let weights = [twice_area(b, c, place), twice_area(c, a, place), twice_area(a, b, place)];
        let total: f64 = weights.iter().sum();
        let is_inside = total != 0.0 && weights.iter().all(|weight| weight * total >= 0.0);
        is_inside.then(|| a[2] + (weights[1] * (b[2] - a[2]) + weights[2] * (c[2] - a[2])) / total)
    }
}

/// The faces that have an area when seen from above.
pub(crate) struct Faces {
    points: Vec<[f64; 3]>,
    /// The indexes of each face's points.
    corners: Vec<[u32; 3]>,
    boxes: RTree<GeomWithData<Box2<[f64; 2]>, u32>>,
    /// How many were left out for having none.
    pub vertical_count: usize,
}

impl Faces {
    /// The points are finite, and each corner is the index of one.
    pub fn new(points: Vec<[f64; 3]>, mut corners: Vec<[u32; 3]>) -> Self {
        let (face, count) = (|corners: &[u32; 3]| Face(corners.map(|index| points[index as usize])), corners.len());
        corners.retain(|corners| !face(corners).is_vertical());
        let boxed = |(face, number): (Face, u32)| {
            let [[west, east], [south, north]] = [face.range(0), face.range(1)];
            GeomWithData::new(Box2::from_corners([west, south], [east, north]), number)
        };
        let boxes = RTree::bulk_load(corners.iter().map(face).zip(0..).map(boxed).collect());
        Self { vertical_count: count - corners.len(), points, corners, boxes }
    }

    pub fn count(&self) -> usize {
        self.corners.len()
    }

    fn face(&self, number: usize) -> Face {
        Face(self.corners[number].map(|index| self.points[index as usize]))
    }

    pub(super) fn all(&self) -> impl Iterator<Item = Face> {
        (0..self.count()).map(|number| self.face(number))
    }

    /// Those that may reach an area, in no particular order.
    pub(super) fn near(&self, [low, high]: Rectangle) -> impl Iterator<Item = Face> {
        let found = self.boxes.locate_in_envelope_intersecting(&AABB::from_corners(low, high));
        found.map(|entry| self.face(entry.data as usize))
    }

    /// As seen from above.
    pub fn area(&self) -> f64 {
        self.all().map(|face| face.area()).sum()
    }

    /// The length of the sides that only one face has. Points in the same place count as one.
    pub(super) fn outline_length(&self) -> f64 {
        let place = |index: u32| [0, 1].map(|axis| self.points[index as usize][axis].to_bits());
        let in_order = |from: u32, to: u32| if place(from) < place(to) { [from, to] } else { [to, from] };
        let sides_of = |&[a, b, c]: &[u32; 3]| [in_order(a, b), in_order(b, c), in_order(c, a)];
        let mut sides: Vec<_> = self.corners.iter().flat_map(sides_of).collect();
        sides.par_sort_unstable_by_key(|side| side.map(place));
        let unshared = sides.chunk_by(|one, other| one.map(place) == other.map(place)).filter(|same| same.len() == 1);
        unshared.map(|same| same[0].map(|index| self.points[index as usize])).map(|[from, to]| distance(from, to)).sum()
    }

    /// How many have their middle above or below another face.
    pub fn overlapping_count(&self) -> usize {
        let overlaps = |&number: &usize| {
            let [x, y, height] = [0, 1, 2].map(|axis| self.face(number).0.iter().map(|at| at[axis] / 3.0).sum::<f64>());
            let mut heights = self.near([[x, y]; 2]).filter_map(|other| other.height_at([x, y]));
            heights.any(|other| (other - height).abs() > SAME_HEIGHT)
        };
        (0..self.count()).into_par_iter().filter(overlaps).count()
    }
}
