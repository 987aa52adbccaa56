//! The ground that the sources cover.

use tinsmith_geo::Bounds;
use tinsmith_source::Raster;

use super::Scene;

/// Degrees, about 0.1 mm, within which two longitudes are the same but for adding and removing a turn of the globe.
const SAME_LONGITUDE: f64 = 1e-9;

impl Scene {
    /// The ground that one source gives, inside the mosaic's clip and the grid.
    pub fn covered(&self, raster: &Raster) -> impl Iterator<Item = Bounds> + use<> {
        self.covered_of(&raster.bounds())
    }

    /// The same for any box.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn covered_of(&self, area: &Bounds) -> impl Iterator<Item = Bounds> + use<> {
        let limit = self.grid.latitude(0, 1.0);
        let on_grid =
            move |part: Bounds| Bounds { south: part.south.max(-limit), north: part.north.min(limit), ..part };
        self.mosaic.within_clip(area).into_iter().map(on_grid).filter(|part| part.height() > 0.0)
    }

    /// The box around all that the sources cover, if they cover anything.
    pub fn extent(&self) -> Option<Bounds> {
        let covered = self.mosaic.rasters().iter().flat_map(|raster| self.covered(raster));
        let merged =
            self.base.iter().filter(|base| !base.is_parent).flat_map(|base| self.covered_of(&base.tileset.bounds()));
        let mut parts: Vec<_> = covered.chain(merged).map(|part| part.normalized()).collect();
        parts.sort_by(|a, b| a.west.total_cmp(&b.west));
        let (south, north) =
            parts.iter().fold((90f64, -90f64), |(south, north), part| (south.min(part.south), north.max(part.north)));
        // The box leaves out the widest stretch of longitude that has no data.
        let mut reached = parts.iter().map(|part| part.east - 360.0).reduce(f64::max)?;
        let mut narrowest = Bounds::new(-180.0, south, 180.0, north);
        for part in &parts {
            if part.west - reached > SAME_LONGITUDE && reached + 360.0 - part.west < narrowest.width() {
                narrowest = Bounds { west: part.west, east: reached + 360.0, ..narrowest };
            }
            reached = reached.max(part.east);
        }
        let east = parts.iter().map(|part| part.east).find(|east| (east - narrowest.east).abs() < SAME_LONGITUDE);
        Some(Bounds { east: east.unwrap_or(narrowest.east), ..narrowest })
    }
}
