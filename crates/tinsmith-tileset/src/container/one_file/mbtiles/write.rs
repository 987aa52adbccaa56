//! Writing a new MBTiles file from start to end.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use md5::{Digest, Md5};
use rusqlite::{Connection, ErrorCode, OpenFlags};
use tinsmith_geo::TileKey;

use super::database::connect;
use crate::container::one_file::archive::NewArchive;
use crate::container::one_file::metadata::Description;

/// Room is lost where the next tile does not fit a page. Meshes of a few kB lose less of a large page, and images, whose
/// last part takes a page, less of a small one.
const PAGE_BYTES: usize = 16_384;
/// "MPBX", which the specification gives to MBTiles.
const APPLICATION_ID: u32 = 0x4d50_4258;

/// The file is of no use until it is whole, so it needs no journal. The settings that builds of SQLite differ in are
/// fixed, since they show in the bytes. The tables have the names that martin's `mbtiles` tool knows for whole-number
/// ids. Our own `tile_length` spares a rebuild from reading `tiles_data`.
const SCHEMA: &str = "
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
PRAGMA auto_vacuum = NONE;
PRAGMA secure_delete = ON;
BEGIN;
CREATE TABLE metadata (name TEXT PRIMARY KEY, value TEXT);
CREATE TABLE tiles_shallow (
  zoom_level INTEGER, tile_column INTEGER, tile_row INTEGER, tile_data_id INTEGER, tile_length INTEGER,
  PRIMARY KEY (zoom_level, tile_column, tile_row)
) WITHOUT ROWID;
CREATE TABLE tiles_data (tile_data_id INTEGER PRIMARY KEY, tile_data BLOB);
CREATE VIEW tiles AS
  SELECT zoom_level, tile_column, tile_row, tile_data FROM tiles_shallow JOIN tiles_data USING (tile_data_id);
";

struct NewMbtiles {
    path: PathBuf,
    connection: Connection,
    /// Of each tile's numbers and bytes in turn. `mbtiles validate` refuses a file without it.
    checksum: Md5,
}

/// `path` is an empty file.
pub(in crate::container::one_file) fn create(path: &Path, description: Description) -> io::Result<Box<dyn NewArchive>> {
    let Description { levels, bounds, centre, mut metadata, .. } = description;
    metadata.set("minzoom", levels[0]);
    metadata.set("maxzoom", levels[1]);
    metadata.set("bounds", bounds.map(|degrees| degrees.to_string()).join(","));
    metadata.set("center", centre.map(|number| number.to_string()).join(","));
    // Servers pass every other row on as text, and MapLibre refuses a `tileSize` that is text.
    if let Some(side) = metadata.0.remove("tileSize") {
        metadata.set("json", serde_json::json!({ "tileSize": side }));
    }
    let connection = connect(path, "nolock=1", OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    let new = NewMbtiles { path: path.to_owned(), connection, checksum: Md5::new() };
    new.run(|open| {
        open.execute_batch(&format!(
            "PRAGMA page_size = {PAGE_BYTES};{SCHEMA}PRAGMA application_id = {APPLICATION_ID}"
        ))?;
        let mut insert = open.prepare("INSERT INTO metadata VALUES (?, ?)")?;
        metadata.0.keys().try_for_each(|key| insert.execute((key, metadata.text(key))).map(drop))
    })?;
    Ok(Box::new(new))
}

impl NewMbtiles {
    fn run<T>(&self, statements: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> io::Result<T> {
        statements(&self.connection).map_err(|error| match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => io::Error::new(io::ErrorKind::StorageFull, error),
            // SQLite does not say that a quota or a limit was reached, but one more write does.
            Some(ErrorCode::SystemIoFailure) => {
                let append = || File::options().append(true).open(&self.path)?.write_all(&[0; PAGE_BYTES]);
                append().err().unwrap_or_else(|| io::Error::other(error))
            }
            _ => io::Error::other(error),
        })
    }
}

impl NewArchive for NewMbtiles {
    fn store(&mut self, bytes: &[u8]) -> io::Result<u64> {
        self.run(|open| {
            Ok(open.prepare_cached("INSERT INTO tiles_data (tile_data) VALUES (?)")?.insert([bytes])? as u64)
        })
    }

    fn holds(&mut self, place: u64, bytes: &[u8]) -> io::Result<bool> {
        let query = "SELECT 1 FROM tiles_data WHERE tile_data_id = ? AND tile_data = ?";
        self.run(|open| open.prepare_cached(query)?.exists((place, bytes)))
    }

    fn add_tile(&mut self, key: TileKey, place: u64, bytes: &[u8]) -> io::Result<()> {
        self.checksum.update(format!("{}{}{}", key.z, key.x, key.y));
        self.checksum.update(bytes);
        let row = (key.z, key.x, key.y, place, bytes.len());
        self.run(|open| open.prepare_cached("INSERT INTO tiles_shallow VALUES (?, ?, ?, ?, ?)")?.execute(row).map(drop))
    }

    fn close(self: Box<Self>) -> io::Result<()> {
        let checksum = format!("{:X}", self.checksum.clone().finalize());
        self.run(|open| open.execute("INSERT INTO metadata VALUES ('agg_tiles_hash', ?)", [checksum]))?;
        self.run(|open| open.execute_batch("COMMIT"))
    }
}
