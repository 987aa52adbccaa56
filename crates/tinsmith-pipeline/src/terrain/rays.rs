//! Looking outward from a place for the nearest data, and remembering answers on a lattice.

use rustc_hash::FxHashMap;
use tinsmith_source::Sight;

/// Opposite directions are neighbours here.
pub(super) const DIRECTIONS: [[f64; 2]; 8] =
    [[1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0], [1.0, 1.0], [-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0]];

/// The length of one of [`DIRECTIONS`].
pub(super) fn length([east, north]: [f64; 2]) -> f64 {
    if east * north == 0.0 { 1.0 } else { std::f64::consts::SQRT_2 }
}

/// The first data along a ray.
#[derive(Clone, Copy)]
pub(super) struct Hit {
    /// In nodes.
    pub distance: f64,
    pub value: f32,
}

/// Walks from `from` in strides that lengthen, then halves back to the edge of whatever stopped it.
pub(super) fn cast(
    from: [f64; 2],
    direction: [f64; 2],
    node: f64,
    reach: f64,
    mut look: impl FnMut([f64; 2]) -> Sight,
) -> Option<Hit> {
    let length = length(direction);
    let mut look = |nodes: f64| look([from[0] + direction[0] * nodes * node, from[1] + direction[1] * nodes * node]);
    let (mut clear, mut stopped) = (0.0, None::<(f64, Option<f32>)>);
    loop {
        let next = match stopped {
            Some((at, value)) if at - clear <= 0.5 => return value.map(|value| Hit { distance: at * length, value }),
            Some((at, _)) => (clear + at) / 2.0,
            None if clear * length >= reach => return None,
            None => clear + (clear / 4.0).max(1.0),
        };
        match look(next) {
            Sight::Data(value) => stopped = Some((next, Some(value))),
            Sight::Beyond => stopped = Some((next, None)),
            Sight::Void => clear = next,
        }
    }
}

/// The hits' values, weighted by inverse squared distance.
pub(super) fn blend(hits: &[Hit]) -> f32 {
    let weight = |hit: &Hit| 1.0 / (hit.distance * hit.distance);
    (hits.iter().map(|hit| weight(hit) * f64::from(hit.value)).sum::<f64>() / hits.iter().map(weight).sum::<f64>())
        as f32
}

/// A costly function of place, computed only at the points of a lattice and interpolated between them.
#[derive(Default)]
pub(super) struct Lattice {
    points: FxHashMap<Point, Option<f32>>,
    /// The south-west point of the cell last asked about, and the values at its corners.
    latest: Option<(Point, [Option<f32>; 4])>,
}

/// A kind, which has one spacing and one function, and a column and row.
type Point = (usize, [i64; 2]);

/// The values at the corners of a lattice's cell, and how far across it a place is.
pub(super) struct Corners([Option<f32>; 4], [f32; 2]);

impl Corners {
    /// The value at the place, if every corner has one.
    pub fn whole(&self) -> Option<f32> {
        let (Self([a, b, c, d], [s, t]), between) = (self, |from: f32, to: f32, share: f32| from + share * (to - from));
        Some(between(between((*a)?, (*b)?, *s), between((*c)?, (*d)?, *s), *t))
    }

    pub fn are_all_empty(&self) -> bool {
        self.0.iter().all(Option::is_none)
    }
}

impl Lattice {
    pub fn at(
        &mut self,
        kind: usize,
        spacing: f64,
        [x, y]: [f64; 2],
        mut function: impl FnMut([f64; 2]) -> Option<f32>,
    ) -> Corners {
        let (x, y) = (x / spacing, y / spacing);
        let (column, row) = (x as i64 - i64::from(x < 0.0), y as i64 - i64::from(y < 0.0));
        let values = match self.latest {
            Some((first, values)) if first == (kind, [column, row]) => values,
            _ => [[column, row], [column + 1, row], [column, row + 1], [column + 1, row + 1]].map(|point| {
                *self.points.entry((kind, point)).or_insert_with(|| function(point.map(|part| part as f64 * spacing)))
            }),
        };
        self.latest = Some(((kind, [column, row]), values));
        Corners(values, [(x - column as f64) as f32, (y - row as f64) as f32])
    }
}
