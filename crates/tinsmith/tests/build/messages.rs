//! A message names the true cause, and its advice works when it is followed.

use serde_json::Value;

use crate::dem::{Dem, MIDDLE, hills};
use crate::site::{Site, assert_no_warning, assert_warns};

/// The text between two marks in the first warning that has the first.
fn in_warning(report: &Value, before: &str, after: char) -> Option<String> {
    let rest = report["warnings"].as_array()?.iter().find_map(|warning| warning.as_str()?.split_once(before))?.1;
    Some(rest.split(after).next()?.to_owned())
}

#[test]
fn a_file_that_is_something_else_is_called_by_its_name() {
    let site = Site::new();
    for (content, cause) in [
        (&b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n"[..], "git lfs pull"),
        (b"\n<!-- portal --><HTML><body>Please sign in</body></HTML>", "HTML page"),
        (b"<?xml version=\"1.0\"?><Error><Code>AccessDenied</Code></Error>", "server's error"),
        (b"LASF\0\0\0\0\0\0\0\0\0\0\0\0", "point cloud"),
    ] {
        for name in ["a.tif", "a.zip", "a.xyz", "a.hgt.gz"] {
            site.write(name, content);
            site.refuses(&format!("build {name} -o out"), 1, &[name, cause]);
        }
    }
    site.write("wide.asc", "ncols 3000000000\nnrows 5\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2 3\n");
    site.refuses("plan wide.asc", 1, &["wide.asc", "size that is out of range"]);
    site.write("lidar/a.laz", "LASF");
    site.refuses("build lidar -o out", 1, &["a.laz", "point cloud"]);
}

#[test]
fn a_missing_database_is_not_blamed_on_the_file() {
    let site = Site::with(&Dem::small(hills));
    let output = site.command("plan dem.tif").envs(["PROJ_DATA", "PROJ_LIB"].map(|key| (key, site.path("")))).output();
    let message = String::from_utf8(output.unwrap().stderr).unwrap();
    assert!(message.contains("no usable proj.db") && message.contains("PROJ_DATA"), "{message}");
}

#[test]
fn a_wrong_unit_is_not_taken_for_nodata() {
    // Some of the first are possible heights, and none of the others.
    for dem in [Dem::small(|x, y| 30.0 * hills(x, y)), Dem::small(|x, y| 100.0 * hills(x, y)), Dem::small(|_, _| 5e4)] {
        let site = Site::with(&dem);
        site.refuses("build dem.tif -o out", 1, &["dem.tif", "no ground", "`height_unit`"]);
        assert_no_warning(&site.build("dem.tif --height-unit cm --vertical-datum ellipsoid"));
    }
    let site = Site::with(&Dem::small(|x, y| 10.0 * hills(x, y)));
    assert_warns(&site.build("dem.tif"), &["dem.tif", "no ground on Earth", "`height_unit`"]);
    site.refuses("build dem.tif -o out --height-unit km", 1, &["`height_unit`"]);
    site.refuses("build dem.tif -o out --height-offset 40000", 1, &["`height_offset`"]);
}

#[test]
fn a_sheet_with_no_post_is_named_with_the_reason() {
    let site = Site::new();
    Dem::small(hills).write(site.path("dem/good.tif"));
    let sheet = |value: f64| Dem::at([10.08, 47.0], [80, 60], move |_, _| value);
    for (empty, reason) in [
        (sheet(650.0).with_nodata(650.0), "650, which is declared as nodata"),
        (sheet(f64::NAN), "NaN"),
        (sheet(-9999.0), "-9999, a customary marker"),
        (sheet(5e4), "`height_unit`"),
    ] {
        empty.write(site.path("dem/empty.tif"));
        assert_warns(&site.build("dem"), &["empty.tif", "no valid post", reason]);
        assert_warns(&site.run("plan dem"), &["empty.tif", "no valid post", reason]);
        site.refuses("build dem/empty.tif -o alone", 1, &["empty.tif", "no valid post", reason]);
    }
    sheet(0.0).write(site.path("zero.tif"));
    site.tool("gdal_translate -b 1 -b 1 -colorinterp gray,alpha zero.tif dem/empty.tif");
    assert_warns(&site.build("dem"), &["empty.tif", "alpha"]);
}

#[test]
fn degrees_are_suggested_only_for_coordinates_that_could_be() {
    let site = Site::with(&Dem::new("", [400_000.0, 5_700_200.0], 10.0, [20, 20], hills));
    let message = String::from_utf8(site.command("plan dem.tif").output().unwrap().stderr).unwrap();
    assert!(message.contains("400000, 5700200") && message.contains("`crs`") && !message.contains("4326"), "{message}");
    Dem { crs: "", ..Dem::small(hills) }.write(site.path("dem.tif"));
    for (body, crs) in [("earth", "EPSG:4326"), ("moon", "+proj=longlat +R=1737400")] {
        site.refuses(&format!("plan dem.tif --body {body}"), 1, &[&format!("to \"{crs}\"")]);
        site.run(&format!("plan dem.tif --body {body} --crs {}", crs.replace(' ', "~")));
    }
}

#[test]
fn the_advice_for_a_missed_bound_mends_it() {
    // The spikes are too close for the steps of the coarse levels, whatever `max_zoom` is.
    let spikes = Dem::new("EPSG:4326", [10.3, 45.9], 2e-6, [60, 60], |x, y| if (x + y) % 2 == 0 { 400.0 } else { 0.0 });
    for (dem, flags, keys) in [
        (spikes, "--max-zoom 11", [true, false]),
        (Dem::small(|x, y| hills(x, y) * 5.3), "--max-error 0.001", [false, true]),
    ] {
        let site = Site::with(&dem);
        let report = site.build(&format!("dem.tif {flags}"));
        let advised = ["error_scale", "max_error"].map(|key| in_warning(&report, &format!("`{key}` to "), ' '));
        assert_eq!(advised.each_ref().map(Option::is_some), keys, "{}", report["warnings"]);
        let followed = match advised {
            [Some(scale), _] => format!("{flags} --error-scale {scale}"),
            [None, most] => format!("--max-error {}", most.unwrap()),
        };
        assert_eq!(site.build(&format!("dem.tif {followed}"))["missed_tiles"], 0, "{followed}");
    }
}

#[test]
fn a_grid_is_suggested_only_by_a_name_that_projsync_knows() {
    // PROJ lists grids for all of these, but cannot publish Italy's or the Baltic ones, if it lists any.
    for (crs, place, has_grid) in [
        ("EPSG:4258+5701", [-1.5, 52.5], true),
        ("EPSG:4258+5709", [5.2, 52.2], true),
        ("EPSG:4326+3855", MIDDLE, true),
        ("EPSG:4258+7837", [9.5, 52.4], true),
        ("EPSG:6318+5703", [-97.7, 30.3], true),
        ("EPSG:4258+9471", [107.0, -6.5], false),
        ("EPSG:4258+5214", [11.0, 44.0], false),
    ] {
        let site = Site::with(&Dem::new(crs, place, 0.001, [20, 20], |_, _| 100.0));
        let plan = site.run("plan dem.tif");
        let Some(grid) = in_warning(&plan, "projsync --file ", '`') else {
            // The grid may be installed here.
            assert!(!has_grid || plan["warnings"] == serde_json::json!([]), "{crs}: {}", plan["warnings"]);
            continue;
        };
        assert!(has_grid && grid.ends_with(".tif"), "{crs}: {grid}");
        let corner = [place[0] - 2.0, place[1] + 2.0];
        Dem::new("EPSG:4326", corner, 0.5, [8, 8], |_, _| 12.0).write(site.path(&format!("data/proj/{grid}")));
        let mut build = site.command("build dem.tif -o out --max-error 0.1");
        let output = build.env("XDG_DATA_HOME", site.path("data")).output().unwrap();
        assert_no_warning(&serde_json::from_slice(&output.stdout).unwrap());
        site.assert_height([place[0] + 0.01, place[1] - 0.01], 112.0, 0.2);
    }
}

#[test]
fn a_pipeline_file_s_invisible_characters_and_sizes_are_explained() {
    let site = Site::with(&Dem::small(hills));
    for line in
        ["\u{a0}path = 'dem.tif'", "path\u{202f}= 'dem.tif'", "path = \"dem.tif\"\u{a0}", "path = 'dem.tif\u{a0}'"]
    {
        site.write("pipeline.toml", format!("[[source]]\n{line}\n"));
        site.refuses("plan", if line.ends_with("\u{a0}'") { 1 } else { 2 }, &["no-break space"]);
    }
    site.refuses("plan dem.tif --memory 512KiB", 2, &["too small", "1MB"]);
    site.refuses("plan dem.tif --memory 512", 2, &["with a unit"]);
    site.run("plan dem.tif --memory 1TiB");
}

#[test]
fn navd88_is_given_the_geoid_of_its_side_of_the_border() {
    for (crs, place, expected) in [
        ("EPSG:6318+5703", [-97.7, 30.3], "us_noaa"),
        ("EPSG:4326+5703", [-97.7, 30.3], "us_noaa"),
        ("EPSG:6365+5703", [-100.3, 25.7], "mx_inegi"),
        ("EPSG:4326+5703", [-99.1, 19.4], "mx_inegi"),
    ] {
        let plan = Site::with(&Dem::new(crs, place, 0.001, [20, 20], |_, _| 100.0)).run("plan dem.tif");
        // The grid may be installed here.
        assert!(
            in_warning(&plan, "projsync --file ", '`').is_none_or(|grid| grid.starts_with(expected)),
            "{crs}: {plan}"
        );
    }
}

#[test]
fn with_two_grids_for_one_datum_each_place_takes_its_own() {
    for (place, geoid) in [([-97.7, 30.3], -20.0), ([-99.1, 19.4], -30.0)] {
        let site = Site::with(&Dem::new("EPSG:4326+5703", place, 0.001, [20, 20], |_, _| 100.0));
        Dem::new("EPSG:4269", [-130.0, 58.0], 1.0, [70, 34], |_, _| -20.0)
            .write(site.path("data/proj/us_noaa_g2018u0.tif"));
        Dem::new("EPSG:4269", [-119.0, 33.0], 1.0, [33, 19], |_, _| -30.0)
            .write(site.path("data/proj/mx_inegi_ggm10.tif"));
        let mut build = site.command("build dem.tif -o out --max-error 0.1");
        assert!(build.env("XDG_DATA_HOME", site.path("data")).output().unwrap().status.success());
        site.assert_height([place[0] + 0.01, place[1] - 0.01], 100.0 + geoid, 0.2);
    }
}
