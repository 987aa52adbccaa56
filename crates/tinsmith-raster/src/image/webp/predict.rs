//! The format's predictors, each as a loop over bytes that the compiler turns into vector instructions.
//!
//! A residual is a pixel less its prediction, channel by channel and modulo 256. Pixels here have an alpha of 0, not
//! 255, which gives the same residuals: every predictor passes a constant channel through.

use bytemuck::{cast_slice, cast_slice_mut};

/// How a pixel is predicted from its neighbours, numbered as in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Predictor {
    Black = 0,
    Left = 1,
    Top = 2,
    TopRight = 3,
    TopLeft = 4,
    MeanOfLeftTopRightAndTop = 5,
    MeanOfLeftAndTopLeft = 6,
    MeanOfLeftAndTop = 7,
    MeanOfTopLeftAndTop = 8,
    MeanOfTopAndTopRight = 9,
    MeanOfFour = 10,
    /// Left or top, whichever is nearer to the plane.
    Select = 11,
    /// The plane through left, top and top left, clamped in each channel.
    Plane = 12,
    /// The mean of left and top, and half as far again from top left.
    HalfPlane = 13,
}

impl Predictor {
    pub(super) const ALL: [Self; 14] = [
        Self::Plane,
        Self::Select,
        Self::Left,
        Self::Top,
        Self::HalfPlane,
        Self::MeanOfLeftAndTop,
        Self::TopRight,
        Self::TopLeft,
        Self::MeanOfLeftTopRightAndTop,
        Self::MeanOfLeftAndTopLeft,
        Self::MeanOfTopLeftAndTop,
        Self::MeanOfTopAndTopRight,
        Self::MeanOfFour,
        Self::Black,
    ];

    /// Fills `out` with the residuals from pixel `start`, which is in neither the first row nor the first column.
    #[inline(always)]
    pub(super) fn residuals(self, pixels: &[u32], side: usize, start: usize, out: &mut [u32]) {
        let back = |distance: usize| &pixels[start - distance..][..out.len()];
        // The format takes the pixel at the top right of a row's last from the start of that same row, as this does.
        let rows = Rows { own: back(0), left: back(1), top: back(side), corner: back(side + 1), right: back(side - 1) };
        match self {
            Self::Black => out.copy_from_slice(rows.own),
            Self::Left => rows.subtract(out, |near| near.left),
            Self::Top => rows.subtract(out, |near| near.top),
            Self::TopRight => rows.subtract(out, |near| near.right),
            Self::TopLeft => rows.subtract(out, |near| near.corner),
            Self::MeanOfLeftTopRightAndTop => rows.subtract(out, |near| mean(mean(near.left, near.right), near.top)),
            Self::MeanOfLeftAndTopLeft => rows.subtract(out, |near| mean(near.left, near.corner)),
            Self::MeanOfLeftAndTop => rows.subtract(out, |near| mean(near.left, near.top)),
            Self::MeanOfTopLeftAndTop => rows.subtract(out, |near| mean(near.corner, near.top)),
            Self::MeanOfTopAndTopRight => rows.subtract(out, |near| mean(near.top, near.right)),
            Self::MeanOfFour => {
                rows.subtract(out, |near| mean(mean(near.left, near.corner), mean(near.top, near.right)))
            }
            Self::Select => rows.subtract_selected(out),
            Self::Plane => rows.subtract(out, |near| continued(near.left, near.corner, near.top, 0)),
            Self::HalfPlane => rows.subtract(out, |near| {
                let middle = mean(near.left, near.top);
                continued(middle, near.corner, middle, 1)
            }),
        }
    }
}

/// One pixel less another, channel by channel.
#[inline(always)]
pub(super) fn difference(pixel: u32, other: u32) -> u32 {
    /// Set in the one and cleared in the other, each channel's top bit stops a borrow from leaving it.
    const TOP_BITS: u32 = 0x8080_8080;
    ((pixel | TOP_BITS) - (other & !TOP_BITS)) ^ ((pixel ^ !other) & TOP_BITS)
}

/// A span of pixels, and the same span moved to each neighbour. `corner` and `right` are in the row above.
struct Rows<'a> {
    own: &'a [u32],
    left: &'a [u32],
    top: &'a [u32],
    corner: &'a [u32],
    right: &'a [u32],
}

/// One channel of a pixel's neighbours.
struct Neighbours {
    left: u8,
    top: u8,
    corner: u8,
    right: u8,
}

impl Rows<'_> {
    #[inline(always)]
    fn subtract(&self, out: &mut [u32], predict: impl Fn(Neighbours) -> u8) {
        let out: &mut [u8] = cast_slice_mut(out);
        let bytes = |row| &cast_slice::<u32, u8>(row)[..out.len()];
        let (own, left, top) = (bytes(self.own), bytes(self.left), bytes(self.top));
        let (corner, right) = (bytes(self.corner), bytes(self.right));
        for at in 0..out.len() {
            let near = Neighbours { left: left[at], top: top[at], corner: corner[at], right: right[at] };
            out[at] = own[at].wrapping_sub(predict(near));
        }
    }

    #[inline(always)]
    fn subtract_selected(&self, out: &mut [u32]) {
        let distance = |a: u32, b: u32| {
            let channel = |shift: u32| ((a >> shift & 255) as i32 - (b >> shift & 255) as i32).abs();
            channel(0) + channel(8) + channel(16)
        };
        let neighbours = self.left.iter().zip(self.top).zip(self.corner);
        for ((residual, &own), ((&left, &top), &corner)) in out.iter_mut().zip(self.own).zip(neighbours) {
            *residual = difference(own, if distance(left, corner) <= distance(top, corner) { top } else { left });
        }
    }
}

#[inline(always)]
fn mean(a: u8, b: u8) -> u8 {
    (a & b) + ((a ^ b) >> 1)
}

/// `base` plus the change between `from` and `to`, which is halved `halvings` times, clamped to a byte.
#[inline(always)]
fn continued(base: u8, from: u8, to: u8, halvings: u32) -> u8 {
    base.saturating_add(to.saturating_sub(from) >> halvings).saturating_sub(from.saturating_sub(to) >> halvings)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A prediction as the specification words it, one pixel at a time.
    fn specified(predictor: Predictor, [left, top, corner, right]: [u32; 4]) -> u32 {
        let channel = |pixel: u32, place: usize| i32::from(pixel.to_le_bytes()[place]);
        let plane = |place| channel(left, place) + channel(top, place) - channel(corner, place);
        let from_plane = |pixel| (0..4).map(|place| (plane(place) - channel(pixel, place)).abs()).sum::<i32>();
        u32::from_le_bytes(std::array::from_fn(|place| {
            let [l, t, c, r] = [left, top, corner, right].map(|pixel| channel(pixel, place));
            let mean = |a: i32, b: i32| (a + b) / 2;
            let selected = if from_plane(left) < from_plane(top) { l } else { t };
            let means =
                [mean(mean(l, r), t), mean(l, c), mean(l, t), mean(c, t), mean(t, r), mean(mean(l, c), mean(t, r))];
            let by_number = [&[0, l, t, r, c][..], &means, &[selected, l + t - c, mean(l, t) + (mean(l, t) - c) / 2]];
            by_number.concat()[predictor as usize].clamp(0, 255) as u8
        }))
    }

    #[test]
    fn every_predictor_is_as_specified_with_and_without_avx2() {
        const SIDE: usize = 70;
        let mut random = fastrand::Rng::with_seed(5);
        for (predictor, mask) in Predictor::ALL.into_iter().flat_map(|own| [(own, 0xff_ffff), (own, 0x01_0301)]) {
            let pixels: Vec<_> = (0..2 * SIDE).map(|_| random.u32(..) & mask).collect();
            let expected = (SIDE + 1..2 * SIDE).map(|at| {
                let guess = specified(predictor, [1, SIDE, SIDE + 1, SIDE - 1].map(|back| pixels[at - back]));
                u32::from_le_bytes(
                    [0, 8, 16, 24].map(|shift| ((pixels[at] >> shift) as u8).wrapping_sub((guess >> shift) as u8)),
                )
            });
            let (mut plain, mut best) = ([0; SIDE - 1], [0; SIDE - 1]);
            predictor.residuals(&pixels, SIDE, SIDE + 1, &mut plain);
            tinsmith_cpu::internal::vectorised!(predictor.residuals(&pixels, SIDE, SIDE + 1, &mut best));
            assert_eq!(plain[..], expected.collect::<Vec<_>>(), "{predictor:?}");
            assert_eq!(plain, best);
        }
    }
}
