//! The posts that a build holds its tiles to, for whoever checks it.

use tinsmith_geo::{Bounds, TileKey};
use tinsmith_source::{Mosaic, PixelGround, Run};
use tinsmith_terrain::{Scene, read_pixels, read_posts};

use crate::config::Config;
use crate::error::{Error, Result};
use crate::plan::open_all;

/// The rasters of a configuration, exactly as a build reads them, before any `blend`.
///
/// # Errors
///
/// If no source is set, or one cannot be found, opened or placed on the globe.
pub fn open_sources(config: &Config) -> Result<Mosaic> {
    let mut settings = config.settings().clone();
    config.settings().on_threads(|| Ok(open_all(&mut settings)?.mosaic))
}

/// The posts of a configuration's rasters, with those that a `blend` reaches bent as a build bends them.
pub struct BlendedPosts {
    scene: Scene,
    zoom_limit: u8,
}

impl BlendedPosts {
    /// Opens the sources, and any base or parent.
    ///
    /// # Errors
    ///
    /// As [`open_sources`].
    pub fn open(config: &Config) -> Result<Self> {
        let mut settings = config.settings().clone();
        let opened = config.settings().on_threads(|| open_all(&mut settings))?;
        let scene = settings.scene(opened.mosaic, opened.base, settings.mesh.clone());
        Ok(Self { scene, zoom_limit: settings.zoom_limit })
    }

    /// The rasters.
    pub fn mosaic(&self) -> &Mosaic {
        self.scene.mosaic()
    }

    /// Whether a finished tileset lies under them.
    pub fn has_base(&self) -> bool {
        self.scene.base().is_some()
    }

    /// Whether any has a `blend` and another raster under it.
    pub fn may_be_bent(&self) -> bool {
        let blends = || (0..self.mosaic().rasters().len()).map(|rank| self.scene.blend_of(rank));
        blends().zip(blends().skip(1)).any(|(blend, next)| blend.is_some() && blend != next)
    }

    /// With `prune`, the metres within which the deepest tile over any post must be, whatever its level: the deepest
    /// bound of the coarsest raster.
    pub fn pruned_bound(&self) -> Option<f64> {
        let shallowest = self.scene.levels().iter().map(|levels| levels.deepest.min(self.zoom_limit)).min()?;
        self.scene.settings().prune.then(|| self.scene.bound(shallowest, shallowest))
    }

    /// Gives `visit` the posts in an area or on its edge, a run at a time.
    ///
    /// # Errors
    ///
    /// If a source cannot be read. What was visited must then be thrown away.
    pub fn read(&self, area: &Bounds, mut visit: impl FnMut(Run)) -> Result<()> {
        Ok(read_posts(&self.scene, area, &mut visit)?)
    }

    /// For a format of images, the level at which the raster of this rank is sampled. Its pixels are means above that.
    ///
    /// # Panics
    ///
    /// If no raster has this rank.
    pub fn sampled_level(&self, rank: usize) -> u8 {
        self.scene.levels()[rank].split
    }

    /// The ground under each pixel of a tile, row by row from the north, from the rasters that are sampled at its level
    /// or above.
    ///
    /// # Errors
    ///
    /// If the format is not one of images, or a source cannot be read.
    pub fn pixels(&self, key: TileKey) -> Result<Vec<PixelGround>> {
        if self.scene.images().is_none() {
            return Err(Error::configuration("only images have pixels. Set `format` to terrarium or terrain-rgb."));
        }
        Ok(read_pixels(&self.scene, key)?)
    }
}
