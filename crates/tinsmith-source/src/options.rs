//! What the user says about a source: where it is, and how to read it.

use std::path::PathBuf;

/// What one unit of height is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum HeightUnit {
    /// The metre.
    Metre,
    /// 1000 m.
    Kilometre,
    /// 0.1 m.
    Decimetre,
    /// 0.01 m.
    Centimetre,
    /// 0.001 m.
    Millimetre,
    /// 0.3048 m.
    Foot,
    /// 1200/3937 m.
    UsSurveyFoot,
}

impl HeightUnit {
    /// The unit that a file or a person means by this text.
    ///
    /// ```
    /// use tinsmith_source::HeightUnit;
    /// assert_eq!(HeightUnit::named("US survey foot"), Some(HeightUnit::UsSurveyFoot));
    /// ```
    pub fn named(text: &str) -> Option<Self> {
        // A factor, as in "0.1 m", makes another unit.
        if text.contains(|c: char| c.is_ascii_digit()) {
            return None;
        }
        let letters: String = text.to_lowercase().chars().filter(char::is_ascii_alphabetic).collect();
        let letters = letters.replace("meter", "metre").replace("feet", "foot").replace("metres", "metre");
        Some(match letters.as_str() {
            "m" | "metre" => Self::Metre,
            "km" | "kilometre" => Self::Kilometre,
            "dm" | "decimetre" => Self::Decimetre,
            "cm" | "centimetre" => Self::Centimetre,
            "mm" | "millimetre" => Self::Millimetre,
            "ft" | "foot" | "internationalfoot" | "footintl" => Self::Foot,
            "usft" | "sft" | "ftus" | "footus" | "usfoot" | "ussurveyfoot" | "surveyfoot" => Self::UsSurveyFoot,
            _ => return None,
        })
    }

    /// Its length.
    pub fn metres(self) -> f64 {
        match self {
            Self::Metre => 1.0,
            Self::Kilometre => 1000.0,
            Self::Decimetre => 0.1,
            Self::Centimetre => 0.01,
            Self::Millimetre => 0.001,
            Self::Foot => 0.3048,
            Self::UsSurveyFoot => 1200.0 / 3937.0,
        }
    }
}

/// What a source's heights are measured from.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum VerticalDatum {
    /// What the file declares; with nothing declared, the ellipsoid.
    #[default]
    Auto,
    /// The ellipsoid: heights stay as they are.
    Ellipsoid,
    /// The vertical CRS with this EPSG code.
    Epsg(u32),
    /// The geoid in this grid file.
    Grid(PathBuf),
}

impl VerticalDatum {
    /// The EGM96 geoid, whose grid comes with PROJ's data package.
    pub const EGM96: Self = Self::Epsg(5773);
}

/// Which way a raster's values grow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Positive {
    /// They are heights.
    #[default]
    Up,
    /// They are depths.
    Down,
}

impl Positive {
    /// Its name in `pipeline.toml`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Up => "up",
            Self::Down => "down",
        }
    }
}

/// A way to pack a height into a colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// 256 x red + green + blue / 256 - 32768.
    Terrarium,
    /// (65536 x red + 256 x green + blue) / 10 - 10000.
    TerrainRgb,
}

impl Encoding {
    /// Its name in `pipeline.toml`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Terrarium => "terrarium",
            Self::TerrainRgb => "terrain-rgb",
        }
    }
}

/// How to read a raster, where the file does not say or is wrong.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SourceOptions {
    /// The band with the heights, from 1. Without it, the first, unless the file is a picture.
    pub band: Option<usize>,
    /// A CRS that replaces the file's.
    pub crs: Option<String>,
    /// Stored values that mean no data, beside the file's own.
    pub nodata: Vec<f64>,
    /// A unit that replaces the file's.
    pub height_unit: Option<HeightUnit>,
    /// What heights are measured from.
    pub vertical_datum: VerticalDatum,
    /// The higher priority wins an overlap.
    pub priority: i64,
    /// A direction that replaces the file's.
    pub positive: Option<Positive>,
    /// Metres added after the unit and the sign, and before the geoid.
    pub height_offset: f64,
    /// How the raster's colours hold heights, if they do.
    pub encoding: Option<Encoding>,
    /// Globs of files and folders to leave out of a folder, glob or archive.
    pub exclude: Vec<String>,
    /// Globs of further files to take from a folder or archive, beside those of the usual formats.
    pub include: Vec<String>,
    /// Metres over which lower sources are to bend to meet its edge. A [`Mosaic`](crate::Mosaic) itself bends nothing.
    pub blend: f64,
    /// The layer of a tile index, or the name of a LandXML surface, if its file has several.
    pub layer: Option<String>,
    /// Metres between the posts that are taken from a surface. Without it, that follows from the surface's faces.
    pub resolution: Option<f64>,
    /// The column of a tile index that names each sheet. With it, any vector source is read as one.
    pub index_field: Option<String>,
    /// The key of the asset to take from each STAC item, or a glob for it.
    pub asset: Option<String>,
    /// Whether to ask a server for sidecars. Without it, only the sheets of a list, index or catalogue are spared that.
    pub sidecars: Option<bool>,
}

/// Where some rasters are, and how to read them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Source {
    /// The folder that `pattern` is relative to.
    pub base: PathBuf,
    /// A file, folder, glob, archive or GDAL name; a tile index or STAC catalogue; or `@` and a file that lists names.
    pub pattern: PathBuf,
    /// Several names in place of `pattern`, which is then only what messages call them.
    pub list: Vec<PathBuf>,
    /// What applies to each raster.
    pub options: SourceOptions,
}

impl Source {
    /// The rasters that a pattern relative to `base` means, read as their files declare.
    pub fn new(base: impl Into<PathBuf>, pattern: impl Into<PathBuf>) -> Self {
        Self { base: base.into(), pattern: pattern.into(), list: Vec::new(), options: SourceOptions::default() }
    }
}
