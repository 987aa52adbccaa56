//! What we write comes back exactly from other decoders, is small, carries the mark and depends on nothing else.

use tinsmith_raster::{Effort, Image, ImageEncoder, ImageFormat, is_own_image};

use crate::{libwebp, terrain};

const WHITE: u32 = 0xff_ffff;
const SETTINGS: [(ImageFormat, Effort); 2] = [(ImageFormat::Webp, Effort::Normal), (ImageFormat::Png, Effort::Best)];

/// Images that are not terrain, each of which takes some rare path.
fn shapes(side: usize) -> Vec<(&'static str, Vec<u32>)> {
    let mut random = fastrand::Rng::with_seed(side as u64);
    let noise: Vec<_> = (0..side * side + 257).map(|_| random.u32(..)).collect();
    let image = |colour: &dyn Fn(u32, u32, u32) -> u32| -> Vec<_> {
        (0..side * side).map(|at| colour((at % side) as u32, (at / side) as u32, noise[at]) & WHITE).collect()
    };
    let some_colour = |number: u32| noise[number as usize % noise.len()];
    vec![
        ("black", image(&|_, _, _| 0)),
        ("white", image(&|_, _, _| WHITE)),
        ("one odd pixel", image(&|x, y, _| if x + y == 2 * side as u32 - 2 { WHITE } else { 0 })),
        ("ramp", image(&|x, y, _| 0x7f_ff00 + 100 * x + 37 * y)),
        ("uneven ramp", image(&|x, y, _| (7 * x + 11 * y) / 3 * 64)),
        ("stripes", image(&|_, y, _| some_colour(y))),
        ("cliffs", image(&|x, y, noise| some_colour(x / 9 + y / 13) + noise % 3)),
        ("2 colours", image(&|_, _, noise| some_colour(noise % 2))),
        ("16 colours", image(&|_, _, noise| some_colour(noise % 16))),
        ("256 colours", image(&|_, _, noise| some_colour(noise % 256))),
        ("257 colours", image(&|_, _, noise| some_colour(noise % 257))),
        ("256 rungs", image(&|_, _, noise| 100_000 + noise % 256 * 8)),
        ("257 rungs", image(&|_, _, noise| 100_000 + noise % 257 * 8)),
        ("noise", image(&|_, _, noise| noise)),
        ("noise beside black", image(&|x, _, noise| if x < side as u32 / 2 { noise } else { 0 })),
        ("wallpaper", image(&|x, y, _| some_colour(x % 23 + y % 19 * 23))),
        ("slanted wallpaper", image(&|x, y, _| some_colour((x + y * (y / 8 % 16) + y / 7) % 300))),
        ("skewed", image(&|_, _, noise| noise.trailing_zeros() * 5)),
    ]
}

fn assert_round_trip(encoder: &mut ImageEncoder, name: &str, colours: &[u32], (format, effort): (ImageFormat, Effort)) {
    let side = colours.len().isqrt();
    let (file, case) =
        (encoder.encode(colours, side, format, effort), format!("{name}, {side}, {format:?}, {effort:?}"));
    let image = Image::decode(&file).unwrap_or_else(|error| panic!("{case}: {error}"));
    assert!(image.colours == colours, "{case}");
    assert_eq!((image.format, image.side, image.is_lossy), (format, side, false), "{case}");
    assert!(is_own_image(&file), "{case}");
    if format == ImageFormat::Webp {
        let opaque = colours.iter().map(|own| own | !WHITE).collect();
        assert!(libwebp::decode(&file) == Some(opaque), "{case}, by libwebp");
    }
}

#[test]
fn every_shape_comes_back_at_every_side() {
    let mut encoder = ImageEncoder::default();
    for side in (1..=10).chain([15, 16, 17, 33, 67, 131]) {
        for (name, colours) in shapes(side).into_iter().chain(terrain::tiles(side)) {
            SETTINGS.into_iter().for_each(|setting| assert_round_trip(&mut encoder, name, &colours, setting));
        }
    }
}

#[test]
fn whole_tiles_come_back() {
    let mut encoder = ImageEncoder::default();
    for (name, colours) in shapes(512).into_iter().chain(terrain::tiles(512)) {
        assert_round_trip(&mut encoder, name, &colours, SETTINGS[0]);
    }
    for (name, colours) in terrain::tiles(256) {
        SETTINGS.iter().for_each(|&setting| assert_round_trip(&mut encoder, name, &colours, setting));
    }
}

#[test]
fn an_image_with_more_blocks_than_can_be_numbered_comes_back() {
    const SIDE: usize = 2050;
    let tile = &terrain::tiles(128)[0].1;
    let colours: Vec<_> = (0..SIDE * SIDE).map(|at| tile[at / SIDE % 128 * 128 + at % SIDE % 128]).collect();
    assert_round_trip(&mut ImageEncoder::default(), "large", &colours, SETTINGS[0]);
}

#[test]
fn counts_that_would_need_words_over_fifteen_bits_come_back() {
    // Fibonacci counts give the deepest tree. The side is too small for a second group of codes to share them out.
    const SIDE: usize = 127;
    let counts = std::iter::successors(Some((1, 1)), |&(a, b)| Some((b, a + b))).take(19);
    let mut rises: Vec<_> = (1..).zip(counts).flat_map(|(rise, (count, _))| vec![rise; count]).collect();
    rises.resize(SIDE * SIDE, 0);
    fastrand::Rng::with_seed(2).shuffle(&mut rises);
    let mut colours = vec![0; SIDE * SIDE];
    (1..colours.len())
        .for_each(|at| colours[at] = (colours[at - if at % SIDE == 0 { SIDE } else { 1 }] + rises[at]) % 256);
    assert_round_trip(&mut ImageEncoder::default(), "Fibonacci", &colours, SETTINGS[0]);
}

#[test]
fn bits_above_the_colour_are_ignored() {
    let mut encoder = ImageEncoder::default();
    for (name, colours) in shapes(20) {
        let stained: Vec<_> = (0..).zip(&colours).map(|(at, own)| own | at << 24).collect();
        for (format, effort) in SETTINGS {
            assert!(
                encoder.encode(&stained, 20, format, effort) == encoder.encode(&colours, 20, format, effort),
                "{name}"
            );
        }
    }
}

#[test]
fn a_used_encoder_writes_the_same_bytes_as_a_fresh_one() {
    let mut images: Vec<_> = [5, 40].into_iter().flat_map(shapes).chain(terrain::tiles(150)).collect();
    fastrand::Rng::with_seed(4).shuffle(&mut images);
    let mut used = ImageEncoder::default();
    for ((name, colours), (format, effort)) in images.iter().flat_map(|own| SETTINGS.map(|setting| (own, setting))) {
        let encode = |encoder: &mut ImageEncoder| encoder.encode(colours, colours.len().isqrt(), format, effort);
        assert!(encode(&mut used) == encode(&mut ImageEncoder::default()), "{name}, {format:?}, {effort:?}");
    }
}

/// A change to the writer changes this checksum. A change of processor must not.
#[test]
fn webp_bytes_are_the_same_on_every_processor() {
    let (mut encoder, mut checksum) = (ImageEncoder::default(), libdeflater::Crc::new());
    for (_, colours) in terrain::tiles(200) {
        checksum.update(&encoder.encode(&colours, 200, ImageFormat::Webp, Effort::Normal));
    }
    assert_eq!(checksum.sum(), 0xe5bf_11b9);
}

#[test]
fn terrain_is_about_as_small_as_libwebp_makes_it() {
    /// libwebp searches much more widely, and wins a little on some tiles.
    const MOST_PERCENT: usize = 103;
    let (mut encoder, mut all_ours, mut all_theirs) = (ImageEncoder::default(), 0, 0);
    for (name, colours) in terrain::tiles(256) {
        let normal = encoder.encode(&colours, 256, ImageFormat::Webp, Effort::Normal).len();
        let theirs = libwebp::encode(&colours, 256, Some(4)).len();
        assert!(100 * normal <= MOST_PERCENT * theirs, "{name}: {normal} bytes against {theirs}");
        (all_ours, all_theirs) = (all_ours + normal, all_theirs + theirs);
    }
    assert!(all_ours <= all_theirs, "{all_ours} bytes against {all_theirs}");
}

#[test]
fn a_png_has_plain_rgb_and_a_mark_with_a_true_checksum() {
    let file = ImageEncoder::default().encode(&[1, 2, 3, 4], 2, ImageFormat::Png, Effort::Normal);
    let (mut rest, mut names) = (&file[8..], Vec::new());
    while let Some((length, after)) = rest.split_first_chunk() {
        let (chunk, after) = after.split_at(4 + u32::from_be_bytes(*length) as usize);
        assert_eq!(after[..4], libdeflater::crc32(chunk).to_be_bytes());
        names.push(&chunk[..4]);
        rest = &after[4..];
    }
    assert_eq!(names, [b"IHDR", b"IDAT", b"tEXt", b"IEND"]);
    let reader = png::Decoder::new(std::io::Cursor::new(&file)).read_info().unwrap();
    assert_eq!(reader.output_color_type(), (png::ColorType::Rgb, png::BitDepth::Eight));
}

#[test]
#[should_panic(expected = "do not fill a square of side 2")]
fn too_few_colours_are_refused() {
    ImageEncoder::default().encode(&[0; 3], 2, ImageFormat::Webp, Effort::Normal);
}
