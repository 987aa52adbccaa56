//! Tilesets that are written straight to a bucket: their bytes and headers, their rebuilds, and reading them there.

use std::collections::BTreeSet;
use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::time::Duration;

use serde_json::{Value, json};

use crate::buildings::{WITH_CITY, town};
use crate::dem::{Dem, MIDDLE, hills};
use crate::rebuilds::{sheets, write_sheet};
use crate::site::{FOLDER, MBTILES, PMTILES, Site, TARGETS, Target, assert_no_warning, assert_warns};
use crate::store::{BUCKET, Fault, Request};

const TILES_3D: Target = Target { ending: "", flags: "--format 3d-tiles" };
const IMAGES: Target = Target { ending: "", flags: "--format terrain-rgb --image png --tile-size 256" };

fn count(report: &Value, what: &str) -> usize {
    report["tiles"][what].as_u64().unwrap() as usize
}

fn objects_of_state(site: &Site) -> usize {
    site.tree(site.state(&site.out()).to_str().unwrap()).values().filter(|bytes| !bytes.is_empty()).count()
}

#[test]
fn a_bucket_holds_the_bytes_of_a_folder_with_the_headers_that_clients_need() {
    let (cached, untouched) = ("public, max-age=3600", "public, max-age=3600, no-transform");
    for (target, ending, expected) in [
        (FOLDER, ".terrain", ["application/vnd.quantized-mesh", "gzip", untouched]),
        (Target { ending: "", flags: "--gzip false" }, ".terrain", ["application/vnd.quantized-mesh", "", cached]),
        (FOLDER, "layer.json", ["application/json", "", "no-cache"]),
        (TILES_3D, ".b3dm", ["application/x-b3dm", "", cached]),
        (IMAGES, ".png", ["image/png", "", untouched]),
        (PMTILES, ".pmtiles", ["application/vnd.pmtiles", "", "no-cache, no-transform"]),
        (MBTILES, ".mbtiles", ["application/vnd.sqlite3", "", "no-cache, no-transform"]),
    ] {
        let site = Site::with(&Dem::small(hills)).writing(target).in_bucket();
        assert_eq!(site.build("dem.tif")["output"], site.address());
        site.assert_equals(&site.clean_build("dem.tif"));
        let uploads =
            site.store().requests().into_iter().filter(|sent| sent.method == "PUT" && sent.key.ends_with(ending));
        let headers = |sent: Request| {
            ["content-type", "content-encoding", "cache-control"]
                .map(|name| sent.headers.get(name).cloned().unwrap_or_default())
        };
        assert_eq!(Vec::from_iter(BTreeSet::from_iter(uploads.map(headers))), [expected]);
        assert_eq!(fs::read_dir(site.path("tmp")).unwrap().count(), 0, "scratch space is left");
    }
}

#[test]
fn a_rebuild_asks_only_about_the_tiles_that_changed() {
    for target in TARGETS {
        let site = sheets().writing(target).in_bucket();
        let planned = site.run(&site.line("plan dem"))["estimated_requests"].as_u64().unwrap() as usize;
        assert!(site.store().requests().iter().all(|sent| matches!(&*sent.method, "GET" | "HEAD")));
        site.build("dem");
        assert!((planned / 4..=planned).contains(&site.store().requests().len()), "{planned} were planned");
        for night in 1..10 {
            write_sheet(&site, 1, f64::from(night));
            let report = site.build("dem --changed-list changed.txt");
            let (requests, list) = (site.store().requests(), fs::read_to_string(site.path("changed.txt")).unwrap());
            assert!(count(&report, "written") > 0 && list.lines().count() == count(&report, "written") + 1);
            let mut about_tiles = requests.iter().filter(|sent| sent.is_about_tile());
            assert!(
                about_tiles
                    .all(|sent| sent.method == "PUT" && list.lines().any(|name| sent.key == format!("out/{name}")))
            );

            // A new machine has the same sources in other files.
            site.tool("touch dem/3.tif");
            assert_eq!(count(&site.build("dem"), "meshed"), 0);
            let requests = site.store().requests();
            assert!(requests.len() < 30, "{requests:#?}");
            assert!(
                !requests.iter().any(|sent| sent.is_about_tile() || sent.method == "GET" && sent.key == site.out())
            );
            assert!(objects_of_state(&site) <= 6);
        }
        site.assert_equals(&site.clean_build("dem"));
    }
}

#[test]
fn the_manifest_follows_the_tiles_and_stale_tiles_follow_it() {
    let site = sheets().in_bucket();
    site.build("dem");
    site.store().requests();
    let report = site.build("dem/0.tif dem/1.tif dem/2.tif dem/3.tif --max-error 3");
    assert!(count(&report, "removed") > 0);
    let requests = site.store().requests();
    let manifest = requests.iter().position(|sent| sent.method == "PUT" && sent.key == "out/layer.json").unwrap();
    assert!(requests[manifest..].iter().all(|sent| sent.method != "PUT" || !sent.is_about_tile()));
    assert!(requests[..manifest].iter().all(|sent| !sent.query.contains_key("delete")));
    site.assert_equals(&site.clean_build("dem/0.tif dem/1.tif dem/2.tif dem/3.tif --max-error 3"));
    site.build("dem --format terrarium");
    site.assert_equals(&site.clean_build("dem --format terrarium"));
}

#[test]
fn uploads_overlap_up_to_the_number_of_connections() {
    let site = sheets().in_bucket();
    site.store().fail(|sent| sent.is_about_tile().then_some(Fault::Late(Duration::from_millis(20))));
    site.build("dem --connections 6 --threads 1");
    assert_eq!(site.store().requests().iter().map(|sent| sent.under_way).max(), Some(6));
}

#[test]
fn check_mends_what_an_ordinary_run_does_not_ask_about() {
    let site = sheets().in_bucket();
    site.build("dem");
    let clean = site.tree("out");
    let tiles: Vec<_> = clean.keys().filter(|name| name.ends_with(".terrain")).collect();
    site.write(&format!("out/{}", tiles[5]), "damaged");
    fs::remove_file(site.path(&format!("out/{}", tiles[40]))).unwrap();
    assert_eq!(count(&site.build("dem"), "written"), 0);
    assert_warns(&site.build("dem --check"), &["2 of its tiles had been lost or changed"]);
    site.assert_equals(&clean);
}

#[test]
fn a_tileset_that_was_uploaded_or_partly_deleted_by_hand_is_noticed() {
    for target in TARGETS {
        let site = sheets().writing(target).in_bucket();
        let (out, ending) = (site.out(), target.ending);
        let upload = format!("bash -c rm~-rf~{out}/[0-9]*;cp~-rT~clean{ending}~{out}");
        let clean = site.clean_build("dem");
        site.tool(&upload);
        assert_eq!(count(&site.build("dem"), "written"), 0, "the same tiles were there");

        site.clean_build("dem --height-offset 9");
        site.tool(&upload);
        assert!(count(&site.build("dem"), "written") > 0);
        site.assert_equals(&clean);

        site.tool(&format!("bash -c rm~-r~{}", if target == FOLDER { "out/*" } else { &out }));
        // The records of the jobs that this build lacks must not outlive their tiles.
        site.build("dem/0.tif dem/1.tif dem/2.tif");
        site.build("dem");
        site.assert_equals(&clean);
    }
}

#[test]
fn a_lost_or_damaged_pack_of_the_state_brings_no_outdated_record_back() {
    for is_lost in [true, false] {
        let site = sheets().in_bucket();
        site.build("dem");
        for (sheet, lift) in [(1, 50.0), (5, 50.0)] {
            write_sheet(&site, sheet, lift);
            site.build("dem");
        }
        let middle = site.path("out/.tinsmith/state").join(site.tree("out/.tinsmith/state").keys().nth(1).unwrap());
        if is_lost { fs::remove_file(middle) } else { fs::write(middle, [7; 9999]) }.unwrap();
        write_sheet(&site, 1, 0.0);
        site.build("dem");
        site.assert_equals(&site.clean_build("dem"));
        assert_eq!(objects_of_state(&site), 1);
    }
}

#[test]
fn other_peoples_objects_are_refused_or_left() {
    let site = Site::with(&Dem::small(hills)).in_bucket();
    for theirs in ["out/layer.json", "out/3/1/1.terrain"] {
        site.write(theirs, "{}");
        let before = site.tree("out");
        site.refuses(
            &site.line("build dem.tif"),
            1,
            &[&format!("{BUCKET}/{theirs}"), "not written by Tinsmith", "--force"],
        );
        assert!(site.tree("out") == before && !site.path("out/.tinsmith").exists());
        site.remove("out");
    }

    site.build("dem.tif --max-zoom 8");
    let deeper = site.clean_build("dem.tif --max-zoom 9");
    let new_tile = format!("out/{}", deeper.keys().find(|name| name.starts_with("9/") && name.contains('.')).unwrap());
    ["out/index.html", "out/20/1/1.terrain", &new_tile].iter().for_each(|theirs| site.write(theirs, "theirs"));
    site.refuses(&site.line("build dem.tif --max-zoom 9"), 1, &[&new_tile, "not written by Tinsmith"]);
    assert_warns(&site.build("dem.tif --max-zoom 7"), &["2 files such as"]);
    assert_eq!(site.tree("out").values().filter(|bytes| *bytes == b"theirs").count(), 3);
    site.build("dem.tif --max-zoom 9 --force");
    assert_eq!(site.tree("out").values().filter(|bytes| *bytes == b"theirs").count(), 2);

    let site = Site::with(&Dem::small(hills)).writing(PMTILES).in_bucket();
    site.write("out.pmtiles", "theirs");
    site.refuses(&site.line("build dem.tif"), 1, &["s3://site/out.pmtiles", "not written by Tinsmith"]);
    site.build("dem.tif --force");
    site.assert_equals(&site.clean_build("dem.tif"));
}

#[test]
fn shards_share_only_the_bucket() {
    for target in [FOLDER, TILES_3D, MBTILES, PMTILES] {
        let site = sheets().writing(target).in_bucket();
        for (lift, count) in [(0.0, 3), (40.0, 2)] {
            write_sheet(&site, 2, lift);
            let start =
                |index| site.command(&site.line(&format!("build dem --shard {index}/{count}"))).spawn().unwrap();
            for shard in Vec::from_iter((1..count).map(start)) {
                assert!(shard.wait_with_output().unwrap().status.success());
            }
            if !site.is_published() {
                site.refuses(&site.line("merge dem"), 1, &["shard 0/3 is missing"]);
            }
            site.build(&format!("dem --shard 0/{count}"));
            site.store().requests();
            site.run(&site.line("merge dem"));
            assert!(!site.store().requests().iter().any(|sent| sent.is_about_tile() && sent.method != "PUT"));
            site.assert_equals(&site.clean_build("dem"));
        }
    }
}

#[test]
fn a_large_file_is_uploaded_in_parts() {
    let site =
        Site::new().writing(Target { ending: ".pmtiles", flags: "--format terrarium --max-error 0.004" }).in_bucket();
    let noise = |x: usize, y: usize| fastrand::Rng::with_seed((x << 16 | y) as u64).f64() * 3000.0;
    Dem::at([10.0, 47.0], [1500, 1300], noise).write(site.path("dem.tif"));
    site.store().fail(|sent| (sent.query.get("partNumber")? == "2").then_some(Fault::Status(403)));
    site.refuses(&site.line("build dem.tif"), 1, &["s3://site/out.pmtiles", "403"]);
    assert!(!site.is_published() && site.store().requests().iter().any(|sent| sent.method == "DELETE"));
    site.store().recover();
    site.build("dem.tif");
    site.assert_equals(&site.clean_build("dem.tif"));
}

#[test]
fn buildings_and_a_parent_are_in_the_bucket_too() {
    let site = town().in_bucket();
    Dem::new("EPSG:4326", [9.5, 47.5], 0.01, [100, 100], |_, _| 80.0).write(site.path("region.tif"));
    site.run("build region.tif -o /vsis3/site/world/");
    let arguments = format!("{WITH_CITY} --parent-url ../world/ --vertical-datum ellipsoid");
    let report = site.build(&arguments);
    assert_no_warning(&report);
    assert_eq!(report["buildings"]["output"], "s3://site/out-buildings");
    site.assert_equals(&site.clean_build(&arguments));
    assert!(site.tree("out-buildings") == site.tree("clean-buildings"));
    let again = site.build(&arguments);
    assert_eq!([count(&again, "meshed"), count(&again["buildings"], "meshed")], [0, 0]);
    let found = site.run("verify s3://site/out --buildings s3://site/out-buildings");
    assert_eq!([&found["faults"], &found["buildings"]["features"]], [0, 48]);
}

#[test]
fn verify_sample_inspect_and_serve_open_a_bucket() {
    for target in [FOLDER, TILES_3D, IMAGES, MBTILES, PMTILES] {
        let site = Site::with(&Dem::small(hills)).writing(target).in_bucket();
        site.refuses(&format!("verify {}", site.address()), 1, &[&site.address()]);
        site.build("dem.tif");
        site.write("points.csv", format!("lon,lat\n{},{}\n", MIDDLE[0], MIDDLE[1]));
        let at = format!("--at={},{}", MIDDLE[0], MIDDLE[1]);
        for (command, rest) in [("verify", "--dem dem.tif"), ("sample", "points.csv"), ("inspect", &at)] {
            let printed =
                |tileset: &str| site.run(&format!("{command} {tileset} {rest}")).to_string().replace(tileset, "");
            assert_eq!(printed(&site.address()), printed(&format!("./{}", site.out())), "{command}");
        }
        assert_eq!(site.run(&format!("verify /vsis3/site/{}", site.out()))["findings"], json!([]));

        let mut server = site.command(&format!("serve {} --port 0", site.address())).spawn().unwrap();
        let line = BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let host = serde_json::from_str::<Value>(&line).unwrap()["url"]
            .as_str()
            .unwrap()
            .replace("http://", "")
            .replace('/', "");
        let get = |name: &str| {
            let (mut stream, mut answer) = (std::net::TcpStream::connect(&host).unwrap(), Vec::new());
            write!(stream, "GET /{name} HTTP/1.0\r\nAccept-Encoding: gzip\r\n\r\n").unwrap();
            stream.read_to_end(&mut answer).map(|_| answer).unwrap()
        };
        let mut names = ["terrain", "b3dm", "png", "webp"].map(|ending| format!("0/0/0.{ending}")).into_iter();
        let root = names.find(|name| site.files().status(name).is_some()).unwrap();
        let inspected = |tileset: &str| site.run(&format!("inspect {tileset}/{root}")).to_string().replace(tileset, "");
        assert!(!target.ending.is_empty() || inspected(&site.address()) == inspected("./out"));
        let state =
            site.path("out/.tinsmith/state").exists().then(|| site.tree("out/.tinsmith/state").pop_first().unwrap().0);
        let answers = [&root, "9/0/0.terrain", &format!(".tinsmith/state/{}", state.unwrap_or_default())].map(get);
        server.kill().and_then(|()| server.wait()).unwrap();
        assert!(answers[0].ends_with(&site.files().read(&root).unwrap()));
        assert!(answers[1..].iter().all(|answer| answer.starts_with(b"HTTP/1.0 404")));

        // What the killed server had downloaded is removed by the next run that needs scratch space.
        site.build("dem.tif");
        assert_eq!(fs::read_dir(site.path("tmp")).unwrap().count(), 0);
    }
}

#[test]
fn google_s_conditions_hold_the_lease_and_its_tiles_are_read_as_stored() {
    let site = sheets().in_bucket();
    let is_lease = |sent: &Request| sent.method == "PUT" && sent.key.ends_with("leases/whole");
    // Slow answers make the run long enough to renew its lease.
    site.store().fail(|sent| sent.is_about_tile().then_some(Fault::Late(Duration::from_millis(20))));
    let mut command = site.command("build dem -o gs://site/out --connections 2");
    assert!(command.env("TINSMITH_LEASE_SECONDS", "8").output().unwrap().status.success());
    let conditions = site
        .store()
        .requests()
        .into_iter()
        .filter(is_lease)
        .map(|mut sent| sent.headers.remove("x-goog-if-generation-match"));
    assert!(conditions.map(Option::unwrap).any(|generation| generation != "0"));

    site.store().recover();
    let report = site.run("build dem -o /vsigs/site/out --max-zoom 8 --check --vertical-datum ellipsoid");
    assert_no_warning(&report);
    site.assert_equals(&site.clean_build("dem --max-zoom 8"));
    let reads = site.store().requests().into_iter().filter(|sent| sent.method == "GET" && sent.is_about_tile());
    assert_eq!(
        Vec::from_iter(BTreeSet::from_iter(reads.map(|sent| sent.headers["accept-encoding"].clone()))),
        ["gzip"]
    );
}
