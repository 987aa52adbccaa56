//! SAGA grids, of whose .sgrd GDAL reads little more than the size, the place and the type.

use std::path::{Path, PathBuf};

use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::vfs;
use tinsmith_gdal::internal::names;

use super::reinterpreted::Meaning;
use super::sidecar;
use crate::formats::header::{Content, Header, Scaling};
use crate::formats::keywords::Keywords;

pub(super) fn restored(name: &Path, mut header: Header) -> Result<Header> {
    let Some(sgrd) = sidecar(&header, "sgrd").map(Path::to_owned).or_else(|| sgrd_in_zip(name)) else {
        return Ok(header);
    };
    let keywords = Keywords::read(&sgrd)?;
    if keywords.number("DATAFILE_OFFSET").is_some_and(|bytes| bytes != 0.0) {
        let cause = "has a DATAFILE_OFFSET, which GDAL ignores, so every value would be misplaced";
        return Err(SourceError::new(name, cause, "Save it again from SAGA, or export it as a GeoTIFF."));
    }
    let declared = &mut header.declared;
    if let Some(scaling) = Scaling::declared(keywords.number("Z_FACTOR"), keywords.number("Z_OFFSET")) {
        (declared.scaling, header.content) = (Some(scaling), Content::Numbers);
    }
    declared.unit = declared.unit.take().or(keywords.value("UNIT").map(str::to_owned));
    let voids = match keywords.numbers("NODATA_VALUE")[..] {
        [low, high] if low < high => Some([low, high]),
        // GDAL would take 0 for a void.
        [] if keywords.value("NODATA_VALUE").is_none() => {
            declared.nodata.retain(|&nodata| nodata != 0.0);
            None
        }
        _ => None,
    };
    let signed_bits = keywords.says("DATAFORMAT", "BYTE").then_some(u8::BITS);
    Ok(Meaning { signed_bits, voids }.applied_to(header))
}

/// An .sg-grd-z file is a zip of the grid and its header.
fn sgrd_in_zip(name: &Path) -> Option<PathBuf> {
    let inside = names::affixed(&format!("{}{{", names::ZIP), name, "}");
    let member = vfs::list(&inside).into_iter().find(|member| names::has_extension(member, &["sgrd"]))?;
    Some(inside.join(member))
}
