//! The `.cic` file: its layout, random access and damage.

use std::io::Cursor;

use glam::DVec3;
use tinsmith_cic::{CubeCode, DecodeError, Mesh, Reader, encode};

use crate::geometry::area;
use crate::properties::decode;
use crate::shapes::closed;

fn decode_all(bytes: &[u8]) -> Result<Vec<Mesh>, DecodeError> {
    let mut reader = Reader::new(Cursor::new(bytes))?;
    reader.depths().map(|depth| reader.mesh(depth)).collect()
}

/// A closed mesh made without trigonometry, so that it is the same everywhere.
fn sample() -> Mesh {
    closed(1)
}

#[test]
fn version_1_stays_as_it_is() {
    let stored = include_bytes!("version_1.cic");
    assert_eq!(encode(&sample(), 1..=3).unwrap().bytes, stored);
    let meshes = decode_all(stored).unwrap();
    assert_eq!((meshes[0].positions.len(), meshes[0].triangles.len()), (12, 12));
    assert!(meshes.iter().all(|mesh| (area(mesh) / area(&sample()) - 1.0).abs() < 0.01));
}

#[test]
fn a_code_places_its_cube_as_equations_9_to_11_do_without_the_leading_one() {
    // The first triangle spans the root and collapses. The second lies in the cube with r = 5, c = 7 and h = 4.
    let positions = vec![
        [100.0, 200.0, 300.0],
        [108.0, 208.0, 308.0],
        [106.5, 202.25, 301.0],
        [108.0, 203.0, 301.0],
        [107.0, 204.0, 300.5],
    ];
    let encoded = encode(&Mesh::new(positions.clone(), vec![[0, 0, 1], [2, 3, 4]]), 3..=3).unwrap();
    let mut reader = Reader::new(Cursor::new(encoded.bytes)).unwrap();
    let code = CubeCode::new(5, 7, 4).unwrap();
    assert_eq!(reader.cubes(3).unwrap(), [code]);
    assert_eq!(reader.cube(code).unwrap().positions, positions[2..]);
    let empty = reader.cube(CubeCode::new(4, 4, 4).unwrap()).unwrap_err();
    assert_eq!(empty.to_string(), "cube 4,4,4 is empty; the nearest with triangles is 5,7,4");
}

#[test]
fn a_cube_decodes_without_the_other_cubes_or_depths() {
    let encoded = encode(&closed(0), 1..=3).unwrap();
    let mut whole = Reader::new(Cursor::new(&encoded.bytes)).unwrap();
    let cubes = whole.cubes(3).unwrap();

    let mut ruined = encoded.bytes.clone();
    let header_bytes = encoded.depths[0].prefix_bytes - encoded.depths[0].bytes;
    ruined[header_bytes as usize..encoded.depths[1].prefix_bytes as usize].fill(0);
    *ruined.last_mut().unwrap() ^= 1;
    let mut ruined = Reader::new(Cursor::new(ruined)).unwrap();
    let (last, others) = cubes.split_last().unwrap();
    assert!(ruined.cube(*last).unwrap_err().to_string().starts_with(&format!("cube {last} of depth 3 is damaged")));

    let mut total = area(&whole.cube(*last).unwrap());
    for &cube in others {
        let part = ruined.cube(cube).unwrap();
        assert_eq!(part, whole.cube(cube).unwrap());
        let spread =
            part.positions.iter().map(|&at| (DVec3::from(at) - DVec3::from(part.positions[0])).abs().max_element());
        assert!(spread.fold(0.0, f64::max) <= 512.001 * encoded.depths[2].step);
        total += area(&part);
    }
    assert!((total / area(&decode(&encoded.bytes, 3)) - 1.0).abs() < 1e-12);
}

#[test]
fn every_flipped_bit_every_cut_and_any_tail_is_noticed() {
    let bytes = encode(&sample(), 1..=2).unwrap().bytes;
    for at in 0..bytes.len() {
        for bit in 0..8 {
            let mut flipped = bytes.clone();
            flipped[at] ^= 1 << bit;
            assert!(decode_all(&flipped).is_err(), "bit {bit} of byte {at}");
        }
        assert!(matches!(decode_all(&bytes[..at]), Err(DecodeError::Truncated { .. } | DecodeError::NotCic)));
    }
    assert!(matches!(decode_all(&[&bytes[..], b"\n"].concat()), Err(DecodeError::Damaged { .. })));
}

/// A file of one depth with its header changed, and the header's checksum mended.
fn with_header(change: impl FnOnce(&mut [u8])) -> Vec<u8> {
    let mut bytes = encode(&sample(), 2..=2).unwrap().bytes;
    change(&mut bytes[..64]);
    let checksum = crc32fast::hash(&bytes[..64]);
    bytes[64..68].copy_from_slice(&checksum.to_le_bytes());
    bytes
}

#[test]
fn lengths_are_not_trusted_even_with_good_checksums() {
    assert!(decode_all(&with_header(|_| ())).is_ok());
    for (at, length) in [(44, 1 << 40), (44, u64::MAX), (52, 1 << 40), (52, u64::MAX)] {
        let bytes = with_header(|bytes| bytes[at..at + 8].copy_from_slice(&length.to_le_bytes()));
        assert!(matches!(decode_all(&bytes), Err(DecodeError::Truncated { .. })));
        assert!(Reader::new(Cursor::new(bytes)).unwrap().cubes(2).is_err());
    }
}

#[test]
fn a_later_version_is_named() {
    assert!(matches!(decode_all(&with_header(|bytes| bytes[8] = 2)), Err(DecodeError::Version(2))));
}
