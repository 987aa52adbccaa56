//! What the summary says of the ground around the data.

use tinsmith_terrain::Scene;
use tinsmith_terrain::internal::BlendGap;

use crate::inputs::shown;
use crate::plan::width_for_rim;

/// Metres from which the wall at the data's edge is worth a word: more than a shore's bank, and on a base more than
/// two good surveys of the same ground differ by.
const HIGH_RIM: f32 = 20.0;
const HIGH_STEP_TO_BASE: f32 = 5.0;
/// A blend is worth a word if its gap is over this share of its width. Its middle is then steeper than 1 in 2.
const STEEP_BLEND: f32 = 1.0 / 3.0;

/// `edge_step` is the most metres between the data's rim and the ground beside it.
pub(super) fn of_surroundings(scene: &Scene, is_fade_auto: bool, edge_step: f32) -> Vec<String> {
    let Some(base) = scene.base() else {
        return Vec::from_iter(of_fade(scene.settings().fade, is_fade_auto, edge_step));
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

/// The width that was chosen for the fade, or else how to ease a high cliff.
fn of_fade(metres: f64, is_auto: bool, edge_step: f32) -> Option<String> {
    if is_auto && metres > 0.0 {
        return Some(format!(
            "The ground eases from the data's rim to sea level over {metres} m. `fade` sets another width."
        ));
    }
    // An automatic fade is none if every place that it probed was low.
    let value = if is_auto { width_for_rim(edge_step).to_string() } else { "auto".to_owned() };
    (edge_step >= HIGH_RIM).then(|| {
        format!(
            "The data ends in a drop of up to {edge_step:.0} m to sea level. To ease it, set `fade` by adding --fade \
             {value}; or add a finished tileset of the world as a [[source]], to be its base."
        )
    })
}

/// How to ease a blend that is too narrow for its gap.
pub(super) fn of_blend(BlendGap { gap, width, place: [longitude, latitude] }: BlendGap) -> Option<String> {
    (gap >= HIGH_STEP_TO_BASE && gap > STEEP_BLEND * width).then(|| {
        format!(
            "A `blend` of {width} m has to close a gap of up to {gap:.0} m, at {longitude:.4}, {latitude:.4}, which makes a \
             steep bank. A `blend` (--blend) of {} would ease it; if the gap is much the same all round, check \
             `vertical_datum` and `height_unit` first.",
            width_for_rim(gap)
        )
    })
}
