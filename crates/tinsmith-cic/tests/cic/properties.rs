//! What holds for every mesh at every depth.

use std::collections::HashSet;
use std::io::Cursor;

use glam::DVec3;
use tinsmith_cic::{EncodeError, Mesh, Reader, encode, read_obj};

use crate::geometry::{area, corners, is_near, open_edges, volume};
use crate::shapes::{closed, torus};

pub fn decode(bytes: &[u8], depth: u8) -> Mesh {
    Reader::new(Cursor::new(bytes)).unwrap().mesh(depth).unwrap()
}

/// Checks every `stride`th decoded vertex against a bound worked out from the input alone.
fn assert_within_half_a_diagonal(input: &Mesh, decoded: &Mesh, depth: u8, stride: usize) {
    let (low, high) =
        corners(input).flatten().fold((DVec3::MAX, DVec3::MIN), |(low, high), at| (low.min(at), high.max(at)));
    let half_diagonal = (high - low).max_element() / f64::from(256 << depth) * 3f64.sqrt() / 2.0;
    let rounding = 4.0 * f64::EPSILON * low.abs().max(high.abs()).max_element();
    for &vertex in decoded.positions.iter().step_by(stride) {
        assert!(is_near(input, vertex, half_diagonal + rounding), "{vertex:?} at depth {depth}");
    }
}

#[test]
fn every_decoded_vertex_is_within_half_a_cells_diagonal_of_the_surface() {
    for mesh in (0..90).map(closed) {
        let encoded = encode(&mesh, 1..=5).unwrap();
        for depth in 1..=5 {
            let decoded = decode(&encoded.bytes, depth);
            assert!(!decoded.positions.is_empty());
            assert_within_half_a_diagonal(&mesh, &decoded, depth, 1);
        }
    }
}

#[test]
fn a_closed_mesh_comes_back_with_no_open_edge() {
    for seed in 0..300 {
        let encoded = encode(&closed(seed), 1..=4).unwrap();
        for depth in 1..=4 {
            let decoded = decode(&encoded.bytes, depth);
            assert!(!decoded.triangles.is_empty());
            assert_eq!(open_edges(&decoded), 0, "seed {seed}, depth {depth}");
        }
    }
}

#[test]
fn a_prefix_decodes_to_the_same_mesh_as_the_whole_file() {
    for seed in 0..60 {
        let encoded = encode(&closed(seed), 1..=4).unwrap();
        for report in &encoded.depths {
            let (depth, shortest) = (report.depth, report.prefix_bytes as usize);
            for length in [shortest, fastrand::Rng::with_seed(seed).usize(shortest..=encoded.bytes.len())] {
                assert_eq!(decode(&encoded.bytes[..length], depth), decode(&encoded.bytes, depth), "seed {seed}");
            }
            assert!(Reader::new(Cursor::new(&encoded.bytes[..shortest - 1])).unwrap().mesh(depth).is_err());
        }
    }
}

#[test]
fn the_report_counts_what_decoding_gives() {
    for seed in 0..30 {
        let encoded = encode(&closed(seed), 2..=4).unwrap();
        let mut reader = Reader::new(Cursor::new(&encoded.bytes)).unwrap();
        for report in &encoded.depths {
            let (mesh, cubes) = (reader.mesh(report.depth).unwrap(), reader.cubes(report.depth).unwrap());
            let distinct: HashSet<_> = mesh.positions.iter().map(|at| at.map(f64::to_bits)).collect();
            let stored: usize = cubes.iter().map(|&cube| reader.cube(cube).unwrap().positions.len()).sum();
            assert_eq!(
                [mesh.positions.len(), distinct.len(), stored, mesh.triangles.len(), cubes.len()]
                    .map(|count| count as u64),
                [report.vertices, report.vertices, report.stored_vertices, report.faces, report.cubes]
            );
        }
    }
}

#[test]
fn area_volume_and_winding_survive() {
    let mesh = torus(&mut fastrand::Rng::with_seed(1), 40, 20);
    let encoded = encode(&mesh, 4..=6).unwrap();
    for report in &encoded.depths {
        let decoded = decode(&encoded.bytes, report.depth);
        assert!((area(&decoded) / area(&mesh) - 1.0).abs() < 2e-3);
        assert!((volume(&decoded) / volume(&mesh) - 1.0).abs() < 1e-3);
        assert!(report.bits_per_vertex().unwrap() <= 32.0, "{report:?}");
    }
}

#[test]
fn a_detail_appears_only_at_the_depths_that_resolve_it() {
    // Two small triangles, of 0.4 and 4 steps at depth 1.
    let positions = [[0.0, 0.0], [0.4, 0.0], [0.0, 0.4], [508.0, 0.0], [512.0, 0.0], [512.0, 4.0]];
    let mesh = Mesh::new(positions.map(|[x, y]| [x, y, 0.0]).into(), vec![[0, 1, 2], [3, 4, 5]]);
    let faces: Vec<_> = encode(&mesh, 1..=3).unwrap().depths.iter().map(|depth| depth.faces).collect();
    assert_eq!(faces, [1, 2, 2]);
}

#[test]
fn millimetres_survive_on_opposite_sides_of_a_town_in_earth_centred_coordinates() {
    let near = [[0.0, 0.0, 0.0], [0.011, 0.0, 0.002], [0.0, 0.013, 0.001]].map(DVec3::from);
    let positions = [0.0, 9_000.0].map(|away| near.map(|at| (at + away + DVec3::new(3.9e6, 3e5, 5e6)).into()));
    let mesh = Mesh::new(positions.concat(), vec![[0, 1, 2], [3, 4, 5]]);
    let decoded = decode(&encode(&mesh, 20..=20).unwrap().bytes, 20);
    assert_within_half_a_diagonal(&mesh, &decoded, 20, 1);
    assert!(mesh.positions.iter().all(|&vertex| is_near(&decoded, vertex, 3e-5)));
}

#[test]
fn meshes_that_cannot_be_stored_are_refused() {
    let triangle =
        |x: f64, last: u32| Mesh::new(vec![[-x, 0.0, 0.0], [x, 0.0, 0.0], [0.0, x, 0.0]], vec![[0, 1, last]]);
    let error = |mesh: Mesh, first: u8, last: u8| encode(&mesh, first..=last).unwrap_err();
    assert_eq!(error(Mesh::default(), 1, 1), EncodeError::Empty);
    assert_eq!(error(triangle(1.0, 3), 1, 1), EncodeError::Vertex(3));
    assert_eq!(error(triangle(f64::NAN, 2), 1, 1), EncodeError::Vertex(0));
    for size in [0.0, 1e-310, f64::MAX] {
        assert_eq!(error(triangle(size, 2), 1, 1), EncodeError::Extent);
    }
    for (first, last) in [(0, 1), (3, 2), (1, 21)] {
        assert_eq!(error(triangle(1.0, 2), first, last), EncodeError::Depths);
    }
    assert_eq!(error(triangle(1.0, 2), 1, 20), EncodeError::TooDeep { deepest: 13 });
}

#[test]
#[ignore = "needs $TINSMITH_DATA"]
fn real_models_take_at_most_32_bits_a_vertex_and_keep_their_shape() {
    let data = std::path::PathBuf::from(std::env::var_os("TINSMITH_DATA").expect("TINSMITH_DATA is not set"));
    for name in ["models/bunny.obj", "models/delft_city.obj"] {
        let mesh = read_obj(&std::fs::read(data.join(name)).unwrap()).unwrap().mesh;
        let encoded = encode(&mesh, 4..=6).unwrap();
        for report in &encoded.depths {
            assert!(report.bits_per_vertex().unwrap() <= 32.0, "{name}: {report:?}");
            let decoded = decode(&encoded.bytes, report.depth);
            assert_within_half_a_diagonal(&mesh, &decoded, report.depth, 37);
            assert!((area(&decoded) / area(&mesh) - 1.0).abs() < 0.01, "{name}");
        }
    }
}
