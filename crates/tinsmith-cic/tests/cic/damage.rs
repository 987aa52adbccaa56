//! Damaged `.cic` and OBJ files give an error or a usable mesh, never a panic or a huge allocation.

use std::io::Cursor;

use tinsmith_cic::{Mesh, Reader, encode, read_obj};
use tinsmith_mutation::assert_survives_damage;

use crate::shapes::closed;

fn assert_usable(mesh: &Mesh) {
    assert!(mesh.triangles.as_flattened().iter().all(|&index| (index as usize) < mesh.positions.len()));
    assert!(mesh.positions.as_flattened().iter().all(|coordinate| coordinate.is_finite()));
}

/// Reads each depth whole and its last cube alone. Returns whether all of them decoded.
fn read_cic(bytes: &[u8]) -> bool {
    let Ok(mut reader) = Reader::new(Cursor::new(bytes)) else { return false };
    let mut is_whole = true;
    for depth in reader.depths() {
        assert!(reader.precision(depth).unwrap() > 0.0);
        let last_cube = reader.cubes(depth).ok().and_then(|mut cubes| cubes.pop());
        for mesh in last_cube.map(|cube| reader.cube(cube)).into_iter().chain([reader.mesh(depth)]) {
            is_whole &= mesh.is_ok();
            if let Ok(mesh) = mesh {
                assert_usable(&mesh);
                assert!(mesh.triangles.len() <= 8 * bytes.len());
            }
        }
    }
    is_whole
}

/// A place in a directory, in bits. Its methods give `None` past the end.
struct DirectoryCursor<'a> {
    bytes: &'a mut [u8],
    bit: usize,
}

impl DirectoryCursor<'_> {
    fn take_bit(&mut self) -> Option<usize> {
        let bit = self.bytes.get(self.bit / 8)? >> (7 - self.bit % 8) & 1;
        self.bit += 1;
        Some(bit.into())
    }

    /// G(v) in `docs/cic.md`, for numbers that a small file could hold.
    fn take_golomb(&mut self) -> Option<usize> {
        let zeros = (0..24).find(|_| self.take_bit() == Some(1))?;
        Some((0..zeros).try_fold(1, |value, _| Some(value << 1 | self.take_bit()?))? - 1)
    }

    fn put_checksum(&mut self, checksum: u32) -> Option<()> {
        for shift in (0..32).rev() {
            let (byte, mask) = (self.bytes.get_mut(self.bit / 8)?, 0x80 >> (self.bit % 8));
            *byte = if checksum >> shift & 1 == 1 { *byte | mask } else { *byte & !mask };
            self.bit += 1;
        }
        Some(())
    }
}

/// Mends the checksums of as many cubes as the directory still locates.
fn mend_cubes(directory: &mut [u8], mut cubes: &[u8]) -> Option<()> {
    const HUFFMAN_CODES: usize = 54;
    let mut cursor = DirectoryCursor { bytes: directory, bit: 0 };
    for _ in 0..HUFFMAN_CODES {
        cursor.bit += 4 * cursor.take_golomb()?;
    }
    for _ in 0..cursor.take_golomb()? {
        let (_path, length) = (cursor.take_golomb()?, cursor.take_golomb()?);
        cursor.put_checksum(crc32fast::hash(cubes.split_off(..length)?))?;
    }
    Some(())
}

/// Mends the checksums of a file of one depth, as far as its lengths allow.
fn mend_checksums(bytes: &mut [u8]) -> Option<()> {
    let (header, rest) = bytes.split_at_mut_checked(68)?;
    let directory_bytes = u64::from_le_bytes(*header[44..].first_chunk()?);
    if let Some((directory, cubes)) = rest.split_at_mut_checked(directory_bytes as usize) {
        mend_cubes(directory, cubes);
        header[60..64].copy_from_slice(&crc32fast::hash(directory).to_le_bytes());
    }
    let checksum = crc32fast::hash(&header[..64]);
    header[64..].copy_from_slice(&checksum.to_le_bytes());
    Some(())
}

#[test]
fn a_file_of_several_depths() {
    assert_survives_damage(include_bytes!("version_1.cic"), 2000, read_cic);
}

#[test]
fn files_whose_checksums_are_mended() {
    for (seed, depth) in [(0, 1), (1, 2), (2, 2), (4, 3)] {
        let sample = encode(&closed(seed), depth..=depth).unwrap().bytes;
        let mut other_cubes_decoded = 0;
        assert_survives_damage(&sample, 3000, |bytes| {
            let mut mended = bytes.to_vec();
            mend_checksums(&mut mended);
            let is_whole = read_cic(&mended);
            other_cubes_decoded += u32::from(is_whole && !bytes.ends_with(&sample[sample.len() * 3 / 4..]));
            is_whole
        });
        assert!(other_cubes_decoded > 0, "no damage got past a cube's checksum");
    }
}

/// Faces come first, where the most damage falls. One is concave, and one has corners in a line.
const OBJ: &str = "f 1 2 3 4 5 6\nf 1/1 7/2 2/3 3/4\nf 1//1 2//1 \\\n8//1\nv 0 0 0\nv 3 0 0\nv 3 3 0\nv 2 1 0\n\
    v 1 1 0.5\nv 0 3 0 1\nv 1.5 0 0\nv 1e1 -2 4\r\nf -1 -2 -3 -4 -5\n\
    # Gebäude\nmtllib a.mtl\ng roof\nvt 0 0\nvn 0 0 1\nl 1 2\n";

fn read_and_encode_obj(bytes: &[u8]) -> bool {
    let Ok(obj) = read_obj(bytes) else { return false };
    assert_usable(&obj.mesh);
    encode(&obj.mesh, 2..=2).is_ok_and(|encoded| {
        assert!(read_cic(&encoded.bytes));
        true
    })
}

#[test]
fn obj_in_utf_8() {
    assert_survives_damage(OBJ.as_bytes(), 10_000, read_and_encode_obj);
}

#[test]
fn obj_in_utf_16() {
    let sample: Vec<u8> = OBJ.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_survives_damage(&sample, 5000, read_and_encode_obj);
}
