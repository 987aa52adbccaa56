use std::fmt::Display;
use std::io;
use std::path::Path;

use tinsmith_source::SourceError;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// What sort of thing went wrong, which decides the exit code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting is wrong.
    Configuration,
    /// An input or the output cannot be used.
    Failed,
    /// Another run holds the output.
    Busy,
    /// The run was asked to stop.
    Interrupted,
}

/// Why a run did not finish. The message names the file, the cause and the remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

impl Error {
    /// What sort of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, message: message.to_string() }
    }

    pub(crate) fn configuration(message: impl Display) -> Self {
        Self::new(ErrorKind::Configuration, message)
    }

    pub(crate) fn failed(message: impl Display) -> Self {
        Self::new(ErrorKind::Failed, message)
    }

    /// For `map_err`: a file could not be read, written or removed, as `verb` says.
    pub(crate) fn io<'a>(path: &'a Path, verb: &'a str) -> impl Fn(io::Error) -> Self + 'a {
        move |cause| {
            let remedy = match cause.kind() {
                io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded | io::ErrorKind::FileTooLarge => {
                    "The disk is full: free some space and run again, and the build goes on from here."
                }
                io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem => "Check its permissions.",
                _ => "Check the path and the disk.",
            };
            Self::failed(format_args!("{}: cannot be {verb}: {cause}. {remedy}", path.display()))
        }
    }
}

impl From<SourceError> for Error {
    fn from(error: SourceError) -> Self {
        Self::new(if error.is_in_settings() { ErrorKind::Configuration } else { ErrorKind::Failed }, error)
    }
}
