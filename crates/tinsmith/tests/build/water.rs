//! Water masks from each of the four sources.

use tinsmith_quantized_mesh::WaterMask;

use crate::dem::Dem;
use crate::footprints::in_north_first_systems;
use crate::site::Site;

/// A square island with a slanted south-east shore.
fn is_land(longitude: f64, latitude: f64) -> bool {
    longitude > 10.03 && latitude < 46.97 && latitude - 46.85 > longitude - 10.03
}

const ISLAND: &str = "[[10.03,46.97],[10.15,46.97],[10.03,46.85],[10.03,46.97]]";

fn polygon(rings: &str) -> String {
    format!(r#"{{"type":"Feature","properties":{{}},"geometry":{{"type":"Polygon","coordinates":[{rings}]}}}}"#)
}

fn wetness(site: &Site, longitude: f64, latitude: f64, level: u8) -> u8 {
    let (leaf, ..) = site.deepest(longitude, latitude);
    let key = leaf.ancestor(level);
    let area = tinsmith_geo::Grid::new(site.layer().profile().unwrap(), tinsmith_geo::Ellipsoid::WGS84).bounds(key);
    cell(&site.tile(key).unwrap().water_mask.unwrap(), &area, longitude, latitude)
}

fn cell(mask: &WaterMask, area: &tinsmith_geo::Bounds, longitude: f64, latitude: f64) -> u8 {
    let parts = [(longitude - area.west) / area.width(), (area.north - latitude) / area.height()];
    let [column, row] = parts.map(|part| ((part * 256.0) as usize).min(255));
    match mask {
        WaterMask::Uniform(value) => *value,
        WaterMask::Grid(cells) => cells[row * 256 + column],
    }
}

#[test]
fn all_four_sources_draw_the_same_shore_in_any_crs() {
    let land = |x: usize, y: usize| is_land(10.0005 + x as f64 / 1e3, 46.9995 - y as f64 / 1e3);
    let site = Site::with(&Dem::at([10.0, 47.0], [200, 200], |x, y| if land(x, y) { 50.0 } else { 0.0 }));
    site.write("land.geojson", polygon(ISLAND));
    site.write("sea.geojson", polygon(&format!("[[9,46],[11,46],[11,48],[9,48],[9,46]],{ISLAND}")));
    site.tool("ogr2ogr -t_srs EPSG:32632 sea.gpkg sea.geojson");
    Dem::at([9.9, 47.1], [400, 400], |x, y| f64::from(x < 100 || y < 100 || !land(x - 100, y - 100)) * 3.0)
        .write(site.path("mask.tif"));
    site.tool("gdalwarp -t_srs EPSG:3857 mask.tif warped.tif");
    for flags in [
        "--water-polygons sea.gpkg",
        "--land-polygons land.geojson",
        "--water-raster warped.tif",
        "--sea-level 0 --vertical-datum egm96",
        "--sea-level 0 --profile mercator",
    ] {
        site.build(&format!("dem.tif {flags}"));
        site.assert_holds(&[], 1.0, None);
        for (longitude, latitude) in
            [(10.034, 46.9), (10.026, 46.9), (10.1, 46.966), (10.1, 46.974), (10.09, 46.916), (10.09, 46.904)]
        {
            for level in [13, 10, 9] {
                assert_eq!(
                    wetness(&site, longitude, latitude, level),
                    if is_land(longitude, latitude) { 0 } else { 255 },
                    "{flags} at level {level}"
                );
            }
        }
        assert_eq!(site.deepest(10.19, 46.81).1.water_mask, Some(WaterMask::Uniform(255)), "{flags}");
        let Some(WaterMask::Grid(cells)) = site.deepest(10.09, 46.91).1.water_mask else { panic!("{flags}: no shore") };
        assert!(cells.iter().filter(|cell| (1..255).contains(*cell)).count() > 50, "{flags}: not anti-aliased");
    }
}

#[test]
fn polygons_with_latitude_or_northing_first_land_in_the_same_place() {
    let site = Site::with(&Dem::at([10.0, 47.0], [200, 200], |_, _| 0.0));
    site.write("land.geojson", polygon(ISLAND));
    for name in in_north_first_systems(&site, "land") {
        site.build(&format!("dem.tif --land-polygons {name}"));
        for (longitude, latitude) in [(10.034, 46.9), (10.026, 46.9), (10.1, 46.966), (10.1, 46.974)] {
            let expected = if is_land(longitude, latitude) { 0 } else { 255 };
            assert_eq!(wetness(&site, longitude, latitude, 13), expected, "{name} at {longitude}, {latitude}");
        }
    }
}

#[test]
fn abutting_polygons_leave_no_seam_and_the_antimeridian_no_gap() {
    let site = Site::with(&Dem::at([179.9, 10.0], [200, 100], |_, _| 0.0));
    let parts = [
        "[[179,9],[179.9333,9],[179.95,11],[179,11],[179,9]]",
        "[[179.9333,9],[-179,9],[-179,11],[179.95,11],[179.9333,9]]",
    ]
    .map(polygon);
    site.write("sea.geojson", format!(r#"{{"type":"FeatureCollection","features":[{}]}}"#, parts.join(",")));
    site.build("dem.tif --water-polygons sea.geojson");
    for longitude in [179.94, 179.99, -179.99] {
        assert_eq!(site.deepest(longitude, 9.95).1.water_mask, Some(WaterMask::Uniform(255)));
    }
    assert_eq!(wetness(&site, 20.0, 9.95, 0), 0);
}

#[test]
fn water_that_cannot_be_used_is_refused() {
    let site = Site::with(&Dem::small(|_, _| 0.0));
    site.write("line.geojson", r#"{"type":"LineString","coordinates":[[10,46],[11,47]]}"#);
    site.refuses("build dem.tif -o out --water-polygons line.geojson", 1, &["line.geojson", "no polygon"]);
    site.refuses("build dem.tif -o out --land-polygons absent.shp", 1, &["absent.shp"]);
    site.write("mask.asc", "ncols 2\nnrows 1\nxllcorner 10\nyllcorner 46\ncellsize 1\n0 1\n");
    site.refuses("build dem.tif -o out --water-raster mask.asc", 1, &["mask.asc: has no CRS", "gdal_edit.py -a_srs"]);
}

#[test]
fn a_vector_vrt_with_an_unreadable_source_is_not_read_in_part() {
    let site = Site::with(&Dem::small(|_, _| 0.0));
    let triangle = "[[10.01,46.98],[10.011,46.98],[10.011,46.981],[10.01,46.98]]";
    site.write("good.geojson", format!(r#"{{"type":"Polygon","coordinates":[{triangle}]}}"#));
    site.write("bad.data", "no format that GDAL has");
    let layer = |stem: &str, extension: &str| {
        format!("<OGRVRTLayer name=\"{stem}\"><SrcDataSource>{stem}.{extension}</SrcDataSource></OGRVRTLayer>")
    };
    let both = layer("good", "geojson") + &layer("bad", "data");
    for layers in [format!("<OGRVRTUnionLayer name=\"all\">{both}</OGRVRTUnionLayer>"), both] {
        site.write("both.vrt", format!("<OGRVRTDataSource>{layers}</OGRVRTDataSource>"));
        for flag in ["--water-polygons", "--buildings"] {
            site.refuses(&format!("build dem.tif -o out {flag} both.vrt"), 1, &["both.vrt", "bad.data"]);
        }
    }
    assert_eq!(site.build("dem.tif --buildings both.vrt --buildings-layer good")["buildings"]["built"], 1);
}

#[test]
#[ignore = "needs the real data in $TINSMITH_DATA"]
fn tenerife_s_masks_agree_with_its_heights() {
    let (site, data) = (Site::new(), std::env::var("TINSMITH_DATA").unwrap());
    let dem = Dem::read(format!("{data}/dem/tenerife.dt1"));
    Dem { values: dem.values.iter().map(|&height| f64::from(height <= 0.0)).collect(), nodata: None, ..dem }
        .write(site.path("mask.tif"));
    let grid = tinsmith_geo::Grid::new(tinsmith_geo::Profile::Geodetic, tinsmith_geo::Ellipsoid::WGS84);
    let (sea, land) = (
        format!("--water-polygons {data}/water/tenerife_sea.geojson"),
        format!("--land-polygons {data}/water/tenerife_land.geojson"),
    );
    for flags in [&sea, &land, "--water-raster mask.tif", "--sea-level 0"] {
        site.build(&format!("{data}/dem/tenerife.dt1 {flags}"));
        let (posts, mut masks) = (dem.posts(), std::collections::HashMap::new());
        let agrees = |post: &&tinsmith_verify::Post| {
            let key = grid.tile_at(12, post.longitude, post.latitude).unwrap();
            let mask = masks.entry(key).or_insert_with(|| site.tile(key).unwrap().water_mask.unwrap());
            (cell(mask, &grid.bounds(key), post.longitude, post.latitude) >= 128) == (post.height <= 0.0)
        };
        let share = posts.iter().filter(agrees).count() as f64 / posts.len() as f64;
        println!("{flags}: {:.2}%", 100.0 * share);
        assert!(share >= 0.985, "{flags}: {share}");
    }
}
