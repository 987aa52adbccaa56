//! Manifests, changed to name this server's addresses.

use std::net::SocketAddr;

use axum::http::header::HOST;
use axum::http::request::Parts;
use serde_json::{Map, Value};
use tinsmith_raster::TILE_JSON_PATH;
use tinsmith_tileset::{Reader, StoredFile};

/// `None` unless the file holds a JSON object.
pub fn read(files: &dyn Reader, name: &str) -> Option<Map<String, Value>> {
    let plain = StoredFile::read(files, name).ok()?.inflated().ok()?;
    serde_json::from_slice(plain.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&plain)).ok()
}

/// `tiles.json` with its tiles at the host that the client asked, or else at the address that is `listening`.
/// MapLibre would resolve a relative template against its page, and not against the manifest.
pub fn absolute_tile_json(files: &dyn Reader, request: &Parts, listening: SocketAddr) -> Option<Vec<u8>> {
    let mut manifest = read(files, TILE_JSON_PATH)?;
    let template = local_template(manifest.get("tiles")?[0].as_str()?)?;
    let host = request.headers.get(HOST).and_then(|host| host.to_str().ok()).filter(|host| is_plain_host(host));
    let url = format!("http://{}/{template}", host.map_or_else(|| listening.to_string(), str::to_owned));
    manifest.insert("tiles".into(), vec![url].into());
    Some(Value::from(manifest).to_string().into_bytes())
}

/// Whether it has only a name or an address and a port, and so cannot add a path, a user or a placeholder to a URL.
fn is_plain_host(host: &str) -> bool {
    !host.is_empty() && host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._:[]".contains(&byte))
}

/// A template relative to the tileset. One that leads elsewhere is taken to enter the tileset at its first number.
fn local_template(template: &str) -> Option<&str> {
    let path = template.split(['?', '#']).next()?;
    if !path.contains("://") && !path.starts_with('/') && !path.contains("../") {
        return Some(path.trim_start_matches("./"));
    }
    let first_number = ["{z}", "{x}", "{y}"].iter().filter_map(|number| path.find(number)).min()?;
    Some(&path[path[..first_number].rfind('/')? + 1..])
}
