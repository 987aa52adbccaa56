//! Decoding one block of a raster into metres above the ellipsoid.

use gdal::Dataset;
use gdal::raster::GdalDataType;

use crate::approximation::Approximation;
use crate::error::{Result, SourceError};
use crate::library::strictly;
use crate::raster::Raster;
use crate::sentinel::remove_sentinels;

/// Metres by which an interpolated geoid height may differ from PROJ's at the points checked.
const GEOID_TOLERANCE: f64 = 1e-3;

#[derive(Default)]
pub(crate) struct Chunk {
    pub width: usize,
    /// NaN where there is no data, and empty if there is none at all.
    pub heights: Vec<f32>,
    /// Whether any is NaN.
    pub has_voids: bool,
    /// Whether each post was at or below the sea level before the geoid shift. Empty without a sea level.
    pub wet: Vec<bool>,
    /// An undeclared value that was taken to mean no data.
    pub sentinel: Option<f64>,
}

/// The first pixel and the size of a chunk.
pub(crate) fn footprint(raster: &Raster, at: [usize; 2]) -> ([usize; 2], [usize; 2]) {
    let first = [0, 1].map(|axis| at[axis] << raster.chunk_shift[axis]);
    (first, [0, 1].map(|axis| (raster.extent.size[axis] - first[axis]).min(1 << raster.chunk_shift[axis])))
}

impl Chunk {
    pub fn decode(raster: &Raster, dataset: &Dataset, at: [usize; 2], sea_level: Option<f64>) -> Result<Self> {
        let (first, size) = footprint(raster, at);
        let mut values = stored_values(raster, dataset, first, size)?;
        let sentinel = remove_sentinels(&mut values, size[0], raster.to_metres);
        if values.iter().all(|value| value.is_nan()) {
            return Ok(Self { sentinel, ..Self::default() });
        }
        let [scale, offset] = raster.to_metres;
        values.iter_mut().for_each(|value| *value = *value * scale + offset);
        let wet = sea_level.map(|level| values.iter().map(|&metres| metres as f32 <= level as f32).collect());
        add_geoid(raster, &mut values, first, size[0])?;
        let heights: Vec<_> = values.iter().map(|&metres| metres as f32).collect();
        let has_voids = heights.iter().map(|height| u32::from(height.is_nan())).sum::<u32>() > 0;
        Ok(Self { width: size[0], heights, has_voids, wet: wet.unwrap_or_default(), sentinel })
    }
}

/// The values as stored, with NaN for what the file or the options mark as missing.
fn stored_values(raster: &Raster, dataset: &Dataset, first: [usize; 2], size: [usize; 2]) -> Result<Vec<f64>> {
    let (corner, shape) = ((first[0] as isize, first[1] as isize), size.into());
    let mut values = vec![0.0; size[0] * size[1]];
    let is_single = strictly(&raster.name, || {
        let band = dataset.rasterband(raster.band)?;
        band.read_into_slice(corner, shape, shape, &mut values, None)?;
        if raster.has_mask {
            let mask = band.open_mask_band()?.read_as::<u8>(corner, shape, shape, None)?;
            values
                .iter_mut()
                .zip(mask.data())
                .filter(|(_, valid)| **valid == 0)
                .for_each(|(value, _)| *value = f64::NAN);
        }
        Ok(band.band_type() == GdalDataType::Float32)
    })?;
    for &nodata in &raster.description.nodata {
        let stored = if is_single { f64::from(nodata as f32) } else { nodata };
        // The float minimum is often declared with fewer digits than it has.
        let slack = if nodata.abs() > 1e30 { nodata.abs() * 1e-2 } else { 0.0 };
        let target = if stored.is_finite() { stored } else { nodata };
        values.iter_mut().for_each(|value| *value = if (*value - target).abs() <= slack { f64::NAN } else { *value });
    }
    Ok(values)
}

fn add_geoid(raster: &Raster, metres: &mut [f64], first: [usize; 2], width: usize) -> Result<()> {
    let Some(geoid) = &raster.geoid else { return Ok(()) };
    let exact = |pixel| [geoid.height(raster.extent.degrees(pixel)), 0.0];
    let mut approximation = Approximation::new(if raster.pixel_size() < 50.0 { 64.0 } else { 32.0 }, GEOID_TOLERANCE);
    let mut shifts = vec![[0.0; 2]; width];
    for (row, metres) in (first[1]..).zip(metres.chunks_mut(width)) {
        approximation.along_row([first[0] as f64 + 0.5, row as f64 + 0.5], &mut shifts, exact);
        for (height, [shift, _]) in metres.iter_mut().zip(&shifts) {
            if shift.is_nan() && !height.is_nan() {
                let cause = format!("reaches beyond the grid of its vertical datum ({})", geoid.name);
                return Err(SourceError::new(
                    &raster.name,
                    cause,
                    "Set `vertical_datum` to a wider grid, or to \"egm96\".",
                ));
            }
            *height += shift;
        }
    }
    Ok(())
}
