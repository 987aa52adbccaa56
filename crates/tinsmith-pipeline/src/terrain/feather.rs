//! Bending a coarse source to meet the edge of a fine one that lies on it, so that no wall stands there.

use rustc_hash::FxHashMap;
use tinsmith_source::Sample;

use super::ground::Ground;
use super::rays::{DIRECTIONS, Hit, Lattice, blend, length};

/// In nodes of the fine source's level: the widest blend, and the lattice that it is computed on.
const WIDEST: i64 = 64;
const SPACING: i64 = 4;
const MOST_GAPS: usize = 100_000;

/// The native levels of a fine source and of the coarse one under it.
type Pair = [u8; 2];

#[derive(Default)]
pub(super) struct Feathers {
    lifts: Lattice,
    /// By how much the fine source stands above the coarse at a node, if it is there. Rays run from node to node, so
    /// each is sampled once however many cross it.
    gaps: FxHashMap<(Pair, [i64; 2]), Option<f32>>,
}

impl Ground<'_> {
    /// Metres to add to a sample of the coarse source.
    pub(super) fn feather(&mut self, z: u8, place: [f64; 2], base: &Sample) -> f32 {
        let scene = self.scene;
        let coarse = scene.depths[base.rank].native;
        let is_above = |rank: usize| {
            rank < base.rank && scene.depths[rank].is_feathered && scene.depths[rank].native >= coarse + 2
        };
        let Some(fine) =
            self.influencing(z, place).filter(|&rank| is_above(rank)).map(|rank| scene.depths[rank].native).max()
        else {
            return 0.0;
        };
        let (pair, spacing) = ([fine, coarse], SPACING as f64 * self.node(fine));
        let (kind, mut lattice) = (2 * usize::from(u16::from_be_bytes(pair)), std::mem::take(&mut self.feathers.lifts));
        // A wider lattice rules out the many places that are far from the edge, and is enough for the coarser levels.
        let rough = lattice.at(kind, 4.0 * spacing, place, |point| self.lift(point, pair));
        let lift = match rough.whole() {
            _ if rough.are_all_empty() => None,
            Some(lift) if z + 3 <= fine => Some(lift),
            _ => lattice.at(kind + 1, spacing, place, |point| self.lift(point, pair).or(Some(0.0))).whole(),
        };
        self.feathers.lifts = lattice;
        // The coarse source's own posts still hold, so the lift fades towards each of them.
        let coarse_pixel = f32::from(1u16 << (fine - coarse).min(15));
        lift.unwrap_or(0.0) * (base.off_post * coarse_pixel / coarse_pixel.min(WIDEST as f32) * 2.0).min(1.0)
    }

    /// `None` beyond the blend.
    fn lift(&mut self, point: [f64; 2], pair @ [fine, coarse]: Pair) -> Option<f32> {
        let node = point.map(|degrees| (degrees / self.node(fine)).round() as i64);
        if let Some(own) = self.gap(node, pair) {
            return Some(own);
        }
        let widest = (1 << (fine - coarse)).min(WIDEST);
        let rays = DIRECTIONS.map(|direction| self.edge_towards(node, direction, widest, pair));
        // In a hole, the blend is over by the middle.
        let spans = rays.chunks(2).filter_map(|axis| Some((axis[0]?.distance + axis[1]?.distance) / 2.0));
        let width = spans.fold(widest as f64, f64::min);
        let hits: Vec<Hit> = rays.into_iter().flatten().collect();
        let nearness = hits.iter().map(|hit| 1.0 - hit.distance / width).fold(0.0, f64::max);
        (!hits.is_empty()).then(|| blend(&hits) * (nearness * nearness * (3.0 - 2.0 * nearness)) as f32)
    }

    /// The fine source's first node in a direction, within about `reach` nodes.
    fn edge_towards(&mut self, from: [i64; 2], direction: [f64; 2], reach: i64, pair: Pair) -> Option<Hit> {
        let length = length(direction);
        let [east, north] = direction.map(|part| part as i64);
        let mut gap = |steps: i64| self.gap([from[0] + east * steps, from[1] + north * steps], pair);
        let strides = (reach as f64 / length / SPACING as f64).ceil() as i64;
        let inside = (1..=strides).map(|stride| stride * SPACING).find(|&steps| gap(steps).is_some())?;
        (inside - SPACING + 1..=inside)
            .find_map(|steps| Some(Hit { distance: (steps as f64 - 0.5) * length, value: gap(steps)? }))
    }

    #[inline]
    fn gap(&mut self, node: [i64; 2], pair @ [fine, coarse]: Pair) -> Option<f32> {
        if let Some(&known) = self.feathers.gaps.get(&(pair, node)) {
            return known;
        }
        let ([x, y], depths) = (node.map(|part| part as f64 * self.node(fine)), &self.scene.depths);
        let gap = self.reader.sample(x, y, |rank| depths[rank].native == fine).map(|top| {
            let under = self.reader.sample(x, y, |rank| rank > top.rank && depths[rank].native == coarse);
            under.map_or(0.0, |under| top.height - under.height)
        });
        if self.feathers.gaps.len() == MOST_GAPS {
            self.feathers.gaps.clear();
        }
        self.feathers.gaps.insert((pair, node), gap);
        gap
    }
}
