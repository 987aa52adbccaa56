//! Decoding one block of a raster into metres above the ellipsoid.

use crate::approximation::Approximation;
use crate::error::{Result, SourceError};
use crate::formats::{Block, Pixels};
use crate::library::OpenFiles;
use crate::raster::{Raster, Reference};
use crate::sentinel::{BEYOND_ANY_GROUND, Outliers, remove_sentinels};

/// Metres by which an interpolated geoid height may differ from PROJ's at the points checked.
const GEOID_TOLERANCE: f64 = 1e-3;
/// The float minimum is often declared with fewer digits than it has. Values beyond this match to within a hundredth.
const HUGE_NODATA: f64 = 1e30;

#[derive(Default)]
pub(crate) struct Chunk {
    pub width: usize,
    /// NaN where there is no data, and empty if there is none at all.
    pub heights: Vec<f32>,
    /// Whether any is NaN.
    pub has_voids: bool,
    /// Whether each post was at or below the sea level before the geoid shift. Empty without a sea level.
    pub wet: Vec<bool>,
    /// The least and the greatest height before the geoid shift.
    pub range: Option<[f64; 2]>,
    /// An undeclared value that was taken to mean no data.
    pub sentinel: Option<f64>,
}

impl Chunk {
    pub fn decode(raster: &Raster, files: &OpenFiles, at: [usize; 2], sea_level: Option<f64>) -> Result<Self> {
        let block = raster.chunk(at);
        let mut values = valid_values(raster, files, at)?;
        let Some(mut range) = range_of(&values) else { return Ok(Self::default()) };
        let mut sentinel = None;
        match remove_sentinels(raster, &mut values, block.size[0], range) {
            Outliers::None => {}
            Outliers::Sentinel(value) => {
                sentinel = Some(value);
                let Some(left) = range_of(&values) else { return Ok(Self { sentinel, ..Self::default() }) };
                range = left;
            }
            Outliers::Relief => {
                let Emptiness { cause, remedy } = beyond_any_ground(raster, range);
                return Err(SourceError::new(&raster.name, cause, remedy));
            }
        }
        let [scale, offset] = raster.to_metres;
        values.iter_mut().for_each(|value| *value = *value * scale + offset);
        let wet = sea_level.map(|level| values.iter().map(|&metres| metres as f32 <= level as f32).collect());
        add_reference(raster, &mut values, block)?;
        let heights: Vec<_> = values.iter().map(|&metres| metres as f32).collect();
        let has_voids = heights.iter().map(|height| u32::from(height.is_nan())).sum::<u32>() > 0;
        let (wet, range) = (wet.unwrap_or_default(), Some(raster.in_metres(range)));
        Ok(Self { width: block.size[0], heights, has_voids, wet, range, sentinel })
    }
}

/// The values as stored, with NaN for what the file or the options mark as missing.
pub(crate) fn valid_values(raster: &Raster, files: &OpenFiles, at: [usize; 2]) -> Result<Vec<f64>> {
    let mut values = raster.read(files, at)?.values;
    raster.description.nodata.iter().for_each(|&nodata| remove_nodata(raster, nodata, &mut values));
    Ok(values)
}

fn remove_nodata(raster: &Raster, nodata: f64, values: &mut [f64]) {
    let stored = raster.precision.stored(nodata);
    let slack = if nodata.abs() > HUGE_NODATA && nodata.is_finite() { nodata.abs() / 100.0 } else { 0.0 };
    let is_nodata = |value: f64| (value == stored[0]) | (value == stored[1]) | ((value - nodata).abs() <= slack);
    values.iter_mut().for_each(|value| *value = if is_nodata(*value) { f64::NAN } else { *value });
}

/// The least and the greatest value that is not NaN.
pub(crate) fn range_of(values: &[f64]) -> Option<[f64; 2]> {
    // Several ranges side by side become vector instructions.
    const LANES: usize = 8;
    let (mut lows, mut highs) = ([f64::INFINITY; LANES], [f64::NEG_INFINITY; LANES]);
    let mut take = |group: &[f64]| {
        for ((low, high), &value) in lows.iter_mut().zip(&mut highs).zip(group) {
            (*low, *high) = (if value < *low { value } else { *low }, if value > *high { value } else { *high });
        }
    };
    let (groups, rest) = values.as_chunks::<LANES>();
    groups.iter().for_each(|group| take(group));
    take(rest);
    let range = [lows.into_iter().fold(f64::INFINITY, f64::min), highs.into_iter().fold(f64::NEG_INFINITY, f64::max)];
    (range[0] <= range[1]).then_some(range)
}

fn add_reference(raster: &Raster, metres: &mut [f64], Block { first, size }: Block) -> Result<()> {
    if matches!(raster.reference, Reference::Ellipsoid) {
        return Ok(());
    }
    let exact = |pixel| [raster.reference.height(&raster.extent, pixel), 0.0];
    let mut approximation = Approximation::new(if raster.pixel_size() < 50.0 { 64.0 } else { 32.0 }, GEOID_TOLERANCE);
    let mut shifts = vec![[0.0; 2]; size[0]];
    for (row, metres) in (first[1]..).zip(metres.chunks_mut(size[0])) {
        approximation.along_row([first[0] as f64 + 0.5, row as f64 + 0.5], &mut shifts, exact);
        for (height, [shift, _]) in metres.iter_mut().zip(&shifts) {
            if shift.is_nan() && !height.is_nan() {
                let datum = raster.description.datum.as_deref().unwrap_or_default();
                let cause = format!("reaches beyond the grid of its vertical datum ({datum})");
                let remedy = "Set `vertical_datum` to a wider grid, or to \"egm96\".";
                return Err(SourceError::new(&raster.name, cause, remedy));
            }
            *height += shift;
        }
    }
    Ok(())
}

/// Why pixels give no post, and what to do about it.
pub(crate) struct Emptiness {
    pub cause: String,
    pub remedy: &'static str,
}

/// A value as a message shows it.
pub(crate) fn shown(value: f64) -> String {
    if value.abs() < 1e7 { (value as f32).to_string() } else { format!("{value:.2e}") }
}

fn beyond_any_ground(raster: &Raster, range: [f64; 2]) -> Emptiness {
    let [low, high] = raster.in_metres(range).map(shown);
    let heights = if low == high { low } else { format!("{low} to {high}") };
    let cause = format!("its heights read as {heights} m, but no ground is over {BEYOND_ANY_GROUND} m from its datum");
    let remedy = if raster.is_encoded {
        "Check `encoding`, which is terrarium or terrain-rgb"
    } else if (range[0] * raster.to_metres[0]).abs().max((range[1] * raster.to_metres[0]).abs()) < BEYOND_ANY_GROUND {
        "Check `height_offset` and the file's own offset"
    } else {
        "Set `height_unit` to the unit that the values are really in, or list a marker of voids in `nodata`"
    };
    Emptiness { cause, remedy }
}

/// Explains a chunk that has no post.
pub(crate) fn emptiness(raster: &Raster, files: &OpenFiles, at: [usize; 2]) -> Result<Emptiness> {
    let Pixels { mut values, is_masked } = raster.read(files, at)?;
    let count = |values: &[f64]| values.iter().filter(|value| !value.is_nan()).count();
    let mut reasons = Vec::new();
    if count(&values) < values.len() {
        reasons.push(if is_masked { "hidden by its mask or alpha band" } else { "NaN or missing" }.to_owned());
    }
    for &nodata in &raster.description.nodata {
        let before = count(&values);
        remove_nodata(raster, nodata, &mut values);
        reasons.extend((count(&values) < before).then(|| format!("{}, which is declared as nodata", shown(nodata))));
    }
    match range_of(&values) {
        Some(range) if raster.in_metres(range).iter().any(|metres| metres.abs() > BEYOND_ANY_GROUND) => {
            return Ok(beyond_any_ground(raster, range));
        }
        Some([marker, _]) => reasons.push(format!("{}, a customary marker of voids", shown(marker))),
        None => {}
    }
    let cause = format!("its pixels are all {}", reasons.join(", or "));
    Ok(Emptiness { cause, remedy: "Check `nodata`, `band` and the file itself" })
}
