//! Other people's servers: what they answer, and what they ask of a client.

use std::fs;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::dem::{Dem, MIDDLE, hills};
use crate::server::{Fault, Server};
use crate::site::Site;

const EXACT: &str = "--vertical-datum ellipsoid --max-error 0.5";

/// A raster, its meshes and its images, all on a server.
fn served_site() -> (Site, Server) {
    let site = Site::with(&Dem::small(|_, _| 700.0));
    site.run(&format!("build dem.tif {EXACT} -o www/meshes"));
    site.run(&format!("build dem.tif {EXACT} --format terrarium --tile-size 256 -o www/images"));
    site.tool("cp dem.tif www/dem.tif");
    let server = Server::of(&site);
    (site, server)
}

#[test]
fn a_manifest_is_followed_as_a_browser_would() {
    let (site, server) = served_site();
    let on_other_host = server.url.trim_start_matches("http:").to_owned() + "/";
    for start in ["../", "/", &on_other_host] {
        for (stored, moved, tiles) in [
            ("images/tiles.json", "api/dem", "images/{z}/{x}/{y}.webp"),
            ("meshes/layer.json", "api/layer.json", "meshes/{z}/{x}/{y}.terrain"),
        ] {
            let mut manifest: Value =
                serde_json::from_slice(&fs::read(site.path("www").join(stored)).unwrap()).unwrap();
            manifest["tiles"] = json!([format!("{start}{tiles}")]);
            site.write(&format!("www/{moved}"), manifest.to_string());
            site.build(&format!("{}/{moved}?key=1 {EXACT}", server.url));
            site.assert_height(MIDDLE, 700.0, 1.5);
        }
    }
}

#[test]
fn a_pyramid_may_lack_whole_levels_and_a_403_names_its_remedy() {
    let (site, server) = served_site();
    site.tool("rm -r www/images/0 www/images/1 www/images/6");
    let arguments = format!("{}/images/tiles.json {EXACT}", server.url);
    site.build(&arguments);
    site.assert_height(MIDDLE, 700.0, 1.5);
    server.fail(|request| request.path.starts_with("/images/6/").then_some(Fault::Status(403)));
    site.refuses(&format!("build {arguments} -o out"), 1, &["403", "s3:ListBucket"]);
}

#[test]
fn a_busy_server_is_left_alone_for_as_long_as_it_asks() {
    let (site, server) = served_site();
    for (name, refuses_head) in [("images/tiles.json", true), ("dem.tif", true), ("dem.tif", false)] {
        // Without its pauses, a client would use up its tries within that second.
        let mut busy_since = None;
        server.fail(move |request| {
            let is_busy = (refuses_head || !request.is_head)
                && busy_since.get_or_insert_with(Instant::now).elapsed() < Duration::from_secs(1);
            is_busy.then_some(Fault::Busy(1))
        });
        site.build(&format!("{}/{name} {EXACT} --force", server.url));
        site.assert_height(MIDDLE, 700.0, 1.5);
    }
    server.fail(|_| Some(Fault::Busy(86_400)));
    site.refuses(&format!("build {}/dem.tif -o out", server.url), 1, &["429", "Retry-After of 86400 s"]);
}

#[test]
fn parts_of_two_versions_of_a_file_are_never_mixed() {
    let site = Site::new();
    for (name, offset) in [("old", 0.0), ("new", 50.0)] {
        Dem::at([10.0, 47.0], [700, 700], |x, y| hills(x, y) + offset).write(site.path("dem.tif"));
        site.run(&format!("build dem.tif --format terrarium -o {name}.pmtiles"));
    }
    site.tool("mkdir www");
    site.rename("old.pmtiles", "www/dem.pmtiles");
    let (server, new, served) = (Server::of(&site), site.path("new.pmtiles"), site.path("www/dem.pmtiles"));
    server.fail(move |request| {
        let is_past_start = request.range.is_some_and(|[first, _]| first > 0);
        drop(is_past_start.then(|| fs::rename(&new, &served)));
        None
    });
    site.refuses(&format!("build {}/dem.pmtiles -o out", server.url), 1, &["dem.pmtiles", "changed during the build"]);
    assert!(!site.is_published());

    server.fail(|request| request.if_match.as_ref().map(|_| Fault::Status(412)));
    site.build(&format!("{}/dem.pmtiles --max-zoom 5", server.url));
}

#[test]
fn a_download_spares_a_file_of_its_name_in_the_temporary_folder() {
    let site = Site::with(&Dem::small(|_, _| 700.0));
    let precious = tempfile::Builder::new().prefix("tinsmith").suffix(".nc").tempfile_in("/tmp").unwrap();
    fs::write(precious.path(), "precious").unwrap();
    let name = precious.path().file_name().unwrap().to_str().unwrap();
    let server = Server::of(&site);
    server.fail(|_| Some(Fault::NoRanges));
    let url = format!("{}/{name}", server.url);

    site.write(&format!("www/{name}"), "This is no raster.");
    site.tool("gdal_translate -of VRT -scale 0 1 0 2 dem.tif scaled.vrt");
    let vrt = fs::read_to_string(site.path("scaled.vrt")).unwrap();
    site.write("scaled.vrt", vrt.replace("\"1\">dem.tif", &format!("\"0\">{url}")));
    for arguments in [url.clone(), "scaled.vrt".into(), format!("dem.tif --water-polygons {url}")] {
        site.refuses(&format!("build {arguments} -o out"), 1, &[]);
        assert_eq!(fs::read(precious.path()).unwrap(), b"precious", "{arguments}");
    }
    site.tool(&format!("gdal_translate -of netCDF dem.tif www/{name}"));
    site.build(&format!("{url} {EXACT}"));
    site.assert_height(MIDDLE, 700.0, 1.0);
    assert_eq!(fs::read(precious.path()).unwrap(), b"precious");
}
