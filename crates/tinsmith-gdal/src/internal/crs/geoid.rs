//! The height of a vertical datum above the ellipsoid, through PROJ.

use std::path::{Path, PathBuf};

use tinsmith_geo::Bounds;

use super::database::{grid_areas, grid_names, national_grid};
use super::longitude;
use super::transform::{Route, Transform, spatial_ref};
use crate::internal::error::Cause;
use crate::internal::gdal_ext;

/// The EPSG codes of EGM96 and EGM2008, which cover the globe. Not asking for their areas saves a small build some time.
const GLOBAL_MODELS: [u32; 2] = [5773, 3855];

pub struct Geoid {
    pub name: String,
    /// The installed grid files that PROJ may use for it.
    pub grids: Vec<PathBuf>,
    transform: Transform,
    /// The areas that PROJ's grids for a datum are meant for. Outside them it may give no height, and then takes a
    /// hundred times as long to say so. There are none if it can be asked anywhere.
    areas: Vec<Bounds>,
    /// Where only one grid is installed, that grid as it stands. It mostly reaches some way past its area.
    beyond_areas: Option<Transform>,
}

impl Geoid {
    pub fn from_epsg(code: u32) -> Result<Self, Cause> {
        let vertical = spatial_ref(&format!("EPSG:{code}")).ok().filter(|crs| crs.is_vertical() && !crs.is_compound());
        let name = vertical.and_then(|crs| crs.name()).ok_or(format!("EPSG:{code} is not a vertical CRS"))?;
        let listed = grid_names(code);
        if let Some(unlisted) = national_grid(code).filter(|grid| !listed.iter().any(|name| name == grid))
            && let grids = installed(&[unlisted])
            && !grids.is_empty()
        {
            return Ok(Self { name, grids, transform: grid_shift(unlisted)?, areas: Vec::new(), beyond_areas: None });
        }
        let transform = Transform::new(&format!("EPSG:4326+{code}"), "EPSG:4979", Route::Known)
            .map_err(|_| format!("PROJ has no installed grid for {name}"))?;
        let grids = installed(&listed);
        let areas = if GLOBAL_MODELS.contains(&code) { Vec::new() } else { grid_areas(code, &grids) };
        let is_only_grid =
            |first: &&PathBuf| !areas.is_empty() && grids.iter().all(|grid| grid.file_name() == first.file_name());
        let beyond_areas = grids.first().filter(is_only_grid).and_then(|grid| grid_shift(&grid.to_string_lossy()).ok());
        Ok(Self { name, grids, transform, areas, beyond_areas })
    }

    pub fn from_grid(path: &Path) -> Result<Self, Cause> {
        let unusable = |cause: Cause| Cause::with_context(format!("the grid {} cannot be used", path.display()), cause);
        let whole = path.canonicalize().map_err(|error| unusable(error.into()))?;
        let transform = grid_shift(&whole.to_string_lossy()).map_err(unusable)?;
        Ok(Self {
            name: "a geoid grid".to_owned(),
            grids: vec![whole],
            transform,
            areas: Vec::new(),
            beyond_areas: None,
        })
    }

    /// From a list as `+geoidgrids` has it: paths or names in PROJ's folders, with `@` before one that may be missing.
    pub fn from_list(list: &str) -> Result<Self, Cause> {
        let paths = list.split(',').map(|grid| grid.trim_start_matches('@'));
        let files: Vec<_> = paths.clone().filter_map(|path| Path::new(path).file_name()?.to_str()).collect();
        let mut grids = installed(&paths.clone().collect::<Vec<_>>());
        grids.extend(paths.map(PathBuf::from).filter(|path| path.is_relative() && path.is_file()));
        Ok(Self {
            name: format!("the geoid in {}", files.join(", ")),
            grids,
            transform: grid_shift(list)?,
            areas: Vec::new(),
            beyond_areas: None,
        })
    }

    /// Metres above the ellipsoid, or NaN beyond the grid.
    pub fn height(&self, [longitude, latitude]: [f64; 2]) -> f64 {
        let [x, y] = [longitude::normalized(longitude), latitude.clamp(-90.0, 90.0)];
        let is_covered = self.areas.is_empty() || self.areas.iter().any(|area| area.contains(x, y));
        let transform = if is_covered { Some(&self.transform) } else { self.beyond_areas.as_ref() };
        transform.map_or(f64::NAN, |transform| transform.apply([x, y])[2])
    }

    /// Whether it really moves heights at one of these places. Without a grid there, PROJ may answer 0 and not fail.
    pub fn applies(&self, places: &[[f64; 2]]) -> bool {
        places.iter().any(|&place| self.height(place).abs() > 0.0)
    }
}

fn installed(names: &[impl AsRef<Path>]) -> Vec<PathBuf> {
    let folders = gdal_ext::proj_folders();
    let candidates = folders.iter().flat_map(|folder| names.iter().map(|name| folder.join(name)));
    candidates.filter(|path| path.is_file()).collect()
}

fn grid_shift(grids: &str) -> Result<Transform, Cause> {
    let pipeline = format!(
        "+proj=pipeline +step +proj=axisswap +order=2,1 +step +proj=unitconvert +xy_in=deg +xy_out=rad \
         +step +proj=vgridshift +grids=\"{}\" +multiplier=1 \
         +step +proj=unitconvert +xy_in=rad +xy_out=deg +step +proj=axisswap +order=2,1",
        grids.replace('"', "\"\"")
    );
    Transform::new("EPSG:4979", "EPSG:4979", Route::Pipeline(pipeline))
}
