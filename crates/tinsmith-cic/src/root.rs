//! The root cube, which ties steps to the source's coordinates.

use glam::DVec3;

use crate::cube_code::{STEPS, cubes_a_side};
use crate::{EncodeError, MAX_DEPTH, Mesh};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Root {
    pub origin: DVec3,
    /// The length of a side.
    pub range: f64,
}

impl Root {
    /// The cube, unless a double cannot hold its far corner or its smallest step.
    pub fn new(origin: DVec3, range: f64) -> Option<Self> {
        let root = Self { origin, range };
        (range > 0.0 && root.step(MAX_DEPTH).is_normal() && (origin + range).is_finite()).then_some(root)
    }

    /// The smallest cube around the triangles. Vertices that no triangle uses do not count.
    pub fn around(mesh: &Mesh) -> Result<Self, EncodeError> {
        if mesh.triangles.is_empty() {
            return Err(EncodeError::Empty);
        }
        let (mut low, mut high) = (DVec3::INFINITY, DVec3::NEG_INFINITY);
        for &index in mesh.triangles.as_flattened() {
            let position = mesh.positions.get(index as usize).map(|&position| DVec3::from(position));
            let position = position.filter(|position| position.is_finite()).ok_or(EncodeError::Vertex(index))?;
            (low, high) = (low.min(position), high.max(position));
        }
        Self::new(low, (high - low).max_element()).ok_or(EncodeError::Extent)
    }

    /// A position as fractions of the root's side.
    pub fn fraction(&self, position: [f64; 3]) -> DVec3 {
        (DVec3::from(position) - self.origin) / self.range
    }

    pub fn step(&self, depth: u8) -> f64 {
        self.range / f64::from(STEPS * cubes_a_side(depth))
    }

    /// Half a cell's diagonal: the farthest that resampling moves a point.
    pub fn precision(&self, depth: u8) -> f64 {
        self.step(depth) * 3f64.sqrt() / 2.0
    }

    /// The paper's equations 9 to 11, for a point counted in steps from the origin.
    pub fn position(&self, depth: u8, steps: [u32; 3]) -> [f64; 3] {
        (self.origin + DVec3::from(steps.map(f64::from)) * self.step(depth)).into()
    }
}
