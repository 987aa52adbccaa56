//! The choices that terrain and buildings share.

use crate::Compression;

/// How terrain and buildings are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// How geometry is stored. Default: plain.
    pub compression: Compression,
    /// Whether terrain has normals; buildings always do. Default: true.
    pub normals: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { compression: Compression::None, normals: true }
    }
}
