//! The outlines and attributes of buildings, from any vector source, one feature at a time.

mod repair;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use gdal::Dataset;
use gdal::vector::{Layer, LayerAccess};
use tinsmith_gdal::internal::crs::{Axes, Crs, definition_of};
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::{self, Attribute, Column, Polygon, Triangles, remote};

pub use repair::make_valid;

use crate::dependencies::Dependency;
use crate::provenance::{files_behind, logs_with_edits};
use crate::survey::Survey;

/// Key columns that drivers number by themselves. As attributes, they would make one new row change every later one.
const ROW_NUMBERS: [&str; 3] = ["", "fid", "ogc_fid"];

/// One feature of a layer.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Feature {
    /// What `ogrinfo -fid` finds it by.
    pub id: u64,
    /// Its areas in degrees, unchecked. A point that has no place on the globe is NaN.
    pub polygons: Vec<Polygon>,
    /// One value for each of [`Footprints::names`].
    pub attributes: Vec<Attribute>,
}

/// An open layer of footprints.
pub struct Footprints {
    name: PathBuf,
    dataset: Dataset,
    layer: usize,
    crs: Arc<Crs>,
    axes: Axes,
    names: Vec<String>,
    /// One for each name.
    fields: Vec<Field>,
}

struct Field {
    /// Its place among the layer's fields.
    index: usize,
    column: Column,
}

impl Footprints {
    /// Opens the named layer, or else the only one with geometry. `crs` overrides the layer's.
    ///
    /// # Errors
    ///
    /// If GDAL cannot open the source, if no layer or more than one fits, or if there is no usable CRS.
    pub fn open(name: &Path, layer: Option<&str>, crs: Option<&str>, survey: &Survey) -> Result<Self> {
        remote::checked(name, || Self::open_unchecked(name, layer, crs, survey))
    }

    fn open_unchecked(name: &Path, layer: Option<&str>, crs: Option<&str>, survey: &Survey) -> Result<Self> {
        let dataset = gdal_ext::open_vector(name)?;
        let (index, layer) = choose_layer(name, &dataset, layer)?;
        let definition = crs.map(str::to_owned).or_else(|| definition_of(&layer.spatial_ref()?)).ok_or_else(|| {
            let remedy =
                "Set `crs` under [buildings] to the one that the data's supplier names, as \"EPSG:\" and its code.";
            SourceError::new(name, "has no CRS", remedy)
        })?;
        let crs = survey.georeferencer.crs(name, &definition)?;
        let axes = Axes::of_layer(&layer);
        // The CSV driver gives the text of the geometry as a field too.
        let is_geometry = |field: &str| dataset.driver().short_name() == "CSV" && field.eq_ignore_ascii_case("wkt");
        let named = layer.defn().fields().map(|field| field.name()).enumerate().filter(|(_, name)| !is_geometry(name));
        let (mut names, mut fields): (Vec<_>, Vec<_>) =
            named.map(|(index, name)| (name, Field { index, column: Column::of(&layer, index) })).unzip();
        let key = gdal_ext::key_column(&layer);
        if !ROW_NUMBERS.contains(&key.to_lowercase().as_str()) && !names.contains(&key) {
            names.push(key);
            fields.push(Field { index: 0, column: Column::Key });
        }
        Ok(Self { name: name.to_owned(), dataset, layer: index, crs, axes, names, fields })
    }

    /// The files that a vector source is read from. A database has none.
    ///
    /// # Errors
    ///
    /// If GDAL cannot open it.
    pub fn files(name: &Path) -> Result<Vec<Dependency>> {
        let mut files = files_behind(name)?;
        files.extend(logs_with_edits(name).map(|log| Dependency::on(&log)));
        Ok(files)
    }

    /// The names of the attributes.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Whether the layer has no feature at all.
    ///
    /// # Errors
    ///
    /// If its first feature cannot be read.
    pub fn is_empty(&self) -> Result<bool> {
        let mut layer = self.dataset.layer(self.layer).map_err(|error| SourceError::damaged(&self.name, error))?;
        gdal_ext::read_strictly(&self.name, || Ok(layer.features().next().is_none()))
    }

    /// Gives `visit` every feature in the source's order.
    ///
    /// # Errors
    ///
    /// It stops at the first feature that cannot be read, or the first error from `visit`.
    pub fn read<E: From<SourceError>>(&self, mut visit: impl FnMut(Feature) -> Result<(), E>) -> Result<(), E> {
        let mut layer = self.dataset.layer(self.layer).map_err(|error| SourceError::damaged(&self.name, error))?;
        let mut features = layer.features();
        for count in 0.. {
            let Some(feature) = gdal_ext::read_strictly(&self.name, || Ok(features.next()))? else { break };
            let mut polygons =
                feature.geometry().map(|geometry| gdal_ext::polygons(geometry, Triangles::Kept)).unwrap_or_default();
            polygons
                .iter_mut()
                .flatten()
                .flatten()
                .for_each(|point| *point = self.crs.to_degrees(self.axes.point(*point)));
            let attributes = gdal_ext::read_strictly(&self.name, || {
                self.fields.iter().map(|&Field { index, column }| column.read(&feature, index)).collect()
            })?;
            visit(Feature { id: feature.fid().unwrap_or(count), polygons, attributes })?;
        }
        Ok(())
    }
}

fn choose_layer<'a>(name: &Path, dataset: &'a Dataset, wanted: Option<&str>) -> Result<(usize, Layer<'a>)> {
    let (mut layers, mut failure) = (Vec::new(), None);
    for (index, layer) in gdal_ext::layers(name, dataset).enumerate() {
        match layer {
            Ok(layer) if layer.defn().geom_fields().next().is_some() => layers.push((index, layer)),
            Ok(_) => {}
            Err(error) => failure = failure.or(Some(error)),
        }
    }
    let names: Vec<_> = layers.iter().map(|(_, layer)| layer.name()).collect();
    layers.retain(|(_, layer)| wanted.is_none_or(|wanted| layer.name() == wanted));
    // A layer that cannot be read matters unless another was named.
    if let Some(error) = failure.filter(|_| wanted.is_none() || layers.is_empty()) {
        return Err(error);
    }
    let cause = match (layers.len(), wanted) {
        (1, _) => return Ok(layers.remove(0)),
        _ if names.is_empty() => {
            return Err(SourceError::new(name, "has no layer with geometry", "Name a source of polygons."));
        }
        (0, Some(wanted)) => format!("has no layer {wanted:?}"),
        _ => "has several layers".to_owned(),
    };
    Err(SourceError::new(name, cause, format!("Set `layer` under [buildings] to one of {names:?}.")).in_settings())
}
