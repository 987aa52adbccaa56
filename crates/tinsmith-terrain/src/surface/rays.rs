//! Looking outward from a place for the nearest data.

use tinsmith_source::Sight;

/// In pairs of opposites.
pub(super) const DIRECTIONS: [[f64; 2]; 8] =
    [[1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0], [1.0, 1.0], [-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0]];

/// A stride is this share of the way so far, and at least one node, so a wide void takes few samples.
const STRIDE_SHARE: f64 = 0.25;
/// Nodes to within which the edge of the data is found.
const EDGE_PRECISION: f64 = 0.5;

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
/// `node` is the length of a node in the units of `from`, and `reach` is in nodes.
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
            Some((at, value)) if at - clear <= EDGE_PRECISION => {
                return value.map(|value| Hit { distance: at * length, value });
            }
            Some((at, _)) => (clear + at) / 2.0,
            None if clear * length >= reach => return None,
            None => clear + (clear * STRIDE_SHARE).max(1.0),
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
