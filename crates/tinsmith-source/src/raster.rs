use std::path::{Path, PathBuf};
use std::sync::Arc;

use tinsmith_geo::{Bounds, Grid};

use crate::dependencies::Dependency;
use crate::extent::Extent;
use crate::geoid::Geoid;

/// What was understood of a raster, for people.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Description {
    /// Columns and rows.
    pub size: [usize; 2],
    /// The name of the CRS.
    pub crs: String,
    /// The ground between posts in the middle, eastward and northward, in metres.
    pub resolution: [f64; 2],
    /// Metres in one unit of height, after the file's scale and offset.
    pub metres_per_unit: f64,
    /// The datum that heights are converted from, if they are.
    pub datum: Option<String>,
    /// Whether neither the file nor the options say what heights are measured from.
    pub datum_is_unknown: bool,
    /// The stored values that are declared to mean no data.
    pub nodata: Vec<f64>,
    /// Assumptions that may be wrong.
    pub warnings: Vec<String>,
}

/// One band of one file, described but not held open.
pub struct Raster {
    pub(crate) name: PathBuf,
    pub(crate) band: usize,
    pub(crate) priority: i64,
    pub(crate) extent: Extent,
    /// The base-2 logarithms of a chunk's width and height.
    pub(crate) chunk_shift: [u32; 2],
    /// Metres are the stored value times the first, plus the second.
    pub(crate) to_metres: [f64; 2],
    pub(crate) has_mask: bool,
    pub(crate) geoid: Option<Arc<Geoid>>,
    pub(crate) description: Description,
    pub(crate) dependencies: Vec<Dependency>,
}

impl Raster {
    /// The name that GDAL opens it by.
    pub fn name(&self) -> &Path {
        &self.name
    }

    /// What was understood of it.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The ground that its pixels cover.
    pub fn bounds(&self) -> Bounds {
        self.extent.bounds
    }

    /// The files that its heights come from, geoid grids included.
    pub fn dependencies(&self) -> &[Dependency] {
        &self.dependencies
    }

    /// The last of those, which give its vertical datum.
    pub fn geoid_grids(&self) -> &[Dependency] {
        &self.dependencies[self.dependencies.len() - self.geoid.as_ref().map_or(0, |geoid| geoid.grids.len())..]
    }

    /// Everything but its files' content that its posts depend on, as text to hash. It holds no folder.
    pub fn interpretation(&self) -> String {
        let Self { band, extent, to_metres, has_mask, description: Description { nodata, datum, .. }, .. } = self;
        let in_archive = self.name.file_name().filter(|_| self.name.to_string_lossy().starts_with("/vsi"));
        let variable =
            self.name.to_str().and_then(|name| name.rsplit_once(':')).map(|(_, last)| Path::new(last).file_name());
        let grid = (extent.size, extent.affine, &extent.crs.definition, extent.bounds);
        format!("{:?}", (band, grid, to_metres, has_mask, nodata, datum, in_archive, variable))
    }

    /// The first level at which a tile spans at most 64 posts, in the raster's middle.
    pub fn native_level(&self, grid: &Grid) -> u8 {
        level_for(grid, self.extent.pixels_per_degree, (self.extent.bounds.south + self.extent.bounds.north) / 2.0)
    }

    /// The same, where its posts lie closest.
    pub fn densest_level(&self, grid: &Grid) -> u8 {
        let native = self.native_level(grid);
        if self.extent.bounds.height() < 5.0 {
            return native;
        }
        let levels = [0.02, 0.5, 0.98].into_iter().flat_map(|x| [0.02, 0.5, 0.98].map(|y| [x, y])).filter_map(|part| {
            let pixel = [0, 1].map(|axis| part[axis] * self.extent.size[axis] as f64);
            Some(level_for(grid, self.extent.density_at(pixel)?, self.extent.degrees(pixel)[1]))
        });
        levels.fold(native, u8::max).min(native + 3)
    }

    /// The side of a square as large as one pixel, in metres.
    pub fn pixel_size(&self) -> f64 {
        (self.description.resolution[0] * self.description.resolution[1]).sqrt()
    }

    /// Whether its rows are parallels and its columns meridians.
    pub fn is_graticule(&self) -> bool {
        self.extent.is_graticule()
    }

    /// Whether it can only be decoded in long rows, so that reading should run along them.
    pub fn is_in_strips(&self) -> bool {
        self.chunk_shift[0] > self.chunk_shift[1] + 3
    }
}

fn level_for(grid: &Grid, pixels_per_degree: [f64; 2], latitude: f64) -> u8 {
    let aspect = match grid.profile {
        tinsmith_geo::Profile::Mercator => libm::cos(latitude.clamp(-85.0, 85.0).to_radians()),
        _ => 1.0,
    };
    let posts_at_root = grid.tile_width(0) * pixels_per_degree[0].max(pixels_per_degree[1] * aspect);
    (libm::log2(posts_at_root / 64.0) - 1e-6).ceil().clamp(0.0, 60.0) as u8
}
