//! The ground outside all data, which eases from the rim down to sea level over `fade`.

use tinsmith_geo::Bounds;

use super::rim::Data;
use super::{Ground, finest_pixel};

impl Ground<'_> {
    /// Metres above sea level at a place outside the data.
    pub(super) fn fade(&mut self, place: [f64; 2]) -> f32 {
        let Some(mut field) = self.fade.take() else { return 0.0 };
        let height = field.at(place, &mut AllData(self));
        self.fade = Some(field);
        height
    }
}

/// Every raster, and the voids that are bridged, with the height of their rim above sea level.
struct AllData<'a, 'job>(&'a mut Ground<'job>);

impl AllData<'_, '_> {
    /// The rank that gives the ground at a place, and its height before any blend.
    fn ground(&mut self, place @ [x, y]: [f64; 2]) -> Option<(usize, f32)> {
        let sample = self.0.reader.sample(x, y, |_| true);
        sample.map(|sample| (sample.rank, sample.height)).or_else(|| self.0.bridge_at_any_level(place))
    }
}

impl Data for AllData<'_, '_> {
    fn covers(&mut self, place: [f64; 2]) -> bool {
        self.ground(place).is_some()
    }

    fn any_post(&mut self, area: &Bounds) -> Option<[f64; 2]> {
        self.0.reader.any_post(area, |_| true)
    }

    /// They are bridged.
    fn has_small_holes(&self) -> bool {
        false
    }

    fn pixel_degrees(&mut self, area: &Bounds) -> Option<f64> {
        finest_pixel(self.0.scene, self.0.reader.near(area))
    }

    fn value(&mut self, inside @ [x, y]: [f64; 2], _: [f64; 2]) -> Option<f32> {
        let (rank, height) = self.ground(inside)?;
        Some(height + self.0.blends.lift_anywhere(0, rank, inside) - self.0.reader.sea_surface(x, y))
    }
}
