//! Mending a small fault by raising or lowering a vertex that is already there, which saves about one in six.

use super::Mesher;
use super::prepared::PreparedConstraint;
use crate::SIDE;
use crate::triangulation::doubled_area;

/// A post is brought within this share of its tolerance. The rest is a chosen margin for the search's allowance.
const AIM: f64 = 0.99;
/// A corner whose barycentric weight at the post is less than this would have to move too far. A tuning choice.
const LEAST_WEIGHT: f64 = 0.15;

impl Mesher {
    /// Tries to meet a post that lies `residual` metres above its triangle, by moving the corner that has the most
    /// weight there. Returns whether it did.
    #[inline(always)]
    pub(super) fn nudge(&mut self, triangle: u32, at: [f64; 2], residual: f64, prepared: &PreparedConstraint) -> bool {
        let tolerance = f64::from(prepared.attainable);
        let (excess, largest) = (residual.abs() - AIM * tolerance, self.style.nudging.largest * tolerance);
        // A fault without an excess is the search's allowance for rounding, which no height mends.
        if !(0.0..largest).contains(&excess) {
            return false;
        }
        let (corners, point) = (self.tin.corners(triangle), at.map(|part| part as i32));
        // A corner's weight is in proportion to the area opposite it.
        let area_and_corner = |i: usize| {
            let area = doubled_area(corners[(i + 1) % 3].at, corners[(i + 2) % 3].at, point);
            (if corners[i].nudges > 0 { area } else { 0 }, i)
        };
        let (area, corner) = area_and_corner(0).max(area_and_corner(1)).max(area_and_corner(2));
        let weight = f64::from(area) / f64::from(doubled_area(corners[0].at, corners[1].at, corners[2].at));
        if weight < LEAST_WEIGHT || excess > largest * weight {
            return false;
        }
        let steps = (i32::from((excess / weight / self.scale.step) as u16 >> prepared.height_shift) + 1)
            << prepared.height_shift;
        let height = corners[corner].height + if residual > 0.0 { steps } else { -steps };
        let is_in_range = (0..=i32::from(SIDE)).contains(&height);
        if is_in_range {
            let edge = 4 * triangle + corner as u32;
            let vertex = self.tin.origin(edge) as usize;
            self.tin.vertices[vertex].nudges -= 1;
            self.set_height(edge, height);
        }
        is_in_range
    }
}
