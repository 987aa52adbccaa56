//! The values of a batch table.

/// The greatest magnitude up to which JavaScript holds every integer.
const MAX_SAFE_INTEGER: u64 = (1 << 53) - 1;

/// One property of one feature.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// No value.
    Null,
    /// True or false.
    Boolean(bool),
    /// A whole number. One that JavaScript would round is written as text, so that an id keeps its digits.
    Integer(i64),
    /// Any other number. NaN and infinities are written as null.
    Number(f64),
    /// Text.
    Text(String),
    /// A list or an object.
    Json(serde_json::Value),
}

impl Value {
    /// The value as a double, if it is a finite number that a double holds exactly.
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Integer(whole) if whole.unsigned_abs() <= MAX_SAFE_INTEGER => Some(whole as f64),
            Self::Number(number) if number.is_finite() => Some(number),
            _ => None,
        }
    }

    /// The value as a client sees it.
    pub fn to_json(&self) -> serde_json::Value {
        match self {
            Self::Null => serde_json::Value::Null,
            Self::Boolean(flag) => (*flag).into(),
            Self::Integer(whole) if whole.unsigned_abs() > MAX_SAFE_INTEGER => whole.to_string().into(),
            Self::Integer(whole) => (*whole).into(),
            Self::Number(number) => (*number).into(),
            Self::Text(text) => text.as_str().into(),
            Self::Json(json) => json.clone(),
        }
    }
}

impl From<serde_json::Value> for Value {
    fn from(json: serde_json::Value) -> Self {
        match json {
            serde_json::Value::Null => Self::Null,
            serde_json::Value::Bool(flag) => Self::Boolean(flag),
            serde_json::Value::Number(number) => {
                number.as_i64().map(Self::Integer).or(number.as_f64().map(Self::Number)).unwrap_or(Self::Null)
            }
            serde_json::Value::String(text) => Self::Text(text),
            other => Self::Json(other),
        }
    }
}
