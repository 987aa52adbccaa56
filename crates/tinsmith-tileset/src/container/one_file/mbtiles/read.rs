//! Reading MBTiles from any tiler.

use std::io;
use std::path::Path;

use rusqlite::OptionalExtension;
use rusqlite::types::{FromSql, ValueRef};
use serde_json::Value;
use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::{Layer, Tile, TileRange};

use super::database::Database;
use super::tables::{Tables, each_tile};
use crate::container::one_file::archive::{Archive, Contents, Stored, damaged, invalid};
use crate::container::one_file::listing::Listing;
use crate::container::one_file::metadata::{
    Metadata, counts_image_rows_from_north, counts_mesh_rows_from_north, image_ending,
};
use crate::container::one_file::names::{MESH_ENDING, MESH_MANIFEST, Naming};
use crate::window::Window;

struct Mbtiles {
    database: Database,
    tables: Tables,
    contents: Contents,
}

pub(in crate::container::one_file) fn open(path: &Path, length: u64) -> io::Result<Box<dyn Archive>> {
    let database = Database::open(path, length)?;
    if !database.has_table("tiles")? {
        return Err(invalid(
            "the file is an SQLite database with no `tiles` table, so it is not MBTiles; check its name",
        ));
    }
    let metadata = if database.has_table("metadata")? { read_metadata(&database)? } else { Metadata::default() };
    let tables = Tables::of(&database, metadata.layout().is_some())?;
    Ok(Box::new(Mbtiles { contents: contents(&database, &tables, metadata)?, database, tables }))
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

fn contents(database: &Database, tables: &Tables, mut metadata: Metadata) -> io::Result<Contents> {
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
        let manifest = metadata.layer_json(&listing(database, tables)?, mesh.as_ref());
        return Ok(Contents { manifest, naming: Naming { ending, flips_rows: false }, layout });
    }
    // Tools that remove or add tiles often leave these two as they were.
    for (key, order) in [("minzoom", "ASC"), ("maxzoom", "DESC")] {
        let query =
            format!("SELECT CAST(zoom_level AS INTEGER) FROM {} ORDER BY zoom_level {order} LIMIT 1", tables.index);
        let level = database.query(|open| open.query_row(&query, [], |row| row.get::<_, Option<i64>>(0)).optional())?;
        level.flatten().into_iter().for_each(|level| metadata.set(key, level));
    }
    let manifest = metadata.tile_json(ending);
    let naming = Naming { ending, flips_rows: counts_image_rows_from_north(&manifest.bytes) };
    Ok(Contents { manifest, naming, layout })
}

fn listing(database: &Database, tables: &Tables) -> io::Result<Listing> {
    let mut listing = Listing::default();
    each_tile(database, &format!("SELECT zoom_level, tile_column, tile_row FROM {}", tables.index), |key, _| {
        listing.add(key, 1);
        Ok(())
    })?;
    Ok(listing)
}

impl Mbtiles {
    fn select<T: FromSql>(&self, value: &str, key: TileKey) -> io::Result<Option<T>> {
        if let Some(row_ids) = self.tables.row_ids(&self.database)? {
            let Ok(index) = row_ids.binary_search_by_key(&key, |&(key, _)| key) else { return Ok(None) };
            let query = format!("SELECT {value} FROM tiles WHERE rowid = ?");
            return self
                .database
                .query(|open| open.prepare_cached(&query)?.query_row([row_ids[index].1], |row| row.get(0)));
        }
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
        listing(&self.database, &self.tables)
    }

    fn each_range(&self, window: &Window, visit: &mut dyn FnMut(u8, TileRange)) -> io::Result<()> {
        if let Some(row_ids) = self.tables.row_ids(&self.database)? {
            for &(TileKey { z, x, y }, _) in row_ids {
                window.clip(z, TileRange::single(x, y)).for_each(|tile| visit(z, tile));
            }
            return Ok(());
        }
        let index = self.tables.index;
        for (z, wanted) in (0..=TileKey::MAX_LEVEL).flat_map(|z| window.ranges(z).map(move |range| (z, range))) {
            let TileRange { start_x, start_y, end_x, end_y } = wanted;
            let query = format!(
                "SELECT zoom_level, tile_column, tile_row FROM {index} WHERE zoom_level = {z} \
                 AND tile_column BETWEEN {start_x} AND {end_x} AND tile_row BETWEEN {start_y} AND {end_y}"
            );
            each_tile(&self.database, &query, |key, _| {
                visit(z, TileRange::single(key.x, key.y));
                Ok(())
            })?;
        }
        Ok(())
    }

    fn each_stored(&self, visit: &mut dyn FnMut(TileKey, Stored)) -> io::Result<()> {
        let Tables { index, id, .. } = self.tables;
        let query = format!("SELECT zoom_level, tile_column, tile_row, {id}, tile_length FROM {index}");
        each_tile(&self.database, &query, |key, row| {
            visit(key, Stored { place: row.get(3)?, length: row.get(4)? });
            Ok(())
        })
    }

    fn read_stored(&self, stored: Stored) -> io::Result<Vec<u8>> {
        let Tables { data, id, .. } = self.tables;
        let query = format!("SELECT tile_data FROM {data} WHERE {id} = ?");
        let bytes: Vec<u8> =
            self.database.query(|open| open.prepare_cached(&query)?.query_row([stored.place], |row| row.get(0)))?;
        if bytes.len() == stored.length as usize { Ok(bytes) } else { Err(damaged("a tile has changed its length")) }
    }
}
