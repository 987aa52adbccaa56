//! What every container must do. A new one adds a path to `NAMES`.

mod common;

use std::io::ErrorKind;
use std::sync::atomic::{AtomicBool, Ordering};

use common::{Files, MANIFEST, build, level, read_all};
use fastrand::Rng;
use tinsmith_tileset::{Reader, Writer, is_container, reader, writer};

const NAMES: [&str; 4] = ["folder", "one.mbtiles", "one.pmtiles", "odd ?#%41.MBTiles"];

fn each_container(check: impl Fn(&dyn Writer)) {
    let scratch = tempfile::tempdir().unwrap();
    for name in NAMES {
        println!("{name}");
        check(&*writer(&scratch.path().join(name), "test"));
    }
}

fn finish(tiles: &dyn Writer) {
    tiles.sync().unwrap();
    tiles.publish("tiles.json", MANIFEST).unwrap();
    tiles.finish(false).unwrap();
}

fn listed(files: &dyn Reader, folder: &str) -> Vec<String> {
    let mut names = Vec::new();
    let _ = files.list(folder, &mut |name| names.extend((!name.starts_with('.')).then(|| name.to_owned())));
    names.sort();
    names
}

#[test]
fn what_is_finished_reads_back() {
    each_container(|tiles| {
        assert!(tiles.is_empty() && !is_container(tiles.path()));
        for files in [tiles as &dyn Reader, &*reader(tiles.path())] {
            assert_eq!(files.read("1/0/0.png").unwrap_err().kind(), ErrorKind::NotFound);
            assert_eq!(files.status("tiles.json"), None);
        }
        tiles.add("1/0/0.png", b"west").unwrap();
        tiles.replace("1/1/0.png", b"east!").unwrap();
        finish(tiles);

        assert!(!tiles.is_empty() && is_container(tiles.path()) && tiles.check_may_replace().is_ok());
        for files in [tiles as &dyn Reader, &*reader(tiles.path())] {
            assert_eq!(files.read("1/0/0.png").unwrap(), b"west");
            assert_eq!(files.read("tiles.json").unwrap(), MANIFEST);
            assert_eq!(files.status("1/1/0.png").map(|status| status.length), Some(5));
            for name in ["1/0/1.png", "1/2/0.png", "1/0/2.png", "1/0/0.webp", "1/0/00.png", "40/0/0.png", "layer.json"]
            {
                assert_eq!((files.status(name), files.read(name).unwrap_err().kind()), (None, ErrorKind::NotFound));
            }
            assert_eq!([listed(files, ""), listed(files, "1")], [["1", "tiles.json"], ["0", "1"]]);
            assert_eq!(listed(files, "1/1"), ["0.png"]);
            assert!(["2", "1/2", "1/1/0.png"].iter().all(|folder| files.list(folder, &mut |_| {}).is_err()));
        }
    });
}

#[test]
fn adding_replaces_nothing_and_replacing_shows_no_part_of_a_file() {
    each_container(|tiles| {
        tiles.add("1/0/0.png", b"old").unwrap();
        finish(tiles);
        let refusal = tiles.add("1/0/0.png", b"other").unwrap_err();
        assert_eq!(refusal.cause().kind(), ErrorKind::AlreadyExists);
        assert!(refusal.to_string().contains("1/0/0.png: cannot be written"), "{refusal}");

        tiles.replace("1/0/0.png", b"new").unwrap();
        assert_eq!(reader(tiles.path()).read("1/0/0.png").unwrap(), b"old");
        tiles.finish(false).unwrap();
        assert_eq!(reader(tiles.path()).read("1/0/0.png").unwrap(), b"new");
    });
}

#[test]
fn a_removed_file_leaves_no_empty_folder() {
    each_container(|tiles| {
        ["1/0/0.png", "2/3/1.png"].iter().for_each(|name| tiles.add(name, b"tile").unwrap());
        finish(tiles);
        ["2/3/1.png", "9/9/9.png"].iter().for_each(|name| tiles.remove(name).unwrap());
        tiles.finish(true).unwrap();
        assert_eq!(listed(&*reader(tiles.path()), ""), ["1", "tiles.json"]);
    });
}

#[test]
fn only_the_tilesets_own_files_may_be_served() {
    each_container(|tiles| {
        tiles.add("0/0/0.png", b"tile").unwrap();
        finish(tiles);
        std::fs::create_dir_all(tiles.work_folder()).unwrap();
        std::fs::write(tiles.work_folder().join("lock"), "").unwrap();
        std::fs::write(tiles.path().with_file_name("secret"), "").unwrap();
        let files = reader(tiles.path());
        assert!(files.may_serve("0/0/0.png") && files.may_serve("tiles.json"));
        for name in ["0/0", "0/0/1.png", ".tinsmith/lock", "../secret", "0/../../secret", "0\\0\\0.png"] {
            assert!(!files.may_serve(name), "{name}");
        }
    });
}

#[test]
fn a_reader_follows_a_tileset_that_is_swapped_for_another() {
    each_container(|tiles| {
        build(tiles.path(), &level(0, |_, _| b"old".into()));
        let files = reader(tiles.path());
        assert_eq!(listed(&*files, ""), ["0", "tiles.json"]);
        std::fs::rename(tiles.path(), tiles.path().with_extension(format!("{}", fastrand::u64(..)))).unwrap();
        assert_eq!(files.status("tiles.json"), None);
        let new = level(1, |_, _| b"new".into());
        build(tiles.path(), &new);
        assert_eq!(read_all(&*files).unwrap(), new);
    });
}

#[test]
fn many_threads_read_whole_tiles_through_rebuilds() {
    const ROUNDS: u8 = 10;
    each_container(|tiles| {
        let round = |number: u8| level(2, |x, y| [x as u8, y as u8, number].repeat(3000));
        build(tiles.path(), &round(0));
        let (files, is_done) = (reader(tiles.path()), AtomicBool::new(false));
        let read_until_done = || {
            let mut latest = 0;
            while latest < ROUNDS {
                let was_done = is_done.load(Ordering::SeqCst);
                let bytes = files.read("2/3/1.png").unwrap();
                assert!(bytes == [3, 1, bytes[2]].repeat(3000) && bytes[2] >= if was_done { ROUNDS } else { latest });
                latest = bytes[2];
                std::thread::yield_now();
            }
        };
        std::thread::scope(|scope| {
            (0..6).for_each(|_| drop(scope.spawn(read_until_done)));
            let built =
                std::panic::catch_unwind(|| (1..=ROUNDS).for_each(|number| build(tiles.path(), &round(number))));
            is_done.store(true, Ordering::SeqCst);
            built.unwrap();
        });
    });
}

/// Few enough names and contents that both come up again, at the corners of shallow and deep levels.
fn any_tile(rng: &mut Rng) -> (String, Vec<u8>) {
    let z = [0, 1, 2, 3, 9, 30][rng.usize(..6)];
    let [x, y] = [(); 2].map(|()| rng.u32(..8).wrapping_sub(4) % (1 << z));
    (format!("{z}/{x}/{y}.png"), vec![rng.u8(..3); [0, 1, 7, 20_000][rng.usize(..4)]])
}

#[test]
fn any_history_of_shards_and_kills_ends_as_one_clean_build() {
    for seed in 0..6 {
        each_container(|tiles| {
            let (path, mut rng) = (tiles.path(), Rng::with_seed(seed));
            let mut expected = Files::from([("tiles.json".into(), MANIFEST.into())]);
            build(path, &expected);
            for _ in 0..4 {
                // Writers that never finish, of which those of one round run together.
                for _ in 0..rng.u8(..3) {
                    let shards: Vec<_> = (0..rng.u8(1..4)).map(|index| writer(path, &index.to_string())).collect();
                    let changes: Files = (0..rng.u8(..40)).map(|_| any_tile(&mut rng)).collect();
                    changes
                        .iter()
                        .for_each(|(name, bytes)| shards[rng.usize(..shards.len())].replace(name, bytes).unwrap());
                    shards.iter().for_each(|shard| shard.sync().unwrap());
                    expected.extend(changes);
                }
                let last = writer(path, "whole");
                last.discard_scratch(true);
                for (name, _) in (0..rng.u8(..20)).map(|_| any_tile(&mut rng)) {
                    last.remove(&name).unwrap();
                    expected.remove(&name);
                }
                finish(&*last);
                assert!(read_all(&*reader(path)).unwrap() == expected, "seed {seed}");
                assert!(read_all(&*last).unwrap() == expected, "seed {seed}");
            }
            if path.is_file() {
                let clean = path.with_file_name("clean").join(path.file_name().unwrap());
                build(&clean, &expected);
                assert!(std::fs::read(path).unwrap() == std::fs::read(clean).unwrap(), "seed {seed}");
            }
        });
    }
}
