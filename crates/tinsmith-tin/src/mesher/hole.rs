//! The polygon that removing a vertex leaves, and the best way to fill it with triangles.
//!
//! That is found by dynamic programming, as in Klincsek, "Minimal Triangulations of Polygonal Domains" (1980).

use crate::fit::Fit;

/// A vertex with more neighbours is seldom needless, and costly to try. A tuning choice.
pub(super) const MOST_SIDES: usize = 8;

/// One side of the polygon, counter-clockwise.
#[derive(Clone, Copy)]
pub(super) struct HoleSide {
    /// The vertex at which it begins.
    pub from: u32,
    /// The same edge in the triangle outside the polygon.
    pub twin: u32,
    /// The triangle inside, whose number a new one can take.
    pub triangle: u32,
}

/// How a triangle on three of the polygon's corners would fit the posts.
#[derive(Clone, Copy, Default)]
pub(super) struct Trial {
    /// The worst ratio of error to tolerance, or infinity if the triangle's shape rules it out.
    pub ratio: f32,
    pub fit: Fit,
}

/// The best way to fill the part of the polygon from one corner to a later one.
#[derive(Clone, Copy, Default)]
pub(super) struct Filling {
    /// The worst ratio among its triangles.
    pub ratio: f32,
    /// The corner that makes a triangle with those two.
    pub apex: usize,
}

/// Corners are numbered like the sides that they begin, and always index the tables in rising order.
#[derive(Default)]
pub(super) struct Hole {
    pub sides: Vec<HoleSide>,
    /// The corners of each triangle whose shape is acceptable.
    pub candidates: Vec<[usize; 3]>,
    pub trials: [[[Trial; MOST_SIDES]; MOST_SIDES]; MOST_SIDES],
    pub best: [[Filling; MOST_SIDES]; MOST_SIDES],
}

impl Hole {
    /// Works out `best` from `trials`, and returns the worst ratio in the best filling of the whole polygon.
    #[inline]
    pub fn choose_filling(&mut self) -> f32 {
        let count = self.sides.len();
        for (i, k) in (2..count).flat_map(|span| (0..count - span).map(move |i| (i, i + span))) {
            let through = |j: usize| Filling {
                ratio: self.trials[i][j][k].ratio.max(self.best[i][j].ratio).max(self.best[j][k].ratio),
                apex: j,
            };
            let none = Filling { ratio: f32::INFINITY, apex: 0 };
            self.best[i][k] =
                (i + 1..k).map(through).fold(none, |best, own| if own.ratio < best.ratio { own } else { best });
        }
        self.best[0][count - 1].ratio
    }
}
