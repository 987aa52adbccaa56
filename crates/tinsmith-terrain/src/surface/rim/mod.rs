//! A value that is known along the rim of some data, carried outward and eased to nothing over a given width.
//!
//! A place takes the values of the rim around it, weighted by inverse squared distance (Shepard, 1968), so the rim's
//! detail dies out with distance and throws no ridges. The width may be a hundred thousand pixels, so the rim is traced
//! at a series of *scales*, each half the size of the one before, and a place uses the two or three that suit its
//! distance. Everything lies on lattices that are fixed to the globe, so the result is a function of the place alone.

mod trace;

use glam::DVec3;
use rustc_hash::FxHashMap;
use tinsmith_geo::{Bounds, Ellipsoid};

pub(super) use trace::Data;

use crate::scene::within_angle;
use trace::{Block, RimPoint, has_data, is_finest};

/// The side of a block of this scale is 2 cm on Earth.
const FINEST_SCALE: u8 = 30;
/// A scale sees the rim within one block's side, which is the unit of the constants below. Values are worked out at
/// this many nodes along that side, and are interpolated between them.
const NODES_A_SIDE: f64 = 16.0;
/// A scale alone decides up to the first distance. From there it gives way to coarser ones, wholly at the second.
const HANDOVER: [f64; 2] = [0.25, 0.5];
/// A scale is passed over with no data this near: the end of the handover, a node's diagonal, and a pixel.
const NEAR: f64 = 0.7;
/// The same for the coarsest scale, which serves out to the whole width.
const NEAR_AT_COARSEST: f64 = 1.2;
/// Added to each distance, so that no point's weight is infinite. It is half the spacing of the points.
const SOFTENING: f64 = 1.0 / 64.0;
/// Nodes, blocks and rim points that are remembered, at about 50 bytes each.
const MOST_REMEMBERED: usize = 200_000;

/// How a scale stands to the data near a place.
#[derive(Clone, Copy, PartialEq)]
enum Nearness {
    Far,
    Near,
    /// Near, and no finer scale would see more.
    Finest,
}

#[derive(Clone, Copy)]
struct Node {
    /// To the nearest rim point, in block sides, and at most 1.
    distance: f64,
    /// The same to the nearest one that carries a value outward.
    carried_distance: f64,
    /// `None` with no rim point in sight.
    value: Option<f64>,
}

#[derive(Default)]
struct Scale {
    /// For each block of the next finer scale.
    nearness: FxHashMap<Block, Nearness>,
    nodes: FxHashMap<[i64; 2], Node>,
    points: FxHashMap<Block, Vec<RimPoint>>,
    /// The last answers, since places come in rows: a block's nearness, and the four nodes around a cell.
    latest_block: Option<(Block, Nearness)>,
    latest_cell: Option<([i64; 2], [Node; 4])>,
}

pub(super) struct RimField {
    /// In radians.
    width: f64,
    /// The finest scale that sees the whole width.
    coarsest: u8,
    /// From the coarsest on.
    scales: Vec<Scale>,
    remembered: usize,
}

/// The degrees of arc along a block's side.
fn side(scale: u8) -> f64 {
    180.0 / f64::from(1u32 << scale)
}

/// From 1 down to 0 as a share goes from 0 to 1, level at both ends.
fn eased(share: f64) -> f64 {
    let rest = 1.0 - share.clamp(0.0, 1.0);
    rest * rest * (3.0 - 2.0 * rest)
}

impl RimField {
    pub fn new(metres: f64, body: &Ellipsoid) -> Self {
        let width = metres / body.equatorial;
        let coarsest = (0..=FINEST_SCALE).rev().find(|&scale| side(scale).to_radians() >= width).unwrap_or(0);
        Self { width, coarsest, scales: Vec::new(), remembered: 0 }
    }

    /// The eased value at a longitude and latitude outside the data. It is exactly 0 beyond the width.
    pub fn at(&mut self, place: [f64; 2], data: &mut dyn Data) -> f32 {
        if self.remembered > MOST_REMEMBERED {
            (self.scales, self.remembered) = (Vec::new(), 0);
        }
        let mut finest = None;
        for scale in self.coarsest..=FINEST_SCALE {
            let nearness = self.nearness(scale, place, data);
            finest = if nearness == Nearness::Far { finest } else { Some(scale) };
            if nearness != Nearness::Near {
                break;
            }
        }
        let Some(finest) = finest else { return 0.0 };
        let (mut sum, mut undecided) = (0.0, 1.0);
        for scale in (self.coarsest..=finest).rev() {
            let Node { distance, carried_distance, value } = self.interpolate(scale, place, data);
            let is_last = scale == self.coarsest;
            let share = if is_last { 1.0 } else { eased((distance - HANDOVER[0]) / (HANDOVER[1] - HANDOVER[0])) };
            sum += undecided
                * share
                * value.unwrap_or(0.0)
                * eased(carried_distance * side(scale).to_radians() / self.width);
            undecided *= 1.0 - share;
            if undecided == 0.0 {
                break;
            }
        }
        sum as f32
    }

    fn nearness(&mut self, scale: u8, place: [f64; 2], data: &mut dyn Data) -> Nearness {
        let index = usize::from(scale - self.coarsest);
        self.scales.resize_with(self.scales.len().max(index + 1), Scale::default);
        let own = &mut self.scales[index];
        let block = Block::at(scale + 1, place, own.latest_block.map(|(latest, _)| latest));
        if let Some((_, known)) = own.latest_block.filter(|(latest, _)| *latest == block) {
            return known;
        }
        let nearness = *own.nearness.entry(block).or_insert_with(|| {
            self.remembered += 1;
            let around = within_angle(&block.bounds(), if index == 0 { NEAR_AT_COARSEST } else { NEAR } * side(scale));
            match has_data(&around, data) {
                true if is_finest(scale, &around, data) => Nearness::Finest,
                true => Nearness::Near,
                false => Nearness::Far,
            }
        });
        own.latest_block.insert((block, nearness)).1
    }

    fn interpolate(&mut self, scale: u8, place: [f64; 2], data: &mut dyn Data) -> Node {
        let at = place.map(|degrees| degrees * NODES_A_SIDE / side(scale));
        let first @ [column, row] = at.map(|part| part.floor() as i64);
        let index = usize::from(scale - self.coarsest);
        let corners = match self.scales[index].latest_cell {
            Some((latest, corners)) if latest == first => corners,
            _ => [[column, row], [column + 1, row], [column, row + 1], [column + 1, row + 1]]
                .map(|node| self.node(scale, node, data)),
        };
        self.scales[index].latest_cell = Some((first, corners));
        let [s, t] = [at[0] - column as f64, at[1] - row as f64];
        let (mut distance, mut carried_distance, mut sum, mut weights) = (0.0, 0.0, 0.0, 0.0);
        for (node, weight) in corners.iter().zip([(1.0 - s) * (1.0 - t), s * (1.0 - t), (1.0 - s) * t, s * t]) {
            distance += weight * node.distance;
            carried_distance += weight * node.carried_distance;
            if let Some(value) = node.value {
                (sum, weights) = (sum + weight * value, weights + weight);
            }
        }
        Node { distance, carried_distance, value: (weights > 0.0).then(|| sum / weights) }
    }

    fn node(&mut self, scale: u8, at: [i64; 2], data: &mut dyn Data) -> Node {
        let Scale { nodes, points, .. } = &mut self.scales[usize::from(scale - self.coarsest)];
        *nodes.entry(at).or_insert_with(|| {
            self.remembered += 1;
            let [x, y] = at.map(|part| part as f64 * side(scale) / NODES_A_SIDE);
            let (up, radius): (DVec3, _) = (Ellipsoid::up(x, y), side(scale).to_radians());
            let (mut nearest, mut nearest_carried, mut sum, mut weights) = (1f64, 1f64, 0.0, 0.0);
            for block in Block::all_in(scale, &within_angle(&Bounds::new(x, y, x, y), side(scale))) {
                let points = points.entry(block).or_insert_with(|| {
                    let points = block.trace(data);
                    self.remembered += 1 + points.len();
                    points
                });
                for point in points.iter() {
                    let squared = point.up.distance_squared(up) / (radius * radius);
                    if squared < 1.0 {
                        let distance = squared.sqrt();
                        // A point's weight falls to nothing as it goes out of sight.
                        let weight = (1.0 - distance) * (1.0 - distance) / (squared + SOFTENING * SOFTENING);
                        nearest = nearest.min(distance);
                        weights += weight;
                        if let Some(value) = point.value {
                            nearest_carried = nearest_carried.min(distance);
                            sum += weight * f64::from(value);
                        }
                    }
                }
            }
            Node { distance: nearest, carried_distance: nearest_carried, value: (weights > 0.0).then(|| sum / weights) }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RADIUS: f64 = Ellipsoid::WGS84.equatorial;

    /// Data within some metres of a centre, whose rim has the value 100 in the south and 300 in the north.
    struct Disc {
        centre: [f64; 2],
        metres: f64,
    }

    impl Disc {
        fn beyond_rim(&self, [x, y]: [f64; 2]) -> f64 {
            Ellipsoid::up(x, y).distance(Ellipsoid::up(self.centre[0], self.centre[1])) * RADIUS - self.metres
        }

        fn north_of_centre(&self, metres: f64) -> [f64; 2] {
            [self.centre[0], self.centre[1] + (metres / RADIUS).to_degrees()]
        }
    }

    impl Data for Disc {
        fn covers(&mut self, place: [f64; 2]) -> bool {
            self.beyond_rim(place) <= 0.0
        }

        fn any_post(&mut self, area: &Bounds) -> Option<[f64; 2]> {
            let turns = ((self.centre[0] - (area.west + area.east) / 2.0) / 360.0).round();
            let x = (self.centre[0] - 360.0 * turns).clamp(area.west, area.east);
            Some([x, self.centre[1].clamp(area.south, area.north)]).filter(|&place| self.covers(place))
        }

        fn has_small_holes(&self) -> bool {
            true
        }

        fn pixel_degrees(&mut self, _: &Bounds) -> Option<f64> {
            Some((self.metres / 1000.0 / RADIUS).to_degrees())
        }

        fn value(&mut self, inside: [f64; 2], _: [f64; 2]) -> Option<f32> {
            Some((200.0 + 100.0 * (inside[1] - self.centre[1]).to_radians() * RADIUS / self.metres) as f32)
        }
    }

    #[test]
    fn it_runs_from_the_rim_s_value_to_nothing_without_a_step_at_any_size_and_place() {
        for seed in 0..24 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let centre = [if seed % 3 == 0 { 180.0 } else { 360.0 * rng.f64() - 180.0 }, 172.0 * rng.f64() - 86.0];
            let (metres, width) = (libm::exp10(1.0 + 3.0 * rng.f64()), libm::exp10(2.0 + 3.0 * rng.f64()));
            let (mut disc, mut field) = (Disc { centre, metres }, RimField::new(width, &Ellipsoid::WGS84));
            let mut at = |beyond: f64| f64::from(field.at(disc.north_of_centre(metres + beyond), &mut disc));
            assert!((at(0.0) - 300.0).abs() < 6.0, "seed {seed}: {} at the rim", at(0.0));
            assert_eq!(at(1.25 * width), 0.0, "seed {seed}");
            // The steepest of an eased curve is 1.5 times its mean, and the rim's own detail dies out over its size.
            let steepest = 300.0 * 2.0 / width + 100.0 * 2.0 / metres;
            let mut beyond = metres / 100.0;
            while beyond < 1.25 * width {
                let slope = (at(beyond) - at(1.01 * beyond)) / (0.01 * beyond);
                assert!((-0.1 * steepest..steepest).contains(&slope), "seed {seed}: {slope} at {beyond} m");
                beyond *= 1.01;
            }
        }
    }

    #[test]
    fn a_value_does_not_depend_on_what_was_asked_before() {
        let mut disc = Disc { centre: [10.0, 47.0], metres: 300.0 };
        let (mut rng, mut used) = (fastrand::Rng::with_seed(1), RimField::new(2000.0, &Ellipsoid::WGS84));
        for _ in 0..100 {
            let place = [9.98 + 0.04 * rng.f64(), 46.98 + 0.04 * rng.f64()];
            assert_eq!(used.at(place, &mut disc), RimField::new(2000.0, &Ellipsoid::WGS84).at(place, &mut disc));
        }
    }
}
