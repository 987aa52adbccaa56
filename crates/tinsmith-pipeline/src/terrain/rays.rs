//! Looking outward from a place for the nearest data, and remembering answers on a lattice.

use rustc_hash::FxHashMap;

/// Opposite directions are neighbours here.
pub(super) const DIRECTIONS: [[f64; 2]; 8] =
    [[1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0], [1.0, 1.0], [-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0]];

/// What a ray meets at one step.
pub(super) enum Step {
    Data(f32),
    Nothing,
    /// The end of the ground to search.
    Beyond,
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
    mut look: impl FnMut([f64; 2]) -> Step,
) -> Option<Hit> {
    let length = if direction[0] * direction[1] == 0.0 { 1.0 } else { std::f64::consts::SQRT_2 };
    let mut look = |nodes: f64| look([0, 1].map(|axis| from[axis] + direction[axis] * nodes * node));
    let (mut clear, mut stopped) = (0.0, None::<(f64, Option<f32>)>);
    loop {
        let next = match stopped {
            Some((at, value)) if at - clear <= 0.5 => return value.map(|value| Hit { distance: at * length, value }),
            Some((at, _)) => (clear + at) / 2.0,
            None if clear * length >= reach => return None,
            None => clear + (clear / 4.0).max(1.0),
        };
        match look(next) {
            Step::Data(value) => stopped = Some((next, Some(value))),
            Step::Beyond => stopped = Some((next, None)),
            Step::Nothing => clear = next,
        }
    }
}

/// The hits' values, weighted by inverse squared distance.
pub(super) fn blend(hits: &[Hit]) -> f32 {
    let weight = |hit: &Hit| 1.0 / (hit.distance * hit.distance);
    (hits.iter().map(|hit| weight(hit) * f64::from(hit.value)).sum::<f64>() / hits.iter().map(weight).sum::<f64>())
        as f32
}

/// A costly function of place, computed only at the points of a global lattice and interpolated between them.
#[derive(Default)]
pub(super) struct Lattice(FxHashMap<(u16, [i64; 2]), Option<f32>>);

impl Lattice {
    /// `None` if the function has no value at one of the four points around. Each `kind` has one spacing and function.
    pub fn at(
        &mut self,
        kind: u16,
        spacing: f64,
        place: [f64; 2],
        mut function: impl FnMut([f64; 2]) -> Option<f32>,
    ) -> Option<f32> {
        let position = place.map(|degrees| degrees / spacing);
        let first = position.map(f64::floor);
        let mut sum = 0.0;
        for corner in [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]] {
            let point = [0, 1].map(|axis| first[axis] + corner[axis]);
            let weight: f64 = (0..2).map(|axis| 1.0 - (position[axis] - point[axis]).abs()).product();
            if weight > 0.0 {
                let key = (kind, point.map(|part| part as i64));
                sum += weight
                    * f64::from((*self.0.entry(key).or_insert_with(|| function(point.map(|part| part * spacing))))?);
            }
        }
        Some(sum as f32)
    }
}
