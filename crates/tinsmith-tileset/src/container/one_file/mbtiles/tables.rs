//! Which tables of an MBTiles file hold its tiles, and how to find one tile in them quickly.

use std::io;
use std::sync::OnceLock;

use rusqlite::Row;
use tinsmith_geo::TileKey;

use super::database::Database;
use crate::container::one_file::names::tile_on_grid;

/// In our layouts 2 and 1: the table of the tiles' numbers, that of their bytes, and the column that joins the two.
const OUR_TABLES: [[&str; 3]; 2] = [["tiles_shallow", "tiles_data", "tile_data_id"], ["map", "images", "tile_id"]];
/// Every file has `tiles`. One of ours has nothing else once another tool has copied it to the plain layout.
const PLAIN_TABLES: [&str; 3] = ["tiles", "tiles", "rowid"];

pub(super) struct Tables {
    /// It has a row with the numbers of each tile.
    pub index: &'static str,
    /// It has their bytes.
    pub data: &'static str,
    pub id: &'static str,
    /// Only where `tiles` is a table without an index, which SQLite would search from its start for each tile.
    row_ids: Option<OnceLock<Vec<(TileKey, i64)>>>,
}

impl Tables {
    pub fn of(database: &Database, is_ours: bool) -> io::Result<Self> {
        for [index, data, id] in OUR_TABLES {
            if is_ours && database.has_table(index)? {
                return Ok(Self { index, data, id, row_ids: None });
            }
        }
        let lacks_index = "SELECT 1 FROM sqlite_master WHERE lower(name) = 'tiles' AND type = 'table' \
                           AND NOT EXISTS (SELECT 1 FROM pragma_index_list('tiles'))";
        let row_ids = database.query(|open| open.prepare(lacks_index)?.exists([]))?.then(OnceLock::new);
        let [index, data, id] = PLAIN_TABLES;
        Ok(Self { index, data, id, row_ids })
    }

    /// For a file with no index, each tile and the id of its row, in the order of the tiles. The first call reads them.
    pub fn row_ids(&self, database: &Database) -> io::Result<Option<&[(TileKey, i64)]>> {
        let Some(known) = &self.row_ids else { return Ok(None) };
        if let Some(row_ids) = known.get() {
            return Ok(Some(row_ids));
        }
        let mut row_ids = Vec::new();
        let query = "SELECT zoom_level, tile_column, tile_row, rowid FROM tiles";
        each_tile(database, query, |key, row| row.get(3).map(|id| row_ids.push((key, id))))?;
        row_ids.sort_unstable();
        row_ids.dedup_by_key(|&mut (key, _)| key);
        Ok(Some(known.get_or_init(|| row_ids)))
    }
}

/// Visits the rows of a query that starts with a tile's numbers. One that is off the grid has no name, and is left out.
pub(super) fn each_tile(
    database: &Database,
    query: &str,
    mut visit: impl FnMut(TileKey, &Row) -> rusqlite::Result<()>,
) -> io::Result<()> {
    database.query(|open| {
        let mut statement = open.prepare(query)?;
        let mut rows = statement.query([])?;
        while let Some(row) = rows.next()? {
            tile_on_grid(row.get(0)?, row.get(1)?, row.get(2)?).map_or(Ok(()), |key| visit(key, row))?;
        }
        Ok(())
    })
}
