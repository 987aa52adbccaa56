//! The limits on a build's depth and size, which catch a wrong CRS or `max_zoom` before any work is done.

use tinsmith_geo::Bounds;
use tinsmith_source::Mosaic;
use tinsmith_terrain::{Base, Scene};

use crate::error::{Error, Result};
use crate::settings::{DEEPEST_LEVEL, Settings};

/// Each level has a quarter of the tiles of the one below, so all have this many for each of the deepest.
const TILES_PER_DEEPEST_TILE: f64 = 4.0 / 3.0;

/// Says so if the default depth must stop at `zoom_limit`. It fails if a wrong CRS is what makes a source so fine.
pub(super) fn default_depth_note(settings: &Settings, mosaic: &Mosaic) -> Result<Option<String>> {
    let limit = settings.zoom_limit;
    let is_default = settings.mesh.max_zoom.is_none();
    let mut too_deep = mosaic.rasters().iter().filter(|raster| is_default && settings.own_level(raster) > limit);
    if let Some(raster) = too_deep.clone().find(|raster| raster.description().crs_is_doubtful) {
        return Err(Error::configuration(format_args!(
            "{}: its posts would be {:.1e} m apart, and its coordinates are not such as its CRS ({}) is meant for. \
             Set `crs` to the one that they are really in; if they are degrees, to \"EPSG:4326\".",
            raster.name().display(),
            raster.pixel_size(),
            raster.description().crs
        )));
    }
    Ok(too_deep.next().map(|raster| {
        format!(
            "{} has posts {:.3} m apart and would go to level {}, so it stops at the limit of {limit}; \
             `zoom_limit` (--zoom-limit) lets it go deeper",
            raster.name().display(),
            raster.pixel_size(),
            settings.own_level(raster)
        )
    }))
}

/// Fails once so many `tiles` have been counted with a base that is merged in, or over a parent.
pub(super) fn check_base(base: &Base, tiles: u64, limit: u64) -> Result<()> {
    if tiles <= limit {
        return Ok(());
    }
    let (cause, remedy) = if base.is_parent {
        ("a child must go as deep as this parent, which", "Use a shallower parent, or check its `available`")
    } else {
        ("merging it in", "Make it the parent instead (`parent_url`), lower `max_zoom`, set `bounds`")
    };
    Err(Error::configuration(format_args!(
        "{}: {cause} would make more than the limit of {limit} tiles. {remedy}, or raise `tile_limit` under [run] \
         (--tile-limit).",
        base.tileset.name().display()
    )))
}

/// `unopened` are the boxes of further sheets, each with its likely depth.
pub(super) fn check(settings: &Settings, scene: &Scene, unopened: &[(Bounds, u8)]) -> Result<()> {
    let (grid, rasters) = (scene.grid(), scene.mosaic().rasters());
    let tiles_on = |part: &Bounds, deepest: u8| {
        let rows = grid.row(deepest, part.north) - grid.row(deepest, part.south);
        rows * part.width() / grid.tile_width(deepest) * TILES_PER_DEEPEST_TILE
    };
    let mut tiles: f64 = unopened.iter().map(|(part, deepest)| tiles_on(part, *deepest)).sum();
    for (raster, levels) in rasters.iter().zip(scene.levels()) {
        let (name, deepest) = (raster.name().display(), levels.deepest);
        if levels.native > DEEPEST_LEVEL {
            let size = raster.pixel_size();
            return Err(Error::configuration(format_args!(
                "{name}: its posts are {size:.1e} m apart, which is finer than level {DEEPEST_LEVEL}. Check `crs`."
            )));
        }
        if deepest > settings.zoom_limit {
            return Err(Error::configuration(format_args!(
                "{name}: would go to level {deepest}, past the limit of {}. Lower `max_zoom`, or raise \
                 `zoom_limit` under [run] (--zoom-limit).",
                settings.zoom_limit
            )));
        }
        tiles += scene.covered(raster).map(|part| tiles_on(&part, deepest)).sum::<f64>();
    }
    if tiles > settings.tile_limit as f64 {
        return Err(Error::configuration(format_args!(
            "this would make about {tiles:.0} tiles, past the limit of {}. Lower `max_zoom`, set `bounds`, or raise \
             `tile_limit` under [run] (--tile-limit).",
            settings.tile_limit
        )));
    }
    if scene.extent().is_none() {
        let names = rasters.iter().map(|raster| raster.name()).chain(scene.base().map(|base| base.tileset.name()));
        let name = names.map(|name| name.display().to_string()).next().unwrap_or_default();
        let remedy = "Check `bounds` (west, south, east, north); the Mercator profile ends at 85.05 degrees.";
        return Err(Error::configuration(format_args!(
            "{name}: lies outside the area to tile, as does any other source. {remedy}"
        )));
    }
    Ok(())
}
