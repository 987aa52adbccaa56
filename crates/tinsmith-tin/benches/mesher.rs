//! One tile of rugged ground, meshed in each of the ways that a build does.
#![allow(missing_docs)]

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use tinsmith_tin::{Constraint, Frame, Mesher, Outline, PostIndex, PostSet, Style, Thinning};

const FRAME: Frame = Frame { origin: [0.0; 2], step: [4096.0; 2] };

/// Octaves of waves at random angles, which fade to nothing at the border.
fn posts(side: i32) -> Vec<([i32; 2], f32)> {
    let mut rng = fastrand::Rng::with_seed(1);
    let waves: Vec<_> = (0..14).map(|octave| (1.35f32.powi(octave), (rng.f32() * 6.3).sin_cos())).collect();
    let post = |index: i32| {
        let [x, y] = [index % side, index / side].map(|part| (part as f32 + 0.5) / side as f32);
        let height: f32 = waves.iter().map(|(rate, (a, b))| (4.0 * rate * (a * x + b * y)).sin() * 200.0 / rate).sum();
        ([x, y].map(|part| (part * 32767.0 * 4096.0) as i32), height * (9.0 * x.min(y).min(1.0 - x.max(y))).min(1.0))
    };
    (0..side * side).map(post).collect()
}

fn mesher(criterion: &mut Criterion) {
    for side in [53, 422] {
        let mut group = criterion.benchmark_group(format!("{side} x {side} posts"));
        group.throughput(Throughput::Elements((side * side) as u64));
        let posts = posts(side);
        let (mut set, mut index, mut mesher) = (PostSet::default(), PostIndex::default(), Mesher::default());
        set.add_row(posts[..side as usize].iter().copied());
        for row in posts.chunks(side as usize).skip(1) {
            set.repeat_row(row[0].0[1], &row.iter().map(|post| post.1).collect::<Vec<_>>());
        }
        index.refill_from(&set);
        let start = |mesher: &mut Mesher| mesher.start(&Outline::flat(0.0), [-800.0, 800.0], Style::default());
        start(&mut mesher);
        mesher.refine(&[Constraint::hard(&index, FRAME, 30.0)]);
        let (landmarks, constraints) = (mesher.landmarks(), [Constraint::hard(&index, FRAME, 15.0)]);

        let mut spare = PostIndex::default();
        group.bench_function("index", |bencher| bencher.iter(|| spare.refill_from(&set)));
        group.bench_function("index, scattered", |bencher| bencher.iter(|| spare.refill(&posts)));
        spare.refill(&posts);
        group.bench_function("refine, scattered", |bencher| {
            bencher.iter(|| (start(&mut mesher), mesher.refine(&[Constraint::hard(&spare, FRAME, 15.0)])));
        });
        group.bench_function("refine", |bencher| bencher.iter(|| (start(&mut mesher), mesher.refine(&constraints))));
        group.bench_function("refine from landmarks", |bencher| {
            bencher.iter(|| (start(&mut mesher), mesher.adopt(&landmarks, &constraints), mesher.refine(&constraints)));
        });
        group.bench_function("order", |bencher| bencher.iter(|| mesher.mesh()));
        group.bench_function("refine and thin", |bencher| {
            bencher.iter(|| (start(&mut mesher), mesher.finish(&constraints, Thinning::Thorough)))
        });
    }
}

criterion_group!(benches, mesher);
criterion_main!(benches);
