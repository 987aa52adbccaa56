//! The posts that `verify` holds a tileset to, read as a build reads them.

use std::path::{Path, PathBuf};

use tinsmith_geo::{Body, Bounds, Ellipsoid};
use tinsmith_pipeline::{BlendedPosts, Config};
use tinsmith_tileset::Terrain;
use tinsmith_verify::{Post, PostError, Posts};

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
}

pub struct SourcePosts(BlendedPosts);

impl SourcePosts {
    /// `None` if a base is the only source. What the user should know of the measurement is said on the console.
    pub fn open(config: &Config, console: &Console) -> anyhow::Result<Option<Self>> {
        let posts = BlendedPosts::open(config)?;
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
        Ok(Some(Self(posts)))
    }
}

impl Posts for SourcePosts {
    fn extents(&self) -> Vec<Bounds> {
        let roomy = |area: Bounds| area.padded(area.width() * BULGE_SHARE, area.height() * BULGE_SHARE).normalized();
        let mosaic = self.0.mosaic();
        mosaic.rasters().iter().flat_map(|raster| mosaic.within_clip(&roomy(raster.bounds()))).collect()
    }

    fn posts(&self, area: Bounds, visit: &mut dyn FnMut(&[Post])) -> Result<(), PostError> {
        let mut batch = Vec::new();
        self.0.read(&area, |posts| {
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
}
