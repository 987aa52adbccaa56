//! Cube Index Code: a mesh cut along an octree and stored depth by depth, from coarse to fine.
//!
//! The method is that of Qian, Jiang and Li, "An encoding method for compressing geographical coordinates in 3D
//! space". The `.cic` file and the coding within a cube are this crate's own, and `docs/cic.md` specifies them.
//!
//! ```
//! use std::io::Cursor;
//! use tinsmith_cic::{Mesh, Reader, encode};
//!
//! let mesh = Mesh::new(vec![[0.0, 0.0, 0.0], [8.0, 0.0, 0.0], [0.0, 8.0, 1.0]], vec![[0, 1, 2]]);
//! let encoded = encode(&mesh, 1..=4)?;
//!
//! // The start of the file is enough for a coarse model.
//! let prefix = &encoded.bytes[..encoded.depths[0].prefix_bytes as usize];
//! assert_eq!(Reader::new(Cursor::new(prefix))?.mesh(1)?, mesh);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod bits;
mod clip;
mod cube_code;
mod directory;
mod encode;
mod error;
mod header;
mod huffman;
mod mesh;
mod obj;
mod patch;
mod reader;
mod root;
mod subdivide;
mod tileset;

pub use cube_code::{CubeCode, MAX_DEPTH};
pub use encode::{DepthReport, Encoded, encode};
pub use error::{DecodeError, EncodeError};
pub use header::is_cic;
pub use mesh::Mesh;
pub use obj::{Obj, ObjError, read_obj, write_obj};
pub use reader::Reader;
pub use tileset::{Terrain, TilesetError, read_tileset};
