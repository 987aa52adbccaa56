//! Bounding volumes: making them, and testing what they contain.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::DMat3;
use serde::{Deserialize, Serialize};
use tinsmith_geo::{Bounds, DVec3, Ellipsoid};

use crate::HeightRange;
use crate::geodetic::{geodetic, longitude_near, longitude_scale};

/// Metres by which arithmetic alone may put a child outside its parent.
const NESTING_TOLERANCE: f64 = 1e-4;
/// Widens a tolerance that is turned into an angle, since a metre spans more of one below the ellipsoid than on it.
const ANGLE_FACTOR: f64 = 2.0;
/// The test for holes takes cubic time, so it passes a tile with more children than this. No quadtree comes near it.
const MAX_PARTS_TESTED: usize = 64;

/// A volume around a tile. At least one of its forms is present.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BoundingVolume {
    /// West, south, east and north in radians, then least and greatest height, on WGS 84. Across the antimeridian,
    /// west is greater than east.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub region: Option<[f64; 6]>,
    /// A centre and three half-axes. Tinsmith writes these for other bodies, where regions do not apply.
    #[serde(rename = "box", skip_serializing_if = "Option::is_none")]
    pub oriented_box: Option<[f64; 12]>,
    /// A centre and a radius.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sphere: Option<[f64; 4]>,
}

impl BoundingVolume {
    /// Heights are rounded outward to millimetres. Greater bounds and heights always give a volume that contains
    /// this one.
    pub(super) fn around(ellipsoid: Ellipsoid, bounds: Bounds, heights: HeightRange) -> Self {
        let Bounds { west, south, east, north } = bounds.normalized();
        let (lowest, highest) = ((heights.lowest * 1e3).floor() / 1e3, (heights.highest * 1e3).ceil() / 1e3);
        if ellipsoid == Ellipsoid::WGS84 {
            let east = if east > 180.0 { east - 360.0 } else { east };
            let [west, south, east, north] = [west, south, east, north].map(f64::to_radians);
            return Self { region: Some([west, south, east, north, lowest, highest]), ..Self::default() };
        }
        // Each coordinate is at its extreme on a side, on the equator or on a meridian through an axis.
        let (mut low, mut high) = (DVec3::MAX, DVec3::MIN);
        for longitude in (-2..=6).map(|quarter| (90.0 * f64::from(quarter)).clamp(west, east)) {
            for latitude in [south, north, 0.0_f64.clamp(south, north)] {
                for corner in [lowest, highest].map(|height| ellipsoid.cartesian(longitude, latitude, height)) {
                    (low, high) = (low.min(corner), high.max(corner));
                }
            }
        }
        let (DVec3 { x, y, z }, half) = (low.midpoint(high), (high - low) / 2.0);
        Self { oriented_box: Some([x, y, z, half.x, 0.0, 0.0, 0.0, half.y, 0.0, 0.0, 0.0, half.z]), ..Self::default() }
    }

    /// Whether it has a form, and a region's numbers are in range and in order.
    pub(super) fn is_well_formed(&self) -> bool {
        let in_order = |[west, south, east, north, lowest, highest]: [f64; 6]| {
            west.abs().max(east.abs()) <= PI && [-FRAC_PI_2, south, north, FRAC_PI_2].is_sorted() && lowest <= highest
        };
        *self != Self::default()
            && self.region.is_none_or(in_order)
            && self.sphere.is_none_or(|sphere| sphere[3] >= 0.0)
    }

    /// Whether a position is inside, or within `tolerance` metres.
    pub(super) fn contains_point(&self, position: DVec3, tolerance: f64) -> bool {
        let in_region = |region: [f64; 6]| {
            let [longitude, latitude, height] = geodetic(Ellipsoid::WGS84, position);
            let angle = tolerance / Ellipsoid::WGS84.polar * ANGLE_FACTOR;
            let middle = (region[0] + width(region) / 2.0).to_degrees();
            let beyond = (longitude_near(longitude, middle) - middle).abs().to_radians() - width(region) / 2.0;
            (beyond <= 0.0 || beyond * longitude_scale(latitude) <= angle)
                && (region[1] - angle..=region[3] + angle).contains(&latitude.to_radians())
                && (region[4] - tolerance..=region[5] + tolerance).contains(&height)
        };
        let in_box = |numbers| {
            let (centre, axes) = centre_and_axes(numbers);
            let reach = |axis: DVec3| (position - centre).dot(axis.normalize_or_zero()).abs();
            (0..3).map(|index| axes.col(index)).all(|axis| reach(axis) <= axis.length() + tolerance)
        };
        let in_sphere = |[x, y, z, radius]: [f64; 4]| position.distance(DVec3::new(x, y, z)) <= radius + tolerance;
        self.region.is_none_or(in_region) && self.oriented_box.is_none_or(in_box) && self.sphere.is_none_or(in_sphere)
    }

    /// Whether it contains another region or box. Other pairs are not compared, and pass.
    pub(super) fn contains(&self, other: &Self) -> bool {
        if let (Some(outer), Some(inner)) = (self.region, other.region) {
            let angle = NESTING_TOLERANCE / Ellipsoid::WGS84.polar;
            let start = (inner[0] - outer[0] + angle).rem_euclid(TAU);
            return (width(outer) >= TAU || start + width(inner) <= width(outer) + 2.0 * angle)
                && [outer[1] - angle, inner[1], inner[3], outer[3] + angle].is_sorted()
                && [outer[4] - NESTING_TOLERANCE, inner[4], inner[5], outer[5] + NESTING_TOLERANCE].is_sorted();
        }
        let Some((centre, axes)) = self.oriented_box.and(other.oriented_box).map(centre_and_axes) else { return true };
        let corner =
            |index: u8| centre + axes * DVec3::from([1, 2, 4].map(|bit| if index & bit == 0 { -1.0 } else { 1.0 }));
        (0..8).all(|index| self.contains_point(corner(index), NESTING_TOLERANCE))
    }

    /// Whether the regions of `parts`, which lie inside this one, cover all of it. Other forms pass.
    pub(super) fn is_covered_by<'a>(&self, parts: impl Iterator<Item = &'a Self>) -> bool {
        let (Some(whole), Some(parts)) = (self.region, parts.map(|part| part.region).collect::<Option<Vec<_>>>())
        else {
            return true;
        };
        let angle = NESTING_TOLERANCE / Ellipsoid::WGS84.polar;
        // If there is a hole, part of it lies just north-east of a corner where two of the regions' sides cross.
        let sides = |own: usize, far: usize| {
            parts.iter().map(move |part| part[far]).chain([whole[own]]).map(|side| side + angle)
        };
        let covers = |region: &[f64; 6], longitude: f64, latitude: f64| {
            (longitude - region[0]).rem_euclid(TAU) <= width(*region) && (region[1]..=region[3]).contains(&latitude)
        };
        parts.len() > MAX_PARTS_TESTED
            || sides(0, 2)
                .all(|x| sides(1, 3).all(|y| !covers(&whole, x, y) || parts.iter().any(|part| covers(part, x, y))))
    }
}

fn width([west, _, east, ..]: [f64; 6]) -> f64 {
    if east < west { east - west + TAU } else { east - west }
}

fn centre_and_axes(numbers: [f64; 12]) -> (DVec3, DMat3) {
    (DVec3::from_slice(&numbers), DMat3::from_cols_slice(&numbers[3..]))
}
