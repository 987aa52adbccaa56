//! The order of a dataset's coordinates, which need not be easting first.

use gdal::spatial_ref::{AxisMappingStrategy, SpatialRef};
use gdal::vector::{Layer, LayerAccess};

/// For the first and the second coordinate: the CRS's axis that it runs along, from 1, negative if it runs against it.
type Mapping = [i32; 2];

fn mapping(reference: &SpatialRef) -> Mapping {
    let mut count = 0;
    // SAFETY: the handle is live, and GDAL gives an array of `count` numbers that lasts as long as it is unchanged.
    unsafe {
        let axes = gdal_sys::OSRGetDataAxisToSRSAxisMapping(reference.to_c_hsrs(), &mut count);
        if count >= 2 && !axes.is_null() { [*axes, *axes.add(1)] } else { [1, 2] }
    }
}

/// A reordering of two coordinates, with their signs, as the rows of a matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axes([[f64; 2]; 2]);

impl Axes {
    const UNCHANGED: Self = Self([[1.0, 0.0], [0.0, 1.0]]);

    fn between(from: Mapping, to: Mapping) -> Self {
        let weight = |to: i32, from: i32| if to.abs() == from.abs() { f64::from((to * from).signum()) } else { 0.0 };
        Self(to.map(|to| from.map(|from| weight(to, from))))
    }

    /// From a dataset's own order to the one that [`Crs`](super::Crs) takes, with easting or longitude first.
    pub fn of_data(reference: &SpatialRef) -> Self {
        let mut usual = reference.clone();
        usual.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
        Self::between(mapping(reference), mapping(&usual))
    }

    /// The same for a vector layer. One without a CRS is taken to have easting first.
    pub fn of_layer(layer: &Layer) -> Self {
        layer.spatial_ref().map_or(Self::UNCHANGED, |reference| Self::of_data(&reference))
    }

    /// From a reference's order of coordinates to the order of its CRS's own axes, which PROJ takes.
    pub fn to_authority(reference: &SpatialRef) -> Self {
        Self::between(mapping(reference), [1, 2])
    }

    pub fn point(self, [x, y]: [f64; 2]) -> [f64; 2] {
        if self == Self::UNCHANGED { [x, y] } else { self.0.map(|row| row[0] * x + row[1] * y) }
    }

    pub fn geotransform(self, affine: [f64; 6]) -> [f64; 6] {
        let [origin, across, down] = [0, 1, 2].map(|term| self.point([affine[term], affine[term + 3]]));
        [origin[0], across[0], down[0], origin[1], across[1], down[1]]
    }
}
