//! Telling the sheets of one survey that were listed one by one, as a shell lists `dem/*.tif`.

use super::layers::overlap;
use crate::options::Source;
use crate::raster::Raster;

/// Two files side by side are as likely to be two surveys.
const FEWEST_SHEETS: usize = 3;

/// Gives each run of such sheets the source of its first, so that a `blend` does not bend them to meet each other.
/// The rasters are in the order of their sources.
pub(super) fn join_listed_sheets(rasters: &mut [Raster], sources: &[Source]) {
    let are_sheets = |a: &Raster, b: &Raster| {
        a.blend > 0.0
            && a.source != b.source
            && sources[a.source].options == sources[b.source].options
            && a.name.parent() == b.name.parent()
            && a.has_pixels_like(b)
            && overlap(a, b).is_none()
    };
    for run in rasters.chunk_by_mut(are_sheets).filter(|run| run.len() >= FEWEST_SHEETS) {
        let first = run[0].source;
        run.iter_mut().for_each(|raster| raster.source = first);
    }
}
