//! One band of any raster that GDAL reads.

use std::path::{Path, PathBuf};

use gdal::raster::RasterBand;
use gdal::{Dataset, GeoTransformEx, Metadata};
use tinsmith_gdal::internal::crs::{Axes, definition_of};
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::{self, Access, Channel, DataType, OpenFiles, read_strictly, remote};

use super::colours;
use super::declarations::declared;
use super::header::{BandLayout, Content, Header, Pixels, Precision, Storage};
use crate::fingerprint::Fingerprint;
use crate::options::Encoding;
use crate::pixels::Block;

/// Which of a file's bands hold the heights.
#[derive(Clone, Copy, Default)]
pub(crate) struct BandChoice {
    /// From 1. Without it, the first, unless the file is a picture.
    pub band: Option<usize>,
    pub encoding: Option<Encoding>,
    /// A band to take as alpha, whatever the file calls it.
    pub alpha: Option<usize>,
}

/// How stored values become numbers.
enum Values {
    Plain,
    /// GDAL before 3.7 has no such type, and gives these as 0 to 255.
    SignedBytes,
    /// With the colour that is declared to mean no data.
    Colours(Encoding, Option<[u8; 3]>),
}

struct Band {
    name_to_open: PathBuf,
    is_vrt: bool,
    number: usize,
    values: Values,
    has_mask: bool,
    alpha: Option<usize>,
}

/// The geotransform with easting first, and the CRS's definition.
fn georeference(dataset: &Dataset) -> (Option<[f64; 6]>, Option<String>) {
    let is_real = |affine: &[f64; 6]| *affine != [0.0, 1.0, 0.0, 0.0, 0.0, 1.0] && affine.iter().all(|c| c.is_finite());
    let affine = dataset.geo_transform().ok().filter(|affine| is_real(affine) && affine.invert().is_ok());
    let Ok(reference) = dataset.spatial_ref() else { return (affine, None) };
    (affine.map(|affine| Axes::of_data(&reference).geotransform(affine)), definition_of(&reference))
}

/// Whether the first band has any means to mark a pixel as void.
pub(super) fn is_masked(dataset: &Dataset) -> bool {
    dataset.rasterband(1).and_then(|band| band.mask_flags()).is_ok_and(|flags| !flags.is_all_valid())
}

/// The header of the chosen band, with its `files` left for the caller to fill.
pub(super) fn header(name: &Path, name_to_open: PathBuf, dataset: &Dataset, choice: BandChoice) -> Result<Header> {
    let (number, band) = chosen_band(name, dataset, choice)?;
    let (channel, kind) = (Channel::of(&band), DataType::of(&band));
    let count = dataset.raster_count();
    let structure = |key: &str| band.metadata_item(key, "IMAGE_STRUCTURE").unwrap_or_default();
    let (affine, crs) = georeference(dataset);
    let mut declared = declared(dataset, &band, crs);
    let values = if let Some(encoding) = choice.encoding {
        if kind != DataType::BYTE || count < 3 && channel != Channel::PaletteIndex {
            let cause = "has no colours of 8 bits for `encoding` to decode";
            return Err(SourceError::new(name, cause, "Remove `encoding` if it holds plain heights.").in_settings());
        }
        // One channel at its nodata value is an ordinary part of a height.
        declared.nodata.clear();
        Values::Colours(encoding, nodata_colour(dataset))
    } else if kind == DataType::BYTE && structure("PIXELTYPE").eq_ignore_ascii_case("SIGNEDBYTE") {
        declared.nodata.iter_mut().for_each(|value| *value = signed(*value));
        Values::SignedBytes
    } else {
        Values::Plain
    };
    let is_picture = [Channel::Red, Channel::PaletteIndex].contains(&channel) || count >= 3 && kind == DataType::BYTE;
    let content = match values {
        Values::Plain if is_picture && choice.band.is_none() => Content::Picture(colours::likely_encoding(dataset)),
        Values::Plain if kind == DataType::BYTE && declared.scaling.is_none() => Content::Bytes,
        _ => Content::Numbers,
    };
    let precision = if kind == DataType::FLOAT_16 || kind == DataType::FLOAT_32 && structure("NBITS") == "16" {
        Precision::Half
    } else if kind == DataType::FLOAT_32 {
        Precision::Single
    } else {
        Precision::Exact
    };
    // GDAL's mask heeds alpha only of 8 or 16 bits, in two or four bands without nodata, so alpha is read apart.
    let is_alpha = |&other: &usize| {
        other != number && dataset.rasterband(other).is_ok_and(|band| Channel::of(&band) == Channel::Alpha)
    };
    let has_mask = band.mask_flags().is_ok_and(|flags| {
        !flags.is_all_valid() && !flags.is_alpha() && (flags.is_per_dataset() || !flags.is_nodata())
    });
    let (is_vrt, alpha) = (gdal_ext::is_vrt(dataset), choice.alpha.or_else(|| (1..=count).find(is_alpha)));
    let is_one_of_several = count - usize::from(alpha.is_some()) > 1 && choice.encoding.is_none();
    let guess = (is_one_of_several && choice.band.is_none() && declared.label.is_none())
        .then(|| "has several bands, and the first is taken as the heights; `band` chooses".to_owned());
    let is_interleaved = dataset.metadata_item("INTERLEAVE", "IMAGE_STRUCTURE").is_some_and(|own| own == "PIXEL");
    let storage = Band { name_to_open, is_vrt, number, values, has_mask, alpha };
    let plain = Header::new(dataset.raster_size().into(), affine, storage);
    Ok(Header {
        declared,
        precision,
        content,
        has_other_bands: is_one_of_several,
        warnings: Vec::from_iter(guess),
        stored_block: band.block_size().into(),
        pixel_bytes: kind.bytes() * if is_interleaved { count } else { 1 },
        ..plain
    })
}

fn chosen_band<'a>(name: &Path, dataset: &'a Dataset, choice: BandChoice) -> Result<(usize, RasterBand<'a>)> {
    let count = dataset.raster_count();
    if count == 0 {
        let entries = dataset.metadata_domain("SUBDATASETS").unwrap_or_default();
        let names: Vec<_> = entries.iter().filter_map(|entry| Some(entry.split_once("_NAME=")?.1)).collect();
        let is_s102 = dataset.metadata_domain("").unwrap_or_default().iter().any(|entry| entry.contains("IHO.S-102"));
        return Err(if is_s102 {
            let cause = "is an S-102 bathymetric surface, in which this GDAL finds no grid";
            SourceError::new(name, cause, "If it is whole, use Tinsmith's bundled build, or GDAL 3.8 or later.")
        } else if names.is_empty() {
            SourceError::new(name, "has no bands", "Point `path` at an elevation raster.")
        } else {
            let remedy =
                format!("Set `path` to the one with the heights: {}", gdal_ext::with_plain_names(&names.join(", ")));
            SourceError::new(name, format!("holds {} subdatasets", names.len()), remedy)
        });
    }
    let number = choice.band.unwrap_or(1);
    if !(1..=count).contains(&number) {
        return Err(SourceError::new(name, format!("has no band {number}"), format!("Set `band` from 1 to {count}."))
            .in_settings());
    }
    if number > 1 && choice.encoding.is_some() {
        let cause = "`encoding` reads the first three bands, but `band` names another";
        return Err(SourceError::new(name, cause, "Remove one of the two.").in_settings());
    }
    let band = dataset.rasterband(number).map_err(|error| SourceError::damaged(name, error))?;
    if DataType::of(&band).is_complex() {
        let cause = "holds complex numbers, not heights";
        return Err(SourceError::new(name, cause, "Point `path` at an elevation raster."));
    }
    Ok((number, band))
}

fn nodata_colour(dataset: &Dataset) -> Option<[u8; 3]> {
    let nodata = |number| dataset.rasterband(number).ok()?.no_data_value().filter(|value| (0.0..256.0).contains(value));
    if let Some(table) = dataset.rasterband(1).ok()?.color_table() {
        let entry = table.entry_as_rgb(nodata(1)? as usize)?;
        return Some([entry.r, entry.g, entry.b].map(|part| part as u8));
    }
    Some([nodata(1)?, nodata(2)?, nodata(3)?].map(|part| part as u8))
}

fn signed(byte: f64) -> f64 {
    if (128.0..256.0).contains(&byte) { byte - 256.0 } else { byte }
}

impl Band {
    fn read_from(&self, dataset: &Dataset, block: Block) -> gdal::errors::Result<Pixels> {
        let (corner, shape) = ((block.first[0] as isize, block.first[1] as isize), block.size.into());
        let band = dataset.rasterband(self.number)?;
        let mut values = vec![0.0; block.len()];
        match self.values {
            Values::Plain => band.read_into_slice(corner, shape, shape, &mut values, None)?,
            Values::SignedBytes => {
                band.read_into_slice(corner, shape, shape, &mut values, None)?;
                values.iter_mut().for_each(|value| *value = signed(*value));
            }
            Values::Colours(encoding, nodata) => {
                for (value, colour) in values.iter_mut().zip(colours::read(dataset, block)?) {
                    *value = if Some(colour) == nodata { f64::NAN } else { colours::decode(encoding, colour) };
                }
            }
        }
        let masks = self.has_mask.then(|| band.open_mask_band()).into_iter();
        let mut pixels = Pixels::from(values);
        for mask in masks.chain(self.alpha.map(|number| dataset.rasterband(number))) {
            pixels.hide_transparent(mask?.read_as::<f32>(corner, shape, shape, None)?.data());
        }
        Ok(pixels)
    }
}

/// The storage that [`Storage::band_layout`] gave this layout for.
pub(crate) fn plain_band(name: &Path, BandLayout { number, has_mask, alpha }: BandLayout) -> Box<dyn Storage> {
    Box::new(Band { name_to_open: name.to_owned(), is_vrt: false, number, values: Values::Plain, has_mask, alpha })
}

impl Storage for Band {
    fn band_layout(&self, name: &Path) -> Option<BandLayout> {
        let is_plain = matches!(self.values, Values::Plain) && !self.is_vrt && self.name_to_open == name;
        is_plain.then_some(BandLayout { number: self.number, has_mask: self.has_mask, alpha: self.alpha })
    }

    fn read(&self, name: &Path, files: &OpenFiles, block: Block) -> Result<Pixels> {
        let read = || {
            files.with(&self.name_to_open, Access::Raster, |file| {
                let read = || read_strictly(name, || self.read_from(&file.dataset, block));
                // A VRT opens its sources as it reads, and their sidecars may be refused.
                if self.is_vrt { read() } else { remote::without_refusals(read) }
            })
        };
        if self.is_vrt { gdal_ext::with_listing(name, read) } else { read() }
    }

    fn interpretation(&self) -> String {
        // The fields that are left out only say how to open the file.
        let Self { number, values, has_mask, alpha, name_to_open: _, is_vrt: _ } = self;
        let (values, nodata_colour) = match *values {
            Values::Plain => ("plain", None),
            Values::SignedBytes => ("signed-bytes", None),
            Values::Colours(Encoding::Terrarium, nodata) => ("terrarium", nodata),
            Values::Colours(Encoding::TerrainRgb, nodata) => ("terrain-rgb", nodata),
        };
        Fingerprint::default()
            .word("storage", "gdal-band")
            .integers("band", [*number])
            .word("values", values)
            .integers("nodata_colour", nodata_colour.into_iter().flatten().map(usize::from))
            .word("mask", if *has_mask { "yes" } else { "no" })
            .integers("alpha_band", *alpha)
            .finish()
    }
}
