//! Decoding one block of a raster into metres above the ellipsoid.

use std::sync::Arc;

use tinsmith_gdal::internal::error::{Result, SourceError};

use super::emptiness::{Emptiness, beyond_any_ground};
use super::plateau::{Plateau, find_plateau};
use super::sentinel::{Outliers, remove_sentinels};
use super::values::{range_of, without_nodata};
use super::{Raster, Reference};
use crate::pixels::{Approximation, Block};

/// Metres by which an interpolated geoid height may differ from PROJ's at the points checked.
const GEOID_TOLERANCE: f64 = 1e-3;
/// The side of one interpolated patch of the geoid. Coarse pixels span more of its bends, so a patch has fewer.
const FINE_PATCH_PIXELS: f64 = 64.0;
const COARSE_PATCH_PIXELS: f64 = 32.0;
const COARSE_PIXEL_METRES: f64 = 50.0;

/// A block of decoded pixels, row by row: the unit that is read and cached.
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
    /// A patch that looks like a void, and was kept.
    pub plateau: Option<Plateau>,
    /// Of `heights` and `wet`, one for each of the raster's `sections`. Empty if there is no data.
    pub digests: Arc<[u64]>,
}

impl Chunk {
    /// From a block's values as they are stored.
    pub fn new(raster: &Raster, block: Block, stored: Vec<f64>, sea_level: Option<f64>) -> Result<Self> {
        let mut values = without_nodata(raster, stored);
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
        let plateau = find_plateau(raster, block, &values, range);
        let to_metres = raster.to_metres;
        values.iter_mut().for_each(|value| *value = to_metres.apply(*value));
        let wet: Option<Vec<_>> =
            sea_level.map(|level| values.iter().map(|&metres| metres as f32 <= level as f32).collect());
        add_reference(raster, &mut values, block)?;
        let heights: Vec<_> = values.iter().map(|&metres| metres as f32).collect();
        let has_voids = heights.iter().map(|height| u32::from(height.is_nan())).sum::<u32>() > 0;
        let (wet, range) = (wet.unwrap_or_default(), Some(raster.in_metres(range)));
        let digests = raster.sections.digests(block.size[0], &heights, &wet);
        Ok(Self { width: block.size[0], heights, has_voids, wet, range, sentinel, plateau, digests })
    }
}

/// Turns heights above the raster's own datum into heights above the ellipsoid.
fn add_reference(raster: &Raster, metres: &mut [f64], Block { first, size }: Block) -> Result<()> {
    if matches!(raster.reference, Reference::Ellipsoid) {
        return Ok(());
    }
    let exact = |pixel| [raster.reference.height(&raster.extent, pixel), 0.0];
    let patch_pixels = if raster.pixel_size() < COARSE_PIXEL_METRES { FINE_PATCH_PIXELS } else { COARSE_PATCH_PIXELS };
    let mut approximation = Approximation::for_whole_points(patch_pixels, GEOID_TOLERANCE);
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
