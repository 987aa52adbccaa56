//! The files that a dataset's content comes from.

use std::path::{Path, PathBuf};

use gdal::{Dataset, Metadata};
use tinsmith_geo::Bounds;

use crate::extent::Extent;
use crate::library;

/// Something that an input is read from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Dependency {
    /// A local file, or for remote data GDAL's name.
    pub path: PathBuf,
    /// The size and modification time of remote data.
    pub remote_stamp: Option<(i64, i64)>,
    /// The ground that it bears on, where that is only a part of the input's.
    pub area: Option<Bounds>,
}

impl Dependency {
    /// A name inside a local archive stands for the archive.
    pub(crate) fn on(name: &Path) -> Self {
        let text = name.to_string_lossy();
        let inner = ["/vsizip/", "/vsigzip/", "/vsitar/"].iter().find_map(|prefix| text.strip_prefix(prefix));
        let archive = inner.and_then(|inner| Path::new(inner).ancestors().find(|path| path.is_file()));
        let remote_stamp =
            if archive.is_none() && text.starts_with("/vsi") { library::remote_stamp(name) } else { None };
        Self { path: archive.unwrap_or(name).to_owned(), remote_stamp, area: None }
    }
}

pub(crate) fn dependencies(dataset: &Dataset, extent: Option<&Extent>) -> Vec<Dependency> {
    let mut found = Vec::new();
    let places = extent.map(|extent| sheet_places(dataset, extent)).unwrap_or_default();
    for (index, file) in library::file_list(dataset).iter().enumerate() {
        let area = file.file_name().and_then(|name| places.get(name.to_str()?)).copied().filter(|_| index > 0);
        let start = found.len();
        add(file, index > 0, 0, &mut found);
        found[start..].iter_mut().for_each(|dependency| dependency.area = area);
    }
    found.dedup();
    found
}

fn add(file: &Path, is_behind: bool, depth: u8, found: &mut Vec<Dependency>) {
    let name = file.to_string_lossy().to_lowercase();
    // What these two say of a raster is part of its description; the rest is statistics and previews.
    if (name.ends_with(".aux.xml") || name.ends_with(".ovr")) && depth == 0 {
        return;
    }
    if !file.is_dir() {
        found.push(Dependency::on(file));
    }
    let has_own_files = [".vrt", ".bil", ".flt", ".img", ".asc"].iter().any(|extension| name.ends_with(extension));
    if let Some(inner) = (is_behind && has_own_files && depth < 8).then(|| library::open_raster(file).ok()).flatten() {
        library::file_list(&inner).iter().skip(1).for_each(|file| add(file, true, depth + 1, found));
    }
}

/// The ground that each file of a VRT mosaic fills, by file name.
fn sheet_places(dataset: &Dataset, extent: &Extent) -> std::collections::HashMap<String, Bounds> {
    let mut places = std::collections::HashMap::new();
    let sheets =
        dataset.rasterbands().flatten().flat_map(|band| band.metadata_domain("vrt_sources").unwrap_or_default());
    for sheet in sheets {
        let Ok(xml) = roxmltree::Document::parse(sheet.split_once('=').map_or("", |(_, xml)| xml)) else { continue };
        let child = |tag: &str| xml.descendants().find(|node| node.has_tag_name(tag));
        let Some(name) = child("SourceFilename").and_then(|node| Path::new(node.text()?).file_name()?.to_str()) else {
            continue;
        };
        let number = |key| child("DstRect")?.attribute(key)?.parse::<f64>().ok();
        let outline = || {
            let (x, y) = (number("xOff")?, number("yOff")?);
            extent.outline([x - 2.0, y - 2.0], [x + number("xSize")? + 2.0, y + number("ySize")? + 2.0])
        };
        let area = outline().map_or(Bounds::WORLD, |(_, reach)| reach);
        places.entry(name.to_owned()).and_modify(|known: &mut Bounds| *known = known.union(&area)).or_insert(area);
    }
    places
}
