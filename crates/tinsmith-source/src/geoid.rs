//! The height of a vertical datum above the ellipsoid, through PROJ.

use std::path::{Path, PathBuf};

use gdal::vector::LayerAccess;
use gdal::vector::sql::Dialect;

use crate::library;
use crate::transform::{Route, Transform, spatial_ref};

pub(crate) struct Geoid {
    pub name: String,
    /// The installed grid files that PROJ may use for it.
    pub grids: Vec<PathBuf>,
    transform: Transform,
}

impl Geoid {
    pub fn from_epsg(code: u32) -> Result<Self, String> {
        let vertical = spatial_ref(&format!("EPSG:{code}")).ok().filter(|crs| crs.is_vertical() && !crs.is_compound());
        let name = vertical.and_then(|crs| crs.name()).ok_or(format!("EPSG:{code} is not a vertical CRS"))?;
        let transform = Transform::new(&format!("EPSG:4326+{code}"), "EPSG:4979", Route::Known)
            .map_err(|_| format!("PROJ has no installed grid for {name}"))?;
        let (folders, names) = (library::proj_folders(), grid_names(code, None));
        let candidates = folders.iter().flat_map(|folder| names.iter().flatten().map(|name| folder.join(name)));
        Ok(Self { name, grids: candidates.filter(|path| path.is_file()).collect(), transform })
    }

    pub fn from_grid(path: &Path) -> Result<Self, String> {
        let unreadable = |cause: &dyn std::fmt::Display| format!("the grid {} cannot be used: {cause}", path.display());
        let whole = path.canonicalize().map_err(|cause| unreadable(&cause))?;
        let pipeline = format!(
            "+proj=pipeline +step +proj=axisswap +order=2,1 +step +proj=unitconvert +xy_in=deg +xy_out=rad \
             +step +proj=vgridshift +grids=\"{}\" +multiplier=1 \
             +step +proj=unitconvert +xy_in=rad +xy_out=deg +step +proj=axisswap +order=2,1",
            whole.to_string_lossy().replace('"', "\"\"")
        );
        let transform =
            Transform::new("EPSG:4979", "EPSG:4979", Route::Pipeline(pipeline)).map_err(|cause| unreadable(&cause))?;
        Ok(Self { name: "a geoid grid".to_owned(), grids: vec![whole], transform })
    }

    /// Metres above the ellipsoid, or NaN beyond the grid.
    pub fn height(&self, [longitude, latitude]: [f64; 2]) -> f64 {
        self.transform.apply([(longitude + 180.0).rem_euclid(360.0) - 180.0, latitude.clamp(-90.0, 90.0)])[2]
    }

    /// Whether it really moves heights at one of these places. PROJ answers 0 where it only pretends to know.
    pub fn applies(&self, places: &[[f64; 2]]) -> bool {
        places.iter().any(|&place| self.height(place).abs() > 0.0)
    }
}

/// The present and the older file name of each grid for a vertical CRS's datum, newest first, from PROJ's database.
pub(crate) fn grid_names(code: u32, place: Option<[f64; 2]>) -> Vec<Vec<String>> {
    let covering = place.map_or(String::new(), |[longitude, latitude]| {
        format!(
            "AND {latitude:.6} BETWEEN e.south_lat AND e.north_lat \
             AND ({longitude:.6} >= e.west_lon) + ({longitude:.6} <= e.east_lon) + (e.west_lon > e.east_lon) >= 2"
        )
    });
    let query = format!(
        "SELECT DISTINCT COALESCE(a.proj_grid_name, t.grid_name), a.old_proj_grid_name FROM grid_transformation t \
         JOIN vertical_crs v ON v.auth_name = t.target_crs_auth_name AND v.code = t.target_crs_code \
         JOIN vertical_crs own ON own.datum_code = v.datum_code AND own.auth_name = 'EPSG' AND own.code = {code} \
         JOIN geodetic_crs g ON g.auth_name = t.source_crs_auth_name AND g.code = t.source_crs_code \
         JOIN usage u ON u.object_table_name = 'grid_transformation' AND u.object_code = t.code \
         JOIN extent e ON e.auth_name = u.extent_auth_name AND e.code = u.extent_code \
         LEFT JOIN grid_alternatives a ON a.original_grid_name = t.grid_name \
         WHERE NOT t.deprecated {covering} ORDER BY a.proj_grid_name IS NULL, t.code DESC"
    );
    let ask = |folder: &PathBuf| {
        let database = library::open_vector(&folder.join("proj.db")).ok()?;
        let mut rows = database.execute_sql(&query, None, Dialect::DEFAULT).ok()??;
        let names = rows.features().map(|row| (0..2).filter_map(|i| row.field_as_string(i).ok()?).collect()).collect();
        Some(names)
    };
    library::proj_folders().iter().find_map(ask).unwrap_or_default()
}
