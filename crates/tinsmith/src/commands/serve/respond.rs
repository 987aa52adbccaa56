//! From a request to its response.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use axum::Router;
use axum::extract::State;
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use percent_encoding::percent_decode_str;
use tinsmith_tileset::{LAYER_PATH, ReadError, Reader, StoredFile};

use super::negotiate::{QUANTIZED_MESH, Wanted, items};
use super::parents::{PARENT_ROUTE, redirected_manifest};
use super::viewer::{self, Viewer};

const METHODS: &str = "GET, HEAD, OPTIONS";
const OPAQUE: &str = "application/octet-stream";
/// Failed requests are the first clue to a blank globe, but a flood of them is not.
const MOST_LOGGED_FAILURES: u64 = 100;

struct Server {
    /// The tileset, and then each parent.
    layers: Vec<Box<dyn Reader>>,
    buildings: Option<Box<dyn Reader>>,
    viewer: Viewer,
    logged_failures: AtomicU64,
}

pub fn router(layers: Vec<Box<dyn Reader>>, buildings: Option<Box<dyn Reader>>, viewer: Viewer) -> Router {
    Router::new().fallback(handle).with_state(Arc::new(Server {
        layers,
        buildings,
        viewer,
        logged_failures: AtomicU64::new(0),
    }))
}

async fn handle(State(server): State<Arc<Server>>, request: Parts) -> Response {
    let mut response = match request.method {
        Method::GET | Method::HEAD => {
            let answer = tokio::task::spawn_blocking(move || server.answer(&request)).await;
            answer.unwrap_or_else(|_| StatusCode::INTERNAL_SERVER_ERROR.into_response())
        }
        Method::OPTIONS => {
            // A wildcard would not cover Authorization.
            let asked = request.headers.get(header::ACCESS_CONTROL_REQUEST_HEADERS).cloned();
            let headers = asked.map(|names| [(header::ACCESS_CONTROL_ALLOW_HEADERS, names)]);
            (StatusCode::NO_CONTENT, [(header::ACCESS_CONTROL_ALLOW_METHODS, METHODS)], headers, ()).into_response()
        }
        _ => (StatusCode::METHOD_NOT_ALLOWED, [(header::ALLOW, METHODS)]).into_response(),
    };
    let always = [
        (header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        // Clients ask again each time, so that a rebuild shows at once.
        (header::CACHE_CONTROL, "no-cache"),
    ];
    response.headers_mut().extend(always.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

impl Server {
    fn answer(&self, request: &Parts) -> Response {
        let (status, reason) = match self.find(request) {
            Ok(Some(response)) => return response,
            Ok(None) => (StatusCode::NOT_FOUND, "no such file".into()),
            Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, format!("{error:#}")),
        };
        if self.logged_failures.fetch_add(1, Ordering::Relaxed) < MOST_LOGGED_FAILURES {
            let _ = writeln!(std::io::stderr(), "{} {:?}: {reason}", status.as_u16(), request.uri.path());
        }
        (status, reason + "\n").into_response()
    }

    fn find(&self, request: &Parts) -> anyhow::Result<Option<Response>> {
        let decoded = percent_decode_str(request.uri.path()).decode_utf8().ok();
        let Some(address) = decoded.as_deref().and_then(|path| path.strip_prefix('/')) else { return Ok(None) };
        if let Some((name, text)) = self.viewer.embedded(address, &*self.layers[0], self.buildings.is_some()) {
            return send(request, name, text.into_bytes()).map(Some);
        }
        let in_layer = address.trim_start_matches(PARENT_ROUTE);
        let depth = (address.len() - in_layer.len()) / PARENT_ROUTE.len();
        if in_layer == LAYER_PATH
            && depth + 1 < self.layers.len()
            && let Some(manifest) = redirected_manifest(&*self.layers[depth])
        {
            return send(request, address, manifest).map(Some);
        }
        let (files, name) =
            match [viewer::CESIUM_ROUTE, viewer::BUILDINGS_ROUTE].map(|route| address.strip_prefix(route)) {
                [Some(rest), _] => (self.viewer.local_cesium(), rest),
                [_, Some(rest)] => (self.buildings.as_deref(), rest),
                _ => (self.layers.get(depth).map(|layer| &**layer), in_layer),
            };
        files.filter(|files| files.may_serve(name)).map(|files| send(request, address, read(files, name)?)).transpose()
    }
}

/// The error leaves out the file's path, which is no business of the client's.
fn read(files: &dyn Reader, name: &str) -> anyhow::Result<Vec<u8>> {
    match StoredFile::read(files, name) {
        Ok(file) => Ok(file.bytes),
        Err(ReadError::Io { cause, .. }) => Err(cause.into()),
        Err(other) => Err(other.into()),
    }
}

fn send(request: &Parts, name: &str, stored: Vec<u8>) -> anyhow::Result<Response> {
    let content_type = content_type(name);
    let wanted = Wanted::of(request, content_type);
    // From the content, so that it outlives a rebuild that changes nothing.
    let tag = format!("\"{:016x}\"", BuildHasherDefault::<DefaultHasher>::new().hash_one((&stored, &wanted)));
    let vary = if content_type == QUANTIZED_MESH { "Accept, Accept-Encoding" } else { "Accept-Encoding" };
    let validators = [(header::ETAG, tag.as_str()), (header::VARY, vary)];
    if items(&request.headers, header::IF_NONE_MATCH).any(|held| held == "*" || held.trim_start_matches("W/") == tag) {
        return Ok((StatusCode::NOT_MODIFIED, validators).into_response());
    }
    // In a file of unknown type, such as an archive, gzip is the content and not a wrapper.
    let (body, gzipped) = if content_type == OPAQUE { (stored, false) } else { wanted.apply(stored)? };
    let encoding = gzipped.then_some([(header::CONTENT_ENCODING, "gzip")]);
    Ok((validators, [(header::CONTENT_TYPE, content_type)], encoding, body).into_response())
}

fn content_type(name: &str) -> &'static str {
    match name.rsplit('.').next().unwrap_or_default() {
        "terrain" => QUANTIZED_MESH,
        "b3dm" => "application/x-b3dm",
        "json" => "application/json",
        "html" => "text/html; charset=utf-8",
        "js" => "text/javascript; charset=utf-8",
        "css" => "text/css; charset=utf-8",
        "wasm" => "application/wasm",
        "xml" => "application/xml",
        "svg" => "image/svg+xml",
        "png" => "image/png",
        "jpg" | "jpeg" => "image/jpeg",
        _ => OPAQUE,
    }
}
