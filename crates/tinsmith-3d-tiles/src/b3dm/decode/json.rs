//! Reading the JSON parts of a b3dm.

use serde_json::Value as Json;

use crate::b3dm::DecodeError;
use crate::b3dm::error::invalid;

/// Ignores zeros at the end, which some writers pad with. `name` is for the error.
pub(super) fn parse_object(text: &[u8], name: &str) -> Result<serde_json::Map<String, Json>, DecodeError> {
    let end = text.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    serde_json::from_slice(&text[..end]).map_err(|error| invalid(format!("the {name} is not a JSON object: {error}")))
}

pub(super) fn as_usize(number: &Json) -> Option<usize> {
    number.as_u64()?.try_into().ok()
}
