//! One source of a configuration, with the options that apply to it alone.

use std::path::{Path, PathBuf};

use tinsmith_source::{Encoding, HeightUnit, Positive, SourceOptions, VerticalDatum};

/// Some elevation data and how to read it. Each method is a key of `[[source]]` in the manual.
///
/// ```
/// use tinsmith::{HeightUnit, Source};
/// let survey = Source::new("survey/*.tif").height_unit(HeightUnit::Foot).nodata(-9999.0).blend(300.0);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Source(pub(crate) tinsmith_source::Source);

impl Source {
    /// A file, folder, glob, archive or any GDAL name; a finished tileset; a tile index or STAC catalogue; or `@` and
    /// the name of a file that lists rasters.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self(tinsmith_source::Source::new(Path::new(""), path))
    }

    /// Several files, folders, globs, archives or GDAL names as one source.
    pub fn list(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        let list: Vec<PathBuf> = paths.into_iter().map(Into::into).collect();
        // An empty list becomes a list with no name, which is refused when the sources are opened.
        let mut source = Self::new(list.first().cloned().unwrap_or_else(|| "@".into()));
        source.0.list = list;
        source
    }

    fn with(mut self, change: impl FnOnce(&mut SourceOptions)) -> Self {
        change(&mut self.0.options);
        self
    }

    /// The band with the heights, counted from 1.
    pub fn band(self, band: usize) -> Self {
        self.with(|options| options.band = Some(band))
    }

    /// A CRS that overrides the file's, such as `EPSG:32611`.
    pub fn crs(self, crs: impl Into<String>) -> Self {
        self.with(|options| options.crs = Some(crs.into()))
    }

    /// Adds a stored value that means no data, beside those that the file declares.
    pub fn nodata(self, value: f64) -> Self {
        self.with(|options| options.nodata.push(value))
    }

    /// A unit that overrides the file's.
    pub fn height_unit(self, unit: HeightUnit) -> Self {
        self.with(|options| options.height_unit = Some(unit))
    }

    /// Whether the values are heights or depths.
    pub fn positive(self, direction: Positive) -> Self {
        self.with(|options| options.positive = Some(direction))
    }

    /// Metres to add after the unit and the sign, and before the geoid.
    pub fn height_offset(self, metres: f64) -> Self {
        self.with(|options| options.height_offset = metres)
    }

    /// What the heights are measured from. Most DEMs need [`VerticalDatum::EGM96`].
    pub fn vertical_datum(self, datum: VerticalDatum) -> Self {
        self.with(|options| options.vertical_datum = datum)
    }

    /// How the raster's colours hold heights, if they do.
    pub fn encoding(self, encoding: Encoding) -> Self {
        self.with(|options| options.encoding = Some(encoding))
    }

    /// Adds a glob of files to leave out of a folder, glob or archive.
    pub fn exclude(self, glob: impl Into<String>) -> Self {
        self.with(|options| options.exclude.push(glob.into()))
    }

    /// Adds a glob of further files to take from a folder or archive.
    pub fn include(self, glob: impl Into<String>) -> Self {
        self.with(|options| options.include.push(glob.into()))
    }

    /// The metres between the posts that are taken from a surface. By default that follows from its faces.
    pub fn resolution(self, metres: f64) -> Self {
        self.with(|options| options.resolution = Some(metres))
    }

    /// The layer of a tile index, or the name of a LandXML surface, if its file has several.
    pub fn layer(self, name: impl Into<String>) -> Self {
        self.with(|options| options.layer = Some(name.into()))
    }

    /// The column of a tile index that names each sheet.
    pub fn index_field(self, name: impl Into<String>) -> Self {
        self.with(|options| options.index_field = Some(name.into()))
    }

    /// The key of the asset to take from each STAC item, or a glob for it.
    pub fn asset(self, key: impl Into<String>) -> Self {
        self.with(|options| options.asset = Some(key.into()))
    }

    /// Whether to ask a server for sidecars. By default it is not asked for the sheets of a list, index or catalogue.
    pub fn sidecars(self, asks: bool) -> Self {
        self.with(|options| options.sidecars = Some(asks))
    }

    /// Where sources overlap, the higher priority wins, then the finer pixels, then the first that was added.
    pub fn priority(self, priority: i32) -> Self {
        self.with(|options| options.priority = priority.into())
    }

    /// The metres over which lower sources bend to meet this one's edge.
    pub fn blend(self, metres: f64) -> Self {
        self.with(|options| options.blend = metres)
    }
}
