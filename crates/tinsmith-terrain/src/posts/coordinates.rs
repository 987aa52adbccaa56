//! Fixed-point coordinates of posts within a job.
//!
//! They are the low bits of one global fixed-point number. Dropping the bits that a level does not need therefore
//! gives the same number in every job, whatever the level of its root: neighbours see a post in the very same place.

use tinsmith_geo::{Bounds, Grid, TileKey};
use tinsmith_tin::{Frame, SIDE};

use crate::settings::SUBTREE_DEPTH;

/// A job is 2^30 units wide, which leaves room in an `i32` for the posts just outside it.
const JOB_BITS: u32 = 30;
/// How far outside the job a post may lie, in its units.
const OVERHANG: i64 = 1 << 24;
/// Units around a box: one for cutting a post's coordinates to whole units, and one for cutting the box's.
const BOX_MARGIN: i32 = 2;
/// Whole turns that make any longitude of a raster positive, so that cutting to whole units always rounds down.
const SPARE_TURNS: f64 = 4.0;
/// From here up an `f64` holds only whole numbers, so adding it rounds a smaller one and leaves that in the low bits.
const WHOLE_NUMBERS: f64 = (1u64 << 52) as f64;

#[derive(Clone, Copy)]
pub(crate) struct JobCoordinates {
    grid: Grid,
    level: u8,
    /// Units in a full turn of longitude. Latitude has the same units.
    turn: i64,
    origin: [i64; 2],
}

impl JobCoordinates {
    pub fn new(grid: Grid, key: TileKey) -> Self {
        let turn = (grid.columns(key.z) as i64) << JOB_BITS;
        let south = ((grid.bounds(key).south + 90.0) / 360.0 * turn as f64) as i64;
        Self {
            grid,
            level: key.z,
            turn,
            origin: [i64::from(key.x) << JOB_BITS, south >> SUBTREE_DEPTH << SUBTREE_DEPTH],
        }
    }

    #[inline]
    pub fn locate(&self, longitude: f64, latitude: f64) -> [i32; 2] {
        let turns = (longitude + 180.0) * (1.0 / 360.0);
        let x = (if turns < 0.0 { turns + SPARE_TURNS } else { turns } * self.turn as f64) as i64;
        let y = ((latitude + 90.0) * (1.0 / 360.0) * self.turn as f64) as i64;
        [(((x - self.origin[0] + OVERHANG) & (self.turn - 1)) - OVERHANG) as i32, (y - self.origin[1]) as i32]
    }

    /// Whether [`locate_quickly`](Self::locate_quickly) can be used: at all but the first and the deepest levels.
    pub fn can_locate_quickly(&self) -> bool {
        self.turn >= 1 << i32::BITS && (self.turn as f64) * (SPARE_TURNS + 1.0) < WHOLE_NUMBERS
    }

    /// The same as [`locate`](Self::locate), by steps that become vector instructions.
    #[inline]
    pub fn locate_quickly(&self, [longitude, latitude]: [f64; 2]) -> [i32; 2] {
        let turns = [(longitude + 180.0) * (1.0 / 360.0), (latitude + 90.0) * (1.0 / 360.0)];
        // Whole turns drop out of the low 32 bits.
        [0, 1].map(|axis| {
            let units = (turns[axis] + if turns[axis] < 0.0 { SPARE_TURNS } else { 0.0 }) * self.turn as f64;
            let nearest = units + WHOLE_NUMBERS;
            let below = nearest.to_bits() - u64::from(nearest - WHOLE_NUMBERS > units);
            below.wrapping_sub(self.origin[axis] as u64) as i32
        })
    }

    /// Where a post appears a second time, if the job is the whole way round the globe and the post is at its seam.
    pub fn copy_across_seam(&self, [x, y]: [i32; 2]) -> Option<[i32; 2]> {
        (self.is_whole_turn() && i64::from(x) < OVERHANG).then(|| [x + (1 << JOB_BITS), y])
    }

    pub fn is_whole_turn(&self) -> bool {
        self.turn == 1 << JOB_BITS
    }

    /// The fractional coordinates of a place given in the job's own turn of longitude.
    fn exact(&self, longitude: f64, latitude: f64) -> [f64; 2] {
        let units = |degrees: f64, origin: i64| degrees / 360.0 * self.turn as f64 - origin as f64;
        [units(longitude + 180.0, self.origin[0]), units(latitude + 90.0, self.origin[1])]
    }

    /// The corners of a box that holds every post in an area.
    pub fn enclose(&self, area: &Bounds) -> [[i32; 2]; 2] {
        let (low, high) = (self.exact(area.west, area.south), self.exact(area.east, area.north));
        [low.map(|part| part as i32 - BOX_MARGIN), high.map(|part| part as i32 + BOX_MARGIN)]
    }

    /// Where the u and v of one of the job's tiles lie among these coordinates.
    pub fn frame_of(&self, key: TileKey) -> Frame {
        let area = self.grid.bounds(key);
        let (low, high) = (self.exact(area.west, area.south), self.exact(area.east, area.north));
        Frame { origin: low, step: [0, 1].map(|axis| (high[axis] - low[axis]) / f64::from(SIDE)) }
    }

    /// A post's steps east and north of a tile's south-west corner, the same in every job. The steps are those of
    /// a tile `size` degrees wide and high.
    pub fn shared_steps(&self, z: u8, corner: [f64; 2], size: [f64; 2]) -> impl Fn([i32; 2]) -> [f64; 2] + use<> {
        let spare_bits = SUBTREE_DEPTH - (z - self.level);
        let turn = (self.turn >> spare_bits) as f64;
        let corner = [corner[0] + 180.0, corner[1] + 90.0].map(|degrees| (degrees / 360.0 * turn) as i64);
        let offset = [0, 1].map(|axis| (self.origin[axis] >> spare_bits) - corner[axis]);
        let scale = size.map(|degrees| f64::from(SIDE) / (degrees / 360.0 * turn));
        move |at| [0, 1].map(|axis| (i64::from(at[axis] >> spare_bits) + offset[axis]) as f64 * scale[axis])
    }
}

#[cfg(test)]
mod tests {
    use tinsmith_geo::{Body, Profile};

    use super::*;

    #[test]
    fn the_quick_way_gives_the_same_coordinates_in_any_turn() {
        let (mut rng, mut tried) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..20_000 {
            let grid = Grid::new([Profile::Geodetic, Profile::Mercator][rng.usize(..2)], Body::Earth.ellipsoid());
            let z = rng.u8(..24);
            let mut number = |count: u64| [0, count - 1, rng.u64(..count)][rng.usize(..3)] as u32;
            let key = TileKey::new(z, number(grid.columns(z)), number(grid.rows(z)));
            let (coordinates, area) = (JobCoordinates::new(grid, key), grid.bounds(key));
            let mut share = || [0.0, 1.0, -0.002, rng.f64()][rng.usize(..4)];
            let (x, y) = (area.west + share() * area.width(), (area.south + share() * area.height()).max(-90.0));
            let x = x + 360.0 * f64::from(rng.i32(-1..=1));
            if coordinates.can_locate_quickly() {
                assert_eq!(coordinates.locate_quickly([x, y]), coordinates.locate(x, y), "{key} at {x}, {y}");
                tried += 1;
            }
        }
        assert!(tried > 10_000);
    }
}
