//! Other tilers' files are read or refused with a cause, and damaged ones never panic.

use png::{BitDepth, ColorType};
use tinsmith_mutation::assert_survives_damage;
use tinsmith_raster::{Effort, Image, ImageEncoder, ImageFormat, is_own_image};

use crate::{libwebp, terrain};

type PngEncoder<'a, 'b> = png::Encoder<'a, &'b mut Vec<u8>>;

fn png_file([width, height]: [u32; 2], colour: ColorType, samples: &[u8], adjust: impl Fn(&mut PngEncoder)) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(colour);
    adjust(&mut encoder);
    encoder.write_header().unwrap().write_image_data(samples).unwrap();
    file
}

fn palette_png() -> Vec<u8> {
    png_file([2, 2], ColorType::Indexed, &[0b0100_0000, 0b1000_0000], |encoder| {
        encoder.set_depth(BitDepth::One);
        encoder.set_palette(vec![1, 2, 3, 4, 5, 6]);
        encoder.set_trns(vec![0]);
    })
}

/// A tile of side 24, with some pixels partly or wholly transparent if asked.
fn tile(has_holes: bool) -> Vec<u32> {
    let holes = (0..).map(|at: u32| if has_holes { [0, 0, 0xff, 0x40][at as usize / 5 % 4] << 24 } else { 0 });
    terrain::tiles(24).swap_remove(0).1.into_iter().zip(holes).map(|(own, hole): (u32, u32)| own | hole).collect()
}

fn cause(file: &[u8]) -> String {
    Image::decode(file).unwrap_err().to_string()
}

#[test]
fn png_is_read_in_rgb_rgba_and_palette_forms() {
    let cases = [
        (png_file([1, 1], ColorType::Rgb, &[1, 2, 3], |_| ()), vec![0x01_0203]),
        (png_file([1, 1], ColorType::Rgba, &[1, 2, 3, 0xf0], |_| ()), vec![0x0f01_0203]),
        (png_file([1, 1], ColorType::Rgb, &[1, 2, 3], |own| own.set_trns(vec![0, 1, 0, 2, 0, 3])), vec![0xff01_0203]),
        (palette_png(), vec![0xff01_0203, 0x04_0506, 0x04_0506, 0xff01_0203]),
    ];
    for (file, colours) in cases {
        let image = Image::decode(&file).unwrap();
        assert_eq!((image.format, image.colours, image.is_lossy), (ImageFormat::Png, colours, false));
        assert!(!is_own_image(&file));
    }
}

#[test]
fn webp_is_read_with_and_without_alpha_and_loss() {
    for (has_holes, method) in [(false, Some(4)), (true, Some(4)), (false, None), (true, None)] {
        let colours = tile(has_holes);
        let file = libwebp::encode(&colours, 24, method);
        let image = Image::decode(&file).unwrap();
        assert_eq!((image.format, image.side, image.is_lossy), (ImageFormat::Webp, 24, method.is_none()));
        assert_eq!(image.colours == colours, method.is_some());
        assert!(image.colours.iter().zip(&colours).all(|(read, written)| read >> 24 == written >> 24));
        assert!(!is_own_image(&file));
    }
}

#[test]
fn what_cannot_be_a_tile_is_refused_with_its_cause() {
    let animated_png = png_file([1, 1], ColorType::Rgb, &[0; 3], |own| own.set_animated(1, 0).unwrap());
    let huge_webp = ImageEncoder::default().encode(&vec![0; 4097 * 4097], 4097, ImageFormat::Webp, Effort::Normal);
    let cases = [
        (Vec::new(), "neither WebP nor PNG"),
        (b"RIFF\x04\0\0\0WAVE".to_vec(), "neither WebP nor PNG"),
        (png_file([1, 1], ColorType::Grayscale, &[0], |_| ()), "grey"),
        (png_file([1, 1], ColorType::GrayscaleAlpha, &[0; 2], |_| ()), "grey"),
        (png_file([1, 1], ColorType::Rgb, &[0; 6], |own| own.set_depth(BitDepth::Sixteen)), "16 bits"),
        (png_file([2, 1], ColorType::Rgb, &[0; 6], |_| ()), "2 x 1 pixels, which is not square"),
        (libwebp::encode(&[0; 6], 3, Some(0)), "3 x 2 pixels, which is not square"),
        (animated_png, "animated"),
        (animated_webp(), "animated"),
        (huge_webp, "4097 pixels wide"),
        (with_png_side(palette_png(), 1 << 30), "1073741824 pixels wide"),
        (palette_png()[..70].to_vec(), "damaged"),
    ];
    for (file, expected) in cases {
        assert!(cause(&file).contains(expected), "{expected}: {}", cause(&file));
    }
}

#[test]
fn a_lossy_frame_larger_than_its_file_says_is_refused() {
    let mut file = libwebp::encode(&tile(true), 24, None);
    let size = file.windows(4).position(|own| own == b"VP8 ").unwrap() + 14;
    file[size..size + 4].copy_from_slice(&[0xff, 0x3f, 0xff, 0x3f]);
    assert!(cause(&file).contains("differ in size"));
}

fn with_png_side(mut file: Vec<u8>, side: u32) -> Vec<u8> {
    file[16..24].copy_from_slice(&side.to_be_bytes().repeat(2));
    with_true_checksums(file)
}

/// Mends a PNG's checksums, so that damage reaches the code behind them.
fn with_true_checksums(mut file: Vec<u8>) -> Vec<u8> {
    let mut at = if file.starts_with(b"\x89PNG") { 8 } else { file.len() };
    while let Some(&length) = file.get(at..).and_then(<[u8]>::first_chunk) {
        let end = at + 8 + u32::from_be_bytes(length) as usize;
        if end + 4 > file.len() {
            break;
        }
        let checksum = libdeflater::crc32(&file[at + 4..end]);
        file[end..end + 4].copy_from_slice(&checksum.to_be_bytes());
        at = end + 4;
    }
    file
}

/// One frame of one pixel.
fn animated_webp() -> Vec<u8> {
    let chunk = |name: &[u8], content: &[u8]| [name, &(content.len() as u32).to_le_bytes(), content].concat();
    let frame = [&[0; 16], &libwebp::encode(&[0], 1, Some(0))[12..]].concat();
    let chunks = [chunk(b"VP8X", &[2, 0, 0, 0, 0, 0, 0, 0, 0, 0]), chunk(b"ANIM", &[0; 6]), chunk(b"ANMF", &frame)];
    chunk(b"RIFF", &[b"WEBP", &chunks.concat()[..]].concat())
}

#[test]
fn damaged_files_never_panic() {
    let ours = |colours: &[u32], format| ImageEncoder::default().encode(colours, 24, format, Effort::Normal);
    let few_colours: Vec<_> = tile(false).iter().map(|own| own & 0x1c00).collect();
    let samples = [
        ours(&tile(false), ImageFormat::Webp),
        ours(&few_colours, ImageFormat::Webp),
        ours(&tile(false), ImageFormat::Png),
        libwebp::encode(&few_colours, 24, Some(4)),
        libwebp::encode(&tile(true), 24, Some(4)),
        libwebp::encode(&tile(false), 24, None),
        libwebp::encode(&tile(true), 24, None),
        palette_png(),
    ];
    for sample in samples {
        assert_survives_damage(&sample, 2000, |bytes| Image::decode(&with_true_checksums(bytes.to_vec())).is_ok());
    }
}
