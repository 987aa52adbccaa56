//! Why a mesh cannot be encoded, or a file decoded.

use crate::{CubeCode, MAX_DEPTH};

/// Why a mesh cannot be encoded.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// The depths are out of order or out of range.
    #[error("depths must run upward, between 1 and {MAX_DEPTH}")]
    Depths,
    /// There is nothing to store.
    #[error("it has no triangles; export the model as an OBJ mesh")]
    Empty,
    /// A triangle names a vertex that is missing or not finite.
    #[error("vertex {0} is missing or not finite; mend or remove the triangles that use it")]
    Vertex(u32),
    /// No cube fits the mesh.
    #[error("its extent is zero or beyond the range of doubles; check its coordinates")]
    Extent,
    /// Clipping would make too many pieces to hold in memory.
    #[error("that depth would cut it into too many pieces; use a depth of at most {deepest}")]
    TooDeep {
        /// The deepest depth that this mesh allows.
        deepest: u8,
    },
}

/// Why a `.cic` file, or a part of one, cannot be decoded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The source failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The signature is missing.
    #[error("it is not a .cic file; make one with `tinsmith cic encode`")]
    NotCic,
    /// The file is of another version of the format.
    #[error("it has format version {0}, which this build cannot read; use a newer Tinsmith")]
    Version(u16),
    /// The file ends before the part asked for.
    #[error("it is cut short, with {length} of the {needed} bytes needed; {}", truncation_remedy(*.deepest_whole))]
    Truncated {
        /// The bytes there are.
        length: u64,
        /// The bytes that the part needs.
        needed: u64,
        /// The deepest depth that is all there.
        deepest_whole: Option<u8>,
    },
    /// A checksum fails or a value is impossible.
    #[error("{part} is damaged ({cause}); copy or encode the file again")]
    Damaged {
        /// The header, a directory or a cube.
        part: String,
        /// What is wrong with it.
        cause: &'static str,
    },
    /// The depth was not stored.
    #[error("it has no depth {depth}; choose one from {first} to {last}")]
    NoSuchDepth {
        /// The depth asked for.
        depth: u8,
        /// The coarsest depth stored.
        first: u8,
        /// The finest depth stored.
        last: u8,
    },
    /// The cube holds no triangle, so it was not stored.
    #[error("cube {cube} is empty; {}", .nearest.map_or("so is its depth".into(), |code| format!("the nearest with triangles is {code}")))]
    EmptyCube {
        /// The cube asked for.
        cube: CubeCode,
        /// The nearest stored cube of that depth.
        nearest: Option<CubeCode>,
    },
}

fn truncation_remedy(deepest_whole: Option<u8>) -> String {
    match deepest_whole {
        Some(depth) => format!("fetch the rest, or ask for depth {depth}, which is whole"),
        None => "fetch the rest".into(),
    }
}

/// What is wrong with some bytes, before it is known which part of the file they are.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Damage(pub &'static str);

impl Damage {
    pub fn within(self, part: impl Into<String>) -> DecodeError {
        DecodeError::Damaged { part: part.into(), cause: self.0 }
    }

    pub fn verify_checksum(bytes: &[u8], checksum: u32) -> Result<(), Self> {
        if crc32fast::hash(bytes) == checksum { Ok(()) } else { Err(Self("its checksum does not match")) }
    }
}
