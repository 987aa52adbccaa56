//! Our bytes and time as ratios to those of libwebp and of the `png` crate, on generated tiles of 512 pixels or on real ones.
//!
//! ```text
//! cargo bench -p tinsmith-raster --bench encoder -- [METRES] [FILE]...
//! ```
//!
//! A file is 512 x 512 little-endian float32 heights. It is rounded to Terrarium at the last step named before it.

#[allow(dead_code, reason = "only the tests decode")]
#[path = "../tests/image/libwebp.rs"]
mod libwebp;
#[path = "../tests/image/terrain.rs"]
mod terrain;

use std::time::{Duration, Instant};

use tinsmith_raster::{Effort, Encoding, ImageEncoder, ImageFormat};

const SIDE: usize = 512;
/// The step of level 10.
const DEFAULT_METRES: f64 = 2.0;
/// libwebp's quickest method that predicts well, its default, and its slowest.
const METHODS: [i32; 3] = [1, 4, 6];
/// Each encoder runs again until this has passed. The quickest run counts, as other work only adds time.
const TIME_EACH: Duration = Duration::from_millis(300);

struct Measurement {
    bytes: f64,
    milliseconds: f64,
}

fn measure(mut encode: impl FnMut() -> Vec<u8>) -> Measurement {
    let (began, mut quickest, mut bytes) = (Instant::now(), Duration::MAX, 0);
    while began.elapsed() < TIME_EACH {
        let start = Instant::now();
        bytes = encode().len();
        quickest = quickest.min(start.elapsed());
    }
    Measurement { bytes: bytes as f64, milliseconds: quickest.as_secs_f64() * 1e3 }
}

fn tiles() -> Vec<(String, Vec<u32>)> {
    let (mut tiles, mut metres) = (Vec::new(), DEFAULT_METRES);
    // Cargo adds `--bench`.
    for argument in std::env::args().skip(1).filter(|word| !word.starts_with("--")) {
        if let Ok(step) = argument.parse() {
            metres = step;
            continue;
        }
        let bytes = std::fs::read(&argument).unwrap_or_else(|error| panic!("cannot read {argument}: {error}"));
        assert_eq!(bytes.len(), SIDE * SIDE * size_of::<f32>(), "{argument} is not {SIDE} x {SIDE} float32");
        let heights: Vec<_> = bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
        tiles.push((format!("{argument}, {metres} m"), terrain::colours(&heights, Encoding::Terrarium, metres)));
    }
    if tiles.is_empty() {
        tiles.extend(terrain::tiles(SIDE).into_iter().map(|(name, colours)| (name.to_owned(), colours)));
    }
    tiles
}

fn with_png_crate(colours: &[u32], compression: png::Compression) -> Vec<u8> {
    let pixels: Vec<_> = colours.iter().flat_map(|colour| colour.to_be_bytes().into_iter().skip(1)).collect();
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, SIDE as u32, SIDE as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(compression);
    encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels)).expect("memory takes any image");
    file
}

fn main() {
    let (tiles, mut encoder) = (tiles(), ImageEncoder::default());
    let total = |encode: &mut dyn FnMut(&[u32]) -> Vec<u8>| {
        let each = tiles.iter().map(|(_, colours)| measure(|| encode(colours)));
        each.fold([0.0; 2], |[bytes, milliseconds], one| [bytes + one.bytes, milliseconds + one.milliseconds])
    };
    let [webp, png] = [ImageFormat::Webp, ImageFormat::Png]
        .map(|format| total(&mut |colours| encoder.encode(colours, SIDE, format, Effort::Normal)));
    println!("{} tiles{:>26}{:>10}{:>12}{:>10}", tiles.len(), "bytes", "ms", "our bytes", "our time");
    let row = |name: &str, [bytes, milliseconds]: [f64; 2], ours: [f64; 2]| {
        println!("{name:22}{bytes:11}{milliseconds:10.1}{:12.3}{:10.3}", ours[0] / bytes, ours[1] / milliseconds);
    };
    row("our WebP", webp, webp);
    for method in METHODS {
        row(
            &format!("libwebp, method {method}"),
            total(&mut |colours| libwebp::encode(colours, SIDE, Some(method))),
            webp,
        );
    }
    row("our PNG", png, png);
    for compression in [png::Compression::Fast, png::Compression::Balanced, png::Compression::High] {
        row(&format!("png, {compression:?}"), total(&mut |colours| with_png_crate(colours, compression)), png);
    }
}
