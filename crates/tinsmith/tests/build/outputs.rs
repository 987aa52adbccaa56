//! Several outputs from one pipeline file.

use std::fs;

use serde_json::Value;
use tinsmith::{Config, ConfigBuilder, ErrorKind, Format, Source};

use crate::buildings::town;
use crate::catalogue_files::{Form, lay_sheets, publish};
use crate::dem::{Dem, hills};
use crate::server::Server;
use crate::site::{Site, assert_no_warning};

const SOURCE: &str = "[[source]]\npath = 'dem.tif'\nvertical_datum = 'ellipsoid'\n";
const TWO: &str = "[[output]]\npath = 'meshes'\n[[output]]\npath = 'images.pmtiles'\nformat = 'terrarium'\n";

fn site_with(outputs: &str) -> Site {
    let site = Site::with(&Dem::small(hills));
    site.write("pipeline.toml", format!("{SOURCE}{outputs}"));
    site
}

#[test]
fn each_is_as_if_built_alone_and_the_buildings_go_with_the_first_meshes() {
    let site = town().in_bucket();
    let shared = "[mesh]\ndetail = 'high'\n[water]\nsea_level = 900\n[buildings]\npath = 'city.geojson'\n";
    let outputs = [
        "path = 's3://site/images.pmtiles'\nformat = 'terrarium'\nchanged_list = 'images.txt'\n",
        "path = 's3://site/meshes'\nname = 'Alps'\nchanged_list = 'meshes.txt'\n",
        "path = 'models'\nformat = '3d-tiles'\n",
    ];
    site.write("pipeline.toml", format!("{SOURCE}[[output]]\n{}{shared}", outputs.join("[[output]]\n")));
    (0..2).for_each(|index| drop(site.run(&format!("build --shard {index}/2"))));
    let report = site.run("merge");
    let reports = [&report, &report["further_outputs"][0], &report["further_outputs"][1]];
    assert_eq!(reports.map(|report| report["buildings"].is_object()), [false, true, false]);
    reports.into_iter().for_each(assert_no_warning);
    for (list, manifest) in [("images.txt", "tiles.json"), ("meshes.txt", "layer.json")] {
        assert_eq!(fs::read_to_string(site.path(list)).unwrap().lines().last(), Some(manifest));
    }

    for (output, name) in outputs.iter().zip(["images.pmtiles", "meshes", "models"]) {
        site.write("alone.toml", format!("{SOURCE}[output]\n{output}{shared}"));
        assert!(site.run(&format!("build alone.toml -o alone/{name}")).get("further_outputs").is_none());
        assert!(site.tree(name) == site.tree(&format!("alone/{name}")), "{name}");
    }
    assert!(site.tree("meshes-buildings") == site.tree("alone/meshes-buildings"));

    let plan = site.run("plan");
    assert_eq!([&plan["output"], &plan["further_outputs"][1]["output"]], ["s3://site/images.pmtiles", "models"]);
    assert_eq!(plan["further_outputs"][0]["rework"]["tiles"], 0);
    assert_eq!(site.run("verify pipeline.toml")["further_outputs"][0]["buildings"]["features"], 48);
    assert_eq!(site.run("verify alone/meshes --dem pipeline.toml")["faults"], 0);
    fs::remove_dir_all(site.path("models/9")).unwrap();
    assert_eq!(site.command("verify pipeline.toml").output().unwrap().status.code(), Some(1));
}

#[test]
fn remote_sources_are_surveyed_and_fetched_once() {
    let site = Site::new();
    let server = Server::of(&site);
    let sheets = lay_sheets(&site, 3, 2);
    let catalogue = publish(&site, Form::Stac, &sheets, &server.url);
    let requests_for = |outputs: &str| {
        site.write("pipeline.toml", format!("[[source]]\npath = '{catalogue}'\n{outputs}"));
        site.run("build --force");
        let mut gets: Vec<_> =
            server.requests().into_iter().filter(|sent| !sent.is_head).map(|sent| sent.path).collect();
        gets.sort();
        gets
    };
    let for_one = requests_for("[output]\npath = 'one'");
    assert!(for_one.len() > sheets.len());
    assert_eq!(requests_for(TWO), for_one);
}

#[test]
fn one_that_fails_leaves_the_others_built_and_sets_the_exit_code() {
    let site = site_with(TWO);
    site.write("meshes/layer.json", "{}");
    let output = site.command("build").output().unwrap();
    let result: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &result["exit_code"]), (Some(1), &1.into()));
    let phrases = ["1 of 2 outputs failed", "meshes failed", "not written by Tinsmith", "images.pmtiles is done"];
    assert!(phrases.iter().all(|phrase| result["error"].as_str().unwrap().contains(phrase)), "{result}");
    assert_eq!(result["finished_outputs"][0]["output"], "images.pmtiles");
    assert_eq!(site.run("verify images.pmtiles --dem pipeline.toml")["faults"], 0);

    fs::remove_file(site.path("meshes/layer.json")).unwrap();
    site.write("meshes/.tinsmith/lock", "");
    let held = fs::File::open(site.path("meshes/.tinsmith/lock")).unwrap();
    held.lock().unwrap();
    site.refuses("build", 75, &["another run", "images.pmtiles is done"]);
}

#[test]
fn what_cannot_tell_the_outputs_apart_is_refused_before_any_is_built() {
    let site = site_with(TWO);
    for flag in ["-o other", "--format 3d-tiles", "--changed-list list.txt", "--gzip false"] {
        site.refuses(&format!("build {flag}"), 2, &["the pipeline has 2 outputs", "under its [[output]]"]);
    }
    site.refuses("verify pipeline.toml --buildings city", 2, &["could mean any"]);
    for (second, phrase) in [
        ("path = './meshes/'", "in the way of the output"),
        ("path = 'meshes/3'", "in the way of the output"),
        ("format = 'terrarium'", "line 7: this output has no `path`"),
        ("path = 'b'\nchanged_list = 'list.txt'", "the `changed_list` of two tilesets"),
        ("path = 'b'\nchanged_list = 'meshes/layer.json'", "a part of an output"),
        ("path = 'b.pmtiles'", "PMTiles cannot hold quantized-mesh"),
    ] {
        let first = "[[output]]\npath = 'meshes'\nchanged_list = 'list.txt'";
        site.write("wrong.toml", format!("{SOURCE}{first}\n[[output]]\n{second}"));
        ["build", "plan"].iter().for_each(|command| site.refuses(&format!("{command} wrong.toml"), 2, &[phrase]));
    }
    assert!(!site.path("meshes").exists());

    // A flag for any other key applies to all, and a single [[output]] takes any flag.
    let report = site.run("build --max-zoom 5");
    assert_eq!(
        [&report, &report["further_outputs"][0]].map(|report| report["levels"].as_array().unwrap().len()),
        [6, 6]
    );
    site.write("one.toml", format!("{SOURCE}[[output]]\npath = 'a'"));
    assert_eq!(site.run("build one.toml -o b")["output"], "b");
}

#[test]
fn the_library_builds_several_outputs() {
    let site = site_with(TWO);
    let first = ConfigBuilder::new().output(site.path("a")).gzip(false);
    let both = first.further_output(site.path("b.pmtiles")).format(Format::Terrarium);
    let config = both.source(Source::new(site.path("dem.tif"))).max_zoom(9).finish().unwrap();
    assert_eq!(tinsmith::build(&config).unwrap().further_outputs[0].output, site.path("b.pmtiles"));
    assert!(site.tree("a") == site.clean_build("dem.tif --max-zoom 9 --gzip false"));
    site.run("build dem.tif --max-zoom 9 --format terrarium -o alone.pmtiles");
    assert!(site.tree("b.pmtiles") == site.tree("alone.pmtiles"));
    assert_eq!(tinsmith::verify(&config).unwrap().further_outputs.len(), 1);

    let mut config = Config::read(&site.path("pipeline.toml")).unwrap();
    assert_eq!(config.set("output.gzip", "false").unwrap_err().kind(), ErrorKind::Configuration);
    assert_eq!(config.each_output()[1].output(), Some(&*site.path("images.pmtiles")));
}
