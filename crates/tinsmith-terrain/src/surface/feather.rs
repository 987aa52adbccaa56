//! Bending a coarse source to meet the edge of a fine one that lies on it, so that no wall stands there.

use rustc_hash::FxHashMap;
use tinsmith_source::Sample;

use super::Ground;
use super::lattice::LatticeCache;
use super::rays::{DIRECTIONS, Hit, blend, length};
use crate::scene::FEATHER_LEVELS;

/// In nodes of the fine source's level: the widest blend, and the lattice that it is computed on.
const WIDEST: i64 = 64;
const SPACING: i64 = 4;
/// A lattice this many times as wide rules out the many places that are far from the edge. It is also fine enough for
/// the levels that are this many above the fine source's.
const ROUGH_FACTOR: f64 = 4.0;
const ROUGH_LEVELS: u8 = 3;
/// Sampled nodes that are remembered, at about 40 bytes each.
const MOST_GAPS: usize = 100_000;

/// The native levels of a fine source and of the coarse one under it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Pair {
    fine: u8,
    coarse: u8,
    /// That of the coarse raster. A fine one of a lower rank is hidden by it, and must not bend it.
    coarse_rank: usize,
}

#[derive(Default)]
pub(super) struct Feathers {
    lifts: LatticeCache,
    /// By how much the fine source stands above the coarse at a node, if it is there. Rays run from node to node, so
    /// each is sampled once however many cross it.
    gaps: FxHashMap<(Pair, [i64; 2]), Option<f32>>,
}

impl Ground<'_> {
    /// Metres to add to a sample of the coarse source.
    pub(super) fn feather(&mut self, z: u8, place: [f64; 2], base: &Sample) -> f32 {
        let scene = self.scene;
        let coarse = scene.levels[base.rank].native;
        let is_above = |rank: usize| {
            rank < base.rank && scene.levels[rank].is_feathered && scene.levels[rank].native >= coarse + FEATHER_LEVELS
        };
        let Some(fine) =
            self.influencing(z, place).filter(|&rank| is_above(rank)).map(|rank| scene.levels[rank].native).max()
        else {
            return 0.0;
        };
        let (pair, spacing) = (Pair { fine, coarse, coarse_rank: base.rank }, SPACING as f64 * self.node_spacing(fine));
        // Each pair has two lattices, numbered one after the other.
        let number = 2 * (base.rank << u8::BITS | usize::from(fine));
        let mut lattice = std::mem::take(&mut self.feathers.lifts);
        let rough = lattice.at(number, ROUGH_FACTOR * spacing, place, |point| self.lift(point, pair));
        let lift = match rough.interpolated() {
            _ if rough.are_all_empty() => None,
            Some(lift) if z + ROUGH_LEVELS <= fine => Some(lift),
            _ => lattice.at(number + 1, spacing, place, |point| self.lift(point, pair).or(Some(0.0))).interpolated(),
        };
        self.feathers.lifts = lattice;
        // The coarse source's own posts still hold, so the lift fades towards each of them.
        let coarse_pixel = f32::from(1u16 << (fine - coarse).min(15));
        lift.unwrap_or(0.0) * (base.off_post * coarse_pixel / coarse_pixel.min(WIDEST as f32) * 2.0).min(1.0)
    }

    /// `None` beyond the blend.
    fn lift(&mut self, point: [f64; 2], pair @ Pair { fine, coarse, .. }: Pair) -> Option<f32> {
        let node = point.map(|degrees| (degrees / self.node_spacing(fine)).round() as i64);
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
        // A smoothstep, so that the blend starts and ends level.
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
    fn gap(&mut self, node: [i64; 2], pair @ Pair { fine, coarse, coarse_rank }: Pair) -> Option<f32> {
        if let Some(&known) = self.feathers.gaps.get(&(pair, node)) {
            return known;
        }
        let ([x, y], levels) = (node.map(|part| part as f64 * self.node_spacing(fine)), &self.scene.levels);
        let rasters = self.scene.mosaic.rasters();
        let is_fine = |rank: usize| rank < coarse_rank && levels[rank].native == fine && rasters[rank].blend() == 0.0;
        let gap = self.reader.sample(x, y, is_fine).map(|top| {
            let under = self.reader.sample(x, y, |rank| rank > top.rank && levels[rank].native == coarse);
            // A source that ranks between the two may have bent the coarse one already.
            let mut bent = |sample: Sample| sample.height + self.blends.lift_anywhere(0, sample.rank, [x, y]);
            under.map_or(0.0, |under| bent(top) - bent(under))
        });
        if self.feathers.gaps.len() == MOST_GAPS {
            self.feathers.gaps.clear();
        }
        self.feathers.gaps.insert((pair, node), gap);
        gap
    }
}
