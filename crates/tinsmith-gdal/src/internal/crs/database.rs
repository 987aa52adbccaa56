//! Questions to PROJ's database that GDAL has no call for.

use std::path::{Path, PathBuf};

use gdal::vector::LayerAccess;
use gdal::vector::sql::Dialect;
use tinsmith_geo::Bounds;

use super::longitude;
use super::transform::spatial_ref;
use crate::internal::error::{Cause, Result, SourceError};
use crate::internal::gdal_ext;

/// The published grids of national datums that the database of PROJ 9.1 does not list, by the EPSG code of the heights.
const NATIONAL_GRIDS: [(u32, &str); 9] = [
    (3900, "fi_nls_fin2005n00.tif"),
    (5717, "fi_nls_fin2000.tif"),
    (5780, "pt_dgt_GeodPT08.tif"),
    // DHHN92 has no open grid of its own, and is within a few centimetres of DHHN2016.
    (5783, "de_bkg_gcg2016.tif"),
    (5787, "hu_bme_geoid2014.tif"),
    (7700, "lv_lgia_lv14.tif"),
    (7837, "de_bkg_gcg2016.tif"),
    (8690, "si_gurs_SLO-VRP2016-Koper.tif"),
    (9255, "ar_ign_GEOIDE-Ar16.tif"),
];
/// Ties each transformation `t` to its area `e`.
const JOIN_AREAS: &str = "JOIN usage u ON u.object_table_name = 'grid_transformation' AND u.object_code = t.code \
                          JOIN extent e ON e.auth_name = u.extent_auth_name AND e.code = u.extent_code";

/// Without its database, GDAL goes on with whatever it can make of a CRS, and drops the rest.
pub fn check_database(file: &Path) -> Result<()> {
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

/// In hexadecimal, a file's text cannot be taken for SQL.
fn sql_text(text: &str) -> String {
    format!("CAST(x'{}' AS TEXT)", text.bytes().map(|byte| format!("{byte:02x}")).collect::<String>())
}

/// The EPSG code of a vertical CRS that has this name, or else a datum of that name.
pub fn vertical_code(name: &str, datum: &str) -> Option<u32> {
    let [name, datum] = [name, datum].map(sql_text);
    let rows = ask(&format!(
        "SELECT v.code FROM vertical_crs v \
         JOIN vertical_datum d ON d.auth_name = v.datum_auth_name AND d.code = v.datum_code \
         WHERE v.auth_name = 'EPSG' AND NOT v.deprecated \
         AND (v.name = {name} OR d.name = {datum}) ORDER BY v.code"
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

/// The areas that these grids of a vertical CRS are meant for.
pub(super) fn grid_areas(code: u32, grids: &[PathBuf]) -> Vec<Bounds> {
    let names: Vec<_> = grids.iter().filter_map(|grid| Some(sql_text(grid.file_name()?.to_str()?))).collect();
    let names = names.join(", ");
    let rows = ask(&format!(
        "SELECT DISTINCT e.west_lon, e.south_lat, e.east_lon, e.north_lat FROM {} {JOIN_AREAS} \
         WHERE a.proj_grid_name IN ({names}) OR a.old_proj_grid_name IN ({names}) OR t.grid_name IN ({names})",
        grids_of(code)
    ));
    let area = |row: &Vec<String>| {
        let side = |index: usize| row.get(index)?.parse().ok();
        Some(longitude::bounds_of_area(side(0)?, side(1)?, side(2)?, side(3)?))
    };
    rows.iter().filter_map(area).collect()
}

pub(super) fn national_grid(code: u32) -> Option<&'static str> {
    NATIONAL_GRIDS.iter().find(|(listed, _)| *listed == code).map(|(_, grid)| *grid)
}

/// The grid that `projsync` can fetch for a vertical CRS at a place.
///
/// Areas are boxes, which overlap along a border. So the grids for `frame`, the first word of the horizontal CRS's name,
/// come first. Then come those whose accuracy is known, and then the newest.
pub fn published_grid(code: u32, frame: &str, [longitude, latitude]: [f64; 2]) -> Option<String> {
    let query = format!(
        "SELECT a.proj_grid_name FROM {} {JOIN_AREAS} \
         WHERE NOT t.deprecated AND a.open_license AND a.direct_download AND a.url LIKE '%/' || a.proj_grid_name \
         AND {latitude:.6} BETWEEN e.south_lat AND e.north_lat \
         AND ({longitude:.6} >= e.west_lon) + ({longitude:.6} <= e.east_lon) + (e.west_lon > e.east_lon) >= 2 \
         ORDER BY instr(g.name, {}) = 1 DESC, t.accuracy IS NULL, t.code DESC",
        grids_of(code),
        sql_text(frame)
    );
    ask(&query).concat().into_iter().next().or_else(|| national_grid(code).map(str::to_owned))
}
