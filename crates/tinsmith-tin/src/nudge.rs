//! Mending a small fault by raising or lowering a vertex that is already there, which saves about one in six.

use crate::SIDE;
use crate::mesher::Mesher;
use crate::refine::Target;
use crate::triangulation::{doubled_area, previous};

/// A post is brought within this share of its tolerance.
const AIM: f64 = 0.99;
/// A corner with less say than this in the height at the post is left alone.
const LEAST_WEIGHT: f64 = 0.15;

/// How freely heights are changed after they are placed. Border vertices, seeds and level ground never are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Nudging {
    pub(crate) times: u8,
    /// In tolerances, before rounding to the lattice of heights.
    largest: f64,
}

impl Nudging {
    /// Not at all, so that [`Mesher::changes_since`] stays narrow.
    pub const NONE: Self = Self { times: 0, largest: 0.0 };
    /// As far as the vertices that it saves pay for its searches.
    pub const QUICK: Self = Self { times: 2, largest: 0.35 };
    /// Further, for a few hundredths fewer vertices.
    pub const THOROUGH: Self = Self { times: 6, largest: 0.7 };
}

impl Mesher {
    /// Tries to meet a post that lies `residual` metres above its triangle, at the corner with the most say there.
    #[inline]
    pub(crate) fn nudge(&mut self, triangle: u32, at: [f64; 2], residual: f64, target: &Target) -> bool {
        let tolerance = f64::from(target.attainable);
        let (excess, largest) = (residual.abs() - AIM * tolerance, self.style.nudging.largest * tolerance);
        // A fault without an excess is the search's allowance for rounding, which no height mends.
        if !(0.0..largest).contains(&excess) {
            return false;
        }
        let (corners, point) = (self.tin.corners(triangle), at.map(|part| part as i32));
        let say = |i: usize| {
            let area = doubled_area(corners[(i + 1) % 3].at, corners[(i + 2) % 3].at, point);
            (if corners[i].nudges > 0 { area } else { 0 }, i)
        };
        let (area, corner) = say(0).max(say(1)).max(say(2));
        let weight = f64::from(area) / f64::from(doubled_area(corners[0].at, corners[1].at, corners[2].at));
        if weight < LEAST_WEIGHT || excess > largest * weight {
            return false;
        }
        let steps =
            (i32::from((excess / weight / self.heights[1]) as u16 >> target.height_shift) + 1) << target.height_shift;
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

    /// Changes the inner vertex that an edge leaves, and has the triangles around it searched again.
    #[inline]
    pub(crate) fn set_height(&mut self, edge: u32, height: i32) {
        let (vertex, mut spoke) = (self.tin.origin(edge) as usize, edge);
        (self.tin.vertices[vertex].height, self.has_bent) = (height, true);
        loop {
            self.tin.mark_changed(spoke / 4);
            spoke = self.tin.twin(previous(spoke));
            if spoke == edge {
                break;
            }
        }
    }
}
