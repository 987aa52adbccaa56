//! The worlds that terrain can be on, and their names.

use crate::ellipsoid::Ellipsoid;

/// Published radii of one body differ by under 1%, and those of two bodies by over 40%.
const RADIUS_SHARE: f64 = 0.02;

/// The world that the terrain is on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Body {
    /// WGS 84.
    #[default]
    Earth,
    /// The Moon.
    Moon,
    /// Mars.
    Mars,
}

impl Body {
    /// Every body.
    pub const ALL: &[Self] = &[Self::Earth, Self::Moon, Self::Mars];

    /// Its shape.
    pub fn ellipsoid(self) -> Ellipsoid {
        match self {
            Self::Earth => Ellipsoid::WGS84,
            Self::Moon => Ellipsoid::MOON,
            Self::Mars => Ellipsoid::MARS,
        }
    }

    /// Its name in `pipeline.toml` and `layer.json`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Earth => "earth",
            Self::Moon => "moon",
            Self::Mars => "mars",
        }
    }

    /// The body with this [`name`](Self::name).
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|body| body.name() == name)
    }

    /// Every name, for a message: "earth, moon or mars".
    pub fn names_in_words() -> String {
        let names: Vec<_> = Self::ALL.iter().map(|body| body.name()).collect();
        format!("{} or {}", names[..names.len() - 1].join(", "), names[names.len() - 1])
    }

    /// The body whose equatorial radius is about this many metres.
    pub fn with_radius(radius: f64) -> Option<Self> {
        Self::ALL.iter().copied().find(|body| (radius / body.ellipsoid().equatorial - 1.0).abs() < RADIUS_SHARE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_body_is_found_by_its_name_and_by_its_radius() {
        for &body in Body::ALL {
            assert_eq!(Body::named(body.name()), Some(body));
            assert_eq!(Body::with_radius(body.ellipsoid().equatorial * 0.995), Some(body));
        }
        assert_eq!((Body::named("venus"), Body::with_radius(6_051_800.0)), (None, None));
        assert_eq!(Body::names_in_words(), "earth, moon or mars");
    }
}
