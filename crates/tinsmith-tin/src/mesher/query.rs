//! Heights of the mesh as it stands.

use super::Mesher;
use crate::SIDE;
use crate::extremes::{larger, smaller};
use crate::plane::Plane;
use crate::triangulation::{OUTSIDE, Vertex};

/// How far beyond an edge a point still counts as on it, in the units of [`side`]. That subtracts products of up to
/// 2³⁰, each of which `f64` rounds by up to 1.2e-7, so without this a walk could cross one edge back and forth for
/// ever.
const ON_EDGE: f64 = 1e-6;
/// Steps around a cell that its range of heights also covers: a chosen margin for the rounding of a caller's positions.
const CELL_MARGIN: f64 = 0.01;
/// The share of the greatest height by which a cell's range is widened. It covers the rounding of each end to `f32`,
/// which is at most 6e-8, three times over.
const RANGE_ROUNDING: f64 = 2e-7;
/// A box over more triangles than this gets the mesh's whole range, because the time to list them grows with their
/// square. A tuning choice.
const MOST_TRIANGLES_IN_BOX: usize = 256;

/// Positive where a point is left of the edge from `a` to `b`.
#[inline]
fn side(a: [i32; 2], b: [i32; 2], [u, v]: [f64; 2]) -> f64 {
    f64::from(b[0] - a[0]) * (v - f64::from(a[1])) - f64::from(b[1] - a[1]) * (u - f64::from(a[0]))
}

/// A triangle's least and greatest u and v.
#[inline]
fn bounding_box([a, b, c]: &[Vertex; 3]) -> [[u16; 2]; 2] {
    let least = |axis: usize| a.at[axis].min(b.at[axis]).min(c.at[axis]) as u16;
    let greatest = |axis: usize| a.at[axis].max(b.at[axis]).max(c.at[axis]) as u16;
    [[least(0), least(1)], [greatest(0), greatest(1)]]
}

fn clamp_to_square(at: [f64; 2]) -> [f64; 2] {
    [smaller(larger(at[0], 0.0), SIDE.into()), smaller(larger(at[1], 0.0), SIDE.into())]
}

impl Mesher {
    /// Walks from the last triangle found to the one that holds a point of the square.
    fn triangle_at(&mut self, at: [f64; 2]) -> u32 {
        self.assert_started();
        loop {
            let corners = self.tin.corners(self.last_triangle);
            match (0..3).find(|&i| side(corners[i].at, corners[(i + 1) % 3].at, at) < -ON_EDGE) {
                Some(exit) => self.last_triangle = self.tin.triangles[self.last_triangle as usize].twins[exit] / 4,
                None => return self.last_triangle,
            }
        }
    }

    /// The least and greatest u and v of each triangle that may differ from when the mesh had this many vertices.
    pub fn changes_since(&self, vertex_count: usize) -> impl Iterator<Item = [[u16; 2]; 2]> {
        let is_new = move |&triangle: &u32| {
            let corners = &self.tin.triangles[triangle as usize].corners[..3];
            self.has_changed_heights || corners.iter().any(|&corner| corner as usize >= vertex_count)
        };
        self.tin.triangle_numbers().filter(is_new).map(|triangle| bounding_box(&self.tin.corners(triangle)))
    }

    /// Widens `ranges`, row by row from the south, to heights in metres that the wanted triangles stay between over
    /// each cell of a grid `side` cells wide, and a hundredth of a step around it. `wanted` is given a triangle's least
    /// and greatest u and v.
    ///
    /// # Panics
    /// If there are fewer than `side * side` ranges.
    pub fn widen_height_ranges(&self, side: usize, ranges: &mut [[f32; 2]], wanted: impl Fn([[u16; 2]; 2]) -> bool) {
        assert!(ranges.len() >= side * side, "there are fewer ranges than cells");
        let size = f64::from(SIDE) / side as f64;
        let (half, slack) =
            (size / 2.0 + CELL_MARGIN, (self.scale.base.abs() + self.scale.step * f64::from(SIDE)) * RANGE_ROUNDING);
        for corners in self.tin.triangle_numbers().map(|triangle| self.tin.corners(triangle)) {
            let [low, high] = bounding_box(&corners);
            if !wanted([low, high]) {
                continue;
            }
            let (plane, [a, b, c]) = (Plane::through(&corners), corners);
            let spread = (plane.slope[0].abs() + plane.slope[1].abs()) * half;
            let (least, greatest) =
                (f64::from(a.height.min(b.height).min(c.height)), f64::from(a.height.max(b.height).max(c.height)));
            let cell = |steps: f64| (steps / size) as u32 as usize;
            let cells = |axis: usize| {
                cell(f64::from(low[axis]) - CELL_MARGIN)..(cell(f64::from(high[axis]) + CELL_MARGIN) + 1).min(side)
            };
            // A cell touches the triangle if, for each edge, `side` at its middle is at least this.
            let edges = [(a.at, b.at), (b.at, c.at), (c.at, a.at)]
                .map(|(from, to)| (from, to, -half * f64::from((to[0] - from[0]).abs() + (to[1] - from[1]).abs())));
            let columns = cells(0);
            for row in cells(1) {
                for (column, range) in (columns.start as i32..).zip(&mut ranges[row * side..][columns.clone()]) {
                    let middle = [(f64::from(column) + 0.5) * size, (f64::from(row as i32) + 0.5) * size];
                    let touches = edges
                        .iter()
                        .fold(true, |all, &(from, to, least)| all & (self::side(from, to, middle) >= least));
                    let low = (self.scale.metres(larger(plane.at(middle) - spread, least)) - slack) as f32;
                    let high = (self.scale.metres(smaller(plane.at(middle) + spread, greatest)) + slack) as f32;
                    range[0] = if touches & (low < range[0]) { low } else { range[0] };
                    range[1] = if touches & (high > range[1]) { high } else { range[1] };
                }
            }
        }
    }

    /// The mesh's height in metres at a fractional u and v. It is quickest near the place last asked for.
    ///
    /// # Panics
    /// Before the first [`start`](Self::start).
    pub fn height_at(&mut self, at: [f64; 2]) -> f32 {
        let triangle = self.triangle_at(clamp_to_square(at));
        self.scale.metres(Plane::through(&self.tin.corners(triangle)).at(clamp_to_square(at))) as f32
    }

    /// Heights in metres that the mesh stays between, over the box from `low` to `high`.
    ///
    /// # Panics
    /// Before the first [`start`](Self::start).
    pub fn height_range(&mut self, low: [f64; 2], high: [f64; 2]) -> [f32; 2] {
        self.tilted_range(low, high, [0.0; 2])
    }

    /// The same for heights above a plane that is 0 at the box's middle and rises by `tilt` across it on each axis.
    ///
    /// # Panics
    /// Before the first [`start`](Self::start).
    pub fn tilted_range(&mut self, low: [f64; 2], high: [f64; 2], tilt: [f32; 2]) -> [f32; 2] {
        let pivot = [(low[0] + high[0]) / 2.0, (low[1] + high[1]) / 2.0];
        let slope =
            |axis: usize| if tilt[axis] == 0.0 { 0.0 } else { f64::from(tilt[axis]) / (high[axis] - low[axis]) };
        let slope = [slope(0), slope(1)];
        let (base, step) = (self.scale.base, self.scale.step);
        let above =
            |stored: f64, u: f64, v: f64| base + stored * step - slope[0] * (u - pivot[0]) - slope[1] * (v - pivot[1]);
        let (low, high) = (clamp_to_square(low), clamp_to_square(high));
        let (middle, half) = (
            [(low[0] + high[0]) / 2.0, (low[1] + high[1]) / 2.0],
            [(high[0] - low[0]) / 2.0, (high[1] - low[1]) / 2.0],
        );
        // Spread from the triangle at the middle across every edge that passes through the box.
        let mut found = std::mem::take(&mut self.triangles_in_box);
        found.clear();
        found.push(self.triangle_at(middle));
        let (mut range, mut done) = ([f64::INFINITY, f64::NEG_INFINITY], 0);
        while let Some(&triangle) = found.get(done) {
            done += 1;
            let corners = self.tin.corners(triangle);
            let plane = Plane::through(&corners);
            let at_corner =
                |i: usize| above(corners[i].height.into(), corners[i].at[0].into(), corners[i].at[1].into());
            let (a, b, c, centre) =
                (at_corner(0), at_corner(1), at_corner(2), above(plane.at(middle), middle[0], middle[1]));
            let spread =
                (plane.slope[0] * step - slope[0]).abs() * half[0] + (plane.slope[1] * step - slope[1]).abs() * half[1];
            range = [
                smaller(range[0], larger(centre - spread, smaller(smaller(a, b), c))),
                larger(range[1], smaller(centre + spread, larger(larger(a, b), c))),
            ];
            for (i, twin) in self.tin.triangles[triangle as usize].twins.into_iter().take(3).enumerate() {
                let (from, to) = (corners[i].at, corners[(i + 1) % 3].at);
                let across = f64::from(to[0] - from[0]).abs() * half[1] + f64::from(to[1] - from[1]).abs() * half[0];
                let spans =
                    |i: usize| (f64::from(from[i].min(to[i])) <= high[i]) & (f64::from(from[i].max(to[i])) >= low[i]);
                let crosses = (side(from, to, middle).abs() <= across + ON_EDGE) & spans(0) & spans(1);
                if crosses && twin != OUTSIDE && !found.contains(&(twin / 4)) {
                    found.push(twin / 4);
                }
            }
            if found.len() > MOST_TRIANGLES_IN_BOX {
                let most = f64::from(tilt[0].abs() + tilt[1].abs());
                range = [base - most, self.scale.metres(SIDE.into()) + most];
                break;
            }
        }
        self.triangles_in_box = found;
        [(range[0] as f32).next_down(), (range[1] as f32).next_up()]
    }
}
