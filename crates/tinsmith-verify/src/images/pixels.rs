//! What each pixel of a tile should hold, and how far it is from that.

use std::ops::Range;

use tinsmith_geo::TileKey;
use tinsmith_raster::{Encoding, Image};
use tinsmith_tileset::Pyramid;

use crate::posts::GroundPixel;
use crate::report::{Accuracy, Level};

/// Metres. The ground of the Earth, the Moon and Mars lies within these.
const ANY_GROUND: Range<f64> = -12_000.0..22_000.0;
/// A build's means are sums of `f32`, level upon level. This share of a height covers their rounding.
const SUM_ROUNDING: f64 = 1e-6;
/// Metres, for the same where high and low ground cancel.
const LEAST_ROUNDING: f64 = 1e-4;

/// The ground under one pixel.
#[derive(Clone, Copy)]
pub(super) struct Truth {
    /// What the pixel should hold, or NaN if that is not known.
    height: f64,
    mean: f64,
    is_on_data: bool,
    /// Whether the pixel above it is coarser than its source.
    pub is_detailed: bool,
}

/// `means` are from the tile's children, in the order of [`TileKey::children`].
pub(super) fn truth_of(z: u8, sampled: Vec<GroundPixel>, means: &[Vec<Option<f64>>; 4], side: usize) -> Vec<Truth> {
    let truth = |(index, own): (usize, GroundPixel)| {
        let (child, within) = child_under(index, side);
        match means[child].get(within) {
            Some(&Some(mean)) => Truth { height: mean, mean, is_on_data: true, is_detailed: true },
            _ => Truth {
                height: own.centre,
                mean: own.mean,
                is_on_data: own.level.is_some(),
                is_detailed: own.level == Some(z),
            },
        }
    };
    sampled.into_iter().enumerate().map(truth).collect()
}

/// Which child lies under a pixel, and the pixel's index within that quarter of the tile.
fn child_under(index: usize, side: usize) -> (usize, usize) {
    let (column, row, half) = (index % side, index / side, side / 2);
    (usize::from(column >= half) + 2 * usize::from(row < half), row % half * half + column % half)
}

/// The mean of each four pixels of which any is detailed. Empty if none is.
pub(super) fn quarter_above(truth: &[Truth], side: usize) -> Vec<Option<f64>> {
    let half = side / 2;
    let mean = |index: usize| {
        let first = 2 * (index / half * side + index % half);
        let four = [0, 1, side, side + 1].map(|offset| truth[first + offset]);
        four.iter().any(|own| own.is_detailed).then(|| four.iter().map(|own| own.mean).sum::<f64>() / 4.0)
    };
    if truth.iter().any(|own| own.is_detailed) { (0..half * half).map(mean).collect() } else { Vec::new() }
}

/// How many pixels are black or beyond any ground, and the height of the first.
pub(super) fn count_pits(image: &Image, encoding: Encoding) -> Option<(usize, f64)> {
    let heights = image.colours.iter().map(|&colour| encoding.height(colour));
    let mut pits = heights.filter(|height| !ANY_GROUND.contains(height) || *height == encoding.range()[0]);
    let first = pits.next()?;
    Some((1 + pits.count(), first))
}

/// What one tile is held to.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub half_step: f64,
    /// `max_error` applies where it has no child.
    pub has_child: [bool; 4],
}

#[derive(Clone, Copy, Default)]
pub(super) struct Errors {
    pixels: u64,
    pub beyond: u64,
    squares: f64,
    pub max: f64,
    /// With the longitude and latitude of the pixel.
    worst: Option<(TileKey, [f64; 2])>,
}

pub(super) fn measure(
    key: TileKey,
    image: &Image,
    encoding: Encoding,
    truth: &[Truth],
    bound: Bound,
    max_error: Option<f64>,
) -> Errors {
    let (mut errors, mut worst, side) = (Errors::default(), None, image.side);
    for (index, (&colour, truth)) in
        image.colours.iter().zip(truth).enumerate().filter(|(_, own)| !own.1.height.is_nan())
    {
        let error = (encoding.height(colour) - truth.height).abs();
        let most = max_error.filter(|_| truth.is_on_data && !bound.has_child[child_under(index, side).0]);
        let rounding = LEAST_ROUNDING + SUM_ROUNDING * truth.height.abs();
        errors.beyond += u64::from(error > most.map_or(bound.half_step, |most| most.min(bound.half_step)) + rounding);
        (errors.pixels, errors.squares) = (errors.pixels + 1, errors.squares + error * error);
        if error > errors.max || worst.is_none() {
            (errors.max, worst) = (error, Some(index));
        }
    }
    let place = |index: usize| {
        let [east, south] = [index % side, index / side].map(|pixels| (pixels as f64 + 0.5) / side as f64);
        let (grid, [column, row]) = (Pyramid::GRID, [key.x, key.y + 1].map(f64::from));
        (key, [grid.longitude(key.z, column + east), grid.latitude(key.z, row - south)])
    };
    Errors { worst: worst.map(place), ..errors }
}

#[derive(Default)]
pub(super) struct LevelTotals {
    level: Level,
    bound: f64,
    errors: Errors,
}

impl LevelTotals {
    pub fn count_tile(&mut self, z: u8, bytes: usize) {
        self.absorb(Self {
            level: Level { level: z, tiles: 1, bytes: bytes as u64, ..Level::default() },
            ..Self::default()
        });
    }

    pub fn absorb(&mut self, other: Self) {
        let Level { level, tiles, bytes, .. } = other.level;
        self.level =
            Level { level, tiles: self.level.tiles + tiles, bytes: self.level.bytes + bytes, ..Level::default() };
        self.absorb_errors(other.bound, other.errors);
    }

    pub fn absorb_errors(&mut self, bound: f64, other: Errors) {
        let own = self.errors;
        let Errors { max, worst, .. } = if other.max > own.max || own.worst.is_none() { other } else { own };
        let (pixels, beyond, squares) =
            (own.pixels + other.pixels, own.beyond + other.beyond, own.squares + other.squares);
        (self.bound, self.errors) = (self.bound.max(bound), Errors { pixels, beyond, squares, max, worst });
    }

    pub fn finish(self) -> Level {
        let Errors { pixels, beyond, squares, max, worst } = self.errors;
        let accuracy = worst.map(|(tile, worst_post)| Accuracy {
            bound: self.bound,
            posts: pixels,
            beyond,
            uncovered: 0,
            rms: (squares / pixels as f64).sqrt(),
            max,
            worst_tile: Some(tile),
            worst_post,
        });
        Level { accuracy, ..self.level }
    }
}
