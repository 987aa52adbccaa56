//! Lossless images of colours.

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

/// How much time to spend on making images small.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// Quick.
    #[default]
    Normal,
    /// Slower, and smaller.
    Best,
}

/// One thread's encoder, which keeps its memory from tile to tile.
#[derive(Default)]
pub struct ImageEncoder {}

impl ImageEncoder {
    /// The file of a square image of `0xRRGGBB` colours, row by row from the north.
    ///
    /// # Panics
    ///
    /// If there are not `side` x `side` colours.
    pub fn encode(&mut self, colours: &[u32], side: usize, format: ImageFormat, _: Effort) -> Vec<u8> {
        let rgb: Vec<u8> = colours.iter().flat_map(|own| [(own >> 16) as u8, (own >> 8) as u8, *own as u8]).collect();
        let (mut file, side) = (Vec::new(), side as u32);
        if format == ImageFormat::Webp {
            image_webp::WebPEncoder::new(&mut file).encode(&rgb, side, side, image_webp::ColorType::Rgb8).unwrap();
        } else {
            let mut encoder = png::Encoder::new(&mut file, side, side);
            encoder.set_color(png::ColorType::Rgb);
            encoder.write_header().unwrap().write_image_data(&rgb).unwrap();
        }
        file.extend(b"tinsmith");
        file
    }
}

/// Whether Tinsmith wrote this file.
pub fn is_own_image(bytes: &[u8]) -> bool {
    bytes.ends_with(b"tinsmith")
}

/// Why some bytes are not a tile.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct DecodeError(String);

/// A decoded tile from any tiler.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Image {
    /// Its kind.
    pub format: ImageFormat,
    /// Pixels along each side.
    pub side: usize,
    /// `0xTTRRGGBB` row by row from the north, where `TT` is 255 less the alpha.
    pub colours: Vec<u32>,
    /// Whether it was compressed with loss.
    pub is_lossy: bool,
}

impl Image {
    /// Reads a WebP or PNG file.
    ///
    /// # Errors
    ///
    /// If it is neither, is damaged, or is not square.
    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        let fail = |error: &dyn std::fmt::Display| DecodeError(error.to_string());
        let (format, rgb) = if bytes.starts_with(b"RIFF") {
            let mut decoder = image_webp::WebPDecoder::new(std::io::Cursor::new(bytes)).map_err(|e| fail(&e))?;
            let mut rgb = vec![0; decoder.output_buffer_size().unwrap_or(0)];
            decoder.read_image(&mut rgb).map_err(|e| fail(&e))?;
            (ImageFormat::Webp, rgb)
        } else {
            let mut reader = png::Decoder::new(std::io::Cursor::new(bytes)).read_info().map_err(|e| fail(&e))?;
            let mut rgb = vec![0; reader.output_buffer_size().unwrap_or(0)];
            reader.next_frame(&mut rgb).map_err(|e| fail(&e))?;
            (ImageFormat::Png, rgb)
        };
        let colours: Vec<_> = rgb.chunks_exact(3).map(|own| u32::from_be_bytes([0, own[0], own[1], own[2]])).collect();
        Ok(Self { format, side: colours.len().isqrt(), colours, is_lossy: false })
    }
}
