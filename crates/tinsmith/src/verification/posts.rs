//! The posts that `verify` holds a tileset to, read as a build reads them.

use std::path::Path;

use tinsmith_geo::{Bounds, TileKey};
use tinsmith_pipeline::internal::failure;
use tinsmith_pipeline::{BlendedPosts, Config, Error};
use tinsmith_source::PixelGround;
use tinsmith_tileset::{Pyramid, holds_images};
use tinsmith_verify::{Ground, GroundPixel, Post, PostError, Posts};

/// The bounds of a projected raster are sampled, and its curved edges may bulge past them by this share of its size.
const BULGE_SHARE: f64 = 0.005;
/// Posts that are handed over at once.
const BATCH: usize = 1 << 14;

pub struct SourcePosts {
    posts: BlendedPosts,
    /// Whether these are all the tileset's sources and settings, so that the ground outside the data is known too.
    is_whole: bool,
}

/// Has the sources read as they are for the format that the tileset turns out to have.
fn follow_format(config: &mut Config, tileset: &Path) -> Result<(), Error> {
    if !holds_images(&*tinsmith_tileset::reader(tileset)) {
        return config.set("output.format", "quantized-mesh");
    }
    // Either encoding has the same ground.
    config.set("output.format", "terrarium")?;
    let side = Pyramid::open(tileset).and_then(|pyramid| pyramid.tile_side());
    let Some(side) = side.map_err(|error| failure(error.to_string(), error))? else { return Ok(()) };
    config.set("output.tile_size", &side.to_string()).map_err(|error| {
        failure(format!("{} has tiles of {side} pixels, and only 256 or 512 can be measured", tileset.display()), error)
    })
}

impl SourcePosts {
    /// `None` if a base is the only source. What the user should know of the measurement is added to `notes`.
    pub fn open(
        mut config: Config,
        tileset: &Path,
        is_whole: bool,
        notes: &mut Vec<&str>,
    ) -> Result<Option<Self>, Error> {
        follow_format(&mut config, tileset)?;
        let posts = BlendedPosts::open(&config)?;
        if posts.has_base() {
            notes.push("the base has no posts, so the error is measured over the rasters alone");
        }
        if posts.may_be_bent() {
            notes.push("the posts that a `blend` reaches are measured as it bends them");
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
        let pixel = |ground: PixelGround| {
            let level = ground.rank().map(|rank| self.posts.sampled_level(rank));
            let known = |height: f32| if self.is_whole || level.is_some() { height.into() } else { f64::NAN };
            GroundPixel { centre: known(ground.centre), mean: known(ground.mean), level }
        };
        Ok(self.posts.pixels(key)?.into_iter().map(pixel).collect())
    }
}
