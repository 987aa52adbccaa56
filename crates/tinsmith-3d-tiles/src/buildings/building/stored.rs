//! A building as bytes, for scratch files and for hashing.

use super::Building;
use crate::{Footprint, Height, Value};

const VERSION: u8 = 1;

/// Bytes that [`Building::append_to`] of this version did not write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a stored building is damaged or is from another version; read the footprints again")]
#[non_exhaustive]
pub struct DamagedBuilding;

impl Building {
    /// Appends a compact form of it, about 100 bytes for a rectangle, which is the same on every machine.
    ///
    /// Keep one such buffer for each tile, in memory or on disk, and hash it to see whether the tile changed.
    pub fn append_to(&self, bytes: &mut Vec<u8>) {
        bytes.extend([VERSION, self.footprint.mended.into()]);
        bytes.extend(self.height.metres().to_le_bytes());
        put_list(bytes, self.footprint.polygons(), |bytes, rings| {
            put_list(bytes, rings, |bytes, ring| {
                put_list(bytes, ring, |bytes, point| bytes.extend(point.map(f64::to_le_bytes).as_flattened()));
            });
        });
        put_list(bytes, &self.attributes, put_value);
    }

    /// The buildings that were appended to `bytes`, in order.
    ///
    /// # Errors
    ///
    /// If the bytes are cut short, are from another version, or hold a footprint, height or value that is not valid.
    /// There is no checksum, so other damage goes unnoticed.
    pub fn read_all(mut bytes: &[u8]) -> Result<Vec<Self>, DamagedBuilding> {
        let mut buildings = Vec::new();
        while !bytes.is_empty() {
            buildings.push(take_building(&mut bytes).ok_or(DamagedBuilding)?);
        }
        Ok(buildings)
    }
}

fn put_list<T>(bytes: &mut Vec<u8>, items: &[T], put: impl Fn(&mut Vec<u8>, &T)) {
    bytes.extend((items.len() as u32).to_le_bytes());
    items.iter().for_each(|item| put(bytes, item));
}

fn put_value(bytes: &mut Vec<u8>, value: &Value) {
    let mut put_text = |tag: u8, text: &str| {
        bytes.push(tag);
        put_list(bytes, text.as_bytes(), |bytes, &byte| bytes.push(byte));
    };
    match value {
        Value::Text(text) => put_text(b's', text),
        Value::Json(json) => put_text(b'j', &json.to_string()),
        Value::Null => bytes.push(b'n'),
        Value::Boolean(flag) => bytes.push(if *flag { b't' } else { b'f' }),
        Value::Integer(whole) => bytes.extend([b'i'].into_iter().chain(whole.to_le_bytes())),
        Value::Number(number) => bytes.extend([b'd'].into_iter().chain(number.to_le_bytes())),
    }
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}

fn take_number(bytes: &mut &[u8]) -> Option<f64> {
    take(bytes).map(f64::from_le_bytes)
}

fn take_list<T>(bytes: &mut &[u8], item: impl Fn(&mut &[u8]) -> Option<T>) -> Option<Vec<T>> {
    (0..u32::from_le_bytes(take(bytes)?)).map(|_| item(bytes)).collect()
}

fn take_building(bytes: &mut &[u8]) -> Option<Building> {
    let [_, mended] = take(bytes).filter(|[version, _]| *version == VERSION)?;
    let height = Height::new(take_number(bytes)?).ok()?;
    let point = |bytes: &mut &[u8]| Some([take_number(bytes)?, take_number(bytes)?]);
    let polygons = take_list(bytes, |bytes| take_list(bytes, |bytes| take_list(bytes, point)))?;
    let mut footprint = Footprint::new(polygons).ok()?;
    footprint.mended = mended != 0;
    Some(Building::new(footprint, height, take_list(bytes, take_value)?))
}

fn take_value(bytes: &mut &[u8]) -> Option<Value> {
    let text = |bytes: &mut &[u8]| take_list(bytes, |bytes| bytes.split_off_first().copied());
    Some(match *bytes.split_off_first()? {
        b'n' => Value::Null,
        tag @ (b't' | b'f') => Value::Boolean(tag == b't'),
        b'i' => Value::Integer(i64::from_le_bytes(take(bytes)?)),
        b'd' => Value::Number(take_number(bytes)?),
        b's' => Value::Text(String::from_utf8(text(bytes)?).ok()?),
        b'j' => Value::Json(serde_json::from_slice(&text(bytes)?).ok()?),
        _ => return None,
    })
}
