//! Encoding, gzipping and decoding a tile of about 500 vertices, with zlib's level 6 to compare.
#![allow(missing_docs)]

use std::io::Write;

use criterion::{Criterion, criterion_group, criterion_main};
use tinsmith_quantized_mesh::{Compression, Tile};
use tinsmith_tin::{Mesher, Outline, Style};

fn tile() -> Tile {
    let (mut rng, mut mesher, mut tile) = (fastrand::Rng::with_seed(1), Mesher::default(), Tile::default());
    mesher.start(&Outline::flat(0.0), [0.0, 32767.0], Style::default());
    (0..500).for_each(|_| mesher.seed([rng.u16(1..256) * 128, rng.u16(1..256) * 128], f32::from(rng.u16(..64) * 128)));
    let mesh = mesher.mesh();
    tile.normals = Some(mesh.vertices.iter().map(|_| [rng.u8(100..170), rng.u8(150..220)]).collect());
    (tile.vertices, tile.triangles) = (mesh.vertices, mesh.triangles);
    tile.list_edges();
    tile
}

fn encoder(criterion: &mut Criterion) {
    let tile = tile();
    let encoded = tile.encode().unwrap();
    let zlib = || {
        let mut writer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
        writer.write_all(encoded.bytes()).and_then(|()| writer.finish()).unwrap()
    };
    let sizes = [encoded.gzip(Compression::Normal), encoded.gzip(Compression::Best), zlib()].map(|bytes| bytes.len());
    println!("bytes after normal, best and zlib: {sizes:?}");
    criterion.bench_function("encode", |bencher| bencher.iter(|| tile.encode()));
    criterion.bench_function("gzip normal", |bencher| bencher.iter(|| encoded.gzip(Compression::Normal)));
    criterion.bench_function("gzip best", |bencher| bencher.iter(|| encoded.gzip(Compression::Best)));
    criterion.bench_function("gzip with zlib", |bencher| bencher.iter(zlib));
    criterion.bench_function("decode", |bencher| bencher.iter(|| Tile::decode(encoded.bytes())));
}

criterion_group!(benches, encoder);
criterion_main!(benches);
