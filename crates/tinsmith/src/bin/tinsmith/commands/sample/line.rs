//! Places along a line, with their distances from its start, measured along geodesics on the body's ellipsoid.

use geographiclib_rs::{DirectGeodesic, Geodesic, InverseGeodesic};
use tinsmith_geo::Ellipsoid;

/// Metres. A step that lands this near to the end of a line would print that place twice.
const SAME_DISTANCE: f64 = 1e-3;

/// A place on a line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Station {
    pub place: [f64; 2],
    pub distance: f64,
}

/// Follows one line, a vertex at a time. The line may have several parts, and the gaps between them add no distance.
pub struct LineWalk {
    geodesic: Geodesic,
    /// The metres between stations. Without them, each vertex is one.
    every: Option<f64>,
    distance: f64,
    /// The last vertex of the present part.
    previous: Option<[f64; 2]>,
    /// The distance of the last station that was given.
    given: f64,
}

impl LineWalk {
    pub fn new(Ellipsoid { equatorial, polar, .. }: Ellipsoid, every: Option<f64>) -> Self {
        let geodesic = Geodesic::new(equatorial, 1.0 - polar / equatorial);
        Self { geodesic, every, distance: 0.0, previous: None, given: 0.0 }
    }

    pub fn restart(&mut self) {
        (self.distance, self.previous) = (0.0, None);
    }

    /// Goes on to the next vertex, and gives `visit` the stations on the way.
    pub fn go_to<E>(&mut self, place: [f64; 2], mut visit: impl FnMut(Station) -> Result<(), E>) -> Result<(), E> {
        let start = self.distance;
        let Some([longitude, latitude]) = self.previous.replace(place) else {
            self.given = start;
            return visit(Station { place, distance: start });
        };
        let (length, azimuth, _, _): (f64, f64, f64, f64) =
            self.geodesic.inverse(latitude, longitude, place[1], place[0]);
        self.distance += length;
        let Some(every) = self.every else {
            self.given = self.distance;
            return visit(Station { place, distance: self.distance });
        };
        let steps = (start / every) as u64 + 1..=(self.distance / every) as u64;
        for distance in steps.map(|step| step as f64 * every) {
            let (latitude, longitude) = self.geodesic.direct(latitude, longitude, azimuth, distance - start);
            self.given = distance;
            visit(Station { place: [longitude, latitude], distance })?;
        }
        Ok(())
    }

    /// Ends a part, and gives its last vertex unless that was a station already.
    pub fn end_part(&mut self) -> Option<Station> {
        let place = self.previous.take().filter(|_| self.distance - self.given > SAME_DISTANCE)?;
        Some(Station { place, distance: self.distance })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stations_are_even_round_a_corner_and_across_the_antimeridian() {
        let (mut walk, mut stations) = (LineWalk::new(Ellipsoid::WGS84, Some(1000.0)), Vec::new());
        for vertex in [[179.99, 0.0], [-179.99, 0.0], [-179.99, 0.01]] {
            let keep = |station| {
                stations.push(station);
                Ok::<_, ()>(())
            };
            walk.go_to(vertex, keep).unwrap();
        }
        stations.extend(walk.end_part());
        // A hundredth of a degree is 1113.2 m along the equator, and 1105.7 m northward from it.
        let distances: Vec<_> = stations.iter().map(|station| station.distance.round()).collect();
        assert_eq!(distances, [0.0, 1000.0, 2000.0, 3000.0, 3332.0]);
        assert!((stations[2].place[0] + 179.992_034).abs() < 1e-6, "{stations:?}");
        assert!((stations[3].place[1] - 0.006_996).abs() < 1e-6, "{stations:?}");
    }
}
