//! Inputs whose cost could far outgrow their posts: each is built in step with them, or refused at once.

use std::fs;

use crate::dem::{Dem, hills};
use crate::site::{Site, assert_no_warning, assert_warns};

const NO_SHIFT: &str = "--vertical-datum ellipsoid";

/// Spoils the pixels of a compressed GeoTIFF, whose header comes first.
fn spoil(site: &Site, name: &str) {
    let mut bytes = fs::read(site.path(name)).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle..].fill(0xff);
    site.write(name, bytes);
}

#[test]
fn a_hidden_layer_is_never_decoded_in_any_crs() {
    for (crs, corner, pixel) in [("EPSG:4326", [10.0, 47.0], 0.001), ("EPSG:32632", [600_000.0, 5_200_000.0], 90.0)] {
        let site = Site::new();
        Dem::new(crs, corner, pixel, [300, 300], hills).write(site.path("top.tif"));
        let alone = site.clean_build(&format!("top.tif {NO_SHIFT}"));
        site.tool("gdal_translate -co COMPRESS=DEFLATE -scale 0 1 50 51 top.tif under.tif");
        spoil(&site, "under.tif");
        site.refuses("build under.tif -o spoilt", 1, &["under.tif"]);
        site.build(&format!("top.tif under.tif {NO_SHIFT}"));
        site.assert_equals(&alone);
    }
}

#[test]
fn a_hidden_fine_layer_adds_no_tile() {
    let site = Site::with(&Dem::small(hills));
    Dem::new("EPSG:4326", [10.02, 46.98], 0.00005, [300, 300], hills).write(site.path("fine.tif"));
    site.write("both.toml", "[[source]]\npath='dem.tif'\npriority=1\n[[source]]\npath='fine.tif'");
    site.build("both.toml");
    assert_eq!(site.layer().maxzoom, Some(12));
    site.assert_holds(&Dem::small(hills).posts(), 1.0, None);
}

#[test]
fn a_deep_stack_shows_each_layer_where_those_above_are_void() {
    const LAYERS: usize = 20;
    let (site, mut rng) = (Site::new(), fastrand::Rng::with_seed(1));
    let mut seen = Dem::at([10.0, 47.0], [300 + LAYERS, 300], |_, _| f64::NAN);
    for layer in (0..LAYERS).rev() {
        let hole = [rng.usize(100..140), rng.usize(100..140)];
        let is_void = |x: usize, y: usize| x.abs_diff(hole[0]) < 25 && y.abs_diff(hole[1]) < 25 && layer < LAYERS - 1;
        let value = |x, y| if is_void(x, y) { -9999.0 } else { hills(x + layer, y) + 30.0 * (layer % 3) as f64 };
        let dem = Dem::at([10.0 + layer as f64 * 0.001, 47.0], [300, 300], value).with_nodata(-9999.0);
        for (index, &value) in dem.values.iter().enumerate().filter(|(_, value)| **value > 0.0) {
            seen.values[index / 300 * seen.size[0] + index % 300 + layer] = value;
        }
        dem.write(site.path(&format!("dem/{layer:02}.tif")));
    }
    site.build("dem --max-error 2");
    site.assert_holds(&seen.posts(), 1.0, Some(2.0));
}

#[test]
fn wide_strips_of_any_height_and_type_give_the_tiles_of_a_tiled_file() {
    let site = Site::new();
    let value = |x, y| if (x + y) % 997 == 0 { -9999.0 } else { hills(x / 4, y / 4) + 0.1 };
    Dem::at([10.0, 47.0], [4300, 300], value).with_nodata(-9999.0).write_as::<f64>("GTiff", site.path("double.tif"));
    for (kind, rows) in [("Float64", 1), ("Int16", 7), ("Float32", 300)] {
        site.tool(&format!("gdal_translate -ot {kind} -co TILED=YES double.tif tiled.tif"));
        site.tool(&format!(
            "gdal_translate -ot {kind} -co COMPRESS=DEFLATE -co BLOCKYSIZE={rows} double.tif strips.tif"
        ));
        site.remove("out");
        site.build("strips.tif");
        site.assert_equals(&site.clean_build("tiled.tif"));
    }
    site.build("strips.tif --bounds 11.1,46.75,12.9,46.9");
    site.assert_equals(&site.clean_build("tiled.tif --bounds 11.1,46.75,12.9,46.9"));

    let output = site.command("build strips.tif -o other").env("TMPDIR", site.path("missing")).output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && message.contains("strips.tif") && message.contains("TMPDIR"), "{message}");
}

#[test]
fn a_memory_that_cannot_be_kept_is_told_with_one_that_can() {
    let site = Site::with(&Dem::small(hills));
    let plan = |arguments: &str| site.run(&format!("plan {arguments} {NO_SHIFT}"));
    assert_warns(&plan("dem.tif --memory 128MiB --threads 4"), &["`memory`", "4 threads needs 224MiB"]);
    assert_no_warning(&plan("dem.tif --memory 224MiB --threads 4"));
    assert_no_warning(&plan("dem.tif --memory 128MiB"));

    site.tool("gdal_translate -outsize 3000 3000 -co COMPRESS=DEFLATE -co BLOCKYSIZE=3000 dem.tif strip.tif");
    let said = ["strip.tif", "35MiB each", "raise it to 170MiB", "TILED=YES"];
    assert_warns(&plan("strip.tif --memory 140MiB --threads 1"), &said);
    assert_no_warning(&plan("strip.tif --memory 170MiB --threads 1"));
}

#[test]
fn a_fine_bound_at_a_shallow_level_is_refused_with_the_depth_that_serves() {
    let noise = |x: usize, y: usize| f64::from(fastrand::Rng::with_seed((y * 1500 + x) as u64).u8(..));
    let site = Site::with(&Dem::at([9.9, 46.4], [1500, 1500], noise));
    for command in ["build", "plan"] {
        let said = ["dem.tif", "level 7", "`max_zoom` of 9"];
        site.refuses(&format!("{command} dem.tif -o out --max-zoom 7 --max-error 1 --threads 2"), 2, &said);
        site.refuses(&format!("{command} dem.tif -o out --error-scale 0.001"), 2, &["dem.tif", "`error_scale`"]);
    }
    assert!(!site.path("out").exists());
    site.run("plan dem.tif --max-zoom 9 --max-error 1 --threads 2");

    // Smooth ground needs few vertices, so there the same settings are built.
    Dem::at([9.9, 46.4], [1500, 1500], |x, y| (x + y) as f64 / 100.0).write(site.path("dem.tif"));
    assert_eq!(site.build("dem.tif --max-zoom 7 --max-error 1")["missed_tiles"], 0);
}

#[test]
fn needles_for_pixels_are_refused_at_any_depth() {
    let site = Site::with(&Dem { affine: [10.0, 1e-7, 0.0, 40.0, 0.0, -1.0], ..Dem::small(hills) });
    for arguments in ["build dem.tif -o out --max-zoom 3", "plan dem.tif", "plan dem.tif --format terrarium"] {
        site.refuses(arguments, 2, &["dem.tif", "4800 posts", "gdalwarp"]);
    }
}

#[test]
fn a_tangled_footprint_is_counted_and_left_out() {
    let (site, mut rng) = (Site::with(&Dem::small(hills)), fastrand::Rng::with_seed(1));
    let mut scribble = |points: usize| {
        let ring: Vec<_> = (0..points).map(|_| [10.02 + rng.f64() * 0.002, 46.97 + rng.f64() * 0.002]).collect();
        serde_json::json!({"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring]}})
    };
    let features = serde_json::json!({"type": "FeatureCollection", "features": [scribble(300), scribble(30)]});
    site.write("b.geojson", features.to_string());
    let report = site.build("dem.tif --buildings b.geojson");
    assert_warns(&report, &["1 of 2 footprints left out", "more than 1000 times", "FID 0"]);
    assert_warns(&report, &["1 of 2 footprints mended"]);
}
