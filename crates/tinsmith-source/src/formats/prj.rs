//! What a .prj file declares: as WKT, as a PROJ string, or in ArcInfo's older form of one keyword to a line.

use std::path::Path;

use tinsmith_gdal::internal::crs::definition_of_arcinfo;
use tinsmith_gdal::internal::error::Result;

use super::header::Header;
use super::keywords::Keywords;

const SECONDS_IN_DEGREE: f64 = 3600.0;

/// Gives a CRS to a header that has none, and a unit if it lacks that too.
pub(super) fn complete_from(prj: &Path, header: &mut Header) -> Result<()> {
    let keywords = Keywords::read(prj)?;
    let declared = &mut header.declared;
    declared.crs = crs_in(&keywords);
    if declared.crs.is_some() && keywords.value("Projection").is_some() && keywords.says("Units", "DS") {
        header.affine = header.affine.map(|affine| affine.map(|term| term / SECONDS_IN_DEGREE));
    }
    declared.unit = declared.unit.take().or_else(|| unit_of_heights(&keywords));
    Ok(())
}

pub(super) fn crs_in(keywords: &Keywords) -> Option<String> {
    let text = &keywords.text;
    if keywords.value("Projection").is_some() {
        return definition_of_arcinfo(text);
    }
    (text.ends_with(']') || text.starts_with("+proj=") || text.starts_with("EPSG:")).then(|| text.clone())
}

/// ArcInfo gives a name, or how many of the units make a metre. GDAL passes over both.
pub(super) fn unit_of_heights(keywords: &Keywords) -> Option<String> {
    match keywords.number("Zunits") {
        Some(in_a_metre) => (in_a_metre > 0.0).then(|| format!("{} m", 1.0 / in_a_metre)),
        None => keywords.value("Zunits").filter(|_| !keywords.says("Zunits", "NO")).map(str::to_owned),
    }
}
