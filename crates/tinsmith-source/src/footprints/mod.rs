//! The outlines and attributes of buildings, from any vector source, one feature at a time.

mod repair;

use std::path::Path;
use std::sync::Arc;

use tinsmith_gdal::internal::crs::{Axes, Crs};
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::{self, Attribute, Polygon, Triangles, remote};

pub use repair::make_valid;

use crate::batches::convert_in_order;
use crate::dependencies::Dependency;
use crate::provenance::{files_behind, logs_with_edits};
use crate::survey::Survey;
use crate::vector_layer::{LayerAdvice, VectorLayer};

const ADVICE: LayerAdvice = LayerAdvice { wanted_shapes: "polygons", layer_setting: "`layer` under [buildings]" };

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
    layer: VectorLayer,
    crs: Arc<Crs>,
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
        let layer = VectorLayer::open(name, layer, ADVICE)?;
        let definition = crs.or(layer.crs.as_deref()).ok_or_else(|| {
            let remedy =
                "Set `crs` under [buildings] to the one that the data's supplier names, as \"EPSG:\" and its code.";
            SourceError::new(name, "has no CRS", remedy)
        })?;
        Ok(Self { crs: survey.georeferencer.crs(name, definition)?, layer })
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
        &self.layer.names
    }

    /// Whether the layer has no feature at all.
    ///
    /// # Errors
    ///
    /// If its first feature cannot be read.
    pub fn is_empty(&self) -> Result<bool> {
        self.layer.is_empty()
    }

    /// Gives `visit` every feature in the source's order.
    ///
    /// # Errors
    ///
    /// It stops at the first feature that cannot be read, or the first error from `visit`.
    pub fn read<E: From<SourceError>>(&self, mut visit: impl FnMut(Feature) -> Result<(), E>) -> Result<(), E> {
        self.read_unplaced(|feature| visit(in_degrees(&feature, self.layer.axes, &self.crs)))
    }

    /// The same, but batches of features are given to `convert` on several threads, and then in order to `take`.
    ///
    /// # Errors
    ///
    /// It stops at the first feature that cannot be read, or the first error from `take`.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn read_in_batches<Converted: Send, E: From<SourceError>>(
        &self,
        convert: impl Fn(Vec<Feature>) -> Converted + Sync,
        take: impl FnMut(Converted) -> Result<(), E>,
    ) -> Result<(), E> {
        let (axes, crs) = (self.layer.axes, &self.crs);
        let read = |give: &mut dyn FnMut(Feature, usize) -> Result<(), E>| {
            self.read_unplaced(|feature| {
                let points = feature.polygons.iter().flatten().map(Vec::len).sum();
                give(feature, points)
            })
        };
        let place = |batch: &[Feature]| batch.iter().map(|feature| in_degrees(feature, axes, crs)).collect();
        convert_in_order(read, |batch| convert(place(batch)), take)
    }

    /// Its features have the layer's own coordinates.
    fn read_unplaced<E: From<SourceError>>(&self, mut visit: impl FnMut(Feature) -> Result<(), E>) -> Result<(), E> {
        self.layer.read(|id, geometry, attributes| {
            let polygons = geometry.map(|shape| gdal_ext::polygons(shape, Triangles::Kept)).unwrap_or_default();
            visit(Feature { id, polygons, attributes })
        })
    }
}

fn in_degrees(Feature { id, polygons, attributes }: &Feature, axes: Axes, crs: &Crs) -> Feature {
    let placed = |ring: &Vec<[f64; 2]>| crs.line_to_degrees(&ring.iter().map(|&at| axes.point(at)).collect::<Vec<_>>());
    let polygons = polygons.iter().map(|polygon| polygon.iter().map(placed).collect()).collect();
    Feature { id: *id, polygons, attributes: attributes.clone() }
}
