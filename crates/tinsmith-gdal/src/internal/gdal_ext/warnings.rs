//! Collecting what GDAL warns of while it opens or reads a source, so that it reaches the user.

use std::cell::RefCell;
use std::path::Path;

use super::with_plain_names;
use crate::internal::secrets::gdal_text_without_secrets;

/// A damaged file can draw a warning for each of its blocks.
const MOST_WARNINGS: usize = 3;
/// Parts of the warnings that bear on no post, or whose cause we deal with ourselves.
const OF_NO_CONCERN: [&str; 14] = [
    // libtiff, on tags that it does not know or that are untidy.
    "Unknown field with tag",
    "tags are not sorted in ascending order",
    "ASCII value for tag",
    "Sum of Photometric type-related color channels",
    "optimizations in its layout",
    // SAGA's scale, NetCDF's axes and a BAG's refinements, which we read.
    "ZFACTOR",
    "is not a Longitude/X dimension",
    "is not a Latitude/Y dimension",
    "is not a Time or Vertical dimension",
    "No 1D variable is indexed by dimension",
    "NC_GLOBAL:Conventions",
    "Recode from",
    // A server's failures, which have messages of their own.
    "HTTP error code",
    "HTTP response code",
];

thread_local! {
    /// What GDAL has said on this thread, while anyone is listening.
    static HEARD: RefCell<Option<Vec<String>>> = const { RefCell::new(None) };
}

/// Called for each of GDAL's warnings, on the thread that caused it.
pub(super) fn note(message: &str) {
    if OF_NO_CONCERN.iter().any(|part| message.contains(part)) {
        return;
    }
    // GDAL may still speak while a thread is ending.
    let _ = HEARD.try_with(|heard| {
        if let Some(heard) = &mut *heard.borrow_mut()
            && heard.len() < MOST_WARNINGS
            && !heard.iter().any(|earlier| earlier == message)
        {
            heard.push(message.to_owned());
        }
    });
}

/// Does some work on a file. It also returns GDAL's warnings, worded to follow the file's name.
pub fn with_warnings<T>(name: &Path, work: impl FnOnce() -> T) -> (T, Vec<String>) {
    let outer = HEARD.replace(Some(Vec::new()));
    let value = work();
    let heard = HEARD.replace(outer).unwrap_or_default();
    let worded = |message: String| {
        // Without the name, all the sheets that draw one warning share a line.
        let own_names = [name.as_os_str(), name.file_name().unwrap_or_default()].map(|name| name.to_string_lossy());
        let unnamed =
            own_names.iter().fold(with_plain_names(&message), |text, name| text.replace(&format!("{name}: "), ""));
        let words = unnamed.split_whitespace().collect::<Vec<_>>().join(" ");
        format!("draws a warning from GDAL: {}", gdal_text_without_secrets(words.trim_end_matches('.')))
    };
    (value, heard.into_iter().map(worded).collect())
}
