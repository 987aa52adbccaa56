//! The headers that each file is stored with, so that a bucket serves a tileset as it is.

use tinsmith_bucket::internal::Headers;
use tinsmith_quantized_mesh::is_gzipped;

/// The media type of one of a tileset's files, by its ending.
pub fn content_type(name: &str) -> Option<&'static str> {
    Some(match &*name.rsplit_once('.')?.1.to_ascii_lowercase() {
        "terrain" => "application/vnd.quantized-mesh",
        "b3dm" => "application/x-b3dm",
        "json" => "application/json",
        "png" => "image/png",
        "webp" => "image/webp",
        "jpg" | "jpeg" => "image/jpeg",
        "pmtiles" => "application/vnd.pmtiles",
        "mbtiles" => "application/vnd.sqlite3",
        _ => return None,
    })
}

pub(super) fn headers_for(name: &str, bytes: &[u8]) -> Headers {
    let content_type = content_type(name).unwrap_or(Headers::PRIVATE.content_type);
    let is_gzipped = is_gzipped(bytes);
    let cache_control = match content_type {
        // These say which tiles there are, so a cache must ask each time whether they have changed.
        "application/json" => "no-cache",
        "application/vnd.pmtiles" | "application/vnd.sqlite3" => "no-cache, no-transform",
        // Without `no-transform`, a CDN may recompress an image, which changes its heights, or inflate a mesh.
        _ if is_gzipped || content_type.starts_with("image/") => "public, max-age=3600, no-transform",
        _ => "public, max-age=3600",
    };
    Headers { content_type, is_gzipped, cache_control }
}
