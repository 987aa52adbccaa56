//! What a mesh is asked to follow: posts, where they lie, and how closely.

use crate::frame::Frame;
use crate::index::PostIndex;

/// Posts that a mesh must, or should, pass close to.
///
/// An infinite tolerance is always met. One finer than the steps of height allow, even 0 or less, is accepted too, and
/// the miss is reported.
#[derive(Clone, Copy)]
pub struct Constraint<'a> {
    pub(crate) posts: &'a PostIndex,
    pub(crate) frame: Frame,
    pub(crate) tolerance: f32,
    /// The metres that refining tries for. It is at most the tolerance.
    pub(crate) aim: f32,
    pub(crate) is_hard: bool,
}

impl<'a> Constraint<'a> {
    /// Posts that the mesh must lie within `tolerance` metres of. A miss shows in the [`Fit`](crate::Fit).
    ///
    /// # Panics
    /// If the tolerance is NaN.
    pub fn hard(posts: &'a PostIndex, frame: Frame, tolerance: f32) -> Self {
        assert!(!tolerance.is_nan(), "a tolerance is NaN");
        Self { posts, frame, tolerance, aim: tolerance, is_hard: true }
    }

    /// Posts at whole u and v that shape the mesh where nothing else does. Each gets at most one vertex.
    ///
    /// # Panics
    /// If the tolerance is NaN.
    pub fn guide(posts: &'a PostIndex, tolerance: f32) -> Self {
        assert!(!tolerance.is_nan(), "a tolerance is NaN");
        Self { posts, frame: Frame::STEPS, tolerance, aim: tolerance, is_hard: false }
    }

    /// Has the mesh follow these posts to `aim` metres, if that is closer than their tolerance.
    ///
    /// An aim is for looks, and is no promise. It is given up where it would take slivers: beside an outline that is
    /// not as close, and at walls. The tolerance still holds there, and the [`Fit`](crate::Fit) is against it alone.
    ///
    /// # Panics
    /// If the aim is NaN.
    #[must_use]
    pub fn with_aim(self, aim: f32) -> Self {
        assert!(!aim.is_nan(), "an aim is NaN");
        Self { aim: aim.min(self.tolerance), ..self }
    }
}
