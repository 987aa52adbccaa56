//! Giving a mesh its first inner vertices from the posts that a coarser mesh of the same ground needed.

use tinsmith_cpu::internal::vectorised;

use super::Mesher;
use super::prepared::{PreparedConstraint, prepare};
use crate::SIDE;
use crate::constraint::Constraint;
use crate::landmarks::{Landmark, Landmarks};
use crate::plane::Plane;
use crate::triangulation::Location;

// These are tuning choices. Refining finds a landmark that was skipped, if it is needed after all.

/// A landmark within this many steps of the border is skipped, since the border's own vertices mostly serve there.
const BORDER_MARGIN: f64 = 300.0;
/// So is one whose error is no more than this many tolerances.
const LEAST_ERROR: f64 = 1.1;
/// The mesh is cut into two to this power of regions each way. Each remembers a triangle, which keeps walks short.
const REGION_BITS: u32 = 2;

/// The bits in a u or v.
const SIDE_BITS: u32 = SIDE.ilog2() + 1;

impl Mesher {
    /// The landmarks of this mesh so far.
    pub fn landmarks(&self) -> Landmarks {
        self.landmarks.clone()
    }

    /// Adds a vertex for each landmark that needs one here. The hard constraints must come first, and have the same
    /// indexes in the same order as the landmarks' mesh had.
    ///
    /// # Panics
    /// As [`refine`](Self::refine) does, or if a landmark's constraint is missing.
    pub fn adopt(&mut self, landmarks: &Landmarks, constraints: &[Constraint]) {
        self.assert_started();
        vectorised!(self.insert_needed(landmarks, constraints));
    }

    #[inline(always)]
    fn insert_needed(&mut self, landmarks: &Landmarks, constraints: &[Constraint]) {
        let constraints = prepare(constraints, &self.scale);
        let mut inside = vec![Landmark::default(); landmarks.0.len()];
        let mut count = 0;
        let inner_box = |prepared: &PreparedConstraint| {
            [BORDER_MARGIN, f64::from(SIDE) - BORDER_MARGIN]
                .map(|steps| prepared.view.frame.to_coordinates([steps; 2]).map(|part| part as i32))
        };
        let boxes: Vec<_> = constraints.iter().map(inner_box).collect();
        for &post in &landmarks.0 {
            assert!(usize::from(post.constraint) < boxes.len(), "a landmark's constraint is missing");
            let ([x, y], [low, high]) = (post.coordinates, boxes[usize::from(post.constraint)]);
            // Always written but only sometimes counted, which needs no branch.
            inside[count] = post;
            count += usize::from((x >= low[0]) & (x <= high[0]) & (y >= low[1]) & (y <= high[1]));
        }
        let mut recent_triangles = [0; 1 << (2 * REGION_BITS)];
        for &post in &inside[..count] {
            let prepared = &constraints[usize::from(post.constraint)];
            let (at, metres) = (prepared.view.steps(post.coordinates), post.metres);
            let node = self.node_near(at, self.style.lattice.into());
            let [column, row] = node.map(|part| part as usize >> (SIDE_BITS - REGION_BITS));
            let region = ((row << REGION_BITS) + column) % recent_triangles.len();
            let start = if recent_triangles[region] == 0 { self.last_triangle } else { recent_triangles[region] };
            let Location { triangle, is_taken } = self.tin.locate(node, start);
            (recent_triangles[region], self.last_triangle) = (triangle, triangle);
            let plane = Plane::through(&self.tin.corners(triangle));
            if !is_taken
                && (f64::from(metres) - self.scale.metres(plane.at(at))).abs()
                    > LEAST_ERROR * f64::from(prepared.attainable)
            {
                self.tin.insert(self.vertex_for(post, prepared, at, node, &plane), triangle);
                self.note_landmark(post);
            }
        }
    }
}
