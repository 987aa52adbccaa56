//! Reading the MBTiles and PMTiles of other tilers, which these tests write from the specifications.

mod common;

use std::fs;
use std::path::{Path, PathBuf};

use common::{Files, build, level, read_all};
use rusqlite::Connection;
use tempfile::TempDir;
use tinsmith_geo::TileKey;
use tinsmith_mutation::assert_survives_damage;
use tinsmith_raster::TileJson;
use tinsmith_tileset::{Terrain, is_container, pmtiles_reader, reader, writer};

const PNG: &[u8] = b"\x89PNG";
const TABLES: &str =
    "CREATE TABLE metadata (name, value); CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data);";

fn database(script: &str) -> (TempDir, PathBuf) {
    let scratch = tempfile::tempdir().unwrap();
    let path = scratch.path().join("theirs.mbtiles");
    Connection::open(&path).unwrap().execute_batch(script).unwrap();
    (scratch, path)
}

#[track_caller]
fn assert_fails(path: &Path, phrase: &str) {
    let message = Terrain::open(path, None).err().unwrap().to_string();
    assert!(is_container(path) && message.contains(path.to_str().unwrap()) && message.contains(phrase), "{message}");
    assert!(reader(path).status("tiles.json").is_some() && writer(path, "test").check_may_replace().is_err());
}

#[test]
fn mbtiles_of_images_gets_a_manifest_and_no_journal() {
    let (scratch, path) = database(&format!(
        r#"PRAGMA journal_mode = WAL; {TABLES}
        INSERT INTO metadata VALUES ('name', 'Alps'), ('bounds', '5, 44.5,16,48'), ('minzoom', 1), ('format', 'jpg'),
            ('json', '{{"encoding": "mapbox"}}'), ('empty', NULL);
        INSERT INTO tiles VALUES (1, 1, 1, x'89504e47'), (3, 4, 5, x'89504e4701'), (3, 4, -1, x'89504e47');"#
    ));
    let files = reader(&path);
    let mut all = read_all(&*files).unwrap();
    let manifest = TileJson::from_json(&all.remove("tiles.json").unwrap()).unwrap();
    assert_eq!(all, Files::from([("1/1/0.png".into(), PNG.into()), ("3/4/2.png".into(), b"\x89PNG\x01".into())]));
    assert_eq!(manifest.tile_url(3, 4, 2).unwrap(), "3/4/2.png");
    assert_eq!(
        (manifest.minzoom, manifest.maxzoom, manifest.bounds),
        (Some(1), Some(3), Some([5.0, 44.5, 16.0, 48.0]))
    );
    assert_eq!([manifest.name.unwrap(), manifest.encoding.unwrap()], ["Alps", "mapbox"]);
    assert!(writer(&path, "test").check_may_replace().is_err());
    assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 1);
}

#[test]
fn mbtiles_of_meshes_gets_a_layer_that_lists_its_tiles() {
    let (_scratch, path) = database(
        "CREATE TABLE t (z, x, y, data);
        CREATE VIEW tiles AS SELECT z AS zoom_level, x AS tile_column, y AS tile_row, data AS tile_data FROM t",
    );
    let mesh = fs::read("../tinsmith/tests/build/version_1/out/0/0/0.terrain").unwrap();
    for (z, x, y) in [(0, 0, 0), (0, 1, 0), (1, 3, 1)] {
        Connection::open(&path).unwrap().execute("INSERT INTO t VALUES (?, ?, ?, ?)", (z, x, y, &mesh)).unwrap();
    }
    let (terrain, deepest) = (Terrain::open(&path, None).unwrap(), TileKey::new(1, 3, 1));
    assert_eq!((terrain.tile_counts(), terrain.lists(deepest)), (vec![2, 1], true));
    assert_eq!(terrain.read(deepest).unwrap().1.bytes, mesh);
}

#[test]
fn changes_that_wait_in_a_journal_are_not_overlooked_nor_left_for_a_new_file() {
    let (scratch, path) = database(TABLES);
    let open = Connection::open(&path).unwrap();
    open.execute_batch("PRAGMA journal_mode = WAL; INSERT INTO tiles VALUES (0, 0, 0, x'89504e47')").unwrap();
    assert_fails(&path, "unfinished changes");
    let ours = level(1, |_, _| PNG.into());
    build(&path, &ours);
    assert!(!scratch.path().join("theirs.mbtiles-wal").exists() && read_all(&*reader(&path)).unwrap() == ours);
}

#[test]
fn what_is_no_container_is_named_with_its_fault() {
    let endless = "CREATE VIEW tiles AS WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n)
        SELECT i AS zoom_level, i AS tile_column, i AS tile_row, x'89504e47' AS tile_data FROM n";
    for (script, phrase) in
        [("CREATE TABLE t (a)", "no `tiles` table"), (TABLES, "no tiles that are"), (endless, "not end")]
    {
        assert_fails(&database(script).1, phrase);
    }
    let scratch = tempfile::tempdir().unwrap();
    let with = |at: usize, byte: u8| [&pmtiles(&LEAF)[..at], &[byte], &pmtiles(&LEAF)[at + 1..]].concat();
    for (name, bytes, phrase) in [
        ("a.mbtiles", b"text".to_vec(), "no SQLite database"),
        ("a.pmtiles", vec![], "does not start as PMTiles"),
        ("a.pmtiles", with(7, 2), "version 2"),
        ("a.pmtiles", with(97, 3), "directories are compressed with Brotli"),
        ("a.pmtiles", with(98, 4), "tiles are compressed with Zstandard"),
    ] {
        fs::write(scratch.path().join(name), bytes).unwrap();
        assert_fails(&scratch.path().join(name), phrase);
    }
}

/// Id 0 with the first 4 bytes of the data, and ids 2 to 21 with the next 5.
const LEAF: [u8; 9] = [2, 0, 2, 1, 20, 4, 5, 1, 0];

/// A file with no compression, whose root points to one leaf.
fn pmtiles(leaf: &[u8]) -> Vec<u8> {
    let root = [1, 0, 0, leaf.len() as u8, 1];
    let sections = [&root, br#"{"encoding":"terrarium","tileSize":256}"#.as_slice(), leaf, b"\x89PNG\x89PNG2"];
    let (mut bytes, mut offset) = (b"PMTiles\x03".to_vec(), 127u64);
    for length in sections.map(|section| section.len() as u64) {
        bytes.extend([offset, length].map(u64::to_le_bytes).as_flattened());
        offset += length;
    }
    bytes.resize(96, 0);
    bytes.extend([1, 1, 1, 0, 0, 3]);
    bytes.extend([-10, -20, 30, 40].map(|degrees: i32| (degrees * 10_000_000).to_le_bytes()).as_flattened());
    bytes.resize(127, 0);
    [bytes, sections.concat()].concat()
}

fn over_bytes(bytes: &[u8]) -> Option<Box<dyn tinsmith_tileset::Reader>> {
    let bytes = bytes.to_vec();
    let read_range = move |offset, length| Ok(bytes.iter().skip(offset as usize).take(length).copied().collect());
    pmtiles_reader("theirs.pmtiles".as_ref(), read_range).ok()
}

#[test]
fn pmtiles_with_leaves_and_runs_gets_a_manifest() {
    let mut all = read_all(&*over_bytes(&pmtiles(&LEAF)).unwrap()).unwrap();
    let manifest = TileJson::from_json(&all.remove("tiles.json").unwrap()).unwrap();
    assert_eq!((manifest.bounds, manifest.maxzoom), (Some([-10.0, -20.0, 30.0, 40.0]), Some(3)));
    assert_eq!((manifest.encoding.as_deref(), manifest.tile_size), (Some("terrarium"), Some(256)));
    assert_eq!((all.len(), &*all["0/0/0.png"], &*all["3/0/0.png"]), (21, PNG, b"\x89PNG2".as_slice()));
    assert!(all.contains_key("1/0/1.png") && !all.contains_key("1/0/0.png"));
}

#[test]
fn a_vast_run_lists_at_once_and_a_circle_of_leaves_ends() {
    let with_type = |leaf: &[u8]| over_bytes(&[&pmtiles(leaf)[..99], &[2], &pmtiles(leaf)[100..]].concat()).unwrap();
    let (ocean, mut rows) = (with_type(&[1, 0, 0xff, 0xff, 0xff, 0xff, 0x0f, 4, 1]), 0);
    ocean.list("15/77", &mut |_| rows += 1).unwrap();
    assert_eq!(rows, 1 << 15);
    let circle = with_type(&[1, 0, 0, 5, 1]);
    for error in [circle.read("0/0/0.png").unwrap_err(), circle.list("", &mut |_| {}).unwrap_err()] {
        assert!(error.to_string().contains("damaged"), "{error}");
    }
}

#[test]
fn damaged_pmtiles_directories_are_survived() {
    assert_survives_damage(&pmtiles(&LEAF), 5000, |bytes| {
        over_bytes(bytes).is_some_and(|files| {
            let lists = ["", "2", "2/1"].map(|folder| files.list(folder, &mut |_| {}).is_ok());
            ["0/0/0.png", "2/1/1.png"].map(|name| files.read(name).is_ok()) == [true; 2] && lists == [true; 3]
        })
    });
}
