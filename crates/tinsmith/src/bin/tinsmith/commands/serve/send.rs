//! From a file to the response that carries it, or the part of it that was asked for.

use std::fs::File;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::io;
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

use axum::body::{Body, Bytes};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures_util::stream::try_unfold;

use super::negotiate::{QUANTIZED_MESH, Wanted, items};
use super::range::Selection;

pub const PMTILES: &str = "application/vnd.pmtiles";
const OPAQUE: &str = "application/octet-stream";
/// A file on disk is read this much at a time, as the client takes it.
const CHUNK_BYTES: u64 = 256 << 10;

pub fn content_type(name: &str) -> &'static str {
    match &*name.rsplit('.').next().unwrap_or_default().to_ascii_lowercase() {
        "map" => "application/json",
        "html" => "text/html; charset=utf-8",
        "js" | "mjs" => "text/javascript; charset=utf-8",
        "css" => "text/css; charset=utf-8",
        "wasm" => "application/wasm",
        "xml" => "application/xml",
        "svg" => "image/svg+xml",
        "mbtiles" => OPAQUE,
        _ => tinsmith_tileset::internal::content_type(name).unwrap_or(OPAQUE),
    }
}

/// Sends a file that has been read, in the form that the client wants.
pub fn from_memory(request: &Parts, name: &str, stored: Vec<u8>) -> anyhow::Result<Response> {
    let content_type = content_type(name);
    let wanted = Wanted::of(request, content_type);
    // From the content, so that it outlives a rebuild that changes nothing.
    let tag = tag_of((&stored, &wanted));
    let vary =
        [(header::VARY, if content_type == QUANTIZED_MESH { "Accept, Accept-Encoding" } else { "Accept-Encoding" })];
    if let Some(without_body) = answer_to_conditions(request, &tag) {
        return Ok((vary, without_body).into_response());
    }
    // In a file of unknown type, such as an archive, gzip is the content and not a wrapper.
    let (body, gzipped) = if content_type == OPAQUE { (stored, false) } else { wanted.apply(stored)? };
    let (length, body) = (body.len() as u64, Bytes::from(body));
    let slice = |bytes: Range<u64>| body.slice(bytes.start as usize..bytes.end as usize).into();
    let response = whole_or_part(request, content_type, &tag, length, slice);
    let encoding = (gzipped && response.status().is_success()).then_some([(header::CONTENT_ENCODING, "gzip")]);
    Ok((vary, encoding, response).into_response())
}

/// Sends a file of any size as it is.
pub fn from_disk(request: &Parts, content_type: &str, path: &Path) -> io::Result<Response> {
    // The tag and the bytes come from one open file, so they agree even if a rebuild replaces it meanwhile.
    let file = File::open(path)?;
    let status = file.metadata()?;
    let tag = tag_of((status.ino(), status.len(), status.modified()?, status.ctime(), status.ctime_nsec()));
    let send = || whole_or_part(request, content_type, &tag, status.len(), |bytes| stream(file, bytes));
    Ok(answer_to_conditions(request, &tag).unwrap_or_else(send))
}

fn tag_of(identity: impl Hash) -> String {
    format!("\"{:016x}\"", BuildHasherDefault::<DefaultHasher>::new().hash_one(identity))
}

/// The answer by RFC 9110, section 13.2, if the client wants only another version of the file, or has this one already.
fn answer_to_conditions(request: &Parts, tag: &str) -> Option<Response> {
    let is_wanted = items(&request.headers, header::IF_MATCH).any(|wanted| wanted == "*" || wanted == tag);
    if request.headers.contains_key(header::IF_MATCH) && !is_wanted {
        return Some((StatusCode::PRECONDITION_FAILED, [(header::ETAG, tag)]).into_response());
    }
    let is_held =
        items(&request.headers, header::IF_NONE_MATCH).any(|held| held == "*" || held.trim_start_matches("W/") == tag);
    is_held.then(|| (StatusCode::NOT_MODIFIED, [(header::ETAG, tag)]).into_response())
}

fn whole_or_part(
    request: &Parts,
    content_type: &str,
    tag: &str,
    length: u64,
    body: impl FnOnce(Range<u64>) -> Body,
) -> Response {
    let always = [(header::ETAG, tag), (header::ACCEPT_RANGES, "bytes")];
    let place = |bytes: &str| [(header::CONTENT_RANGE, format!("bytes {bytes}/{length}"))];
    let (status, place, bytes) = match Selection::of(request, length, tag) {
        Selection::Whole => (StatusCode::OK, None, 0..length),
        Selection::Part(bytes) => {
            (StatusCode::PARTIAL_CONTENT, Some(place(&format!("{}-{}", bytes.start, bytes.end - 1))), bytes)
        }
        Selection::Nothing => return (StatusCode::RANGE_NOT_SATISFIABLE, always, place("*")).into_response(),
    };
    let count = (bytes.end - bytes.start).to_string();
    let content = [(header::CONTENT_TYPE, content_type), (header::CONTENT_LENGTH, &count)];
    (status, always, place, content, body(bytes)).into_response()
}

fn stream(file: File, bytes: Range<u64>) -> Body {
    Body::from_stream(try_unfold((file, bytes), |(file, rest)| async move {
        if rest.is_empty() {
            return Ok(None);
        }
        let read = move || -> io::Result<_> {
            let end = rest.end.min(rest.start + CHUNK_BYTES);
            let mut chunk = vec![0; (end - rest.start) as usize];
            file.read_exact_at(&mut chunk, rest.start)?;
            Ok(Some((chunk, (file, end..rest.end))))
        };
        tokio::task::spawn_blocking(read).await?
    }))
}
