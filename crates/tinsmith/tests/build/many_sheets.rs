//! What a rebuild, a shard and a merge are spared: opening, hashing and asking for the sheets that they do not need.

use std::collections::BTreeMap;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::catalogue_files::{Form, lay_sheets, publish, sheets_of};
use crate::catalogues::sheets_asked;
use crate::dem::{Dem, MIDDLE, hills};
use crate::remote::TENTHS;
use crate::server::{Fault, Server};
use crate::site::{Site, TARGETS, assert_warns};

/// The system calls by which a run opens files.
fn trace(site: &Site, line: &str) -> Vec<String> {
    let mut strace = Command::new("strace");
    strace.args(["-f", "-o", "trace", "-e", "trace=openat", env!("CARGO_BIN_EXE_tinsmith")]);
    let output = strace.args(line.split(' ')).current_dir(site.path("")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    std::fs::read_to_string(site.path("trace")).unwrap().lines().map(str::to_owned).collect()
}

fn count_opened(calls: &[String], ending: &str) -> usize {
    calls.iter().filter(|call| call.contains(&format!("{ending}\", O_RDONLY"))).count()
}

#[test]
fn a_quiet_night_opens_no_sheet_of_any_plain_format_and_notices_a_new_sidecar() {
    for (options, name) in [("", "a.tif"), ("-of XYZ", "a.xyz"), ("-of AAIGrid", "a.asc"), ("-of EHdr", "a.bil")] {
        let site = Site::with(&Dem::small(|_, _| 1000.0));
        site.write("dem/notes", "");
        site.tool(&format!("gdal_translate --config GDAL_PAM_ENABLED NO {options} dem.tif dem/{name}"));
        site.build("dem --crs EPSG:4326");
        assert_eq!(count_opened(&trace(&site, "build dem --crs EPSG:4326 -o out"), name), 0, "{name}");
        // Its remembered header serves to read it, too.
        site.build("dem --crs EPSG:4326 --height-offset 5");
        site.assert_height(MIDDLE, 1005.0, 0.1);
        site.write(&format!("dem/{}.AUX.XML", name.to_uppercase()), TENTHS);
        site.build("dem --crs EPSG:4326");
        site.assert_height(MIDDLE, 100.0, 0.1);
        std::fs::remove_file(site.path(&format!("dem/{}.AUX.XML", name.to_uppercase()))).unwrap();
        site.build("dem --crs EPSG:4326");
        site.assert_height(MIDDLE, 1000.0, 0.1);
    }
}

#[test]
fn a_remembered_header_follows_gdal_s_settings_and_survives_damage() {
    let site = Site::with(&Dem::small(|_, _| 1000.0));
    site.write("dem.tif.aux.xml", TENTHS);
    site.build("dem.tif");
    assert!(site.command("build dem.tif -o out").env("GDAL_PAM_ENABLED", "NO").status().unwrap().success());
    site.assert_height(MIDDLE, 1000.0, 0.1);
    site.write("out/.tinsmith/headers", "TINSMITH");
    site.build("dem.tif");
    site.assert_height(MIDDLE, 100.0, 0.1);
}

#[test]
fn a_quiet_night_asks_once_for_each_listed_sheet_and_the_state_has_no_name() {
    let site = Site::new();
    let (sheets, server) = (lay_sheets(&site, 4, 1), Server::of(&site));
    let list = publish(&site, Form::List, &sheets, &server.url);
    site.build(&list);
    assert_eq!(sheets_asked(&server).len(), 4, "a sidecar was asked for");
    site.build(&list);
    let requests = server.requests();
    assert!(requests.len() == 5 && requests.iter().filter(|request| request.is_head).count() == 4, "{requests:?}");
    let headers = std::fs::read(site.path("out/.tinsmith/headers")).unwrap();
    assert!(["00_0", "dem/", "127.0"].iter().all(|part| !String::from_utf8_lossy(&headers).contains(part)));

    let before = site.height(MIDDLE[0], MIDDLE[1]);
    site.build(&format!("{list} --sidecars true"));
    let asked = sheets_asked(&server);
    assert!(asked.len() <= 4 * 6, "{asked:?}");
    site.write("www/dem/00_00.tif.aux.xml", TENTHS);
    site.build(&format!("{list} --sidecars true"));
    site.assert_height(MIDDLE, before / 10.0, 20.0);
}

#[test]
fn a_quiet_night_asks_once_for_a_sheet_in_a_remote_archive() {
    let site = Site::new();
    let server = Server::of(&site);
    site.write("www/list.txt", format!("/vsizip/vsicurl/{}/a.zip/a.xyz", server.url));
    let list = format!("@{}/list.txt --crs EPSG:4326", server.url);
    for height in [100.0, 200.0] {
        Dem::small(|_, _| height).write(site.path("dem.tif"));
        site.tool("gdal_translate -of XYZ dem.tif a.xyz");
        site.tool("zip www/a.zip a.xyz");
        site.build(&list);
        site.assert_height(MIDDLE, height, 0.1);
        server.requests();
        site.build(&list);
        let requests = server.requests();
        assert_eq!(requests.iter().filter(|request| request.path == "/a.zip").count(), 1, "{requests:?}");
    }
}

#[test]
fn a_list_in_a_bucket_costs_one_request_a_sheet_on_a_quiet_night() {
    let site = Site::new();
    lay_sheets(&site, 3, 1);
    site.write("www/dem/list.txt", "s3://dem/00_00.tif\n00_01.tif\n/vsis3/dem/00_02.tif");
    let server = Server::of(&site);
    let settings = [
        ("AWS_S3_ENDPOINT", server.url.trim_start_matches("http://")),
        ("AWS_HTTPS", "NO"),
        ("AWS_VIRTUAL_HOSTING", "FALSE"),
        ("AWS_ACCESS_KEY_ID", "dummy"),
        ("AWS_SECRET_ACCESS_KEY", "dummy"),
    ];
    for most in [4, 1] {
        assert!(site.command("build @s3://dem/list.txt -o out").envs(settings).status().unwrap().success());
        let requests = server.requests();
        assert!(requests.iter().filter(|request| request.path.contains("00_0")).count() <= 3 * most, "{requests:?}");
    }
    site.assert_equals(&site.clean_build("www/dem"));
    assert!(site.command("plan s3://dem/00_00.tif").envs(settings).status().unwrap().success());
}

#[test]
fn a_server_that_does_not_announce_ranges_sends_no_pixel_on_a_quiet_night() {
    let site = Site::new();
    let (sheets, server) = (lay_sheets(&site, 1, 1), Server::of(&site));
    server.fail(|_| Some(Fault::UnstatedRanges));
    let list = publish(&site, Form::List, &sheets, &server.url);
    site.build(&list);
    server.requests();
    site.build(&list);
    let requests = server.requests();
    let mut of_sheet = requests.iter().filter(|request| request.path.ends_with(".tif"));
    assert!(of_sheet.all(|request| request.is_head || request.range == Some([0, 0])), "{requests:?}");
}

#[test]
fn a_listed_sheet_that_needs_its_sidecar_says_so() {
    let site = Site::with(&Dem::small(hills));
    site.write("www/list.txt", "a.asc");
    site.tool("gdal_translate -of AAIGrid dem.tif www/a.asc");
    let list = format!("@{}/list.txt", Server::of(&site).url);
    site.refuses(&format!("plan {list}"), 1, &["line 1", "has no CRS", "sidecars = true"]);
    site.build(&format!("{list} --sidecars true"));
}

#[test]
fn each_read_checks_the_etag_and_keeps_the_user_s_headers() {
    let site = Site::new();
    let write = |path, lift: f64| drop(Dem::at([10.0, 47.0], [200, 150], |x, y| hills(x, y) + lift).write(path));
    write(site.path("www/dem.tif"), 0.0);
    let (server, path) = (Server::of(&site), site.path("www/dem.tif"));
    for name in [format!("{}/dem.tif", server.url), format!("/vsicurl?url={}/dem.tif", server.url)] {
        let mut command = site.command(&format!("build {name} -o out --force"));
        assert!(command.env("GDAL_HTTP_HEADERS", "X-Key: 7").status().unwrap().success());
        let requests = server.requests();
        assert!(requests.iter().all(|request| request.headers.iter().filter(|line| *line == "X-Key: 7").count() == 1));
        let mut later_reads = requests.iter().filter(|request| request.range.is_some_and(|[first, _]| first > 0));
        assert!(later_reads.clone().count() > 0 && later_reads.all(|request| request.if_match.is_some()));
    }
    // The server ignores `If-Match`, and has the first version back before it is asked at the end.
    server.fail(move |request| {
        write(path.clone(), if request.range.is_some_and(|[first, _]| first > 0) { 50.0 } else { 0.0 });
        Some(Fault::NoConditions)
    });
    let line = format!("build {}/dem.tif -o out --force --sidecars false --connections 1", server.url);
    site.refuses(&line, 1, &["changed during the build"]);
}

#[test]
fn the_blocks_of_coming_jobs_are_fetched_together_and_each_byte_once() {
    let site = Site::with(&Dem::at([10.0, 47.0], [1536, 1024], hills));
    site.write("www/notes", "");
    site.tool("gdal_translate -co TILED=YES dem.tif www/dem.tif");
    let server = Server::of(&site);
    for (connections, least) in [(2, 2), (16, 8)] {
        let most = Arc::new(AtomicUsize::new(0));
        let noted = most.clone();
        server.fail(move |request| {
            noted.fetch_max(request.under_way, Ordering::Relaxed);
            Some(Fault::Late)
        });
        site.build(&format!("{}/dem.tif --force --threads 1 --connections {connections}", server.url));
        assert!((least..=connections).contains(&most.load(Ordering::Relaxed)), "{most:?} of {connections}");
        let mut ranges: Vec<_> = server.requests().iter().filter_map(|request| request.range).collect();
        ranges.sort_unstable();
        assert!(ranges.windows(2).all(|pair| pair[0][1] < pair[1][0]), "{ranges:?}");
    }
}

fn build_in_shards(site: &Site, arguments: &str, count: u32) -> serde_json::Value {
    (0..count).for_each(|index| drop(site.build(&format!("{arguments} --shard {index}/{count}"))));
    site.run(&site.line(&format!("merge {arguments}")))
}

#[test]
fn shards_of_an_index_open_only_their_sheets_and_merge_to_the_bytes_of_one_run() {
    for target in TARGETS {
        let site = Site::new().writing(target);
        let (sheets, server) = (lay_sheets(&site, 16, 6), Server::of(&site));
        let index = publish(&site, Form::Index, &sheets, &server.url);
        for flags in ["--max-zoom 13", "--fade auto --bounds 10.25,46,12,46.83"] {
            site.remove(&site.out());
            server.requests();
            site.build(&format!("{index} {flags} --shard 2/6"));
            let opened = sheets_asked(&server).len();
            assert!(
                opened < sheets.len() / 2 || flags.contains("fade") || target.flags.contains("terrarium"),
                "{opened}"
            );
            let merged = build_in_shards(&site, &format!("{index} {flags}"), 6);
            let [meshed, kept] = ["meshed", "kept"].map(|count| merged["tiles"][count].as_u64().unwrap());
            assert!(meshed < kept, "the shards left {meshed} tiles to the merge, and made {kept}");
            site.assert_equals(&site.clean_build(&format!("www/dem {flags}")));
        }
    }
}

#[test]
fn the_merge_mends_what_a_shard_could_not_know_and_later_shards_know_it() {
    let site = Site::new();
    lay_sheets(&site, 16, 4);
    // No sample has this sheet. It is the finest, so `max_zoom` takes only it that deep.
    Dem::new("EPSG:4326", [10.1, 47.0], 0.0004, [250, 250], hills).write(site.path("www/dem/00_01.tif"));
    let index = format!("{} --max-zoom 13", publish(&site, Form::Index, &sheets_of(&site), "www"));
    build_in_shards(&site, &index, 4);
    site.assert_equals(&site.clean_build(&index));
    assert_eq!(site.build(&format!("{index} --shard 3/4"))["tiles"]["meshed"], 0);

    std::fs::remove_file(site.path("www/dem/03_15.tif")).unwrap();
    publish(&site, Form::Index, &sheets_of(&site), "www");
    site.refuses(&format!("merge {index} -o out"), 1, &["is stale"]);
    site.refuses(&format!("build {index} -o out --shard 3/4 --missing-sources fail"), 1, &["1 source", "is gone"]);
    assert_warns(&build_in_shards(&site, &index, 4), &["1 source", "is gone"]);
    site.assert_equals(&site.clean_build(&index));
}

#[test]
fn each_sheet_is_hashed_once_in_a_sharded_build_and_the_merge_reads_no_tile() {
    for source in ["www/dem", "www/index.gpkg"] {
        let site = Site::new();
        publish(&site, Form::Index, &lay_sheets(&site, 12, 4), "www");
        for flags in ["", " --max-error 9"] {
            let shards = (0..3).map(|index| format!("build {source}{flags} -o out --shard {index}/3"));
            let runs: Vec<_> =
                shards.chain([format!("merge {source}{flags} -o out")]).map(|line| trace(&site, &line)).collect();
            // GDAL opens files through the C library, which unlike Rust's does not ask for O_CLOEXEC.
            let mut hashes = BTreeMap::new();
            for call in runs.iter().flatten().filter(|call| call.contains(".tif\", O_RDONLY|O_CLOEXEC")) {
                *hashes.entry(call.split('"').nth(1).unwrap()).or_insert(0) += 1;
            }
            assert_eq!(Vec::from_iter(hashes.into_values()), vec![1; if flags.is_empty() { 48 } else { 0 }]);
            let is_deep_tile = |call: &&String| call.contains("\"out/12/") && call.contains(".terrain\", O_RDONLY");
            assert_eq!(runs[3].iter().filter(is_deep_tile).count(), 0);
        }
        site.assert_equals(&site.clean_build("www/dem --max-error 9"));
    }
}

#[test]
fn the_merge_trusts_no_tile_after_a_run_that_did_not_finish() {
    let site = Site::new();
    lay_sheets(&site, 8, 1);
    (0..2).for_each(|index| drop(site.build(&format!("www/dem --shard {index}/2"))));
    site.write("out/.tinsmith/unpublished/0-of-5", "");
    let calls = trace(&site, "merge www/dem -o out");
    assert!(
        count_opened(&calls, ".terrain") >= site.tree("out").keys().filter(|name| name.starts_with("12/")).count() / 2
    );
}
