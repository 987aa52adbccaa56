//! A GeoPackage held open as a GIS holds it, with its saved edits in SQLite's log until it is closed.

use gdal::vector::sql::Dialect;
use gdal::vector::{Geometry, LayerAccess, LayerOptions, OGRwkbGeometryType};
use gdal::{Dataset, DatasetOptions, DriverManager, GdalOpenFlags};

use crate::dem::crs;
use crate::site::Site;

pub struct Editor(Dataset);

impl Editor {
    /// It makes the file if there is none.
    pub fn open(site: &Site, name: &str) -> Self {
        if !site.path(name).exists() {
            let driver = DriverManager::get_driver_by_name("GPKG").unwrap();
            let (srs, ty) = (Some(&crs("EPSG:4326")), OGRwkbGeometryType::wkbPolygon);
            let layer = LayerOptions { name: "areas", srs, ty, options: None };
            driver.create_vector_only(site.path(name)).unwrap().create_layer(layer).unwrap();
        }
        let open_flags = GdalOpenFlags::GDAL_OF_UPDATE | GdalOpenFlags::GDAL_OF_VECTOR;
        let dataset = Dataset::open_ex(site.path(name), DatasetOptions { open_flags, ..Default::default() }).unwrap();
        dataset.execute_sql("PRAGMA journal_mode=WAL", None, Dialect::DEFAULT).unwrap();
        Self(dataset)
    }

    pub fn add_square(&mut self, [west, south]: [f64; 2], side: f64) {
        let square = Geometry::bbox(west, south, west + side, south + side).unwrap();
        self.0.layer(0).unwrap().create_feature(square).unwrap();
    }
}
