//! Why a run did not finish.

use std::fmt::{self, Display};
use std::io;
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;

use tinsmith_geo::TileKey;
use tinsmith_source::{SourceError, without_secrets};
use tinsmith_tileset::WriteError;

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

type Cause = Box<dyn std::error::Error + Send + Sync>;

/// Why a run did not finish.
///
/// The message names the file, the cause and the remedy, so print it alone. [`source`](std::error::Error::source) gives
/// the underlying error, where there is one, for a program to look into.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    /// Shared, since one failure is handed to every thread that runs into it.
    cause: Option<Arc<AssertUnwindSafe<Cause>>>,
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.cause.as_ref().map(|cause| &*cause.0 as _)
    }
}

impl Error {
    /// What sort of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, message: without_secrets(&message.to_string()), cause: None }
    }

    pub(crate) fn configuration(message: impl Display) -> Self {
        Self::new(ErrorKind::Configuration, message)
    }

    pub(crate) fn failed(message: impl Display) -> Self {
        Self::new(ErrorKind::Failed, message)
    }

    pub(crate) fn caused_by(self, cause: impl Into<Cause>) -> Self {
        Self { cause: Some(Arc::new(AssertUnwindSafe(cause.into()))), ..self }
    }

    /// For `map_err`: a file could not be read, written or removed, as `verb` says.
    pub(crate) fn io<'a>(path: &'a Path, verb: &'a str) -> impl Fn(io::Error) -> Self + 'a {
        move |cause| {
            let message = format!("{}: cannot be {verb}: {cause}. {}", path.display(), remedy(&cause));
            Self::failed(message).caused_by(cause)
        }
    }

    /// A record passed its checksum, but holds what no job made.
    pub(crate) fn damaged_state(job: TileKey) -> Self {
        Self::failed(format_args!("the rebuild state of tile {job} is damaged. Build again with --force."))
    }
}

/// An error of the kind [`ErrorKind::Configuration`].
pub fn configuration_error(message: impl Display) -> Error {
    Error::configuration(message)
}

/// An error of the kind [`ErrorKind::Failed`]. The message must already hold the words of the cause.
pub fn failure(message: String, cause: impl Into<Cause>) -> Error {
    Error::failed(message).caused_by(cause)
}

fn remedy(cause: &io::Error) -> &str {
    if let Some(remedy) = tinsmith_bucket::internal::remedy_for(cause) {
        return remedy;
    }
    match cause.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded | io::ErrorKind::FileTooLarge => {
            "The disk is full: free some space and run again, and the build goes on from here."
        }
        io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem => "Check its permissions.",
        _ => "Check the path and the disk.",
    }
}

impl From<SourceError> for Error {
    fn from(error: SourceError) -> Self {
        let kind = if error.is_in_settings() { ErrorKind::Configuration } else { ErrorKind::Failed };
        Self::new(kind, &error).caused_by(error)
    }
}

impl From<WriteError> for Error {
    fn from(error: WriteError) -> Self {
        Self::failed(format_args!("{error}. {}", remedy(error.cause()))).caused_by(error)
    }
}

impl From<tinsmith_terrain::Error> for Error {
    fn from(error: tinsmith_terrain::Error) -> Self {
        match error {
            tinsmith_terrain::Error::Source(error) => error.into(),
            tinsmith_terrain::Error::DamagedOutput(job) => Self::damaged_state(job),
            // The mesher hands back our own errors.
            tinsmith_terrain::Error::Caller(error) => {
                error.downcast().map_or_else(|other| Self::failed(&other).caused_by(other), |ours| *ours)
            }
            other => Self::failed(&other).caused_by(other),
        }
    }
}
