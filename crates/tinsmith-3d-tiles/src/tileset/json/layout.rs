//! The root file's `asset.extras.tinsmith`, which says what kind of tileset it is and where its data lies.

use serde_json::json;
use tinsmith_geo::{Bounds, Ellipsoid, Grid, Profile};

use super::Tileset;
use crate::{HeightRange, signature};

impl Tileset {
    /// Notes in the root file where the data is, for viewers: the terrain itself covers the globe.
    pub fn set_extent(&mut self, Bounds { west, south, east, north }: Bounds, heights: HeightRange) {
        let bounds = json!([west, south, if east > 180.0 { east - 360.0 } else { east }, north]);
        if let Some(layout) = self.asset.extras.get_mut(signature::KEY).and_then(|layout| layout.as_object_mut()) {
            layout.insert("bounds".into(), bounds);
            layout.insert("heights".into(), json!([heights.lowest, heights.highest]));
        }
    }

    /// The grid of the terrain, if this is the root file of terrain that Tinsmith wrote.
    pub fn terrain_grid(&self) -> Option<Grid> {
        let layout = self.asset.extras.get(signature::KEY).filter(|layout| layout["kind"] == "terrain")?;
        let profile = match layout["profile"].as_str()? {
            "geodetic" => Profile::Geodetic,
            "mercator" => Profile::Mercator,
            _ => return None,
        };
        let (equatorial, polar) = (layout["radii"][0].as_f64()?, layout["radii"][1].as_f64()?);
        Some(Grid::new(profile, Ellipsoid { equatorial, polar }))
    }

    /// Whether this is the root file of buildings that Tinsmith wrote.
    pub fn holds_buildings(&self) -> bool {
        self.asset.extras.get(signature::KEY).is_some_and(|layout| layout["kind"] == "buildings")
    }
}
