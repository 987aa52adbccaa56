//! A value from the file or a flag, read as the type that its key wants. An error says what was expected.

use std::ops::RangeInclusive;
use std::path::PathBuf;

pub(super) type Reading<T> = Result<T, String>;

pub(super) enum Value {
    Text(String),
    Number(f64),
    Switch(bool),
    List(Vec<Value>),
    Other,
}

pub(super) const WINDOWS_PATH_HINT: &str = "in double quotes a backslash starts an escape, so put a Windows path in \
                                            single quotes ('C:\\dem\\a.tif') or write it with forward slashes";

/// Lower case without separators, so that `slippyMap`, `SLIPPY_MAP` and `slippy-map` are one word.
pub(super) fn folded(text: &str) -> String {
    text.trim().to_lowercase().replace(['-', '_', ' '], "")
}

impl Value {
    pub fn text(&self) -> Reading<String> {
        match self {
            Self::Text(text) => Ok(text.clone()),
            Self::Number(number) => Ok(number.to_string()),
            _ => Err("expected text in quotes".into()),
        }
    }

    pub fn path(&self) -> Reading<PathBuf> {
        match self {
            Self::Text(text) if text.contains(char::is_control) => Err(WINDOWS_PATH_HINT.into()),
            Self::Text(text) if !text.trim().is_empty() => Ok(text.into()),
            _ => Err("expected a path in quotes".into()),
        }
    }

    /// One path, or a list of at least one.
    pub fn paths(&self) -> Reading<Vec<PathBuf>> {
        match self {
            Self::List(items) if items.is_empty() => Err("expected at least one path in quotes".into()),
            Self::List(items) => items.iter().map(Self::path).collect(),
            other => other.path().map(|path| vec![path]),
        }
    }

    fn any_number(&self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(*number),
            Self::Text(text) => text.trim().parse().ok(),
            _ => None,
        }
    }

    pub fn number(&self) -> Reading<f64> {
        self.any_number().filter(|number| number.is_finite()).ok_or_else(|| "expected a number, such as 2.5".into())
    }

    pub fn positive(&self) -> Reading<f64> {
        self.number().ok().filter(|&number| number > 0.0).ok_or_else(|| "expected a number above 0, such as 2.5".into())
    }

    pub fn whole(&self, range: RangeInclusive<i64>) -> Reading<i64> {
        let whole = self.any_number().filter(|number| number.fract() == 0.0).map(|number| number as i64);
        whole
            .filter(|whole| range.contains(whole))
            .ok_or_else(|| format!("expected a whole number from {} to {}", range.start(), range.end()))
    }

    /// One number, a list, or text with commas.
    pub fn numbers(&self) -> Reading<Vec<f64>> {
        let numbers = match self {
            Self::List(items) => items.iter().map(Self::any_number).collect(),
            Self::Text(text) => text.split(',').map(|item| item.trim().parse().ok()).collect(),
            other => other.any_number().map(|number| vec![number]),
        };
        numbers.ok_or_else(|| "expected numbers, such as [-9999, 0]".into())
    }

    /// One glob or a list.
    pub fn globs(&self) -> Reading<Vec<String>> {
        let items = if let Self::List(items) = self { &items[..] } else { std::slice::from_ref(self) };
        let globs = items.iter().map(|item| Some(item.path().ok()?.to_str()?.to_owned())).collect::<Option<_>>();
        globs.ok_or_else(|| "expected globs in quotes, such as [\"*_dsm.tif\"]".into())
    }

    pub fn switch(&self) -> Reading<bool> {
        match self {
            Self::Switch(switch) => Ok(*switch),
            other => other.choice([("true", true), ("false", false)]),
        }
    }

    pub fn choice<'a, T>(&self, choices: impl IntoIterator<Item = (&'a str, T)>) -> Reading<T> {
        let (word, (names, values)) =
            (folded(&self.text().unwrap_or_default()), choices.into_iter().unzip::<_, _, Vec<_>, Vec<_>>());
        let chosen = names.iter().zip(values).find(|(name, _)| folded(name) == word);
        chosen.map(|(_, value)| value).ok_or_else(|| format!("expected one of {}", names.join(", ")))
    }

    /// A size with its unit. A bare number could mean bytes or megabytes, so it is refused.
    pub fn bytes(&self) -> Reading<u64> {
        let text = self.text().unwrap_or_default().to_lowercase();
        let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(0));
        let unit = match unit.trim() {
            "b" => 1.0,
            "k" | "kib" => 2f64.powi(10),
            "m" | "mib" => 2f64.powi(20),
            "g" | "gib" => 2f64.powi(30),
            "t" | "tib" => 2f64.powi(40),
            "kb" => 1e3,
            "mb" => 1e6,
            "gb" => 1e9,
            "tb" => 1e12,
            _ => f64::NAN,
        };
        match number.trim().parse::<f64>().map_or(f64::NAN, |number| number * unit) {
            bytes if bytes.is_nan() => Err("expected a size with a unit, such as \"512MiB\" or \"2GiB\"".into()),
            ..1e6 => Err("that is too small; expected at least 1MB, such as \"512MiB\"".into()),
            bytes => Ok(bytes as u64),
        }
    }
}
