//! Checks a tile where it stands on the globe: its culling volumes, its curvature and its normals.

use std::f64::consts::FRAC_PI_2;

use tinsmith_geo::{DVec3, Ellipsoid, Grid, TileKey};
use tinsmith_quantized_mesh::{Header, MAX_COORDINATE, Tile, oct_decode};

use crate::Kind;
use crate::findings::Findings;

/// Clients hang skirts this many times the level's error below each border.
const SKIRT: f64 = 5.0;
/// Steps by which rounding u and v can move a vertex: a little over the diagonal of one, for tilers that cut off.
const ROUNDED_STEPS: f64 = 1.5;
/// Metres allowed for a tiler's own arithmetic, beside the rounding of its heights to steps.
const ARITHMETIC_MARGIN: f64 = 0.01;
/// A sphere whose centre is this many of the tile's sizes away costs its 32-bit positions a digit.
const FAR_CENTRE: f64 = 10.0;
/// An occlusion point that sets early by more than this share of the tile's width is a fault, and not only loose.
const EARLY_SHARE: f64 = 0.1;

/// What is wrong with the header's numbers, if they are of no use.
pub(crate) fn header_fault(header: &Header) -> Option<String> {
    let Header { min_height, max_height, sphere, .. } = header;
    if !(min_height.is_finite() && max_height.is_finite() && min_height <= max_height) {
        Some(format!("the heights run from {min_height} to {max_height}"))
    } else if !(sphere.centre.is_finite() && sphere.radius.is_finite()) {
        Some("the bounding sphere is not finite".into())
    } else {
        None
    }
}

pub(crate) fn check(key: TileKey, tile: &Tile, grid: Grid, error_scale: f64, findings: &mut Findings) {
    let bounds = grid.bounds(key);
    let fraction = |at: u16| f64::from(at) / f64::from(MAX_COORDINATE);
    let up = |&[u, v, _]: &[u16; 3]| {
        Ellipsoid::up(bounds.west + fraction(u) * bounds.width(), bounds.south + fraction(v) * bounds.height())
    };
    let ups: Vec<_> = tile.vertices.iter().map(up).collect();
    let position = |(&up, vertex): (&DVec3, &[u16; 3])| grid.ellipsoid.above(up, tile.header.metres(vertex[2]));
    let positions = ups.iter().zip(&tile.vertices).map(position).collect();
    let placed = TileOnGlobe { key, tile, grid, ups, positions, width: bounds.width().to_radians() };
    placed.check_sphere(findings);
    placed.check_occlusion_point(findings);
    placed.check_sag(error_scale, findings);
    placed.check_normals(findings);
}

struct TileOnGlobe<'a> {
    key: TileKey,
    tile: &'a Tile,
    grid: Grid,
    ups: Vec<DVec3>,
    positions: Vec<DVec3>,
    /// Radians of longitude.
    width: f64,
}

impl TileOnGlobe<'_> {
    /// Metres that quantising may have moved a vertex after its tiler fitted the volumes.
    fn slack(&self) -> f64 {
        let step = self.width * self.grid.ellipsoid.equatorial / f64::from(MAX_COORDINATE);
        ROUNDED_STEPS * step + self.tile.header.height_step() + ARITHMETIC_MARGIN
    }

    fn check_sphere(&self, findings: &mut Findings) {
        let sphere = self.tile.header.sphere;
        let reach = self.positions.iter().map(|at| at.distance_squared(sphere.centre)).fold(0.0, f64::max).sqrt();
        let header = &self.tile.header;
        let size = self.width * self.grid.ellipsoid.equatorial + f64::from(header.max_height - header.min_height);
        if reach > sphere.radius + self.slack() {
            let detail = format!("a vertex is {:.2} m outside the sphere", reach - sphere.radius);
            findings.add(Kind::BoundingSphere, self.key, detail);
        } else if reach > FAR_CENTRE * size {
            let detail = format!("the sphere's centre, the origin of 32-bit positions, is {reach:.0} m away");
            findings.add(Kind::LooseCulling, self.key, detail);
        }
    }

    /// A point at distance d from the centre of the unit sphere is seen from the cap of acos(1/d) around it, so the
    /// occlusion point's cap must hold the cap of every vertex.
    fn check_occlusion_point(&self, findings: &mut Findings) {
        let (header, ellipsoid) = (&self.tile.header, self.grid.ellipsoid);
        let length = header.occlusion_point.length();
        if !header.occlusion_point.is_finite() {
            return findings.add(Kind::LooseCulling, self.key, "the occlusion point is not finite, so it never culls");
        }
        if length.is_infinite() {
            return; // The overflow turns culling off, as a tile too wide for any point needs.
        }
        let shrink = ellipsoid.radii().recip();
        // Below the ellipsoid CesiumJS makes a point of its own, wherever one exists.
        let own_point_exists = || self.widest_cap((header.sphere.centre * shrink).normalize_or_zero()) < FRAC_PI_2;
        if header.min_height < 0.0 && own_point_exists() {
            return;
        }
        if length < 1.0 - self.slack() / ellipsoid.polar {
            let detail = format!("it is underground, {length:.6} radii from the centre");
            return findings.add(Kind::OcclusionPoint, self.key, detail);
        }
        let shortfall = self.widest_cap(header.occlusion_point / length) - length.max(1.0).recip().acos();
        let metres = shortfall * ellipsoid.equatorial;
        if metres > self.slack() {
            let kind = if shortfall > EARLY_SHARE * self.width { Kind::OcclusionPoint } else { Kind::LooseCulling };
            findings.add(kind, self.key, format!("the occlusion point sets {metres:.0} m before the tile does"));
        }
    }

    /// The largest angle from `axis` at which the ground can see a vertex.
    fn widest_cap(&self, axis: DVec3) -> f64 {
        let ellipsoid = self.grid.ellipsoid;
        let shrink = ellipsoid.radii().recip();
        // The horizon moves fast with small heights, so give the tiler the benefit of its rounding.
        let lowering = self.tile.header.height_step() + ARITHMETIC_MARGIN;
        let mut widest = (1.0, 0.0);
        for (&position, &up) in self.positions.iter().zip(&self.ups) {
            let scaled = (position - up * lowering) * shrink;
            let (along, across) = (scaled.dot(axis), scaled.cross(axis).length());
            let tangent = (scaled.length_squared() - 1.0).max(0.0).sqrt();
            // The sum of the angle from the axis and the angle to the horizon, as an unscaled cosine and sine.
            let (cosine, sine) = (along - across * tangent, across + along * tangent);
            if sine < 0.0 {
                return 2.0 * FRAC_PI_2;
            }
            if sine * widest.0 > cosine * widest.1 {
                widest = (cosine, sine);
            }
        }
        f64::atan2(widest.1, widest.0)
    }

    fn check_sag(&self, error_scale: f64, findings: &mut Findings) {
        let (radius, error) = (self.grid.ellipsoid.equatorial, self.grid.geometric_error(self.key.z));
        let allowed = error * error_scale.max(1.0);
        if radius * self.width.powi(2) / 4.0 <= allowed {
            return; // Even the diagonal is short enough.
        }
        let longest = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|index| self.ups[index as usize]);
            a.distance_squared(b).max(b.distance_squared(c)).max(c.distance_squared(a))
        };
        let chord_squared = self.tile.triangles.iter().map(longest).fold(0.0, f64::max);
        let sag = radius * (1.0 - (1.0 - chord_squared / 4.0).max(0.0).sqrt());
        if sag > allowed {
            let kind = if sag > SKIRT * allowed { Kind::Curvature } else { Kind::Sag };
            findings.add(kind, self.key, format!("an edge sags {sag:.0} m, where the level's error is {error:.0} m"));
        }
    }

    /// Normals in a local frame, or upside down, nearly all lean away from both the vertical and their triangles. Next
    /// to a cliff some sound ones do too.
    fn check_normals(&self, findings: &mut Findings) {
        const SAMPLES: usize = 32;
        const DEGREES: f64 = 35.0;
        let Some(normals) = &self.tile.normals else { return };
        let (mut sampled, mut leaning) = (0, 0);
        for triangle in self.tile.triangles.iter().step_by(self.tile.triangles.len() / SAMPLES + 1) {
            let [a, b, c] = triangle.map(|index| self.positions[index as usize]);
            let face = (b - a).cross(c - a).normalize_or_zero();
            for index in triangle.map(|index| index as usize) {
                let normal = oct_decode(normals[index]);
                sampled += 1;
                leaning += usize::from(normal.dot(face).max(normal.dot(self.ups[index])) < DEGREES.to_radians().cos());
            }
        }
        if 10 * leaning > 9 * sampled {
            let detail = format!("they lean over {DEGREES} degrees from the ground; normals must be body-fixed (ECEF)");
            findings.add(Kind::Normals, self.key, detail);
        }
    }
}
