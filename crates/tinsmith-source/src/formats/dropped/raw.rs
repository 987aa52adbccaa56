//! Grids of plain binary values: ESRI's BIL, BIP, BSQ and FLT, ENVI's, and BT.

use std::path::Path;

use gdal::raster::GdalDataType;
use gdal::{Dataset, Metadata};
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::vfs;

use super::reinterpreted::Meaning;
use super::sidecar;
use crate::formats::header::{Header, Scaling};
use crate::formats::keywords::Keywords;
use crate::formats::prj;

/// Where a BT file's header has the metres in one unit of height, as a float. A 0 there means 1.
const BT_SCALE_OFFSET: u64 = 62;

const TAKEN_AS_SIGNED: &str = "has no PIXELTYPE in its .hdr, so its values are taken as signed, as nearly all heights \
                               are; a line `PIXELTYPE SIGNEDINT` or `PIXELTYPE UNSIGNEDINT` there decides";
const TAKEN_AS_BIG_ENDIAN: &str = "has no BYTEORDER in its .hdr, so its values are taken as big-endian; if it was made \
                                   on a PC, add the line `BYTEORDER I` there";

pub(super) fn restored_ehdr(name: &Path, dataset: &Dataset, mut header: Header) -> Result<Header> {
    let (Some(hdr), Ok(band)) = (sidecar(&header, "hdr"), dataset.rasterband(1)) else { return Ok(header) };
    let (keywords, kind) = (Keywords::read(hdr)?, band.band_type());
    refuse_padding(name, &keywords, dataset, kind.bits().into())?;
    let is_unsigned = matches!(kind, GdalDataType::UInt16 | GdalDataType::UInt32);
    let signed_bits = (is_unsigned && keywords.value("PIXELTYPE").is_none()).then_some(kind.bits().into());
    header.warnings.extend(signed_bits.map(|_| TAKEN_AS_SIGNED.to_owned()));
    let lacks_order = kind.bytes() > 1 && keywords.value("BYTEORDER").is_none();
    header.warnings.extend(lacks_order.then(|| TAKEN_AS_BIG_ENDIAN.to_owned()));
    header.declared.unit = header.declared.unit.or_else(|| prj::unit_of_heights(&keywords));
    Ok(Meaning { signed_bits, voids: None }.applied_to(header))
}

/// GDAL takes rows and bands to follow each other without a gap, whatever the header says.
fn refuse_padding(name: &Path, keywords: &Keywords, dataset: &Dataset, bits_of_type: f64) -> Result<()> {
    let bands = dataset.raster_count() as f64;
    let row = (dataset.raster_size().0 as f64 * keywords.number("NBITS").unwrap_or(bits_of_type) / 8.0).ceil();
    let gap = if bands > 1.0 { 0.0 } else { f64::INFINITY };
    let most_bytes = [("BANDROWBYTES", row), ("TOTALROWBYTES", row * bands), ("BANDGAPBYTES", gap)];
    let Some((key, _)) = most_bytes.into_iter().find(|&(key, most)| keywords.number(key) > Some(most)) else {
        return Ok(());
    };
    let cause = format!("has padding between its values, by the {key} in its .hdr, which GDAL ignores");
    Err(SourceError::new(name, cause, "Export it again without padding. If it has none, remove that line."))
}

/// GDAL reads these since 3.6.
pub(super) fn restore_envi_gain(dataset: &Dataset, band: usize, header: &mut Header) {
    let of_band = |key: &str| {
        let list = dataset.metadata_item(key, "ENVI")?;
        list.trim().trim_matches(['{', '}']).split(',').nth(band - 1)?.trim().parse::<f64>().ok()
    };
    let scaling = Scaling::declared(of_band("data_gain_values"), of_band("data_offset_values"));
    header.declared.scaling = header.declared.scaling.or(scaling);
}

/// GDAL names the unit only if it is a metre or a foot.
pub(super) fn restore_bt_unit(name: &Path, header: &mut Header) -> Result<()> {
    let bytes = vfs::read_range(name, BT_SCALE_OFFSET, size_of::<f32>())?;
    let metres = bytes.first_chunk().map(|&own| f32::from_le_bytes(own)).filter(|own| own.is_normal());
    if header.declared.unit.as_deref().is_none_or(|unit| unit != "m" && unit != "ft") {
        header.declared.unit = metres.map(|metres| format!("{metres} m"));
    }
    Ok(())
}
