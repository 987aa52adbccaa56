//! Boxes of longitude and latitude, which may cross the antimeridian.

/// A turn, less a margin that is far more than any rounding.
const NEARLY_A_TURN: f64 = 359.0;

/// A longitude and latitude box. One that crosses the antimeridian has `east` beyond 180, so `west <= east` always.
///
/// ```
/// use tinsmith_geo::Bounds;
/// let fiji = Bounds::new(177.0, -20.0, 182.0, -15.0);
/// assert!(fiji.contains(-179.0, -17.0));
/// ```
///
/// A turn is 360 degrees of longitude: -179 and 181 are one meridian at different turns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// Least longitude.
    pub west: f64,
    /// Least latitude.
    pub south: f64,
    /// Greatest longitude.
    pub east: f64,
    /// Greatest latitude.
    pub north: f64,
}

impl Bounds {
    /// The whole globe.
    pub const WORLD: Self = Self::new(-180.0, -90.0, 180.0, 90.0);

    /// The box with these sides.
    pub const fn new(west: f64, south: f64, east: f64, north: f64) -> Self {
        Self { west, south, east, north }
    }

    /// Degrees of longitude spanned.
    pub fn width(&self) -> f64 {
        self.east - self.west
    }

    /// Degrees of latitude spanned.
    pub fn height(&self) -> f64 {
        self.north - self.south
    }

    /// The box grown on every side. It may pass the poles.
    pub fn padded(&self, longitude: f64, latitude: f64) -> Self {
        Self::new(self.west - longitude, self.south - latitude, self.east + longitude, self.north + latitude)
    }

    /// Whether the point is inside or on the edge, at any turn of longitude.
    #[inline]
    pub fn contains(&self, longitude: f64, latitude: f64) -> bool {
        (self.south..=self.north).contains(&latitude)
            && ((self.west..=self.east).contains(&longitude)
                // Only a longitude that is most of a turn away needs the costly look at other turns.
                || (longitude < self.east - NEARLY_A_TURN || longitude > self.west + NEARLY_A_TURN)
                    && self.contains_in_any_turn(longitude, latitude))
    }

    #[cold]
    #[inline(never)]
    fn contains_in_any_turn(&self, longitude: f64, latitude: f64) -> bool {
        self.intersects(&Self::new(longitude, latitude, longitude, latitude))
    }

    /// Whether the boxes overlap or touch, at any turn of longitude.
    pub fn intersects(&self, other: &Self) -> bool {
        self.overlaps(other).next().is_some()
    }

    /// The parts of this box that `other` covers at each turn of longitude, in this box's longitudes.
    pub fn overlaps(&self, other: &Self) -> impl Iterator<Item = Self> + use<> {
        let (this, other) = (*self, *other);
        let (south, north) = (this.south.max(other.south), this.north.min(other.north));
        let first = ((this.west - other.east) / 360.0).ceil() as i64;
        let last = ((this.east - other.west) / 360.0).floor() as i64;
        (first..=last).filter(move |_| south <= north).map(move |turn| {
            let shift = 360.0 * turn as f64;
            Self::new(this.west.max(other.west + shift), south, this.east.min(other.east + shift), north)
        })
    }

    /// The narrowest box around both, going whichever way round the globe is shorter.
    pub fn union(&self, other: &Self) -> Self {
        let shift = 360.0 * ((self.west + self.east - other.west - other.east) / 720.0).round();
        let (south, north) = (self.south.min(other.south), self.north.max(other.north));
        Self::new(self.west.min(other.west + shift), south, self.east.max(other.east + shift), north).normalized()
    }

    /// The same place with `west` in -180..180, at most one turn wide, and within the poles.
    pub fn normalized(&self) -> Self {
        let (south, north) = (self.south.max(-90.0), self.north.min(90.0));
        if self.width() >= 360.0 {
            return Self::new(-180.0, south, 180.0, north);
        }
        let shift = 360.0 * ((self.west + 180.0) / 360.0).floor();
        Self::new(self.west - shift, south, self.east - shift, north)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overlaps_are_found_on_both_sides_of_the_antimeridian() {
        let parts: Vec<_> = Bounds::WORLD.overlaps(&Bounds::new(170.0, 0.0, 190.0, 10.0)).collect();
        assert_eq!(parts, [Bounds::new(-180.0, 0.0, -170.0, 10.0), Bounds::new(170.0, 0.0, 180.0, 10.0)]);
        assert!(!Bounds::new(0.0, 0.0, 1.0, 1.0).intersects(&Bounds::new(0.0, 2.0, 1.0, 3.0)));
    }

    #[test]
    fn union_goes_the_short_way_round() {
        let union = Bounds::new(-179.0, 0.0, -178.0, 1.0).union(&Bounds::new(178.0, 2.0, 179.0, 3.0));
        assert_eq!(union, Bounds::new(178.0, 0.0, 182.0, 3.0));
        assert_eq!(Bounds::new(20.0, -91.0, 380.0, 91.0).normalized(), Bounds::WORLD);
    }
}
