//! The XML of a VRT: the files that it names, and whether it is a plain mosaic of them.

use std::path::{Path, PathBuf};

use roxmltree::Node;
use tinsmith_gdal::internal::gdal_ext::DataType;
use tinsmith_gdal::internal::names;

use super::band::BandChoice;
use super::xml::{Text, child, elements, escaped, is, number, value};
use crate::pixels::Rectangle;

/// What a band may hold beside its sources without changing a value.
const HARMLESS_IN_BAND: [&str; 15] = [
    "Description",
    "Metadata",
    "NoDataValue",
    "HideNoDataValue",
    "UnitType",
    "Offset",
    "Scale",
    "ColorInterp",
    "ColorTable",
    "CategoryNames",
    "GDALRasterAttributeTable",
    "Histograms",
    "Overview",
    "OverviewList",
    "MaskBand",
];
/// The same for a source.
const HARMLESS_IN_SOURCE: [&str; 7] =
    ["SourceFilename", "SourceBand", "SourceProperties", "SrcRect", "DstRect", "NODATA", "UseMaskBand"];
/// A sheet counts as thinned if it has this many pixels to each of the VRT's, or more.
const THINNED: f64 = 1.01;

/// A raster that a mosaic copies into itself.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sheet {
    pub name: PathBuf,
    pub band: usize,
    /// Without one, it is copied pixel for pixel.
    pub placement: Option<Placement>,
    pub nodata: Option<f64>,
    /// Its band that the VRT takes as a mask or as alpha.
    pub alpha: Option<usize>,
}

/// Where a VRT puts a sheet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Placement {
    /// The pixels that are taken from the sheet.
    pub from: Rectangle,
    /// The pixels of the VRT that they fill.
    pub to: Rectangle,
}

/// A file that any kind of VRT reads.
pub(super) struct Input {
    pub name: PathBuf,
    /// The pixels of the VRT that it fills, if that is told.
    pub pixels: Option<Rectangle>,
    /// For a file of bare values, the bytes that it must have.
    pub raw_length: Option<u64>,
}

pub(super) struct Vrt<'a> {
    folder: &'a Path,
    text: &'a Text,
    root: Node<'a, 'a>,
}

fn rectangle(source: Node, name: &str) -> Option<Rectangle> {
    let [x, y, width, height] = ["xOff", "yOff", "xSize", "ySize"].map(|key| number(child(source, name)?, key));
    let (x, y) = (x?, y?);
    Some([[x, y], [x + width?, y + height?]]).filter(|[low, high]| low[0] < high[0] && low[1] < high[1])
}

fn is_source(node: Node) -> bool {
    is(node, "SimpleSource") || is(node, "ComplexSource")
}

fn is_among(node: Node, names: &[&str]) -> bool {
    names.iter().any(|name| is(node, name))
}

impl<'a> Vrt<'a> {
    /// `None` for XML that only GDAL's more lenient parser takes, and for a name that is no file.
    pub fn with<T>(name: &Path, read: impl FnOnce(&Vrt) -> T) -> Option<T> {
        let text = Text::read(name).ok()?;
        let document = text.parse(name).ok()?;
        // GDAL looks for the sheets beside the file that a link leads to.
        let target = if name.is_symlink() { name.canonicalize().ok()? } else { name.to_owned() };
        Some(read(&Vrt { folder: target.parent()?, text: &text, root: document.root_element() }))
    }

    fn file_name(&self, node: Node) -> PathBuf {
        // Only a raw band's file is beside the VRT by default.
        let is_raw = || node.parent().is_some_and(|parent| is(parent, "VRTRasterBand"));
        let is_relative = value(node, "relativeToVRT").map_or_else(is_raw, |flag| flag != "0");
        let name = self.text.file_name(node);
        if is_relative { names::resolve(self.folder, &name) } else { name }
    }

    /// The elements that name a file.
    fn source_names(&self) -> impl Iterator<Item = Node<'a, 'a>> + use<'a> {
        self.root.descendants().filter(|&node| is_among(node, &["SourceFilename", "SourceDataset"]))
    }

    /// The XML with other names for its sources, which are then no longer relative to it.
    pub fn with_sources_renamed(&self, mut rename: impl FnMut(PathBuf) -> PathBuf) -> Vec<u8> {
        let (mut xml, mut copied) = (Vec::new(), 0);
        for node in self.source_names().filter(|node| elements(*node).next().is_none()) {
            let (tag, name) = (node.tag_name().name(), rename(self.file_name(node)));
            xml.extend(self.text.bytes(copied..node.range().start));
            xml.extend(format!("<{tag} relativeToVRT=\"0\">").bytes());
            xml.extend(escaped(names::bytes(&name)));
            xml.extend(format!("</{tag}>").bytes());
            copied = node.range().end;
        }
        xml.extend(self.text.bytes(copied..usize::MAX));
        xml
    }

    pub fn inputs(&self) -> Vec<Input> {
        let input = |node: Node| {
            let parent = node.parent().filter(|&parent| !is(parent, "Overview"))?;
            let (pixels, raw_length) = (rectangle(parent, "DstRect"), self.raw_length(parent));
            Some(Input { name: self.file_name(node), pixels, raw_length })
        };
        self.source_names().filter_map(input).collect()
    }

    fn raw_length(&self, band: Node) -> Option<u64> {
        let kind = data_type(band).filter(|_| is(band, "VRTRasterBand"))?;
        let size = kind.bytes() as f64;
        let (columns, rows) = (number(self.root, "rasterXSize")?, number(self.root, "rasterYSize")?);
        let across = number(band, "PixelOffset").unwrap_or(size);
        let down = number(band, "LineOffset").unwrap_or(across * columns);
        let last = (columns - 1.0) * across.max(0.0) + (rows - 1.0) * down.max(0.0);
        Some((number(band, "ImageOffset").unwrap_or(0.0) + last + size) as u64)
    }

    /// The sheets, the lowest first, if the VRT does nothing but lay them side by side or over each other.
    pub fn sheets(&self, choice: BandChoice) -> Option<Vec<Sheet>> {
        let bands: Vec<_> = elements(self.root).filter(|&node| is(node, "VRTRasterBand")).collect();
        let band = *bands.get(choice.band.unwrap_or(1) - 1).filter(|_| value(self.root, "subClass").is_none())?;
        let mut sheets = self.copied_by(band)?;
        let files = |band: Node| {
            let named = elements(band).filter_map(|source| child(source, "SourceFilename"));
            named.map(|node| self.file_name(node)).collect::<Vec<_>>()
        };
        // A mask or an alpha band is plain if it only gathers those of the same sheets.
        let masks = [self.root, band].into_iter().filter_map(|owner| child(child(owner, "MaskBand")?, "VRTRasterBand"));
        let is_alpha = |band: &Node| value(*band, "ColorInterp").is_some_and(|own| own.eq_ignore_ascii_case("alpha"));
        for mask in masks.chain(bands.iter().copied().filter(is_alpha)) {
            (files(mask) == files(band)).then_some(())?;
            for (sheet, source) in sheets.iter_mut().zip(elements(mask).filter(|&node| is_source(node))) {
                // `gdalbuildvrt -addalpha` makes each sheet opaque by scaling it to a constant.
                let is_own = number(source, "ScaleRatio") == Some(0.0)
                    || value(source, "SourceBand").is_some_and(|own| own.starts_with("mask"));
                if !is_own {
                    sheet.alpha = Some(source_band(source).filter(|_| is_plain_copy(source))?);
                }
            }
        }
        let is_channel = |number: usize| {
            let channel = bands.get(number - 1).filter(|&&channel| files(channel) == files(band));
            channel.and_then(|&channel| self.copied_by(channel)).is_some_and(|own| own.iter().all(|s| s.band == number))
        };
        let has_own_colours = choice.encoding.is_none() || (1..=3).all(is_channel);
        // Where every sheet is thinned, the VRT's coarser pixels are what its maker wanted.
        let is_thinned = |sheet: &Sheet| {
            let is_finer = |Placement { from, to }: Placement, i: usize| {
                from[1][i] - from[0][i] >= THINNED * (to[1][i] - to[0][i])
            };
            sheet.placement.is_some_and(|placement| is_finer(placement, 0) && is_finer(placement, 1))
        };
        (has_own_colours && !sheets.iter().all(is_thinned)).then_some(sheets)
    }

    /// The sources of a band, if it takes their values as they are.
    fn copied_by(&self, band: Node) -> Option<Vec<Sheet>> {
        value(band, "subClass").is_none_or(|class| class.eq_ignore_ascii_case("VRTSourcedRasterBand")).then_some(())?;
        let sheet = |source: Node| {
            let own_type = child(source, "SourceProperties").and_then(data_type);
            let is_narrowed = |(stored, wanted): (DataType, DataType)| !stored.fits_in(wanted);
            if !is_plain_copy(source) || own_type.zip(data_type(band)).is_some_and(is_narrowed) {
                return None;
            }
            let placement = match (child(source, "SrcRect"), child(source, "DstRect")) {
                (None, None) => None,
                _ => Some(Placement { from: rectangle(source, "SrcRect")?, to: rectangle(source, "DstRect")? }),
            };
            Some(Sheet {
                name: self.file_name(child(source, "SourceFilename")?),
                band: source_band(source)?,
                placement,
                nodata: number(source, "NODATA").filter(|_| is(source, "ComplexSource")),
                alpha: None,
            })
        };
        elements(band).filter(|&node| !is_among(node, &HARMLESS_IN_BAND)).map(sheet).collect()
    }

    /// Whether the first band's sources plainly cannot fill it.
    pub fn has_gaps(&self) -> bool {
        let area = |[low, high]: Rectangle| (high[0] - low[0]) * (high[1] - low[1]);
        let filled = || {
            let sources = elements(child(self.root, "VRTRasterBand")?).filter(|&node| is_source(node));
            let areas: Vec<_> = sources.map(|source| rectangle(source, "DstRect").map(area)).collect::<Option<_>>()?;
            let whole = (number(self.root, "rasterXSize")? - 1.0) * (number(self.root, "rasterYSize")? - 1.0);
            Some(!areas.is_empty() && areas.iter().sum::<f64>() < whole)
        };
        filled().unwrap_or(false)
    }
}

fn is_plain_copy(source: Node) -> bool {
    let neutral = [("ScaleOffset", 0.0), ("ScaleRatio", 1.0)];
    let is_neutral =
        |part: Node| neutral.iter().any(|&(name, own)| is(part, name) && number(source, name) == Some(own));
    is_source(source) && elements(source).all(|part| is_among(part, &HARMLESS_IN_SOURCE) || is_neutral(part))
}

/// `None` if it is a band's mask.
fn source_band(source: Node) -> Option<usize> {
    value(source, "SourceBand").map_or(Some(1), |text| text.parse().ok())
}

fn data_type(node: Node) -> Option<DataType> {
    DataType::named(value(node, "dataType")?)
}
