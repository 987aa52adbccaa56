//! Choosing a width for `fade = "auto"` from the height of the data's rim.
//!
//! The rim is probed at a few places that follow from the sources' boxes alone. So every shard and every rebuild
//! chooses the same width, and the cost does not grow with the data.

use tinsmith_geo::Bounds;
use tinsmith_source::{Mosaic, Reader};

use crate::error::Result;
use crate::settings::WIDEST_SLOPE;

/// A fade is at least this many times as wide as the rim is high, which makes its steepest part 15% or less.
const WIDTHS_PER_HEIGHT: f64 = 10.0;
/// A lower rim, in metres, is a shore and needs no fade.
const LOWEST_RIM: f32 = 1.0;
/// Where the rim is looked for, in half widths and half heights from the middle of a box: all round its edge.
const DIRECTIONS: [[f64; 2]; 16] = {
    let (mut directions, mut index) = ([[0.0; 2]; 16], 0);
    while index < 4 {
        let along = index as f64 / 2.0 - 1.0;
        directions[index] = [along, -1.0];
        directions[index + 4] = [1.0, along];
        directions[index + 8] = [-along, 1.0];
        directions[index + 12] = [-1.0, -along];
        index += 1;
    }
    directions
};
/// A probe starts this share of the way beyond the box. Its steps inward double from that size, so that it reads few
/// blocks.
const FIRST_STEP: f64 = 1.0 / 1024.0;
/// A sheet may be the outermost if its outline is within this share of its size of being so.
const RIM_SLACK: f64 = 0.1;
/// These narrow the last step to a sixty-fourth, so that the ground behind a shore does not count.
const BISECTIONS: u32 = 6;

/// The metres of fade that suit a rim this many metres from sea level.
///
/// They are rounded up to 1, 2 or 5 times a power of ten. An edit of the data then seldom changes them, which would
/// rebuild every tile.
pub(crate) fn width_for_rim(rim_metres: f32) -> f64 {
    if rim_metres < LOWEST_RIM {
        return 0.0;
    }
    let powers = std::iter::successors(Some(1.0), |power| Some(power * 10.0).filter(|&next| next < WIDEST_SLOPE));
    let mut widths = powers.flat_map(|power| [power, 2.0 * power, 5.0 * power]);
    widths.find(|&width| width >= WIDTHS_PER_HEIGHT * f64::from(rim_metres)).unwrap_or(WIDEST_SLOPE)
}

/// The most metres above or below sea level among the probed places on the rim. It is 0 if the data has no rim.
pub(super) fn rim_height(mosaic: &Mosaic) -> Result<f32> {
    let boxes: Vec<_> = mosaic.rasters().iter().flat_map(|raster| mosaic.within_clip(&raster.bounds())).collect();
    let mut highest = 0.0f32;
    for direction in DIRECTIONS {
        let Some(outermost) = boxes.iter().max_by(|a, b| reach(a, direction).total_cmp(&reach(b, direction))) else {
            break;
        };
        let mut reader = mosaic.reader(outermost);
        let height = probe(&mut reader, outermost, direction);
        reader.finish()?;
        highest = highest.max(height.map_or(0.0, f32::abs));
    }
    Ok(highest)
}

/// Those of some sheets' outlines that may turn out to be the outermost, which are all that the probes need.
pub(super) fn rim_boxes(outlines: &[Bounds], clip: Option<Bounds>) -> Vec<Bounds> {
    let boxes: Vec<_> = outlines.iter().flat_map(|outline| outline.overlaps(&clip.unwrap_or(*outline))).collect();
    let furthest = DIRECTIONS.map(|direction| boxes.iter().map(|area| reach(area, direction)).fold(f64::MIN, f64::max));
    let may_be_outermost = |area: &&Bounds| {
        let roomy = area.padded(RIM_SLACK * area.width(), RIM_SLACK * area.height());
        DIRECTIONS.iter().zip(furthest).any(|(&direction, furthest)| reach(&roomy, direction) >= furthest)
    };
    boxes.iter().filter(may_be_outermost).copied().collect()
}

/// How far a box lies in a direction.
fn reach(area: &Bounds, direction: [f64; 2]) -> f64 {
    let [x, y] = toward(area, direction);
    x * direction[0] + y * direction[1]
}

fn toward(area: &Bounds, [east, north]: [f64; 2]) -> [f64; 2] {
    [area.west + area.width() * (1.0 + east) / 2.0, area.south + area.height() * (1.0 + north) / 2.0]
}

/// The metres above sea level at which a line from outside a box meets its data. `None` if the data goes on beyond.
fn probe(reader: &mut Reader, area: &Bounds, direction: [f64; 2]) -> Option<f32> {
    let start = toward(area, direction.map(|part| part * (1.0 + FIRST_STEP)));
    if start[1].abs() > 90.0 || above_sea(reader, start).is_some() {
        return None;
    }
    let middle = toward(area, [0.0; 2]);
    let end = if above_sea(reader, middle).is_some() { middle } else { reader.any_post(area, |_| true)? };
    let mut height_at =
        |share: f64| above_sea(reader, [0, 1].map(|axis| start[axis] + share * (end[axis] - start[axis])));

    let mut shares = std::iter::successors(Some(FIRST_STEP), |share| Some(2.0 * share).filter(|&next| next <= 1.0));
    let (mut inside, mut height) = shares.find_map(|share| Some((share, height_at(share)?)))?;
    let mut outside = inside / 2.0;
    for _ in 0..BISECTIONS {
        let between = (inside + outside) / 2.0;
        match height_at(between) {
            Some(found) => (inside, height) = (between, found),
            None => outside = between,
        }
    }
    Some(height)
}

fn above_sea(reader: &mut Reader, [x, y]: [f64; 2]) -> Option<f32> {
    reader.sample(x, y, |_| true).map(|sample| sample.height - reader.sea_surface(x, y))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn widths_are_round_and_at_least_ten_times_the_rim() {
        let widths = [0.0, 0.9, 1.0, 47.0, 50.0, 51.0, 310.0, 8000.0, 3e38].map(width_for_rim);
        assert_eq!(widths, [0.0, 0.0, 10.0, 500.0, 500.0, 1000.0, 5000.0, 100_000.0, WIDEST_SLOPE]);
    }
}
