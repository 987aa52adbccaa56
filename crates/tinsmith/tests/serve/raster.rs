//! Raster tiles, and tilesets that are one file.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use tempfile::{TempDir, tempdir};

use super::handmade::{assert_refused, command, run};
use super::{GZIP, Server};

const DEM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/data/jacksboro.tif");

fn build(folder: &TempDir, name: &str, format: &str) -> PathBuf {
    let path = folder.path().join(name);
    let (code, report) =
        run("build", DEM.as_ref(), &["-o", path.to_str().unwrap(), "--format", format, "--max-zoom", "3"]);
    assert_eq!(code, 0, "{report}");
    path
}

fn serve(path: &Path) -> Server {
    Server::start(command("serve", path).env_remove("TINSMITH_MAPLIBRE").current_dir(path.parent().unwrap()))
}

fn templates(server: &Server, headers: &[&str]) -> Value {
    serde_json::from_slice::<Value>(&server.get("/tiles.json", headers).body).unwrap()["tiles"].take()
}

#[test]
fn every_container_answers_as_the_folder_does() {
    let folder = tempdir().unwrap();
    let cases = [
        ("terrarium", &["a.mbtiles", "a.pmtiles"][..], ["/tiles.json", "/3/2/3.webp", "/3/0/0.webp"], "image/webp"),
        (
            "quantized-mesh",
            &["b.mbtiles"],
            ["/layer.json", "/3/4/5.terrain", "/3/0/0.terrain"],
            "application/vnd.quantized-mesh",
        ),
    ];
    for (format, files, [manifest, tile, missing], content_type) in cases {
        let plain = serve(&build(&folder, format, format));
        assert_eq!(plain.get(tile, &[]).headers["content-type"], content_type);
        for name in files {
            let server = serve(&build(&folder, name, format));
            for (target, status) in [("/", 200), (manifest, 200), (tile, 200), (missing, 404), ("/3", 404)] {
                let [mut own, mut expected] = [&server, &plain].map(|server| server.get(target, &[GZIP]));
                own.headers.remove("date");
                expected.headers.remove("date");
                assert_eq!((own.status, own.headers), (status, expected.headers), "{name} {target}");
                assert!(own.body == expected.body, "{name} {target}");
            }
            let own_name = if name.ends_with(".pmtiles") { 200 } else { 404 };
            assert_eq!(server.get(&format!("/{name}"), &[]).status, own_name);
        }
    }
}

#[test]
fn a_pmtiles_file_is_served_alone_under_its_name_and_follows_a_rebuild() {
    let folder = tempdir().unwrap();
    let path = build(&folder, "höhe #1.pmtiles", "terrarium");
    fs::copy(&path, folder.path().join("other.pmtiles")).unwrap();
    let (server, target) = (serve(&path), "/h%C3%B6he%20%231.pmtiles");
    let (before, root) = (server.get(target, &[GZIP]), server.get("/0/0/0.webp", &[]).body);
    assert_eq!(
        (&*before.headers["content-type"], &before.body),
        ("application/vnd.pmtiles", &fs::read(&path).unwrap())
    );
    assert_eq!(["/other.pmtiles", "/../other.pmtiles"].map(|other| server.get(other, &[]).status), [404, 404]);

    let held = ["Range: bytes=0-6", &format!("If-Range: {}", before.headers["etag"])];
    assert_eq!(server.get(target, &held).body, b"PMTiles");
    build(&folder, "höhe #1.pmtiles", "terrain-rgb");
    let after = server.get(target, &held);
    assert_eq!((after.status, after.body), (200, fs::read(&path).unwrap()));
    assert_ne!(after.headers["etag"], before.headers["etag"]);
    assert_ne!(server.get("/0/0/0.webp", &[]).body, root);
}

#[test]
fn a_link_to_a_file_is_served_under_its_own_name() {
    let folder = tempdir().unwrap();
    fs::copy(build(&folder, "v1.pmtiles", "terrarium"), folder.path().join("blob")).unwrap();
    for (link, target) in [("latest.pmtiles", "v1.pmtiles"), ("cached.pmtiles", "blob")] {
        symlink(target, folder.path().join(link)).unwrap();
        let server = serve(&folder.path().join(link));
        assert_eq!([&format!("/{link}"), "/0/0/0.webp"].map(|target| server.get(target, &[]).status), [200, 200]);
    }
}

#[test]
fn the_manifest_names_the_host_that_was_asked() {
    let folder = tempdir().unwrap();
    let path = build(&folder, "terrain", "terrarium");
    let server = serve(&path);
    let at = |host: &str| json!([format!("http://{host}/{{z}}/{{x}}/{{y}}.webp")]);
    for host in ["maps.test:81", "[::1]:8000"] {
        assert_eq!(templates(&server, &[&format!("Host: {host}")]), at(host));
    }
    for host in ["", "a/b", "user@maps.test", "a\"b", "{z}.test", "a b"] {
        assert_eq!(templates(&server, &[&format!("Host: {host}")]), at(&server.address), "{host}");
    }

    let others = [
        ("https://tiles.invalid/v2/{z}/{x}/{y}.png?key=secret", "{z}/{x}/{y}.png"),
        ("//tiles.invalid/dem_{z}_{x}_{y}.png", "dem_{z}_{x}_{y}.png"),
        ("/data/{z}/{y}/{x}.png", "{z}/{y}/{x}.png"),
        ("./tiles/{z}/{x}/{y}.png", "tiles/{z}/{x}/{y}.png"),
    ];
    for (stored, local) in others {
        fs::write(path.join("tiles.json"), json!({ "tiles": [stored, stored], "own": 1 }).to_string()).unwrap();
        let served: Value = serde_json::from_str(&server.text("/tiles.json")).unwrap();
        assert_eq!(served, json!({ "tiles": [format!("http://localhost/{local}")], "own": 1 }));
    }
    for unusable in ["{", "[]", r#"{"tiles": 3}"#] {
        fs::write(path.join("tiles.json"), unusable).unwrap();
        assert_eq!(server.text("/tiles.json"), unusable);
    }
}

#[test]
fn only_the_first_missing_image_is_logged() {
    let folder = tempdir().unwrap();
    let server = serve(&build(&folder, "terrain", "terrarium"));
    for target in (0..120).map(|row| format!("/9/0/{row}.webp")).chain(["/style.json".into()]) {
        assert_eq!(server.get(&target, &[]).status, 404);
    }
    let log = fs::read_to_string(server.log.path()).unwrap();
    let logged: Vec<_> = log.lines().filter_map(|line| line.split(':').next()).collect();
    assert_eq!(logged, ["404 \"/9/0/0.webp\"", "404 \"/style.json\""]);
}

#[test]
fn the_viewer_takes_a_local_maplibre_before_the_pinned_one() {
    let folder = tempdir().unwrap();
    let path = build(&folder, "terrain.pmtiles", "terrarium");
    let packages: Value = serde_json::from_str(include_str!("../../../../tests/package.json")).unwrap();
    let version = packages["devDependencies"]["maplibre-gl"].as_str().unwrap();
    let page = serve(&path).text("/");
    assert!(page.contains(&format!("\"https://unpkg.com/maplibre-gl@{version}/dist/maplibre-gl.mjs\"")), "{page}");

    for package in ["node_modules/maplibre-gl", "named"] {
        fs::create_dir_all(folder.path().join(package).join("dist")).unwrap();
        fs::write(folder.path().join(package).join("dist/maplibre-gl.mjs"), package).unwrap();
    }
    let (server, script) = (serve(&path), "/.viewer/maplibre-gl/maplibre-gl.mjs");
    assert!(!server.text("/").contains("https:"));
    assert_eq!(server.text(script), "node_modules/maplibre-gl");
    assert_eq!(server.get(script, &[]).headers["content-type"], "text/javascript; charset=utf-8");
    let named = Server::start(command("serve", &path).env("TINSMITH_MAPLIBRE", folder.path().join("named")));
    assert_eq!(named.text(script), "named");
}

#[test]
fn what_cannot_be_served_is_refused_at_the_start() {
    let folder = tempdir().unwrap();
    let path = build(&folder, "terrain", "terrarium");
    assert_refused("serve", &path, &["--port", "0", "--maplibre", "nowhere"], 2, "holds no maplibre-gl.mjs");
    assert_refused("serve", &path, &["--port", "0", "--parent", "world"], 2, "--parent is only for meshes");
    for name in ["bad.pmtiles", "bad.mbtiles"] {
        let file = folder.path().join(name);
        assert_refused("serve", &file, &["--port", "0"], 1, "does not exist");
        fs::write(&file, "not a tileset").unwrap();
        assert_refused("serve", &file, &["--port", "0"], 1, name);
    }
}
