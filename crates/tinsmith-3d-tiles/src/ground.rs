//! The heights of the ground under a building, whatever they come from.

use std::convert::Infallible;

/// The least and greatest of some heights, in metres above the ellipsoid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HeightRange {
    /// The least.
    pub lowest: f64,
    /// The greatest.
    pub highest: f64,
}

impl HeightRange {
    /// The range of nothing, which any union replaces.
    pub(crate) const EMPTY: Self = Self { lowest: f64::INFINITY, highest: f64::NEG_INFINITY };

    /// The range of one height.
    pub const fn at(height: f64) -> Self {
        Self { lowest: height, highest: height }
    }

    /// The range of both.
    pub fn union(self, other: Self) -> Self {
        Self { lowest: self.lowest.min(other.lowest), highest: self.highest.max(other.highest) }
    }

    pub(crate) fn non_empty(self) -> Option<Self> {
        (self.lowest <= self.highest).then_some(self)
    }
}

/// What buildings stand on. [`FinishedTerrain`](crate::FinishedTerrain) is the one for a terrain tileset.
pub trait Ground {
    /// Why the ground could not be read.
    type Error;

    /// The heights along the whole of a straight edge, or `None` if there is no ground under any of it.
    ///
    /// The ends are longitude and latitude. Across the antimeridian, longitudes run on past ±180.
    ///
    /// # Errors
    ///
    /// If the ground cannot be read.
    fn heights_along(&mut self, from: [f64; 2], to: [f64; 2]) -> Result<Option<HeightRange>, Self::Error>;

    /// The heights along every edge of a ring, the closing one included.
    ///
    /// # Errors
    ///
    /// If the ground cannot be read.
    fn heights_around(&mut self, ring: &[[f64; 2]]) -> Result<Option<HeightRange>, Self::Error> {
        let mut range = HeightRange::EMPTY;
        for (&from, &to) in ring.iter().zip(ring.iter().cycle().skip(1)) {
            range = range.union(self.heights_along(from, to)?.unwrap_or(HeightRange::EMPTY));
        }
        Ok(range.non_empty())
    }

    /// The highest summit inside a polygon, given as its outer ring and then its holes. Ground that is highest on the
    /// rings may answer `None`.
    ///
    /// # Errors
    ///
    /// If the ground cannot be read.
    fn highest_within(&mut self, _rings: &[Vec<[f64; 2]>]) -> Result<Option<f64>, Self::Error> {
        Ok(None)
    }
}

/// Ground that is everywhere this many metres above the ellipsoid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LevelGround(pub f64);

impl Ground for LevelGround {
    type Error = Infallible;

    fn heights_along(&mut self, _: [f64; 2], _: [f64; 2]) -> Result<Option<HeightRange>, Infallible> {
        Ok(Some(HeightRange::at(self.0)))
    }
}
