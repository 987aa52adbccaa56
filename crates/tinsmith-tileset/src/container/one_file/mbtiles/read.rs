//! Reading MBTiles from any tiler.

use std::io;
use std::path::Path;

use rusqlite::types::{FromSql, ValueRef};
use rusqlite::{OptionalExtension, Row};
use serde_json::Value;
use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::{Layer, Tile};

use super::database::Database;
use crate::container::one_file::archive::{Archive, Contents, Stored, damaged, invalid};
use crate::container::one_file::listing::Listing;
use crate::container::one_file::metadata::{
    Metadata, counts_image_rows_from_north, counts_mesh_rows_from_north, image_ending,
};
use crate::container::one_file::names::{MESH_ENDING, MESH_MANIFEST, Naming, tile_on_grid};

struct Mbtiles {
    database: Database,
    contents: Contents,
}

pub(in crate::container::one_file) fn open(path: &Path, length: u64) -> io::Result<Box<dyn Archive>> {
    let database = Database::open(path, length)?;
    let has = |table: &str| {
        database.query(|open| open.prepare("SELECT 1 FROM sqlite_master WHERE lower(name) = ?")?.exists([table]))
    };
    if !has("tiles")? {
        return Err(invalid(
            "the file is an SQLite database with no `tiles` table, so it is not MBTiles; check its name",
        ));
    }
    let metadata = if has("metadata")? { read_metadata(&database)? } else { Metadata::default() };
    Ok(Box::new(Mbtiles { contents: contents(&database, metadata)?, database }))
}

fn read_metadata(database: &Database) -> io::Result<Metadata> {
    let mut metadata = Metadata::default();
    database.query(|open| {
        let mut statement = open.prepare("SELECT CAST(name AS TEXT), CAST(value AS TEXT) FROM metadata")?;
        let mut rows = statement.query([])?;
        while let Some(row) = rows.next()? {
            if let (ValueRef::Text(name), ValueRef::Text(value)) = (row.get_ref(0)?, row.get_ref(1)?) {
                metadata.set(&String::from_utf8_lossy(name), String::from_utf8_lossy(value));
            }
        }
        Ok(())
    })?;
    // Converters keep the keys that MBTiles does not name in this one.
    if let Some(Value::Object(more)) = metadata.text("json").and_then(|text| serde_json::from_str(&text).ok()) {
        for (key, value) in more {
            metadata.0.entry(key).or_insert(value);
        }
    }
    Ok(metadata)
}

fn contents(database: &Database, mut metadata: Metadata) -> io::Result<Contents> {
    let layout = metadata.layout();
    if let Some(manifest) = metadata.kept_manifest(MESH_MANIFEST) {
        let naming = Naming { ending: MESH_ENDING, flips_rows: counts_mesh_rows_from_north(&manifest.bytes) };
        return Ok(Contents { manifest, naming, layout });
    }
    // Other tilers' `format` is often missing or wrong, so a tile decides.
    let first = "SELECT CAST(tile_data AS BLOB) FROM tiles WHERE length(tile_data) > 0 LIMIT 1";
    let sample: Vec<u8> = match layout {
        Some(_) => Vec::new(),
        None => database.query(|open| open.query_row(first, [], |row| row.get(0)).optional())?.unwrap_or_default(),
    };
    let (mesh, format) = (Tile::decode(&sample).ok(), metadata.text("format").unwrap_or_default().to_lowercase());
    let ending = match (image_ending(&sample), format.trim_start_matches("image/")) {
        (Some(ending), _) => ending,
        _ if mesh.is_some() => MESH_ENDING,
        (_, Layer::FORMAT | "quantized-mesh" | MESH_ENDING) => MESH_ENDING,
        (_, "png") => "png",
        (_, "webp") => "webp",
        (_, "jpg" | "jpeg") => "jpg",
        (_, "pbf" | "mvt") => "pbf",
        _ => {
            return Err(invalid(format_args!(
                "the file has no tiles that are images or quantized-mesh (its `format` is {format:?}); name one that has"
            )));
        }
    };
    if ending == MESH_ENDING {
        let manifest = metadata.layer_json(&listing(database)?, mesh.as_ref());
        return Ok(Contents { manifest, naming: Naming { ending, flips_rows: false }, layout });
    }
    for (key, extreme) in [("minzoom", "min"), ("maxzoom", "max")] {
        if metadata.text(key).is_none() {
            let query = format!("SELECT {extreme}(zoom_level) FROM tiles");
            metadata.set(key, database.query(|open| open.query_row(&query, [], |row| row.get::<_, Option<i64>>(0)))?);
        }
    }
    let manifest = metadata.tile_json(ending);
    let naming = Naming { ending, flips_rows: counts_image_rows_from_north(&manifest.bytes) };
    Ok(Contents { manifest, naming, layout })
}

/// Visits the rows of a query that starts with a tile's numbers. One that is off the grid has no name, and is left out.
fn each_tile(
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

fn listing(database: &Database) -> io::Result<Listing> {
    let mut listing = Listing::default();
    each_tile(database, "SELECT zoom_level, tile_column, tile_row FROM tiles", |key, _| {
        listing.add(key, 1);
        Ok(())
    })?;
    Ok(listing)
}

impl Mbtiles {
    fn select<T: FromSql>(&self, value: &str, key: TileKey) -> io::Result<Option<T>> {
        let query = format!("SELECT {value} FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?");
        let found = self
            .database
            .query(|open| open.prepare_cached(&query)?.query_row((key.z, key.x, key.y), |row| row.get(0)).optional());
        found.map(Option::flatten)
    }
}

impl Archive for Mbtiles {
    fn contents(&self) -> &Contents {
        &self.contents
    }

    fn length(&self, key: TileKey) -> io::Result<Option<u64>> {
        self.select("length(tile_data)", key)
    }

    fn read(&self, key: TileKey) -> io::Result<Option<Vec<u8>>> {
        self.select("CAST(tile_data AS BLOB)", key)
    }

    fn listing(&self) -> io::Result<Listing> {
        listing(&self.database)
    }

    fn each_stored(&self, visit: &mut dyn FnMut(TileKey, Stored)) -> io::Result<()> {
        let query = "SELECT zoom_level, tile_column, tile_row, tile_id, tile_length FROM map";
        each_tile(&self.database, query, |key, row| {
            visit(key, Stored { place: row.get(3)?, length: row.get(4)? });
            Ok(())
        })
    }

    fn read_stored(&self, stored: Stored) -> io::Result<Vec<u8>> {
        let query = "SELECT tile_data FROM images WHERE tile_id = ?";
        let bytes: Vec<u8> =
            self.database.query(|open| open.prepare_cached(query)?.query_row([stored.place], |row| row.get(0)))?;
        if bytes.len() == stored.length as usize { Ok(bytes) } else { Err(damaged("a tile has changed its length")) }
    }
}
