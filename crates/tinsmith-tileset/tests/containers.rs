//! What every container must do. A new one adds a path to `NAMES`.

use std::io::ErrorKind;

use tinsmith_tileset::{Reader, Writer, is_container, reader, writer};

const NAMES: [&str; 1] = ["folder"];

fn each_container(check: impl Fn(&dyn Writer)) {
    let scratch = tempfile::tempdir().unwrap();
    NAMES.iter().for_each(|name| check(&*writer(&scratch.path().join(name), "test")));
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
        assert_eq!(tiles.read("0/0/0.terrain").unwrap_err().kind(), ErrorKind::NotFound);
        tiles.add("0/0/0.terrain", b"west").unwrap();
        tiles.replace("0/1/0.terrain", b"east!").unwrap();
        tiles.sync().unwrap();
        tiles.publish("layer.json", b"{}").unwrap();
        tiles.finish(false).unwrap();

        let files = reader(tiles.path());
        assert!(!tiles.is_empty() && is_container(tiles.path()));
        assert_eq!(files.read("0/0/0.terrain").unwrap(), b"west");
        assert_eq!(files.status("0/1/0.terrain").map(|status| status.length), Some(5));
        assert_eq!(files.status("0/2/0.terrain"), None);
        assert_eq!([listed(&*files, ""), listed(&*files, "0")], [["0", "layer.json"], ["0", "1"]]);
        assert_eq!(listed(&*files, "0/1"), ["0.terrain"]);
    });
}

#[test]
fn adding_replaces_nothing_and_replacing_shows_no_part_of_a_file() {
    each_container(|tiles| {
        tiles.add("1/0/0.terrain", b"old").unwrap();
        tiles.finish(false).unwrap();
        let refusal = tiles.add("1/0/0.terrain", b"other").unwrap_err();
        assert_eq!(refusal.cause().kind(), ErrorKind::AlreadyExists);
        assert!(refusal.to_string().contains("1/0/0.terrain: cannot be written"), "{refusal}");

        tiles.replace("1/0/0.terrain", b"new").unwrap();
        assert_eq!(reader(tiles.path()).read("1/0/0.terrain").unwrap(), b"old");
        tiles.finish(false).unwrap();
        assert_eq!(reader(tiles.path()).read("1/0/0.terrain").unwrap(), b"new");
    });
}

#[test]
fn a_removed_file_leaves_no_empty_folder() {
    each_container(|tiles| {
        ["1/0/0.terrain", "2/3/1.terrain"].iter().for_each(|name| tiles.add(name, b"tile").unwrap());
        ["2/3/1.terrain", "9/9/9.terrain"].iter().for_each(|name| tiles.remove(name).unwrap());
        tiles.finish(true).unwrap();
        assert_eq!(listed(&*reader(tiles.path()), ""), ["1"]);
    });
}

#[test]
fn only_the_tilesets_own_files_may_be_served() {
    each_container(|tiles| {
        tiles.add("0/0/0.terrain", b"tile").unwrap();
        tiles.finish(false).unwrap();
        std::fs::create_dir_all(tiles.work_folder()).unwrap();
        std::fs::write(tiles.work_folder().join("lock"), "").unwrap();
        std::fs::write(tiles.path().with_file_name("secret"), "").unwrap();
        let files = reader(tiles.path());
        assert!(files.may_serve("0/0/0.terrain"));
        for name in ["0/0", "0/0/1.terrain", ".tinsmith/lock", "../secret", "0/../../secret", "0\\0\\0.terrain"] {
            assert!(!files.may_serve(name), "{name}");
        }
    });
}

#[test]
fn a_reader_follows_a_tileset_that_is_swapped_for_another() {
    each_container(|tiles| {
        tiles.publish("layer.json", b"{}").and_then(|()| tiles.finish(false)).unwrap();
        let files = reader(tiles.path());
        assert!(files.status("layer.json").is_some());
        std::fs::rename(tiles.path(), tiles.path().with_extension("old")).unwrap();
        let new = writer(tiles.path(), "test");
        new.publish("tileset.json", b"{}").and_then(|()| new.finish(false)).unwrap();
        assert!(files.status("layer.json").is_none() && files.status("tileset.json").is_some());
    });
}
