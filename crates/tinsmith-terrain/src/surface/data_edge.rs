//! The ground on a border, where the data must end at its very edge and not at that of its summary cells.

use super::{Ground, GroundSample};

/// A drop of this many of a level's errors is a cliff. A client's skirt is five of them deep, and so two and a half of
/// those of the level above.
const CLIFF_IN_ERRORS: f64 = 2.0;

impl Ground<'_> {
    /// The metres of drop at the data's edge from which skirts may not hide a gap at level `z`.
    pub fn lowest_cliff(&self, z: u8) -> f32 {
        (CLIFF_IN_ERRORS * self.scene.grid.geometric_error(z)) as f32
    }

    /// As [`at`](Self::at), for a place that may be just beyond a cliff. A coarse job reads the posts there to tell.
    pub fn at_edge(&mut self, z: u8, place @ [x, y]: [f64; 2]) -> GroundSample {
        let sample = self.at(z, place);
        if self.summary_cells.is_none() || self.fade.is_some() || !sample.origin.is_data() {
            return sample;
        }
        let beside = self.on_base(z, place).map_or_else(|| self.reader.sea_surface(x, y), |base| base.height);
        let is_outside = (sample.height - beside).abs() > self.lowest_cliff(z)
            && self.reader.sample(x, y, |_| true).is_none()
            && !self.is_in_narrow_void(place);
        if is_outside { self.with_cells(z, place, None) } else { sample }
    }

    /// The same for any place on a border. Posts are read only where a cell beside it is outside the data.
    pub fn at_border(&mut self, z: u8, place: [f64; 2]) -> GroundSample {
        match self.summary_cells.as_ref().and_then(|cells| cells.sample(place)) {
            Some(sample) if sample.is_at_edge => self.at_edge(z, place),
            summarised => self.with_cells(z, place, summarised),
        }
    }

    /// The same at places along a border.
    pub fn along_border<const COUNT: usize>(&mut self, z: u8, places: [[f64; 2]; COUNT]) -> [GroundSample; COUNT] {
        if self.summary_cells.is_none() {
            return self.along(z, places);
        }
        let mut samples = places.map(|place| self.at_border(z, place));
        // A place between cells that all have posts may still be outside the data, if the one beside it is.
        for [outer, inner] in (1..COUNT).flat_map(|index| [[index - 1, index], [COUNT - index, COUNT - index - 1]]) {
            if samples[outer].origin.is_beyond_drop() && samples[inner].origin.is_data() {
                samples[inner] = self.at_edge(z, places[inner]);
            }
        }
        samples
    }
}
