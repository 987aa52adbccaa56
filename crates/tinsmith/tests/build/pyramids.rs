//! Terrarium and Terrain-RGB tiles as a source.

use std::fs;

use tinsmith_raster::{Effort, ImageEncoder, ImageFormat};

use crate::dem::{Dem, MIDDLE, hills};
use crate::pixels::Pixels;
use crate::server::{Fault, Server};
use crate::site::{Site, assert_no_warning, assert_warns};

const TERRARIUM: &str = "--format terrarium --tile-size 256";

/// A region of 500 m at 9 to 11 E, with finer hills in its south-east corner, built to each of these paths.
fn site_with_pyramids(outputs: &[&str]) -> Site {
    let site = Site::with(&Dem::small(|_, _| 540.0));
    Dem::new("EPSG:4326", [9.0, 48.0], 0.02, [100, 100], |_, _| 500.0).write(site.path("region.tif"));
    Dem::new("EPSG:4326", [10.6, 46.4], 0.004, [60, 60], hills).write(site.path("hills.tif"));
    for output in outputs {
        site.run(&format!("build region.tif hills.tif {TERRARIUM} --max-error 0.5 --attribution Region -o {output}"));
    }
    site
}

#[test]
fn a_pyramid_is_the_base_under_a_survey_wherever_it_is_kept() {
    let site = site_with_pyramids(&["www/base", "www/base.pmtiles", "base.mbtiles"]);
    assert_no_warning(&site.build(&format!("www/base dem.tif {TERRARIUM} --max-error 0.5")));
    let (pixels, base) = (Pixels::of(&site, "out"), Pixels::of(&site, "www/base"));
    pixels.assert_height(MIDDLE, 540.0, 0.0);
    pixels.assert_height([10.09, 46.97], 500.0, 0.0);
    for place in [[9.3, 47.7], [10.7, 46.3], [10.75, 46.22]] {
        let ((own, height), (under, expected)) = (pixels.deepest(place), base.deepest(place));
        assert!(own.level == under.level && (height - expected).abs() <= 0.5, "{own:?}: {height}, not {expected}");
    }
    assert_eq!(pixels.manifest.attribution.as_deref(), Some("Region"));
    assert_eq!(site.run("verify out --dem www/base --dem dem.tif --max-error 0.5")["faults"], 0);

    let (expected, server) = (site.tree("out"), Server::of(&site));
    let remote = ["base/", "base/tiles.json?key=1", "base.pmtiles"].map(|name| format!("{}/{name}", server.url));
    for name in
        ["www/base/tiles.json", "www/base.pmtiles", "base.mbtiles"].into_iter().chain(remote.iter().map(String::as_str))
    {
        let found = site.clean_build(&format!("{name} dem.tif {TERRARIUM} --max-error 0.5"));
        assert!(found == expected, "{name} gives other tiles");
    }
    server.fail(|request| request.path.starts_with("/base/9/").then_some(Fault::Status(500)));
    site.refuses(&format!("build {} dem.tif {TERRARIUM} -o out", remote[0]), 1, &["500"]);
    site.assert_equals(&expected);
}

#[test]
fn a_rebuild_follows_a_changed_pyramid_and_a_blend_bends_it() {
    let site = site_with_pyramids(&["base"]);
    site.write(
        "pipeline.toml",
        "[[source]]\npath = 'dem.tif'\nblend = 3000\n[[source]]\npath = 'base'\n[output]\npath = 'out'",
    );
    let build = format!("pipeline.toml {TERRARIUM}");
    site.build(&build);
    Pixels::of(&site, "out").assert_height([10.081, 46.97], 540.0, 2.0);
    assert_eq!(site.build(&build)["tiles"]["meshed"], 0);
    site.run(&format!("build region.tif {TERRARIUM} --height-offset 100 --max-error 0.5 --force -o base"));
    site.build(&format!("{build} --force"));
    site.run(&format!("build region.tif {TERRARIUM} --height-offset 200 --max-error 0.5 -o base"));
    site.build(&build);
    Pixels::of(&site, "out").assert_height([10.13, 46.97], 700.0, 2.0);
    site.assert_equals(&site.clean_build(&build));
    site.refuses(&format!("build base {TERRARIUM} -o base"), 2, &["both a source and the output"]);
}

#[test]
fn meshes_take_a_pyramid_up_to_the_ellipsoid_and_a_base_from_mbtiles() {
    let site = site_with_pyramids(&["base.pmtiles"]);
    site.build("region.tif --vertical-datum egm96 --max-error 0.1");
    let expected = site.height(9.5, 47.5);
    site.build("base.pmtiles --bounds 9.4,47.4,9.6,47.6 --max-error 0.1 --force");
    site.assert_height([9.5, 47.5], expected, 0.3);

    ["meshes", "meshes.mbtiles"].iter().for_each(|output| drop(site.run(&format!("build region.tif -o {output}"))));
    assert!(site.clean_build("dem.tif meshes.mbtiles") == site.clean_build("dem.tif meshes"));
}

#[test]
fn bare_tiles_need_an_encoding_and_their_black_is_nodata() {
    let site = Site::new();
    let colour = |index: usize| {
        if (100..110).contains(&(index % 256)) && (50..60).contains(&(index / 256)) { 0 } else { 107_000 }
    };
    let colours: Vec<_> = (0..256 * 256).map(colour).collect();
    site.write("www/0/0/0.png", ImageEncoder::default().encode(&colours, 256, ImageFormat::Png, Effort::Normal));
    let template = format!("{}/{{z}}/{{x}}/{{y}}.png", Server::of(&site).url);
    site.refuses(&format!("build {template} -o out"), 1, &["does not say how", "--encoding"]);
    for name in ["www", &template] {
        site.build(&format!("{name} --encoding terrain-rgb {TERRARIUM} --max-error 0.1 --force"));
        let pixels = Pixels::of(&site, "out");
        [[-32.3, 70.6], [100.0, 0.0]].into_iter().for_each(|place| pixels.assert_height(place, 700.0, 0.0));
    }
    assert_warns(&site.run("plan www --encoding terrain-rgb"), &["declares no vertical datum"]);
    fs::write(site.path("www/0/0/0.png"), "PNG").unwrap();
    site.refuses("build www --encoding terrain-rgb -o out", 1, &["0/0/0.png", "cannot be read"]);
}

#[test]
fn rows_count_from_the_south_where_a_tms_manifest_or_the_user_says_so() {
    let site = site_with_pyramids(&["xyz"]);
    for (name, bytes) in site.tree("xyz").into_iter().filter(|(name, _)| name.ends_with(".webp")) {
        let parts: Vec<u32> = name.trim_end_matches(".webp").split('/').map(|part| part.parse().unwrap()).collect();
        site.write(&format!("tms/{}/{}/{}.webp", parts[0], parts[1], (1 << parts[0]) - 1 - parts[2]), bytes);
    }
    let arguments = "tms --encoding terrarium --vertical-datum ellipsoid --max-zoom 6";
    assert_warns(&site.run(&format!("plan {arguments}")), &["count from the north", r#"{"scheme": "tms"}"#]);
    let manifest = |profile: &str| format!("<TileMap><TileSets profile=\"{profile}\"></TileSets></TileMap>");
    for (name, text) in
        [("tms/tiles.json", r#"{"scheme": "tms"}"#.into()), ("tms/tilemapresource.xml", manifest("mercator"))]
    {
        site.write(name, text);
        assert_no_warning(&site.build(&format!("{arguments} --bounds 9.2,47,10,47.8 --max-error 5")));
        site.assert_height([9.5, 47.5], 500.0, 6.0);
        fs::remove_file(site.path(name)).unwrap();
    }
    site.write("tms/tilemapresource.xml", manifest("geodetic"));
    site.refuses(&format!("plan {arguments}"), 1, &["tilemapresource.xml", "geodetic"]);
}
