//! How the time to encode grows with the triangles, and how decoding compares.
//!
//! Prints ratios of CPU time within one run. Both directions cover depths 1 to 6, in memory.

use std::hint::black_box;
use std::io::Cursor;

use cpu_time::ProcessTime;
use tinsmith_cic::{Mesh, Reader, encode};

const ROUNDS: usize = 5;
/// Cells a side, for ten times the triangles at each step.
const SIDES: [u32; 3] = [100, 316, 1000];

/// Rough hills on a jittered grid. They grow in extent, so that their shape from post to post stays the same.
fn hills(side: u32) -> Mesh {
    let (mut mesh, mut random) = (Mesh::default(), fastrand::Rng::with_seed(1));
    for (row, column) in (0..=side).flat_map(|row| (0..=side).map(move |column| (row, column))) {
        let [x, y] = [column, row].map(|post| f64::from(post) + 0.6 * random.f64());
        mesh.positions.push([x, y, 4.0 * (x / 9.0).sin() * (y / 13.0).cos() + 0.3 * random.f64()]);
        if row < side && column < side {
            let (south, north) = (row * (side + 1) + column, (row + 1) * (side + 1) + column);
            mesh.triangles.extend([[south, south + 1, north + 1], [south, north + 1, north]]);
        }
    }
    mesh
}

#[derive(Clone, Copy)]
struct Cost {
    stored_faces: u64,
    encode: f64,
    decode: f64,
}

fn measure(mesh: &Mesh) -> Result<Cost, Box<dyn std::error::Error>> {
    let start = ProcessTime::now();
    let encoded = encode(mesh, 1..=6)?;
    let encode = start.elapsed().as_secs_f64();
    let start = ProcessTime::now();
    let mut reader = Reader::new(Cursor::new(&encoded.bytes))?;
    for depth in reader.depths() {
        black_box(reader.mesh(depth)?);
    }
    let decode = start.elapsed().as_secs_f64();
    Ok(Cost { stored_faces: encoded.depths.iter().map(|depth| depth.faces).sum(), encode, decode })
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let meshes = SIDES.map(hills);
    let mut best = [Cost { stored_faces: 0, encode: f64::INFINITY, decode: f64::INFINITY }; SIDES.len()];
    // The sizes take turns, so that a busy spell does not fall on one of them alone.
    for _ in 0..ROUNDS {
        for (mesh, best) in meshes.iter().zip(&mut best) {
            let cost = measure(mesh)?;
            *best = Cost { encode: best.encode.min(cost.encode), decode: best.decode.min(cost.decode), ..cost };
        }
    }
    println!("CPU time, best of {ROUNDS}. Growth is against the row above.\n");
    println!("| Triangles | Their growth | Growth of faces stored | Growth of encoding time | Decoding / encoding |");
    println!("|--:|--:|--:|--:|--:|");
    for (index, (mesh, cost)) in meshes.iter().zip(best).enumerate() {
        let growth = |of: &dyn Fn(usize) -> f64| {
            index.checked_sub(1).map_or(String::new(), |before| format!("{:.1}", of(index) / of(before)))
        };
        println!(
            "| {} | {} | {} | {} | {:.2} |",
            mesh.triangles.len(),
            growth(&|size| meshes[size].triangles.len() as f64),
            growth(&|size| best[size].stored_faces as f64),
            growth(&|size| best[size].encode),
            cost.decode / cost.encode,
        );
    }
    Ok(())
}
