//! From the bytes of a `.terrain` file, gzipped or not, to a tile.

use std::borrow::Cow;
use std::io::Read;

use tinsmith_geo::{DVec3, Sphere};

use super::{Header, MAX_16_BIT_VERTICES, MAX_COORDINATE, METADATA_ID, NORMALS_ID, Tile, WATER_MASK_ID, WaterMask};

/// The most that a tile may inflate to: 128 MiB, which holds some four million vertices.
pub const MAX_TILE_BYTES: usize = 128 << 20;

/// Why bytes are not a tile.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The gzip wrapper is broken.
    #[error("the gzip stream is damaged ({0})")]
    Gzip(String),
    /// The content passes [`MAX_TILE_BYTES`].
    #[error("it inflates past the limit of {} MiB", MAX_TILE_BYTES >> 20)]
    TooLarge,
    /// A count or length claims more bytes than are left.
    #[error("{part} needs {needed} bytes but only {left} are left")]
    Truncated {
        /// What was being read.
        part: &'static str,
        /// The bytes that it claims.
        needed: u64,
        /// The bytes that remain.
        left: usize,
    },
    /// A value is impossible.
    #[error("{0}")]
    Invalid(&'static str),
}

/// Whether the bytes start as gzip does.
pub fn is_gzipped(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0x1f, 0x8b, 0x08])
}

/// The bytes without their gzip wrapper, if they have one.
///
/// # Errors
///
/// If the gzip stream is damaged, or holds more than [`MAX_TILE_BYTES`].
pub fn inflate(bytes: &[u8]) -> Result<Cow<'_, [u8]>, DecodeError> {
    if !is_gzipped(bytes) {
        return Ok(Cow::Borrowed(bytes));
    }
    let mut plain = Vec::with_capacity((bytes.len() * 3).min(1 << 20));
    let mut reader = flate2::bufread::GzDecoder::new(bytes).take(MAX_TILE_BYTES as u64 + 1);
    reader.read_to_end(&mut plain).map_err(|error| DecodeError::Gzip(error.to_string()))?;
    if plain.len() > MAX_TILE_BYTES { Err(DecodeError::TooLarge) } else { Ok(Cow::Owned(plain)) }
}

/// An uncompressed tile with only the extensions whose id `keep` accepts. The mesh is copied without decoding it, and
/// the bytes are borrowed if nothing is dropped.
///
/// # Errors
///
/// [`DecodeError::Truncated`] if a count or length runs past the end. Nothing else is checked.
pub fn retain_extensions(plain: &[u8], keep: impl Fn(u8) -> bool) -> Result<Cow<'_, [u8]>, DecodeError> {
    let mut reader = Reader { rest: plain };
    reader.header()?;
    let count = reader.count("the vertex count")?;
    let width = if count > MAX_16_BIT_VERTICES as u64 { 4 } else { 2 };
    reader.take((6 * count).next_multiple_of(width), "the vertex data")?;
    // The triangles, then the four edge lists.
    for indices_per_item in [3, 1, 1, 1, 1] {
        let items = reader.count("an index list")?;
        reader.take(items * indices_per_item * width, "an index list")?;
    }
    let mut kept = plain[..plain.len() - reader.rest.len()].to_vec();
    while !reader.rest.is_empty() {
        let start = reader.rest;
        if keep(reader.extension()?.id) {
            kept.extend(&start[..start.len() - reader.rest.len()]);
        }
    }
    Ok(if kept.len() == plain.len() { Cow::Borrowed(plain) } else { Cow::Owned(kept) })
}

/// An extension, not yet decoded.
struct Extension<'a> {
    id: u8,
    content: &'a [u8],
}

/// Hands out bytes only after checking that they exist, so that no count is trusted with an allocation.
struct Reader<'a> {
    rest: &'a [u8],
}

impl<'a> Reader<'a> {
    fn take(&mut self, needed: u64, part: &'static str) -> Result<&'a [u8], DecodeError> {
        let split = usize::try_from(needed).ok().and_then(|length| self.rest.split_at_checked(length));
        let (taken, rest) = split.ok_or(DecodeError::Truncated { part, needed, left: self.rest.len() })?;
        self.rest = rest;
        Ok(taken)
    }

    fn array<const N: usize>(&mut self, part: &'static str) -> Result<[u8; N], DecodeError> {
        Ok(self.take(N as u64, part)?.as_chunks().0[0])
    }

    fn count(&mut self, part: &'static str) -> Result<u64, DecodeError> {
        Ok(u32::from_le_bytes(self.array(part)?).into())
    }

    fn extension(&mut self) -> Result<Extension<'a>, DecodeError> {
        let [id] = self.array("an extension's id")?;
        let length = self.count("an extension's length")?;
        Ok(Extension { id, content: self.take(length, "an extension")? })
    }

    fn double(&mut self) -> Result<f64, DecodeError> {
        self.array("the header").map(f64::from_le_bytes)
    }

    fn point(&mut self) -> Result<DVec3, DecodeError> {
        Ok(DVec3::new(self.double()?, self.double()?, self.double()?))
    }

    fn header(&mut self) -> Result<Header, DecodeError> {
        Ok(Header {
            centre: self.point()?,
            min_height: f32::from_le_bytes(self.array("the header")?),
            max_height: f32::from_le_bytes(self.array("the header")?),
            sphere: Sphere { centre: self.point()?, radius: self.double()? },
            occlusion_point: self.point()?,
        })
    }

    /// All the u come first, then v, then height. Each is the zigzag-coded difference from the one before.
    fn vertices(&mut self) -> Result<Vec<[u16; 3]>, DecodeError> {
        let count = self.count("the vertex count")?;
        let codes = self.take(6 * count, "the vertex data")?.as_chunks().0;
        let mut vertices = vec![[0; 3]; count as usize];
        for (axis, codes) in codes.chunks(vertices.len().max(1)).enumerate() {
            let mut value = 0u16;
            for (vertex, &code) in vertices.iter_mut().zip(codes) {
                let code = u16::from_le_bytes(code);
                value = value.wrapping_add((code >> 1) ^ (code & 1).wrapping_neg());
                vertex[axis] = value;
            }
        }
        if vertices.as_flattened().iter().any(|&value| value > MAX_COORDINATE) {
            return Err(DecodeError::Invalid("a vertex lies outside 0..=32767"));
        }
        Ok(vertices)
    }

    fn indices(&mut self, is_32_bit: bool, indices_per_item: u64, part: &'static str) -> Result<Vec<u32>, DecodeError> {
        let count = indices_per_item * self.count(part)?;
        Ok(if is_32_bit {
            self.take(4 * count, part)?.as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes)).collect()
        } else {
            self.take(2 * count, part)?.as_chunks().0.iter().map(|&bytes| u16::from_le_bytes(bytes).into()).collect()
        })
    }
}

impl Tile {
    /// Reads a tile, gzipped or not. Every index of the result names a vertex.
    ///
    /// # Errors
    ///
    /// If [`inflate`] fails, the tile is cut short, a coordinate or index is out of range, or an extension is
    /// malformed or repeated. The header's numbers are not checked, and may not be finite.
    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        let plain = inflate(bytes)?;
        let mut reader = Reader { rest: &plain };
        let mut tile = Self { header: reader.header()?, vertices: reader.vertices()?, ..Self::default() };
        let count = tile.vertices.len();
        let is_32_bit = count > MAX_16_BIT_VERTICES;
        if is_32_bit && count % 2 == 1 {
            reader.take(2, "the index padding")?;
        }

        let mut indices = reader.indices(is_32_bit, 3, "the triangle list")?;
        // An index is stored as its distance back from the next unused vertex.
        // Clients let the subtraction wrap at the index width, and some tilers rely on that.
        let (mut next_new, width_mask) = (0u32, if is_32_bit { u32::MAX } else { 0xffff });
        for index in &mut indices {
            let code = std::mem::replace(index, next_new.wrapping_sub(*index) & width_mask);
            next_new += u32::from(code == 0);
        }
        tile.triangles = indices.as_chunks().0.to_vec();
        for edge in &mut tile.edges {
            *edge = reader.indices(is_32_bit, 1, "an edge list")?;
        }
        if indices.iter().chain(tile.edges.iter().flatten()).any(|&index| index as usize >= count) {
            return Err(DecodeError::Invalid("an index is beyond the last vertex"));
        }

        let mut seen = [false; 256];
        while !reader.rest.is_empty() {
            let Extension { id, content } = reader.extension()?;
            tile.decode_extension(id, content)?;
            if std::mem::replace(&mut seen[usize::from(id)], true) {
                return Err(DecodeError::Invalid("an extension appears twice"));
            }
        }
        Ok(tile)
    }

    fn decode_extension(&mut self, id: u8, content: &[u8]) -> Result<(), DecodeError> {
        match id {
            NORMALS_ID if content.len() != 2 * self.vertices.len() => {
                return Err(DecodeError::Invalid("the normals are not two bytes a vertex"));
            }
            NORMALS_ID => self.normals = Some(content.as_chunks().0.to_vec()),
            WATER_MASK_ID => {
                self.water_mask = Some(match content {
                    [value] => WaterMask::Uniform(*value),
                    [_, ..] if content.len().isqrt().pow(2) == content.len() => WaterMask::Grid(content.to_vec()),
                    _ => return Err(DecodeError::Invalid("the water mask is neither one byte nor a square")),
                });
            }
            METADATA_ID => {
                let mut reader = Reader { rest: content };
                let length = reader.count("the metadata's length")?;
                let json = str::from_utf8(reader.take(length, "the metadata")?);
                self.metadata = Some(json.map_err(|_| DecodeError::Invalid("the metadata is not UTF-8"))?.to_owned());
            }
            _ => self.other_extensions.push((id, content.to_vec())),
        }
        Ok(())
    }
}
