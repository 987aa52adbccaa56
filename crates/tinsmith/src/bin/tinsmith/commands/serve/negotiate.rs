//! What a request asks for, and the bytes that answer it.

use std::borrow::Cow;
use std::io::Write;

use axum::http::header::{ACCEPT, ACCEPT_ENCODING};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName};
use flate2::Compression;
use flate2::write::GzEncoder;
use percent_encoding::percent_decode_str;
use tinsmith_quantized_mesh::{extension_id, inflate, is_gzipped, retain_extensions};

pub const QUANTIZED_MESH: &str = "application/vnd.quantized-mesh";

/// The form of a file that a client wants.
#[derive(Debug, Hash, PartialEq)]
pub struct Wanted {
    gzip: bool,
    /// Extension ids, or `None` to leave the file whole.
    extensions: Option<Vec<u8>>,
}

impl Wanted {
    pub fn of(request: &Parts, content_type: &str) -> Self {
        let extensions = if content_type == QUANTIZED_MESH { extensions(request) } else { None };
        Self { gzip: accepts_gzip(&request.headers), extensions }
    }

    /// The body to send for a stored file, and whether it is gzipped.
    pub fn apply(&self, stored: Vec<u8>) -> anyhow::Result<(Vec<u8>, bool)> {
        let gzip = self.gzip && is_gzipped(&stored);
        if let Some(ids) = &self.extensions {
            // What is not quantized-mesh, such as a heightmap, goes whole.
            if let Ok(Cow::Owned(trimmed)) = retain_extensions(&inflate(&stored)?, |id| ids.contains(&id)) {
                return Ok((if gzip { compress(&trimmed)? } else { trimmed }, gzip));
            }
        }
        Ok((if gzip || !is_gzipped(&stored) { stored } else { inflate(&stored)?.into_owned() }, gzip))
    }
}

fn compress(plain: &[u8]) -> std::io::Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(plain)?;
    encoder.finish()
}

/// The comma-separated items of every header of this name.
pub fn items(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &str> {
    headers
        .get_all(name)
        .into_iter()
        .filter_map(|value| value.to_str().ok())
        .flat_map(|list| list.split(','))
        .map(str::trim)
}

/// The item `value;key=setting;…` with this value.
fn find<'a>(headers: &'a HeaderMap, name: HeaderName, value: &str) -> Option<&'a str> {
    items(headers, name).find(|item| item.split(';').next().is_some_and(|own| own.trim().eq_ignore_ascii_case(value)))
}

fn parameter<'a>(item: &'a str, key: &str) -> Option<&'a str> {
    let mut pairs = item.split(';').filter_map(|pair| pair.split_once('='));
    pairs.find(|(own, _)| own.trim().eq_ignore_ascii_case(key)).map(|(_, setting)| setting.trim().trim_matches('"'))
}

fn accepts_gzip(headers: &HeaderMap) -> bool {
    let item = ["gzip", "x-gzip", "*"].into_iter().find_map(|coding| find(headers, ACCEPT_ENCODING, coding));
    item.is_some_and(|item| parameter(item, "q").and_then(|weight| weight.parse::<f32>().ok()) != Some(0.0))
}

/// The query wins, because cesium-native asks there and also sends the bare media type.
fn extensions(request: &Parts) -> Option<Vec<u8>> {
    let in_query =
        request.uri.query().and_then(|query| query.split('&').find_map(|pair| pair.strip_prefix("extensions=")));
    // 3DTilesRendererJS puts them on the type that follows.
    let on_any_type = items(&request.headers, ACCEPT).find_map(|item| parameter(item, "extensions"));
    let in_header = || on_any_type.or(find(&request.headers, ACCEPT, QUANTIZED_MESH).map(|_| ""));
    let names = percent_decode_str(in_query.or_else(in_header)?).decode_utf8_lossy();
    Some(names.split(['-', ',']).filter_map(extension_id).collect())
}
