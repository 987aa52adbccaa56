//! Seeded terrain, as octaves of interpolated noise. It uses only arithmetic that is the same on every processor.

use tinsmith_raster::{Encoding, Step};

/// Each octave is half as wide as the last and this share as high, which is about as rough as mountains are.
const PERSISTENCE: f32 = 0.5;
/// Pixels between the posts of the widest octave.
const WIDEST: usize = 128;

/// Heights within about `relief` metres of 0, whose finest detail is `finest` pixels wide.
pub fn heights(side: usize, relief: f32, finest: usize) -> Vec<f32> {
    let (mut random, mut heights) = (fastrand::Rng::with_seed(7), vec![0.0; side * side]);
    let (mut spacing, mut amplitude) = (WIDEST, relief);
    while spacing >= finest {
        let across = side / spacing + 2;
        let posts: Vec<_> =
            (0..across * across).map(|_| (f32::from(random.u16(..)) / 65536.0 - 0.5) * amplitude).collect();
        for (at, height) in heights.iter_mut().enumerate() {
            let (column, row) = (at % side, at / side);
            let between = |a: f32, b: f32, place: usize| a + (b - a) * (place % spacing) as f32 / spacing as f32;
            let corner = row / spacing * across + column / spacing;
            let [north, south] = [corner, corner + across].map(|own| between(posts[own], posts[own + 1], column));
            *height += between(north, south, row);
        }
        (spacing, amplitude) = (spacing / 2, amplitude * PERSISTENCE);
    }
    heights
}

/// The colours of heights at a step of at most these metres.
pub fn colours(heights: &[f32], encoding: Encoding, metres: f64) -> Vec<u32> {
    let mut colours = Vec::new();
    Step::at_most(encoding, metres).round(heights, &mut colours);
    colours
}

/// One tile of each usual kind, with its name.
pub fn tiles(side: usize) -> Vec<(&'static str, Vec<u32>)> {
    let (mountains, plain) = (heights(side, 3000.0, 2), heights(side, 12.0, 2));
    let coast: Vec<_> = mountains.iter().map(|own| (own - 300.0).max(0.0)).collect();
    vec![
        ("mountains, 2 m", colours(&mountains, Encoding::Terrarium, 2.0)),
        ("mountains, 1 m", colours(&mountains, Encoding::Terrarium, 1.0)),
        ("mountains, Terrain-RGB 1.6 m", colours(&mountains, Encoding::TerrainRgb, 1.6)),
        ("mountains, 1/256 m", colours(&mountains, Encoding::Terrarium, 0.0)),
        ("plain, 1/64 m", colours(&plain, Encoding::Terrarium, 1.0 / 64.0)),
        ("plain, 1/4 m", colours(&plain, Encoding::Terrarium, 0.25)),
        ("interpolated, 1/8 m", colours(&heights(side, 400.0, 32), Encoding::Terrarium, 0.125)),
        ("coast, 2 m", colours(&coast, Encoding::Terrarium, 2.0)),
        ("sea", colours(&vec![0.0; side * side], Encoding::Terrarium, 2.0)),
    ]
}
