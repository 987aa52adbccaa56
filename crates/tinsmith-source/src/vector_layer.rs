//! One layer of any vector source, read a feature at a time with its attributes.

use std::path::{Path, PathBuf};

use gdal::Dataset;
use gdal::vector::{Feature, Geometry, Layer, LayerAccess, OGRwkbGeometryType as Shape, geometry_type_flatten};
use tinsmith_gdal::internal::crs::{Axes, definition_of};
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::{self, Attribute, Column};

use crate::pixels::Rectangle;

/// Key columns that drivers number by themselves. As attributes, they would make one new row change every later one.
const ROW_NUMBERS: [&str; 3] = ["", "fid", "ogc_fid"];

/// What a message tells the user to do, which depends on what the layer is for.
#[derive(Clone, Copy)]
pub struct LayerAdvice {
    /// Such as "polygons".
    pub wanted_shapes: &'static str,
    /// Such as "`layer` under [buildings]".
    pub layer_setting: &'static str,
}

/// A feature's points and lines, in its layer's coordinates with easting first.
#[derive(Default)]
pub struct PointsAndLines {
    pub points: Vec<[f64; 2]>,
    /// Curves are straightened.
    pub lines: Vec<Vec<[f64; 2]>>,
    /// Whether it also has a polygon, which is left out.
    pub has_area: bool,
}

pub struct VectorLayer {
    name: PathBuf,
    dataset: Dataset,
    index: usize,
    /// The definition of the CRS that it declares.
    pub crs: Option<String>,
    pub(crate) axes: Axes,
    /// The names of the attributes.
    pub names: Vec<String>,
    /// One for each name.
    fields: Vec<Field>,
}

struct Field {
    /// Its place among the layer's fields.
    index: usize,
    column: Column,
}

impl VectorLayer {
    /// Opens the named layer, or else the only one with geometry.
    pub fn open(name: &Path, wanted: Option<&str>, advice: LayerAdvice) -> Result<Self> {
        let dataset = gdal_ext::open_vector(name)?;
        let (index, layer) = choose_layer(name, &dataset, wanted, advice)?;
        let (crs, axes) = (layer.spatial_ref().and_then(|reference| definition_of(&reference)), Axes::of_layer(&layer));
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
        Ok(Self { name: name.to_owned(), dataset, index, crs, axes, names, fields })
    }

    fn layer(&self) -> Result<Layer<'_>> {
        self.dataset.layer(self.index).map_err(|error| SourceError::damaged(&self.name, error))
    }

    pub(crate) fn is_empty(&self) -> Result<bool> {
        let mut layer = self.layer()?;
        gdal_ext::read_strictly(&self.name, || Ok(layer.features().next().is_none()))
    }

    /// Gives `visit` the id, the geometry and the attributes of every feature, in the source's order.
    pub(crate) fn read<E: From<SourceError>>(
        &self,
        mut visit: impl FnMut(u64, Option<&Geometry>, Vec<Attribute>) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut layer = self.layer()?;
        let mut features = layer.features();
        for count in 0.. {
            let Some(feature) = gdal_ext::read_strictly(&self.name, || Ok(features.next()))? else { break };
            let attributes = gdal_ext::read_strictly(&self.name, || self.attributes(&feature))?;
            visit(feature.fid().unwrap_or(count), feature.geometry(), attributes)?;
        }
        Ok(())
    }

    /// The attributes of its first feature, if it has one.
    pub(crate) fn first_attributes(&self) -> Result<Option<Vec<Attribute>>> {
        let mut layer = self.layer()?;
        gdal_ext::read_strictly(&self.name, || layer.features().next().map(|first| self.attributes(&first)).transpose())
    }

    fn attributes(&self, feature: &Feature) -> gdal::errors::Result<Vec<Attribute>> {
        self.fields.iter().map(|&Field { index, column }| column.read(feature, index)).collect()
    }

    /// Gives `visit` the id of every feature, the box around its geometry, and its attribute of this index.
    pub(crate) fn read_boxes(
        &self,
        attribute: usize,
        mut visit: impl FnMut(u64, Option<Rectangle>, Attribute) -> Result<()>,
    ) -> Result<()> {
        let (mut layer, Field { index, column }) = (self.layer()?, &self.fields[attribute]);
        let mut features = layer.features();
        for count in 0.. {
            let next = || features.next().map(|feature| Ok((column.read(&feature, *index)?, feature))).transpose();
            let Some((value, feature)) = gdal_ext::read_strictly(&self.name, next)? else { break };
            let rectangle = feature.geometry().filter(|shape| !shape.is_empty()).map(Geometry::envelope).map(|sides| {
                let [low, high] = [[sides.MinX, sides.MinY], [sides.MaxX, sides.MaxY]].map(|at| self.axes.point(at));
                [f64::min, f64::max].map(|choose| [0, 1].map(|axis| choose(low[axis], high[axis])))
            });
            visit(feature.fid().unwrap_or(count), rectangle, value)?;
        }
        Ok(())
    }

    /// Whether it declares that it holds points alone.
    pub fn is_of_points(&self) -> Result<bool> {
        let is_point = |kind| matches!(geometry_type_flatten(kind), Shape::wkbPoint | Shape::wkbMultiPoint);
        Ok(self.layer()?.defn().geom_fields().all(|field| is_point(field.field_type())))
    }

    /// Gives `visit` the id, the shapes and the attributes of every feature, in the source's order.
    pub fn read_points_and_lines<E: From<SourceError>>(
        &self,
        mut visit: impl FnMut(u64, PointsAndLines, Vec<Attribute>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.read(|id, geometry, attributes| {
            let mut shapes = PointsAndLines::default();
            geometry.into_iter().for_each(|geometry| self.add_shapes(geometry, &mut shapes));
            visit(id, shapes, attributes)
        })
    }

    fn add_shapes(&self, geometry: &Geometry, shapes: &mut PointsAndLines) {
        let vertices = (0..geometry.point_count() as i32).map(|index| geometry.get_point(index));
        let vertices = vertices.map(|(x, y, _)| self.axes.point([x, y]));
        match geometry_type_flatten(geometry.geometry_type()) {
            _ if geometry.is_empty() => {}
            Shape::wkbPoint => shapes.points.extend(vertices),
            Shape::wkbLineString => shapes.lines.push(vertices.collect()),
            Shape::wkbCircularString | Shape::wkbCompoundCurve => {
                gdal_ext::with_straight_sides(geometry, |straight| self.add_shapes(straight, shapes));
            }
            Shape::wkbPolygon | Shape::wkbCurvePolygon | Shape::wkbTriangle => shapes.has_area = true,
            _ => (0..geometry.geometry_count()).for_each(|part| self.add_shapes(&geometry.get_geometry(part), shapes)),
        }
    }
}

fn choose_layer<'a>(
    name: &Path,
    dataset: &'a Dataset,
    wanted: Option<&str>,
    advice: LayerAdvice,
) -> Result<(usize, Layer<'a>)> {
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
            return Err(SourceError::new(
                name,
                "has no layer with geometry",
                format!("Name a source of {}.", advice.wanted_shapes),
            ));
        }
        (0, Some(wanted)) => format!("has no layer {wanted:?}"),
        _ => "has several layers".to_owned(),
    };
    Err(SourceError::new(name, cause, format!("Set {} to one of {names:?}.", advice.layer_setting)).in_settings())
}
