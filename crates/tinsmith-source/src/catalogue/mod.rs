//! Sources that only name their sheets: a list, a tile index or a STAC catalogue.

mod documents;
mod entry;
mod index;
mod list;
mod references;
mod selection;
mod stac;

use std::path::{Path, PathBuf};

use memchr::memmem;
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::remote;
use tinsmith_gdal::internal::names::{self, has_extension, resolve};
use tinsmith_geo::Bounds;
use tinsmith_tileset::MANIFESTS;

pub(crate) use entry::{Catalogue, Entry, Kind};
pub(crate) use index::CrsLookup;
pub(crate) use list::starts_like_list;
pub use selection::Catalogues;

use crate::discover::Patterns;
use crate::options::Source;
use crate::parallel::map_inputs;
use references::without_query;

/// No format has a longer extension than `.geojson` and `.pmtiles`.
const LONGEST_EXTENSION: usize = 7;

/// The catalogue of each source that is one. A STAC collection that lies wholly outside `area` is not followed.
pub(crate) fn read_all(sources: &[Source], area: Option<Bounds>, crs: CrsLookup) -> Result<Catalogues> {
    let each = map_inputs(sources, is_on_server, |source| read(source, area, crs, sources.len() == 1));
    Ok(Catalogues::new(each.into_iter().collect::<Result<_>>()?, area))
}

/// Whether reading a source starts with a request.
pub(crate) fn is_on_server(source: &Source) -> bool {
    let name = names::without_prefix(&source.pattern, list::MARK).unwrap_or(&source.pattern);
    remote::is_on_server(name) || names::in_store(name).is_some()
}

fn read(source: &Source, area: Option<Bounds>, crs: CrsLookup, is_only_source: bool) -> Result<Option<Catalogue>> {
    let Some(mut catalogue) = read_whole(source, area, crs)? else { return Ok(None) };
    let (name, exclude) = (&catalogue.name, &source.options.exclude);
    if catalogue.entries.is_empty() {
        let may_lie_outside = area.is_some() && catalogue.kind == Kind::Stac;
        let cause = if may_lie_outside { "names no raster inside `bounds`" } else { "names no raster" };
        // As a raster may, a collection may lie outside `bounds` while other sources lie inside.
        if may_lie_outside && !is_only_source {
            catalogue.warnings.push(format!("{} {cause}", name.display()));
            return Ok(Some(catalogue));
        }
        return Err(SourceError::new(name, cause, "Check `path`, and that the file is whole."));
    }
    let exclusions = Patterns::new(name, "exclude", exclude)?;
    // As in a search of a folder, the folders that the source itself lies in do not count.
    let is_excluded = |entry: &Entry| {
        let mut parts = without_query(&entry.name)
            .ancestors()
            .take_while(|part| !name.starts_with(part) && !source.base.starts_with(part));
        !exclude.is_empty() && parts.any(|part| exclusions.match_path(part))
    };
    catalogue.entries.retain(|entry| !is_excluded(entry));
    if catalogue.entries.is_empty() {
        return Err(SourceError::new(name, "names no raster that `exclude` leaves", "Check `exclude`."));
    }
    Ok(Some(catalogue))
}

fn read_whole(source: &Source, area: Option<Bounds>, crs: CrsLookup) -> Result<Option<Catalogue>> {
    let (name, options) = (resolve(&source.base, &source.pattern), &source.options);
    if !source.list.is_empty() {
        return list::of_names(&source.base, &source.list).map(Some);
    }
    if let Some(list) = names::without_prefix(&source.pattern, list::MARK).filter(|_| !name.exists()) {
        if list.as_os_str().is_empty() {
            return Err(SourceError::new(&name, "is no list of rasters", "Name one, as in @urls.txt.").in_settings());
        }
        return list::read(&document_name(&resolve(&source.base, list))).map(Some);
    }
    let name = document_name(&name);
    let is_index = match json_at(&name)? {
        Some(json) if has_text(&json, "\"stac_version\"") => {
            return stac::read(&name, &json, options.asset.as_deref(), area).map(Some);
        }
        Some(json) => {
            let has_features = has_text(&json, "\"FeatureCollection\"");
            if has_features && remote::is_on_server(&name) {
                index::refuse_part(&name, &json)?;
            }
            has_features
        }
        None => index::is_at(&name, options.index_field.is_some())?,
    };
    is_index.then(|| index::read(&name, options, crs)).transpose()
}

fn has_text(json: &[u8], text: &str) -> bool {
    memmem::find(json, text.as_bytes()).is_some()
}

/// A web address as a plain URL, and any other name as it is.
fn document_name(name: &Path) -> PathBuf {
    names::without_prefix(name, "/vsicurl/").filter(|url| names::is_url(url)).unwrap_or(name).to_owned()
}

/// The document, if a name is that of any JSON but a tileset's manifest.
fn json_at(name: &Path) -> Result<Option<Vec<u8>>> {
    let path = without_query(name);
    if MANIFESTS.iter().any(|manifest| path.ends_with(manifest)) {
        return Ok(None);
    }
    // The addresses of an API have no extension, but a version or a collection's id may have dots in it.
    let is_ending = |text: &str| text.starts_with(char::is_alphabetic) && text.len() <= LONGEST_EXTENSION;
    let has_ending = path.extension().is_some_and(|ending| is_ending(&ending.to_string_lossy()));
    let is_collection = path.parent().is_some_and(|folder| folder.ends_with("collections"));
    let may_be_api = names::is_url(name) && (!has_ending || is_collection);
    let is_json = if may_be_api {
        remote::tentatively(|| remote::gives_json(&name.to_string_lossy())) == Some(true)
    } else {
        has_extension(path, &["json", "geojson"]) && (remote::is_on_server(name) || name.is_file())
    };
    is_json.then(|| documents::read(name)).transpose()
}
