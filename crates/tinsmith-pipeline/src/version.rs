//! The version of all that turns files into tiles.

/// Raise this with any change that alters the bytes of a tile, so that old tilesets are rebuilt whole, and
/// their remembered headers are read again.
/// `tinsmith/tests/build/digests.rs` fails until it is raised.
pub(crate) const MESHER_VERSION: u32 = 8;
