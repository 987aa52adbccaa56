//! Normals from the ground, for the vertices that two tiles share: neither sees the other's triangles.

use glam::DVec3;
use tinsmith_geo::{Ellipsoid, Profile};

use super::blend::BASE_RANK;
use super::{Ground, GroundSample, Origin, within_one_turn};
use crate::nodes::GROUND_REACH;
use crate::shading::{AT_POLE, LEAST_PARALLEL, STEEPEST};

/// The ground's slope is taken between heights at least this many nodes to each side, or this share of the size of the
/// triangles there, so that it is about as smooth as the normals that those give.
const LEAST_REACH: f64 = 1.5;
const REACH_SHARE: f64 = 0.7;
/// Nodes across a triangle, where nothing better is known.
pub(crate) const USUAL_TRIANGLE_NODES: f64 = 5.0;
/// Ground is a plain if its heights differ by less than this share of the rise beside it. It is tried this share of the
/// way out to a side, and this share of that way to the left and right of the end.
const PLAIN_SHARE: f32 = 1.0 / 64.0;
const PLAIN_INWARD: f64 = 0.6;
const PLAIN_ASIDE: f64 = 0.5;

impl Ground<'_> {
    /// The normal for a vertex among triangles about `size` nodes across. It ignores the drop at the data's edge.
    pub(crate) fn normal(&mut self, z: u8, place: [f64; 2], size: f64) -> DVec3 {
        let centre = self.at(z, place);
        self.normal_of(centre, z, place, size)
    }

    /// The same where the ground at the place itself is known.
    pub(crate) fn normal_of(&mut self, centre: GroundSample, z: u8, place: [f64; 2], size: f64) -> DVec3 {
        let [longitude, latitude] = place;
        let longitude = within_one_turn(longitude);
        let up = Ellipsoid::up(longitude, latitude);
        let parallel = up.truncate().length();
        if centre.origin == Origin::Sea || parallel < AT_POLE {
            return up;
        }
        let squash = if self.scene.grid.profile == Profile::Mercator { parallel } else { 1.0 };
        let degrees = (REACH_SHARE * size).clamp(LEAST_REACH, GROUND_REACH) * self.node_spacing(z);
        let reach = [degrees, degrees * squash];
        let beside = |east: f64, north: f64| [place[0] + east * reach[0], place[1] + north * reach[1]];
        // From the rises over one reach eastward and northward.
        let radius = self.scene.grid.ellipsoid.equatorial;
        let tilt = |rises: [f64; 2]| {
            let [east, north] = [0, 1].map(|axis| rises[axis] / (reach[axis].to_radians() * radius));
            let eastward = DVec3::new(-up.y, up.x, 0.0) / parallel;
            eastward * (east / parallel.max(LEAST_PARALLEL)) + up.cross(eastward) * north
        };
        if let Origin::Base { is_bent } = centre.origin
            && let Some(own) = self.base.as_mut().and_then(|base| base.normal(z, [longitude, latitude]))
        {
            if !is_bent {
                return own;
            }
            let rises = [[1.0, 0.0], [0.0, 1.0]].map(|[east, north]| {
                let [after, before] =
                    [1.0, -1.0].map(|way| self.blends.lift(BASE_RANK, beside(way * east, way * north)));
                f64::from(after - before) / 2.0
            });
            let own_tilt = up - own / own.dot(up).max(1.0 / STEEPEST);
            return up - (own_tilt + tilt(rises)).clamp_length_max(STEEPEST);
        }
        let tolerance = self.scene.level_tolerance(z) as f32;
        let mut height_beside = |east: f64, north: f64| {
            let GroundSample { height, origin } = self.at(z, beside(east, north));
            let is_across_drop = match centre.origin {
                Origin::Base { is_bent: false } => origin.is_data(),
                own => origin == Origin::Sea || own.is_data() && origin.is_beyond_drop(),
            };
            (!is_across_drop).then_some(height)
        };
        let sides = [[-1.0, 0.0], [1.0, 0.0], [0.0, -1.0], [0.0, 1.0]];
        let heights = sides.map(|[east, north]| height_beside(east, north));
        let one_sided = [0, 1].map(|axis| {
            let [before, after] = [heights[2 * axis], heights[2 * axis + 1]];
            let [up_to, on_from] = [before.map(|own| centre.height - own), after.map(|own| own - centre.height)];
            [up_to.or(on_from), on_from.or(up_to)].map(|rise| f64::from(rise.unwrap_or(0.0)))
        });
        // A plain's large triangles would spread a tilt far. They can reach a vertex that is near the plain's height.
        let rise = one_sided.map(|[before, after]| (before + after).abs() as f32 / 2.0).into_iter().fold(0.0, f32::max);
        let is_on_shore = sides.into_iter().zip(heights).any(|([east, north], height)| {
            let is_level =
                |other: Option<f32>| other.zip(height).is_some_and(|(a, b)| (a - b).abs() < rise * PLAIN_SHARE);
            height.is_some_and(|height| (height - centre.height).abs() < tolerance.max(rise / 2.0))
                && is_level(height_beside(PLAIN_INWARD * east, PLAIN_INWARD * north))
                && [-PLAIN_ASIDE, PLAIN_ASIDE]
                    .into_iter()
                    .any(|aside| is_level(height_beside(east + aside * north, north + aside * east)))
        });
        if is_on_shore { up } else { up - tilt(one_sided.map(gentler_mean)).clamp_length_max(STEEPEST) }
    }
}

/// The harmonic mean of the rises on either side of a vertex, or 0 at a crest or a trough.
///
/// On an even slope it is their plain mean. At the rim of a ditch it is near the field's slope, which is the one that
/// matters, since the field has the large triangles that would carry a wrong shade far.
fn gentler_mean([before, after]: [f64; 2]) -> f64 {
    if before * after > 0.0 { 2.0 * before * after / (before + after) } else { 0.0 }
}
