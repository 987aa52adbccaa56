//! The one error type of all reading, which names the file, the cause and the remedy.

use std::error::Error;
use std::fmt::{self, Display};
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;

use gdal::errors::GdalError;

use crate::internal::secrets::{gdal_text_without_secrets, without_secrets};

pub type Result<T, E = SourceError> = std::result::Result<T, E>;

/// An input that cannot be used: which, why, and what to do about it.
///
/// Where an error of I/O, of XML or of GDAL lies behind it, [`Error::source`] gives that. The message already holds
/// that error's text, so print the message alone.
#[derive(Clone, Debug)]
pub struct SourceError {
    name: String,
    cause: Cause,
    remedy: String,
    in_settings: bool,
    is_from_server: bool,
}

#[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
impl SourceError {
    pub fn new(name: &Path, cause: impl Into<Cause>, remedy: impl Display) -> Self {
        let cause = cause.into().reworded(|text| gdal_text_without_secrets(text.trim_end().trim_end_matches('.')));
        let remedy = format!("{}.", without_secrets(remedy.to_string().trim_end_matches('.')));
        Self { name: shown(name), cause, remedy, in_settings: false, is_from_server: false }
    }

    pub fn damaged(name: &Path, cause: impl Into<Cause>) -> Self {
        let remedy = "It may be truncated or damaged; restore or fetch it again.";
        Self::new(name, Cause::with_context("cannot be read", cause), remedy)
    }

    pub fn with_remedy(self, remedy: &str) -> Self {
        if self.is_from_server { self } else { Self { remedy: remedy.to_owned(), in_settings: false, ..self } }
    }

    /// The same with one more sentence of remedy.
    pub fn with_hint(self, hint: &str) -> Self {
        Self { remedy: format!("{} {hint}.", self.remedy), ..self }
    }

    /// The same for another file.
    pub fn about(self, name: &Path) -> Self {
        Self { name: shown(name), ..self }
    }

    /// The same for a file that is read through a VRT.
    pub fn behind(self, vrt: &Path) -> Self {
        Self { name: format!("{}: {}", shown(vrt), self.name), ..self }
    }

    pub fn in_settings(self) -> Self {
        Self { in_settings: true, ..self }
    }

    /// Marks a server's failure, which says nothing of what the file holds.
    pub fn on_server(self) -> Self {
        Self { is_from_server: true, ..self }
    }
}

impl SourceError {
    /// Whether a server failed or refused, which says nothing of what it holds.
    pub fn is_from_server(&self) -> bool {
        self.is_from_server
    }

    /// Whether a setting is at fault rather than the data.
    pub fn is_in_settings(&self) -> bool {
        self.in_settings
    }
}

fn shown(name: &Path) -> String {
    without_secrets(&name.to_string_lossy())
}

impl Display for SourceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}. {}", self.name, self.cause.text, self.remedy)
    }
}

impl Error for SourceError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.cause.source.as_ref().map(|source| source.0.as_ref() as _)
    }
}

/// Why something failed, in words for the user, with the error behind that if there is one.
#[derive(Clone, Debug)]
pub struct Cause {
    text: String,
    /// Shared, since an I/O error cannot be cloned. It is only ever read, so a panic cannot leave it half changed.
    source: Option<Arc<AssertUnwindSafe<Box<dyn Error + Send + Sync>>>>,
}

impl Cause {
    /// An error in its own words.
    pub fn of(error: impl Error + Send + Sync + 'static) -> Self {
        Self { text: error.to_string(), source: Some(Arc::new(AssertUnwindSafe(Box::new(error)))) }
    }

    /// What GDAL said of a failure.
    pub fn from_gdal(message: String) -> Self {
        Self::of(GdalMessage(gdal_text_without_secrets(&message)))
    }

    /// Reads "context: cause".
    pub fn with_context(context: impl Display, cause: impl Into<Self>) -> Self {
        cause.into().reworded(|text| format!("{context}: {text}"))
    }

    /// The same cause with other words around it.
    pub fn reworded(self, reword: impl FnOnce(&str) -> String) -> Self {
        Self { text: reword(&self.text), ..self }
    }
}

impl Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl From<String> for Cause {
    fn from(text: String) -> Self {
        Self { text, source: None }
    }
}

impl From<&str> for Cause {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<std::io::Error> for Cause {
    fn from(error: std::io::Error) -> Self {
        Self::of(error)
    }
}

impl From<GdalError> for Cause {
    fn from(error: GdalError) -> Self {
        Self::from_gdal(gdal_message(error))
    }
}

/// A failure in GDAL. Calls that bypass its binding have only a message to give, so all are kept in this form.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct GdalMessage(String);

/// GDAL's own words, without the null pointers and error classes that its binding adds.
pub fn gdal_message(error: GdalError) -> String {
    match error {
        GdalError::CplError { msg, .. } | GdalError::NullPointer { msg, .. } if !msg.is_empty() => msg,
        other => other.to_string(),
    }
}
