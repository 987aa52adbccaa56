//! Our bytes and time as ratios to libwebp's lossless methods, on generated tiles of 512 pixels or on real ones.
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
    for argument in std::env::args().skip(1).filter(|own| !own.starts_with("--")) {
        if let Ok(step) = argument.parse() {
            metres = step;
            continue;
        }
        let bytes = std::fs::read(&argument).unwrap_or_else(|error| panic!("cannot read {argument}: {error}"));
        assert_eq!(bytes.len(), SIDE * SIDE * size_of::<f32>(), "{argument} is not {SIDE} x {SIDE} float32");
        let heights: Vec<_> = bytes.as_chunks().0.iter().map(|&own| f32::from_le_bytes(own)).collect();
        tiles.push((format!("{argument}, {metres} m"), terrain::colours(&heights, Encoding::Terrarium, metres)));
    }
    if tiles.is_empty() {
        tiles.extend(terrain::tiles(SIDE).into_iter().map(|(name, colours)| (name.to_owned(), colours)));
    }
    tiles
}

fn main() {
    let mut encoder = ImageEncoder::default();
    for (name, colours) in tiles() {
        let theirs = METHODS.map(|method| measure(|| libwebp::encode(&colours, SIDE, Some(method))));
        println!("\n{name}\n{:>23}{:>9}   bytes and time over those of libwebp's methods {METHODS:?}", "bytes", "ms");
        for (method, own) in METHODS.iter().zip(&theirs) {
            println!("{:14}{:9}{:9.2}", format!("libwebp {method}"), own.bytes, own.milliseconds);
        }
        for format in [ImageFormat::Webp, ImageFormat::Png] {
            for effort in [Effort::Normal, Effort::Best] {
                let Measurement { bytes, milliseconds } = measure(|| encoder.encode(&colours, SIDE, format, effort));
                print!("{:14}{bytes:9}{milliseconds:9.2}", format!("{} {effort:?}", format.extension()));
                theirs
                    .iter()
                    .for_each(|own| print!("{:10.3}{:7.3}", bytes / own.bytes, milliseconds / own.milliseconds));
                println!();
            }
        }
    }
}
