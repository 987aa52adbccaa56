//! Telling the user why some pixels give no post.

use tinsmith_gdal::internal::error::Result;
use tinsmith_gdal::internal::gdal_ext::OpenFiles;

use super::Raster;
use super::sentinel::BEYOND_ANY_GROUND;
use super::values::{range_of, remove_nodata};
use crate::formats::Pixels;

/// Why pixels give no post, and what to do about it.
pub(crate) struct Emptiness {
    pub cause: String,
    pub remedy: &'static str,
}

/// A value as a message shows it.
pub(crate) fn shown(value: f64) -> String {
    if value.abs() < 1e7 { (value as f32).to_string() } else { format!("{value:.2e}") }
}

/// Explains stored values that are too large to be heights.
pub(super) fn beyond_any_ground(raster: &Raster, range: [f64; 2]) -> Emptiness {
    let [low, high] = raster.in_metres(range).map(shown);
    let heights = if low == high { low } else { format!("{low} to {high}") };
    let cause = format!("its heights read as {heights} m, but no ground is over {BEYOND_ANY_GROUND} m from its datum");
    let remedy = if raster.is_encoded {
        "Check `encoding`, which is terrarium or terrain-rgb"
    } else if range.iter().all(|end| (end * raster.to_metres.scale).abs() < BEYOND_ANY_GROUND) {
        "Check `height_offset` and the file's own offset"
    } else if raster.has_other_bands {
        "Set `band` to the one with the heights, which `gdalinfo` shows. If this is it, check `height_unit` and `nodata`"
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
