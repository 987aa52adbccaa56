//! Sources on a server: its changes are followed, its failures are never taken for data, and no secret gets out.

use serde_json::json;

use crate::dem::{Dem, MIDDLE, hills};
use crate::server::{Fault, Request, Server};
use crate::site::{Site, assert_warns};

pub const TENTHS: &str = "<PAMDataset><PAMRasterBand band=\"1\"><Scale>0.1</Scale></PAMRasterBand></PAMDataset>";

/// `www/dem.tif` is several requests long, and 100 m high only with its sidecar.
fn served() -> (Site, Server) {
    let site = Site::new();
    write(&site, 1000.0);
    let server = Server::of(&site);
    (site, server)
}

fn write(site: &Site, stored: f64) {
    Dem::at([10.0, 47.0], [200, 150], |_, _| stored).write(site.path("www/dem.tif"));
    site.write("www/dem.tif.aux.xml", TENTHS);
}

fn is_sidecar(request: &Request) -> bool {
    request.path.ends_with("dem.tif.aux.xml")
}

const PARTS: [fn(&Request) -> bool; 4] = [
    |request| is_sidecar(request) && request.is_head,
    |request| is_sidecar(request) && !request.is_head,
    |request| request.path.ends_with("dem.tif") && request.is_head,
    |request| request.path.ends_with("dem.tif") && request.range.is_some_and(|[first, _]| first > 0),
];

#[test]
fn an_etag_proves_a_file_unchanged_and_shows_its_change() {
    for prefix in ["/vsicurl/", "", "/vsicurl?url="] {
        let (site, server) = served();
        let name = format!("{prefix}{}/dem.tif", server.url);
        site.build(&name);
        site.assert_height(MIDDLE, 100.0, 0.1);
        assert_eq!(site.run(&format!("plan {name} -o out"))["read_every_run"], json!([]));
        server.requests();
        assert_eq!(site.build(&name)["tiles"]["meshed"], 0);
        assert!(!server.requests().iter().any(PARTS[3]), "{name}: pixels were fetched");
        write(&site, 2000.0);
        site.build(&name);
        site.assert_height(MIDDLE, 200.0, 0.1);
    }
}

#[test]
fn a_server_with_weak_etags_or_no_ranges_is_read_every_run() {
    for (fault, reason, scale) in [(Fault::WeakEtag, "no strong ETag", 0.1), (Fault::NoRanges, "fetched whole", 1.0)] {
        let (site, server) = served();
        server.fail(move |_| Some(fault));
        let name = format!("{}/dem.tif", server.url);
        site.build(&name);
        assert!(site.run(&format!("plan {name}"))["read_every_run"][0]["reason"].to_string().contains(reason));
        assert_eq!(site.build(&name)["tiles"]["meshed"], 0);
        write(&site, 2000.0);
        site.build(&name);
        site.assert_height(MIDDLE, 2000.0 * scale, 0.1);
    }
}

#[test]
fn a_plain_url_is_fetched_from_a_server_that_takes_no_head() {
    let (site, server) = served();
    server.fail(|request| request.is_head.then_some(Fault::Status(501)));
    site.build(&format!("{}/dem.tif", server.url));
    site.assert_height(MIDDLE, 100.0, 0.1);
    assert_eq!(site.build(&format!("{}/dem.tif", server.url))["tiles"]["meshed"], 0);
    server.fail(|request| Some(Fault::Status(if request.is_head { 501 } else { 503 })));
    site.refuses(&format!("plan {}/dem.tif", server.url), 1, &["the server", "503"]);
}

#[test]
fn a_passing_failure_is_waited_out_and_a_lasting_one_is_blamed_on_the_server() {
    let (site, server) = served();
    let line = format!("build /vsicurl/{}/dem.tif -o out --force", server.url);
    for (part, is_meant) in PARTS.into_iter().enumerate() {
        let faults = [Fault::Status(503), Fault::Status(500), Fault::Status(429), Fault::HangUp, Fault::BreakOff];
        // The answer to a HEAD has no bytes to break off.
        for fault in &faults[..4 + part % 2] {
            println!("part {part}, {fault:?}");
            let (fault, mut times) = (*fault, 0..3);
            server.fail(move |request| (is_meant(request) && times.next().is_some()).then_some(fault));
            site.run(&line);
            site.assert_height(MIDDLE, 100.0, 0.1);
            server.fail(move |request| is_meant(request).then_some(fault));
            site.refuses(&line, 1, &["dem.tif", "the server failed 6 times"]);
            site.assert_height(MIDDLE, 100.0, 0.1);
        }
    }
}

#[test]
fn a_failure_behind_a_vrt_or_in_an_archive_or_of_the_water_is_the_server_s_too() {
    let (site, server) = served();
    let (url, file) = (&server.url, format!("/vsicurl/{}/dem.tif", server.url));
    site.tool(&format!("gdal_translate -of VRT {file} plain.vrt"));
    site.tool(&format!("gdal_translate -of VRT -outsize 50% 50% {file} thinned.vrt"));
    site.tool("zip -j www/all.zip www/dem.tif www/dem.tif.aux.xml");
    site.write("sea.json", r#"{"type":"Polygon","coordinates":[[[10,46],[11,46],[10,48],[10,46]]]}"#);
    site.tool("ogr2ogr www/sea.shp sea.json");
    for (arguments, failing) in [
        ("plain.vrt".to_owned(), ".aux.xml"),
        ("thinned.vrt".to_owned(), ".tif"),
        (format!("/vsizip//vsicurl/{url}/all.zip/dem.tif"), ".zip"),
        (format!("www/dem.tif --water-polygons /vsicurl/{url}/sea.shp"), ".prj"),
    ] {
        server.recover();
        site.build(&arguments);
        site.assert_height(MIDDLE, 100.0, 0.1);
        assert_eq!(site.build(&arguments)["tiles"]["meshed"], 0);
        server.fail(move |request| request.path.ends_with(failing).then_some(Fault::Status(503)));
        site.refuses(&format!("build {arguments} -o out"), 1, &["the server failed", "503"]);
    }
}

#[test]
fn a_vrt_that_gdal_works_out_gets_its_remote_source_s_sidecar_or_fails() {
    let (site, server) = served();
    // Only the sidecar says where it lies.
    site.tool("gdal_translate -co PROFILE=BASELINE www/dem.tif www/a&b.tif");
    site.tool(&format!("gdalwarp -of VRT -t_srs EPSG:32632 -dstnodata 0 /vsicurl/{}/a&b.tif warped.vrt", server.url));
    site.tool("gdal_translate -scale 0 1 0 2 warped.vrt outer.vrt");
    for (vrt, height) in [("warped.vrt", 100.0), ("outer.vrt", 200.0)] {
        server.recover();
        site.build(vrt);
        site.assert_height(MIDDLE, height, 0.1);
        server.fail(|request| (request.path.ends_with(".aux.xml") && !request.is_head).then_some(Fault::HangUp));
        site.refuses(&format!("build {vrt} -o out"), 1, &["a&b.tif.aux.xml: the server failed"]);
    }
}

#[test]
fn missing_and_refused_files_are_told_apart() {
    let (site, server) = served();
    let name = |file: &str| format!("/vsicurl/{}/{file}", server.url);
    site.refuses(&format!("plan {}", name("other.tif")), 1, &["other.tif: is not there, says the server"]);
    server.fail(|_| Some(Fault::Status(403)));
    site.refuses(&format!("plan {}", name("dem.tif")), 1, &["dem.tif: the server refuses it", "403"]);
    server.fail(|request| (!request.path.ends_with(".tif")).then_some(Fault::Status(403)));
    assert_warns(&site.build(&name("dem.tif")), &["refuses to say whether it has sidecars"]);

    // Zarr takes a chunk that it cannot get for a void.
    Dem::small(hills).write(site.path("small.tif"));
    site.tool("gdal_translate -of Zarr small.tif www/d.zarr");
    let store = format!("plan ZARR:\"{}\":/d", name("d.zarr"));
    server.recover();
    assert_eq!(site.run(&store)["sources"][0]["heights"], site.run("plan small.tif")["sources"][0]["heights"]);
    for (status, phrase) in [(403, "the server refuses it"), (503, "the server failed")] {
        server.fail(move |request| request.path.ends_with("/d/0.0").then_some(Fault::Status(status)));
        site.refuses(&store, 1, &["0.0", phrase]);
    }
}

#[test]
fn the_user_s_own_gdal_settings_win() {
    let (site, server) = served();
    let line = format!("plan /vsicurl/{}/dem.tif", server.url);
    let says = |settings: &[(&str, &str)]| {
        let output = site.command(&line).envs(settings.iter().copied()).output().unwrap();
        String::from_utf8_lossy(&output.stdout).into_owned()
    };
    server.fail(|request| (!request.path.ends_with(".tif")).then_some(Fault::Status(500)));
    assert!(says(&[("GDAL_HTTP_MAX_RETRY", "1")]).contains("the server failed 2 times"));
    site.write("gdalrc", "[configoptions]\nGDAL_HTTP_MAX_RETRY=2\n");
    assert!(says(&[("GDAL_CONFIG_FILE", "gdalrc")]).contains("the server failed 3 times"));
    assert!(says(&[("CPL_VSIL_CURL_ALLOWED_EXTENSIONS", ".tif")]).contains("\"sources\""));
    server.fail(|_| Some(Fault::Silence));
    assert!(says(&[("GDAL_HTTP_MAX_RETRY", "0"), ("GDAL_HTTP_LOW_SPEED_TIME", "1")]).contains("the server failed"));
}

#[test]
fn a_file_that_is_replaced_during_the_build_is_noticed() {
    let (site, server) = served();
    let (path, old) = (site.path("www/dem.tif"), std::fs::read(site.path("www/dem.tif")).unwrap());
    write(&site, 2000.0);
    server.fail(move |request| {
        PARTS[3](request).then(|| std::fs::write(&path, &old).unwrap());
        None
    });
    site.refuses(&format!("build /vsicurl/{}/dem.tif -o out", server.url), 1, &["dem.tif: changed during the build"]);
    assert!(!site.path("out/layer.json").exists());
}

#[test]
fn gdal_s_own_words_about_a_damaged_file_show_no_secret() {
    let (site, server) = served();
    site.tool("gdal_translate -co COMPRESS=DEFLATE www/dem.tif www/packed.tif");
    let bytes = std::fs::read(site.path("www/packed.tif")).unwrap();
    site.write("www/cut.tif", &bytes[..bytes.len() - 100]);
    site.write("www/head.tif", &bytes[..30]);
    // GDAL cuts a long name down to what follows its last slash.
    let long = "x".repeat(300);
    for query in
        [format!("key=hunter{long}"), format!("a={long}/b&X-Amz-Signature=hunter"), format!("key={long}/hunter")]
    {
        for file in ["cut.tif", "head.tif"] {
            let output =
                site.command(&format!("build /vsicurl/{}/{file}?{query} -o out", server.url)).output().unwrap();
            let said = String::from_utf8_lossy(&output.stderr);
            assert!(
                said.contains(&format!("error: /vsicurl/{}/{file}?***", server.url)) && !said.contains("hunter"),
                "{said}"
            );
        }
    }
}

#[test]
fn no_secret_gets_out_and_a_new_signature_changes_nothing() {
    let (site, server) = served();
    let host = server.url.strip_prefix("http://").unwrap();
    let spellings = |secret: &str| {
        [
            format!("/vsicurl/http://{host}/dem.tif?X-Amz-Signature={secret}"),
            format!("http://{host}/dem.tif?sig={secret}"),
            format!("/vsicurl/http://me:{secret}@{host}/dem.tif"),
            format!("/vsicurl?url=http%3A%2F%2F{host}%2Fdem.tif%3Fsig%3D{secret}"),
        ]
    };
    for (name, signed_anew) in spellings("hunter2").into_iter().zip(spellings("hunter3")) {
        for fault in
            [Some(Fault::Status(503)), Some(Fault::Status(404)), Some(Fault::Status(403)), Some(Fault::WeakEtag), None]
        {
            server.fail(move |_| fault);
            for command in ["build -o out", "plan -o out", "verify out --dem", "build -o out --band 2"] {
                let output = site.command(&format!("{command} {name}")).env("CPL_DEBUG", "VSICURL").output().unwrap();
                let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
                assert!(!said.contains("hunter") && !said.contains("vsiretry"), "{command} with {fault:?}: {said}");
            }
        }
        assert!(
            !site
                .tree("out/.tinsmith")
                .values()
                .chain(site.tree("out").values())
                .any(|bytes| bytes.windows(6).any(|word| word == b"hunter"))
        );
        server.requests();
        assert_eq!(site.build(&signed_anew)["tiles"]["meshed"], 0);
        assert!(server.requests().iter().all(|request| request.range.is_none_or(|[first, _]| first == 0)), "{name}");
    }
}
