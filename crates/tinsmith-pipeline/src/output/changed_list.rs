//! The file that lists what a run changed.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;

use crate::error::{Error, Result};

/// Fails if the lists could not be written at the end of the run. It leaves them as they are.
pub(crate) fn check_changed_lists(terrain: Option<&Path>, buildings: Option<&Path>) -> Result<()> {
    terrain.into_iter().chain(buildings).try_for_each(|path| {
        try_writing(path).map_err(|cause| {
            let remedy = match cause.kind() {
                ErrorKind::NotFound | ErrorKind::NotADirectory => "Make its folder, or correct `changed_list`.",
                ErrorKind::IsADirectory => "Set `changed_list` to a file.",
                _ => "Check its permissions, or correct `changed_list`.",
            };
            Error::failed(format_args!("{}: cannot be written: {cause}. {remedy}", path.display())).caused_by(cause)
        })
    })
}

fn try_writing(path: &Path) -> io::Result<()> {
    match path.metadata() {
        Ok(status) if status.is_file() || status.is_dir() => File::options().append(true).open(path).map(drop),
        // Opening a pipe would end its reader's wait.
        Ok(_) => Ok(()),
        Err(_) => {
            File::options().append(true).create(true).open(path)?;
            // The path may be a link to a file that is yet to be made.
            fs::remove_file(path.canonicalize()?)
        }
    }
}
