//! A constraint together with what follows from it for one mesh's range of heights.

use crate::constraint::Constraint;
use crate::height_scale::HeightScale;
use crate::search::IndexView;

// The next three add up to the least tolerance that a mesh aims for. Below it, a post could still count as a fault
// with a vertex on it at the nearest stored height, and refining would add vertices to no purpose.

/// In steps of height. Rounding a height to a whole step costs 0.5. The search's allowance for `f32` rounding adds up
/// to 2.5e-7 x 32767 = 0.008, and that rounding itself about as much again. The remaining 0.04 is a chosen margin, for
/// the allowance that the search makes on a slope.
const LEAST_TOLERANCE_IN_STEPS: f64 = 0.56;
/// As a share of the size of the range's lowest height, because `f32` is coarser far from 0. The search's allowance
/// counts that height twice, which is 5e-7, and the three roundings of sums that hold it come to 1.8e-7. Rounded up.
const LEAST_TOLERANCE_OF_BASE: f64 = 8e-7;
/// In metres. Errors are divided by the tolerance, which this keeps above 0 on a flat tile at sea level. Any tiny
/// value would do.
const LEAST_TOLERANCE_IN_METRES: f64 = 1e-6;

/// The spacing of preferred heights is at most this share of the tolerance, so rounding to it uses at most half as
/// much. A tuning choice: coarser heights compress better, but need more vertices.
const HEIGHT_SPACING_SHARE: f64 = 0.35;
/// Nor is it more steps than this, which leaves 32 heights across the range. A tuning choice.
const WIDEST_HEIGHT_SPACING: u32 = 1024;

/// A constraint made ready for searching.
pub(super) struct PreparedConstraint<'a> {
    pub view: IndexView<'a>,
    pub constraint: Constraint<'a>,
    /// The aim, or the least that the steps of height allow if that is more.
    pub attainable: f32,
    /// The same for the tolerance.
    pub required: f32,
    /// The preferred spacing of stored heights is two to this power.
    pub height_shift: u32,
}

/// Prepares the constraints that have posts, in order.
pub(super) fn prepare<'a>(constraints: &[Constraint<'a>], scale: &HeightScale) -> Vec<PreparedConstraint<'a>> {
    let HeightScale { base, step, .. } = *scale;
    let least_tolerance =
        (LEAST_TOLERANCE_IN_STEPS * step + LEAST_TOLERANCE_OF_BASE * base.abs() + LEAST_TOLERANCE_IN_METRES) as f32;
    let prepare_one = |constraint: &Constraint<'a>| {
        let height_spacing = (HEIGHT_SPACING_SHARE * f64::from(constraint.aim) / step) as u32;
        PreparedConstraint {
            view: IndexView::new(&constraint.posts.layout, constraint.frame, scale),
            constraint: *constraint,
            attainable: constraint.aim.max(least_tolerance),
            required: constraint.tolerance.max(least_tolerance),
            height_shift: height_spacing.clamp(1, WIDEST_HEIGHT_SPACING).ilog2(),
        }
    };
    constraints.iter().filter(|constraint| !constraint.posts.is_empty()).map(prepare_one).collect()
}
