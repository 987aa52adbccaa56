//! The few file operations that a folder is made of.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

/// Opening a pipe would wait for ever, so this looks first.
pub(crate) fn read(path: &Path) -> io::Result<Vec<u8>> {
    if path.metadata()?.is_file() { fs::read(path) } else { Err(io::Error::other("it is not a regular file")) }
}

/// Makes the folder of `path` if `attempt` fails for want of it, which is quicker than looking first.
fn with_folder<T>(path: &Path, attempt: impl Fn() -> io::Result<T>) -> io::Result<T> {
    match attempt() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| attempt())
        }
        outcome => outcome,
    }
}

/// Writes a new file, and leaves none if that fails.
pub(super) fn create(path: &Path, bytes: &[u8]) -> io::Result<File> {
    let mut file = with_folder(path, || File::create_new(path))?;
    file.write_all(bytes).inspect_err(|_| drop(fs::remove_file(path)))?;
    Ok(file)
}

pub(super) fn rename(from: &Path, to: &Path) -> io::Result<()> {
    with_folder(to, || fs::rename(from, to))
}
