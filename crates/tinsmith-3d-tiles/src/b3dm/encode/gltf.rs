//! From a model to a binary glTF of one primitive.

use glam::Vec3;
use serde_json::{Value as Json, json};
use tinsmith_geo::DVec3;

use crate::b3dm::component::Component;
use crate::b3dm::{B3dm, Compression, EncodeError, MESHOPT, QUANTIZATION, pad};

/// glTF's `ARRAY_BUFFER` and `ELEMENT_ARRAY_BUFFER`.
const VERTEX_TARGET: u32 = 34962;
const INDEX_TARGET: u32 = 34963;

/// Appends the binary glTF of a checked model. Its length is a multiple of 8.
pub(super) fn append(
    bytes: &mut Vec<u8>,
    model: &B3dm,
    centre: DVec3,
    compression: Compression,
) -> Result<(), EncodeError> {
    let mut buffer = Buffer { packed: compression == Compression::Meshopt, ..Buffer::default() };
    let attributes = buffer.add_vertices(model, centre)?;
    let indices = buffer.add_indices(model.triangles.as_flattened(), model.positions.len())?;
    pad(&mut buffer.bytes, 0, 8, 0);

    let [red, green, blue] = model.colour.unwrap_or([1.0; 3]);
    let mut gltf = json!({
        "asset": {"version": "2.0", "generator": "Tinsmith"},
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": attributes, "indices": indices, "material": 0, "mode": 4}]}],
        "materials": [{"pbrMetallicRoughness": {"metallicFactor": 0, "roughnessFactor": 1}}],
        "buffers": [{"byteLength": buffer.bytes.len()}],
    });
    gltf["accessors"] = buffer.accessors.into();
    gltf["bufferViews"] = buffer.views.into();
    if model.colour.is_some() {
        gltf["materials"][0]["pbrMetallicRoughness"]["baseColorFactor"] = json!([red, green, blue, 1]);
    }
    if let Some(extras) = &model.extras {
        gltf["asset"]["extras"] = extras.clone();
    }
    if buffer.packed {
        let fallback = json!({"byteLength": buffer.unpacked_length, "extensions": {MESHOPT: {"fallback": true}}});
        gltf["buffers"] = json!([gltf["buffers"][0], fallback]);
        let extensions = if model.normals.is_empty() { json!([MESHOPT]) } else { json!([MESHOPT, QUANTIZATION]) };
        gltf["extensionsUsed"] = extensions.clone();
        gltf["extensionsRequired"] = extensions;
    }

    // The file's header and the two chunks' headers.
    const HEADERS_BYTES: usize = 12 + 8 + 8;
    let mut text = gltf.to_string().into_bytes();
    pad(&mut text, HEADERS_BYTES, 8, b' ');
    let total = HEADERS_BYTES + text.len() + buffer.bytes.len();
    // The caller refuses a file whose length overflows 32 bits.
    let u32_bytes = |length: usize| (length as u32).to_le_bytes();
    bytes.reserve_exact(total);
    bytes.extend([*b"glTF", u32_bytes(2), u32_bytes(total), u32_bytes(text.len()), *b"JSON"].as_flattened());
    bytes.extend(text);
    bytes.extend([u32_bytes(buffer.bytes.len()), *b"BIN\0"].as_flattened());
    bytes.extend(buffer.bytes);
    Ok(())
}

/// The binary chunk, with one view and one accessor for each array in it.
#[derive(Default)]
struct Buffer {
    /// Whether arrays are compressed with meshopt.
    packed: bool,
    bytes: Vec<u8>,
    unpacked_length: usize,
    views: Vec<Json>,
    accessors: Vec<Json>,
}

impl Buffer {
    /// Returns the primitive's `attributes`.
    fn add_vertices(&mut self, model: &B3dm, centre: DVec3) -> Result<Json, EncodeError> {
        let y_up = |z_up: Vec3| Vec3::new(z_up.x, z_up.z, -z_up.y);
        let floats = |vector: Vec3| vector.to_array().map(f32::to_le_bytes);

        let (mut low, mut high) = (Vec3::MAX, Vec3::MIN);
        let positions = model.positions.iter().map(|&position| {
            let offset = y_up((position - centre).as_vec3());
            (low, high) = (low.min(offset), high.max(offset));
            floats(offset)
        });
        let position = self.add_attribute(&positions.collect::<Vec<_>>(), Component::F32, "VEC3")?;
        self.accessors[position]["min"] = json!(low.as_dvec3().to_array());
        self.accessors[position]["max"] = json!(high.as_dvec3().to_array());
        let mut attributes = json!({"POSITION": position});

        if !model.normals.is_empty() {
            let normals = model.normals.iter().map(|&normal| y_up(normal.into()));
            let accessor = if self.packed {
                let byte = |part: f32| (part * 127.0 + 0.5_f32.copysign(part)) as i8 as u8;
                let bytes: Vec<_> = normals.map(|normal| [normal.extend(0.0).to_array().map(byte)]).collect();
                let accessor = self.add_attribute(&bytes, Component::I8, "VEC3")?;
                self.accessors[accessor]["normalized"] = true.into();
                accessor
            } else {
                self.add_attribute(&normals.map(floats).collect::<Vec<_>>(), Component::F32, "VEC3")?
            };
            attributes["NORMAL"] = accessor.into();
        }
        if !model.batch_ids.is_empty() {
            // glTF forbids 32-bit integer attributes, and pads narrower ones to four bytes anyway.
            let ids: Vec<_> = model.batch_ids.iter().map(|&id| [(id as f32).to_le_bytes()]).collect();
            attributes["_BATCHID"] = self.add_attribute(&ids, Component::F32, "SCALAR")?.into();
        }
        Ok(attributes)
    }

    fn add_attribute<const WORDS: usize>(
        &mut self,
        elements: &[[[u8; 4]; WORDS]],
        component: Component,
        kind: &str,
    ) -> Result<usize, EncodeError> {
        let (count, stride) = (elements.len(), 4 * WORDS);
        let mut view = if self.packed {
            // The extension allows only version 0 of the vertex codec, which is not the library's default.
            let packed = meshopt::encode_vertex_buffer_level(elements, 2, Some(0));
            self.store_packed(packed, "ATTRIBUTES", count, stride)?
        } else {
            self.store(elements.as_flattened().as_flattened())
        };
        view["byteStride"] = stride.into();
        view["target"] = VERTEX_TARGET.into();
        Ok(self.add_accessor(view, component, kind, count))
    }

    fn add_indices(&mut self, indices: &[u32], vertices: usize) -> Result<usize, EncodeError> {
        // Index 65535 is kept for restarting a strip.
        let component = if vertices <= usize::from(u16::MAX) { Component::U16 } else { Component::U32 };
        let mut view = if self.packed {
            let packed = meshopt::encode_index_buffer(indices, vertices);
            self.store_packed(packed, "TRIANGLES", indices.len(), component.size())?
        } else if component == Component::U16 {
            self.store(indices.iter().map(|&index| (index as u16).to_le_bytes()).collect::<Vec<_>>().as_flattened())
        } else {
            self.store(indices.iter().map(|index| index.to_le_bytes()).collect::<Vec<_>>().as_flattened())
        };
        view["target"] = INDEX_TARGET.into();
        Ok(self.add_accessor(view, component, "SCALAR", indices.len()))
    }

    fn add_accessor(&mut self, view: Json, component: Component, kind: &str, count: usize) -> usize {
        let index = self.views.len();
        self.views.push(view);
        self.accessors
            .push(json!({"bufferView": index, "componentType": component as u32, "type": kind, "count": count}));
        index
    }

    fn store(&mut self, bytes: &[u8]) -> Json {
        let view = json!({"buffer": 0, "byteOffset": self.bytes.len(), "byteLength": bytes.len()});
        self.bytes.extend_from_slice(bytes);
        pad(&mut self.bytes, 0, 4, 0);
        view
    }

    /// The view lies in a second buffer that has no bytes; its extension says how to fill it from the first.
    fn store_packed(
        &mut self,
        packed: meshopt::Result<Vec<u8>>,
        mode: &str,
        count: usize,
        stride: usize,
    ) -> Result<Json, EncodeError> {
        let mut source = self.store(&packed.map_err(|error| EncodeError::Invalid(format!("meshopt: {error}")))?);
        source["mode"] = mode.into();
        source["count"] = count.into();
        source["byteStride"] = stride.into();
        let (offset, length) = (self.unpacked_length, count * stride);
        self.unpacked_length += length.next_multiple_of(4);
        Ok(json!({"buffer": 1, "byteOffset": offset, "byteLength": length, "extensions": {MESHOPT: source}}))
    }
}
