//! glTF accessors: arrays of numbers in the binary chunk, plain or compressed with meshopt.

use std::borrow::Cow;

use serde_json::Value as Json;

use super::as_usize;
use super::state::DecodeState;
use crate::b3dm::component::{Component, components_in};
use crate::b3dm::error::invalid;
use crate::b3dm::{DecodeError, MESHOPT, bytes_at};

/// The first byte of vertices in version 0 of meshopt's codec, the only one that the extension allows.
const MESHOPT_VERSION_0: u8 = 0xa0;

/// A glTF's JSON and its binary chunk.
pub(super) struct Document<'a> {
    pub json: Json,
    pub binary: &'a [u8],
}

impl Document<'_> {
    /// The entry of a top-level list that `index` names.
    pub fn entry(&self, list: &str, index: &Json) -> Result<&Json, DecodeError> {
        as_usize(index)
            .and_then(|index| self.json[list].get(index))
            .ok_or_else(|| invalid(format!("the glTF names one of its {list} that does not exist")))
    }

    /// The elements of an accessor that has `WIDTH` components.
    pub fn read<const WIDTH: usize>(
        &self,
        index: &Json,
        name: &str,
        state: &mut DecodeState,
    ) -> Result<Vec<[f64; WIDTH]>, DecodeError> {
        let accessor = self.entry("accessors", index)?;
        if !accessor["sparse"].is_null() || accessor["bufferView"].is_null() {
            return Err(DecodeError::Unsupported(format!("a sparse or unstored {name} accessor")));
        }
        let view = self.entry("bufferViews", &accessor["bufferView"])?;
        let (Some(component), Some(count @ 1..), true) = (
            as_usize(&accessor["componentType"]).and_then(Component::from_gltf),
            as_usize(&accessor["count"]),
            accessor["type"].as_str().and_then(components_in) == Some(WIDTH),
        ) else {
            return Err(invalid(format!("the {name} accessor has the wrong type, componentType or count")));
        };
        let size = component.size();
        let (offset, stride) = (usize_or(accessor, "byteOffset", 0)?, usize_or(view, "byteStride", size * WIDTH)?);
        let aligned = [offset, usize_or(view, "byteOffset", 0)?].iter().all(|offset| offset % size == 0);
        state.note_unless(aligned, || format!("the {name} accessor does not start on a multiple of {size} bytes"));
        if name != "indices" {
            state.note_unless(stride % 4 == 0, || format!("the stride of {name} is not a multiple of 4"));
        }

        let bytes = match &view["extensions"][MESHOPT] {
            Json::Null => Cow::Borrowed(self.stored_bytes(view)?),
            packed => Cow::Owned(unpack_meshopt(packed, self.stored_bytes(packed)?, state)?),
        };
        state.note_unless(as_usize(&view["byteLength"]) == Some(bytes.len()), || {
            format!("{name} unpacks to another length")
        });
        let bytes = bytes_at(&bytes, offset, (count - 1).saturating_mul(stride).saturating_add(size * WIDTH))
            .filter(|_| stride >= size * WIDTH)
            .ok_or_else(|| invalid(format!("the {name} accessor does not fit its buffer view")))?;
        // Once for here and once for the mesh that it is copied to.
        state.reserve(count, 2 * size_of::<[f64; WIDTH]>())?;
        let element = |bytes: &[u8]| std::array::from_fn(|part| component.read(&bytes[part * size..]));
        let mut elements: Vec<[f64; WIDTH]> = bytes.chunks(stride).map(element).collect();
        if !elements.as_flattened().iter().all(|number| number.is_finite()) {
            return Err(invalid(format!("{name} holds a number that is not finite")));
        }

        for (key, extreme) in [("min", f64::min as fn(f64, f64) -> f64), ("max", f64::max)] {
            let agrees = |part: usize| {
                let found = elements.iter().map(|element| element[part]).reduce(extreme);
                accessor[key][part].as_f64().map(|stated| stated as f32) == found.map(|found| found as f32)
            };
            let is_right = if accessor[key].is_null() { name != "POSITION" } else { (0..WIDTH).all(agrees) };
            state.note_unless(is_right, || format!("the {key} of {name} is missing or is not that of its data"));
        }
        if accessor["normalized"] == true {
            elements.as_flattened_mut().iter_mut().for_each(|number| *number = (*number / component.unit()).max(-1.0));
        }
        Ok(elements)
    }

    /// The bytes of the binary chunk that a view, or its meshopt extension, names.
    fn stored_bytes(&self, view: &Json) -> Result<&[u8], DecodeError> {
        let buffer = self.entry("buffers", &view["buffer"])?;
        if view["buffer"] != 0 || !buffer["uri"].is_null() {
            return Err(DecodeError::Unsupported("a buffer outside the file".into()));
        }
        let (offset, length) = (usize_or(view, "byteOffset", 0)?, as_usize(&view["byteLength"]));
        as_usize(&buffer["byteLength"])
            .and_then(|declared| bytes_at(self.binary.get(..declared)?, offset, length?))
            .ok_or_else(|| invalid("a buffer view runs past the end of the glTF's binary chunk"))
    }
}

fn usize_or(object: &Json, key: &str, default: usize) -> Result<usize, DecodeError> {
    object
        .get(key)
        .map_or(Some(default), as_usize)
        .ok_or_else(|| invalid(format!("a glTF {key} is not a whole number")))
}

fn unpack_meshopt(extension: &Json, packed: &[u8], state: &mut DecodeState) -> Result<Vec<u8>, DecodeError> {
    fn vertices<const STRIDE: usize>(packed: &[u8], count: usize) -> meshopt::Result<Vec<u8>>
    where
        [u8; STRIDE]: Default,
    {
        meshopt::decode_vertex_buffer::<[u8; STRIDE]>(packed, count).map(Vec::into_flattened)
    }

    if extension.get("filter").is_some_and(|filter| filter != "NONE") {
        return Err(DecodeError::Unsupported("a meshopt filter".into()));
    }
    let (count, stride) = (usize_or(extension, "count", 0)?, usize_or(extension, "byteStride", 0)?);
    // Indices are decoded to four bytes each before they are narrowed to `stride`.
    state.reserve(count, stride.saturating_add(4))?;
    let mode = extension["mode"].as_str().unwrap_or_default();
    let is_version_0 = packed.first() == Some(&MESHOPT_VERSION_0);
    state.note_unless(mode != "ATTRIBUTES" || is_version_0, || {
        "meshopt vertices are not in version 0 of the codec".into()
    });
    let narrowed = |indices: Vec<u32>| indices.iter().flat_map(|i| i.to_le_bytes().into_iter().take(stride)).collect();
    let unpacked = match (mode, stride) {
        ("ATTRIBUTES", 4) => vertices::<4>(packed, count),
        ("ATTRIBUTES", 8) => vertices::<8>(packed, count),
        ("ATTRIBUTES", 12) => vertices::<12>(packed, count),
        ("ATTRIBUTES", 16) => vertices::<16>(packed, count),
        // The library aborts on a count that is not whole triangles.
        ("TRIANGLES", 2 | 4) if count % 3 == 0 => meshopt::decode_index_buffer(packed, count).map(narrowed),
        ("INDICES", 2 | 4) => meshopt::decode_index_sequence(packed, count).map(narrowed),
        _ => return Err(DecodeError::Unsupported(format!("{count} meshopt {mode:?} elements of {stride} bytes"))),
    };
    unpacked.map_err(|error| invalid(format!("a meshopt stream does not decode ({error})")))
}
