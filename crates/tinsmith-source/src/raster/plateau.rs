//! The last guard against a void that nothing declares: a pit or a plateau of one value, far from all around it.
//!
//! It knows no format, and removes nothing. A sea, a lake or the floor of a quarry is level too, but somewhere its
//! shore comes down to it.

use serde::{Deserialize, Serialize};

use super::Raster;
use crate::pixels::Block;

/// The least metres between a patch and all of its rim, if its value is one that marks voids, and if it is any other.
/// The walls of quarries and towers are lower.
const LEAST_STEP_TO_MARKER: f64 = 100.0;
const LEAST_STEP_TO_OTHER: f64 = 300.0;
/// The step must also be steeper than this from one post to the next, about 72 degrees, as no fjord is all round.
const LEAST_SLOPE: f64 = 3.0;
/// But a step of this many metres is suspect between posts however far apart.
const ALWAYS_SUSPECT_STEP: f64 = 8000.0;
/// With fewer posts, a value that is no marker may be a mast or a summit.
const FEWEST_POSTS_OF_OTHER: usize = 4;
/// A patch that the chunk cuts must show this many sides of pixels as its rim. Less may be a glimpse of sea under a cliff.
const SHORTEST_CUT_RIM: usize = 8;

// Its fields are a part of the rebuild state's format.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) struct Plateau {
    /// As it is stored.
    pub value: f64,
    /// The column and row of one of its posts.
    pub pixel: [usize; 2],
    /// The metres from the nearest height on its rim up to it. They are negative for a pit.
    pub rise: f64,
}

/// Looks among the values of a block, of which the least and the greatest are `range`. Only those two can be one.
pub(super) fn find_plateau(raster: &Raster, block: Block, values: &[f64], range: [f64; 2]) -> Option<Plateau> {
    let (scale, width) = (raster.to_metres.scale, block.size[0]);
    let steep_step = (LEAST_SLOPE * raster.pixel_size()).min(ALWAYS_SUSPECT_STEP);
    let plateau_at = |value: f64| {
        let least_step = steep_step.max(if is_marker(value) { LEAST_STEP_TO_MARKER } else { LEAST_STEP_TO_OTHER });
        let mut nearest = (range[1] - range[0]) * if value == range[0] { -scale } else { scale };
        let (mut posts, mut rim, mut is_cut, mut on_rim) = (0, 0, false, None);
        for index in (0..values.len()).filter(|&index| values[index] == value) {
            let column = index % width;
            let left = (column > 0).then(|| index - 1);
            let right = (column + 1 < width).then_some(index + 1);
            for beside in [left, right, index.checked_sub(width), Some(index + width)] {
                let other = beside.and_then(|beside| values.get(beside));
                is_cut |= other.is_none();
                let Some(rise) = other.map(|other| (value - other) * scale).filter(|rise| rise.abs() > 0.0) else {
                    continue;
                };
                if rise.abs() < least_step {
                    return None;
                }
                nearest = if rise.abs() < nearest.abs() { rise } else { nearest };
                (rim, on_rim) = (rim + 1, on_rim.or(Some(index)));
            }
            posts += 1;
        }
        let is_plain = (is_marker(value) || posts >= FEWEST_POSTS_OF_OTHER) && (!is_cut || rim >= SHORTEST_CUT_RIM);
        let index = on_rim.filter(|_| is_plain)?;
        Some(Plateau { value, pixel: [block.first[0] + index % width, block.first[1] + index / width], rise: nearest })
    };
    let has_room = (range[1] - range[0]) * scale.abs() >= steep_step.max(LEAST_STEP_TO_MARKER);
    range.into_iter().filter(|_| has_room).find_map(plateau_at)
}

/// Whether a value is 0, all nines, or a negative power of ten, as people choose for voids.
fn is_marker(value: f64) -> bool {
    let powers = [1e2, 1e3, 1e4];
    value == 0.0 || powers.iter().any(|power| value == -power || value.abs().trunc() == power - 1.0 && value != 99.0)
}
