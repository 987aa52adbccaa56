//! Manifests, changed to name this server's addresses.

use std::net::SocketAddr;

use axum::http::header::HOST;
use axum::http::request::Parts;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::{Map, Value};
use tinsmith_raster::{TILE_JSON_PATH, TileJson};
use tinsmith_tileset::internal::Template;
use tinsmith_tileset::{Reader, StoredFile};

/// What a folder's name may hold and a URL's path may not.
const ESCAPED_IN_PATH: &AsciiSet = &CONTROLS.add(b' ').add(b'%');

/// `None` unless the file holds a JSON object.
pub fn read(files: &dyn Reader, name: &str) -> Option<Map<String, Value>> {
    let plain = StoredFile::read(files, name).ok()?.inflated().ok()?;
    serde_json::from_slice(plain.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&plain)).ok()
}

/// `tiles.json` with its tiles at the host that the client asked, or else at the address that is `listening`.
/// MapLibre would resolve a relative template against its page, and not against the manifest.
pub fn absolute_tile_json(files: &dyn Reader, request: &Parts, listening: SocketAddr) -> Option<Vec<u8>> {
    let mut manifest = read(files, TILE_JSON_PATH)?;
    let stated = TileJson::from_any_json(&serde_json::to_vec(&manifest).ok()?).ok()?;
    let template = Template::of_image_files(&stated, |folder| files.status(folder).is_some())?;
    let host = request.headers.get(HOST).and_then(|host| host.to_str().ok()).filter(|host| is_plain_host(host));
    let path = utf8_percent_encode(template.path(), ESCAPED_IN_PATH);
    let url = format!("http://{}/{path}", host.map_or_else(|| listening.to_string(), str::to_owned));
    if !template.rows_from_north() {
        manifest.insert("scheme".into(), "tms".into());
    }
    manifest.insert("tiles".into(), vec![url].into());
    Some(Value::from(manifest).to_string().into_bytes())
}

/// Whether it has only a name or an address and a port, and so cannot add a path, a user or a placeholder to a URL.
fn is_plain_host(host: &str) -> bool {
    !host.is_empty() && host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._:[]".contains(&byte))
}
