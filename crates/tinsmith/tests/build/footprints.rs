//! What becomes of each kind of footprint and attribute.

use serde_json::{Value, json};

use crate::buildings::{WITH_CITY, feature, find, square, town, write_city};
use crate::site::{Site, assert_warns};

/// Copies `STEM.geojson` into a CRS with latitude first and one with northing first, and returns the copies' names.
///
/// GDAL gives a GeoPackage's coordinates with easting first whatever the CRS. The VRT gives them in the CRS's order.
pub fn in_north_first_systems(site: &Site, stem: &str) -> Vec<String> {
    let mut names = Vec::new();
    for code in [4258, 3035] {
        let [package, gml, vrt] = ["gpkg", "gml", "vrt"].map(|extension| format!("{stem}{code}.{extension}"));
        site.tool(&format!("ogr2ogr -t_srs EPSG:{code} {package} {stem}.geojson"));
        site.tool(&format!("ogr2ogr -dsco FORMAT=GML3.2 {gml} {package}"));
        let options = "<OpenOptions><OOI key=\"INVERT_AXIS_ORDER_IF_LAT_LONG\">NO</OOI></OpenOptions>";
        let layer = format!("<OGRVRTLayer name=\"{stem}\"><SrcDataSource>{gml}</SrcDataSource>{options}</OGRVRTLayer>");
        site.write(&vrt, format!("<OGRVRTDataSource>{layer}</OGRVRTDataSource>"));
        names.extend([package, vrt]);
    }
    names
}

#[test]
fn faults_are_mended_or_counted_even_by_a_run_that_reads_nothing() {
    let at =
        |steps: &[[f64; 2]]| -> Vec<_> { steps.iter().map(|[x, y]| [10.04 + x * 1e-4, 46.97 + y * 1e-4]).collect() };
    let bow_tie = at(&[[0.0, 0.0], [2.0, 2.0], [2.0, 0.0], [0.0, 2.0], [0.0, 0.0]]);
    let line = at(&[[0.0, 0.0], [1.0, 0.0], [2.0, 0.0], [0.0, 0.0]]);
    let site = town();
    write_city(
        &site,
        &[
            feature(json!([bow_tie]), json!({"name": "bow tie", "height": "12 m"})),
            feature(json!([line]), json!({"name": "line", "height": "5"})),
            json!({"type": "Feature", "properties": {"name": "nowhere"}, "geometry": null}),
            feature(json!([square([10.02, 46.98], 1e-4)]), json!({"name": "vague", "height": "tall"})),
            feature(json!([square([10.03, 46.98], 1e-4)]), json!({"name": "blank"})),
            feature(json!([square([11.0, 46.0], 1e-4)]), json!({"name": "far", "height": "40 ft"})),
        ],
    );
    let expected = json!({
        "read": 6, "mended": 1, "invalid": 2, "without_ground": 0, "outside_data": 1,
        "missing_heights": 1, "unreadable_heights": 1,
    });
    for _ in 0..2 {
        let report = site.build(&format!("{WITH_CITY} --default-height 7"));
        assert_eq!((&report["buildings"]["footprints"], &report["buildings"]["built"]), (&expected, &json!(4)));
        assert_warns(&report, &["city.geojson", "1 of 6", "left out", "no polygon", "FID 2"]);
        assert_warns(&report, &["default_height", "not a length", "FID 3"]);
    }
    let (_, heights) = find(&site, "far");
    assert!((heights[1] - heights[0] - 12.192).abs() < 0.5, "{heights:?}");
}

#[test]
fn attributes_keep_their_types_from_any_format_and_crs() {
    let site = town();
    let courtyard = json!([square([10.04, 46.97], 3e-4), square([10.0401, 46.9701], 1e-4)]);
    let properties = json!({
        "name": "<b>Hall</b> é", "height": 12.5, "floors": 3, "listed": true, "built": "1901-02-03", "owner": null,
        "id": 77, "uses": ["shop", "home"], "more": {"a": 1},
    });
    let mut hall = feature(json!([courtyard, [square([10.0404, 46.97], 1e-4)]]), properties.clone());
    hall["geometry"]["type"] = "MultiPolygon".into();
    write_city(&site, &[hall]);
    site.build(WITH_CITY);
    let (found, heights) = find(&site, "<b>Hall</b> é");
    assert_eq!(found, properties);

    site.tool(
        "ogr2ogr -t_srs EPSG:32632 -nlt MULTISURFACE -select name,height,listed,id -lco FID=id city.gpkg city.geojson",
    );
    site.tool("ogr2ogr -t_srs EPSG:3035 -select name,height -lco ENCODING=UTF-8 city.shp city.geojson");
    for (source, fields) in [("city.gpkg", &["name", "height", "listed", "id"][..]), ("city.shp", &["name", "height"])]
    {
        site.build(&WITH_CITY.replace("city.geojson", source));
        let (found, moved) = find(&site, "<b>Hall</b> é");
        assert_eq!(found, fields.iter().map(|&field| (field, properties[field].clone())).collect::<Value>());
        assert!((moved[0] - heights[0]).abs() + (moved[1] - heights[1]).abs() < 0.01, "{source}: {moved:?}");
    }
}

#[test]
fn footprints_with_latitude_or_northing_first_stand_in_the_same_place() {
    let site = town();
    site.build(WITH_CITY);
    let (_, expected) = find(&site, "17");
    for name in in_north_first_systems(&site, "city") {
        let report = site.build(&WITH_CITY.replace("city.geojson", &name));
        assert_eq!(report["buildings"]["footprints"]["outside_data"], 0, "{name}");
        // The ground is hilly, so the same base and roof mean the same place.
        let (_, found) = find(&site, "17");
        assert!((found[0] - expected[0]).abs() + (found[1] - expected[1]).abs() < 0.01, "{name}: {found:?}");
    }
}

#[test]
fn unusable_footprints_are_refused_before_any_tile_is_made() {
    let site = town();
    site.tool("ogr2ogr -nln houses two.gpkg city.geojson");
    site.tool("ogr2ogr -nln sheds -update two.gpkg city.geojson");
    site.tool("ogr2ogr bare.shp city.geojson");
    site.tool("rm bare.prj");
    let cases: [(&str, i32, &[&str]); 8] = [
        ("--buildings none.gpkg", 1, &["none.gpkg", "cannot be opened"]),
        ("--buildings city.geojson --height-field storeys", 2, &["city.geojson", "\"storeys\"", "\"height\""]),
        ("--buildings two.gpkg", 2, &["several layers", "houses", "sheds"]),
        ("--buildings two.gpkg --buildings-layer barns", 2, &["no layer \"barns\""]),
        ("--buildings bare.shp", 1, &["no CRS", "[buildings]"]),
        ("--buildings city.geojson --buildings-output ./x/../out", 2, &["folder of its own"]),
        ("--buildings city.geojson --default-height 0", 2, &["above 0"]),
        ("--height-field height", 2, &["no footprints"]),
    ];
    for (flags, code, phrases) in cases {
        site.refuses(&format!("build dem.tif -o out {flags}"), code, phrases);
        assert!(!site.path("out").exists() && !site.path("out-buildings").exists(), "{flags}");
    }
    for flags in ["two.gpkg --buildings-layer sheds", "bare.shp --buildings-crs EPSG:4326"] {
        assert_eq!(site.build(&format!("dem.tif --buildings {flags}"))["buildings"]["built"], 48);
    }

    let before = site.tree("out-buildings");
    write_city(&site, &[feature(json!([square([85e3, 447e3], 9.0)]), json!({"height": 9}))]);
    site.refuses(&format!("build {WITH_CITY} -o out"), 1, &["no usable footprint", "CRS"]);
    assert!(site.tree("out-buildings") == before);
}

#[test]
fn the_antimeridian_is_crossed_and_the_end_of_the_mercator_grid_is_reported() {
    let site = town();
    let rows = [
        "WKT,name",
        "\"POLYGON((179.9999 -16,-179.9999 -15.9998,-179.9999 -16,179.9999 -15.9998,179.9999 -16))\",astride",
        "\"POLYGON((10 -88,10.01 -88,10.01 -87.9998,10 -88))\",polar",
    ];
    site.write("city.csv", rows.join("\n"));
    let report = site.build("dem.tif --buildings city.csv --buildings-crs EPSG:4326 --profile mercator");
    let counts = &report["buildings"]["footprints"];
    assert_eq!([&counts["mended"], &counts["without_ground"], &report["buildings"]["built"]], [1, 1, 1]);
    assert_warns(&report, &["1 of 2", "mercator"]);
    assert_eq!(find(&site, "astride").0, json!({"name": "astride"}));
    assert_eq!(site.run("verify out --buildings out-buildings")["buildings"]["seating"]["corners"], 12);
}
