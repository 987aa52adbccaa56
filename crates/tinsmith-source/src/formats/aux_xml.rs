//! What GDAL's .aux.xml says of a file that we parse ourselves.

use std::path::Path;

use tinsmith_gdal::internal::error::Result;
use tinsmith_gdal::internal::gdal_ext::Sidecars;
use tinsmith_gdal::internal::names;

use super::header::{Declared, Scaling};
use super::xml;

pub(super) fn declared_beside(name: &Path, sidecars: &Sidecars) -> Result<Declared> {
    let mut declared = Declared::default();
    let stored = names::without_prefix(name, names::GZIP).unwrap_or(name);
    if let Some(aux) = sidecars.find(stored, names::affixed("", stored, ".aux.xml")) {
        let text = xml::Text::read(&aux)?;
        let document = text.parse(&aux)?;
        declared.crs = xml::value(document.root_element(), "SRS").map(str::to_owned);
        if let Some(band) = xml::child(document.root_element(), "PAMRasterBand") {
            declared.nodata.extend(xml::number(band, "NoDataValue"));
            let (scale, offset) = (xml::number(band, "Scale"), xml::number(band, "Offset"));
            declared.scaling = Scaling::declared(scale, offset);
            declared.unit = xml::value(band, "UnitType").map(str::to_owned);
        }
    }
    Ok(declared)
}
