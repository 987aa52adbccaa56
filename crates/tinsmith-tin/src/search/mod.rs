//! Finding the post that lies farthest from a triangle.

#[cfg(target_arch = "x86_64")]
mod avx2;

use crate::post_index::{Frame, LANES, PostIndex};
use crate::triangulation::{Vertex, doubled_area};

/// Steps by which a post may truly lie from where its coordinates say, beside their rounding.
const POSITION_SLACK: f32 = 1.0 / 512.0;
/// Across more cells than this, it pays to follow the triangle's edges instead of its box.
const NARROW_COLUMNS: usize = 10;

/// An index, as one mesh sees it.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub posts: &'a PostIndex,
    pub frame: Frame,
    per_unit: [f32; 2],
    position_slack: f32,
    /// Metres at height 0, and in one step of height.
    heights: [f32; 2],
}

impl<'a> View<'a> {
    pub fn new(posts: &'a PostIndex, frame: Frame, heights: [f32; 2]) -> Self {
        let per_unit = frame.step.map(|step| (1.0 / step) as f32);
        let rounding = if frame == Frame::STEPS { 0.0 } else { 2.0 * per_unit[0].max(per_unit[1]) };
        Self { posts, frame, per_unit, position_slack: POSITION_SLACK + rounding, heights }
    }
}

/// A triangle as linear functions of a post's offset from its first corner.
pub(crate) struct Probe {
    origin: [i32; 2],
    /// A post is inside if each of these, times its offset, is at least the third term.
    sides: [[f32; 3]; 3],
    /// Metres for a unit of each coordinate, and at the origin.
    plane: [f32; 3],
    /// The most that rounding can add to an error, in metres.
    pub slack: f32,
    /// The first and last column, and band.
    cells: [[usize; 2]; 2],
}

/// The greatest error in metres and the first post with it. The error is negative if there is no post.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Worst {
    pub error: f32,
    pub post: u32,
}

impl Probe {
    /// `None` if no post can be under the triangle.
    #[inline(always)]
    pub fn new(view: &View, [a, b, c]: &[Vertex; 3]) -> Option<Self> {
        let low = [0, 1].map(|axis| a.at[axis].min(b.at[axis]).min(c.at[axis]));
        let high = [0, 1].map(|axis| a.at[axis].max(b.at[axis]).max(c.at[axis]));
        let coordinates = |at: [i32; 2], margin: f64| {
            // SAFETY: frames lie within the index's range of coordinates, so these are finite and fit.
            view.frame
                .to_coordinates(at.map(|part| f64::from(part) + margin))
                .map(|part| unsafe { part.to_int_unchecked::<i32>() })
        };
        let cells = view.posts.cells(coordinates(low, -0.1), coordinates(high, 0.1))?;

        let reach = view.position_slack + (high[0] - low[0] + high[1] - low[1]) as f32 * 3e-7;
        let [to_b, to_c] = [b, c].map(|corner| [(corner.at[0] - a.at[0]) as f32, (corner.at[1] - a.at[1]) as f32]);
        let area = doubled_area(a.at, b.at, c.at) as f32;
        let side = |[x, y]: [f32; 2], least: f32| {
            [x * view.per_unit[0], y * view.per_unit[1], least - reach * (x.abs() + y.abs())]
        };
        let sides = [
            side([-to_b[1], to_b[0]], 0.0),
            side([to_c[1], -to_c[0]], 0.0),
            side([to_b[1] - to_c[1], to_c[0] - to_b[0]], -area),
        ];

        // In f64, because the two products nearly cancel in a sliver.
        let [base, step] = view.heights;
        let (rise_b, rise_c) = (f64::from(b.height - a.height), f64::from(c.height - a.height));
        let scale = f64::from(step / area);
        let east = ((rise_b * f64::from(to_c[1]) - rise_c * f64::from(to_b[1])) * scale) as f32;
        let north = ((rise_c * f64::from(to_b[0]) - rise_b * f64::from(to_c[0])) * scale) as f32;
        let plane = [east * view.per_unit[0], north * view.per_unit[1], base + a.height * step];
        let slack = reach * (east.abs() + north.abs()) + (plane[2].abs() + base.abs()) * 1.5e-7;
        Some(Self { origin: coordinates(a.at, 0.0), sides, plane, slack, cells })
    }

    pub fn bands(&self) -> usize {
        self.cells[1][1] - self.cells[1][0] + 1
    }

    /// Visits the first post of each group of [`LANES`] that may hold one inside, in every `stride`th band, in order.
    #[inline(always)]
    fn for_each_group(&self, posts: &PostIndex, stride: usize, mut visit: impl FnMut(usize)) {
        let [[first, last], [bottom, top]] = self.cells;
        let limits = (last - first >= NARROW_COLUMNS).then(|| self.column_limits(posts));
        let (mut band, mut post) = (bottom + stride / 2, 0);
        while band <= top {
            let [from, to] = limits.map_or([first, last], |limits| {
                let at = |[start, slope]: [f64; 2]| start + slope * band as i32 as f64;
                let (left, right) = (larger(at(limits[0]), at(limits[1])), -larger(at(limits[2]), at(limits[3])));
                // SAFETY: `larger` drops NaN, so both are clamped to column numbers.
                [left, right].map(|x| unsafe {
                    (-larger(-larger(x, first as i32 as f64), -(last as i32 as f64))).to_int_unchecked::<i32>()
                } as usize)
            });
            let cell = band * posts.columns;
            let end = posts.starts[cell + to + 1] as usize;
            post = post.max(posts.starts[cell + from] as usize);
            while post < end {
                visit(post);
                post += LANES;
            }
            band += stride;
        }
    }

    /// Lines in the band number: two that the column is at least, and two that its negative is at least.
    #[inline(always)]
    fn column_limits(&self, posts: &PostIndex) -> [[f64; 2]; 4] {
        let [width, height] = posts.cell_shift.map(|shift| f64::from(1 << shift));
        let [x, y] = [0, 1].map(|axis| f64::from(posts.least[axis]) - f64::from(self.origin[axis]));
        let (mut limits, mut free) = ([[-1e18, 0.0]; 4], [0, 2]);
        for [a, b, least] in self.sides.map(|side| side.map(f64::from)) {
            let (hand, scale) = (usize::from(a < 0.0), 1.0 / (a.abs() * width));
            if a != 0.0 {
                limits[free[hand]] =
                    [(least - a * x - b * y - larger(b * height, 0.0)) * scale - 1e-3, -b * height * scale];
                free[hand] += 1;
            }
        }
        limits
    }

    /// A post's height above the plane.
    #[inline]
    pub fn residual(&self, posts: &PostIndex, post: usize) -> Option<f32> {
        let (x, y) =
            (posts.x[post].wrapping_sub(self.origin[0]) as f32, posts.y[post].wrapping_sub(self.origin[1]) as f32);
        let is_inside = self.sides.iter().fold(true, |all, side| all & (side[0] * x + side[1] * y >= side[2]));
        is_inside.then(|| (posts.heights[post] - self.plane[2]) - (self.plane[0] * x + self.plane[1] * y))
    }

    /// Visits each post inside with its height above the plane.
    #[inline]
    pub fn for_each_post(&self, posts: &PostIndex, stride: usize, mut visit: impl FnMut(u32, f32)) {
        self.for_each_group(posts, stride, |first| {
            for post in first..first + LANES {
                if let Some(residual) = self.residual(posts, post) {
                    visit(post as u32, residual);
                }
            }
        });
    }

    /// The portable search, among the posts that count.
    pub fn worst_among(&self, posts: &PostIndex, stride: usize, counts: impl Fn(u32) -> bool) -> Worst {
        let mut worst = Worst { error: -1.0, post: 0 };
        self.for_each_post(posts, stride, |post, residual| {
            if residual.abs() > worst.error && counts(post) {
                worst = Worst { error: residual.abs(), post };
            }
        });
        worst
    }
}

/// The second if the first is NaN. Unlike `f64::max`, it is one instruction.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// Which instructions search. All give the same answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kernel {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
}

impl Default for Kernel {
    fn default() -> Self {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            return Self::Avx2;
        }
        Self::Portable
    }
}

impl Kernel {
    /// Searches about `most_bands` of the triangle's bands. The flag tells whether that was all of them.
    #[inline]
    pub fn search(self, view: &View, corners: &[Vertex; 3], most_bands: usize) -> (Worst, bool) {
        match self {
            Self::Portable => {
                search_with(view, corners, most_bands, |probe, stride| probe.worst_among(view.posts, stride, |_| true))
            }
            // SAFETY: this variant is made only where the processor has AVX2.
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => unsafe { avx2::search(view, corners, most_bands) },
        }
    }
}

#[inline(always)]
fn search_with(
    view: &View,
    corners: &[Vertex; 3],
    most_bands: usize,
    scan: impl Fn(&Probe, usize) -> Worst,
) -> (Worst, bool) {
    let Some(probe) = Probe::new(view, corners) else { return (Worst { error: -1.0, post: 0 }, true) };
    let stride = if probe.bands() / 2 < most_bands { 1 } else { probe.bands() / most_bands };
    let worst = scan(&probe, stride);
    (Worst { error: if worst.error < 0.0 { -1.0 } else { worst.error + probe.slack }, ..worst }, stride == 1)
}
