//! Reads any tiler's tile with the `image-webp` and `png` crates, checking its header before making room for pixels.

use std::fmt::Display;
use std::io::Cursor;

use super::format::ImageFormat;

/// Eight times the usual tile's side. It bounds what a damaged header can make us allocate.
const LARGEST_SIDE: u32 = 4096;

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
    /// If it is neither, or is damaged, animated, not square or over 4096 pixels wide, or is a grey or 16-bit PNG.
    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        if bytes.starts_with(b"RIFF") && bytes.get(8..12) == Some(b"WEBP") {
            decode_webp(bytes)
        } else if bytes.starts_with(b"\x89PNG") {
            decode_png(bytes)
        } else {
            refuse("the file is neither WebP nor PNG")
        }
    }
}

fn decode_webp(bytes: &[u8]) -> Result<Image, DecodeError> {
    let mut decoder = image_webp::WebPDecoder::new(Cursor::new(bytes)).map_err(damaged("WebP"))?;
    if decoder.is_animated() {
        return refuse("the WebP is animated");
    }
    let side = checked_side(decoder.dimensions())?;
    check_lossy_frames(bytes, side)?;
    let channels = if decoder.has_alpha() { 4 } else { 3 };
    let mut samples = vec![0; side * side * channels];
    decoder.read_image(&mut samples).map_err(damaged("WebP"))?;
    Ok(Image { format: ImageFormat::Webp, side, colours: colours(&samples, channels), is_lossy: decoder.is_lossy() })
}

/// A lossy frame states a size of its own, for which `image-webp` makes room before comparing it with the file's.
fn check_lossy_frames(file: &[u8], side: usize) -> Result<(), DecodeError> {
    /// The two bits above a frame's width or height are a hint to scale it.
    const SIZE_BITS: u16 = 0x3fff;
    let mut chunks = &file[12..];
    while let Some((&[name @ .., a, b, c, d], rest)) = chunks.split_first_chunk::<8>() {
        if let (b"VP8 ", Some(size)) = (&name, rest.get(6..10))
            && size.chunks(2).any(|own| usize::from(u16::from_le_bytes([own[0], own[1]]) & SIZE_BITS) != side)
        {
            return refuse("the WebP is damaged: its frame and its header differ in size");
        }
        let length = u32::from_le_bytes([a, b, c, d]) as usize;
        chunks = rest.get(length.saturating_add(length % 2)..).unwrap_or_default();
    }
    Ok(())
}

fn decode_png(bytes: &[u8]) -> Result<Image, DecodeError> {
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(png::Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let header = decoder.read_header_info().map_err(damaged("PNG"))?;
    let side = checked_side(header.size())?;
    if matches!(header.color_type, png::ColorType::Grayscale | png::ColorType::GrayscaleAlpha) {
        return refuse("the PNG is grey, but a height needs red, green and blue");
    }
    if header.bit_depth == png::BitDepth::Sixteen {
        return refuse("the PNG has 16 bits a channel, not 8");
    }
    let mut reader = decoder.read_info().map_err(damaged("PNG"))?;
    if reader.info().animation_control.is_some() || reader.info().frame_control.is_some() {
        return refuse("the PNG is animated");
    }
    let channels = reader.output_color_type().0.samples();
    let mut samples = vec![0; side * side * channels];
    reader.next_frame(&mut samples).map_err(damaged("PNG"))?;
    Ok(Image { format: ImageFormat::Png, side, colours: colours(&samples, channels), is_lossy: false })
}

fn checked_side((width, height): (u32, u32)) -> Result<usize, DecodeError> {
    if width != height {
        refuse(format!("the image is {width} x {height} pixels, which is not square"))
    } else if !(1..=LARGEST_SIDE).contains(&width) {
        refuse(format!("the image is {width} pixels wide, but a tile has from 1 to {LARGEST_SIDE}"))
    } else {
        Ok(width as usize)
    }
}

/// From RGB or RGBA bytes.
fn colours(samples: &[u8], channels: usize) -> Vec<u32> {
    if channels == 4 {
        samples.as_chunks().0.iter().map(|&[r, g, b, alpha]| u32::from_be_bytes([!alpha, r, g, b])).collect()
    } else {
        samples.as_chunks().0.iter().map(|&[r, g, b]| u32::from_be_bytes([0, r, g, b])).collect()
    }
}

fn refuse<T>(cause: impl Into<String>) -> Result<T, DecodeError> {
    Err(DecodeError(cause.into()))
}

fn damaged<E: Display>(format: &'static str) -> impl Fn(E) -> DecodeError {
    move |error| DecodeError(format!("the {format} is damaged: {error}"))
}
