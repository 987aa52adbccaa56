//! Terrarium and Terrain-RGB output: what each pixel holds, which tiles there are, and what `verify` makes of them.

use serde_json::{Value, json};
use tinsmith_raster::{Effort, Image, ImageEncoder, ImageFormat};

use crate::dem::{Dem, MIDDLE, hills};
use crate::pixels::{Pixels, mean_at};
use crate::site::{Site, assert_no_warning, assert_warns};

const TERRARIUM: &str = "--format terrarium --tile-size 256";
/// Metres, for sums in `f32` and for a mean that is found here from a finite number of samples.
const SLACK: f64 = 0.05;

fn column_of(report: &Value, key: &str) -> Vec<Value> {
    report["levels"].as_array().unwrap().iter().map(|level| level[key].clone()).collect()
}

fn findings(site: &Site, arguments: &str) -> Vec<String> {
    let report: Value =
        serde_json::from_slice(&site.command(&format!("verify {arguments}")).output().unwrap().stdout).unwrap();
    report["findings"].as_array().unwrap().iter().map(|own| own["kind"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn a_pixel_is_the_ground_at_its_centre_or_the_mean_over_its_area() {
    let in_utm = Dem::new("EPSG:32632", [700_000.0, 5_210_000.0], 90.0, [200, 200], hills);
    let cases = [
        (Dem::at([10.0, 47.0], [200, 200], hills), [10.1, 46.9], "--format terrarium", 10),
        (
            Dem::at([179.9, -17.0], [200, 200], hills),
            [180.0, -17.1],
            "--format terrain-rgb --tile-size 256 --image png",
            11,
        ),
        (in_utm, [11.745, 46.93], TERRARIUM, 11),
    ];
    let mut random = fastrand::Rng::with_seed(16);
    for (dem, middle, flags, own_level) in cases {
        let site = Site::with(&dem);
        assert_eq!(column_of(&site.build(&format!("dem.tif {flags}")), "level").len(), own_level + 1, "{flags}");
        let report = site.build(&format!("dem.tif {flags} --max-zoom {}", own_level + 1));
        assert_no_warning(&report);
        let (pixels, bounds) = (Pixels::of(&site, "out"), column_of(&report, "bound"));
        for level in (own_level - 3..=own_level + 1).cycle().take(100) {
            let pixel = pixels.pixel_at(level as u8, middle.map(|part| part + (random.f64() - 0.5) * 0.08));
            let ground = mean_at(&dem, &pixel.parts(if level < own_level { 96 } else { 1 }));
            let error = (pixels.height_of(pixel).unwrap() - ground).abs();
            assert!(error <= bounds[level].as_f64().unwrap() + SLACK, "{flags}: {pixel:?} is off by {error}");
        }
        assert_eq!(findings(&site, "out --dem dem.tif"), [""; 0]);
    }
}

#[test]
fn a_shallow_max_zoom_averages_and_max_error_bounds_the_rounding_there() {
    let dem = Dem::at([10.0, 47.0], [300, 300], hills);
    let site = Site::with(&dem);
    let report = site.build(&format!("dem.tif {TERRARIUM} --max-zoom 8 --max-error 0.01"));
    assert_eq!(column_of(&report, "bound")[7..], [json!(16.0), json!(1.0 / 128.0)]);
    assert_eq!(column_of(&report, "steps")[8][1], 1.0 / 64.0);
    let pixels = Pixels::of(&site, "out");
    for place in [[10.1, 46.9], [10.17, 46.81], [10.23, 46.88]] {
        let (pixel, height) = pixels.deepest(place);
        assert!(pixel.level == 8 && (height - mean_at(&dem, &pixel.parts(256))).abs() < 0.02, "{pixel:?}");
    }
    assert_eq!(findings(&site, "out --dem dem.tif --max-error 0.01"), [""; 0]);
    assert_eq!(findings(&site, "out --dem dem.tif --max-error 0.002"), ["accuracy"]);
}

#[test]
fn sheets_and_the_cut_of_a_global_raster_leave_no_seam() {
    let dem = Dem::at([10.0, 47.0], [160, 120], hills);
    let site = Site::with(&dem);
    for (index, first) in [[0, 0], [80, 0], [0, 60], [80, 60]].into_iter().enumerate() {
        dem.window(first, [80, 60]).write(site.path(&format!("sheets/{index}.tif")));
    }
    site.build(&format!("sheets {TERRARIUM} --max-zoom 13"));
    assert_eq!(findings(&site, "out --dem dem.tif"), [""; 0]);

    Dem::new("EPSG:4326", [-180.0, 90.0], 10.0, [36, 18], |column, _| if column == 0 { 1000.0 } else { 0.0 })
        .write(site.path("world.tif"));
    site.build(&format!("world.tif {TERRARIUM} --max-error 0.5 --force"));
    let pixels = Pixels::of(&site, "out");
    // A pixel's centre is 0.7 degrees from the antimeridian, and the posts are 10 apart.
    pixels.assert_height([179.9, 0.0], 429.7, 0.6);
    pixels.assert_height([-179.9, 0.0], 570.3, 0.6);
}

#[test]
fn voids_are_bridged_and_the_outside_is_sea_or_a_fade() {
    let is_void = |column, row| (20..60).contains(&column) && (15..45).contains(&row);
    let site =
        Site::with(&Dem::small(|column, row| if is_void(column, row) { -9999.0 } else { 800.0 }).with_nodata(-9999.0));
    let report = site.build("dem.tif --format terrain-rgb");
    assert!(report["notes"][0].as_str().unwrap().contains("drop of up to 800 m"));
    let pixels = Pixels::of(&site, "out");
    pixels.assert_height(MIDDLE, 800.0, 0.8);
    pixels.assert_height([10.085, 46.97], 0.0, 0.0);
    assert_eq!(
        pixels.manifest.bounds.map(|own| own.map(|side| (side * 100.0).round())),
        Some([1000.0, 4694.0, 1008.0, 4700.0])
    );

    site.write(
        "pipeline.toml",
        "[[source]]\npath = 'dem.tif'\n[tiles]\nfade = 20000\n[output]\npath = 'out'\nformat = 'terrarium'",
    );
    assert_eq!(site.run("build")["notes"], json!([]));
    let pixels = Pixels::of(&site, "out");
    // 10 km east of the rim, and then beyond the fade.
    pixels.assert_height([10.2117, 46.97], 400.0, 40.0);
    pixels.assert_height([10.4, 46.97], 0.0, 0.0);
    assert!(pixels.manifest.bounds.unwrap()[2] > 10.34, "clients must ask for the tiles of the fade");
    assert_eq!(findings(&site, "pipeline.toml"), [""; 0]);
    assert_eq!(findings(&site, "out --dem dem.tif"), [""; 0]);
}

#[test]
fn a_fine_survey_has_deep_tiles_only_where_it_lies_and_a_blend_leaves_no_wall() {
    let site = Site::with(&Dem::small(|_, _| 540.0));
    Dem::new("EPSG:4326", [9.0, 48.0], 0.02, [100, 100], |_, _| 500.0).write(site.path("coarse.tif"));
    site.build(&format!("dem.tif coarse.tif {TERRARIUM}"));
    let pixels = Pixels::of(&site, "out");
    assert_eq!([MIDDLE, [9.1, 47.9]].map(|place| pixels.deepest(place).0.level), [11, 7]);
    pixels.assert_height([10.081, 46.97], 500.0, 0.0);
    assert_eq!(pixels.height_of(pixels.pixel_at(7, MIDDLE)), Some(544.0), "the level's step is 32 m");

    site.write(
        "pipeline.toml",
        "[[source]]\npath = 'dem.tif'\nblend = 3000\n[[source]]\npath = 'coarse.tif'\n[output]\npath = 'out'",
    );
    site.run(&format!("build {TERRARIUM}"));
    let pixels = Pixels::of(&site, "out");
    for (longitude, expected) in [(10.079, 540.0), (10.081, 540.0), (10.0997, 520.0), (10.13, 500.0)] {
        pixels.assert_height([longitude, 46.97], expected, 2.5);
    }
    assert_eq!(findings(&site, "pipeline.toml"), [""; 0]);
}

#[test]
fn heights_are_above_sea_level() {
    let site = Site::with(&Dem::small(|_, _| 1000.0));
    site.build("dem.tif --vertical-datum egm96 --max-error 0.01");
    let geoid = site.height(MIDDLE[0], MIDDLE[1]) - 1000.0;
    assert!(geoid > 40.0);
    site.rename("out", "meshes");
    let cases = [
        ("dem.tif", 1000.0),
        ("dem.tif --vertical-datum egm96", 1000.0),
        ("dem.tif --crs EPSG:4326+3855", 1000.0),
        ("dem.tif --crs EPSG:4979", 1000.0 - geoid),
        ("dem.tif --crs EPSG:4979 --vertical-datum ellipsoid", 1000.0),
        ("meshes", 1000.0),
        ("meshes --vertical-datum ellipsoid", 1000.0 + geoid),
    ];
    for (arguments, expected) in cases {
        let report = site.build(&format!("{arguments} {TERRARIUM} --max-error 0.01 --force"));
        assert!(arguments.starts_with("meshes") || report["warnings"] == json!([]), "{report}");
        let pixels = Pixels::of(&site, "out");
        pixels.assert_height(MIDDLE, expected, SLACK);
        pixels.assert_height([10.09, 46.97], 0.0, 0.0);
    }
}

#[test]
fn keys_without_meaning_and_heights_out_of_range_are_told_of() {
    let site = Site::with(&Dem::small(hills));
    let unused = "--normals true --gzip false --sea-level 0 --profile geodetic --parent-url ../w --buildings none.gpkg";
    let report = site.build(&format!("dem.tif {TERRARIUM} {unused} --error-scale 3 --meshopt"));
    for key in ["`normals`", "`gzip`", "[water]", "`profile`", "`parent_url`", "[buildings]", "`error_scale`"] {
        assert_warns(&report, &[key, "no meaning with format = \"terrarium\""]);
    }
    assert_warns(&report, &["`meshopt`", "3d-tiles"]);
    site.assert_equals(&site.clean_build(&format!("dem.tif {TERRARIUM} --profile mercator")));
    assert_warns(&site.build("dem.tif --tile-size 256"), &["`tile_size`", "\"terrarium\" or \"terrain-rgb\""]);
    site.assert_equals(&site.clean_build("dem.tif"));
    site.refuses("build dem.tif -o out --tile-size 300", 2, &["512, 256"]);

    Dem::small(|_, _| -10_900.0).write(site.path("trench.tif"));
    let report = site.build("trench.tif --format terrain-rgb --force");
    assert_warns(&report, &["miss their error bound", "from -10000", "by 89"]);
    assert_eq!(site.build("trench.tif --format terrarium")["missed_tiles"], 0);
}

#[test]
fn the_style_source_names_all_that_maplibre_needs() {
    let site = Site::with(&Dem::at([179.9, -17.0], [200, 50], hills));
    let source = &site.build("dem.tif --format terrain-rgb --image png --attribution <Fiji>")["style_source"];
    let tiles = ["http://localhost:8000/{z}/{x}/{y}.png"];
    let expected = json!({
        "type": "raster-dem", "tiles": tiles, "encoding": "mapbox", "tileSize": 512, "maxzoom": 10,
        "bounds": [-180.0, -17.05, 180.0, -17.0], "attribution": "&lt;Fiji&gt;",
    });
    assert_eq!(source, &expected);
    let source = &site.run("build dem.tif --format terrarium -o my~map.pmtiles")["style_source"];
    let url = "pmtiles://http://localhost:8000/my%20map.pmtiles";
    assert_eq!(source, &json!({"type": "raster-dem", "url": url, "encoding": "terrarium", "tileSize": 512}));
}

#[test]
fn a_rebuild_redoes_only_the_tiles_over_an_edit_whatever_the_threads() {
    let mut dem = Dem::at([10.0, 47.0], [3000, 40], hills);
    let (site, arguments) = (Site::with(&dem), format!("dem.tif {TERRARIUM}"));
    let all = site.build(&arguments)["tiles"]["written"].as_u64().unwrap();
    assert_eq!(site.build(&arguments)["tiles"]["meshed"], 0);
    dem.values[20 * 3000 + 100] += 300.0;
    dem.write(site.path("dem.tif"));
    let tiles = &site.build(&arguments)["tiles"];
    assert!(tiles["meshed"].as_u64().unwrap() < all * 2 / 3 && tiles["written"].as_u64().unwrap() <= 12, "{tiles}");
    site.assert_equals(&site.clean_build(&format!("{arguments} --threads 1 --memory 1MB")));
}

#[test]
fn verify_finds_a_wrong_pixel_a_pit_and_a_lost_or_damaged_tile_and_inspect_reads_a_height() {
    let dem = Dem::small(hills);
    let site = Site::with(&dem);
    site.build(&format!("dem.tif {TERRARIUM}"));
    let pixel = Pixels::of(&site, "out").pixel_at(11, MIDDLE);
    let ([x, y], [longitude, latitude]) = (pixel.at, pixel.place([0.5; 2]));
    let (name, index) = (format!("out/11/{}/{}.webp", x / 256, y / 256), y % 256 * 256 + x % 256);
    for path in ["out", &name] {
        let height = site.run(&format!("inspect {path} --at {longitude},{latitude}"))["height"].as_f64().unwrap();
        assert!((height - mean_at(&dem, &pixel.parts(1))).abs() <= 1.0 + SLACK);
    }
    assert_eq!(site.run("inspect out")["levels"][11]["level"], 11);

    let colours = Image::decode(&std::fs::read(site.path(&name)).unwrap()).unwrap().colours;
    let set_colour = |colour: u32| {
        let mut colours = colours.clone();
        colours[index] = colour;
        site.write(&name, ImageEncoder::default().encode(&colours, 256, ImageFormat::Webp, Effort::Normal));
    };
    set_colour(colours[index] + 4 * 256);
    assert_eq!([findings(&site, "out"), findings(&site, "out --dem dem.tif")], [vec![], vec!["accuracy"]]);
    set_colour(0);
    assert_eq!(findings(&site, "out"), ["pit"]);
    site.write(&name, "RIFF");
    assert_eq!(findings(&site, "out"), ["unreadable"]);
    std::fs::remove_file(site.path(&name)).unwrap();
    assert!(findings(&site, "out --dem dem.tif").contains(&"missing-tile".to_owned()));
    assert_warns(&site.build(&format!("dem.tif {TERRARIUM}")), &["now mended"]);
    std::fs::remove_dir_all(site.path("out/5")).unwrap();
    assert_eq!(findings(&site, "out"), ["missing-ancestor"]);
}
