//! The posts that `verify` holds a tileset to, read as a build reads them.

use std::path::{Path, PathBuf};

use tinsmith_geo::{Body, Bounds, Ellipsoid, TileKey};
use tinsmith_pipeline::{BlendedPosts, Config};
use tinsmith_source::PixelGround;
use tinsmith_tileset::{Pyramid, Terrain, holds_images};
use tinsmith_verify::{Ground, GroundPixel, Post, PostError, Posts};

use crate::console::Console;
use crate::key_flags::{KeyFlags, PostKeys};
use crate::settings::is_pipeline_file;

/// The bounds of a projected raster are sampled, and its curved edges may bulge past them by this share of its size.
const BULGE_SHARE: f64 = 0.005;
/// Posts that are handed over at once.
const BATCH: usize = 1 << 14;

#[derive(clap::Args)]
#[command(next_help_heading = "True error")]
pub struct TruthArgs {
    /// Measure against the posts of this raster, folder, glob or pipeline file; may be repeated
    #[arg(long, value_name = "FILE")]
    dem: Vec<PathBuf>,
    #[command(flatten)]
    flags: KeyFlags<PostKeys>,
}

impl TruthArgs {
    /// The sources to measure `subject` against, if any are named. `subject` may itself be a pipeline file.
    pub fn config(&self, subject: &Path, body: Option<Ellipsoid>) -> anyhow::Result<Option<Config>> {
        let mut config = match &self.dem[..] {
            [] if is_pipeline_file(subject) => Config::read(subject)?,
            [] => return Ok(None),
            [file] if is_pipeline_file(file) => Config::read(file)?,
            rasters => {
                let mut config = if is_pipeline_file(subject) { Config::read(subject)? } else { Config::default() };
                config.set_sources(rasters);
                let shape = body.or_else(|| Some(Terrain::open(subject, None).ok()?.grid().ellipsoid));
                if let Some(body) =
                    Body::ALL.iter().find(|&&body| body != Body::default() && Some(body.ellipsoid()) == shape)
                {
                    config.set("tiles.body", body.name())?;
                }
                config
            }
        };
        self.flags.apply(&mut config)?;
        Ok(Some(config))
    }

    /// Whether they come from a pipeline file.
    pub fn is_whole(&self, subject: &Path) -> bool {
        self.dem.first().map_or(is_pipeline_file(subject), |first| is_pipeline_file(first))
    }
}

pub struct SourcePosts {
    posts: BlendedPosts,
    /// Whether these are all the tileset's sources and settings, so that the ground outside the data is known too.
    is_whole: bool,
}

/// Has the sources read as they are for the format that the tileset turns out to have.
fn follow_format(config: &mut Config, tileset: &Path) -> anyhow::Result<()> {
    if !holds_images(&*tinsmith_tileset::reader(tileset)) {
        return Ok(config.set("output.format", "quantized-mesh")?);
    }
    // Either encoding has the same ground.
    config.set("output.format", "terrarium")?;
    let Some(side) = Pyramid::open(tileset)?.tile_side()? else { return Ok(()) };
    config.set("output.tile_size", &side.to_string()).map_err(|_| {
        anyhow::anyhow!("{} has tiles of {side} pixels, and only 256 or 512 can be measured", tileset.display())
    })
}

impl SourcePosts {
    /// `None` if a base is the only source. What the user should know of the measurement is said on the console.
    pub fn open(mut config: Config, tileset: &Path, is_whole: bool, console: &Console) -> anyhow::Result<Option<Self>> {
        follow_format(&mut config, tileset)?;
        let posts = BlendedPosts::open(&config)?;
        if posts.has_base() {
            console.say("note: the base has no posts, so the error is measured over the rasters alone");
        }
        if posts.may_be_bent() {
            console.say("note: the posts that a `blend` reaches are measured as it bends them");
        }
        if posts.mosaic().rasters().is_empty() {
            return Ok(None);
        }
        posts.mosaic().check_has_data()?;
        Ok(Some(Self { posts, is_whole }))
    }

    pub fn pruned_bound(&self) -> Option<f64> {
        self.posts.pruned_bound()
    }
}

impl Posts for SourcePosts {
    fn extents(&self) -> Vec<Bounds> {
        let roomy = |area: Bounds| area.padded(area.width() * BULGE_SHARE, area.height() * BULGE_SHARE).normalized();
        let mosaic = self.posts.mosaic();
        mosaic.rasters().iter().flat_map(|raster| mosaic.within_clip(&roomy(raster.bounds()))).collect()
    }

    fn posts(&self, area: Bounds, visit: &mut dyn FnMut(&[Post])) -> Result<(), PostError> {
        let mut batch = Vec::new();
        self.posts.read(&area, |posts| {
            let post = |(&[longitude, latitude], &height): (&[f64; 2], &f32)| Post {
                longitude,
                latitude,
                height: height.into(),
            };
            batch.extend(posts.places.iter().zip(posts.heights).map(post));
            if batch.len() >= BATCH {
                visit(&std::mem::take(&mut batch));
            }
        })?;
        visit(&batch);
        Ok(())
    }

    fn ground(&self) -> Option<&dyn Ground> {
        Some(self)
    }
}

impl Ground for SourcePosts {
    fn finest_level(&self, area: Bounds) -> Option<u8> {
        self.posts.mosaic().near(&area).into_iter().map(|rank| self.posts.sampled_level(rank)).max()
    }

    fn pixels(&self, key: TileKey) -> Result<Vec<GroundPixel>, PostError> {
        let pixel = |own: PixelGround| {
            let level = own.rank().map(|rank| self.posts.sampled_level(rank));
            let known = |height: f32| if self.is_whole || level.is_some() { height.into() } else { f64::NAN };
            GroundPixel { centre: known(own.centre), mean: known(own.mean), level }
        };
        Ok(self.posts.pixels(key)?.into_iter().map(pixel).collect())
    }
}
