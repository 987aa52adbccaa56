//! The bilinear surface at the centre of a pixel, and its mean over the pixel, from the nine posts around.
//!
//! A pixel that is no larger than the raster's own reaches no other post. Along one axis the surface under it is then a
//! line with one bend, whose mean over an interval has a closed form.

use glam::Vec4;

/// Half a raster's pixel, beyond which a mean would need more than nine posts. The least keeps a quotient finite.
const REACH_RANGE: [f32; 2] = [1e-6, 0.5];

/// How far a pixel reaches from its centre along one of a raster's axes, in the raster's pixels.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    half_width: f32,
    /// 1 / (4 x `half_width`).
    bend_factor: f32,
}

impl Reach {
    pub fn new(half_width: f32) -> Self {
        // Unlike `clamp`, this also replaces NaN.
        let half_width = f32::max(REACH_RANGE[0], REACH_RANGE[1].min(half_width));
        Self { half_width, bend_factor: 0.25 / half_width }
    }
}

/// What the rises from a post to its two neighbours on one axis count for.
#[derive(Clone, Copy)]
pub(super) struct Weights {
    /// At the pixel's centre.
    pub before: f32,
    pub after: f32,
    /// What the mean adds to both.
    pub bend: f32,
}

impl Weights {
    /// `offset` is the centre's from the post, from -0.5 to 0.5.
    #[inline(always)]
    pub fn new(offset: f32, reach: Reach) -> Self {
        let positive_part = |value: f32| if value > 0.0 { value } else { 0.0 };
        let past_post = positive_part(reach.half_width - offset.abs());
        Self {
            before: positive_part(-offset),
            after: positive_part(offset),
            bend: past_post * past_post * reach.bend_factor,
        }
    }
}

/// The height at the centre, and the mean. The first three lanes of each row are its posts.
#[inline(always)]
pub(super) fn interpolate([above, own, below]: [Vec4; 3], across: Weights, down: Weights) -> [f32; 2] {
    let (to_above, to_below) = (above - own, below - own);
    let centres = own + (to_above * down.before + to_below * down.after);
    let means = centres + (to_above + to_below) * down.bend;
    let along = |row: Vec4, bend: f32| {
        row.y + ((across.before + bend) * (row.x - row.y) + (across.after + bend) * (row.z - row.y))
    };
    [along(centres, 0.0), along(means, across.bend)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mean_is_that_of_many_centres_within_the_pixel() {
        const PARTS: usize = 200;
        let mut random = fastrand::Rng::with_seed(9);
        for _ in 0..50 {
            let rows = [(); 3].map(|()| Vec4::from_array([(); 4].map(|()| 100.0 * random.f32())));
            let [[x, y], [width, height]] = [(); 2].map(|()| [random.f32(), random.f32()]);
            let at = |x: f32, y: f32| {
                interpolate(
                    rows,
                    Weights::new(x - 0.5, Reach::new(width / 2.0)),
                    Weights::new(y - 0.5, Reach::new(height / 2.0)),
                )
            };
            let share = |part: usize| (part as f32 + 0.5) / PARTS as f32 - 0.5;
            let centre =
                |index: usize| f64::from(at(x + width * share(index % PARTS), y + height * share(index / PARTS))[0]);
            let sampled = (0..PARTS * PARTS).map(centre).sum::<f64>() / (PARTS * PARTS) as f64;
            assert!((f64::from(at(x, y)[1]) - sampled).abs() < 2e-3, "{:?}, not {sampled}", at(x, y));
        }
    }
}
