//! A bucket that fails, runs that are killed or meet there, and the credentials that must stay secret.

use std::process::{Child, Output};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use fastrand::Rng;

use crate::dem::{Dem, hills};
use crate::rebuilds::{sheets, write_sheet};
use crate::safety::{assert_advertised_tiles_are_readable, signal};
use crate::site::{FOLDER, Site, TARGETS, assert_warns};
use crate::store::{Fault, Request, SECRET, TOKEN};

pub const PASSING_FAULTS: [Fault; 6] =
    [Fault::Status(503), Fault::Status(500), Fault::Status(429), Fault::HangUp, Fault::LostAnswer, Fault::BreakOff];

/// Starts a command, and returns once it has sent a request that `is_awaited`, or has ended.
fn start_until(site: &Site, line: &str, is_awaited: impl FnMut(&Request) -> bool + Send + 'static) -> Child {
    let seen = watch(site, is_awaited);
    let mut child = site.command(line).env("TINSMITH_LEASE_SECONDS", "12").spawn().unwrap();
    while seen.recv_timeout(Duration::from_millis(5)).is_err() && child.try_wait().unwrap().is_none() {}
    child
}

/// From the awaited request on, the answers are slow, so that the run is caught at about that point.
fn watch(site: &Site, mut is_awaited: impl FnMut(&Request) -> bool + Send + 'static) -> Receiver<()> {
    let ((sender, seen), mut has_come) = (channel(), false);
    site.store().fail(move |request| {
        has_come = has_come || is_awaited(request) && sender.send(()).is_ok();
        has_come.then_some(Fault::Late(Duration::from_millis(100)))
    });
    seen
}

/// Kills a run when it has sent so many requests, and lets its lease lapse. Returns whether it was still at work.
pub fn kill_after(site: &Site, line: &str, requests: usize) -> bool {
    let mut left = 0..requests;
    let mut child = start_until(site, line, move |_| left.next().is_none());
    child.kill().unwrap();
    let was_killed = child.wait().unwrap().code().is_none();
    site.store().outlast_leases(&site.state(&site.out()));
    site.store().recover();
    was_killed
}

fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[test]
fn kills_at_any_request_lose_nothing_even_if_the_next_run_has_other_inputs() {
    for target in TARGETS {
        let (site, mut rng) = (sheets().writing(target).in_bucket(), Rng::with_seed(7));
        let states = [(0.0, "dem"), (70.0, "dem"), (0.0, "dem/0.tif dem/1.tif dem/2.tif --max-zoom 8")];
        let expected = states.map(|(lift, arguments)| {
            write_sheet(&site, 1, lift);
            site.clean_build(arguments)
        });
        let choose = |rng: &mut Rng| {
            let state = rng.usize(..states.len());
            write_sheet(&site, 1, states[state].0);
            state
        };
        let mut kills = 0;
        while kills < if target == FOLDER { 40 } else { 15 } {
            let (state, was_published) = (choose(&mut rng), site.is_published());
            let most_requests = if target == FOLDER { [40, 100, 400][rng.usize(..3)] } else { 30 };
            kills += u32::from(kill_after(
                &site,
                &site.line(&format!("build {}", states[state].1)),
                rng.usize(..most_requests),
            ));
            assert_advertised_tiles_are_readable(&site);
            assert!(site.is_published() || !was_published);
            if rng.bool() {
                let state = choose(&mut rng);
                site.build(states[state].1);
                site.assert_equals(&expected[state]);
            }
        }
    }
}

#[test]
fn a_killed_run_is_resumed_from_its_last_checkpoint_and_its_changes_are_listed() {
    let site = sheets().in_bucket();
    let seen = watch(&site, |_| true);
    let mut command = site.command(&site.line("build dem --max-zoom 13 --connections 2 --threads 1"));
    let mut child = command.env("TINSMITH_LEASE_SECONDS", "12").spawn().unwrap();
    while !site.path("out/.tinsmith/state").exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(5));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    drop(seen);
    site.store().recover();
    site.refuses(&site.line("build dem --max-zoom 13"), 75, &["another run is writing there", "after it was killed"]);
    site.store().outlast_leases(&site.state("out"));
    let tiles = &site.build("dem --max-zoom 13 --changed-list changed.txt")["tiles"];
    assert!(tiles["kept"].as_u64() > Some(0), "{tiles}");
    let clean = site.clean_build("dem --max-zoom 13");
    site.assert_equals(&clean);
    let listed = std::fs::read_to_string(site.path("changed.txt")).unwrap();
    assert!(listed.lines().eq(clean.keys().filter(|name| name.contains('.'))));
}

#[test]
fn one_run_holds_the_tileset_and_one_that_has_lost_it_writes_no_more() {
    let site = sheets().in_bucket();
    let first = start_until(&site, &site.line("build dem --connections 2"), Request::is_about_tile);
    for other in ["build dem", "merge dem", "build dem --shard 0/2"] {
        site.refuses(&site.line(other), 75, &["s3://site/out: another run is writing there"]);
    }
    // The machine sleeps for longer than the run counts on its lease, and another run comes and goes.
    signal(&site, &first, "STOP");
    std::thread::sleep(Duration::from_millis(6100));
    site.store().recover();
    site.tool("touch -d yesterday out/.tinsmith/leases/whole");
    site.build("dem --height-offset 30");
    let second = site.tree("out");
    signal(&site, &first, "CONT");
    let ended = first.wait_with_output().unwrap();
    assert!(ended.status.code() == Some(1) && stderr(&ended).contains("could not renew its lease"), "{ended:?}");
    site.assert_equals(&second);
}

#[test]
fn shards_of_one_count_share_the_tileset_and_a_signal_frees_it_at_once() {
    let site = sheets().in_bucket();
    let first =
        start_until(&site, &site.line("build dem --max-zoom 13 --shard 0/2 --connections 1"), Request::is_about_tile);
    for other in ["build dem", "build dem --shard 0/2", "build dem --shard 0/3"] {
        site.refuses(&site.line(other), 75, &["another run is writing there"]);
    }
    signal(&site, &first, "TERM");
    site.store().recover();
    site.build("dem --max-zoom 13 --shard 1/2");
    assert!(stderr(&first.wait_with_output().unwrap()).contains("stopped by a signal"));
    assert!(site.build("dem --max-zoom 13 --shard 0/2")["tiles"]["kept"].as_u64() > Some(0));
    site.run(&site.line("merge dem --max-zoom 13"));
    site.assert_equals(&site.clean_build("dem --max-zoom 13"));
}

#[test]
fn no_single_failed_request_passes_for_a_missing_object() {
    for target in TARGETS {
        let site = Site::with(&Dem::small(hills)).writing(target).in_bucket();
        let states = ["dem.tif --max-zoom 3", "dem.tif --max-zoom 2"].map(|flags| (flags, site.clean_build(flags)));
        site.build(states[1].0);
        for failing in 0.. {
            let ((flags, expected), mut numbers) = (&states[failing % 2], 0..);
            site.store().requests();
            site.store().fail(move |_| (numbers.next() == Some(failing)).then_some(Fault::Status(403)));
            let output = site.command(&site.line(&format!("build {flags}"))).output().unwrap();
            assert!(output.status.success() || stderr(&output).contains("answered 403"), "{failing}: {output:?}");
            assert!(!output.status.success() || site.tree(&site.out()) == *expected, "{failing}");
            assert_advertised_tiles_are_readable(&site);
            if site.store().requests().len() + 10 < failing {
                break;
            }
            site.store().outlast_leases(&site.state(&site.out()));
            site.store().recover();
            site.build(flags);
            site.assert_equals(expected);
        }
    }
}

#[test]
fn a_refusal_names_the_cause_and_the_remedy_and_no_credential() {
    let site = Site::with(&Dem::small(hills)).in_bucket();
    site.build("dem.tif");
    let is_secret = |text: &str| text.contains(SECRET) || text.contains(TOKEN);
    assert!(!site.tree("out/.tinsmith").values().any(|bytes| is_secret(&String::from_utf8_lossy(bytes))));
    site.write("points.csv", "lon,lat\n10.04,46.97\n");
    let readers = ["verify s3://site/out", "sample s3://site/out points.csv", "serve s3://site/out --port 0"];
    for (fault, phrases) in [
        (Fault::Status(403), ["answered 403 AsPlanned", "AWS_ACCESS_KEY_ID"]),
        (Fault::Status(503), ["answered 503", "when the store is back"]),
        (Fault::HangUp, ["gave no whole answer", "Check the network"]),
    ] {
        site.store().fail(move |_| Some(fault));
        for line in ["build dem.tif -o s3://site/out", "plan dem.tif -o s3://site/out"].iter().chain(&readers) {
            let output = site.command(line).output().unwrap();
            let said = stderr(&output) + &String::from_utf8_lossy(&output.stdout);
            let is_clear = phrases.iter().chain(&["s3://site/out"]).all(|phrase| said.contains(phrase));
            assert!(output.status.code() == Some(1) && is_clear && !is_secret(&said), "{line}: {said}");
        }
    }
    site.store().recover();
    site.refuses("build dem.tif -o s3://other/out", 1, &["NoSuchBucket", "Make the bucket"]);
    site.refuses("build dem.tif -o s3:/site/out", 2, &["starts with s3://"]);
    site.refuses("build dem.tif -o s3://site/out --changed-list s3://site/list", 2, &["path on this machine"]);
    site.refuses("build s3://site/out/layer.json -o /vsis3/site/out/", 2, &["both a source and the output"]);
    for address in [format!("s3://key:{SECRET}@site/out"), format!("s3://site/out?sig={SECRET}")] {
        for line in [format!("build dem.tif -o {address}"), format!("verify {address}")] {
            let said = stderr(&site.command(&line).output().unwrap());
            assert!(said.contains("taken from the environment") && !is_secret(&said), "{said}");
        }
    }
}

#[test]
fn keys_come_from_a_profile_s_command_and_the_endpoint_from_gdal_s_variables() {
    let site = Site::with(&Dem::small(hills)).in_bucket();
    site.write("keys.json", r#"{"Version": 1, "AccessKeyId": "printed", "SecretAccessKey": "dummy"}"#);
    site.write("config", "[profile maps]\nregion = eu-north-1\ncredential_process = cat keys.json\n");
    let mut command = site.command("build dem.tif -o /vsis3/site/out");
    for name in ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "AWS_ENDPOINT_URL"] {
        command.env_remove(name);
    }
    // Should the profile be missed, the search for credentials still ends at this store.
    command.env("AWS_METADATA_ENDPOINT", &site.store().url).env("AWS_CONFIG_FILE", "config").env("AWS_PROFILE", "maps");
    assert!(command.output().unwrap().status.success());
    let is_signed =
        |sent: &Request| ["=printed/", "/eu-north-1/"].iter().all(|part| sent.headers["authorization"].contains(part));
    assert!(site.store().requests().iter().all(is_signed));
    site.write("keys.json", SECRET);
    let said = stderr(&command.output().unwrap());
    assert!(said.contains("the AWS profile \"maps\" gave no keys") && !said.contains(SECRET), "{said}");
}

#[test]
fn a_store_without_conditional_writes_is_used_with_a_warning() {
    let site = Site::with(&Dem::small(hills)).in_bucket();
    site.store().fail(|_| Some(Fault::NoConditions));
    assert_warns(&site.build("dem.tif"), &["ignores the conditions of a write"]);

    site.store().fail(|sent| sent.headers.keys().any(|name| name.starts_with("if-")).then_some(Fault::Status(501)));
    site.refuses(&site.line("build dem.tif"), 1, &["AWS_CONDITIONAL_PUT=disabled"]);
    let output =
        site.command(&site.line("build dem.tif --max-zoom 12")).env("AWS_CONDITIONAL_PUT", "disabled").output();
    assert_warns(&serde_json::from_slice(&output.unwrap().stdout).unwrap(), &["ignores the conditions of a write"]);
    site.assert_equals(&site.clean_build("dem.tif --max-zoom 12"));
}
