//! Text headers with one `KEY = value` or `Key value` on each line: PDS labels, .hdr, .sgrd and ArcInfo's .prj files.

use std::path::Path;

use tinsmith_gdal::internal::error::Result;
use tinsmith_gdal::internal::gdal_ext::{diagnose, vfs};

/// Every such header is far shorter than this.
const MOST_BYTES: u64 = 1 << 16;

pub(super) struct Keywords {
    pub text: String,
}

impl Keywords {
    pub fn read(file: &Path) -> Result<Self> {
        let bytes = vfs::read(file, MOST_BYTES).map_err(|error| diagnose(file).unwrap_or(error))?;
        Ok(Self { text: String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').trim().to_owned() })
    }

    /// The first value of a key in any letter case, without quotes or a comment. An empty one counts as none.
    pub fn value(&self, key: &str) -> Option<&str> {
        let is_separator = |c: char| c.is_whitespace() || c == '=';
        let mut entries = self.text.split(['\n', '\r']).filter_map(|line| line.trim_start().split_once(is_separator));
        let (_, rest) = entries.find(|(own, _)| own.eq_ignore_ascii_case(key))?;
        let before_comment = rest.split("/*").next().unwrap_or_default();
        Some(before_comment.trim_matches(|c| is_separator(c) || c == '"' || c == '\'')).filter(|own| !own.is_empty())
    }

    /// The numbers of a value. Semicolons may part them, and a unit in angle brackets may follow.
    pub fn numbers(&self, key: &str) -> Vec<f64> {
        let before_unit = self.value(key).and_then(|value| value.split('<').next()).unwrap_or_default();
        let numbers = before_unit.split(';').filter_map(|word| word.trim().replace(',', ".").parse().ok());
        numbers.filter(|number: &f64| number.is_finite()).collect()
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.numbers(key).first().copied()
    }

    pub fn says(&self, key: &str, value: &str) -> bool {
        self.value(key).is_some_and(|own| own.eq_ignore_ascii_case(value))
    }
}
