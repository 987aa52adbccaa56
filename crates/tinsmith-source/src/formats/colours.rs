//! Heights that are packed into colours.

use gdal::Dataset;
use gdal::errors::Result;

use crate::options::Encoding;
use crate::pixels::Block;

/// Red, green and blue.
type Colour = [u8; 3];

/// The side of the block in a picture's middle by which its encoding is guessed.
const SAMPLE_SIDE: usize = 32;

/// Metres, or NaN for black: encoders write that where they have no data, and it is deeper than 10 km in both.
pub(super) fn decode(encoding: Encoding, [red, green, blue]: Colour) -> f64 {
    match (encoding, f64::from(u32::from_be_bytes([0, red, green, blue]))) {
        (_, 0.0) => f64::NAN,
        (Encoding::Terrarium, code) => code / 256.0 - 32768.0,
        (Encoding::TerrainRgb, code) => code / 10.0 - 10_000.0,
    }
}

/// The colours of a block, from the first three bands or through the first one's palette. What the palette makes
/// transparent is black.
pub(super) fn read(dataset: &Dataset, block: Block) -> Result<Vec<Colour>> {
    let (corner, shape) = ((block.first[0] as isize, block.first[1] as isize), block.size.into());
    let channel = |number| dataset.rasterband(number)?.read_as::<u8>(corner, shape, shape, None);
    if let Some(table) = dataset.rasterband(1)?.color_table() {
        let entry = |index| table.entry_as_rgb(index).filter(|entry| entry.a > 0);
        let palette: [Colour; 256] =
            std::array::from_fn(|index| entry(index).map_or([0; 3], |e| [e.r, e.g, e.b].map(|part| part as u8)));
        return Ok(channel(1)?.data().iter().map(|&index| palette[usize::from(index)]).collect());
    }
    let channels = [channel(1)?, channel(2)?, channel(3)?];
    Ok((0..block.len()).map(|index| channels.each_ref().map(|channel| channel.data()[index])).collect())
}

/// The encoding under which a picture's middle is ground on Earth, with no leap from one pixel to the next.
pub(super) fn likely_encoding(dataset: &Dataset) -> Option<Encoding> {
    // Metres, for both.
    const GROUND: std::ops::Range<f64> = -11_000.0..9_000.0;
    const LARGEST_STEP: f64 = 1000.0;
    let whole: [usize; 2] = dataset.raster_size().into();
    let size = whole.map(|side| side.min(SAMPLE_SIDE));
    let mut colours = read(dataset, Block { first: [0, 1].map(|axis| (whole[axis] - size[axis]) / 2), size }).ok()?;
    colours.retain(|&colour| colour != [0; 3]);
    let is_grey = colours.iter().all(|[red, green, blue]| red == green && green == blue);
    [Encoding::TerrainRgb, Encoding::Terrarium].into_iter().filter(|_| !is_grey).find(|&encoding| {
        let heights: Vec<_> = colours.iter().map(|&colour| decode(encoding, colour)).collect();
        let leaps = heights.windows(2).filter(|pair| (pair[0] - pair[1]).abs() > LARGEST_STEP).count();
        // One row's end and the next one's start are not neighbours.
        heights.iter().all(|height| GROUND.contains(height)) && leaps < size[1]
    })
}
