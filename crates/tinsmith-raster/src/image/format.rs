//! The choices that a caller makes about a file: its kind and the time spent on it.

/// The kind of a tile's file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImageFormat {
    /// Lossless WebP.
    #[default]
    Webp,
    /// PNG.
    Png,
}

impl ImageFormat {
    /// Its files' ending, which is also its name in `pipeline.toml`.
    pub const fn extension(self) -> &'static str {
        match self {
            Self::Webp => "webp",
            Self::Png => "png",
        }
    }
}

/// How much time to spend on making images small. Both give the same file, since more time would save only about 1%.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// Quick.
    #[default]
    Normal,
    /// The same.
    Best,
}
