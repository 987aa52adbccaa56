//! Opening the sources, with a cache that fits the memory.

use tinsmith_source::{Mosaic, Survey, Surveyed};

use crate::config::Config;
use crate::error::{Error, Result};
use crate::settings::{Settings, Water};

/// What the libraries take, and what each thread may.
const LIBRARY_BYTES: u64 = 80 << 20;
const THREAD_BYTES: u64 = 32 << 20;
/// The cache of decoded posts gets this much of the rest, which leaves headroom for the allocator.
const CACHE_PERCENT: u64 = 40;
const LEAST_CACHE_BYTES: u64 = 16 << 20;

/// The sources of a configuration, exactly as a build reads them.
///
/// # Errors
///
/// If no source is set, or one cannot be found, opened or placed on the globe.
pub fn open_sources(config: &Config) -> Result<Mosaic> {
    let settings = config.settings();
    settings.thread_pool()?.install(|| Ok(open_mosaic(settings, &Survey::new(settings.body))?.0))
}

/// With what else the survey found, which then holds no raster.
pub(super) fn open_mosaic(settings: &Settings, survey: &Survey) -> Result<(Mosaic, Surveyed)> {
    if settings.sources.is_empty() {
        return Err(Error::configuration("no source is set. Name a raster, or add a [[source]] section."));
    }
    let mut surveyed = survey.sources(&settings.sources, settings.bounds)?;
    let spare = settings.memory.saturating_sub(LIBRARY_BYTES + THREAD_BYTES * settings.thread_count() as u64);
    let cache_bytes = (spare / 100 * CACHE_PERCENT).max(LEAST_CACHE_BYTES);
    let sea_level = if let Some(Water::SeaLevel(level)) = settings.water { Some(level) } else { None };
    let mosaic = Mosaic::new(std::mem::take(&mut surveyed.rasters), cache_bytes as usize);
    Ok((mosaic.clipped(settings.bounds).with_sea_level(sea_level), surveyed))
}
