//! Refusing at once the builds that could only crawl: those whose meshes would be huge, and those whose jobs would far
//! outnumber their posts.

use tinsmith_geo::Bounds;
use tinsmith_source::Raster;
use tinsmith_terrain::{SUBTREE_DEPTH, Scene, estimate_vertices};

use super::memory::in_mebibytes;
use crate::error::{Error, Result};
use crate::settings::Settings;

/// A thread's peak memory for a large mesh, measured on mountains and on noise. The posts that a proof keeps grow with
/// the vertices too, up to a limit.
const MESH_BYTES_PER_VERTEX: f64 = 600.0;
const PROOF_BYTES_PER_VERTEX: f64 = 800.0;
const MOST_PROOF_BYTES: f64 = 60e6;
/// The mesher stops at about this many vertices, whatever the memory.
const MOST_VERTICES: f64 = 1e6;
/// Unless the user has set `memory`, this many are allowed, with a warning where they pass its default.
const MOST_VERTICES_BY_DEFAULT: f64 = 250_000.0;
/// Meshes are small down to this share of Cesium's own error, and for this many levels above the native one, where a
/// tile has at most 65,536 posts. No post is read for those.
const SAFE_ERROR_SHARE: f64 = 1.0 / 8.0;
const SAFE_LEVELS: u8 = 2;
/// Of the rasters with one native level and one depth, this many are sampled.
const SAMPLED_RASTERS: usize = 3;

/// Pixels are needles if one side is this many times the other.
const NEEDLE_RATIO: f64 = 64.0;
/// Needles are refused if they ask for more jobs than this, a minute's work, with fewer than this many posts each.
const MOST_THIN_JOBS: f64 = 20_000.0;
const FEWEST_POSTS_PER_JOB: f64 = 16.0;

/// Returns a warning if the meshes are allowed, but may pass the default `memory`.
pub(super) fn check(settings: &Settings, scene: &Scene) -> Result<Option<String>> {
    let rasters = scene.mosaic().rasters();
    rasters.iter().zip(scene.levels()).try_for_each(|(raster, levels)| check_needles(scene, raster, levels.native))?;
    if scene.images().is_some() {
        return Ok(None);
    }
    let kind = |&rank: &usize| (scene.levels()[rank].native, scene.levels()[rank].deepest);
    let mut ranks: Vec<_> = (0..rasters.len()).collect();
    ranks.sort_by_key(kind);
    let mut most_needed = 0;
    for alike in ranks.chunk_by(|a, b| kind(a) == kind(b)) {
        let step = alike.len().div_ceil(SAMPLED_RASTERS);
        let ranks = alike.iter().copied().skip(step / 2).step_by(step).collect();
        most_needed = most_needed.max(MeshSizes { settings, scene, ranks }.check()?);
    }
    Ok((most_needed > kept_memory(settings)).then(|| {
        let (needed, limit) = (in_mebibytes(most_needed), in_mebibytes(settings.memory));
        format!(
            "the largest meshes may take {needed}, past the `memory` of {limit}; lower `threads`, or raise `max_zoom`"
        )
    }))
}

/// What a build of ordinary tiles keeps to.
fn kept_memory(settings: &Settings) -> u64 {
    settings.memory.max(settings.memory_needed(0))
}

fn check_needles(scene: &Scene, raster: &Raster, native: u8) -> Result<()> {
    let (grid, z, description) = (scene.grid(), native.saturating_sub(SUBTREE_DEPTH), raster.description());
    let [east, north] = description.resolution;
    let jobs_on = |part: Bounds| {
        (grid.row(z, part.north) - grid.row(z, part.south)).ceil() * (part.width() / grid.tile_width(z)).ceil()
    };
    let (jobs, posts) = (scene.covered(raster).map(jobs_on).sum::<f64>(), description.size.iter().product::<usize>());
    let is_needle = east.max(north) > NEEDLE_RATIO * east.min(north);
    if is_needle && jobs > MOST_THIN_JOBS && (posts as f64) < FEWEST_POSTS_PER_JOB * jobs {
        return Err(Error::configuration(format_args!(
            "{}: its pixels are {east:.3} m by {north:.3} m, so its {posts} posts would take {jobs:.0} jobs at any \
             `max_zoom`. Check its geotransform and `crs`; if they are right, give it squarer pixels with \
             `gdalwarp -tr`.",
            raster.name().display()
        )));
    }
    Ok(())
}

/// The meshes over some rasters that have the same levels.
struct MeshSizes<'a> {
    settings: &'a Settings,
    scene: &'a Scene,
    ranks: Vec<usize>,
}

impl MeshSizes<'_> {
    /// Returns the memory that the largest needs.
    fn check(&self) -> Result<u64> {
        let (deepest, mut needed) = (self.scene.levels()[self.ranks[0]].deepest, 0);
        for z in 0..=deepest {
            let vertices = self.vertices(z, self.scene.bound(z, deepest))?;
            if !self.fits(vertices) {
                return Err(self.refusal(z, deepest, vertices)?);
            }
            needed = needed.max(self.memory_for(vertices));
        }
        Ok(needed)
    }

    /// In the fullest tile of a level that has this bound. It is 0 where there are sure to be few.
    fn vertices(&self, z: u8, bound: f64) -> Result<f64> {
        let native = self.scene.levels()[self.ranks[0]].native;
        if z + SAFE_LEVELS >= native || bound >= SAFE_ERROR_SHARE * self.scene.grid().geometric_error(z) {
            return Ok(0.0);
        }
        let each = self.ranks.iter().map(|&rank| estimate_vertices(self.scene, rank, z, bound));
        Ok(each.sum::<std::result::Result<f64, _>>()? / self.ranks.len() as f64)
    }

    fn memory_for(&self, vertices: f64) -> u64 {
        let bytes = vertices * MESH_BYTES_PER_VERTEX + (vertices * PROOF_BYTES_PER_VERTEX).min(MOST_PROOF_BYTES);
        self.settings.memory_needed(self.settings.extra_for_meshes(bytes as u64))
    }

    fn fits(&self, vertices: f64) -> bool {
        vertices <= MOST_VERTICES
            && (self.memory_for(vertices) <= kept_memory(self.settings)
                || vertices <= MOST_VERTICES_BY_DEFAULT && !self.settings.is_memory_given())
    }

    fn refusal(&self, z: u8, deepest: u8, vertices: f64) -> Result<Error> {
        let bound = self.scene.bound(z, deepest);
        let remedy = if bound < self.scene.bound(z, u8::MAX) {
            let mut depth = z + 1;
            while !self.fits(self.vertices(depth, self.scene.bound(depth, depth))?) {
                depth += 1;
            }
            format!("A `max_zoom` of {depth} or more would serve, or a larger `max_error`")
        } else {
            "A larger `error_scale` would serve, and `max_error` can still hold the deepest level".to_owned()
        };
        let (excess, or_memory) = if vertices <= MOST_VERTICES {
            ("more than the memory allows", format!(", or a `memory` of {}", in_mebibytes(self.memory_for(vertices))))
        } else {
            ("more than a tile may have", String::new())
        };
        Ok(Error::configuration(format_args!(
            "{}: to be within {bound:.3} m, a tile of level {z} would need about {:.0} vertices, which is {excess}. \
             {remedy}{or_memory}.",
            self.scene.mosaic().rasters()[self.ranks[0]].name().display(),
            (vertices / 1000.0).round() * 1000.0
        )))
    }
}
