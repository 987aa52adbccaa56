//! Where the base's surface bends within one of our tiles: at its vertices, and along the edges of its triangles.

use tinsmith_geo::{Bounds, TileKey};
use tinsmith_tin::SIDE;

use super::Ground;
use crate::nodes::node_step;

/// Two surfaces of flat triangles part most where their edges cross, so guides along the edges can be sparse.
const SPACING_NODES: usize = 2;

/// An edge of the base, with its ends in the fractional u and v of one of our tiles.
pub(crate) struct Crease(pub [[f64; 2]; 2]);

impl Crease {
    /// The whole step at which it meets the tile's south (axis 0) or west (axis 1) border.
    pub fn crossing(&self, axis: usize) -> Option<u16> {
        let [from, to] = self.0.map(|end| [end[axis], end[1 - axis].round()]);
        let share = (from[1] * to[1] <= 0.0 && from[1] != to[1]).then(|| from[1] / (from[1] - to[1]))?;
        inner_step(from[0] + share * (to[0] - from[0]))
    }

    /// Its ends that lie inside the tile.
    pub fn inner_ends(&self) -> impl Iterator<Item = [u16; 2]> {
        self.0.into_iter().filter_map(|[u, v]| Some([inner_step(u)?, inner_step(v)?]))
    }

    /// Places along it inside the tile, at most [`SPACING_NODES`] apart, or else its middle.
    pub fn inner_places(&self) -> impl Iterator<Item = [u16; 2]> {
        let [from, to] = self.0;
        let (mut first, mut last) = (0f64, 1f64);
        for axis in (0..2).filter(|&axis| from[axis] != to[axis]) {
            let [a, b] = [0, SIDE].map(|border| (f64::from(border) - from[axis]) / (to[axis] - from[axis]));
            (first, last) = (first.max(a.min(b)), last.min(a.max(b)));
        }
        let steps = (to[0] - from[0]).abs().max((to[1] - from[1]).abs()) * (last - first);
        let parts = if first < last { (steps / f64::from(node_step(SPACING_NODES))) as u32 + 2 } else { 0 };
        (1..parts).filter_map(move |part| {
            let share = first + (last - first) * f64::from(part) / f64::from(parts);
            let [u, v] = [0, 1].map(|axis| inner_step(from[axis] + share * (to[axis] - from[axis])));
            Some([u?, v?])
        })
    }
}

fn inner_step(step: f64) -> Option<u16> {
    (1.0..f64::from(SIDE)).contains(&step.round()).then_some(step.round() as u16)
}

impl Ground<'_> {
    /// The edges of the base tile that covers `key`, as far as they may touch `area`, in the u and v of that area.
    pub(crate) fn creases(&mut self, key: TileKey, area: &Bounds) -> Vec<Crease> {
        let Some((key, source)) = self.base.as_mut().and_then(|base| base.covering(key)) else { return Vec::new() };
        let (own, tile, side) = (self.scene.grid.bounds(key), source.tile(), f64::from(SIDE));
        let turns = ((own.west + own.east - area.west - area.east) / 720.0).round();
        let origin = [(own.west - 360.0 * turns - area.west) / area.width(), (own.south - area.south) / area.height()];
        let scale = [own.width() / area.width(), own.height() / area.height()];
        let place = |vertex: &[u16; 3]| [0, 1].map(|axis| origin[axis] * side + scale[axis] * f64::from(vertex[axis]));
        let places: Vec<_> = tile.vertices.iter().map(place).collect();
        let may_touch = |[a, b]: &[[f64; 2]; 2]| (0..2).all(|i| a[i].max(b[i]) > -1.0 && a[i].min(b[i]) < side + 1.0);
        let edges = tile.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        // The two triangles on an inner edge run along it in opposite directions.
        edges
            .filter(|[a, b]| a < b)
            .map(|ends| ends.map(|index| places[index as usize]))
            .filter(may_touch)
            .map(Crease)
            .collect()
    }
}
