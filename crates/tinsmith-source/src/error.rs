use std::fmt::Display;
use std::path::Path;

use gdal::errors::GdalError;

pub(crate) type Result<T> = std::result::Result<T, SourceError>;

/// An input that cannot be used: which, why, and what to do about it.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{name}: {cause}. {remedy}")]
pub struct SourceError {
    name: String,
    cause: String,
    remedy: String,
    in_settings: bool,
}

impl SourceError {
    pub(crate) fn new(name: &Path, cause: impl Display, remedy: impl Display) -> Self {
        let cause = cause.to_string().trim_end().trim_end_matches('.').to_owned();
        let remedy = format!("{}.", remedy.to_string().trim_end_matches('.'));
        Self { name: name.display().to_string(), cause, remedy, in_settings: false }
    }

    pub(crate) fn damaged(name: &Path, cause: impl Display) -> Self {
        Self::new(
            name,
            format!("cannot be read: {cause}"),
            "It may be truncated or damaged; restore or fetch it again.",
        )
    }

    pub(crate) fn with_remedy(self, remedy: &str) -> Self {
        Self { remedy: remedy.to_owned(), in_settings: false, ..self }
    }

    /// The same for another file.
    pub(crate) fn about(self, name: &Path) -> Self {
        Self { name: name.display().to_string(), ..self }
    }

    /// The same for a file that is read through a VRT.
    pub(crate) fn behind(self, vrt: &Path) -> Self {
        Self { name: format!("{}: {}", vrt.display(), self.name), ..self }
    }

    pub(crate) fn in_settings(self) -> Self {
        Self { in_settings: true, ..self }
    }

    /// Whether a setting is at fault rather than the data.
    pub fn is_in_settings(&self) -> bool {
        self.in_settings
    }
}

/// GDAL's own words, without the binding's talk of pointers and classes.
pub(crate) fn reason(error: GdalError) -> String {
    match error {
        GdalError::CplError { msg, .. } | GdalError::NullPointer { msg, .. } if !msg.is_empty() => msg,
        other => other.to_string(),
    }
}
