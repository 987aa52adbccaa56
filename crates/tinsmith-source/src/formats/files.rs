//! The files that a GDAL dataset is read from, at any depth. Each is checked for damage on the way.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use gdal::Dataset;
use tinsmith_gdal::internal::error::Result;
use tinsmith_gdal::internal::gdal_ext::{self, is_vrt};
use tinsmith_gdal::internal::names;

use super::header::File;
use super::vrt::{Input, Vrt};
use super::{ascii_grid, truncation};
use crate::pixels::Rectangle;

/// VRTs nested deeper than this are taken to name each other in a circle.
pub(crate) const DEEPEST_NESTING: u8 = 16;

pub(crate) fn files_of(name: &Path, dataset: &Dataset) -> Result<Vec<File>> {
    files_with_inputs(name, dataset, &vrt_inputs(name, dataset))
}

/// The same where a VRT has been parsed already. Any other dataset has no `inputs`.
pub(super) fn files_with_inputs(name: &Path, dataset: &Dataset, inputs: &[Input]) -> Result<Vec<File>> {
    let mut files = listed(name, dataset, inputs, 0)?;
    files.retain(|file| !file.name.is_dir());
    files.dedup();
    Ok(files)
}

/// What an .aux.xml says is in the raster's interpretation, and an .ovr holds only previews. A viewer may write either
/// during a build.
pub(super) fn bears_on_posts(file: &File) -> bool {
    let name = names::bytes(&file.name).to_ascii_lowercase();
    file.pixels.is_some() || !(name.ends_with(b".aux.xml") || name.ends_with(b".ovr"))
}

/// GDAL's own list lacks the inputs that are subdatasets, and does not tell which ground each fills.
fn vrt_inputs(name: &Path, dataset: &Dataset) -> Vec<Input> {
    is_vrt(dataset).then(|| Vrt::with(name, |vrt| vrt.inputs())).flatten().unwrap_or_default()
}

fn listed(name: &Path, dataset: &Dataset, inputs: &[Input], depth: u8) -> Result<Vec<File>> {
    truncation::check_dataset(name, dataset)?;
    if depth > 0 && ["AAIGrid", "GRASSASCIIGrid"].contains(&dataset.driver().short_name().as_str()) {
        ascii_grid::check_for_gdal(name)?;
    }
    let own = gdal_ext::file_list(name, dataset);
    if !is_vrt(dataset) || depth == DEEPEST_NESTING {
        return Ok(own.into_iter().map(File::from).collect());
    }
    let mut places = HashMap::<&Path, Option<Rectangle>>::new();
    for Input { name: source, pixels, raw_length } in inputs {
        raw_length.map_or(Ok(()), |needed| truncation::check(source, needed)).map_err(|error| error.behind(name))?;
        places
            .entry(source)
            .and_modify(|known| *known = known.zip(*pixels).map(|(known, pixels)| union(known, pixels)))
            .or_insert(*pixels);
    }
    let mut sources: Vec<&Path> = own.iter().map(PathBuf::as_path).chain(places.keys().copied()).collect();
    sources.sort();
    sources.dedup();
    let mut files = Vec::new();
    for source in sources {
        let inner = (source != name && is_worth_opening(source))
            .then(|| gdal_ext::with_listing(source, || gdal_ext::open_raster(source)).ok())
            .flatten();
        let behind = match inner {
            Some(inner) => {
                listed(source, &inner, &vrt_inputs(source, &inner), depth + 1).map_err(|error| error.behind(name))?
            }
            None => vec![source.to_owned().into()],
        };
        let pixels = places.get(source).copied().flatten();
        files.extend(behind.into_iter().map(|file| File { pixels, ..file }));
    }
    Ok(files)
}

/// A GeoTIFF stands alone and reports its own truncation. Opening each of many remote files would be slow.
fn is_worth_opening(source: &Path) -> bool {
    let is_here = names::is_local(source) || names::file_of_subdataset(source).is_some();
    is_here && !names::has_extension(source, &["tif", "tiff"])
        || names::has_extension(source, &["vrt", "bil", "flt", "img", "asc"])
}

fn union([low, high]: Rectangle, [other_low, other_high]: Rectangle) -> Rectangle {
    [[0, 1].map(|axis| low[axis].min(other_low[axis])), [0, 1].map(|axis| high[axis].max(other_high[axis]))]
}
