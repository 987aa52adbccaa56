//! Telling a DEM from the other layers of a delivery: masks, quality layers, hillshades, slopes and aspects.

use std::cmp::Ordering;
use std::path::Path;

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::codes::holds_no_heights;
use crate::formats::Content;
use crate::pixels::Extent;
use crate::raster::Raster;

/// Words that mark such a layer when they stand alone in a name.
const WORDS: [&str; 36] = [
    // Copernicus DEM and TanDEM-X.
    "edm", "flm", "hem", "wbm", "acm", "amp", "am2", "com", "cov", "lsm", "wam", "auxfiles",
    // ALOS, ASTER, NASADEM, GEBCO and ETOPO.
    "msk", "stk", "num", "att", "swb", "err", "tid", "sid", // ArcticDEM and REMA.
    "count", "countmt", "mad", "matchtag", "mindate", "maxdate", "browse", // GIS exports.
    "hs", "qa", "qc", "tri", "tpi", "slp", "asp", "pente", "ortho",
];
/// Words that do so wherever they occur. ArcGIS shortens the first.
const STEMS: [&str; 19] = [
    "hillsha",
    "shade",
    "slope",
    "aspect",
    "curvat",
    "roughness",
    "ruggedness",
    "quality",
    "uncertain",
    "intensity",
    "density",
    "quicklook",
    "preview",
    "schummerung",
    "neigung",
    "exposition",
    "ombrage",
    "sombreado",
    "pendiente",
];

/// Two rasters are of the same ground if each covers this share of the other.
const MUTUAL_COVER: f64 = 0.8;
/// So are they if one covers this share of the other, as a mosaic does its sheets, and their pixels are alike.
const ONE_WAY_COVER: f64 = 0.9;
/// Pixels further apart in size than this are a survey on its base, not two layers of one product.
const ALIKE_PIXELS: f64 = 2.05;
/// Rasters whose boxes share less than this are neighbours, which is told without the cost of projecting.
const LEAST_SHARED_BOX: f64 = 0.5;
/// Boxes that overlap by less than this share of their sides only touch, but for rounding.
const TOUCHING_SHARE: f64 = 1e-6;
/// Cover is sampled at this many places along each side.
const SAMPLES: u32 = 5;

/// How many words of a name mark it as a layer that is not heights.
pub(super) fn count_layer_words(name: &Path) -> usize {
    let mut spaced = String::new();
    let mut previous = ' ';
    for letter in name.to_string_lossy().chars() {
        spaced.extend((previous.is_lowercase() && letter.is_uppercase()).then_some(' '));
        spaced.push(letter);
        previous = letter;
    }
    let (spaced, whole) = (spaced.to_lowercase(), name.to_string_lossy().to_lowercase());
    let is_mark = |word: &&str| {
        let bare = word.trim_matches(|c: char| c.is_ascii_digit());
        // "masked" is a DEM that has had a mask applied.
        WORDS.contains(word) || WORDS.contains(&bare) || bare.ends_with("mask")
    };
    let words = spaced.split(|c: char| !c.is_alphanumeric()).filter(is_mark).count();
    words + STEMS.iter().map(|stem| whole.matches(stem).count()).sum::<usize>()
}

/// Whether a file's name is one that hardly any DEM has.
pub(super) fn is_named_like_layer(name: &Path) -> bool {
    let name = name.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    STEMS.iter().chain(&["_msk", "_mask."]).any(|stem| name.contains(stem))
}

/// Whether a raster is another layer of the ground whose heights `dem` holds.
pub(super) fn is_layer_of(raster: &Raster, dem: &Raster) -> bool {
    // Most pairs are sheets side by side, which this tells at the least cost.
    if shared_box(raster, dem) <= LEAST_SHARED_BOX {
        return false;
    }
    let is_picture = |own: &Raster| matches!(own.content, Content::Picture(_));
    // The folders that both lie in add the same number of words to each.
    let evidence_against =
        |own: &Raster| (is_picture(own), count_layer_words(&own.name), own.content == Content::Bytes);
    // An orthophoto or a hillshade is never a coarser or finer DEM, so its pixel size need not match.
    let is_never_heights = is_picture(raster) || raster.content == Content::Bytes && is_named_like_layer(&raster.name);
    let is_same_ground = || is_never_heights || overlap(raster, dem).is_some();
    !is_picture(dem)
        && match evidence_against(raster).cmp(&evidence_against(dem)) {
            Ordering::Greater => is_same_ground(),
            // Values are read last, since that is slow.
            Ordering::Equal => is_same_ground() && holds_no_heights(raster) && !holds_no_heights(dem),
            Ordering::Less => false,
        }
}

/// The share of the smaller of two rasters' boxes that the other's covers.
pub(super) fn shared_box(one: &Raster, other: &Raster) -> f64 {
    let area = |bounds: tinsmith_geo::Bounds| bounds.width() * bounds.height();
    one.bounds().overlaps(&other.bounds()).map(area).sum::<f64>() / area(one.bounds()).min(area(other.bounds()))
}

/// The share of one raster's ground that another covers.
fn cover(covered: &Extent, by: &Extent) -> f64 {
    let share = |step: u32| (f64::from(step) + 0.5) / f64::from(SAMPLES);
    let pixel =
        |index: u32| [share(index % SAMPLES) * covered.size[0] as f64, share(index / SAMPLES) * covered.size[1] as f64];
    let inside = (0..SAMPLES * SAMPLES).filter(|&index| by.holds(by.pixel(covered.degrees(pixel(index)))));
    inside.count() as f64 / f64::from(SAMPLES * SAMPLES)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Overlap {
    /// Each covers the other.
    Mutual,
    /// One covers the other, with pixels of much the same size.
    OneWay,
}

/// Whether two rasters are of the same ground.
pub(super) fn overlap(one: &Raster, other: &Raster) -> Option<Overlap> {
    if shared_box(one, other) <= LEAST_SHARED_BOX {
        return None;
    }
    let covers = [cover(&one.extent, &other.extent), cover(&other.extent, &one.extent)];
    let ratio = one.pixel_size() / other.pixel_size();
    if covers[0].min(covers[1]) >= MUTUAL_COVER {
        Some(Overlap::Mutual)
    } else {
        (covers[0].max(covers[1]) >= ONE_WAY_COVER && ratio.max(1.0 / ratio) <= ALIKE_PIXELS).then_some(Overlap::OneWay)
    }
}

/// Finds the rasters whose boxes overlap. Those that only touch, as most sheets do, are left out.
pub(super) struct Neighbours(RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>);

impl Neighbours {
    pub fn new<'a>(rasters: impl Iterator<Item = &'a Raster>) -> Self {
        let entry =
            |(index, raster): (usize, &Raster)| GeomWithData::new(Rectangle::from_aabb(envelope(raster)), index);
        Self(RTree::bulk_load(rasters.enumerate().map(entry).collect()))
    }

    /// By their places in the order given, rising.
    pub fn of(&self, raster: &Raster) -> Vec<usize> {
        let mut found: Vec<_> =
            self.0.locate_in_envelope_intersecting(&envelope(raster)).map(|entry| entry.data).collect();
        found.sort_unstable();
        found
    }
}

fn envelope(raster: &Raster) -> AABB<[f64; 2]> {
    let whole = raster.bounds();
    let bounds = whole.padded(-TOUCHING_SHARE * whole.width(), -TOUCHING_SHARE * whole.height());
    AABB::from_corners([bounds.west, bounds.south], [bounds.east, bounds.north])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_names_of_real_deliveries_are_told_apart() {
        let dems = "ALPSMLC30_N035E138_DSM.tif ASTGTMV003_N46E010_dem.tif Copernicus_DSM_10_N46_00_E010_00_DEM.tif \
                    dem_masked.tif dgm1_32_400_5700_1_nw.xyz USGS_1M_11_x38y377_QL1.tif hampshire_dtm.asc";
        let others = "ALPSMLC30_N035E138_MSK.tif ALPSMLC30_N035E138_STK.tif ASTGTMV003_N46E010_num.tif a_WBM.tif \
                      HillSha_tif1.tif demSlope.tif dem_aspect.tif 41_16_2m_v4.1_datamask.tif dtmHS.tif tri2.tif";
        dems.split(' ').for_each(|name| assert_eq!(count_layer_words(name.as_ref()), 0, "{name}"));
        others.split(' ').for_each(|name| assert!(count_layer_words(name.as_ref()) > 0, "{name}"));
    }
}
