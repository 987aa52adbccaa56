//! What a file says of one grid of heights, whatever its format.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use tinsmith_gdal::internal::error::Result;
use tinsmith_gdal::internal::gdal_ext::OpenFiles;

use super::completeness::Completeness;
use crate::options::{Encoding, Positive};
use crate::pixels::{Block, Rectangle};
use crate::stamp::Stamp;

/// The stored values of a block, row by row, with NaN where there is none or a mask hides it.
pub(crate) struct Pixels {
    pub values: Vec<f64>,
    /// Whether a mask or an alpha band hid any.
    pub is_masked: bool,
}

impl Pixels {
    /// Applies a mask or an alpha band over the same block.
    pub fn hide_transparent(&mut self, opacities: &[f32]) {
        for (value, _) in self.values.iter_mut().zip(opacities).filter(|(_, own)| **own <= 0.0 || own.is_nan()) {
            (*value, self.is_masked) = (f64::NAN, true);
        }
    }
}

impl From<Vec<f64>> for Pixels {
    fn from(values: Vec<f64>) -> Self {
        Self { values, is_masked: false }
    }
}

/// Where a grid's values are kept.
pub(crate) trait Storage: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// `name` is the raster's, for messages.
    fn read(&self, name: &Path, files: &OpenFiles, block: Block) -> Result<Pixels>;

    /// All that the values depend on beside the files' content, as text to hash. It holds no folder.
    ///
    /// Write it with [`Fingerprint`](crate::fingerprint::Fingerprint), and name the format in a `storage` line.
    fn interpretation(&self) -> String;

    /// How to read it again, if it is a plain band of the file that GDAL opens by this very name.
    fn band_layout(&self, _name: &Path) -> Option<BandLayout> {
        None
    }
}

/// Which bands of a file give plain values and their mask, counted from 1.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct BandLayout {
    pub number: usize,
    pub has_mask: bool,
    pub alpha: Option<usize>,
}

/// How finely values are stored. A nodata value is rounded likewise before it is looked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Precision {
    Exact,
    Single,
    Half,
}

impl Precision {
    /// What a value may have been stored as. Half floats are rounded by some writers, and cut short by GDAL's.
    pub fn stored(self, value: f64) -> [f64; 2] {
        const LARGEST_HALF: f64 = 65504.0;
        const HALF_FRACTION_BITS: i32 = 10;
        match self {
            Self::Single => [f64::from(value as f32); 2],
            Self::Half if value.is_normal() => {
                let step = libm::ldexp(1.0, libm::ilogb(value) - HALF_FRACTION_BITS);
                let halves = [f64::round_ties_even, f64::trunc].map(|whole| whole(value / step) * step);
                halves.map(|half| if half.abs() > LARGEST_HALF { f64::INFINITY.copysign(value) } else { half })
            }
            _ => [value; 2],
        }
    }
}

/// What the type and the bands of a file suggest that it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Numbers,
    /// Plain bytes, which are seldom heights.
    Bytes,
    /// Colours, with the encoding of heights that they resemble.
    Picture(Option<Encoding>),
}

/// What a band's name suggests of its direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Label {
    Elevation,
    /// Producers give this name to negative heights as often as to depths.
    Depth,
    /// A CF standard name that is defined as positive downward.
    StandardDepth,
}

/// A stored value stands for itself times `scale`, plus `offset`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scaling {
    pub scale: f64,
    pub offset: f64,
}

impl Scaling {
    pub const NONE: Self = Self { scale: 1.0, offset: 0.0 };

    /// From a file that may leave out either. `None` if it would change no value.
    pub fn declared(scale: Option<f64>, offset: Option<f64>) -> Option<Self> {
        Some(Self { scale: scale.unwrap_or(1.0), offset: offset.unwrap_or(0.0) }).filter(|own| *own != Self::NONE)
    }

    #[inline]
    pub fn apply(self, value: f64) -> f64 {
        value * self.scale + self.offset
    }
}

/// The meaning of a grid's coordinates and values, as far as its file gives one.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Declared {
    pub crs: Option<String>,
    /// Whether, without a CRS, the axes are named longitude and latitude.
    pub has_degree_axes: bool,
    /// Whether the CRS's vertical datum is one that producers fill in whether or not it is true, as in DTED.
    pub has_doubtful_datum: bool,
    /// Whether its format says that heights are above the ellipsoid, though its CRS does not.
    pub is_on_ellipsoid: bool,
    pub nodata: Vec<f64>,
    pub scaling: Option<Scaling>,
    /// A name, which may follow a factor, as in "0.1 m".
    pub unit: Option<String>,
    /// A direction that holds whatever the CRS's third axis says.
    #[serde(with = "stored_direction")]
    pub positive: Option<Positive>,
    pub label: Option<Label>,
}

/// Stores a direction as whether it is down, so that the public type needs no stored form.
mod stored_direction {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use crate::options::Positive;

    pub fn serialize<S: Serializer>(direction: &Option<Positive>, to: S) -> Result<S::Ok, S::Error> {
        direction.map(|direction| direction == Positive::Down).serialize(to)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Positive>, D::Error> {
        Ok(Option::<bool>::deserialize(from)?.map(|is_down| if is_down { Positive::Down } else { Positive::Up }))
    }
}

/// A file that a grid is read from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct File {
    pub name: PathBuf,
    /// The pixels that it affects, where those are not all.
    pub pixels: Option<Rectangle>,
    /// As it was before the header was read, if that has been looked at.
    pub stamp: Option<Stamp>,
}

impl From<PathBuf> for File {
    fn from(name: PathBuf) -> Self {
        Self { name, pixels: None, stamp: None }
    }
}

/// One grid of a file, in the same terms for every format.
pub(crate) struct Header {
    pub size: [usize; 2],
    /// The pixels to use: all, unless a VRT crops them.
    pub window: Block,
    /// GDAL's geotransform, with easting or longitude first.
    pub affine: Option<[f64; 6]>,
    pub declared: Declared,
    pub precision: Precision,
    pub content: Content,
    /// Whether the file has other bands that might hold the heights.
    pub has_other_bands: bool,
    /// The columns and rows that are decoded together.
    pub stored_block: [usize; 2],
    /// What each of their pixels takes once decoded, in all the bands that are decoded with it.
    pub pixel_bytes: usize,
    pub storage: Box<dyn Storage>,
    pub files: Vec<File>,
    pub completeness: Completeness,
    pub warnings: Vec<String>,
}

impl Header {
    /// A grid of single floats that is decoded all at once, and of which nothing more is known yet.
    pub fn new(size: [usize; 2], affine: Option<[f64; 6]>, storage: impl Storage + 'static) -> Self {
        Self {
            size,
            window: Block::whole(size),
            affine,
            declared: Declared::default(),
            precision: Precision::Single,
            content: Content::Numbers,
            has_other_bands: false,
            stored_block: size,
            pixel_bytes: size_of::<f32>(),
            storage: Box::new(storage),
            files: Vec::new(),
            completeness: Completeness::Complete,
            warnings: Vec::new(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nodata_is_rounded_as_half_floats_are() {
        let stored = [-9999.0, -32767.0, 0.1, 0.0, 65504.0, -99999.0].map(|value| Precision::Half.stored(value)[0]);
        assert_eq!(stored, [-10000.0, -32768.0, 0.0999755859375, 0.0, 65504.0, f64::NEG_INFINITY]);
        assert_eq!(Precision::Half.stored(-9999.0)[1], -9992.0);
    }
}
