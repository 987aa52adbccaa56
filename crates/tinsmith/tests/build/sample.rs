//! `tinsmith sample`: tables, lines and vector files, on every kind of tileset.

use std::fs::{self, File};

use crate::dem::Dem;
use crate::server::Server;
use crate::site::Site;

const EXACT: &str = "--vertical-datum ellipsoid --max-error 0.2";

/// The ground of `slope`.
fn ground([longitude, latitude]: [f64; 2]) -> f64 {
    500.0 + 1000.0 * (longitude - 10.0) + 500.0 * (47.0 - latitude)
}

/// From 10 to 10.4 degrees east, and from 46.7 to 47 north.
fn slope() -> Site {
    let post = |column: usize, row: usize| [10.0005 + 0.001 * column as f64, 46.9995 - 0.001 * row as f64];
    let site = Site::with(&Dem::new("EPSG:4326", [10.0, 47.0], 0.001, [400, 300], |x, y| ground(post(x, y))));
    site.build(&format!("dem.tif {EXACT}"));
    site
}

/// What the command prints on stdout and on stderr.
fn printed(site: &Site, arguments: &str) -> (Vec<u8>, String) {
    let output = site.plain_command(&format!("sample {arguments}")).output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{arguments}: {stderr}");
    (output.stdout, stderr)
}

fn rows(site: &Site, arguments: &str) -> Vec<Vec<String>> {
    let text = String::from_utf8(printed(site, arguments).0).unwrap();
    text.lines().map(|line| line.split(',').map(str::to_owned).collect()).collect()
}

fn number(cell: &str) -> f64 {
    cell.parse().unwrap_or_else(|_| panic!("{cell:?} is no number"))
}

#[test]
fn every_format_and_container_gives_the_ground_on_disk_and_by_url() {
    let (site, mut rng) = (slope(), fastrand::Rng::with_seed(1));
    let mut places: Vec<_> = (0..300).map(|_| [10.01 + 0.38 * rng.f64(), 46.71 + 0.28 * rng.f64()]).collect();
    // These lie on either side of a border between tiles of level 10, within half a pixel of it.
    places.extend([[10.195_31, 46.9], [10.195_32, 46.9]]);
    // These lie at the edge of the data, between one pixel inside it and one outside.
    let edge = "lon,lat\n10.00001,46.85\n10.39999,46.85\n10.2,46.99999\n10.2,46.70001\n";
    site.write("edge.csv", edge);
    let lines: String = places.iter().map(|[longitude, latitude]| format!("{longitude},{latitude}\n")).collect();
    site.write("points.csv", format!("lon,lat\n{lines}11,46.8\n"));
    for (out, flags) in [
        ("listed.mbtiles", "--metadata-availability 4"),
        ("mercator", "--profile mercator --scheme slippyMap"),
        ("b3dm", "--format 3d-tiles"),
        ("images", "--format terrarium"),
        ("images.pmtiles", "--format terrain-rgb --tile-size 256"),
    ] {
        site.run(&format!("build dem.tif -o {out} {flags} {EXACT}"));
    }
    std::os::unix::fs::symlink(".", site.path("www")).unwrap();
    let server = Server::of(&site);
    let remote = ["out", "images/tiles.json", "images.pmtiles"].map(|name| format!("{}/{name}", server.url));
    let local = ["out", "out/layer.json", "listed.mbtiles", "mercator", "b3dm", "images", "images.pmtiles"];
    for tileset in local.into_iter().chain(remote.iter().map(String::as_str)) {
        let rows = rows(&site, &format!("{tileset} points.csv"));
        assert_eq!(rows[0], ["lon", "lat", "height", "level", "bound"]);
        for (row, &place) in rows[1..].iter().zip(&places) {
            let [height, bound] = [2, 4].map(|column| number(&row[column]));
            assert!(bound <= 0.2 && (height - ground(place)).abs() < bound + 0.02, "{tileset}: {row:?}");
        }
        assert_eq!(rows[places.len() + 1], ["11", "46.8", "", "", ""], "{tileset}");
    }

    for row in &rows(&site, "images edge.csv")[1..] {
        assert!((number(&row[2]) - ground([0, 1].map(|axis| number(&row[axis])))).abs() < 1.5, "{row:?}");
    }

    server.requests();
    printed(&site, &format!("{} points.csv", remote[0]));
    let mut tiles: Vec<_> = server.requests().into_iter().map(|request| request.path).collect();
    tiles.retain(|path| path.contains(".terrain"));
    tiles.sort();
    assert!(tiles.len() > 20 && tiles.windows(2).all(|pair| pair[0] != pair[1]), "{tiles:?}");
}

#[test]
fn cells_come_out_as_they_went_in_with_the_tables_separator_and_decimal_mark() {
    let site = slope();
    let table = b"sep=;\r\nSurvey of 2019\r\n\r\nName;Latitude;Longitude;Note\r\n\
                  M\xfchle;46,9;10,1;\"a;\"\"b\"\"\r\nc\"\r\n007;;\r\n;;;\r\n";
    site.write("points.csv", table);
    let (stdout, stderr) = printed(&site, "out points.csv");
    let start = b"Name;Latitude;Longitude;Note;height;level;bound\nM\xfchle;46,9;10,1;\"a;\"\"b\"\"\r\nc\";";
    let added = String::from_utf8(stdout.strip_prefix(start).unwrap().to_vec()).unwrap();
    let (height, rest) = added.split_once(';').unwrap();
    assert!((number(&height.replace(',', ".")) - 650.0).abs() < 0.2 && height.contains(','), "{height}");
    assert_eq!(rest, "12;0,200\n007;;;;;;\n");
    assert!(stderr.contains("1 of 2 rows, because the row has no") && stderr.contains("above its header"), "{stderr}");

    let utf_16: Vec<u8> = "\u{feff}Ort\tx\ty\nZürich\t10.1\t46.9\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    site.write("points.txt", utf_16);
    let piped = site.plain_command("sample out").stdin(File::open(site.path("points.txt")).unwrap()).output().unwrap();
    assert!(
        String::from_utf8(piped.stdout)
            .unwrap()
            .starts_with("\u{feff}Ort\tx\ty\theight\tlevel\tbound\nZürich\t10.1\t46.9\t6")
    );
}

#[test]
fn a_table_that_could_be_misread_is_refused_with_its_line_and_the_remedy() {
    let site = slope();
    for (table, flags, phrases) in [
        ("10.1,46.9\n", "", ["no header", "lon and lat"]),
        ("lon,lat\n10.1,46.9\n10,1,46,9\n", "", ["line 3 has 4 cells", "quotes"]),
        ("lon,lat\r\n10.1,46.9\r\n10.1,high\r\n", "", ["line 3 has \"high\"", "\"lat\""]),
        ("x,y\n583000,5194000\n", "", ["line 2", "--crs"]),
        ("lon,lat\n46.9,100.1\n", "", ["line 2", "swapped"]),
        ("x;y\n583.000;194.000\n", "--crs 32632", ["583.000", "group thousands"]),
        ("lon,lat,Longitude\n10,46,10\n", "", ["\"lon\" and \"Longitude\"", "Rename"]),
        ("lon,lat,name\n10.1,46.9,\"a\n10.2,46.9,b\n", "", ["line 2", "never closed"]),
    ] {
        site.write("points.csv", table);
        site.refuses(&format!("sample out points.csv {flags}"), 1, &[&["points.csv"], &phrases[..]].concat());
    }
    site.refuses("sample out points.csv --every 5", 2, &["table of points"]);
    site.refuses("sample out points.csv --crs EPSG:99999", 2, &["--crs"]);
    site.refuses("sample dem.tif points.csv", 1, &["dem.tif", "is not a tileset", "tinsmith build"]);

    site.write("points.csv", "lon,lat\n46.9,10.1\n");
    assert!(printed(&site, "out points.csv").1.contains("may be swapped"));
}

#[test]
fn points_and_lines_come_from_any_vector_file_in_any_crs() {
    let site = slope();
    let feature = |name: &str, kind: &str, coordinates: &str| {
        format!(
            r#"{{"type": "Feature", "properties": {{"name": "{name}"}}, "geometry": {{"type": "{kind}", "coordinates": {coordinates}}}}}"#
        )
    };
    let features =
        [feature("top", "Point", "[10.3, 46.8]"), feature("road", "LineString", "[[10.1, 46.9], [10.1, 46.8]]")];
    site.write("both.geojson", format!(r#"{{"type": "FeatureCollection", "features": [{}]}}"#, features.join(",")));
    // The axes of this CRS have the northing first.
    site.tool("ogr2ogr -t_srs EPSG:3035 both.gpkg both.geojson");
    site.write(
        "both.gpx",
        r#"<gpx><wpt lon="10.3" lat="46.8"><name>top</name></wpt><rte><name>road</name>
           <rtept lon="10.1" lat="46.9"/><rtept lon="10.1" lat="46.8"/></rte></gpx>"#,
    );
    for file in ["both.geojson", "both.gpkg", "both.gpx"] {
        let rows = rows(&site, &format!("out {file} --every 5000"));
        assert_eq!(rows[0][..4], ["lon", "lat", "distance", "name"]);
        let stations: Vec<_> = rows[1..].iter().map(|row| format!("{} {:.5}", row[3], row[2])).collect();
        assert_eq!(stations, ["top ", "road 0.000", "road 5000.", "road 10000", "road 11116"], "{file}");
        for row in &rows[1..] {
            let height = number(&row[row.len() - 3]);
            assert!((height - ground([0, 1].map(|axis| number(&row[axis])))).abs() < 0.22, "{file}: {row:?}");
        }
    }

    site.tool("ogr2ogr -t_srs EPSG:32632 -where name='top' -lco GEOMETRY=AS_XY utm.csv both.geojson");
    let point = &site.run("sample out utm.csv --crs EPSG:32632")["points"][0];
    assert!((point["height"].as_f64().unwrap() - 900.0).abs() < 0.2 && point["cells"][2] == "top", "{point}");
    site.write("area.geojson", feature("lake", "Polygon", "[[[10, 46], [11, 46], [11, 47], [10, 46]]]"));
    site.refuses("sample out area.geojson", 1, &["area.geojson", "polygon"]);
}

#[test]
fn heights_are_given_above_the_datum_that_is_asked_for() {
    let site = Site::with(&Dem::new("EPSG:4326", [179.9, -16.0], 0.002, [100, 50], |_, _| 300.0));
    site.build("dem.tif --vertical-datum egm96 --max-error 0.2");
    site.run("build dem.tif --format terrarium -o images");
    site.write("points.csv", "lon,lat\n179.95,-16.05\n-179.95,-16.05\n180.05,-16.05\n");
    let heights = |arguments: &str| rows(&site, arguments)[1..].iter().map(|row| number(&row[2])).collect::<Vec<_>>();
    let stored = heights("out points.csv");
    assert!(stored.iter().all(|height| (340.0..360.0).contains(height)), "{stored:?}");
    for (arguments, expected) in [
        ("out points.csv --vertical-datum egm96", &vec![300.0; 3]),
        ("images points.csv", &vec![300.0; 3]),
        ("images points.csv --vertical-datum egm96", &vec![300.0; 3]),
        ("images points.csv --vertical-datum ellipsoid", &stored),
    ] {
        assert!(heights(arguments).iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.25), "{arguments}");
    }
}

#[test]
fn the_bound_follows_the_build_and_a_lost_tile_is_an_error() {
    let site = slope();
    site.write("points.csv", "lon,lat\n10.1,46.9\n");
    for format in ["quantized-mesh", "3d-tiles"] {
        let report = site.run(&format!("build dem.tif -o {format} --format {format} --error-scale 3"));
        let point = &site.run(&format!("sample {format} points.csv"))["points"][0];
        assert_eq!(point["bound"], report["levels"][12]["bound"]);
    }
    let manifest = fs::read_to_string(site.path("out/layer.json")).unwrap();
    site.write("out/layer.json", manifest.replace("\"tinsmith\"", "\"other\""));
    assert_eq!(rows(&site, "out points.csv")[1][3..], ["12", ""]);
    fs::remove_file(site.path(&format!("out/{}.terrain", site.deepest(10.1, 46.9).0))).unwrap();
    site.refuses("sample out points.csv", 1, &["is not there"]);
}

#[test]
fn inspect_says_when_a_place_is_outside_the_data() {
    let site = slope();
    site.run("build dem.tif -o images --format terrarium");
    site.run("build dem.tif -o b3dm --format 3d-tiles");
    for tileset in ["out", "images", "b3dm"] {
        let is_outside = |place: &str| site.run(&format!("inspect {tileset} --at {place}"))["outside_data"].clone();
        assert_eq!([is_outside("10.1,46.9"), is_outside("46.9,10.1")], [false, true], "{tileset}");
    }
}
