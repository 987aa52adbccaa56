//! Reading a batch table: the properties of each feature.

use std::collections::BTreeMap;

use serde_json::Value as Json;

use super::state::DecodeState;
use super::{as_usize, parse_object};
use crate::b3dm::component::{Component, components_in};
use crate::b3dm::error::invalid;
use crate::b3dm::{DecodeError, RESERVED_NAMES, Value, bytes_at};

pub(super) fn decode(
    json: &[u8],
    binary: &[u8],
    features: usize,
    state: &mut DecodeState,
) -> Result<BTreeMap<String, Vec<Value>>, DecodeError> {
    let mut properties = BTreeMap::new();
    if json.is_empty() {
        state.note_unless(binary.is_empty(), || "the batch table has a binary part but no JSON".into());
        return Ok(properties);
    }
    for (name, entry) in parse_object(json, "batch table")? {
        if RESERVED_NAMES.contains(&name.as_str()) {
            continue;
        }
        let values = match entry {
            Json::Array(values) => values.into_iter().map(Value::from).collect(),
            reference => binary_column(&name, &reference, binary, features, state)?,
        };
        if values.len() != features {
            return Err(invalid(format!("property {name:?} has {} values for {features} features", values.len())));
        }
        properties.insert(name, values);
    }
    Ok(properties)
}

fn binary_column(
    name: &str,
    reference: &Json,
    binary: &[u8],
    features: usize,
    state: &mut DecodeState,
) -> Result<Vec<Value>, DecodeError> {
    let (Some(offset), Some(component), Some(width)) = (
        as_usize(&reference["byteOffset"]),
        reference["componentType"].as_str().and_then(Component::from_name),
        reference["type"].as_str().and_then(components_in),
    ) else {
        return Err(invalid(format!("property {name:?} is neither an array nor a byteOffset, componentType and type")));
    };
    let size = component.size();
    state.note_unless(offset % size == 0, || format!("property {name:?} does not start on a multiple of {size} bytes"));
    let bytes = bytes_at(binary, offset, features.saturating_mul(size * width))
        .ok_or_else(|| invalid(format!("property {name:?} runs past the end of the batch table")))?;
    state.reserve(features, size_of::<Value>() * (1 + width))?;
    let number = |bytes: &[u8]| match component.read(bytes) {
        read if component.is_integer() => Value::Integer(read as i64),
        read => Value::Number(read),
    };
    let element = |bytes: &[u8]| match width {
        1 => number(bytes),
        _ => Value::Json(bytes.chunks_exact(size).map(|part| number(part).to_json()).collect()),
    };
    Ok(bytes.chunks_exact(size * width).map(element).collect())
}
