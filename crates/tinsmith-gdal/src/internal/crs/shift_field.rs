//! The shift from a CRS's datum to WGS 84, as a continuous function of place.
//!
//! PROJ picks an operation point by point, so its shift jumps where one operation's area ends, and its way back jumps
//! elsewhere. Here PROJ is asked only on the way there, at the nodes of a lattice that is fixed in the CRS, and the
//! shift is interpolated between them. That is PROJ's own answer except in the cells that a jump crosses, it is the
//! same for every sheet in the CRS, and it has a true inverse.

use std::sync::Mutex;

use rustc_hash::FxHashMap;

use crate::internal::lock;

/// Degrees east, degrees north and metres up.
pub(super) type Shift = [f64; 3];
const NONE: Shift = [0.0; 3];

/// Nodes of the finest lattice are about this far apart. Between them a grid's shift bends by a few millimetres.
const FINEST_METRES: f64 = 512.0;
/// Lattices count from 0, each four times as coarse as the last. This one takes the largest known jump, of about 2 km.
const COARSEST: i32 = 2;
/// A lattice departs from the next coarser by at most this share of its spacing. So a large jump is spread over a
/// coarse cell, and the ground never folds over itself.
const MOST_STRETCH: f64 = 0.125;
const METRES_PER_DEGREE: f64 = 111_000.0;
/// All nodes are forgotten when there are this many, which bounds the memory.
const MOST_NODES: usize = 1 << 15;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node {
    /// From 0 for the finest.
    lattice: i32,
    /// Its column and row.
    at: [i64; 2],
}

pub(super) struct ShiftField {
    /// Of the finest lattice, in the CRS's unit. A power of two, so that it divides a turn of longitude.
    spacing: f64,
    nodes: Mutex<FxHashMap<Node, Option<Shift>>>,
}

impl ShiftField {
    pub fn new(metres_per_unit: f64) -> Self {
        Self { spacing: libm::exp2(libm::log2(FINEST_METRES / metres_per_unit).round()), nodes: Mutex::default() }
    }

    /// The shift at a point of the CRS. `exact` gives PROJ's, and must be the same function at every call.
    pub fn at(&self, point: [f64; 2], exact: &dyn Fn([f64; 2]) -> Option<Shift>) -> Option<Shift> {
        // Most modern datums need no shift, which the coarsest lattice tells at a fraction of the cost.
        self.interpolate(COARSEST, point, exact)
            .filter(|&rough| rough == NONE)
            .or_else(|| self.interpolate(0, point, exact))
    }

    fn interpolate(&self, lattice: i32, point: [f64; 2], exact: &dyn Fn([f64; 2]) -> Option<Shift>) -> Option<Shift> {
        let cells = point.map(|part| part / (self.spacing * 4f64.powi(lattice)));
        let (mut sum, mut weights) = ([0.0; 3], 0.0);
        for corner in [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]] {
            let node = [0, 1].map(|axis| cells[axis].floor() + corner[axis]);
            let weight = (1.0 - (cells[0] - node[0]).abs()) * (1.0 - (cells[1] - node[1]).abs());
            // A node that is off the globe or off a grid leaves the shift to the others.
            if let Some(shift) =
                (weight > 0.0).then(|| self.node(Node { lattice, at: node.map(|i| i as i64) }, exact)).flatten()
            {
                (sum, weights) = ([0, 1, 2].map(|part| sum[part] + weight * shift[part]), weights + weight);
            }
        }
        (weights > 0.0).then(|| sum.map(|part| part / weights))
    }

    fn node(&self, node @ Node { lattice, at }: Node, exact: &dyn Fn([f64; 2]) -> Option<Shift>) -> Option<Shift> {
        if let Some(&known) = lock(&self.nodes).get(&node) {
            return known;
        }
        let coarseness = 4f64.powi(lattice);
        let point = at.map(|index| index as f64 * self.spacing * coarseness);
        let most = MOST_STRETCH * FINEST_METRES * coarseness / METRES_PER_DEGREE;
        let shift = exact(point).map(|own| {
            let coarser = (lattice < COARSEST).then(|| self.interpolate(lattice + 1, point, exact)).flatten();
            // The short cut in `at` must agree with the cells beside it.
            if lattice < COARSEST && self.interpolate(COARSEST, point, exact) == Some(NONE) {
                return NONE;
            }
            let [east, north, _] = coarser.unwrap_or(own);
            [own[0].clamp(east - most, east + most), own[1].clamp(north - most, north + most), own[2]]
        });
        let mut nodes = lock(&self.nodes);
        if nodes.len() >= MOST_NODES {
            nodes.clear();
        }
        nodes.insert(node, shift);
        shift
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jump_of_any_size_is_spread_without_a_fold_and_left_alone_far_away() {
        for (metres, spread) in [(16.0, 512.0), (200.0, 2048.0), (2000.0, 8192.0)] {
            let jump = -metres / METRES_PER_DEGREE;
            let exact = |[x, _]: [f64; 2]| Some([if x > 20_100.0 { jump } else { 0.0 }, 0.0, 0.0]);
            let field = ShiftField::new(1.0);
            let shift = |x: f64| field.at([x, 77.0], &exact).unwrap()[0];
            for x in (0..4000).map(|step| 10.0 * f64::from(step)) {
                assert!((shift(x + 10.0) - shift(x)).abs() * METRES_PER_DEGREE < 7.5, "{metres} m at {x}");
                let is_exact = (shift(x) - exact([x, 0.0]).unwrap()[0]).abs() < 1e-15;
                assert!(is_exact || (x - 20_100.0).abs() < spread, "{metres} m at {x}");
            }
        }
    }
}
