//! A gzip writer (RFC 1951 and 1952) that knows where a tile's arrays begin.
//!
//! A tile is a few kilobytes of arrays with nothing in common. General compressors code them with one table and
//! search all of them for repeats. Giving each its own table, and searching only those that repeat, is both several
//! times quicker and smaller.

mod block;
mod huffman;
mod matches;
mod short_matches;
mod triangle_matches;

use tinsmith_cpu::internal::vectorised;

use block::BlockWriter;
use matches::{Match, find_matches};
use short_matches::find_short_matches;
use triangle_matches::find_triangle_matches;

/// Deflate with no flags, no time stamp and no operating system, so that the bytes are the same everywhere.
const HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255];
/// A shorter section joins the block before it, since a Huffman table of its own would take more than it saves.
const SMALLEST_BLOCK: usize = 200;
/// Below this many bytes no table pays for itself, so the tile is one block with the fixed ones.
const TINY_TILE: usize = 350;

/// How long to look for repeats.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// Briefly.
    #[default]
    Normal,
    /// Several times as long, for a few hundredths fewer bytes.
    Best,
}

/// Whether a section is worth searching for repeats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Repeats {
    /// Coordinates, edge lists and normals, whose 16-bit values repeat only where the ground is flat.
    OnlyIfFlat,
    /// A count, and then triangles of three 16-bit indices.
    InTriangles,
    /// Wider indices, masks and text.
    Likely,
}

/// One array of a tile. It starts where the one before ends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Section {
    pub end: usize,
    pub repeats: Repeats,
}

/// The last of `sections` must end where `bytes` does.
pub(crate) fn gzip(bytes: &[u8], sections: &[Section], compression: Compression) -> Vec<u8> {
    let mut writer = BlockWriter::new(&HEADER, bytes.len());
    if bytes.len() < TINY_TILE {
        writer.write_fixed_block(bytes, &find_short_matches(bytes), true);
    } else {
        write_sections(&mut writer, bytes, sections, compression);
    }
    let mut checksum = flate2::Crc::new();
    checksum.update(bytes);
    let mut packed = writer.finish();
    packed.extend([checksum.sum(), bytes.len() as u32].map(u32::to_le_bytes).as_flattened());
    packed
}

fn write_sections(writer: &mut BlockWriter, bytes: &[u8], sections: &[Section], compression: Compression) {
    let mut matches: Vec<Match> = Vec::with_capacity(bytes.len() / 8);
    let (mut block_start, mut start) = (0, 0);
    for (number, &Section { end, repeats }) in sections.iter().enumerate() {
        let section = &bytes[start..end];
        match (repeats, compression) {
            (Repeats::OnlyIfFlat, _) if !has_flat_stretches(section) => {}
            (Repeats::InTriangles, Compression::Normal) => {
                vectorised!(find_triangle_matches(section, start - block_start, &mut matches))
            }
            _ => find_matches(section, start - block_start, compression, &mut matches),
        }
        start = end;
        let next_end = sections.get(number + 1).map(|section| section.end);
        if next_end.is_none_or(|next_end| next_end - end >= SMALLEST_BLOCK) {
            vectorised!(writer.write_block(&bytes[block_start..end], &matches, next_end.is_none()));
            matches.clear();
            block_start = end;
        }
    }
}

/// Whether over a quarter of the 16-bit values equal the one before.
fn has_flat_stretches(section: &[u8]) -> bool {
    let pairs = section.as_chunks::<2>().0;
    let repeats: u32 = pairs.iter().zip(pairs.get(1..).unwrap_or_default()).map(|(a, b)| u32::from(a == b)).sum();
    4 * repeats as usize > pairs.len()
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn tiny_tiles_inflate_to_themselves() {
        let mut rng = fastrand::Rng::with_seed(1);
        for length in (0..TINY_TILE).flat_map(|length| [length; 3]) {
            let most = [0, 1, 3, 255][rng.usize(..4)];
            let (bytes, mut inflated): (Vec<_>, _) = ((0..length).map(|_| rng.u8(..=most)).collect(), Vec::new());
            let packed = gzip(&bytes, &[Section { end: length, repeats: Repeats::Likely }], Compression::Normal);
            flate2::read::GzDecoder::new(&packed[..]).read_to_end(&mut inflated).unwrap();
            assert_eq!(inflated, bytes);
        }
    }

    #[test]
    fn any_bytes_in_any_sections_inflate_to_themselves() {
        for seed in 0..300 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (mut bytes, mut sections) = (Vec::new(), Vec::new());
            for _ in 0..rng.usize(1..6) {
                let (length, period) =
                    (rng.usize(..1 << rng.clone().u32(..18)), rng.usize(1..1 << rng.clone().u32(1..17)));
                let noise = [0.0, 0.01, 0.3, 1.0][rng.usize(..4)];
                for _ in 0..length {
                    // A geometric spread of values drives Huffman codes past their limit of length.
                    let fresh = if seed % 2 == 0 { rng.u8(..) } else { rng.u32(..).trailing_zeros() as u8 };
                    let earlier = bytes.len().checked_sub(period).filter(|_| rng.f64() >= noise).map(|at| bytes[at]);
                    bytes.push(earlier.unwrap_or(fresh));
                }
                let repeats = [Repeats::Likely, Repeats::OnlyIfFlat, Repeats::InTriangles][rng.usize(..3)];
                sections.push(Section { end: bytes.len(), repeats });
            }
            for compression in [Compression::Normal, Compression::Best] {
                let mut inflated = Vec::new();
                flate2::read::GzDecoder::new(&gzip(&bytes, &sections, compression)[..])
                    .read_to_end(&mut inflated)
                    .unwrap();
                assert!(inflated == bytes, "seed {seed}");
            }
        }
    }
}
