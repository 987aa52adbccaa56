//! The limits on a job's depth and size, which catch a wrong CRS or `max_zoom` before any work is done.

use tinsmith_geo::Bounds;
use tinsmith_source::Mosaic;

use super::Scene;
use crate::config::{Config, DEEPEST_LEVEL};
use crate::error::{Error, Result};

impl Scene {
    /// Says that the default depth stops at `limit`, unless it is a wrong CRS that makes a source so fine.
    pub(super) fn note_of_limit(limit: u8, mosaic: &Mosaic, natives: &[u8]) -> Result<Option<String>> {
        let mut too_deep = mosaic.rasters().iter().zip(natives).filter(|(_, native)| **native > limit);
        if let Some((raster, _)) = too_deep.clone().find(|(raster, _)| raster.description().crs_is_doubtful) {
            return Err(Error::configuration(format_args!(
                "{}: its posts would be {:.1e} m apart, and its coordinates are not such as its CRS ({}) is meant for. \
                 Set `crs` to the one that they are really in; if they are degrees, to \"EPSG:4326\".",
                raster.name().display(),
                raster.pixel_size(),
                raster.description().crs
            )));
        }
        Ok(too_deep.next().map(|(raster, native)| {
            format!(
                "{} has posts {:.3} m apart and would go to level {native}, so it stops at the limit of {limit}; \
                 `zoom_limit` (--zoom-limit) lets it go deeper",
                raster.name().display(),
                raster.pixel_size()
            )
        }))
    }

    pub(super) fn check_limits(&self, config: &Config) -> Result<()> {
        let mut tiles = 0.0;
        for (raster, depth) in self.mosaic.rasters().iter().zip(&self.depths) {
            let name = raster.name().display();
            if depth.native > DEEPEST_LEVEL {
                let size = raster.pixel_size();
                return Err(Error::configuration(format_args!(
                    "{name}: its posts are {size:.1e} m apart, which is finer than level {DEEPEST_LEVEL}. Check `crs`."
                )));
            }
            if depth.zoom > config.zoom_limit {
                return Err(Error::configuration(format_args!(
                    "{name}: would go to level {}, past the limit of {}. Lower `max_zoom`, or raise \
                     `zoom_limit` under [run] (--zoom-limit).",
                    depth.zoom, config.zoom_limit
                )));
            }
            let rows = |part: &Bounds| self.grid.row(depth.zoom, part.north) - self.grid.row(depth.zoom, part.south);
            tiles += self
                .covered(raster)
                .map(|part| rows(&part) * part.width() / self.grid.tile_width(depth.zoom))
                .sum::<f64>()
                * 4.0
                / 3.0;
        }
        if tiles > config.tile_limit as f64 {
            return Err(Error::configuration(format_args!(
                "this would make about {tiles:.0} tiles, past the limit of {}. Lower `max_zoom`, set `bounds`, or raise \
                 `tile_limit` under [run] (--tile-limit).",
                config.tile_limit
            )));
        }
        if self.bounds().is_none() {
            let name = self.mosaic.rasters()[0].name().display();
            let remedy = "Check `bounds` (west, south, east, north); the Mercator profile ends at 85.05 degrees.";
            return Err(Error::configuration(format_args!(
                "{name}: lies outside the area to tile, as does any other source. {remedy}"
            )));
        }
        Ok(())
    }
}
