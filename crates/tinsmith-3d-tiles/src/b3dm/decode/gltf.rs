//! From a binary glTF to one mesh.

use std::collections::HashSet;

use glam::{DMat3, DMat4, DQuat, DVec3, DVec4};
use serde_json::Value as Json;

use super::accessor::Document;
use super::state::DecodeState;
use super::{as_usize, parse_object};
use crate::b3dm::error::invalid;
use crate::b3dm::{B3dm, DecodeError, MESHOPT, QUANTIZATION, bytes_at, u32_at};

/// How far from 1 the length of a normal may be: what rounding to bytes can do.
const NORMAL_TOLERANCE: f64 = 0.007;

/// A node of the scene that is yet to be read.
struct PendingNode<'a> {
    index: &'a Json,
    parent_transform: DMat4,
}

/// The geometry of the default scene, turned z-up and moved to `centre`.
pub(super) fn decode(glb: &[u8], centre: DVec3, state: &mut DecodeState) -> Result<B3dm, DecodeError> {
    let document = open(glb, state)?;
    let gltf = &document.json;
    // Extensions that touch only materials and textures do not change what is read here.
    let understood =
        |name: &str| [MESHOPT, QUANTIZATION].contains(&name) || name.contains("material") || name.contains("texture");
    let required = list(&gltf["extensionsRequired"])
        .iter()
        .chain(list(&gltf["extensionsUsed"]).iter().filter(|&name| name == "CESIUM_RTC"));
    if let Some(name) = required.filter_map(Json::as_str).find(|name| !understood(name)) {
        return Err(DecodeError::Unsupported(format!("the glTF extension {name:?}")));
    }
    let packed = list(&gltf["bufferViews"]).iter().any(|view| !view["extensions"][MESHOPT].is_null());
    let declared = list(&gltf["extensionsUsed"]).iter().any(|name| name == MESHOPT);
    state.note_unless(declared || !packed, || format!("{MESHOPT} is missing from extensionsUsed"));

    let colour = numbers(&gltf["materials"][0]["pbrMetallicRoughness"], "baseColorFactor")?;
    let mut model = B3dm {
        colour: colour.map(|[red, green, blue, _]| [red, green, blue]),
        extras: gltf["asset"].get("extras").cloned(),
        ..B3dm::default()
    };
    let z_up = DMat4::from_cols(DVec4::X, DVec4::Z, DVec4::NEG_Y, centre.extend(1.0));
    let scene = document.entry("scenes", gltf.get("scene").unwrap_or(&0.into()))?;
    let mut waiting: Vec<_> =
        list(&scene["nodes"]).iter().rev().map(|index| PendingNode { index, parent_transform: z_up }).collect();
    let mut seen = HashSet::new();
    while let Some(PendingNode { index, parent_transform }) = waiting.pop() {
        let node = document.entry("nodes", index)?;
        if !seen.insert(as_usize(index)) {
            return Err(invalid("the glTF's nodes do not form a tree"));
        }
        state.reserve(list(&node["children"]).len(), size_of::<PendingNode>())?;
        let transform = parent_transform * local_transform(node)?;
        let pending = |index| PendingNode { index, parent_transform: transform };
        waiting.extend(list(&node["children"]).iter().rev().map(pending));
        if let Some(mesh) = node.get("mesh") {
            for primitive in list(&document.entry("meshes", mesh)?["primitives"]) {
                add_primitive(&mut model, &document, primitive, transform, state)?;
            }
        }
    }
    // An attribute that only some primitives have cannot be matched with the positions.
    if model.normals.len() != model.positions.len() {
        model.normals.clear();
    }
    if model.batch_ids.len() != model.positions.len() {
        model.batch_ids.clear();
    }
    Ok(model)
}

/// Splits a binary glTF into its two chunks, and parses the JSON.
fn open<'a>(bytes: &'a [u8], state: &mut DecodeState) -> Result<Document<'a>, DecodeError> {
    let (true, Some(version), Some(length)) = (bytes.starts_with(b"glTF"), u32_at(bytes, 4), u32_at(bytes, 8)) else {
        return Err(invalid("no binary glTF follows the tables"));
    };
    if version != 2 {
        return Err(DecodeError::Unsupported(format!("glTF version {version}")));
    }
    let glb = bytes.get(..length).ok_or_else(|| invalid("the glTF runs past the end of the file"))?;
    state.note_unless(bytes.len() - length < 8, || "more than padding follows the glTF".into());
    let chunk = |offset: usize, kind: &str| {
        u32_at(glb, offset)
            .filter(|_| bytes_at(glb, offset + 4, 4) == Some(kind.as_bytes()))
            .and_then(|length| bytes_at(glb, offset + 8, length))
            .ok_or_else(|| invalid(format!("the glTF's {kind:?} chunk is missing or cut short")))
    };
    let text = chunk(12, "JSON")?;
    let binary = if 20 + text.len() < length { chunk(20 + text.len(), "BIN\0")? } else { &[] };
    state.note_unless(text.len() % 4 == 0 && binary.len() % 4 == 0, || "a glTF chunk is not padded to 4 bytes".into());
    let json = Json::Object(parse_object(text, "glTF")?);
    state.note_unless(json["asset"]["version"] == "2.0", || "the glTF's asset.version is not \"2.0\"".into());
    Ok(Document { json, binary })
}

fn add_primitive(
    model: &mut B3dm,
    document: &Document,
    primitive: &Json,
    transform: DMat4,
    state: &mut DecodeState,
) -> Result<(), DecodeError> {
    if primitive.get("mode").is_some_and(|mode| mode != 4) {
        return Err(DecodeError::Unsupported("primitives other than lists of triangles".into()));
    }
    let attributes = &primitive["attributes"];
    let first = model.positions.len() as u32;
    let positions = document.read::<3>(&attributes["POSITION"], "POSITION", state)?;
    let count = positions.len();
    model.positions.extend(positions.into_iter().map(|position| transform.transform_point3(position.into())));
    if !model.positions[first as usize..].iter().all(|position| position.is_finite()) {
        return Err(invalid("a position is not finite once it is transformed"));
    }
    let check_count = |name: &str, found: usize| match found == count {
        true => Ok(()),
        false => Err(invalid(format!("{name} has {found} elements for {count} positions"))),
    };

    let linear = DMat3::from_mat4(transform);
    if let Some(accessor) = attributes.get("NORMAL") {
        let normals = document.read::<3>(accessor, "NORMAL", state)?;
        check_count("NORMAL", normals.len())?;
        let wrong =
            normals.iter().filter(|&&normal| (DVec3::from(normal).length() - 1.0).abs() > NORMAL_TOLERANCE).count();
        state.note_unless(wrong == 0, || format!("{wrong} normals are not of unit length"));
        let normal_matrix = linear.inverse().transpose();
        let transformed =
            |normal: [f64; 3]| (normal_matrix * DVec3::from(normal)).normalize_or_zero().as_vec3().to_array();
        model.normals.extend(normals.into_iter().map(transformed));
    }
    if let Some(accessor) = attributes.get("_BATCHID") {
        let ids = read_u32s(document, accessor, "_BATCHID", state)?;
        check_count("_BATCHID", ids.len())?;
        model.batch_ids.extend(ids);
    }

    let indices = match primitive.get("indices") {
        Some(accessor) => read_u32s(document, accessor, "indices", state)?,
        None => (0..count as u32).collect(),
    };
    let (triangles, rest) = indices.as_chunks::<3>();
    if !rest.is_empty() || indices.iter().any(|&index| index as usize >= count) {
        return Err(invalid("the indices are not whole triangles of vertices that exist"));
    }
    let mirrored = linear.determinant() < 0.0;
    let placed = |&[a, b, c]: &[u32; 3]| if mirrored { [a, c, b] } else { [a, b, c] }.map(|index| first + index);
    model.triangles.extend(triangles.iter().map(placed));
    Ok(())
}

fn read_u32s(
    document: &Document,
    accessor: &Json,
    name: &str,
    state: &mut DecodeState,
) -> Result<Vec<u32>, DecodeError> {
    let numbers = document.read::<1>(accessor, name, state)?.into_iter();
    let integers: Option<_> =
        numbers.map(|[number]| (f64::from(number as u32) == number).then_some(number as u32)).collect();
    integers.ok_or_else(|| invalid(format!("{name} holds a negative or fractional number")))
}

fn local_transform(node: &Json) -> Result<DMat4, DecodeError> {
    Ok(match numbers(node, "matrix")? {
        Some(columns) => DMat4::from_cols_array(&columns),
        None => DMat4::from_scale_rotation_translation(
            numbers(node, "scale")?.map_or(DVec3::ONE, DVec3::from_array),
            numbers(node, "rotation")?.map_or(DQuat::IDENTITY, DQuat::from_array),
            numbers(node, "translation")?.map_or(DVec3::ZERO, DVec3::from_array),
        ),
    })
}

fn numbers<const N: usize>(object: &Json, key: &str) -> Result<Option<[f64; N]>, DecodeError> {
    let parse = |entry| list(entry).iter().map(Json::as_f64).collect::<Option<Vec<_>>>()?.try_into().ok();
    object
        .get(key)
        .map(|entry| parse(entry).ok_or_else(|| invalid(format!("a glTF {key} is not {N} numbers"))))
        .transpose()
}

fn list(entry: &Json) -> &[Json] {
    entry.as_array().map_or(&[], Vec::as_slice)
}
