//! A building's height, from a number or from text with a unit.

use std::str::FromStr;

use crate::Value;

/// Taller than anything built, and less than the usual stand-in for "unknown", 9999.
const MAX_METRES: f64 = 5000.0;
const FOOT: f64 = 0.3048;

/// The height of a building: more than 0 and at most 5,000 metres.
///
/// Text is a number with a decimal point, alone or followed by metres or feet, or it is feet and inches.
///
/// ```
/// use tinsmith_3d_tiles::Height;
/// assert_eq!("12.5 m".parse::<Height>()?.metres(), 12.5);
/// assert_eq!("40 ft".parse::<Height>()?.metres(), 12.192);
/// assert!("3 floors".parse::<Height>().is_err());
/// # Ok::<(), tinsmith_3d_tiles::UnreadableHeight>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Height(f64);

/// Why a value is not a height. It is ordered, so that a report can count by it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum UnreadableHeight {
    /// It is neither a number nor text in a known form.
    #[error("the height is not a length such as 12, \"12.5 m\" or \"40 ft\"")]
    NotALength,
    /// It is a length, but no building's.
    #[error("the height is not above 0 and at most 5,000 m")]
    OutOfRange,
}

impl Height {
    /// A height in metres.
    ///
    /// # Errors
    ///
    /// [`UnreadableHeight::OutOfRange`] unless it is above 0 and at most 5,000.
    pub fn new(metres: f64) -> Result<Self, UnreadableHeight> {
        if metres > 0.0 && metres <= MAX_METRES { Ok(Self(metres)) } else { Err(UnreadableHeight::OutOfRange) }
    }

    /// The height in an attribute, where a bare number is metres. Null and blank text give `None`.
    ///
    /// # Errors
    ///
    /// If it is any other value that is not a length, or a length that [`Height::new`] refuses.
    pub fn from_value(value: &Value) -> Result<Option<Self>, UnreadableHeight> {
        match value {
            Value::Null => Ok(None),
            Value::Text(text) if text.trim().is_empty() => Ok(None),
            Value::Text(text) => text.parse().map(Some),
            other => Self::new(other.as_f64().ok_or(UnreadableHeight::NotALength)?).map(Some),
        }
    }

    /// The height in metres.
    pub fn metres(self) -> f64 {
        self.0
    }
}

impl FromStr for Height {
    type Err = UnreadableHeight;

    fn from_str(text: &str) -> Result<Self, UnreadableHeight> {
        Self::new(metres_in(&text.trim().to_ascii_lowercase()).ok_or(UnreadableHeight::NotALength)?)
    }
}

fn metres_in(text: &str) -> Option<f64> {
    let (number, unit) = leading_number(text)?;
    match unit {
        "" | "m" | "metre" | "metres" | "meter" | "meters" => Some(number),
        "ft" | "foot" | "feet" | "'" => Some(number * FOOT),
        _ => match leading_number(unit.strip_prefix('\'')?.trim_start())? {
            (inches, "\"") if (0.0..12.0).contains(&inches) => Some((number + inches.copysign(number) / 12.0) * FOOT),
            _ => None,
        },
    }
}

fn leading_number(text: &str) -> Option<(f64, &str)> {
    let end = text.find(|letter: char| !letter.is_ascii_digit() && !"+-.e".contains(letter)).unwrap_or(text.len());
    Some((text[..end].parse().ok()?, text[end..].trim_start()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_metres_and_feet() {
        let cases =
            [("12", 12.0), (" 12.5 m ", 12.5), ("7M", 7.0), ("1.2e1", 12.0), ("40 ft", 12.192), ("10'6\"", 3.2004)];
        for (text, metres) in cases {
            assert!((text.parse::<Height>().unwrap().metres() - metres).abs() < 1e-12, "{text}");
        }
    }

    #[test]
    fn does_not_guess() {
        for text in
            ["", "tall", "12,5", "1,200", "12;15", "12-15", "12 km", "m", "nan", "inf", "12 m high", "１２", "5'13\""]
        {
            assert_eq!(text.parse::<Height>(), Err(UnreadableHeight::NotALength), "{text}");
        }
        for text in ["0", "-3", "9999", "1e999"] {
            assert_eq!(text.parse::<Height>(), Err(UnreadableHeight::OutOfRange), "{text}");
        }
    }

    #[test]
    fn tells_absent_from_unreadable() {
        assert_eq!(Height::from_value(&Value::Null), Ok(None));
        assert_eq!(Height::from_value(&Value::Text(" ".into())), Ok(None));
        assert_eq!(Height::from_value(&Value::Integer(9)), Ok(Some(Height(9.0))));
        assert_eq!(Height::from_value(&Value::Boolean(true)), Err(UnreadableHeight::NotALength));
        assert_eq!(Height::from_value(&Value::Number(f64::NAN)), Err(UnreadableHeight::NotALength));
    }
}
