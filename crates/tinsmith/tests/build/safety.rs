//! Kills, full disks, other people's files and other runs.

use std::fs;
use std::process::Child;
use std::time::{Duration, Instant};

use fastrand::Rng;
use tinsmith_geo::TileKey;

use crate::dem::{Dem, hills};
use crate::rebuilds::{sheets, write_sheet};
use crate::site::{FOLDER, MBTILES, PMTILES, Site, TARGETS, Target, assert_warns};

/// Long enough to be caught at work.
const SLOW: &str = "build dem --max-zoom 14 --threads 1";

pub fn assert_advertised_tiles_are_readable(site: &Site) {
    let levels = site.files().status("layer.json").is_some().then(|| site.layer().available.unwrap());
    for (z, ranges) in (0..).zip(levels.unwrap_or_default()) {
        for (x, y) in ranges.into_iter().flat_map(|range| range.tiles()) {
            assert!(site.tile(TileKey::new(z, x, y)).is_some(), "{z}/{x}/{y} is advertised but missing");
        }
    }
}

pub fn signal(site: &Site, child: &Child, name: &str) {
    site.tool(&format!("bash -c kill~-{name}~{}", child.id()));
}

/// Starts a build, and freezes it once it has finished a job.
fn paused_build(site: &Site) -> Child {
    let mut child = site.command(&site.line(SLOW)).spawn().unwrap();
    while !site.state(&site.out()).join("jobs").exists() || site.target == FOLDER && !site.path("out/14").exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(1));
    }
    signal(site, &child, "STOP");
    child
}

#[test]
fn fifty_kills_lose_nothing() {
    assert_kills_lose_nothing(FOLDER);
}

#[test]
fn fifty_kills_lose_nothing_of_mbtiles() {
    assert_kills_lose_nothing(MBTILES);
}

#[test]
fn fifty_kills_lose_nothing_of_pmtiles() {
    assert_kills_lose_nothing(PMTILES);
}

fn assert_kills_lose_nothing(target: Target) {
    let (site, mut rng) = (sheets().writing(target), Rng::with_seed(5));
    let states = [(0.0, "dem"), (70.0, "dem --max-zoom 11"), (30.0, "dem/0.tif dem/1.tif dem/2.tif --max-error 9")];
    let started = Instant::now();
    let expected = states.map(|(lift, arguments)| {
        write_sheet(&site, 1, lift);
        site.clean_build(arguments)
    });
    let (mut duration, mut kills) = (started.elapsed() / 3, 0);
    while kills < 50 {
        if rng.u8(..4) == 0 {
            site.remove(&site.out());
        }
        let state = rng.usize(..3);
        write_sheet(&site, 1, states[state].0);
        let was_published = site.is_published();
        let mut child = site.command(&site.line(&format!("build {}", states[state].1))).spawn().unwrap();
        std::thread::sleep(duration.mul_f64(0.1 + 0.9 * rng.f64()));
        child.kill().unwrap();
        let was_killed = child.wait().unwrap().code().is_none();
        // Keeps the moments spread over the whole of a run, however busy the machine is.
        duration = duration.mul_f64(if was_killed { 1.03 } else { 0.95 });
        kills += u32::from(was_killed);
        assert_advertised_tiles_are_readable(&site);
        assert!(site.is_published() || !was_published);
        assert!(target == FOLDER || !site.is_published() || expected.contains(&site.tree(&site.out())));
        if rng.u8(..3) > 0 || kills == 50 {
            site.build(states[state].1);
            site.assert_equals(&expected[state]);
        }
    }
}

#[test]
fn a_failed_write_is_a_clear_error_and_loses_nothing() {
    TARGETS.into_iter().for_each(|target| assert_failed_write_loses_nothing(&sheets().writing(target)));
}

fn assert_failed_write_loses_nothing(site: &Site) {
    for arguments in ["dem", if site.target == PMTILES { "dem --max-error 0.01" } else { "dem --max-error 3" }] {
        let output = site.limited("ulimit -f 2", &site.line(&format!("build {arguments}"))).output().unwrap();
        assert!(
            output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("disk is full"),
            "{output:?}"
        );
        assert_advertised_tiles_are_readable(site);
        site.build(arguments);
        site.assert_equals(&site.clean_build(arguments));
    }
}

#[test]
fn a_second_run_exits_75_and_a_signal_stops_the_first_where_it_can_resume() {
    for (name, target) in [("INT", FOLDER), ("TERM", FOLDER), ("TERM", MBTILES), ("INT", PMTILES)] {
        let site = sheets().writing(target);
        let slow = site.line(SLOW);
        let first = paused_build(&site);
        site.refuses(&slow, 75, &["another run"]);
        site.refuses(&format!("{slow} --shard 0/2"), 75, &["another run"]);
        signal(&site, &first, name);
        signal(&site, &first, "CONT");
        let output = first.wait_with_output().unwrap();
        assert!(
            output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("stopped by a signal")
        );
        let tiles = &site.run(&slow)["tiles"];
        assert!(tiles["kept"].as_u64() > Some(0) && tiles["meshed"] == tiles["written"], "{tiles}");
    }
}

#[test]
fn a_stopped_rebuild_puts_its_finished_tiles_in_place() {
    let site = sheets();
    site.build("dem");
    let rebuild = paused_build(&site);
    signal(&site, &rebuild, "TERM");
    signal(&site, &rebuild, "CONT");
    assert_eq!(rebuild.wait_with_output().unwrap().status.code(), Some(1));
    assert_advertised_tiles_are_readable(&site);
    let reasons = site.run("plan dem -o out --max-zoom 14")["rework"]["reasons"].to_string();
    assert!(reasons.contains("not been published") && !reasons.contains("damaged"), "{reasons}");
}

#[test]
fn a_source_that_changes_during_the_build_is_noticed() {
    let site = sheets();
    let child = paused_build(&site);
    write_sheet(&site, 0, 25.0);
    signal(&site, &child, "CONT");
    let output = child.wait_with_output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("0.tif: changed during the build"), "{output:?}");
    assert!(!site.path("out/layer.json").exists());
    site.run(&site.line(SLOW));
    site.assert_equals(&site.clean_build("dem --max-zoom 14"));
}

#[test]
fn someone_elses_tileset_is_refused_and_their_files_are_kept() {
    for theirs in ["layer.json", "3/1/1.terrain"] {
        let site = Site::with(&Dem::small(hills));
        site.write(&format!("out/{theirs}"), "{}");
        site.refuses("build dem.tif -o out", 1, &[theirs, "--force"]);
        assert!(!site.path("out/.tinsmith").exists());
        site.build("dem.tif --force");
        site.write("out/12/notes.txt", "mine");
        site.write("out/3/1/1.terrain", "mine");
        site.tool("cp out/0/0/0.terrain out/0/0/7.terrain");
        assert_warns(&site.build("dem.tif --max-zoom 5 --force"), &["2 files", "not written by Tinsmith"]);
        assert!(
            ["12/notes.txt", "3/1/1.terrain", "0/0/7.terrain"].iter().all(|name| site.path("out").join(name).exists())
        );
        assert!(!site.path("out/11").exists());
    }
}

#[test]
fn vanished_sources_do_not_wipe_the_tileset() {
    let site = sheets();
    site.build("dem/*.tif");
    let before = site.tree("out");
    (1..5).for_each(|index| fs::remove_file(site.path(&format!("dem/{index}.tif"))).unwrap());
    site.refuses("build dem/*.tif -o out", 1, &["6 sources", "only 2", "--force"]);
    site.assert_equals(&before);
    site.build("dem/*.tif --force");
    site.assert_equals(&site.clean_build("dem/*.tif"));
}
