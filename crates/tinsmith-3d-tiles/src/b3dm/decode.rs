use serde_json::Value as Json;
use tinsmith_geo::DVec3;

use super::component::Component;
use super::{B3dm, HEADER_BYTES, batch_table, gltf_decode, section, word};

/// The most memory that a file may unpack to: this many times its length, and never more than `MAX_UNPACKED_BYTES`.
const MAX_EXPANSION: usize = 1024;
const MAX_UNPACKED_BYTES: usize = 1 << 30;
const MAX_FAULTS: usize = 100;

/// Why a file cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// It is some other kind of file.
    #[error("not a b3dm file: it does not begin with \"b3dm\"")]
    NotB3dm,
    /// It is cut short or breaks the format's rules.
    #[error("damaged b3dm: {0}")]
    Invalid(String),
    /// It may be sound, but uses something that this reader lacks.
    #[error("cannot read a b3dm with {0}")]
    Unsupported(String),
    /// It would take far more memory than its length accounts for.
    #[error("the b3dm would unpack to over 1 GiB, or over 1024 times its length")]
    TooLarge,
}

pub(super) fn invalid(what: impl Into<String>) -> DecodeError {
    DecodeError::Invalid(what.into())
}

/// What is noted while one file is read.
pub(super) struct Reading {
    /// Broken rules that do not stop the reading.
    faults: Vec<String>,
    spare_bytes: usize,
}

impl Reading {
    fn of(bytes: &[u8]) -> Self {
        Self { faults: Vec::new(), spare_bytes: bytes.len().saturating_mul(MAX_EXPANSION).min(MAX_UNPACKED_BYTES) }
    }

    pub fn expect(&mut self, holds: bool, fault: impl FnOnce() -> String) {
        if !holds && self.faults.len() < MAX_FAULTS {
            self.faults.push(fault());
        }
    }

    /// Accounts for an allocation before it is made. The total counts, since a file can name the same bytes often.
    pub fn reserve(&mut self, count: usize, size: usize) -> Result<(), DecodeError> {
        self.spare_bytes = self.spare_bytes.checked_sub(count.saturating_mul(size)).ok_or(DecodeError::TooLarge)?;
        Ok(())
    }
}

impl B3dm {
    /// Reads a file, which must not be gzipped. All the triangles of its scene become one mesh.
    ///
    /// Faults that leave the meaning clear, such as misalignment, are let pass; [`B3dm::faults`] lists them.
    /// Draco, meshopt filters, sparse accessors and external buffers give [`DecodeError::Unsupported`].
    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        read(bytes, &mut Reading::of(bytes))
    }

    /// The ways in which a file breaks the format's rules; empty for a sound one. If it cannot be read, the last says
    /// why.
    pub fn faults(bytes: &[u8]) -> Vec<String> {
        Self::examine(bytes).1
    }

    /// Both the model and the faults, from one reading.
    pub(crate) fn examine(bytes: &[u8]) -> (Option<Self>, Vec<String>) {
        let mut reading = Reading::of(bytes);
        let model = read(bytes, &mut reading).map_err(|error| reading.faults.push(error.to_string())).ok();
        (model, reading.faults)
    }
}

fn read(bytes: &[u8], reading: &mut Reading) -> Result<B3dm, DecodeError> {
    let ([feature_json, feature_binary, batch_json, batch_binary], glb) = split(bytes, reading)?;
    let features = Json::Object(parse_object(feature_json, "feature table")?);
    let mut global = |name: &str, component, count| global(&features[name], feature_binary, component, count, reading);

    let batch_length = match global("BATCH_LENGTH", Component::U32, 1).as_deref() {
        Some(&[length]) if f64::from(length as u32) == length => length as u32,
        _ => return Err(invalid("BATCH_LENGTH is missing or is not a count")),
    };
    let centre = match global("RTC_CENTER", Component::F32, 3).as_deref() {
        Some(&[x, y, z]) => DVec3::new(x, y, z),
        _ if features["RTC_CENTER"].is_null() => DVec3::ZERO,
        _ => return Err(invalid("RTC_CENTER is not three numbers")),
    };
    let properties = batch_table::decode(batch_json, batch_binary, batch_length as usize, reading)?;
    let model = B3dm { batch_length, properties, ..gltf_decode::decode(glb, centre, reading)? };

    if let Some(id) = model.batch_ids.iter().find(|&&id| id >= batch_length) {
        return Err(invalid(format!("_BATCHID {id} is not below BATCH_LENGTH {batch_length}")));
    }
    if model.batch_ids.is_empty() {
        let needed = !model.positions.is_empty() && (batch_length > 0 || !batch_json.is_empty());
        reading.expect(!needed, || "there are features or a batch table, but not every vertex has a _BATCHID".into());
    } else {
        let ids = model.triangles.iter().map(|triangle| triangle.map(|index| model.batch_ids[index as usize]));
        let mixed = ids.filter(|[a, b, c]| a != b || b != c).count();
        reading.expect(mixed == 0, || format!("{mixed} triangles join vertices of different features"));
    }
    Ok(model)
}

/// The four parts of the tables, and the glTF.
fn split<'a>(bytes: &'a [u8], reading: &mut Reading) -> Result<([&'a [u8]; 4], &'a [u8]), DecodeError> {
    if !bytes.starts_with(b"b3dm") {
        return Err(DecodeError::NotB3dm);
    }
    let header = |index: usize| word(bytes, 4 * index).ok_or_else(|| invalid("the header is cut short"));
    let (version, length, actual) = (header(1)?, header(2)?, bytes.len());
    if version != 1 {
        return Err(DecodeError::Unsupported(format!("version {version}")));
    }
    let mismatch = || format!("byteLength is {length}, but the file has {actual} bytes");
    let body = bytes.get(..length).ok_or_else(|| invalid(mismatch()))?;
    reading.expect(length == actual, mismatch);
    reading.expect(length % 8 == 0, || format!("byteLength {length} is not a multiple of 8"));

    let names = ["feature table's JSON", "feature table's binary", "batch table's JSON", "batch table's binary"];
    let (mut parts, mut offset) = ([&bytes[..0]; 4], HEADER_BYTES);
    for (index, name) in names.into_iter().enumerate() {
        let part = section(body, offset, header(3 + index)?)
            .ok_or_else(|| invalid(format!("the {name} runs past the end of the file")))?;
        offset += part.len();
        reading.expect(part.is_empty() || offset % 8 == 0, || format!("the {name} does not end on a multiple of 8"));
        let is_json = index % 2 == 0;
        reading.expect(!(is_json && part.ends_with(&[0])), || format!("the {name} is padded with zeros, not spaces"));
        parts[index] = part;
    }
    reading.expect(offset % 8 == 0, || "the glTF does not start on a multiple of 8".into());
    Ok((parts, &body[offset..]))
}

/// A value of the feature table, which may be a number, an array or a place in the binary part.
fn global(entry: &Json, binary: &[u8], component: Component, count: usize, reading: &mut Reading) -> Option<Vec<f64>> {
    match entry {
        Json::Array(numbers) => numbers.iter().map(Json::as_f64).collect(),
        Json::Object(_) => {
            let (offset, size) = (whole(&entry["byteOffset"])?, component.size());
            reading.expect(offset % size == 0, || format!("a feature table value is not on a multiple of {size}"));
            Some(section(binary, offset, count * size)?.chunks_exact(size).map(|bytes| component.read(bytes)).collect())
        }
        number => Some(vec![number.as_f64()?]),
    }
}

pub(super) fn parse_object(text: &[u8], name: &str) -> Result<serde_json::Map<String, Json>, DecodeError> {
    let end = text.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    serde_json::from_slice(&text[..end]).map_err(|error| invalid(format!("the {name} is not a JSON object: {error}")))
}

pub(super) fn whole(number: &Json) -> Option<usize> {
    number.as_u64()?.try_into().ok()
}
