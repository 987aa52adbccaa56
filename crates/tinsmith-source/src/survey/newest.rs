//! Letting the newest item of a STAC catalogue win, even over an older one with finer pixels.

use super::layers::{Neighbours, shared_box};
use crate::raster::Raster;

/// Sheets whose boxes share less than this are neighbours that overlap at a rim, or whose grid is turned a little.
const LEAST_SHARED_BOX: f64 = 0.1;

/// Takes rasters with the newest first. It ranks each as no finer than any newer one of the same ground, and among
/// equal pixels the first wins anyway.
pub(super) fn rank_newest_first(rasters: &mut [&mut Raster]) {
    if rasters.windows(2).all(|pair| pair[0].has_pixels_like(pair[1])) {
        return;
    }
    let neighbours = Neighbours::new(rasters.iter().map(|raster| &**raster));
    for older in 0..rasters.len() {
        for newer in neighbours.of(rasters[older]).into_iter().take_while(|&other| other < older) {
            let ratio = rasters[older].spacing_ratio(rasters[newer]);
            if ratio < 1.0 && shared_box(rasters[older], rasters[newer]) > LEAST_SHARED_BOX {
                rasters[older].ranked_spacing /= ratio;
            }
        }
    }
}
