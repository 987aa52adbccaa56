//! Questions to PROJ's database that GDAL has no call for.

use std::path::{Path, PathBuf};

use gdal::vector::LayerAccess;
use gdal::vector::sql::Dialect;

use super::transform::spatial_ref;
use crate::error::{Cause, Result, SourceError};
use crate::gdal_ext;

/// Without its database, GDAL goes on with whatever it can make of a CRS, and drops the rest.
pub(crate) fn check_database(file: &Path) -> Result<()> {
    spatial_ref("EPSG:4326").map(drop).map_err(|error| {
        let folders: Vec<_> = gdal_ext::proj_folders().iter().map(|folder| folder.display().to_string()).collect();
        let folders = folders.join(" or ");
        let cause = Cause::from(error).reworded(|text| {
            format!("its CRS cannot be read, because PROJ has no usable proj.db in {folders} ({text})")
        });
        let remedy = if gdal_ext::IS_BUNDLED {
            "Keep the program's bin and share folders side by side, and link to the program instead of copying it."
        } else {
            "Install PROJ's data (proj-data on Debian). If PROJ_DATA or PROJ_LIB is set, unset it or point it at the \
             folder with this PROJ's proj.db."
        };
        SourceError::new(file, cause, remedy)
    })
}

/// The columns of each row that are not null.
fn ask(query: &str) -> Vec<Vec<String>> {
    let ask = |folder: &PathBuf| {
        let database = gdal_ext::open_vector(&folder.join("proj.db")).ok()?;
        let mut rows = database.execute_sql(query, None, Dialect::DEFAULT).ok()??;
        let row = |row: gdal::vector::Feature| {
            (0..row.field_count()).filter_map(|column| row.field_as_string(column).ok()?).collect()
        };
        Some(rows.features().map(row).collect())
    };
    gdal_ext::proj_folders().iter().find_map(ask).unwrap_or_default()
}

/// The EPSG code of a vertical CRS that has this name, or else a datum of that name.
pub(crate) fn vertical_code(name: &str, datum: &str) -> Option<u32> {
    // In hexadecimal, a file's text cannot be taken for SQL.
    let [name, datum] = [name, datum].map(|text| text.bytes().map(|byte| format!("{byte:02x}")).collect::<String>());
    let rows = ask(&format!(
        "SELECT v.code FROM vertical_crs v \
         JOIN vertical_datum d ON d.auth_name = v.datum_auth_name AND d.code = v.datum_code \
         WHERE v.auth_name = 'EPSG' AND NOT v.deprecated \
         AND (v.name = CAST(x'{name}' AS TEXT) OR d.name = CAST(x'{datum}' AS TEXT)) ORDER BY v.code"
    ));
    rows.first()?.first()?.parse().ok()
}

/// The tables that tie the vertical CRS with this code to the transformations `t` and grids `a` of its datum.
fn grids_of(code: u32) -> String {
    format!(
        "grid_transformation t \
         JOIN vertical_crs v ON v.auth_name = t.target_crs_auth_name AND v.code = t.target_crs_code \
         JOIN vertical_crs own ON own.datum_code = v.datum_code AND own.auth_name = 'EPSG' AND own.code = {code} \
         JOIN geodetic_crs g ON g.auth_name = t.source_crs_auth_name AND g.code = t.source_crs_code \
         LEFT JOIN grid_alternatives a ON a.original_grid_name = t.grid_name"
    )
}

/// Every file name, present or older, of the grids for a vertical CRS's datum.
pub(super) fn grid_names(code: u32) -> Vec<String> {
    let columns = "COALESCE(a.proj_grid_name, t.grid_name), a.old_proj_grid_name";
    ask(&format!("SELECT DISTINCT {columns} FROM {} WHERE NOT t.deprecated ORDER BY 1", grids_of(code))).concat()
}

/// The newest grid for a vertical CRS at a place that `projsync` can fetch.
pub(crate) fn published_grid(code: u32, [longitude, latitude]: [f64; 2]) -> Option<String> {
    let query = format!(
        "SELECT a.proj_grid_name FROM {} \
         JOIN usage u ON u.object_table_name = 'grid_transformation' AND u.object_code = t.code \
         JOIN extent e ON e.auth_name = u.extent_auth_name AND e.code = u.extent_code \
         WHERE NOT t.deprecated AND a.open_license AND a.direct_download AND a.url LIKE '%/' || a.proj_grid_name \
         AND {latitude:.6} BETWEEN e.south_lat AND e.north_lat \
         AND ({longitude:.6} >= e.west_lon) + ({longitude:.6} <= e.east_lon) + (e.west_lon > e.east_lon) >= 2 \
         ORDER BY t.code DESC",
        grids_of(code)
    );
    ask(&query).concat().into_iter().next()
}
