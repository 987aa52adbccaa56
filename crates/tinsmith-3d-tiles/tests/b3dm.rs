//! Seeded property tests of the codec.

mod common;

use common::b3dm_parts::*;
use common::turned;
use fastrand::Rng;
use serde_json::{Value as Json, json};
use tinsmith_3d_tiles::{B3dm, Compression, DecodeError, EncodeError, Value};
use tinsmith_geo::{DVec3, Ellipsoid};

const BOTH: [Compression; 2] = [Compression::None, Compression::Meshopt];

fn model(random: &mut Rng, vertices: u32) -> B3dm {
    let mut model = B3dm::default();
    let centre = Ellipsoid::WGS84.cartesian(random.f64() * 360.0, random.f64() * 180.0 - 90.0, 0.0);
    let offset = |random: &mut Rng| DVec3::new(random.f64(), random.f64(), random.f64()) - 0.5;
    model.positions = (0..vertices).map(|_| centre + offset(random) * 1000.0).collect();
    if random.bool() {
        model.normals = (0..vertices).map(|_| offset(random).normalize().as_vec3().to_array()).collect();
    }
    let features = random.u32(0..=(vertices / 3).min(9));
    model.batch_length = features;
    model.batch_ids = (0..vertices).filter_map(|index| index.checked_rem(features)).collect();
    let stride = features.max(1);
    let triangle = |last: u32| [last, last - stride, last - 2 * stride];
    model.triangles = (0..random.u32(0..40)).map(|_| triangle(random.u32(2 * stride..vertices))).collect();
    model.triangles.push(triangle(vertices - 1));
    for column in 0..random.usize(0..6) * usize::from(features > 0) {
        let kind = random.u8(0..5);
        let value = |_| match kind {
            0 => Value::Integer(random.i32(..).into()),
            1 => Value::Number(random.f64() * 1e9 + 0.25),
            2 => Value::Text((0..random.usize(0..9)).map(|_| random.char(..)).collect()),
            3 => Value::Boolean(random.bool()),
            _ => [Value::Null, Value::Json(json!([1, "\"\0"]))][random.usize(0..2)].clone(),
        };
        model.properties.insert(format!("{}\"é{column}", "x".repeat(column)), (0..features).map(value).collect());
    }
    model
}

fn one_triangle(columns: &[(&str, Value)]) -> B3dm {
    let mut model = B3dm::default();
    model.positions = vec![DVec3::new(1.0, 2.0, 3.0), DVec3::new(-1.0, -2.0, -3.0), DVec3::X];
    (model.triangles, model.batch_length, model.batch_ids) = (vec![[0, 1, 2]], 1, vec![0; 3]);
    model.properties = columns.iter().map(|(name, value)| (name.to_string(), vec![value.clone()])).collect();
    model
}

#[test]
fn round_trips_with_every_part_aligned() {
    let mut random = Rng::with_seed(1);
    for vertices in (3..150).chain(65534..65538) {
        let model = model(&mut random, vertices);
        for compression in BOTH {
            let bytes = model.encode(compression).unwrap();
            assert_eq!(B3dm::faults(&bytes), [""; 0]);
            assert_eq!((word(&bytes, 8), bytes.len() % 8), (bytes.len(), 0));
            assert_eq!([12, 16, 20, 24].map(|field| word(&bytes, field) % 8), [4, 0, 0, 0]);
            let read = B3dm::decode(&bytes).unwrap();
            assert_eq!((read.positions.len(), read.normals.len()), (model.positions.len(), model.normals.len()));
            assert!(read.positions.iter().zip(&model.positions).all(|(a, b)| a.distance(*b) < 3e-5));
            let slack = if compression == Compression::None { 1e-6 } else { 0.01 };
            let mut pairs = read.normals.as_flattened().iter().zip(model.normals.as_flattened());
            assert!(pairs.all(|(a, b)| (a - b).abs() < slack));
            assert_eq!(turned(&read.triangles), turned(&model.triangles));
            assert_eq!((&read.batch_ids, &read.properties), (&model.batch_ids, &model.properties));
        }
    }
}

#[test]
fn the_centre_is_the_same_at_32_bits() {
    let bytes = model(&mut Rng::with_seed(2), 9).encode(Compression::None).unwrap();
    let centre: [f64; 3] = serde_json::from_value(json_of(&parts(&bytes)[0])["RTC_CENTER"].take()).unwrap();
    assert_eq!(centre.map(|part| f64::from(part as f32)), centre);
    assert!(DVec3::from(centre).length() > 6e6);
}

#[test]
fn the_gltf_is_y_up() {
    let binary = &parts(&one_triangle(&[]).encode(Compression::None).unwrap())[5];
    assert_eq!(binary[..12], *[1.0, 3.0, -2.0].map(f32::to_le_bytes).as_flattened());
}

#[test]
fn numbers_are_binary_and_the_rest_is_json() {
    let model = one_triangle(&[
        ("a", Value::Integer(7)),
        ("b", Value::Number(0.1)),
        ("c", Value::Integer(1 << 40)),
        ("d", Value::Integer((1 << 53) + 1)),
        ("e", Value::Number(f64::NAN)),
        ("f", Value::Boolean(true)),
    ]);
    let binary = |offset: u32, kind: &str| json!({"byteOffset": offset, "componentType": kind, "type": "SCALAR"});
    let expected = json!({"a": binary(0, "INT"), "b": binary(8, "DOUBLE"), "c": binary(16, "DOUBLE"),
        "d": ["9007199254740993"], "e": [null], "f": [true]});
    assert_eq!(json_of(&parts(&model.encode(Compression::None).unwrap())[2]), expected);
}

#[test]
fn refuses_to_write_a_broken_model() {
    let breaks: [fn(&mut B3dm); 8] = [
        |model| model.triangles.clear(),
        |model| model.triangles[0][0] = 3,
        |model| model.positions[0].x = f64::NAN,
        |model| model.positions[0].x = 1e300,
        |model| model.normals = vec![[0.0; 3]; 3],
        |model| model.batch_ids[0] = 1,
        |model| drop(model.properties.insert("short".into(), vec![])),
        |model| drop(model.properties.insert("extras".into(), vec![Value::Null])),
    ];
    for spoil in breaks {
        let mut model = one_triangle(&[]);
        spoil(&mut model);
        assert!(matches!(model.encode(Compression::Meshopt), Err(EncodeError::Invalid(_))));
    }
}

#[test]
fn reads_node_transforms_and_a_binary_feature_table() {
    let bytes = one_triangle(&[]).encode(Compression::None).unwrap();
    let bytes = edited(&bytes, 4, |gltf| {
        gltf["nodes"] = json!([{"translation": [0, 10, 0], "children": [1]}, {"mesh": 0, "scale": [-2, 2, 2]}]);
    });
    let mut parts = parts(&edited(&bytes, 0, |table| table["RTC_CENTER"] = json!({"byteOffset": 4})));
    parts[1] = [0.0, 100.0, 0.0, 0.0].map(f32::to_le_bytes).concat();
    let read = B3dm::decode(&assemble(&parts)).unwrap();
    assert_eq!((read.positions[0], read.triangles[0]), (DVec3::new(98.0, 4.0, 16.0), [0, 2, 1]));
}

#[test]
fn names_each_broken_rule() {
    let bytes = one_triangle(&[("a", Value::Integer(1)), ("b", Value::Number(1.5))]).encode(Compression::None).unwrap();
    let mut shifted = parts(&bytes);
    shifted[0].push(b' ');
    let cases = [
        (assemble(&shifted), "JSON does not end on a multiple of 8"),
        (assemble(&shifted), "glTF does not start on a multiple of 8"),
        ([&bytes[..], &[0; 8]].concat(), "but the file has"),
        (edited(&bytes, 0, |table| table["BATCH_LENGTH"] = Json::Null), "BATCH_LENGTH is missing"),
        (edited(&bytes, 0, |table| table["BATCH_LENGTH"] = 0.into()), "_BATCHID 0 is not below"),
        (edited(&bytes, 0, |table| table["BATCH_LENGTH"] = u32::MAX.into()), "runs past the end"),
        (edited(&bytes, 2, |table| table["b"]["byteOffset"] = 4.into()), "multiple of 8 bytes"),
        (edited(&bytes, 2, |table| table["b"] = json!([1, 2])), "2 values for 1 features"),
        (edited(&bytes, 4, |gltf| gltf["accessors"][0]["max"][0] = 9.into()), "max of POSITION"),
        (edited(&bytes, 4, |gltf| gltf["nodes"][0]["children"] = json!([0])), "do not form a tree"),
        (
            edited(&bytes, 4, |gltf| gltf["meshes"][0]["primitives"][0]["attributes"] = json!({"POSITION": 0})),
            "_BATCHID",
        ),
        (edited(&bytes, 4, |gltf| gltf["extensionsRequired"] = json!(["KHR_draco_mesh_compression"])), "draco"),
    ];
    for (bytes, expected) in cases {
        let faults = B3dm::faults(&bytes);
        assert!(faults.iter().any(|fault| fault.contains(expected)), "{expected}: {faults:?}");
    }
}

#[test]
fn a_false_count_allocates_nothing() {
    let bytes = one_triangle(&[]).encode(Compression::Meshopt).unwrap();
    let huge =
        |gltf: &mut Json| gltf["bufferViews"][0]["extensions"]["EXT_meshopt_compression"]["count"] = json!(1e7 as u64);
    assert_eq!(B3dm::decode(&edited(&bytes, 4, huge)), Err(DecodeError::TooLarge));
}

#[test]
fn json_values_of_the_wrong_kind_never_panic_or_give_a_broken_mesh() {
    fn spoil(json: &mut Json, random: &mut Rng) {
        match json {
            Json::Array(items) => items.iter_mut().for_each(|item| spoil(item, random)),
            Json::Object(items) => items.values_mut().for_each(|item| spoil(item, random)),
            _ => {}
        }
        if random.u8(0..60) == 0 {
            let odd = json!([0, 1, 2, 3, 4, 5126, -1, 0.5, 1e308, u32::MAX, u64::MAX, null, "VEC4", "INDICES", [], {}]);
            *json = odd[random.usize(0..16)].clone();
        }
    }
    let mut random = Rng::with_seed(3);
    let mut refused = 0;
    for round in 0..4000 {
        let mut bytes = model(&mut random, 20).encode(BOTH[round % 2]).unwrap();
        assert!(B3dm::decode(&bytes[..random.usize(..bytes.len())]).is_err());
        let part = [0, 2, 4, 4, 4][random.usize(..5)];
        if !parts(&bytes)[part].is_empty() {
            bytes = edited(&bytes, part, |json| spoil(json, &mut random));
        }
        match B3dm::decode(&bytes) {
            Ok(read) => assert!(read.triangles.as_flattened().iter().all(|&i| (i as usize) < read.positions.len())),
            Err(error) => {
                assert_eq!(B3dm::faults(&bytes).last(), Some(&error.to_string()));
                refused += 1;
            }
        }
    }
    assert!(refused > 1000);
}
