use std::collections::BTreeMap;

use serde_json::{Value as Json, json};

use super::component::{Component, components_in};
use super::decode::{Reading, invalid, parse_object, whole};
use super::{DecodeError, Value, pad, section};

/// Keys of a batch table that clients do not take for properties.
pub(crate) const RESERVED_NAMES: [&str; 3] = ["extensions", "extras", "HIERARCHY"];

/// The table's JSON and binary parts, without their final padding. Both are empty if there are no features.
///
/// Features without properties get `{}`: with no table at all, CesiumJS fails the tile under any custom shader.
pub(super) fn encode(properties: &BTreeMap<String, Vec<Value>>, features: u32) -> (Vec<u8>, Vec<u8>) {
    let (mut table, mut binary) = (serde_json::Map::new(), Vec::new());
    for (name, values) in properties {
        let entry = match values.iter().map(Value::as_f64).collect::<Option<Vec<f64>>>() {
            Some(numbers) => {
                let fits = |value: &Value| matches!(value, Value::Integer(whole) if i32::try_from(*whole).is_ok());
                let component = if values.iter().all(fits) { Component::I32 } else { Component::F64 };
                pad(&mut binary, 0, component.size(), 0);
                let offset = binary.len();
                for number in numbers {
                    match component {
                        Component::I32 => binary.extend((number as i32).to_le_bytes()),
                        _ => binary.extend(number.to_le_bytes()),
                    }
                }
                json!({"byteOffset": offset, "componentType": component.name(), "type": "SCALAR"})
            }
            None => values.iter().map(Value::to_json).collect(),
        };
        table.insert(name.clone(), entry);
    }
    (if features == 0 { Vec::new() } else { Json::Object(table).to_string().into_bytes() }, binary)
}

pub(super) fn decode(
    json: &[u8],
    binary: &[u8],
    features: usize,
    reading: &mut Reading,
) -> Result<BTreeMap<String, Vec<Value>>, DecodeError> {
    let mut properties = BTreeMap::new();
    if json.is_empty() {
        reading.expect(binary.is_empty(), || "the batch table has a binary part but no JSON".into());
        return Ok(properties);
    }
    for (name, entry) in parse_object(json, "batch table")? {
        if RESERVED_NAMES.contains(&name.as_str()) {
            continue;
        }
        let values = match entry {
            Json::Array(values) => values.into_iter().map(Value::from).collect(),
            reference => binary_column(&name, &reference, binary, features, reading)?,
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
    reading: &mut Reading,
) -> Result<Vec<Value>, DecodeError> {
    let (Some(offset), Some(component), Some(width)) = (
        whole(&reference["byteOffset"]),
        reference["componentType"].as_str().and_then(Component::from_name),
        reference["type"].as_str().and_then(components_in),
    ) else {
        return Err(invalid(format!("property {name:?} is neither an array nor a byteOffset, componentType and type")));
    };
    let size = component.size();
    reading.expect(offset % size == 0, || format!("property {name:?} does not start on a multiple of {size} bytes"));
    let bytes = section(binary, offset, features.saturating_mul(size * width))
        .ok_or_else(|| invalid(format!("property {name:?} runs past the end of the batch table")))?;
    reading.reserve(features, size_of::<Value>() * (1 + width))?;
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
