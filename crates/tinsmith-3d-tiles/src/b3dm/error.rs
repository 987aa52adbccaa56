//! Why a b3dm cannot be read or written.

/// Why a file cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// It is some other kind of file.
    #[error("not a b3dm file: it does not begin with \"b3dm\"")]
    NotB3dm,
    /// It is cut short or breaks the format's rules.
    #[error("damaged b3dm: {0}")]
    Invalid(String),
    /// It may be sound, but uses something that this reader lacks.
    #[error("cannot read a b3dm with {0}")]
    Unsupported(String),
    /// It would take far more memory than its length accounts for.
    #[error("the b3dm would unpack to over 1 GiB, or over 1024 times its length")]
    TooLarge,
}

pub(super) fn invalid(what: impl Into<String>) -> DecodeError {
    DecodeError::Invalid(what.into())
}

/// Why a tile cannot be written.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// The parts of the input contradict each other or the format.
    #[error("cannot write a b3dm: {0}")]
    Invalid(String),
    /// The format cannot hold this much.
    #[error("cannot write a b3dm of more than 4 GiB or 16,777,216 features; split the input")]
    TooLarge,
}

impl EncodeError {
    /// [`Self::Invalid`] with this message, unless a rule holds.
    pub(crate) fn unless(holds: bool, otherwise: &str) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::Invalid(otherwise.into())) }
    }
}
