//! `tinsmith serve`, spoken to over a plain socket so that no client tidies the requests.

mod handmade;
#[path = "serve/ranges.rs"]
mod ranges;
#[path = "serve/raster.rs"]
mod raster;

use std::collections::HashMap;
use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

use handmade::{EARTH, Handmade, LEAF, assert_refused, command, gzip, tile};
use tempfile::NamedTempFile;
use tinsmith_quantized_mesh::{Tile, inflate, is_gzipped};

const TILE: &str = "/8/256/142.terrain";
const GZIP: &str = "Accept-Encoding: gzip, br";

struct Server {
    process: Child,
    address: String,
    /// Its stderr.
    log: NamedTempFile,
}

struct Answer {
    status: u16,
    headers: HashMap<String, String>,
    body: Vec<u8>,
}

impl Server {
    fn of(tileset: &Handmade) -> Self {
        Self::start(command("serve", &tileset.folder()).current_dir(tileset.folder()))
    }

    fn start(command: &mut Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        let command = command.args(["--port", "0", "--json"]).stdout(Stdio::piped()).stderr(log.reopen().unwrap());
        let mut server = Self { process: command.spawn().unwrap(), address: String::new(), log };
        let line = BufReader::new(server.process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let listening: serde_json::Value = serde_json::from_str(&line).unwrap();
        server.address = listening["url"].as_str().unwrap().trim_start_matches("http://").trim_end_matches('/').into();
        server
    }

    fn ask(&self, method: &str, target: &str, headers: &[&str]) -> Answer {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        let headers: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
        let host = if headers.contains("Host:") { "" } else { "Host: localhost\r\n" };
        let request = format!("{method} {target} HTTP/1.1\r\n{host}Connection: close\r\n{headers}\r\n");
        stream.write_all(request.as_bytes()).unwrap();
        let (mut reader, mut body) = (BufReader::new(stream), Vec::new());
        let head: Vec<_> = reader.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
        reader.read_to_end(&mut body).unwrap();
        let fields = head.iter().filter_map(|line| line.split_once(": "));
        let headers = fields.map(|(name, value)| (name.to_lowercase(), value.into())).collect();
        Answer { status: head[0][9..12].parse().unwrap(), headers, body }
    }

    fn get(&self, target: &str, headers: &[&str]) -> Answer {
        self.ask("GET", target, headers)
    }

    fn text(&self, target: &str) -> String {
        String::from_utf8(self.get(target, &[]).body).unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }
}

#[test]
fn tiles_go_as_stored_with_the_headers_that_clients_need() {
    let tileset = Handmade::new();
    let (server, stored) = (Server::of(&tileset), fs::read(tileset.path(LEAF)).unwrap());
    assert!(server.address.starts_with("127.0.0.1:"));
    let answer = server.get(&format!("{TILE}?v=1"), &[GZIP]);
    assert_eq!((answer.status, &answer.body), (200, &stored));
    let names = ["content-type", "content-encoding", "access-control-allow-origin", "vary"];
    assert_eq!(
        names.map(|name| &answer.headers[name]),
        ["application/vnd.quantized-mesh", "gzip", "*", "Accept, Accept-Encoding"]
    );
    assert_eq!(server.get("/layer.json", &[GZIP]).headers["content-type"], "application/json");

    let head = server.ask("HEAD", TILE, &[GZIP]);
    assert_eq!((head.body.len(), &head.headers["content-length"]), (0, &stored.len().to_string()));
    let preflight = server.ask("OPTIONS", TILE, &["Access-Control-Request-Headers: authorization"]);
    assert_eq!((preflight.status, &*preflight.headers["access-control-allow-headers"]), (204, "authorization"));
    assert_eq!(server.ask("DELETE", TILE, &[]).status, 405);
    let missing = server.get("/9/0/0.terrain", &[]);
    assert_eq!((missing.status, &*missing.headers["access-control-allow-origin"]), (404, "*"));
}

#[test]
fn it_takes_the_requests_that_a_static_host_would() {
    let tileset = Handmade::new();
    let server = Server::of(&tileset);
    let whole = server.get(TILE, &[]);
    for target in ["//8/256/142.terrain", "/8//256/./142.terrain"] {
        assert_eq!(server.get(target, &[]).body, whole.body, "{target}");
    }
    let asking = |accept: &str| server.get(TILE, &[&format!("Accept: application/vnd.quantized-mesh{accept}")]).body;
    assert_eq!(
        asking(",application/octet-stream;q=0.9;extensions=octvertexnormals"),
        asking(";extensions=octvertexnormals")
    );
    assert_ne!(asking(";extensions=octvertexnormals"), asking(""));

    let tag = &whole.headers["etag"];
    let status = |wanted: &str| server.get(TILE, &[&format!("If-Match: {wanted}"), "Range: bytes=0-9"]).status;
    assert_eq!(
        [tag, "*", &format!("\"old\", {tag}"), "\"old\"", &format!("W/{tag}")].map(status),
        [206, 206, 206, 412, 412]
    );
}

#[test]
fn gzip_is_labelled_or_undone() {
    let tileset = Handmade::new();
    let (server, stored) = (Server::of(&tileset), fs::read(tileset.path(LEAF)).unwrap());
    let plain = inflate(&stored).unwrap();
    for refusal in [&[][..], &["Accept-Encoding: identity"], &["Accept-Encoding: *, gzip;q=0.0"]] {
        let answer = server.get(TILE, refusal);
        assert_eq!((&answer.body[..], answer.headers.get("content-encoding")), (&plain[..], None));
    }
    assert_eq!(server.get(TILE, &["Accept-Encoding: br, *;q=0.1"]).body, stored);

    tileset.write(tileset.path(LEAF), &plain);
    let answer = server.get(TILE, &[GZIP]);
    assert_eq!((&answer.body[..], answer.headers.get("content-encoding")), (&plain[..], None));
    tileset.write(tileset.path(LEAF), &stored[..200]);
    assert_eq!(server.get(TILE, &[]).status, 500);
    tileset.write("backup.gz", gzip(b"kept"));
    assert_eq!(server.get("/backup.gz", &[]).body, gzip(b"kept"));
}

#[test]
fn only_the_extensions_asked_for_are_sent() {
    let tileset = Handmade::new();
    let server = Server::of(&tileset);
    let bare = "Accept: application/vnd.quantized-mesh,application/octet-stream;q=0.9";
    let cases = [
        ("", "Accept: */*", [true, true, true]),
        ("", bare, [false, false, false]),
        ("", "Accept: application/vnd.quantized-mesh;extensions=watermask,*/*;q=0.01", [false, true, false]),
        (
            "",
            "Accept: text/html, application/vnd.quantized-mesh; extensions=\"metadata-octvertexnormals\"",
            [true, false, true],
        ),
        ("?v=1&extensions=octvertexnormals-watermask-other", bare, [true, true, false]),
        ("?extensions=", "Accept: */*", [false, false, false]),
    ];
    // The larger has an odd number of vertices and 32-bit indices, so padding.
    for cells in [16, 256] {
        let mut whole = tile(EARTH, LEAF, cells);
        whole.metadata = Some("{}".into());
        tileset.write_tile(LEAF, &whole);
        for (query, accept, [normals, water, metadata]) in cases {
            let mut expected = whole.clone();
            expected.normals.take_if(|_| !normals);
            expected.water_mask.take_if(|_| !water);
            expected.metadata.take_if(|_| !metadata);
            for headers in [&[accept][..], &[accept, GZIP]] {
                let answer = server.get(&format!("{TILE}{query}"), headers);
                assert!(Tile::decode(&answer.body).unwrap() == expected, "{query} {headers:?}");
                assert_eq!(
                    [is_gzipped(&answer.body), answer.headers.contains_key("content-encoding")],
                    [headers.len() == 2; 2]
                );
            }
        }
    }
}

#[test]
fn each_form_of_each_content_has_its_own_etag() {
    let tileset = Handmade::new();
    let server = Server::of(&tileset);
    let held = format!("If-None-Match: \"other\", W/{}", server.get(TILE, &[GZIP]).headers["etag"]);
    let unchanged = server.get(TILE, &[GZIP, &held]);
    assert_eq!(
        (unchanged.status, unchanged.body.len(), &*unchanged.headers["vary"]),
        (304, 0, "Accept, Accept-Encoding")
    );
    assert_eq!(server.get(TILE, &[&held]).status, 200);
    assert_eq!(server.get(TILE, &[GZIP, &held, "Accept: application/vnd.quantized-mesh"]).status, 200);
    tileset.edit_tile(LEAF, |tile| tile.header.max_height += 1.0);
    assert_eq!(server.get(TILE, &[GZIP, &held]).status, 200);
}

#[test]
fn nothing_outside_or_hidden_is_served() {
    let tileset = Handmade::new();
    for name in ["../secret", "../tileset-too/secret", ".tinsmith/state", "../cesium/Cesium.js"] {
        tileset.write(name, "secret");
    }
    for (link, target) in
        [("out", ".."), ("in", ".tinsmith"), ("near", "../tileset-too/secret"), ("same", "layer.json")]
    {
        std::os::unix::fs::symlink(target, tileset.folder().join(link)).unwrap();
    }
    let server =
        Server::start(command("serve", &tileset.folder()).arg("--cesium").arg(tileset.folder().join("../cesium")));
    let absolute = format!("/{}", tileset.folder().with_file_name("secret").display());
    let targets = "/../secret /%2e%2e/secret /..%2fsecret /..%5csecret /8/../../secret /%252e%252e/secret /.tinsmith/state \
        /%2etinsmith/state /8/../.tinsmith/state //.tinsmith/state /out/secret /in/state /near /8 /8/ /layer.json%00 /%ff \
        /.viewer/cesium/../secret /.viewer/cesium/%2e%2e/secret /.viewer/../../secret";
    for target in targets.split(' ').chain([&*absolute]) {
        assert_eq!(server.get(target, &[]).status, 404, "{target}");
    }
    assert_eq!([server.get("/same", &[]).status, server.get("/.viewer/cesium/Cesium.js", &[]).status], [200, 200]);
}

#[test]
fn the_viewer_takes_a_local_cesium_before_the_pinned_one() {
    let tileset = Handmade::new();
    let manifest: serde_json::Value = serde_json::from_str(include_str!("../../../tests/package.json")).unwrap();
    let version = manifest["devDependencies"]["cesium"].as_str().unwrap().trim_end_matches(".0");
    let page = Server::of(&tileset).text("/");
    assert!(
        page.contains(&format!("\"https://cesium.com/downloads/cesiumjs/releases/{version}/Build/Cesium/Cesium.js\"")),
        "{page}"
    );

    tileset.write("../node_modules/cesium/Build/Cesium/Cesium.js", "nearby");
    let server = Server::of(&tileset);
    assert!(!server.text("/").contains("https:"));
    assert_eq!(server.text("/.viewer/cesium/Cesium.js"), "nearby");
    assert_eq!(server.get("/.viewer/main.js", &[]).headers["content-type"], "text/javascript; charset=utf-8");

    tileset.write("../named/Build/Cesium/Cesium.js", "named");
    let server =
        Server::start(command("serve", &tileset.folder()).env("TINSMITH_CESIUM", tileset.folder().join("../named")));
    assert_eq!(server.text("/.viewer/cesium/Cesium.js"), "named");
}

#[test]
fn a_server_that_cannot_start_says_why() {
    let tileset = Handmade::new();
    assert_refused("serve", &tileset.folder().join("8"), &["--port", "0"], 1, "has no layer.json");
    assert_refused("serve", &tileset.folder(), &["--port", "0", "--cesium", "nowhere"], 2, "holds no Cesium.js");
    let server = Server::of(&tileset);
    assert_refused(
        "serve",
        &tileset.folder(),
        &["--port", server.address.rsplit(':').next().unwrap()],
        1,
        "another --port",
    );
}

#[test]
fn a_parent_is_served_where_the_child_s_manifest_then_says() {
    let [child, parent] = [Handmade::new(), Handmade::new()];
    let parent_url = |server: &Server, target| {
        serde_json::from_str::<serde_json::Value>(&server.text(target)).unwrap()["parentUrl"].clone()
    };
    parent.set("name", "World".into());
    let from_root = parent.folder().display().to_string();
    child.set("parentUrl", format!("{}{from_root}/", "../".repeat(child.folder().components().count())).into());
    let server = Server::of(&child);
    assert_eq!(
        [parent_url(&server, "/layer.json"), parent_url(&server, "/.parent/layer.json")],
        [Some(".parent/"), None].map(serde_json::Value::from)
    );
    assert!(server.text("/.parent/layer.json").contains("World"));
    let status = |server: &Server, target| server.get(target, &[]).status;
    assert_eq!(
        ["/.parent/0/0/0.terrain", "/.parent/.parent/layer.json", "/.parent/../layer.json"]
            .map(|target| status(&server, target)),
        [200, 404, 404]
    );

    child.set("parentUrl", "https://example.com/world/".into());
    assert_eq!(parent_url(&Server::of(&child), "/layer.json"), "https://example.com/world/");
    let named = Server::start(command("serve", &child.folder()).args(["--parent", &from_root]));
    assert!(named.text("/.parent/layer.json").contains("World"));
}
