//! Finding points along the rim of some data, one block of the globe at a time.

use glam::DVec3;
use tinsmith_geo::{Bounds, Ellipsoid};

use super::side;

/// Cells along a block's side. Each that the rim crosses gives one point.
const CELLS: usize = 32;
/// A square of up to this many cells a side is taken to hold no rim if its corners are all on data. A hole that it
/// hides is too small to matter at this scale, and a finer one finds it.
const TRUSTED_CELLS: usize = 4;
/// A cell of at most this many pixels hides no hole at all, so no finer scale is needed.
const FINEST_CELL_PIXELS: f64 = 0.7;
/// Each halves the distance within which a rim point is known.
const BISECTIONS: u32 = 5;

/// The data whose rim is wanted. Places are longitudes, at any turn, and latitudes.
pub(in crate::surface) trait Data {
    fn covers(&mut self, place: [f64; 2]) -> bool;

    /// The place of some post in an area.
    fn any_post(&mut self, area: &Bounds) -> Option<[f64; 2]>;

    /// The size of the finest pixels that may lie in an area, in degrees of arc.
    fn pixel_degrees(&mut self, area: &Bounds) -> Option<f64>;

    /// Whether a hole of one pixel has a rim that matters.
    fn has_small_holes(&self) -> bool;

    /// Whether a covered place is of data whose rim holds the value at 0, and carries none outward.
    fn is_held_at_zero(&mut self, _place: [f64; 2]) -> bool {
        false
    }

    /// The value at the rim, between two places just on either side of it. `None` leaves that part of the rim out.
    fn value(&mut self, inside: [f64; 2], outside: [f64; 2]) -> Option<f32>;
}

pub(super) struct RimPoint {
    /// Its place, as the direction of the vertical.
    pub up: DVec3,
    /// `None` where the rim holds the value at 0.
    pub value: Option<f32>,
}

/// Probes are quicker than a search for posts, and an area may lie wholly between those.
pub(super) fn has_data(area: &Bounds, data: &mut dyn Data) -> bool {
    let mut probes = [0.0, 0.5, 1.0].into_iter().flat_map(|t| [0.0, 0.5, 1.0].map(|s| place_in(area, [s, t])));
    data.pixel_degrees(area).is_some() && (probes.any(|probe| data.covers(probe)) || data.any_post(area).is_some())
}

pub(super) fn is_finest(scale: u8, area: &Bounds, data: &mut dyn Data) -> bool {
    data.pixel_degrees(area).is_none_or(|pixel| side(scale) / CELLS as f64 <= FINEST_CELL_PIXELS * pixel)
}

fn place_in(area: &Bounds, [east, north]: [f64; 2]) -> [f64; 2] {
    [area.west + east * area.width(), area.south + north * area.height()]
}

/// A box of the globe that is about as wide as it is high, so rows have fewer of them towards the poles.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Block {
    scale: u8,
    column: i64,
    row: i64,
    /// How many blocks its row has.
    columns: i64,
}

impl Block {
    /// The block over a place. Giving one that is likely in the same row spares some arithmetic.
    pub fn at(scale: u8, [longitude, latitude]: [f64; 2], nearby: Option<Self>) -> Self {
        let row = (((latitude + 90.0) / side(scale)) as i64).clamp(0, (1 << scale) - 1);
        let columns = nearby.filter(|own| own.row == row).map_or_else(|| Self::columns(scale, row), |own| own.columns);
        Self { scale, column: ((longitude + 180.0) / 360.0 * columns as f64).floor() as i64, row, columns }
    }

    fn columns(scale: u8, row: i64) -> i64 {
        let [south, north] = [row, row + 1].map(|line| line as f64 * side(scale) - 90.0);
        let parallel = libm::cos(south.max(-north).max(0.0).to_radians());
        ((2 << scale) >> ((1.0 / parallel) as u64).max(1).ilog2()).max(1)
    }

    /// Each block that an area touches, once.
    pub fn all_in(scale: u8, area: &Bounds) -> impl Iterator<Item = Self> {
        let [south, north] = [area.south, area.north].map(|latitude| Self::at(scale, [0.0, latitude], None).row);
        (south..=north).flat_map(move |row| {
            let latitude = (row as f64 + 0.5) * side(scale) - 90.0;
            let first @ Self { columns, .. } = Self::at(scale, [area.west, latitude], None);
            let last = Self::at(scale, [area.east, latitude], Some(first)).column.min(first.column + columns - 1);
            (first.column..=last).map(move |column| Self { column: column.rem_euclid(columns), ..first })
        })
    }

    pub fn bounds(self) -> Bounds {
        let (width, height) = (360.0 / self.columns as f64, side(self.scale));
        let (west, south) = (self.column as f64 * width - 180.0, self.row as f64 * height - 90.0);
        Bounds::new(west, south, west + width, south + height)
    }

    pub fn trace(self, data: &mut dyn Data) -> Vec<RimPoint> {
        let area = self.bounds();
        if !has_data(&area, data) {
            return Vec::new();
        }
        let trusted_cells =
            if data.has_small_holes() && is_finest(self.scale, &area, data) { 1 } else { TRUSTED_CELLS };
        let mut tracer = Tracer { area, data, trusted_cells, is_covered: [[None; _]; _], points: Vec::new() };
        tracer.trace_square([0, 0], CELLS, None);
        tracer.points
    }
}

struct Tracer<'a> {
    area: Bounds,
    data: &'a mut dyn Data,
    trusted_cells: usize,
    /// At the corners of the cells, where known.
    is_covered: [[Option<bool>; CELLS + 1]; CELLS + 1],
    points: Vec<RimPoint>,
}

impl Tracer<'_> {
    /// `post` is one that was found in the square around this one, where no corner of that was on data.
    fn trace_square(&mut self, [column, row]: [usize; 2], cells: usize, post: Option<[f64; 2]>) {
        let corners = [[column, row], [column + cells, row], [column, row + cells], [column + cells, row + cells]];
        let corners = corners.map(|at @ [column, row]| {
            let place = place_in(&self.area, at.map(|line| line as f64 / CELLS as f64));
            (place, *self.is_covered[row][column].get_or_insert_with(|| self.data.covers(place)))
        });
        let corner = |is_covered: bool| corners.iter().find(|corner| corner.1 == is_covered).map(|corner| corner.0);
        let ([west, south], [east, north]) = (corners[0].0, corners[3].0);
        let square = Bounds::new(west, south, east, north);
        // Data may lie between the corners. A speck in a cell beside the rim is not worth a search.
        let is_worth_search = cells > 1 || post.is_some();
        let post = corner(true).is_none().then(|| {
            post.filter(|&[x, y]| square.contains(x, y))
                .or_else(|| is_worth_search.then(|| self.data.any_post(&square))?)
        });
        match (corner(true).or(post.flatten()), corner(false)) {
            (None, _) => {}
            (_, None) if cells <= self.trusted_cells => {}
            (Some(inside), Some(outside)) if cells == 1 => self.add_point(inside, outside),
            _ => {
                for [east, north] in [[0, 0], [1, 0], [0, 1], [1, 1]] {
                    self.trace_square([column + east * cells / 2, row + north * cells / 2], cells / 2, post.flatten());
                }
            }
        }
    }

    fn add_point(&mut self, mut inside: [f64; 2], mut outside: [f64; 2]) {
        // A post's longitude runs as its raster's does.
        inside[0] -= 360.0 * ((inside[0] - outside[0]) / 360.0).round();
        for _ in 0..BISECTIONS {
            let middle = [0, 1].map(|axis| (inside[axis] + outside[axis]) / 2.0);
            *if self.data.covers(middle) { &mut inside } else { &mut outside } = middle;
        }
        let up = Ellipsoid::up(outside[0], outside[1]);
        let value =
            if self.data.is_held_at_zero(inside) { Some(None) } else { self.data.value(inside, outside).map(Some) };
        self.points.extend(value.map(|value| RimPoint { up, value }));
    }
}
