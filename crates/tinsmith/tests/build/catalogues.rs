//! Lists, tile indexes and STAC catalogues as sources, on disk and on a server.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::catalogue_files::{FORMS, Form, Sheet, feature_collection, lay_sheets, publish, sheets_of, stac_catalogue};
use crate::dem::{Dem, MIDDLE};
use crate::server::{Fault, Server};
use crate::site::{Site, assert_no_warning, assert_warns};

const AS_THEY_ARE: &str = "--vertical-datum ellipsoid";

/// The sheets that a server has been asked for since it was last asked.
pub fn sheets_asked(server: &Server) -> BTreeSet<String> {
    server.requests().into_iter().filter_map(|request| Some(request.path.strip_prefix("/dem/")?.to_owned())).collect()
}

/// A site with one level sheet at 100 m.
fn one_sheet() -> (Site, Sheet) {
    let site = Site::new();
    Dem::small(|_, _| 100.0).write(site.path("www/dem/a.tif"));
    let sheet = sheets_of(&site).remove(0);
    (site, sheet)
}

#[test]
fn every_form_gives_the_tiles_of_the_folder_from_disk_and_from_a_server() {
    let site = Site::new();
    let (sheets, server) = (lay_sheets(&site, 4, 2), Server::of(&site));
    let expected = site.clean_build(&format!("www/dem {AS_THEY_ARE}"));
    for (form, www) in FORMS.into_iter().flat_map(|form| [(form, "www"), (form, &server.url)]) {
        println!("{form:?} at {www}");
        site.remove("out");
        assert_no_warning(&site.build(&format!("{} {AS_THEY_ARE}", publish(&site, form, &sheets, www))));
        site.assert_equals(&expected);
    }
}

#[test]
fn a_list_may_be_in_the_pipeline_file_or_come_from_windows() {
    let site = Site::new();
    lay_sheets(&site, 3, 1);
    let expected = site.clean_build("www/dem");
    site.write("www/p.toml", "[[source]]\npath = ['dem/00_00.tif', 'dem/*_0[12].tif']\n");
    site.build("www/p.toml");
    site.assert_equals(&expected);

    let text = "\u{feff}# Sheets\r\n\r\n \"dem\\00_00.tif\" \r\ndem/00_01.tif\r\ndem/00_02.tif\r\nold/gone.tif";
    site.write("www/list.txt", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    site.refuses("plan @www/list.txt", 1, &["www/list.txt, line 6", "gone.tif"]);
    site.write("www/p.toml", "[[source]]\npath = '@list.txt'\nexclude = 'old'\n");
    site.build("www/p.toml");
    site.assert_equals(&expected);
    site.refuses("build www/p.toml -o out --changed-list www/list.txt", 2, &["both an input"]);

    for (text, phrase) in [("# None\n", "names no raster"), ("@other.txt", "list inside a list"), ("<html>", "HTML")] {
        site.write("bad.txt", text);
        site.refuses("plan @bad.txt", 1, &["bad.txt", phrase]);
    }
    site.write("bad.txt", "www/dem/00_00.tif\n");
    site.refuses("plan bad.txt", 1, &["put @ before"]);
}

#[test]
fn an_index_is_read_in_each_format_and_by_any_column() {
    let site = Site::new();
    lay_sheets(&site, 2, 1);
    let expected = site.clean_build("www/dem");
    for index in ["a.shp", "a.gpkg", "a.geojson"] {
        site.tool(&format!("gdaltindex -tileindex URL {index} www/dem/00_00.tif www/dem/00_01.tif"));
    }
    site.tool("ogr2ogr a.fgb a.shp");
    site.tool("gzip -k a.gpkg");
    site.tool("zip a.zip a.shp a.shx a.dbf a.prj");
    for index in ["a.shp", "a.gpkg", "a.geojson", "a.fgb", "a.gpkg.gz", "a.zip --index-field URL"] {
        site.build(index);
        site.assert_equals(&expected);
    }
    site.tool("ogr2ogr -update -nln two a.gpkg a.shp -sql SELECT~URL~AS~dsm,URL~AS~dtm~FROM~a");
    site.refuses("plan a.gpkg", 2, &["several layers", "`layer`"]);
    site.refuses("plan a.gpkg --layer two", 2, &["several columns", "index_field", "dsm", "dtm"]);
    site.refuses("plan a.gpkg --layer two --index-field dem", 2, &["no column \"dem\""]);
    site.build("a.gpkg www/dem/00_00.tif --layer two --index-field DTM");
    site.assert_equals(&expected);

    std::fs::remove_file(site.path("a.prj")).unwrap();
    assert_warns(&site.build("a.shp"), &["no outline", "2 of its sheets"]);
    site.assert_equals(&expected);
    std::fs::remove_file(site.path("www/dem/00_01.tif")).unwrap();
    site.refuses("plan a.shp", 1, &["a.shp, feature 1", "00_01.tif"]);
}

#[test]
fn bounds_open_only_the_sheets_near_them_and_give_the_same_tiles() {
    let site = Site::new();
    let (sheets, server) = (lay_sheets(&site, 6, 1), Server::of(&site));
    let flags = "--bounds 10.3,46.92,10.36,46.97";
    let expected = site.clean_build(&format!("www/dem {flags}"));
    for form in [Form::Index, Form::Stac, Form::Pages] {
        site.remove("out");
        site.build(&format!("{} {flags}", publish(&site, form, &sheets, &server.url)));
        assert_eq!(Vec::from_iter(sheets_asked(&server)), ["00_02.tif", "00_03.tif"]);
        site.assert_equals(&expected);
    }
    site.refuses("plan www/index.gpkg --bounds 20,40,21,41", 2, &["outside the area to tile"]);
}

#[test]
fn a_collection_outside_the_bounds_is_not_followed() {
    let (site, _) = one_sheet();
    let mut collection = stac_catalogue([("item", "unread.json".into())]);
    collection["extent"] = json!({"spatial": {"bbox": [[20, 40, 21, 41]]}});
    site.write("far.json", collection.to_string());
    site.refuses("plan far.json --bounds 10,46,11,47", 1, &["no raster inside `bounds`"]);
    assert_warns(&site.build("far.json www/dem --bounds 10,46,11,47"), &["far.json", "no raster inside `bounds`"]);
    site.assert_height(MIDDLE, 100.0, 0.1);
}

#[test]
fn a_sheet_that_is_not_at_its_outline_is_reported_and_tiled_where_it_is() {
    let site = Site::new();
    let mut sheets = lay_sheets(&site, 6, 1);
    let (first, last) = (sheets[0].bbox, sheets[5].bbox);
    (sheets[0].bbox, sheets[5].bbox) = (last, first);
    let index = publish(&site, Form::Index, &sheets, "www");
    for flags in ["", "--bounds 10.02,46.92,10.06,46.97"] {
        assert_warns(&site.build(&format!("{index} {flags}")), &["index.gpkg, feature 1", "beyond its outline"]);
        site.assert_equals(&site.clean_build(&format!("www/dem {flags}")));
    }
}

#[test]
fn the_newest_item_wins_even_with_coarser_pixels() {
    let (site, _) = one_sheet();
    Dem::new("EPSG:4326", [10.0, 47.0], 0.004, [20, 15], |_, _| 200.0).write(site.path("www/dem/b.tif"));
    for (years, expected) in [([2020, 2010], 100.0), ([2010, 2020], 200.0)] {
        let mut sheets = sheets_of(&site);
        sheets.iter_mut().zip(years).for_each(|(sheet, year)| sheet.year = year);
        assert_no_warning(&site.build(&format!("{} {AS_THEY_ARE}", publish(&site, Form::Stac, &sheets, "www"))));
        site.assert_height(MIDDLE, expected, 0.1);
    }
}

#[test]
fn an_asset_is_chosen_by_its_role_or_its_key_and_a_bad_item_is_named() {
    let (site, sheet) = one_sheet();
    let with = |key: &str, value: Value| {
        let mut item = sheet.item("www/");
        item[key] = value;
        site.write("item.json", item.to_string());
    };
    with("assets", json!({"a_2m.tif": {"href": "www/dem/%61.tif"}, "a_1m.tif": {"href": "gone.tif"}}));
    site.refuses("plan item.json", 2, &["item \"dem/a.tif\"", "several rasters", "a_1m.tif", "--asset"]);
    site.refuses("plan item.json --asset dsm", 2, &["no asset \"dsm\""]);
    site.refuses("plan item.json --asset a_1m.tif", 1, &["item \"dem/a.tif\"", "gone.tif"]);
    site.build("item.json --asset *_2m.tif");
    site.assert_height(MIDDLE, 100.0, 0.1);

    with("bbox", json!([400_000, 5e6, 401_000, 5.1e6]));
    site.refuses("plan item.json", 1, &["item \"dem/a.tif\"", "bbox"]);
    with("properties", json!({"datetime": "last spring"}));
    site.refuses("plan item.json", 1, &["item \"dem/a.tif\"", "last spring"]);
    with("links", json!(7));
    site.refuses("plan item.json", 1, &["item.json", "not a valid STAC document"]);
}

#[test]
fn the_credit_and_the_licence_reach_the_manifest_as_text() {
    let (site, sheet) = one_sheet();
    let mut collection =
        stac_catalogue([("item", "item.json".into()), ("license", "https://example.com/l?a&b".into())]);
    collection["license"] = "CC-BY-4.0".into();
    collection["providers"] =
        json!([{"name": "<b>Survey</b>", "roles": ["licensor"]}, {"name": "Cloud", "roles": ["host"]}]);
    site.write("collection.json", collection.to_string());
    let mut item = sheet.item("www/");
    item["links"] = json!([{"rel": "collection", "href": "collection.json"}]);
    site.write("item.json", item.to_string());
    for source in ["collection.json", "item.json"] {
        site.build(&format!("{source} --attribution Ours"));
        let expected = r#"Ours; &lt;b&gt;Survey&lt;/b&gt; (<a href="https://example.com/l?a&amp;b">CC-BY-4.0</a>)"#;
        assert_eq!(site.layer().attribution.unwrap(), expected);
    }
    collection["links"][1]["href"] = "javascript:alert(1)".into();
    site.write("collection.json", collection.to_string());
    site.build("item.json");
    assert_eq!(site.layer().attribution.unwrap(), "&lt;b&gt;Survey&lt;/b&gt; (CC-BY-4.0)");
}

#[test]
fn a_search_is_known_by_its_answer_and_endless_links_end() {
    let (site, sheet) = one_sheet();
    let server = Server::of(&site);
    let page = |next: &str| {
        let mut page = feature_collection([sheet.item("/")]);
        page["links"] = json!([{"rel": "next", "href": next}]);
        page.to_string()
    };
    site.write("www/v1.0/search", page("?page=2"));
    site.build(&format!("{}/v1.0/search?collections=dem", server.url));
    site.assert_height(MIDDLE, 100.0, 0.1);
    site.write("www/collections/ch.survey.dem", stac_catalogue([("items", "../v1.0/search".into())]).to_string());
    assert_eq!(site.build(&format!("{}/collections/ch.survey.dem", server.url))["tiles"]["meshed"], 0);

    (0..30).for_each(|number| site.write(&format!("www/{number}.json"), page(&format!("{}.json", number + 1))));
    site.refuses(&format!("plan {}/0.json", server.url), 1, &["pages in a row with no new item"]);
    site.refuses(&format!("plan {}/25.json", server.url), 1, &["29.json", "30.json", "not there"]);
    for number in 0..30 {
        site.write(&format!("{number}.json"), stac_catalogue([("child", format!("{}.json", number + 1))]).to_string());
    }
    site.refuses("plan 0.json", 1, &["more than 16 STAC catalogues"]);
    server.fail(|request| request.path.contains("page=2").then_some(Fault::Status(503)));
    site.refuses(&format!("plan {}/v1.0/search", server.url), 1, &["the server failed"]);
}

#[test]
fn a_catalogue_on_a_server_leads_to_no_local_file() {
    let (site, mut sheet) = one_sheet();
    let (server, local) = (Server::of(&site), site.path("www/dem/a.tif").display().to_string());
    site.tool(&format!("gdalbuildvrt www/mosaic.vrt {local}"));
    let vrt = std::fs::read_to_string(site.path("www/mosaic.vrt")).unwrap();
    site.write("www/mosaic.vrt", vrt.replace(r#""1">dem/a.tif"#, &format!(r#""0">{local}"#)));
    for name in [format!("file://{local}"), format!("vrt://{local}"), "mosaic.vrt".to_owned()] {
        sheet.name = name;
        for form in [Form::List, Form::Index, Form::Pages] {
            let source = publish(&site, form, std::slice::from_ref(&sheet), &server.url);
            site.refuses(&format!("plan {source}"), 1, &["local file", "download it"]);
        }
    }
}

#[test]
fn a_plan_opens_a_sample_and_estimates_the_rest() {
    let site = Site::new();
    for (column, row) in (0..30).flat_map(|column| (0..20).map(move |row| (column, row))) {
        Dem::at([10.0 + 0.3 * f64::from(column), 47.0 - 0.3 * f64::from(row)], [300, 300], |_, _| 0.0)
            .write_as::<i16>("GTiff", site.path(&format!("www/dem/{row:02}_{column:02}.tif")));
    }
    let (server, sheets) = (Server::of(&site), sheets_of(&site));
    let estimate = site.run(&format!("plan {}", publish(&site, Form::Index, &sheets, &server.url)));
    let opened = sheets_asked(&server).len();
    assert!(opened < 60 && estimate["unopened_sheets"] == 600 - opened, "{opened}");
    let exact = site.run("plan www/dem");
    let stored = 600 * site.path("www/dem/00_00.tif").metadata().unwrap().len();
    assert!((estimate["tiles"].as_f64().unwrap() / exact["tiles"].as_f64().unwrap() - 1.0).abs() < 0.02);
    assert!(estimate["estimated_download_bytes"].as_u64().unwrap().abs_diff(stored) < stored / 100);
    assert_eq!(exact["estimated_download_bytes"], 0);
    let listed = site.run(&format!("plan {}", publish(&site, Form::List, &sheets, &server.url)));
    let read = listed["sources"].as_array().unwrap().iter().filter(|sheet| sheet["heights_read"] == true);
    assert!(read.clone().count() <= 32 && read.map(|sheet| &sheet["heights"]).all(|range| *range == json!([0.0, 0.0])));
    site.refuses("plan www/index.gpkg --tile-limit 20000", 2, &["past the limit"]);
}
