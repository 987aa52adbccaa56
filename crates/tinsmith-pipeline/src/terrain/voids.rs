//! Heights across voids, from their rims.
//!
//! A place is in a void, rather than outside the data, if data lies on both sides of it along three of four axes.

use super::ground::Ground;
use super::rays::{DIRECTIONS, Hit, Step, blend, cast};

/// In nodes of the source's own level: how far each place looks for itself, and the lattice that looks farther.
const NEAR: f64 = 32.0;
const SPACING: f64 = 16.0;
const FAR: f64 = 65536.0;

impl Ground<'_> {
    /// The height at a place that has no data, or `None` if it is outside the data.
    pub(super) fn bridge(&mut self, z: u8, place: [f64; 2]) -> Option<f32> {
        let scene = self.scene;
        let Some(rank) = self.reader.raster_at(place[0], place[1]) else {
            // A crack between two sheets is bridged. A whole missing sheet is sea, as in most global products.
            let level = self.finest_within(z, place, SPACING / 2.0, |_| true)?;
            return self.enclosure(place, self.node(level), SPACING, false).map(|hits| blend(&hits));
        };
        let depth = Some(scene.depths[rank]).filter(|depth| depth.split <= z)?;
        let node = self.node(depth.native);
        if let Some(hits) = self.enclosure(place, node, NEAR, true) {
            return Some(blend(&hits));
        }
        let far = self.bridge_wide(depth.native, place)?;
        let near = DIRECTIONS.into_iter().filter_map(|direction| self.ray(place, direction, node, SPACING, true));
        Some(blend(&near.chain([Hit { distance: SPACING / 2.0, value: far }]).collect::<Vec<_>>()))
    }

    /// The height across a void that is wider than the lattice of this level.
    pub(super) fn bridge_wide(&mut self, level: u8, place: [f64; 2]) -> Option<f32> {
        let (node, mut lattice) = (self.node(level), std::mem::take(&mut self.wide_voids));
        let height = lattice.at(level.into(), SPACING * node, place, |point| match self.look(point, true) {
            Step::Data(height) => Some(height),
            Step::Nothing => self.enclosure(point, node, FAR, true).map(|hits| blend(&hits)),
            Step::Beyond => None,
        });
        self.wide_voids = lattice;
        height
    }

    fn enclosure(&mut self, place: [f64; 2], node: f64, reach: f64, ends_with_rasters: bool) -> Option<Vec<Hit>> {
        let (mut hits, mut open_axes) = (Vec::new(), 0);
        for axis in DIRECTIONS.chunks(2) {
            let one = self.ray(place, axis[0], node, reach, ends_with_rasters);
            match one.and_then(|one| Some([one, self.ray(place, axis[1], node, reach, ends_with_rasters)?])) {
                Some(pair) => hits.extend(pair),
                None if open_axes == 1 => return None,
                None => open_axes += 1,
            }
        }
        Some(hits)
    }

    fn ray(
        &mut self,
        from: [f64; 2],
        direction: [f64; 2],
        node: f64,
        reach: f64,
        ends_with_rasters: bool,
    ) -> Option<Hit> {
        cast(from, direction, node, reach.min(180.0 / node), |place| self.look(place, ends_with_rasters))
    }

    fn look(&mut self, [longitude, latitude]: [f64; 2], ends_with_rasters: bool) -> Step {
        match self.reader.sample(longitude, latitude, |_| true) {
            Some(sample) => Step::Data(sample.height),
            None if ends_with_rasters && self.reader.raster_at(longitude, latitude).is_none() => Step::Beyond,
            None => Step::Nothing,
        }
    }
}
