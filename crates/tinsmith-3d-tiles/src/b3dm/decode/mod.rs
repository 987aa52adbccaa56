//! From the bytes of a b3dm to a model, noting each broken rule on the way.

mod accessor;
mod batch_table;
mod gltf;
mod state;

use serde_json::Value as Json;
use tinsmith_geo::DVec3;

use self::state::DecodeState;
use super::component::Component;
use super::error::invalid;
use super::{B3dm, DecodeError, HEADER_BYTES, bytes_at, u32_at};

impl B3dm {
    /// Reads a file, which must not be gzipped. All the triangles of its scene become one mesh.
    ///
    /// Faults that leave the meaning clear, such as misalignment, are accepted; [`B3dm::faults`] lists them.
    ///
    /// # Errors
    ///
    /// If the file is not a b3dm, is damaged, or would unpack to too much. Draco, meshopt filters, sparse accessors and
    /// external buffers give [`DecodeError::Unsupported`].
    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        read(bytes, &mut DecodeState::of(bytes))
    }

    /// The ways in which a file breaks the format's rules; empty for a sound one. If it cannot be read, the last says
    /// why.
    pub fn faults(bytes: &[u8]) -> Vec<String> {
        Self::decode_with_faults(bytes).1
    }

    /// Both the model and the faults, from one reading.
    pub(crate) fn decode_with_faults(bytes: &[u8]) -> (Option<Self>, Vec<String>) {
        let mut state = DecodeState::of(bytes);
        let model = read(bytes, &mut state).map_err(|error| state.faults.push(error.to_string())).ok();
        (model, state.faults)
    }
}

fn read(bytes: &[u8], state: &mut DecodeState) -> Result<B3dm, DecodeError> {
    let Parts { feature_json, feature_binary, batch_json, batch_binary, glb } = split(bytes, state)?;
    let features = Json::Object(parse_object(feature_json, "feature table")?);
    let mut feature_value =
        |name: &str, component, count| feature_value(&features[name], feature_binary, component, count, state);

    let batch_length = match feature_value("BATCH_LENGTH", Component::U32, 1).as_deref() {
        Some(&[length]) if f64::from(length as u32) == length => length as u32,
        _ => return Err(invalid("BATCH_LENGTH is missing or is not a count")),
    };
    let centre = match feature_value("RTC_CENTER", Component::F32, 3).as_deref() {
        Some(&[x, y, z]) => DVec3::new(x, y, z),
        _ if features["RTC_CENTER"].is_null() => DVec3::ZERO,
        _ => return Err(invalid("RTC_CENTER is not three numbers")),
    };
    let properties = batch_table::decode(batch_json, batch_binary, batch_length as usize, state)?;
    let model = B3dm { batch_length, properties, ..gltf::decode(glb, centre, state)? };

    if let Some(id) = model.batch_ids.iter().find(|&&id| id >= batch_length) {
        return Err(invalid(format!("_BATCHID {id} is not below BATCH_LENGTH {batch_length}")));
    }
    if model.batch_ids.is_empty() {
        let needed = !model.positions.is_empty() && (batch_length > 0 || !batch_json.is_empty());
        let fault = || "there are features or a batch table, but not every vertex has a _BATCHID".into();
        state.note_unless(!needed, fault);
    } else {
        let ids = model.triangles.iter().map(|triangle| triangle.map(|index| model.batch_ids[index as usize]));
        let mixed = ids.filter(|[a, b, c]| a != b || b != c).count();
        state.note_unless(mixed == 0, || format!("{mixed} triangles join vertices of different features"));
    }
    Ok(model)
}

/// What follows a b3dm's header, in order.
struct Parts<'a> {
    feature_json: &'a [u8],
    feature_binary: &'a [u8],
    batch_json: &'a [u8],
    batch_binary: &'a [u8],
    glb: &'a [u8],
}

fn split<'a>(bytes: &'a [u8], state: &mut DecodeState) -> Result<Parts<'a>, DecodeError> {
    if !bytes.starts_with(b"b3dm") {
        return Err(DecodeError::NotB3dm);
    }
    let header = |index: usize| u32_at(bytes, 4 * index).ok_or_else(|| invalid("the header is cut short"));
    let (version, length, actual) = (header(1)?, header(2)?, bytes.len());
    if version != 1 {
        return Err(DecodeError::Unsupported(format!("version {version}")));
    }
    let mismatch = || format!("byteLength is {length}, but the file has {actual} bytes");
    let body = bytes.get(..length).ok_or_else(|| invalid(mismatch()))?;
    state.note_unless(length == actual, mismatch);
    state.note_unless(length % 8 == 0, || format!("byteLength {length} is not a multiple of 8"));

    let names = ["feature table's JSON", "feature table's binary", "batch table's JSON", "batch table's binary"];
    let (mut parts, mut offset) = ([&bytes[..0]; 4], HEADER_BYTES);
    for (index, name) in names.into_iter().enumerate() {
        let part = bytes_at(body, offset, header(3 + index)?)
            .ok_or_else(|| invalid(format!("the {name} runs past the end of the file")))?;
        offset += part.len();
        state.note_unless(part.is_empty() || offset % 8 == 0, || format!("the {name} does not end on a multiple of 8"));
        let is_json = index % 2 == 0;
        state.note_unless(!is_json || !part.ends_with(&[0]), || format!("the {name} is padded with zeros, not spaces"));
        parts[index] = part;
    }
    state.note_unless(offset % 8 == 0, || "the glTF does not start on a multiple of 8".into());
    let [feature_json, feature_binary, batch_json, batch_binary] = parts;
    Ok(Parts { feature_json, feature_binary, batch_json, batch_binary, glb: &body[offset..] })
}

/// A value of the feature table, which may be a number, an array or a place in the binary part.
fn feature_value(
    entry: &Json,
    binary: &[u8],
    component: Component,
    count: usize,
    state: &mut DecodeState,
) -> Option<Vec<f64>> {
    match entry {
        Json::Array(numbers) => numbers.iter().map(Json::as_f64).collect(),
        Json::Object(_) => {
            let (offset, size) = (as_usize(&entry["byteOffset"])?, component.size());
            state.note_unless(offset % size == 0, || format!("a feature table value is not on a multiple of {size}"));
            Some(
                bytes_at(binary, offset, count * size)?.chunks_exact(size).map(|bytes| component.read(bytes)).collect(),
            )
        }
        number => Some(vec![number.as_f64()?]),
    }
}

/// Ignores zeros at the end, which some writers pad with. `name` is for the error.
fn parse_object(text: &[u8], name: &str) -> Result<serde_json::Map<String, Json>, DecodeError> {
    let end = text.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    serde_json::from_slice(&text[..end]).map_err(|error| invalid(format!("the {name} is not a JSON object: {error}")))
}

fn as_usize(number: &Json) -> Option<usize> {
    number.as_u64()?.try_into().ok()
}
