//! 3D Tiles 1.0: the b3dm codec.

mod b3dm;

pub use b3dm::{B3dm, Compression, DecodeError, EncodeError, Value};
