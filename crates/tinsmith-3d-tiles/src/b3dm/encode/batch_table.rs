//! Writing a batch table: the properties of each feature.

use std::collections::BTreeMap;

use serde_json::{Value as Json, json};

use crate::b3dm::component::Component;
use crate::b3dm::{Value, pad};

/// The two parts of a batch table, without their final padding.
pub(super) struct BatchTable {
    pub json: Vec<u8>,
    pub binary: Vec<u8>,
}

/// Both parts are empty if there are no features.
///
/// Features without properties get `{}`: with no table at all, CesiumJS fails the tile under any custom shader.
pub(super) fn encode(properties: &BTreeMap<String, Vec<Value>>, features: u32) -> BatchTable {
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
    let json = if features == 0 { Vec::new() } else { Json::Object(table).to_string().into_bytes() };
    BatchTable { json, binary }
}
