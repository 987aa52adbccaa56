use std::collections::BTreeMap;

use tinsmith_geo::{Bounds, Grid, TileKey};
use tinsmith_source::{Mosaic, Raster, Survey, Surveyed};

use crate::config::{Config, Tiling, Water};
use crate::error::{Error, Result};

/// Levels below the root of a job that holds its posts in memory: at most 512 by 512 of them.
pub(crate) const SUBTREE_DEPTH: u8 = 3;

/// Nodes beyond its border at which a tile may look at the ground.
pub(crate) const GROUND_REACH: f64 = 4.0;

/// The levels that matter to one source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Depth {
    /// The first level where a tile spans at most 64 of its posts.
    pub native: u8,
    /// The deepest level with tiles for it.
    pub zoom: u8,
    /// From this level down its posts are held in memory. Above it they are known by summaries.
    pub split: u8,
    /// Whether it lies on a much coarser source, which then bends to meet its edge.
    pub is_feathered: bool,
}

impl Depth {
    /// How far beyond its posts tiles are made, in nodes, so that no childless part of a tile holds a slope.
    pub fn collar(&self) -> f64 {
        if self.is_feathered { 8.0 } else { 4.0 }
    }

    /// Degrees beyond its edge within which it shapes the ground: by a feather, or across a crack between sheets.
    pub fn influence(&self, grid: &Grid) -> f64 {
        grid.tile_width(self.native.max(self.split + SUBTREE_DEPTH)) / if self.is_feathered { 1.0 } else { 8.0 }
    }
}

/// The sources on the tile grid.
pub(crate) struct Scene {
    pub tiling: Tiling,
    pub grid: Grid,
    pub survey: Survey,
    pub mosaic: Mosaic,
    /// By rank.
    pub depths: Vec<Depth>,
    /// How many files were left out as masks and the like.
    pub other_layers: usize,
    /// What was left out or cut short.
    notes: Vec<String>,
    /// Each influence that a source has, rising.
    influences: Vec<f64>,
    /// For each level, its bound and its tolerance before `max_error`.
    levels: [[f64; 2]; TileKey::MAX_LEVEL as usize + 1],
}

/// A tile's ground and `nodes` 64ths of a tile around it.
pub(crate) fn padded(grid: &Grid, key: TileKey, nodes: f64) -> Bounds {
    let margin = grid.tile_width(key.z) * nodes / 64.0;
    grid.bounds(key).padded(margin, margin)
}

/// The sources of a configuration, exactly as a build reads them.
pub fn open_sources(config: &Config) -> Result<Mosaic> {
    config.thread_pool()?.install(|| Ok(open_mosaic(config, &Survey::new(config.tiling.body))?.0))
}

/// With what else the survey found, which then holds no raster.
fn open_mosaic(config: &Config, survey: &Survey) -> Result<(Mosaic, Surveyed)> {
    if config.sources.is_empty() {
        return Err(Error::configuration("no source is set. Name a raster, or add a [[source]] section."));
    }
    let mut surveyed = survey.sources(&config.sources, config.tiling.bounds)?;
    // The libraries take about 80 MiB and each thread up to 32. Half the rest is headroom for the allocator.
    let spare = config.memory.saturating_sub((80 + 32 * config.thread_count() as u64) << 20);
    let sea_level = if let Some(Water::SeaLevel(level)) = config.water { Some(level) } else { None };
    let mosaic = Mosaic::new(std::mem::take(&mut surveyed.rasters), (spare * 2 / 5).max(16 << 20) as usize);
    Ok((mosaic.clipped(config.tiling.bounds).with_sea_level(sea_level), surveyed))
}

impl Scene {
    pub fn open(config: &Config) -> Result<Self> {
        let (survey, grid) = (Survey::new(config.tiling.body), config.grid());
        let (mosaic, Surveyed { warnings: mut notes, other_layers, .. }) = open_mosaic(config, &survey)?;
        let natives: Vec<_> = mosaic.rasters().iter().map(|raster| raster.native_level(&grid)).collect();
        let (coarsest, finest) =
            (natives.iter().copied().min().unwrap_or(0), natives.iter().copied().max().unwrap_or(0));
        let mut tiling = config.tiling.clone();
        if tiling.max_zoom.is_none() && finest > config.zoom_limit {
            notes.extend(Self::note_of_limit(config.zoom_limit, &mosaic, &natives)?);
            tiling.max_zoom = Some(config.zoom_limit);
        }
        let depth = |(rank, raster): (usize, &Raster)| {
            let native = natives[rank];
            let zoom = tiling.max_zoom.map_or(native, |most| if native == finest { most } else { native.min(most) });
            let around = raster.bounds().padded(grid.tile_width(native), grid.tile_width(native));
            let is_feathered = native >= coarsest + 2
                && mosaic.near(&around).iter().any(|&other| other > rank && native >= natives[other] + 2);
            Depth {
                native,
                zoom,
                split: raster.densest_level(&grid).max(zoom).saturating_sub(SUBTREE_DEPTH),
                is_feathered,
            }
        };
        let depths: Vec<Depth> = mosaic.rasters().iter().enumerate().map(depth).collect();
        let mut influences: Vec<_> = depths.iter().map(|depth| depth.influence(&grid)).collect();
        influences.sort_by(f64::total_cmp);
        influences.dedup();
        // Geoid models differ by up to a metre, so where the terrain stands on one, that much of a level's own bound,
        // up to a tenth, is left unspent.
        let has_geoid = mosaic.rasters().last().is_some_and(|raster| raster.description().datum.is_some());
        let levels = std::array::from_fn(|z| {
            let bound = grid.geometric_error(z as u8) * config.tiling.error_scale;
            [bound, bound - if has_geoid { (bound / 10.0).min(1.0) } else { 0.0 }]
        });
        let scene = Self { tiling, grid, survey, mosaic, depths, other_layers, notes, influences, levels };
        scene.check_limits(config)?;
        Ok(scene)
    }

    /// The ground that each source gives, inside `bounds` and the grid.
    pub fn covered(&self, raster: &Raster) -> impl Iterator<Item = Bounds> + use<> {
        let limit = self.grid.latitude(0, 1.0);
        let on_grid =
            move |part: Bounds| Bounds { south: part.south.max(-limit), north: part.north.min(limit), ..part };
        self.mosaic.within_clip(&raster.bounds()).into_iter().map(on_grid).filter(|part| part.height() > 0.0)
    }

    /// The box around all sources.
    pub fn bounds(&self) -> Option<Bounds> {
        let mut parts: Vec<_> = self
            .mosaic
            .rasters()
            .iter()
            .flat_map(|raster| self.covered(raster))
            .map(|part| part.normalized())
            .collect();
        parts.sort_by(|a, b| a.west.total_cmp(&b.west));
        let (south, north) =
            parts.iter().fold((90f64, -90f64), |(south, north), part| (south.min(part.south), north.max(part.north)));
        // The box leaves out the widest stretch of longitude that has no data.
        let mut reached = parts.iter().map(|part| part.east - 360.0).reduce(f64::max)?;
        let mut widest = Bounds::new(-180.0, south, 180.0, north);
        for part in &parts {
            if part.west - reached > 1e-9 && reached + 360.0 - part.west < widest.width() {
                widest = Bounds { west: part.west, east: reached + 360.0, ..widest };
            }
            reached = reached.max(part.east);
        }
        let east = parts.iter().map(|part| part.east).find(|east| (east - widest.east).abs() < 1e-9);
        Some(Bounds { east: east.unwrap_or(widest.east), ..widest })
    }

    /// Metres by which level `z` may miss a post of a source whose deepest level is `zoom`.
    pub fn bound(&self, z: u8, zoom: u8) -> f64 {
        let scaled = self.levels[usize::from(z)][0];
        self.tiling.max_error.filter(|_| z >= zoom).map_or(scaled, |most| scaled.min(most))
    }

    /// The bound that the mesher is given.
    pub fn tolerance(&self, z: u8, zoom: u8) -> f64 {
        self.bound(z, zoom).min(self.levels[usize::from(z)][1])
    }

    /// The same for the posts that are known by summaries.
    pub fn summary_tolerance(&self, z: u8) -> f64 {
        self.tolerance(z, self.tiling.max_zoom.unwrap_or(u8::MAX))
    }

    /// The ground whose sources can bear on a job's tiles, and those sources.
    pub fn surroundings(&self, key: TileKey) -> (Bounds, Vec<usize>) {
        let narrow = padded(&self.grid, key, GROUND_REACH + 2.0);
        let (mut ranks, mut margin) = (self.mosaic.near(&narrow), 0.0);
        let (close, inner) = (ranks.len(), padded(&self.grid, key, GROUND_REACH + 0.5));
        for &influence in &self.influences {
            for rank in self.mosaic.near(&inner.padded(influence, influence)) {
                let (depth, is_close) = (self.depths[rank], ranks[..close].binary_search(&rank).is_ok());
                if depth.influence(&self.grid) == influence && (!is_close || depth.is_feathered && depth.split <= key.z)
                {
                    ranks.extend((!is_close).then_some(rank));
                    margin = influence;
                }
            }
        }
        ranks.sort_unstable();
        (narrow.padded(margin, margin), ranks)
    }

    /// Whether `bounds` leaves any of a tile.
    pub fn is_wanted(&self, key: TileKey) -> bool {
        self.mosaic.within_clip(&self.grid.bounds(key)).iter().any(|part| part.width() > 0.0 && part.height() > 0.0)
    }

    /// What the user should know of the sources, with one line for all that share a matter.
    pub fn warnings(&self) -> Result<Vec<String>> {
        let mut matters = BTreeMap::<String, Vec<&Raster>>::new();
        for raster in self.mosaic.rasters() {
            let description = raster.description();
            let unknown_datum = description.datum_is_unknown.then(|| {
                "declares no vertical datum, so its heights stay as they are; if they are above sea level, set \
                 `vertical_datum = \"egm96\"` (--vertical-datum)"
                    .to_owned()
            });
            for matter in description.warnings.iter().cloned().chain(unknown_datum) {
                matters.entry(matter).or_default().push(raster);
            }
        }
        for (raster, matter) in self.mosaic.findings()? {
            matters.entry(matter).or_default().push(raster);
        }
        let line = |(matter, rasters): (String, Vec<&Raster>)| match rasters.len() - 1 {
            0 => format!("{} {matter}", rasters[0].name().display()),
            others => format!("{} (like {others} more) {matter}", rasters[0].name().display()),
        };
        let flipped = "cesium-native (Unreal, Unity) ignores `scheme = \"slippyMap\"` and would fetch the wrong rows";
        let lines = self.notes.iter().cloned().chain(matters.into_iter().map(line));
        Ok(lines.chain(self.tiling.rows_from_north.then(|| flipped.to_owned())).collect())
    }
}
