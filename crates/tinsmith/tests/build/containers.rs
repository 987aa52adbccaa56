//! Tilesets as one file. The tests of kills, histories and shards run on these too.

use std::fs::{self, File};
use std::os::unix::fs::{FileExt, MetadataExt};

use serde_json::json;

use crate::dem::{Dem, hills};
use crate::rebuilds::{sheets, write_sheet};
use crate::site::{MBTILES, PMTILES, Site, Target, assert_warns};

const FILES: [Target; 2] = [MBTILES, PMTILES];

fn identity(site: &Site) -> [i64; 3] {
    let status = site.path(&site.out()).metadata().unwrap();
    [status.ino() as i64, status.ctime(), status.ctime_nsec()]
}

fn count(report: &serde_json::Value, what: &str) -> u64 {
    report["tiles"][what].as_u64().unwrap()
}

#[test]
fn a_file_holds_the_bytes_of_a_folder_through_changes_of_format() {
    let images = ["--format terrarium", "--format terrain-rgb --image png", "--format terrarium --max-zoom 7"];
    let meshes = ["", "--scheme slippyMap", "--profile mercator --gzip false"];
    for (ending, formats) in [(".MBTiles", [&meshes[..], &images, &[""]].concat()), (".pmtiles", images.into())] {
        let mut site = Site::with(&Dem::small(hills));
        for flags in formats {
            site = site.writing(Target { ending, flags });
            site.build("dem.tif");
            site.assert_equals(&site.clean_build("dem.tif --threads 1"));
            site.run(&format!("build dem.tif -o folder {flags}"));
            let files = site.files();
            for (name, bytes) in site.tree("folder").into_iter().filter(|(name, _)| name.contains('.')) {
                assert!(files.read(&name).unwrap() == bytes, "{name}");
            }
        }
    }
}

#[test]
fn a_run_that_changes_nothing_leaves_the_file_alone() {
    for target in FILES {
        let site = sheets().writing(target);
        site.build("dem");
        let before = identity(&site);
        assert_eq!(site.run(&site.line("plan dem"))["rework"], json!({ "tiles": 0, "reasons": [] }));
        assert_eq!(["dem", "dem --check"].map(|arguments| count(&site.build(arguments), "meshed")), [0, 0]);
        assert_eq!(count(&site.build("dem --force"), "written"), 0);
        fs::remove_dir_all(site.state(&site.out())).unwrap();
        assert_eq!((count(&site.build("dem"), "written"), identity(&site)), (0, before));
    }
}

#[test]
fn one_changed_sheet_redoes_its_part_and_lists_the_changes() {
    for target in FILES {
        let site = sheets().writing(target);
        let total = count(&site.build("dem --max-zoom 12"), "written");
        let earlier = format!("earlier{}", target.ending);
        fs::copy(site.path(&site.out()), site.path(&earlier)).unwrap();
        write_sheet(&site, 5, 40.0);
        let report = site.build("dem --max-zoom 12 --changed-list changed.txt");
        assert!(count(&report, "meshed") < total / 2, "{report}");
        site.assert_equals(&site.clean_build("dem --max-zoom 12"));

        let (changed, earlier) =
            (fs::read_to_string(site.path("changed.txt")).unwrap(), tinsmith_tileset::reader(&site.path(&earlier)));
        assert_eq!(changed.lines().count() as u64, count(&report, "written") + 1);
        assert!(changed.lines().all(|name| earlier.read(name).unwrap() != site.files().read(name).unwrap()));
    }
}

/// A job whose tiles had to be read again gets a new stamp in its record.
#[test]
fn a_rebuild_reads_no_more_tiles_than_in_a_folder() {
    for target in FILES {
        let [in_file, in_folder] = [target, Target { ending: "", ..target }].map(|target| {
            let site = sheets().writing(target);
            let records = || site.tree(site.state(&site.out()).join("jobs").to_str().unwrap());
            site.build("dem --max-zoom 12");
            let mut kept = records();
            write_sheet(&site, 5, 40.0);
            (0..2).for_each(|_| drop(site.build("dem --max-zoom 12")));
            let after = records();
            kept.retain(|name, bytes| !bytes.is_empty() && after.get(name) == Some(bytes));
            kept.into_keys().collect::<Vec<_>>()
        });
        assert!(in_file == in_folder && !in_file.is_empty(), "{in_file:?} {in_folder:?}");
    }
}

#[test]
fn a_damaged_or_lost_file_is_mended_and_lost_state_needs_no_force() {
    for target in FILES {
        let site = sheets().writing(target);
        let total = count(&site.build("dem"), "written");
        let (path, expected) = (site.path(&site.out()), site.tree(&site.out()));
        let (file, length) = (|| File::options().write(true).open(&path).unwrap(), path.metadata().unwrap().len());
        let tile = site.files().read(if target == MBTILES { "0/1/0.terrain" } else { "0/0/0.webp" }).unwrap();
        let at = fs::read(&path).unwrap().windows(tile.len()).position(|bytes| bytes == tile).unwrap();

        file().write_all_at(b"damage", at as u64).unwrap();
        assert!(site.run(&site.line("plan dem"))["rework"]["reasons"].to_string().contains("missing or damaged"));
        assert_warns(&site.build("dem"), &["1 of its tiles", "mended"]);
        site.assert_equals(&expected);
        let losses: [&dyn Fn(); 3] =
            [&|| file().set_len(length / 2).unwrap(), &|| file().write_all_at(&[0; 200], 0).unwrap(), &|| {
                fs::remove_file(&path).unwrap()
            }];
        for lose in losses {
            lose();
            assert_eq!(count(&site.build("dem"), "mended"), total);
            site.assert_equals(&expected);
        }

        fs::remove_dir_all(site.state(&site.out())).unwrap();
        fs::remove_file(site.path("dem/5.tif")).unwrap();
        assert!(count(&site.build("dem"), "removed") > 0);
        site.assert_equals(&site.clean_build("dem"));
    }
}

#[test]
fn a_disk_that_fills_while_the_new_file_is_written_leaves_the_old_one() {
    for target in FILES {
        let site = sheets().writing(target);
        site.build("dem");
        let (before, length) = (site.tree(&site.out()), site.path(&site.out()).metadata().unwrap().len());
        write_sheet(&site, 5, 40.0);
        // Room for the changed tiles, but not for all.
        let limit = format!("ulimit -f {}", length / 1024 * 3 / 4);
        let output = site.limited(&limit, &site.line("build dem")).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(message.contains(&format!("{}: cannot be written", site.out())), "{message}");
        assert!(output.status.code() == Some(1) && message.contains("disk is full"), "{message}");
        site.assert_equals(&before);
        assert!(!site.state(&site.out()).join("scratch/new").exists());
        assert_eq!(count(&site.build("dem"), "meshed"), 0);
        site.assert_equals(&site.clean_build("dem"));
    }
}

#[test]
fn someone_elses_file_is_refused_before_any_work() {
    let site = Site::with(&Dem::small(hills));
    site.tool("gdal_translate -ot Byte -scale dem.tif theirs.mbtiles");
    let theirs = [fs::read(site.path("theirs.mbtiles")).unwrap(), b"my notes".into()];
    for (target, bytes) in FILES.into_iter().flat_map(|target| theirs.iter().map(move |bytes| (target, bytes))) {
        let site = Site::with(&Dem::small(hills)).writing(target);
        for has_state in [false, true] {
            site.write(&site.out(), bytes);
            for start in ["build dem.tif", "build dem.tif --shard 0/2", "merge dem.tif"] {
                site.refuses(&site.line(start), 1, &[&site.out(), "not written by Tinsmith", "--force"]);
            }
            assert!(fs::read(site.path(&site.out())).unwrap() == *bytes);
            assert_eq!(site.state(&site.out()).exists(), has_state);
            site.build("dem.tif --force");
            site.assert_equals(&site.clean_build("dem.tif"));
        }
    }
}

#[test]
fn buildings_go_to_a_folder_and_what_a_file_cannot_hold_is_refused() {
    let site = Site::with(&Dem::small(hills));
    site.write(
        "one.geojson",
        r#"{"type":"Polygon","coordinates":[[[10.02,46.97],[10.0202,46.97],[10.02,46.9702],[10.02,46.97]]]}"#,
    );
    for (name, output) in [("file.toml", "b.pmtiles"), ("inside.toml", "a.mbtiles/b")] {
        site.write(name, format!("[[source]]\npath='dem.tif'\n[buildings]\npath='one.geojson'\noutput='{output}'"));
    }
    for (arguments, phrases) in [
        ("dem.tif -o a.pmtiles", ["a.pmtiles", "terrarium"]),
        ("dem.tif -o a.pmtiles --format 3d-tiles", ["a.pmtiles", "Name a folder"]),
        ("dem.tif -o a.mbtiles --format 3d-tiles", ["a.mbtiles", "Name a folder"]),
        ("file.toml -o a.mbtiles", ["b.pmtiles", "to a folder"]),
        ("inside.toml -o a.mbtiles", ["a.mbtiles/b", "folder of its own"]),
    ] {
        site.refuses(&format!("build {arguments}"), 2, &phrases);
    }
    site.refuses("plan dem.tif -o a.pmtiles", 2, &["a.pmtiles", "terrarium"]);
    assert_eq!(fs::read_dir(site.path("")).unwrap().count(), 4);

    for output in ["a.mbtiles", "folder"] {
        site.run(&format!("build dem.tif -o {output} --buildings one.geojson"));
    }
    assert!(site.tree("a.mbtiles-buildings") == site.tree("folder-buildings"));
    fs::create_dir(site.path("b.pmtiles")).unwrap();
    site.run("build dem.tif -o b.pmtiles");
    assert!(site.path("b.pmtiles/layer.json").is_file());
}
