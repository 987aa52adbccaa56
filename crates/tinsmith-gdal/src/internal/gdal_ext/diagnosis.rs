//! What a file is instead, when it is not the data that its name promises.

use std::path::Path;

use super::vfs;
use crate::internal::error::{Cause, SourceError};
use crate::internal::names;

pub const POINT_CLOUD_REMEDY: &str =
    "Make a grid of it first, for example with PDAL's `writers.gdal` or with `gdal_grid`.";

/// Enough for the doctype of a page, after a comment or an XML declaration.
const HEAD_BYTES: u64 = 1024;

/// The error for a file that cannot be opened at all, or is plainly something else.
pub fn diagnose(name: &Path) -> Option<SourceError> {
    if let (Err(cause), false) = (std::fs::File::open(name), names::is_gdal_name(name)) {
        let remedy = missing_file_hint(name).unwrap_or("Check the path and its permissions.");
        return Some(SourceError::new(name, Cause::with_context("cannot be opened", cause), remedy));
    }
    let head = vfs::read(name, HEAD_BYTES).ok().filter(|_| !name.is_dir())?;
    let text = String::from_utf8_lossy(&head).trim_start_matches('\u{feff}').trim_start().to_lowercase();
    let (cause, remedy) = if head.is_empty() {
        ("is empty, so it is not a raster or any other data", "Fetch or copy it again.")
    } else if text.starts_with("version https://git-lfs") {
        ("is a Git LFS pointer, not the data itself", "Run `git lfs pull` in its repository.")
    } else if text.starts_with('<') && (text.contains("<!doctype html") || text.contains("<html")) {
        ("is an HTML page, not data", "A download may have saved a sign-in or error page in its place; fetch it again.")
    } else if text.starts_with('<') && text.contains("<error>") {
        ("is a server's error message in XML, not data", "Read it to see why the download failed, and fetch it again.")
    } else if [&b"LASF"[..], b"ASTM-E57", b"ply\n", b"ply\r", b"# .PCD"].iter().any(|magic| head.starts_with(magic)) {
        ("is a point cloud, not a grid of heights", POINT_CLOUD_REMEDY)
    } else if head.starts_with(b"\xff\xfe") || head.starts_with(b"\xfe\xff") {
        ("is text in UTF-16", "Save it as UTF-8.")
    } else {
        return None;
    };
    Some(SourceError::new(name, cause, remedy))
}

/// Advice for a name that looks right and is not, as after copying it from a web page.
pub fn missing_file_hint(name: &Path) -> Option<&'static str> {
    let is_hidden_space = |c: char| c.is_whitespace() && !c.is_ascii() || matches!(c, '\u{200b}' | '\u{feff}');
    let hint = "Its name holds a no-break space or another invisible character; type the path again.";
    name.to_string_lossy().contains(is_hidden_space).then_some(hint)
}
