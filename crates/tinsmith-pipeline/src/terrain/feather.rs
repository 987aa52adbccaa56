//! Bending a coarse source to meet the edge of a fine one that lies on it, so that no wall stands there.

use tinsmith_source::{Sample, Sight};

use super::ground::Ground;
use super::rays::{DIRECTIONS, Hit, blend, cast};

/// In nodes of the fine source's level: the widest blend, and the lattice that it is computed on.
const WIDEST: f64 = 64.0;
const SPACING: f64 = 4.0;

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
        let (node, mut lattice) = (self.node(fine), std::mem::take(&mut self.feathers));
        let kind = 2 * usize::from(u16::from_be_bytes([fine, coarse]));
        // A wider lattice rules out the many places that are far from the edge, and is enough for the coarser levels.
        let rough = lattice.at(kind, 4.0 * SPACING * node, place, |point| self.lift(point, fine, coarse));
        let lift = match rough.whole() {
            _ if rough.are_all_empty() => None,
            Some(lift) if z + 3 <= fine => Some(lift),
            _ => lattice
                .at(kind + 1, SPACING * node, place, |point| self.lift(point, fine, coarse).or(Some(0.0)))
                .whole(),
        };
        self.feathers = lattice;
        // The coarse source's own posts still hold, so the lift fades towards each of them.
        let coarse_pixel = f32::from(1u16 << (fine - coarse).min(15));
        lift.unwrap_or(0.0) * (base.off_post * coarse_pixel / coarse_pixel.min(WIDEST as f32) * 2.0).min(1.0)
    }

    /// `None` beyond the blend.
    fn lift(&mut self, point: [f64; 2], fine: u8, coarse: u8) -> Option<f32> {
        let (node, depths) = (self.node(fine), &self.scene.depths);
        let mut gap = |[x, y]: [f64; 2]| {
            let Some(top) = self.reader.sample(x, y, |rank| depths[rank].native == fine) else { return Sight::Void };
            let under = self.reader.sample(x, y, |rank| rank > top.rank && depths[rank].native == coarse);
            Sight::Data(under.map_or(0.0, |under| top.height - under.height))
        };
        if let Sight::Data(own) = gap(point) {
            return Some(own);
        }
        let widest = f64::from(1u32 << (fine - coarse)).min(WIDEST);
        let rays = DIRECTIONS.map(|direction| cast(point, direction, node, widest, &mut gap));
        // In a hole, the blend is over by the middle.
        let spans = rays.chunks(2).filter_map(|axis| Some((axis[0]?.distance + axis[1]?.distance) / 2.0));
        let width = spans.fold(widest, f64::min);
        let hits: Vec<Hit> = rays.into_iter().flatten().collect();
        let nearness = hits.iter().map(|hit| 1.0 - hit.distance / width).fold(0.0, f64::max);
        (!hits.is_empty()).then(|| blend(&hits) * (nearness * nearness * (3.0 - 2.0 * nearness)) as f32)
    }
}
