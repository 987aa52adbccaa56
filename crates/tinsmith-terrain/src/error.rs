//! Why a job cannot be meshed.

use tinsmith_geo::TileKey;
use tinsmith_source::SourceError;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// What a caller's own function failed with. It comes back unchanged, in [`Error::Caller`].
pub type CallerError = Box<dyn std::error::Error + Send + Sync>;

/// Why a job cannot be meshed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A raster or the water cannot be read.
    #[error(transparent)]
    Source(#[from] SourceError),
    /// The output that was given for the job at this key is not one that a job made.
    #[error("the output of the job at {0} is damaged")]
    DamagedOutput(TileKey),
    /// One of the caller's functions failed.
    #[error(transparent)]
    Caller(#[from] CallerError),
}
