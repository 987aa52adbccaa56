//! The posts that a build holds its tiles to, for whoever checks it.

use tinsmith_geo::Bounds;
use tinsmith_source::{Mosaic, Run, Survey};
use tinsmith_terrain::{Scene, read_posts};

use crate::config::Config;
use crate::error::Result;
use crate::plan::open_all;

/// The rasters of a configuration, exactly as a build reads them, before any `blend`.
///
/// # Errors
///
/// If no source is set, or one cannot be found, opened or placed on the globe.
pub fn open_sources(config: &Config) -> Result<Mosaic> {
    let mut settings = config.settings().clone();
    let survey = || Survey::new(config.settings().body);
    config.settings().thread_pool()?.install(|| Ok(open_all(&mut settings, &survey())?.mosaic))
}

/// The posts of a configuration's rasters, with those that a `blend` reaches bent as a build bends them.
pub struct BlendedPosts(Scene);

impl BlendedPosts {
    /// Opens the sources, and any base or parent.
    ///
    /// # Errors
    ///
    /// As [`open_sources`].
    pub fn open(config: &Config) -> Result<Self> {
        let mut settings = config.settings().clone();
        let survey = || Survey::new(config.settings().body);
        let opened = config.settings().thread_pool()?.install(|| open_all(&mut settings, &survey()))?;
        Ok(Self(Scene::new(settings.grid(), opened.mosaic, opened.base, settings.mesh)))
    }

    /// The rasters.
    pub fn mosaic(&self) -> &Mosaic {
        self.0.mosaic()
    }

    /// Whether a finished tileset lies under them.
    pub fn has_base(&self) -> bool {
        self.0.base().is_some()
    }

    /// Whether any has a `blend` and another raster under it.
    pub fn may_be_bent(&self) -> bool {
        let blends = || (0..self.mosaic().rasters().len()).map(|rank| self.0.blend_of(rank));
        blends().zip(blends().skip(1)).any(|(blend, next)| blend.is_some() && blend != next)
    }

    /// Gives `visit` the posts in an area or on its edge, a run at a time.
    ///
    /// # Errors
    ///
    /// If a source cannot be read. What was visited must then be thrown away.
    pub fn read(&self, area: &Bounds, mut visit: impl FnMut(Run)) -> Result<()> {
        Ok(read_posts(&self.0, area, &mut visit)?)
    }
}
