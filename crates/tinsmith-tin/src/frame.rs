//! Converting between the coordinates of posts and a mesh's u and v.

/// Where a mesh's square lies among an index's coordinates.
///
/// To be meshed, all of it must lie within the range that a [`PostIndex`](crate::PostIndex) holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    /// The coordinates at u = v = 0.
    pub origin: [f64; 2],
    /// The coordinates' change with one step of u and of v. Both must be positive.
    pub step: [f64; 2],
}

impl Frame {
    /// For an index whose coordinates are u and v themselves.
    pub const STEPS: Self = Self { origin: [0.0; 2], step: [1.0; 2] };

    /// The u and v at these coordinates.
    #[inline]
    pub fn to_steps(&self, at: [i32; 2]) -> [f64; 2] {
        [0, 1].map(|axis| (f64::from(at[axis]) - self.origin[axis]) / self.step[axis])
    }

    /// The coordinates at this u and v.
    #[inline]
    pub fn to_coordinates(&self, steps: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| self.origin[axis] + steps[axis] * self.step[axis])
    }
}
