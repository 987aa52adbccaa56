//! The `exclude` and `include` globs of a source.

use std::path::{Path, PathBuf};

use glob::{MatchOptions, Pattern};
use tinsmith_gdal::internal::error::{Result, SourceError};

/// Deliveries mix their letter case, and a wildcard stays within one name.
const MATCHING: MatchOptions =
    MatchOptions { case_sensitive: false, require_literal_separator: true, require_literal_leading_dot: false };

pub(crate) struct Patterns(Vec<Pattern>);

impl Patterns {
    pub fn new(source: &Path, key: &str, globs: &[String]) -> Result<Self> {
        let pattern = |text: &String| {
            Pattern::new(text.trim_start_matches("./").trim_end_matches('/')).map_err(|cause| {
                let cause = format!("its `{key}` {text:?} is not a valid glob: {}", cause.msg);
                SourceError::new(source, cause, "Correct it; a plain bracket is written [[].").in_settings()
            })
        };
        globs.iter().map(pattern).collect::<Result<_>>().map(Self)
    }

    /// Whether a glob matches the name of a file or folder, or any longer end of its path.
    pub fn match_path(&self, path: &Path) -> bool {
        let parts: Vec<_> = path.components().filter(|_| !self.0.is_empty()).collect();
        (0..parts.len()).any(|start| {
            let end = parts[start..].iter().collect::<PathBuf>();
            self.0.iter().any(|pattern| pattern.matches_with(&end.to_string_lossy(), MATCHING))
        })
    }
}
