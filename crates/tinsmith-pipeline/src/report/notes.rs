//! What the summary says of the ground around the data.

use tinsmith_terrain::Scene;

use crate::inputs::shown;

/// Metres from which the wall at the data's edge is worth a word: more than a shore's bank, and on a base more than
/// two good surveys of the same ground differ by.
const HIGH_RIM: f32 = 20.0;
const HIGH_STEP_TO_BASE: f32 = 5.0;

/// `edge_step` is the most metres between the data's rim and the ground beside it.
pub(super) fn of_surroundings(scene: &Scene, edge_step: f32) -> Vec<String> {
    let Some(base) = scene.base() else {
        let suggestion = format!(
            "The data ends in a drop of up to {edge_step:.0} m to sea level. To ease it, set `fade` (--fade) to some \
             kilometres, in metres; or add a finished tileset of the world as a [[source]], to be its base."
        );
        return Vec::from_iter((edge_step >= HIGH_RIM).then_some(suggestion));
    };
    let bound = format!(
        "Outside the rasters the ground is that of {}. The bound there is against that tileset's surface at each \
         level, not against the data that it was made from.",
        shown(base.tileset.name())
    );
    let suggestion = format!(
        "The data meets it in a step of up to {edge_step:.0} m. `blend` (--blend) bends the base to meet the data; if \
         the step is much the same all round, check `vertical_datum` first."
    );
    [bound].into_iter().chain((edge_step >= HIGH_STEP_TO_BASE).then_some(suggestion)).collect()
}
