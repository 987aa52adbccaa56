//! A tile index: a vector layer with the outline of each sheet, and a column that names it.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;
use tempfile::TempDir;
use tinsmith_gdal::internal::crs::{Crs, longitude};
use tinsmith_gdal::internal::error::{Cause, Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::{self, Attribute, remote, vfs};
use tinsmith_gdal::internal::names;
use tinsmith_geo::Bounds;

use super::entry::{Catalogue, Entry, Kind, Label, MOST_ENTRIES, too_many_entries};
use super::references::{Holder, Spelling, without_query};
use crate::discover::{is_only_vectors, is_raster_name};
use crate::options::SourceOptions;
use crate::pixels::{Extent, Rectangle, span};
use crate::vector_layer::{LayerAdvice, VectorLayer};

const ADVICE: LayerAdvice = LayerAdvice { wanted_shapes: "rasters, or a tile index", layer_setting: "`layer`" };
/// The vector formats that are taken for a tile index without `index_field`.
const VECTORS: [&str; 9] = ["shp", "shz", "fgb", "tab", "mif", "geojson", "geojsonl", "geojsons", "parquet"];
/// These are too, if they hold no raster.
const DATABASES: [&str; 3] = ["gpkg", "gdb", "sqlite"];
/// The column that gdaltindex writes.
const USUAL_FIELD: &str = "location";
/// Up to this many degrees, a sheet's sides are straight enough that its corners give its box.
const SMALL_SHEET_DEGREES: f64 = 2.0;

/// Gives the CRS of this definition, for the file of this name.
pub(crate) type CrsLookup<'a> = &'a (dyn Fn(&Path, &str) -> Result<Arc<Crs>> + Sync);

/// Whether a name that is not of JSON is that of a tile index. `has_field` tells whether `index_field` is set. Its flag
/// applies to every source, so even then only vector data counts.
pub(super) fn is_at(name: &Path, has_field: bool) -> Result<bool> {
    let path = without_query(name);
    let (is_gzipped, unpacked) = (names::has_extension(path, &["gz"]), names::unpacked(path));
    if names::has_extension(&unpacked, &VECTORS) {
        return Ok(true);
    }
    if names::has_extension(&unpacked, &DATABASES) {
        return Ok(is_gzipped || is_only_vectors(&remote::as_file(name)?));
    }
    let may_be_vectors = has_field && !name.is_dir() && (!is_raster_name(path) || names::has_extension(path, &["zip"]));
    Ok(may_be_vectors && gdal_ext::open_vector(&name_to_open(name)?.0).is_ok())
}

/// GDAL's name for an index that may be on a server or zipped. A gzipped one is unpacked into the folder that comes
/// with the name, since GDAL knows a GeoPackage by its extension.
fn name_to_open(index: &Path) -> Result<(PathBuf, Option<TempDir>)> {
    let file = remote::as_file(index)?;
    let is_packed_as = |extension: &str| names::has_extension(&file, &[extension]) && names::is_file_name(&file);
    if is_packed_as("zip") && !file.starts_with(names::ZIP) {
        return Ok((names::affixed(names::ZIP, &file, ""), None));
    }
    if !is_packed_as("gz") || file.starts_with(names::GZIP) {
        return Ok((file, None));
    }
    let packed = names::affixed(names::GZIP, &file, "");
    let unpack = || -> io::Result<_> {
        let folder = tempfile::tempdir()?;
        let copy = folder.path().join(file.file_stem().unwrap_or_default());
        io::copy(&mut vfs::File::open(&packed)?, &mut File::create(&copy)?)?;
        Ok((copy, Some(folder)))
    };
    let remedy = "Check that it is whole, and that TMPDIR has room for it.";
    let failure = |cause| SourceError::new(index, Cause::with_context("cannot be unpacked", cause), remedy);
    remote::checked(&packed, || unpack().map_err(failure))
}

pub(super) fn read(index: &Path, options: &SourceOptions, crs: CrsLookup) -> Result<Catalogue> {
    let (file, _unpacked) = name_to_open(index)?;
    remote::checked(&file, || {
        let layer = VectorLayer::open(&file, options.layer.as_deref(), ADVICE).map_err(|error| error.about(index))?;
        let column = naming_column(index, &layer, options.index_field.as_deref())?;
        let definition = layer.crs.as_deref().or(options.crs.as_deref());
        let crs = definition.and_then(|definition| crs(index, definition).ok());

        let (holder, mut entries) = (Holder::new(index, Spelling::Paths), Vec::new());
        layer.read_boxes(column, |id, rectangle, value| {
            let label = Label::Feature(id);
            let Some(written) = text_of(&value) else {
                let cause = format!("has no name in its column {:?}", layer.names[column]);
                return Err(SourceError::new(&label.within(index), cause, "Correct or remove that feature."));
            };
            let name = holder.resolve(written.as_bytes(), || label.within(index))?;
            let outline = rectangle.zip(crs.as_ref()).and_then(|(rectangle, crs)| in_degrees(index, rectangle, crs));
            entries.push(Entry { name, outline, label, is_from_server: holder.is_on_server });
            if entries.len() > MOST_ENTRIES { Err(too_many_entries(index)) } else { Ok(()) }
        })?;

        let unplaced = entries.iter().filter(|entry| entry.outline.is_none()).count();
        let warning = (unplaced > 0).then(|| {
            let cause = if crs.is_some() { "on the globe" } else { "in a CRS that can be used" };
            format!(
                "{} has no outline {cause} for {unplaced} of its sheets, so every run and every shard opens those",
                index.display()
            )
        });
        Ok(Catalogue { warnings: Vec::from_iter(warning), ..Catalogue::new(Kind::Index, index, entries) })
    })
}

fn text_of(value: &Attribute) -> Option<&str> {
    if let Attribute::Text(text) = value { Some(text.trim()).filter(|text| !text.is_empty()) } else { None }
}

/// The column that the user chose, or else gdaltindex's, or else the only one whose first value is a raster's name.
fn naming_column(index: &Path, layer: &VectorLayer, wanted: Option<&str>) -> Result<usize> {
    let (columns, field) = (&layer.names, wanted.unwrap_or(USUAL_FIELD));
    let exact = columns.iter().position(|column| column == field);
    if let Some(column) = exact.or_else(|| columns.iter().position(|column| column.eq_ignore_ascii_case(field))) {
        return Ok(column);
    }
    let Some(first) = layer.first_attributes()? else {
        return Err(SourceError::new(index, "is a vector layer with no feature", "Name a raster, or a tile index."));
    };
    let is_naming =
        |&column: &usize| text_of(&first[column]).is_some_and(|text| is_raster_name(without_query(text.as_ref())));
    let naming: Vec<_> = (0..columns.len()).filter(is_naming).collect();
    let (cause, choices) = match (wanted, &naming[..]) {
        (Some(_), _) => (format!("has no column {field:?}"), Vec::from_iter(columns)),
        (None, [only]) => return Ok(*only),
        (None, []) => ("is vector data, in which no column seems to name rasters".into(), Vec::from_iter(columns)),
        (None, _) => ("has several columns that name rasters".into(), naming.iter().map(|&at| &columns[at]).collect()),
    };
    let remedy = format!("If it is a tile index, set `index_field` (--index-field) to one of {choices:?}.");
    Err(SourceError::new(index, cause, remedy).in_settings())
}

/// `None` if it has no area, as a point has none, or is not on the globe.
fn in_degrees(index: &Path, [low, high]: Rectangle, crs: &Arc<Crs>) -> Option<Bounds> {
    if !(low[0] < high[0] && low[1] < high[1]) {
        return None;
    }
    let corners = [low, high, [low[0], high[1]], [high[0], low[1]]].map(|corner| crs.to_degrees(corner));
    let [west, east] = span(corners.map(|[x, _]| longitude::nearest_to(corners[0][0], x)));
    let [south, north] = span(corners.map(|[_, y]| y));
    let is_small =
        (east - west).max(north - south) < SMALL_SHEET_DEGREES && (!crs.is_degrees() || high[0] - low[0] < 180.0);
    if is_small && corners.iter().all(|[x, y]| x.is_finite() && y.abs() <= 90.0) {
        return Some(Bounds::new(west, south, east, north).normalized());
    }
    let affine = [low[0], high[0] - low[0], 0.0, high[1], 0.0, low[1] - high[1]];
    Extent::new(index, [1, 1], affine, crs.clone()).ok().map(|extent| extent.bounds)
}

/// Fails if a server's GeoJSON is only the first page of its features, of which GDAL would say nothing.
pub(super) fn refuse_part(index: &Path, json: &[u8]) -> Result<()> {
    #[derive(Deserialize)]
    struct Page {
        #[serde(default)]
        links: Vec<Link>,
    }
    #[derive(Deserialize)]
    struct Link {
        rel: Option<String>,
    }
    let has_next = |page: Page| page.links.iter().any(|link| link.rel.as_deref() == Some("next"));
    // ArcGIS's word for it.
    let is_cut_short = memchr::memmem::find(json, b"\"exceededTransferLimit\":true").is_some();
    if is_cut_short || serde_json::from_slice(json).is_ok_and(has_next) {
        let remedy = "Save all of it as a GeoPackage with `ogr2ogr`, and name that.";
        return Err(SourceError::new(index, "is only the first page of a tile index", remedy));
    }
    Ok(())
}
