//! The measured error of a mesh.

use crate::extremes::larger;

/// How close a mesh is to its hard constraints.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// No post is farther from the mesh than this many metres.
    pub error: f32,
    /// The most by which a post may be beyond its tolerance, where whole steps cannot follow the ground; else 0.
    pub excess: f32,
}

impl Fit {
    /// Takes in a post's error.
    ///
    /// # Panics
    /// If the error or the tolerance is NaN, which would otherwise count as no error.
    #[inline]
    pub fn include(&mut self, error: f32, tolerance: f32) {
        assert!(!error.is_nan() && !tolerance.is_nan(), "an error or its tolerance is NaN");
        self.merge(Self { error, excess: error - tolerance });
    }

    /// Takes in the posts of another fit.
    #[inline]
    pub fn merge(&mut self, other: Self) {
        self.error = larger(other.error, self.error);
        self.excess = larger(other.excess, self.excess);
    }
}
