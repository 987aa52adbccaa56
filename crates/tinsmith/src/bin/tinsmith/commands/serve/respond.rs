//! From a request to the file that it names.

use std::ffi::OsString;
use std::net::SocketAddr;
use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use percent_encoding::percent_decode_str;
use tinsmith_raster::TILE_JSON_PATH;
use tinsmith_tileset::{LAYER_PATH, ReadError, Reader, StoredFile, holds_images};

use super::log::FailureLog;
use super::manifest::absolute_tile_json;
use super::parents::{PARENT_ROUTE, redirected_manifest};
use super::send::{self, PMTILES, content_type};
use super::viewer::{BUILDINGS_ROUTE, Viewer};

const METHODS: &str = "GET, HEAD, OPTIONS";

pub struct Server {
    /// The tileset, and then each parent.
    pub layers: Vec<Box<dyn Reader>>,
    /// If the tileset is a PMTiles file, the name that the file itself is served under.
    pub pmtiles_name: Option<OsString>,
    pub buildings: Option<Box<dyn Reader>>,
    pub viewer: Viewer,
    pub address: SocketAddr,
    pub log: FailureLog,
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
        // PMTiles clients read these to notice a short file or a new one.
        (header::ACCESS_CONTROL_EXPOSE_HEADERS, "Accept-Ranges, Content-Range, ETag"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        // Clients ask again each time, so that a rebuild shows at once.
        (header::CACHE_CONTROL, "no-cache"),
    ];
    response.headers_mut().extend(always.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

impl Server {
    pub fn into_router(self) -> Router {
        Router::new().fallback(handle).with_state(Arc::new(self))
    }

    fn tileset(&self) -> &dyn Reader {
        &*self.layers[0]
    }

    fn answer(&self, request: &Parts) -> Response {
        let (status, reason) = match self.find(request) {
            Ok(Some(response)) => return response,
            Ok(None) => (StatusCode::NOT_FOUND, "no such file".into()),
            Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, format!("{error:#}")),
        };
        let path = request.uri.path();
        if status == StatusCode::NOT_FOUND && content_type(path).starts_with("image/") && holds_images(self.tileset()) {
            self.log.missing_image(path);
        } else {
            self.log.failure(status, path, &reason);
        }
        (status, reason + "\n").into_response()
    }

    fn find(&self, request: &Parts) -> anyhow::Result<Option<Response>> {
        let Some(escaped) = request.uri.path().strip_prefix('/') else { return Ok(None) };
        // As a static host does, it takes `//` and `/./` for `/`. 3DTilesRendererJS asks for `//0/0/0.terrain`.
        let parts: Vec<_> = escaped.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
        let decoded: Vec<u8> = percent_decode_str(&parts.join("/")).collect();
        if self.pmtiles_name.as_ref().is_some_and(|name| name.as_encoded_bytes() == decoded) {
            let path = self.tileset().path();
            return Ok(path.is_file().then(|| send::from_disk(request, PMTILES, path)).transpose()?);
        }
        let Ok(address) = str::from_utf8(&decoded) else { return Ok(None) };
        if let Some((name, text)) = self.viewer.embedded(address, self.tileset(), self.buildings.is_some()) {
            return send::from_memory(request, name, text.into_bytes()).map(Some);
        }
        if let Some(manifest) = self.changed_manifest(request, address) {
            return send::from_memory(request, address, manifest).map(Some);
        }
        let Some((files, name)) = self.locate(address).filter(|(files, name)| files.may_serve(name)) else {
            return Ok(None);
        };
        // Only a folder can hold one, and it may be too large to read for each range.
        if content_type(name) == PMTILES {
            let path = files.path_of(name);
            return Ok(path.is_file().then(|| send::from_disk(request, PMTILES, &path)).transpose()?);
        }
        read(files, name)?.map(|bytes| send::from_memory(request, name, bytes)).transpose()
    }

    /// The manifest at this address, if it is not sent as it is stored.
    fn changed_manifest(&self, request: &Parts, address: &str) -> Option<Vec<u8>> {
        match depth_and_name(address) {
            (depth, LAYER_PATH) if depth + 1 < self.layers.len() => redirected_manifest(&*self.layers[depth]),
            (0, TILE_JSON_PATH) if self.tileset().may_serve(TILE_JSON_PATH) => {
                absolute_tile_json(self.tileset(), request, self.address)
            }
            _ => None,
        }
    }

    /// The files that an address leads into, and the name among them.
    fn locate<'a>(&self, address: &'a str) -> Option<(&dyn Reader, &'a str)> {
        let (depth, name) = depth_and_name(address);
        let in_buildings = || self.buildings.as_deref().zip(address.strip_prefix(BUILDINGS_ROUTE));
        self.viewer.locate(address).or_else(in_buildings).or_else(|| Some((&**self.layers.get(depth)?, name)))
    }
}

/// How many parents up an address leads, and the name there.
fn depth_and_name(address: &str) -> (usize, &str) {
    let name = address.trim_start_matches(PARENT_ROUTE);
    ((address.len() - name.len()) / PARENT_ROUTE.len(), name)
}

/// The error leaves out the file's path, which is no business of the client's.
fn read(files: &dyn Reader, name: &str) -> anyhow::Result<Option<Vec<u8>>> {
    match StoredFile::read(files, name) {
        Ok(file) => Ok(Some(file.bytes)),
        Err(ReadError::Io { cause, .. }) if cause.kind() == std::io::ErrorKind::NotFound => Ok(None),
        Err(ReadError::Io { cause, .. }) => Err(cause.into()),
        Err(other) => Err(other.into()),
    }
}
