//! Terrain as 3D Tiles.

use std::fs;
use std::path::Path;

use tinsmith_3d_tiles::{B3dm, content_key};
use tinsmith_geo::{Ellipsoid, Grid, Profile};
use tinsmith_quantized_mesh::Tile;

use crate::dem::{Dem, hills};
use crate::rebuilds::{sheets, write_sheet};
use crate::site::{Site, assert_warns};

const AS_3D: &str = "--format 3d-tiles";

#[test]
fn it_holds_the_bounds_and_leaves_no_hole() {
    for flags in ["", "--meshopt", "--profile mercator --normals false", "--max-zoom 4", "--max-zoom 0"] {
        let site = Site::proven(&Dem::small(hills), &format!("{AS_3D} {flags}"));
        assert!(site.tree("out").values().all(|bytes| !bytes.starts_with(&[0x1f, 0x8b])), "a file is gzipped");
    }
}

/// The vertices of the deepest level in `out`, and the farthest that any is from its twin in `3d`.
fn farthest_vertex(site: &Site) -> (usize, f64) {
    let (grid, deepest) = (Grid::new(Profile::Geodetic, Ellipsoid::WGS84), site.layer().maxzoom.unwrap());
    let (mut count, mut farthest) = (0, 0.0_f64);
    for (name, bytes) in site.tree("out") {
        let name = name.replace(".terrain", ".b3dm");
        let Some(key) = content_key(&name).filter(|key| key.z == deepest) else { continue };
        let (tile, area) = (Tile::decode(&bytes).unwrap(), grid.bounds(key));
        let model = B3dm::decode(&fs::read(site.path("3d").join(name)).unwrap()).unwrap();
        for &[u, v, height] in &tile.vertices {
            let [u, v] = [u, v].map(|step| f64::from(step) / 32767.0);
            let (longitude, latitude) = (area.west + u * area.width(), area.south + v * area.height());
            let expected = grid.ellipsoid.cartesian(longitude, latitude, tile.header.metres(height));
            farthest = farthest.max(model.positions.iter().map(|at| at.distance(expected)).fold(f64::MAX, f64::min));
            count += 1;
        }
    }
    (count, farthest)
}

fn assert_formats_agree(dem: &Path) {
    let site = Site::new();
    site.build(&dem.display().to_string());
    site.run(&format!("build {} -o 3d {AS_3D} --meshopt", dem.display()));
    let (count, farthest) = farthest_vertex(&site);
    println!("{count} vertices, at most {farthest:.6} m apart");
    assert!(count > 1000 && farthest < 0.02);
}

#[test]
fn the_deepest_vertices_are_those_of_quantized_mesh() {
    assert_formats_agree(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/data/jacksboro.tif"));
}

#[test]
#[ignore = "reads $TINSMITH_DATA"]
fn so_are_tenerifes() {
    assert_formats_agree(&Path::new(&std::env::var("TINSMITH_DATA").unwrap()).join("dem/tenerife.dt1"));
}

#[test]
fn fillers_and_meshes_trade_places_and_formats_change_without_a_trace() {
    let site = Site::new();
    let build = |flags: &str| {
        site.build(&format!("dem {flags}"));
        site.assert_equals(&site.clean_build(&format!("dem {flags} --threads 1")));
    };
    let fillers = || {
        site.run("inspect out")["levels"]
            .as_array()
            .unwrap()
            .iter()
            .map(|level| level["fillers"].clone())
            .collect::<Vec<_>>()
    };
    write_sheet(&site, 0, 0.0);
    build(AS_3D);
    let (alone, fillers_alone) = (site.tree("out"), fillers());
    [1, 2, 3].into_iter().for_each(|index| write_sheet(&site, index, 0.0));
    build(AS_3D);
    assert!(fillers() != fillers_alone && alone.keys().all(|name| site.path("out").join(name).exists()));
    site.tool("rm dem/1.tif dem/2.tif");
    build(AS_3D);
    assert_eq!(site.build(&format!("dem {AS_3D}"))["tiles"]["meshed"], 0);
    build("");
    build(&format!("{AS_3D} --meshopt"));
    site.tool("rm -r out/.tinsmith");
    build(&format!("{AS_3D} --max-zoom 8"));
    site.tool("rm -r out/.tinsmith");
    build("");
}

#[test]
fn shards_merge_to_the_bytes_of_one_run() {
    let site = sheets();
    (0..3).for_each(|index| drop(site.build(&format!("dem {AS_3D} --shard {index}/3"))));
    assert!(!site.path("out/tileset.json").exists());
    site.run(&format!("merge dem -o out {AS_3D}"));
    site.assert_equals(&site.clean_build(&format!("dem {AS_3D}")));
}

#[test]
fn other_peoples_files_are_left_alone() {
    let site = Site::with(&Dem::small(hills));
    site.write("theirs/tileset.json", r#"{"asset": {"version": "1.0"}}"#);
    site.refuses(&format!("build dem.tif -o theirs {AS_3D}"), 1, &["tileset.json", "not written by Tinsmith"]);
    site.build(&format!("dem.tif {AS_3D}"));
    // Even our own bytes are someone else's in a place that they were not written for.
    site.write("out/9/1/1.b3dm", fs::read(site.path("out/0/0/0.b3dm")).unwrap());
    site.write("out/9/1/1.json", "{}");
    assert_warns(&site.build(&format!("dem.tif {AS_3D} --max-zoom 3")), &["2 files", "not written by Tinsmith"]);
    assert!(site.path("out/9/1/1.b3dm").exists() && !site.path("out/8").exists());
}

#[test]
fn keys_that_a_format_cannot_hold_are_named() {
    let site = Site::with(&Dem::small(hills));
    assert_warns(&site.build(&format!("dem.tif {AS_3D} --max-zoom 2 --sea-level 0")), &["[water]", "quantized-mesh"]);
    assert_warns(&site.build("dem.tif --max-zoom 2 --meshopt"), &["`meshopt`", "3d-tiles"]);
}

#[test]
fn inspect_and_verify_read_it() {
    let site = Site::with(&Dem::small(hills));
    site.build("dem.tif");
    let tiles = site.run(&format!("build dem.tif -o 3d {AS_3D}"))["tiles"]["written"].as_u64().unwrap();
    let summary = site.run("inspect 3d/tileset.json");
    assert_eq!(summary["tiles"].as_u64().unwrap() + summary["tilesets"].as_u64().unwrap() - 1, tiles);
    let [ours, theirs] = ["3d", "out"].map(|folder| site.run(&format!("inspect {folder} --at 10.04,46.97")));
    assert_eq!((&ours["tile"], &ours["height"]), (&theirs["tile"], &theirs["height"]));

    let path = ours["path"].as_str().unwrap();
    site.write(path, &fs::read(site.path(path)).unwrap()[..100]);
    site.refuses(&format!("inspect {path}"), 1, &[path, "build it again"]);
    let output = site.command("verify 3d").output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.code() == Some(1) && report.contains("\"3d-tiles\"") && report.contains(path), "{report}");
}

#[test]
fn a_level_reads_as_the_same_mesh_in_both_formats() {
    let site = Site::with(&Dem::small(hills));
    let faces = ["", AS_3D].map(|flags| {
        let report = site.build(&format!("dem.tif {flags}"));
        let faces = tinsmith_cic::read_tileset(&site.path("out"), 12).unwrap().mesh.triangles.len();
        assert_eq!(report["levels"][12]["triangles"], faces);
        faces
    });
    assert!(faces[0] > 0 && faces[0] == faces[1], "{faces:?}");
}
