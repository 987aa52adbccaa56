//! LandXML surfaces as sources, alone and with rasters.

use fastrand::Rng;
use gdal::spatial_ref::CoordTransform;

use crate::dem::{Dem, crs};
use crate::site::{Site, TARGETS, assert_no_warning, assert_warns};

const UTM: &str = "EPSG:32632";
const METRES: &str = r#"<Units><Metric linearUnit="meter"/></Units><CoordinateSystem epsgCode="32632"/>"#;
const FLAGS: &str = "--vertical-datum ellipsoid --max-error 0.05";
const BOTH_FACES: &str = "<F>1 2 3</F><F>1 3 4</F>";
/// The south-west corner of the ground.
const ORIGIN: [f64; 2] = [400_000.0, 5_700_000.0];

fn degrees(system: &str, [x, y]: [f64; 2]) -> [f64; 2] {
    let (mut x, mut y) = ([x], [y]);
    CoordTransform::new(&crs(system), &crs("EPSG:4326")).unwrap().transform_coords(&mut x, &mut y, &mut []).unwrap();
    [x[0], y[0]]
}

fn place(east: f64, north: f64) -> [f64; 2] {
    degrees(UTM, [ORIGIN[0] + east, ORIGIN[1] + north])
}

/// Level at 500 m, and 200 m square.
fn ground(pixel: f64) -> Dem {
    Dem::new(UTM, [ORIGIN[0], ORIGIN[1] + 200.0], pixel, [(200.0 / pixel) as usize; 2], |_, _| 500.0)
}

/// The corners of a square between these metres east and north of the origin, which rises 1 in 10 to the east.
fn square([low, high]: [f64; 2], height: f64) -> Vec<[f64; 3]> {
    let corners = [[low, low], [high, low], [high, high], [low, high]];
    corners.map(|[x, y]| [ORIGIN[0] + x, ORIGIN[1] + y, height + x / 10.0]).to_vec()
}

fn surface(name: &str, points: &[[f64; 3]], faces: &str) -> String {
    let points: String =
        points.iter().zip(1..).map(|([x, y, z], id)| format!("<P id='{id}'>{y} {x} {z}</P>")).collect();
    format!("<Surface name='{name}'><Definition><Pnts>{points}</Pnts><Faces>{faces}</Faces></Definition></Surface>")
}

fn landxml(frame: &str, surfaces: &str) -> String {
    format!(
        "<LandXML xmlns='http://www.landxml.org/schema/LandXML-1.2'>{frame}<Surfaces>{surfaces}</Surfaces></LandXML>"
    )
}

/// A square from 60 to 140 m, which is at 510 m in its middle.
fn pad(faces: &str) -> String {
    landxml(METRES, &surface("pad", &square([60.0, 140.0], 500.0), faces))
}

#[test]
fn a_surface_ranks_above_finer_rasters_and_larger_surfaces_unless_a_priority_says_otherwise() {
    let site = Site::with(&ground(1.0));
    site.write("pad.xml", pad(r#"<F>1 2 3</F><F i="1">1 3 4</F>"#));
    site.write("land.xml", landxml(METRES, &surface("", &square([20.0, 180.0], 520.0), "<F>1 2 3 4</F>")));
    assert_no_warning(&site.build(&format!("dem.tif land.xml pad.xml --resolution 2 {FLAGS}")));
    for ([east, north], height) in [([120.0, 80.0], 512.0), ([80.0, 120.0], 528.0), ([10.0, 10.0], 500.0)] {
        site.assert_height(place(east, north), height, 0.06);
    }
    let verified = site.run(&format!("verify out --dem dem.tif --dem land.xml --dem pad.xml --resolution 2 {FLAGS}"));
    assert_eq!(verified["findings"], serde_json::json!([]));

    site.write("p.toml", "[[source]]\npath = 'pad.xml'\nresolution = 2\n[[source]]\npath = 'dem.tif'\npriority = 1");
    site.build(&format!("p.toml {FLAGS}"));
    site.assert_height(place(120.0, 80.0), 500.0, 0.06);
    site.write("old.xml", pad(BOTH_FACES));
    site.write("pad.xml", pad(BOTH_FACES));
    assert_warns(&site.build("old.xml pad.xml --max-zoom 10"), &["old.xml and pad.xml cover about the same ground"]);
}

#[test]
fn every_way_to_write_a_surface_gives_the_same_tiles() {
    let (site, flags) = (Site::new(), format!("--resolution 4 {FLAGS}"));
    let plain = pad(BOTH_FACES);
    site.write("plain.xml", &plain);
    let expected = site.clean_build(&format!("plain.xml {flags}"));
    let check = |name: &str, content: &[u8], more: &str| {
        site.write(name, content);
        assert_no_warning(&site.build(&format!("{name} {flags} {more}")));
        site.assert_equals(&expected);
    };
    let utf16: Vec<_> = format!("\u{feff}{plain}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    check("utf16.XML", &utf16, "");
    let prefixed = plain.replace('<', "<l:").replace("<l:/", "</l:").replace("xmlns", "xmlns:l");
    check("prefixed.landxml", prefixed.as_bytes(), "");
    check("turned.xml", pad("<F>3 2 1</F><!-- a remark --><F n='1 0 0'>\n4\t3 <![CDATA[1]]></F>").as_bytes(), "");
    let points = square([60.0, 140.0], 500.0);
    let in_millimetres: Vec<_> = points.iter().map(|&[x, y, z]| [x * 1000.0, y * 1000.0, z]).collect();
    let frame = METRES.replace("\"meter\"", "\"millimeter\" elevationUnit=\"meter\"");
    check("small_units.xml", landxml(&frame, &surface("", &in_millimetres, BOTH_FACES)).as_bytes(), "");
    let both = surface("other", &square([0.0, 9.0], 0.0), BOTH_FACES) + &surface("tä &amp; x", &points, BOTH_FACES);
    let declared = format!("<?xml version='1.0' encoding='ISO-8859-1'?>{}", landxml(METRES, &both.replace(' ', "\t")));
    let latin: Vec<_> = declared.replace("\t&amp;\t", "&amp;").chars().map(|letter| letter as u8).collect();
    check("latin.xml", &latin, "--layer tä&x");
    let unplaced = plain.replace("32632", "0");
    check("unplaced.xml", unplaced.as_bytes(), "--crs EPSG:32632");
    site.write("unplaced.prj", UTM);
    check("unplaced.xml", unplaced.as_bytes(), "");
    site.tool("zip -q packed.zip plain.xml");
    site.tool("gzip plain.xml");
    for name in ["plain.xml.gz", "packed.zip --include *.xml", "pref*.landxml"] {
        site.build(&format!("{name} {flags}"));
        site.assert_equals(&expected);
    }
}

#[test]
fn feet_and_a_named_vertical_datum_are_applied() {
    let site = Site::new();
    let corners = [[0.0, 0.0], [300.0, 0.0], [300.0, 300.0], [0.0, 300.0]];
    let level = surface("", &corners.map(|[x, y]| [2_750_000.0 + x, 540_000.0 + y, 1000.0]), BOTH_FACES);
    let frame =
        |unit: &str| format!("<Units><Imperial linearUnit='{unit}'/></Units><CoordinateSystem epsgCode='26852'/>");
    // The two kinds of foot would put this place 1.7 m apart.
    let near_the_east_side = degrees("EPSG:26852", [2_750_297.0, 540_150.0]);
    site.write("a.xml", landxml(&frame("USSurveyFoot"), &level));
    assert_no_warning(&site.build(&format!("a.xml {FLAGS}")));
    site.assert_height(near_the_east_side, 304.8, 0.06);
    site.write("a.xml", landxml(&frame("foot"), &level));
    assert_warns(&site.build(&format!("a.xml {FLAGS}")), &["another kind of foot"]);
    site.assert_height(near_the_east_side, 304.8, 0.06);

    site.remove("out");
    site.write("b.xml", pad(BOTH_FACES));
    let expected = site.clean_build("b.xml --resolution 4 --vertical-datum egm96");
    site.write("b.xml", pad(BOTH_FACES).replace("epsgCode", "verticalCoordinateSystemName='EGM96' epsgCode"));
    assert_no_warning(&site.build("b.xml --resolution 4"));
    site.assert_equals(&expected);
}

#[test]
fn bad_faces_are_counted_and_the_highest_of_two_is_taken() {
    let site = Site::new();
    let mut points = [square([60.0, 140.0], 500.0), square([110.0, 130.0], 503.0), square([0.0, 9.0], 0.0)].concat();
    (points[8][2], points[9][2], points[10]) = (-9999.0, -1.0, [points[0][0], points[0][1], 400.0]);
    let faces = format!("<F>5 6 7</F>{BOTH_FACES}<F>1 2 77</F><F>1 2 9</F><F>1 2 10</F><F>1 2 11</F><F>1 1 2</F>");
    site.write("a.xml", landxml(METRES, &surface("", &points, &faces)));
    let report = site.build(&format!("a.xml --nodata -1 --resolution 2 {FLAGS}"));
    assert_warns(&report, &["1 for naming a point that it lacks, 2 for a point with no height, 2 for being vertical"]);
    assert_warns(&report, &["above or below others, 1 in all"]);
    site.assert_height(place(125.0, 115.0), 515.5, 0.06);
}

#[test]
fn a_surface_that_cannot_be_used_is_refused_with_its_remedy() {
    let (site, good, points) = (Site::new(), pad(BOTH_FACES), square([60.0, 140.0], 500.0));
    let two = |names: [&str; 2]| landxml(METRES, &names.map(|name| surface(name, &points, BOTH_FACES)).concat());
    site.write("height.txt", "506");
    let entity = format!("<!DOCTYPE x [<!ENTITY h SYSTEM 'height.txt'>]>{}", good.replace("506<", "&h;<"));
    let refusals = [
        (good.replace("32632", ""), "", 1, "has no CRS"),
        (good.replace("epsgCode=\"32632\"", "ogcWktCode='height.txt'"), "", 1, "has no CRS"),
        (good.replace("32632", "4326"), "", 1, "is in degrees"),
        (good.replace("meter", "rod"), "", 1, "not a unit of length"),
        (good.replace("id='2'", "id='1'"), "", 1, "two of its points have the id 1"),
        (good[..good.find("<F>1 3").unwrap()].to_owned(), "", 1, "ends before"),
        (entity, "", 1, "point 1 is not a northing"),
        (pad(""), "", 1, "no visible face"),
        (pad("<F>1 2 9</F>"), "", 1, "all its faces are left out"),
        (pad("<F>1 2</F>"), "", 1, "has not 3 or 4 points"),
        (landxml(METRES, ""), "", 1, "with no surface"),
        (two(["a", "b"]), "", 2, r#"one of ["a", "b"]"#),
        (two(["a", "b"]), "--layer c", 2, "has no surface \"c\""),
        (two(["a", "a"]), "--layer a", 1, "Rename"),
        (good.replace("5700060 400060", "0 0"), "--resolution 0.01", 1, "lies far from the others"),
        (good.clone(), "--resolution 500", 1, "`resolution`"),
    ];
    for (text, flags, code, phrase) in refusals {
        site.write("a.xml", text);
        site.refuses(&format!("build a.xml -o out {flags}"), code, &["a.xml", phrase]);
    }
    site.refuses("build a.xml -o out --resolution 0", 2, &["expected metres"]);

    ground(10.0).write(site.path("dem.tif"));
    assert_warns(&site.run(&format!("plan . {FLAGS}")), &["a.xml", "name it as a source of its own"]);
}

#[test]
fn a_rebuild_after_an_edit_equals_a_clean_build_and_keeps_the_tiles_far_from_it() {
    for (seed, target) in (0..).zip(TARGETS) {
        let mut random = Rng::with_seed(seed);
        let site = Site::with(&ground(4.0)).writing(target);
        // A strip of 60 cells, which is long enough for several jobs.
        let corner =
            |index: u32| [ORIGIN[0] + f64::from(index / 2) * 50.0, ORIGIN[1] + 80.0 + f64::from(index % 2) * 30.0];
        let mut points: Vec<_> = (0..122).map(corner).map(|[x, y]| [x, y, 502.0 + random.f64()]).collect();
        let mut is_hidden = [false; 120];
        let arguments = format!("road.xml dem.tif --resolution 2 --vertical-datum egm96 --blend {}", seed % 2 * 10);
        for night in 0..4 {
            match night {
                1 => points[random.usize(..122)][2] += 3.0,
                2 => is_hidden[random.usize(..120)] = true,
                _ => points[random.usize(..122)][1] -= 20.0,
            }
            let face = |at: usize| format!("<F i='{}'>{} {} {}</F>", u8::from(is_hidden[at]), at + 1, at + 2, at + 3);
            site.write("road.xml", landxml(METRES, &surface("", &points, &(0..120).map(face).collect::<String>())));
            if night == 3 {
                (0..2).for_each(|shard| drop(site.build(&format!("{arguments} --shard {shard}/2"))));
                site.run(&site.line(&format!("merge {arguments}")));
            } else {
                let tiles = &site.build(&arguments)["tiles"];
                let [written, kept] = ["written", "kept"].map(|what| tiles[what].as_u64().unwrap());
                assert!(night == 0 || written > 0 && written < kept, "seed {seed}, night {night}: {tiles}");
            }
            site.assert_equals(&site.clean_build(&arguments));
        }
    }
}

#[test]
#[ignore = "needs the real data in $TINSMITH_DATA"]
fn a_real_road_over_its_ground_follows_its_own_triangles() {
    let (site, data) = (Site::new(), std::env::var("TINSMITH_DATA").unwrap());
    site.build(&format!("{data}/survey/road_ground.xml {data}/survey/road_design.xml {FLAGS}"));

    let text = String::from_utf8_lossy(&std::fs::read(format!("{data}/survey/road_design.xml")).unwrap()).into_owned();
    let numbers_in = |start: &str| -> Vec<Vec<f64>> {
        let insides = text.split(start).skip(1).map(|rest| rest.split('<').next().unwrap());
        // A face's attributes name its neighbours.
        let insides = insides.map(|own| if start == "<F " { own.split_once('>').unwrap().1 } else { own });
        insides.map(|own| own.split(['"', '>', ' ']).filter_map(|word| word.parse().ok()).collect()).collect()
    };
    let points: std::collections::HashMap<_, _> =
        numbers_in("<P id=").into_iter().map(|own| (own[0] as u32, glam::DVec3::new(own[2], own[1], own[3]))).collect();
    let faces: Vec<_> = numbers_in("<F ").iter().map(|ids| [0, 1, 2].map(|at| points[&(ids[at] as u32)])).collect();
    assert_eq!(faces.len(), 11_959);
    let height_at = |at: glam::DVec2| {
        faces.iter().find_map(|[a, b, c]| {
            let along = glam::DMat2::from_cols((b - a).truncate(), (c - a).truncate()).inverse() * (at - a.truncate());
            (along.min_element() >= 0.0 && along.element_sum() <= 1.0)
                .then(|| a.z + along.x * (b - a).z + along.y * (c - a).z)
        })
    };
    let areas: Vec<_> = faces.iter().map(|[a, b, c]| (b - a).cross(c - a).z.abs()).collect();
    let (mut random, largest) = (Rng::with_seed(1), areas.iter().copied().fold(0.0, f64::max));
    let mut errors = Vec::new();
    while errors.len() < 1000 {
        let (number, [u, v]) = (random.usize(..faces.len()), [random.f64(), random.f64()]);
        let [a, b, c] = faces[number];
        let at = a + u * (b - a) + v * (c - a);
        let mut around =
            (0..12).map(|hour| at.truncate() + 0.5 * glam::DVec2::from_angle((f64::from(hour) * 30.0).to_radians()));
        if u + v < 1.0 && random.f64() * largest < areas[number] && around.all(|own| height_at(own).is_some()) {
            let [longitude, latitude] = degrees("EPSG:3875", [at.x, at.y]);
            errors.push((site.height(longitude, latitude) - at.z).abs());
        }
    }
    errors.sort_by(f64::total_cmp);
    println!("99% are within {:.3} m, and all within {:.3} m", errors[989], errors[999]);
    assert!(errors[989] <= 0.1, "99% are within {} m", errors[989]);
}
