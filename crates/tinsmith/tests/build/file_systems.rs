//! Outputs that cannot be written, locked or synced in the usual way. `strace` takes the system calls away.

use std::process::{Command, Stdio};

use serde_json::Value;

use crate::dem::{Dem, hills};
use crate::rebuilds::{sheets, write_sheet};
use crate::site::{Site, assert_warns};

/// The program under `strace`, which logs to `calls.txt`.
fn traced(site: &Site, options: &str, line: &str) -> Command {
    let mut command = Command::new("strace");
    command.args(["-f", "-y", "-o", "calls.txt"]).args(options.split(' ')).arg(env!("CARGO_BIN_EXE_tinsmith"));
    command
        .args(line.split(' '))
        .arg("--json")
        .current_dir(site.path(""))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

fn report_and_calls(site: &Site, options: &str, line: &str) -> (Value, String) {
    let output = traced(site, options, line).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    (serde_json::from_slice(&output.stdout).unwrap(), std::fs::read_to_string(site.path("calls.txt")).unwrap())
}

#[test]
fn without_syncfs_each_tile_is_synced_before_it_is_advertised() {
    let (site, options) = (sheets(), "-e trace=syncfs,fsync,/rename -e inject=syncfs:error=ENOSYS");
    for lift in [0.0, 30.0] {
        write_sheet(&site, 2, lift);
        let (report, calls) = report_and_calls(&site, options, "build dem -o out --changed-list changed.txt");
        assert_warns(&report, &["(syncfs)", "each file is synced"]);
        site.assert_equals(&site.clean_build("dem"));
        let calls: Vec<_> = calls.lines().collect();
        let position =
            |call: &str, file: &str| calls.iter().position(|line| line.contains(call) && line.contains(file));
        let published = position("rename", "layer.json").unwrap();
        for tile in std::fs::read_to_string(site.path("changed.txt")).unwrap().lines().filter(|name| name.contains('/'))
        {
            // A replacement is synced under its scratch name.
            let renamed = position("rename", &format!("out/{tile}"));
            let name = renamed.map_or(tile, |at| calls[at].split('"').nth(1).unwrap());
            assert!(position("fsync", &format!("/{name}>")).unwrap() < renamed.unwrap_or(published), "{tile}");
        }
    }
    write_sheet(&site, 2, 60.0);
    let failed = traced(&site, "-e inject=syncfs:error=EIO", "build dem -o out").output().unwrap();
    assert!(String::from_utf8_lossy(&failed.stderr).contains("cannot be synced: Input/output error"), "{failed:?}");
}

#[test]
fn without_flock_a_claim_keeps_other_runs_out() {
    let (site, options) = (Site::with(&Dem::small(hills)), "-e trace=flock -e inject=flock:error=ENOLCK");
    assert_warns(&report_and_calls(&site, options, "build dem.tif -o out").0, &["(flock)", "claim file"]);
    assert!(!site.path("out/.tinsmith/claims").exists());

    site.write("out/.tinsmith/claims/0-of-2.abcdef", "");
    let exit_code = |line: &str| traced(&site, options, line).output().unwrap().status.code().unwrap();
    let shards = ["", " --shard 0/2", " --shard 1/3", " --shard 1/2"];
    assert_eq!(shards.map(|shard| exit_code(&format!("build dem.tif -o out{shard}"))), [75, 75, 75, 0]);
    // A machine that has locks heeds the claim too.
    site.refuses("build dem.tif -o out", 75, &["another run", "120 s"]);
    site.tool("touch -d 5~minutes~ago out/.tinsmith/claims/0-of-2.abcdef");
    assert_eq!(exit_code("build dem.tif -o out"), 0);
}

#[test]
fn the_journal_is_closed_before_it_is_removed_as_network_file_systems_need() {
    let site = Site::with(&Dem::small(hills));
    let (_, calls) = report_and_calls(&site, "-e trace=close", "build dem.tif -o out");
    let mut closings = calls.lines().filter(|line| line.contains("unpublished/whole")).peekable();
    assert!(closings.peek().is_some() && closings.all(|line| !line.contains("deleted")), "{calls}");
}

#[test]
fn check_reads_every_tile_where_a_plain_rebuild_reads_none() {
    let site = Site::with(&Dem::small(hills));
    let tiles = site.build("dem.tif")["tiles"]["written"].as_u64().unwrap() as usize;
    let opened = |line: &str| report_and_calls(&site, "-e trace=openat", line).1.matches(".terrain\"").count();
    assert_eq!([opened("build dem.tif -o out"), opened("build dem.tif -o out --check")], [0, tiles]);
}

#[test]
fn what_would_fail_at_the_end_fails_before_any_tile_is_written() {
    let site = Site::with(&Dem::small(hills));
    site.write("none.geojson", r#"{"type":"FeatureCollection","features":[]}"#);
    site.write(
        "one.geojson",
        r#"{"type":"Polygon","coordinates":[[[10.02,46.97],[10.0202,46.97],[10.02,46.9702],[10.02,46.97]]]}"#,
    );
    site.write("taken/layer.json/file", "");
    site.write(
        "both.toml",
        "[[source]]\npath='dem.tif'\n[output]\nchanged_list='c'\n[buildings]\npath='one.geojson'\nchanged_list='./c'",
    );
    for (arguments, code, phrase) in [
        ("dem.tif -o out --changed-list no/list.txt", 1, "Make its folder"),
        ("dem.tif -o out --changed-list taken", 1, "Set `changed_list` to a file"),
        ("both.toml -o out", 2, "both the terrain and the buildings"),
        ("dem.tif -o out --buildings none.geojson", 1, "no usable footprint"),
        ("dem.tif -o out --water-polygons none.geojson", 1, "no polygon"),
        ("dem.tif -o taken", 1, "layer.json: cannot be written"),
    ] {
        site.refuses(&format!("build {arguments}"), code, &[phrase]);
        assert!(!site.path("out/0").exists() && !site.path("out/12").exists() && !site.path("taken/12").exists());
    }
    site.build("dem.tif --changed-list out/changed.txt");
    assert!(site.path("out/changed.txt").exists());
}
