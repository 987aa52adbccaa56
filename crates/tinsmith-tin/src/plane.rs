//! The plane through a triangle's corners.

use crate::triangulation::{Vertex, doubled_area};

/// A triangle's stored height as a function of u and v.
pub(crate) struct Plane {
    origin: [f64; 2],
    height: f64,
    /// Steps of height for one step of u, and of v.
    pub slope: [f64; 2],
}

impl Plane {
    #[inline]
    pub fn through([a, b, c]: &[Vertex; 3]) -> Self {
        let from_a = |to: &Vertex| {
            [f64::from(to.at[0] - a.at[0]), f64::from(to.at[1] - a.at[1]), f64::from(to.height - a.height)]
        };
        let (p, q, scale) = (from_a(b), from_a(c), 1.0 / f64::from(doubled_area(a.at, b.at, c.at)));
        let slope = [(p[2] * q[1] - q[2] * p[1]) * scale, (q[2] * p[0] - p[2] * q[0]) * scale];
        Self { origin: [a.at[0].into(), a.at[1].into()], height: a.height.into(), slope }
    }

    #[inline]
    pub fn at(&self, [u, v]: [f64; 2]) -> f64 {
        self.height + self.slope[0] * (u - self.origin[0]) + self.slope[1] * (v - self.origin[1])
    }
}
