//! Rasters made from a function, and their posts worked out with no help from the code under test.

use std::path::Path;

use gdal::raster::{Buffer, GdalType};
use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, SpatialRef};
use gdal::{Dataset, DriverManager};
use tinsmith_verify::Post;

/// The middle of [`Dem::small`].
pub const MIDDLE: [f64; 2] = [10.04, 46.97];

/// Rolling ground from 400 to 1600 m, with ridges a few pixels wide.
pub fn hills(column: usize, row: usize) -> f64 {
    let (x, y) = (column as f64, row as f64);
    (1000.0 + 500.0 * (x / 37.0).sin() * (y / 29.0).cos() + 90.0 * (x / 3.1 + y / 4.7).sin()).round()
}

pub fn crs(definition: &str) -> SpatialRef {
    let mut crs = SpatialRef::from_definition(definition).unwrap();
    crs.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
    crs
}

#[derive(Clone)]
pub struct Dem {
    pub size: [usize; 2],
    pub affine: [f64; 6],
    pub crs: &'static str,
    pub values: Vec<f64>,
    pub nodata: Option<f64>,
}

impl Dem {
    /// North up, from its north-west corner.
    pub fn new(
        crs: &'static str,
        [west, north]: [f64; 2],
        pixel: f64,
        size: [usize; 2],
        value: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let values = (0..size[0] * size[1]).map(|index| value(index % size[0], index / size[0])).collect();
        Self { size, affine: [west, pixel, 0.0, north, 0.0, -pixel], crs, values, nodata: None }
    }

    /// In degrees with pixels of a thousandth, which goes to level 12.
    pub fn at(corner: [f64; 2], size: [usize; 2], value: impl Fn(usize, usize) -> f64) -> Self {
        Self::new("EPSG:4326", corner, 0.001, size, value)
    }

    /// A small one in the Alps, whose middle is 10.04 E, 46.97 N.
    pub fn small(value: impl Fn(usize, usize) -> f64) -> Self {
        Self::at([10.0, 47.0], [80, 60], value)
    }

    /// A real raster, which must be in degrees.
    pub fn read(path: impl AsRef<Path>) -> Self {
        let dataset = Dataset::open(path).unwrap();
        let band = dataset.rasterband(1).unwrap();
        let (values, nodata) = (band.read_band_as::<f64>().unwrap().data().to_vec(), band.no_data_value());
        let (size, affine) = (dataset.raster_size().into(), dataset.geo_transform().unwrap());
        Self { size, affine, crs: "EPSG:4326", values, nodata }
    }

    pub fn with_nodata(self, nodata: f64) -> Self {
        Self { nodata: Some(nodata), ..self }
    }

    pub fn window(&self, first: [usize; 2], size: [usize; 2]) -> Self {
        let corner = self.position(first.map(|part| part as f64));
        let value = |column, row| self.values[(first[1] + row) * self.size[0] + first[0] + column];
        Self { nodata: self.nodata, ..Self::new(self.crs, corner, self.affine[1], size, value) }
    }

    fn position(&self, [column, row]: [f64; 2]) -> [f64; 2] {
        [0, 3].map(|first| self.affine[first] + column * self.affine[first + 1] + row * self.affine[first + 2])
    }

    /// A GeoTIFF of 32-bit floats.
    pub fn write(&self, path: impl AsRef<Path>) -> Dataset {
        self.write_as::<f32>("GTiff", path)
    }

    /// The file is complete when the dataset is dropped.
    pub fn write_as<T: GdalType>(&self, driver: &str, path: impl AsRef<Path>) -> Dataset {
        std::fs::create_dir_all(path.as_ref().parent().unwrap()).unwrap();
        let driver = DriverManager::get_driver_by_name(driver).unwrap();
        let mut dataset = driver.create_with_band_type::<T, _>(path, self.size[0], self.size[1], 1).unwrap();
        dataset.set_geo_transform(&self.affine).unwrap();
        if !self.crs.is_empty() {
            dataset.set_spatial_ref(&crs(self.crs)).unwrap();
        }
        let mut band = dataset.rasterband(1).unwrap();
        if self.nodata.is_some() {
            band.set_no_data_value(self.nodata).unwrap();
        }
        band.write((0, 0), self.size.into(), &mut Buffer::new(self.size.into(), self.values.clone())).unwrap();
        dataset
    }

    pub fn posts(&self) -> Vec<Post> {
        let valid: Vec<_> = (0..self.values.len())
            .filter(|&index| !self.values[index].is_nan() && Some(self.values[index]) != self.nodata)
            .collect();
        let centre = |&index: &usize| {
            self.position([index % self.size[0], index / self.size[0]].map(|part| part as f64 + 0.5)).into()
        };
        let (mut x, mut y): (Vec<f64>, Vec<f64>) =
            valid.iter().map(centre).collect::<Vec<(f64, f64)>>().into_iter().unzip();
        if self.crs.starts_with("EPSG") && self.crs != "EPSG:4326" {
            // PROJ 9.1 picks the right datum shift only for a longitude between -180 and 180.
            if crs(self.crs).is_geographic() {
                x.iter_mut().filter(|x| **x > 180.0).for_each(|x| *x -= 360.0);
            }
            CoordTransform::new(&crs(self.crs), &crs("EPSG:4326"))
                .unwrap()
                .transform_coords(&mut x, &mut y, &mut [])
                .unwrap();
        }
        let post = |(i, &index): (usize, &usize)| Post { longitude: x[i], latitude: y[i], height: self.values[index] };
        valid.iter().enumerate().map(post).filter(|post| post.latitude.abs() <= 90.0).collect()
    }
}
