//! From a tile to the bytes of a `.terrain` file.

use super::{MAX_16_BIT_VERTICES, MAX_COORDINATE, METADATA_ID, NORMALS_ID, Tile, WATER_MASK_ID, WaterMask};
use crate::gzip::{Compression, Repeats, Section, gzip};

/// Why a tile cannot be written.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// One part of CesiumJS takes such a tile's indices for 16-bit, and another for 32-bit.
    #[error("the tile has exactly 65,536 vertices, which CesiumJS cannot read; add or remove one")]
    AmbiguousIndexWidth,
    /// A coordinate does not fit in 15 bits.
    #[error("a vertex lies outside 0..=32767")]
    Coordinate,
    /// An index names no vertex.
    #[error("an index is beyond the last vertex")]
    Index,
    /// The index coding needs vertices numbered in order of first use.
    #[error("vertices are not numbered in the order that the triangles first use them")]
    VertexOrder,
    /// An extension's length does not suit the tile.
    #[error("the {0} extension has the wrong size")]
    ExtensionSize(&'static str),
}

/// A tile's uncompressed bytes.
#[derive(Clone, Debug)]
pub struct Encoded {
    bytes: Vec<u8>,
    /// The tile's arrays, which the gzip writer compresses one by one.
    sections: Vec<Section>,
}

impl Encoded {
    /// The bytes, as a `.terrain` file without gzip holds them.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The same, by value.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// The bytes, gzipped. The same tile always gives the same ones.
    pub fn gzip(&self, compression: Compression) -> Vec<u8> {
        gzip(&self.bytes, &self.sections, compression)
    }

    fn end_section(&mut self, repeats: Repeats) {
        self.sections.push(Section { end: self.bytes.len(), repeats });
    }

    fn put_count(&mut self, count: usize) {
        self.bytes.extend((count as u32).to_le_bytes());
    }

    fn put_u16s(&mut self, count: usize, values: impl Iterator<Item = u16>) {
        let start = self.bytes.len();
        self.bytes.resize(start + 2 * count, 0);
        for (slot, value) in self.bytes[start..].as_chunks_mut().0.iter_mut().zip(values) {
            *slot = value.to_le_bytes();
        }
    }

    fn put_indices(&mut self, is_32_bit: bool, values: impl ExactSizeIterator<Item = u32>) {
        if is_32_bit {
            self.bytes.extend(values.flat_map(u32::to_le_bytes));
        } else {
            self.put_u16s(values.len(), values.map(|value| value as u16));
        }
    }

    fn put_extension(&mut self, id: u8, content: &[u8]) {
        self.bytes.push(id);
        self.put_count(content.len());
        self.bytes.extend(content);
        self.end_section(if id == NORMALS_ID { Repeats::OnlyIfFlat } else { Repeats::Likely });
    }
}

impl Tile {
    /// Writes the tile. Its vertices must be numbered in the order that the triangles first use them.
    ///
    /// # Errors
    ///
    /// If they are not, or if clients could not read the tile for another reason in [`EncodeError`].
    pub fn encode(&self) -> Result<Encoded, EncodeError> {
        self.check()?;
        let (header, count) = (&self.header, self.vertices.len());
        let is_32_bit = count > MAX_16_BIT_VERTICES;
        let mut out = Encoded { bytes: Vec::with_capacity(512 + 24 * count), sections: Vec::with_capacity(8) };
        out.bytes.extend(header.centre.to_array().map(f64::to_le_bytes).as_flattened());
        out.bytes.extend([header.min_height, header.max_height].map(f32::to_le_bytes).as_flattened());
        out.bytes.extend(header.sphere.centre.to_array().map(f64::to_le_bytes).as_flattened());
        out.bytes.extend(header.sphere.radius.to_le_bytes());
        out.bytes.extend(header.occlusion_point.to_array().map(f64::to_le_bytes).as_flattened());

        out.put_count(count);
        out.end_section(Repeats::Likely);
        for axis in 0..3 {
            let mut previous = 0;
            let zigzag_deltas = self.vertices.iter().map(|vertex| {
                let delta = vertex[axis] as i16 - std::mem::replace(&mut previous, vertex[axis] as i16);
                ((delta << 1) ^ (delta >> 15)) as u16
            });
            out.put_u16s(count, zigzag_deltas);
            // u and v share a section.
            if axis > 0 {
                out.end_section(Repeats::OnlyIfFlat);
            }
        }

        if is_32_bit {
            out.bytes.resize(out.bytes.len().next_multiple_of(4), 0);
        }
        out.put_count(self.triangles.len());
        let (mut next_new, mut ordered) = (0u32, true);
        let distances_back = self.triangles.as_flattened().iter().map(|&index| {
            let code = next_new.wrapping_sub(index);
            ordered &= index <= next_new;
            next_new += u32::from(code == 0);
            code
        });
        out.put_indices(is_32_bit, distances_back);
        if !ordered {
            return Err(EncodeError::VertexOrder);
        }
        out.end_section(if is_32_bit { Repeats::Likely } else { Repeats::InTriangles });
        for edge in &self.edges {
            out.put_count(edge.len());
            out.put_indices(is_32_bit, edge.iter().copied());
        }
        out.end_section(Repeats::OnlyIfFlat);
        self.encode_extensions(&mut out);
        Ok(out)
    }

    fn encode_extensions(&self, out: &mut Encoded) {
        if let Some(normals) = &self.normals {
            out.put_extension(NORMALS_ID, normals.as_flattened());
        }
        match &self.water_mask {
            Some(WaterMask::Uniform(value)) => out.put_extension(WATER_MASK_ID, &[*value]),
            Some(WaterMask::Grid(values)) => out.put_extension(WATER_MASK_ID, values),
            None => {}
        }
        if let Some(json) = &self.metadata {
            out.put_extension(METADATA_ID, &[&(json.len() as u32).to_le_bytes(), json.as_bytes()].concat());
        }
        for (id, content) in &self.other_extensions {
            out.put_extension(*id, content);
        }
    }

    fn check(&self) -> Result<(), EncodeError> {
        let count = self.vertices.len();
        let vertices_needed = |indices: &[u32]| indices.iter().copied().max().map_or(0, |index| index as usize + 1);
        if count == MAX_16_BIT_VERTICES {
            Err(EncodeError::AmbiguousIndexWidth)
        } else if self.vertices.as_flattened().iter().copied().max() > Some(MAX_COORDINATE) {
            Err(EncodeError::Coordinate)
        } else if vertices_needed(self.triangles.as_flattened()) > count
            || self.edges.iter().any(|edge| vertices_needed(edge) > count)
        {
            Err(EncodeError::Index)
        } else if self.normals.as_ref().is_some_and(|normals| normals.len() != count) {
            Err(EncodeError::ExtensionSize("normals"))
        } else if matches!(&self.water_mask, Some(WaterMask::Grid(values)) if values.len() != 256 * 256) {
            Err(EncodeError::ExtensionSize("water mask"))
        } else {
            Ok(())
        }
    }
}
