//! File operations for which a missing file or folder is no error.

use std::path::Path;
use std::{fs, io};

/// `None` for a file that is not there.
pub(super) fn optional<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

/// Makes the folder of `path` if `attempt` fails for want of it.
pub(super) fn with_folder<T>(path: &Path, attempt: impl Fn() -> io::Result<T>) -> io::Result<T> {
    optional(attempt())?.map_or_else(|| path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| attempt()), Ok)
}
