//! Where a new vertex is likely to be. Integer arithmetic keeps the guess the same on every machine.

use glam::IVec3;

use super::symbols::Context;
use super::{SIDE, cube_faces};

pub(super) struct Guess {
    point: IVec3,
    /// The middle of the edge that the vertex lies across.
    middle: IVec3,
    /// The normal of the triangle behind that edge, or zero.
    normal: IVec3,
    /// A corner of that triangle.
    anchor: IVec3,
    context: Context,
}

/// One of the cube's six faces.
#[derive(Clone, Copy)]
struct CubeFace {
    axis: usize,
    /// 0 or `SIDE`.
    coordinate: i32,
}

impl Guess {
    /// With no triangle to go by, the guess is the previous vertex, or the cube's centre.
    pub fn seed(previous: Option<IVec3>) -> Self {
        let point = previous.unwrap_or(IVec3::splat(SIDE / 2));
        Self { point, middle: point, normal: IVec3::ZERO, anchor: point, context: Context::SEED_COORDINATE }
    }

    /// Completes a parallelogram, unless the triangle was clipped: its shape then says little about the next.
    pub fn across([from, to, behind]: [IVec3; 3]) -> Self {
        let clipped = cube_faces(from) | cube_faces(to) | cube_faces(behind) != 0;
        let middle = (from + to) / 2;
        let point = if clipped { middle + (middle - behind) / 4 } else { from + to - behind };
        Self {
            point: point.clamp(IVec3::ZERO, IVec3::splat(SIDE)),
            middle,
            normal: (to - from).cross(behind - from),
            anchor: from,
            context: Context::along_surface(clipped, (to - from).abs().max_element()),
        }
    }

    /// On each axis, the face that is nearer to the guess. The nearest comes first.
    fn nearer_faces(&self) -> [CubeFace; 3] {
        let nearer = |axis: usize| CubeFace { axis, coordinate: if self.point[axis] < SIDE / 2 { 0 } else { SIDE } };
        let mut ranked = [0, 1, 2].map(nearer);
        ranked.sort_by_key(|face| self.point[face.axis].abs_diff(face.coordinate));
        ranked
    }

    /// One bit for each of the nearer faces that the vertex lies on.
    pub fn face_bits(&self, vertex: IVec3) -> u8 {
        if cube_faces(vertex) == 0 {
            return 0;
        }
        (0..).zip(self.nearer_faces()).map(|(rank, face)| u8::from(vertex[face.axis] == face.coordinate) << rank).sum()
    }

    /// Builds the vertex. `coordinate` turns an axis, the value expected there and its context into the true value.
    ///
    /// The axis nearest to the normal comes last, when the others fix a point on the plane of the triangle behind.
    pub fn resolve<E>(
        &self,
        face_bits: u8,
        mut coordinate: impl FnMut(usize, i32, Context) -> Result<i32, E>,
    ) -> Result<IVec3, E> {
        let (mut vertex, mut free) = (self.point, [true; 3]);
        if face_bits != 0 {
            for (_, face) in (0..).zip(self.nearer_faces()).filter(|(rank, _)| face_bits >> rank & 1 == 1) {
                (vertex[face.axis], free[face.axis]) = (face.coordinate, false);
            }
        }
        let free_axes = || (0..3).filter(|&axis| free[axis]);
        let across = free_axes().filter(|&axis| self.normal[axis] != 0).max_by_key(|&axis| self.normal[axis].abs());
        for axis in free_axes().filter(|&axis| Some(axis) != across) {
            vertex[axis] = coordinate(axis, self.point[axis], self.context)?;
        }
        if let Some(axis) = across {
            vertex[axis] = self.middle[axis];
            let distance = (vertex - self.middle).abs().max_element();
            // Three products of at most 2^19 by 2^9, so it fits an i32.
            let off_plane = self.normal.dot(vertex - self.anchor);
            let slope = self.normal[axis];
            let correction = (off_plane * slope.signum() + slope.abs() / 2).div_euclid(slope.abs());
            vertex[axis] =
                coordinate(axis, (vertex[axis] - correction).clamp(0, SIDE), Context::across_surface(distance))?;
        }
        Ok(vertex)
    }
}
