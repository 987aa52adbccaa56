//! What Tinsmith's own MBTiles and PMTiles do beyond a folder, and how they bear damage.

mod common;

use std::fs::{self, File};
use std::io::ErrorKind;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::SystemTime;

use common::{Files, MANIFEST, build, level, read_all};
use rusqlite::Connection;
use tinsmith_mutation::assert_survives_damage;
use tinsmith_tileset::{Container, pmtiles_reader, reader, writer};

fn each_file(check: impl Fn(&Path)) {
    let scratch = tempfile::tempdir().unwrap();
    for name in ["one.mbtiles", "one.pmtiles"] {
        println!("{name}");
        check(&scratch.path().join(name));
    }
}

fn sample() -> Files {
    level(2, |x, y| format!("{x},{y} ").repeat(100).into())
}

fn identity(path: &Path) -> [i64; 3] {
    let status = path.metadata().unwrap();
    [status.ino() as i64, status.ctime(), status.ctime_nsec()]
}

fn packs(path: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(writer(path, "").work_folder().join("scratch")).unwrap();
    entries.map(|entry| entry.unwrap().path()).filter(|path| !path.ends_with("receipt.json")).collect()
}

/// What a build does: it writes the files that do not read back as they should, and removes the rest.
fn mend(path: &Path, files: &Files) {
    let tiles = writer(path, "test");
    for (name, bytes) in files.iter().filter(|&(name, bytes)| tiles.read(name).ok().as_ref() != Some(bytes)) {
        if name.contains('/') { tiles.replace(name, bytes) } else { tiles.publish(name, bytes) }.unwrap();
    }
    let listed = |folder: String| {
        let mut names = Vec::new();
        let _ = tiles.list(folder.trim_end_matches('/'), &mut |name| names.push(format!("{folder}{name}/")));
        names
    };
    for name in listed(String::new()).into_iter().flat_map(listed).flat_map(listed) {
        if !files.contains_key(name.trim_end_matches('/')) {
            tiles.remove(name.trim_end_matches('/')).unwrap();
        }
    }
    tiles.finish(true).unwrap();
}

#[test]
fn a_folder_of_such_a_name_stays_a_folder() {
    each_file(|path| {
        assert_eq!(Container::of(&path.join("")), Container::Folder);
        fs::create_dir(path).unwrap();
        build(path, &sample());
        assert_eq!(fs::read(path.join("tiles.json")).unwrap(), MANIFEST);
    });
}

#[test]
fn a_file_with_the_right_bytes_is_not_touched() {
    each_file(|path| {
        build(path, &sample());
        let before = identity(path);
        [false, true].into_iter().for_each(|follows_crash| writer(path, "test").finish(follows_crash).unwrap());
        build(path, &sample());
        fs::remove_dir_all(writer(path, "").work_folder()).unwrap();
        writer(path, "test").finish(false).unwrap();
        assert_eq!((identity(path), packs(path)), (before, vec![]));
    });
}

#[test]
fn a_tiles_status_outlasts_rebuilds_but_not_a_change_from_outside() {
    each_file(|path| {
        let (first, status) = (writer(path, "first"), || writer(path, "test").status("3/0/0.png").unwrap());
        first.add("3/0/0.png", b"kept").unwrap();
        let at_first = first.status("3/0/0.png").unwrap();
        build(path, &sample());
        build(path, &level(1, |_, _| b"more".into()));
        assert_eq!(status(), at_first);
        File::open(path).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
        let touched = status();
        assert_ne!(touched, at_first);
        build(path, &level(0, |_, _| b"more".into()));
        assert_eq!(status(), touched);
    });
}

#[test]
fn equal_tiles_are_stored_once() {
    each_file(|path| {
        let files = level(5, |x, _| vec![u8::from(x == 7); 50_000]);
        build(path, &files);
        assert!(path.metadata().unwrap().len() < 250_000 && read_all(&*reader(path)).unwrap() == files);
        if Container::of(path) == Container::Pmtiles {
            let bytes = fs::read(path).unwrap();
            let [tiles, runs, contents] =
                [72, 80, 88].map(|at| u64::from_le_bytes(*bytes[at..].first_chunk().unwrap()));
            assert!((tiles, contents) == (1024, 2) && runs <= 65, "{tiles} {runs} {contents}");
        }
    });
}

#[test]
fn tiles_that_lie_across_blocks_of_the_index_are_all_found() {
    each_file(|path| {
        let (mut files, mut rng) = (level(0, |_, _| b"root".into()), fastrand::Rng::with_seed(1));
        for name in (0..6000).map(|_| format!("10/{}/{}.png", rng.u32(200..600), rng.u32(200..800))) {
            files.insert(name.clone(), name.into());
        }
        build(path, &files);
        assert!(read_all(&*reader(path)).unwrap() == files && read_all(&*writer(path, "")).unwrap() == files);
    });
}

#[test]
fn links_and_permissions_are_kept() {
    each_file(|path| {
        build(path, &sample());
        fs::set_permissions(path, fs::Permissions::from_mode(0o640)).unwrap();
        let link = path.with_file_name("link").with_extension(path.extension().unwrap());
        std::os::unix::fs::symlink(path.file_name().unwrap(), &link).unwrap();
        build(&link, &level(0, |_, _| b"new".into()));
        assert_eq!(writer(&link, "").work_folder(), writer(path, "").work_folder());
        assert!(link.is_symlink() && reader(path).status("0/0/0.png").is_some());
        assert_eq!(path.metadata().unwrap().mode() & 0o777, 0o640);
    });
}

#[test]
fn what_does_not_belong_is_refused_and_the_file_stands() {
    each_file(|path| {
        build(path, &sample());
        let tiles = writer(path, "test");
        for name in ["notes.txt", "0/0/0.b3dm", "1/0/2.png"] {
            assert_eq!(tiles.add(name, b"").unwrap_err().cause().kind(), ErrorKind::InvalidInput, "{name}");
        }
        assert!(tiles.check_can_publish("tileset.json").is_err() && tiles.check_can_publish("tiles.json").is_ok());
        assert_eq!(tiles.check_can_publish("layer.json").is_ok(), Container::of(path) == Container::Mbtiles);
        tiles.add("0/0/0.webp", b"").unwrap();
        assert!(tiles.finish(false).unwrap_err().to_string().contains("0/0/0.webp is not a tile of its tiles.json"));
        assert_eq!(read_all(&*reader(path)).unwrap(), sample());
    });
}

#[test]
fn someone_elses_file_is_known_even_if_it_comes_during_a_build() {
    each_file(|path| {
        build(path, &sample());
        let tiles = writer(path, "test");
        tiles.replace("0/0/0.png", b"new").unwrap();
        fs::remove_file(path).unwrap();
        fs::write(path, "my notes").unwrap();
        assert!(tiles.finish(false).unwrap_err().to_string().contains("something else changed it"));
        assert!(writer(path, "test").check_may_replace().unwrap_err().to_string().contains("not written by Tinsmith"));
        assert_eq!(fs::read(path).unwrap(), b"my notes");
    });
}

#[test]
fn mbtiles_counts_rows_from_the_south_whatever_the_names_do() {
    let scratch = tempfile::tempdir().unwrap();
    let path = scratch.path().join("one.mbtiles");
    for (manifest, text, name, row, format) in [
        ("layer.json", r#"{"scheme": "tms"}"#, "2/7/1.terrain", 1, "application/vnd.quantized-mesh"),
        ("layer.json", r#"{"scheme": "slippyMap"}"#, "2/7/1.terrain", 2, "application/vnd.quantized-mesh"),
        ("tiles.json", r#"{"tiles": ["{z}/{x}/{y}.webp"]}"#, "2/3/0.webp", 3, "webp"),
    ] {
        let files = Files::from([(manifest.into(), text.into()), (name.into(), b"tile".into())]);
        mend(&path, &files);
        assert_eq!(read_all(&*reader(&path)).unwrap(), files);
        let query = "SELECT tile_row, value FROM tiles, metadata WHERE name = 'format'";
        let found = Connection::open(&path).unwrap().query_one(query, [], |row| <(u32, String)>::try_from(row));
        assert_eq!(found.unwrap(), (row, format.into()));
    }
}

#[test]
fn the_header_and_metadata_follow_the_manifest_and_never_cross_the_antimeridian() {
    let manifest = r#"{"tiles": ["{z}/{x}/{y}.webp"], "bounds": [179, -17.5, -177, -16], "minzoom": 0, "maxzoom": 9,
        "name": "Fiji", "encoding": "mapbox"}"#;
    each_file(|path| {
        build(path, &Files::from([("tiles.json".into(), manifest.into()), ("0/0/0.webp".into(), b"tile".into())]));
        if Container::of(path) == Container::Pmtiles {
            let bytes = fs::read(path).unwrap();
            let degrees = |at: usize| f64::from(i32::from_le_bytes(*bytes[at..].first_chunk().unwrap())) / 1e7;
            assert_eq!([102, 106, 110, 114, 119, 123].map(degrees), [-180.0, -17.5, 180.0, -16.0, -179.0, -16.75]);
            assert_eq!(bytes[96..102], [1, 2, 1, 4, 0, 9]);
        } else {
            let database = Connection::open(path).unwrap();
            let query = "SELECT value FROM metadata WHERE name = ?";
            let value = |key: &str| database.query_one(query, [key], |row| row.get::<_, String>(0)).unwrap();
            assert_eq!(
                ["name", "bounds", "center", "minzoom", "maxzoom", "encoding", "tinsmith_layout"].map(value),
                ["Fiji", "-180,-17.5,180,-16", "-179,-16.75,0", "0", "9", "mapbox", "2"]
            );
        }
    });
}

#[test]
fn pmtiles_over_ranges_fetches_each_leaf_once() {
    let scratch = tempfile::tempdir().unwrap();
    let (path, files) = (scratch.path().join("one.pmtiles"), level(7, |x, y| format!("{x},{y}").into()));
    build(&path, &files);
    let (bytes, calls) = (fs::read(&path).unwrap(), Arc::new(AtomicUsize::new(0)));
    let counter = calls.clone();
    let remote = pmtiles_reader("https://example.org/one.pmtiles".as_ref(), move |offset, length| {
        counter.fetch_add(1, Ordering::Relaxed);
        Ok(bytes[offset as usize..].iter().take(length).copied().collect())
    });
    let remote = remote.unwrap();
    assert!(files.iter().all(|(name, bytes)| remote.read(name).unwrap() == *bytes));
    let (start_and_metadata, leaves, tiles) = (2, 4, 128 * 128);
    assert_eq!(calls.load(Ordering::Relaxed), start_and_metadata + leaves + tiles);
    assert!(read_all(&*remote).unwrap() == files);

    let failure = pmtiles_reader("far.pmtiles".as_ref(), |_, _| Err(std::io::Error::other("the server failed")));
    assert_eq!(failure.err().unwrap().to_string(), "cannot read far.pmtiles: the server failed");
}

#[test]
fn a_file_that_is_cut_short_says_so_and_is_mended() {
    each_file(|path| {
        build(path, &sample());
        let whole = fs::read(path).unwrap();
        for length in [0, 5, 50, 130, whole.len() / 2, whole.len() - 1] {
            fs::write(path, &whole[..length]).unwrap();
            assert!(reader(path).may_serve("2/0/0.png"), "a tile must fail, not be missing");
            let message = reader(path).read("tiles.json").unwrap_err().to_string();
            assert!(length < 10 || message.contains("damaged"), "{length}: {message}");
            writer(path, "test").check_may_replace().unwrap();
            mend(path, &sample());
            assert!(fs::read(path).unwrap() == whole, "{length}");
        }
    });
}

#[test]
fn any_damage_to_the_file_is_survived_and_mended() {
    each_file(|path| {
        build(path, &sample());
        let whole = fs::read(path).unwrap();
        assert_survives_damage(&whole, 150, |bytes| {
            fs::write(path, bytes).unwrap();
            let is_sound = read_all(&*reader(path)).is_ok_and(|files| files == sample());
            assert!(bytes.len() != whole.len() || writer(path, "test").check_may_replace().is_ok());
            mend(path, &sample());
            assert!(fs::read(path).unwrap() == whole);
            is_sound
        });
    });
}

#[test]
fn a_damaged_pack_never_gives_wrong_bytes() {
    each_file(|path| {
        let (killed, mut tiles) = (writer(path, "killed"), sample());
        tiles.remove("tiles.json");
        tiles.iter().for_each(|(name, bytes)| killed.add(name, bytes).unwrap());
        let pack = packs(path).remove(0);
        assert_survives_damage(&fs::read(&pack).unwrap(), 300, |bytes| {
            fs::write(&pack, bytes).unwrap();
            let next = writer(path, "next");
            let read = tiles.iter().filter_map(|(name, bytes)| Some((next.read(name).ok()?, bytes)));
            read.inspect(|(found, written)| assert_eq!(found, *written)).count() == tiles.len()
        });
        mend(path, &sample());
        assert_eq!((read_all(&*reader(path)).unwrap(), packs(path)), (sample(), vec![]));
    });
}
