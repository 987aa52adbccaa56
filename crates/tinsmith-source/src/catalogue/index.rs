//! A tile index: a vector layer with the outline of each sheet, and a column that names it.

use std::path::Path;
use std::sync::Arc;

use serde::Deserialize;
use tinsmith_gdal::internal::crs::{Crs, longitude};
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::{Attribute, remote};
use tinsmith_gdal::internal::names;
use tinsmith_geo::Bounds;

use super::entry::{Catalogue, Entry, Kind, Label, MOST_ENTRIES, too_many_entries};
use super::references::{Holder, Spelling, without_query};
use crate::discover::is_raster_name;
use crate::options::SourceOptions;
use crate::pixels::{Extent, Rectangle, span};
use crate::vector_layer::{LayerAdvice, VectorLayer};

const ADVICE: LayerAdvice = LayerAdvice { wanted_shapes: "rasters, or a tile index", layer_setting: "`layer`" };
/// The column that gdaltindex writes.
const USUAL_FIELD: &str = "location";
/// Up to this many degrees, a sheet's sides are straight enough that its corners give its box.
const SMALL_SHEET_DEGREES: f64 = 2.0;

/// Gives the CRS of this definition, for the file of this name.
pub(crate) type CrsLookup<'a> = &'a (dyn Fn(&Path, &str) -> Result<Arc<Crs>> + Sync);

pub(super) fn read(index: &Path, options: &SourceOptions, crs: CrsLookup) -> Result<Catalogue> {
    let mut file = remote::as_file(index)?;
    if names::has_extension(&file, &["zip"]) && names::without_prefix(&file, names::ZIP).is_none() {
        file = names::affixed(names::ZIP, &file, "");
    }
    remote::checked(&file, || {
        let layer = VectorLayer::open(&file, options.layer.as_deref(), ADVICE)?;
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
