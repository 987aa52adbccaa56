//! Closed meshes, from the smooth to the awkward.

use std::f64::consts::TAU;

use fastrand::Rng;
use glam::DVec3;
use tinsmith_cic::Mesh;

/// A rough ring, wound outward.
pub fn torus(random: &mut Rng, around: u32, across: u32) -> Mesh {
    let mut mesh = Mesh::default();
    for (i, j) in (0..around).flat_map(|i| (0..across).map(move |j| (i, j))) {
        let (turn, twist) = (TAU * f64::from(i) / f64::from(around), TAU * f64::from(j) / f64::from(across));
        let tube = 0.3 + 0.1 * random.f64();
        let radius = 1.0 + tube * twist.cos();
        mesh.positions.push([radius * turn.cos(), radius * turn.sin(), tube * twist.sin()]);
        let [a, b, c, d] =
            [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)].map(|(i, j)| i % around * across + j % across);
        mesh.triangles.extend([[a, b, c], [a, c, d]]);
    }
    mesh
}

/// Tetrahedra that pass through one another.
fn tetrahedra(count: u32, mut coordinate: impl FnMut(u32) -> f64) -> Mesh {
    let mut mesh = Mesh::default();
    for first in (0..4 * count).step_by(4) {
        mesh.positions.extend([(); 4].map(|()| [(); 3].map(|()| coordinate(first / 4))));
        mesh.triangles
            .extend([[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]].map(|face| face.map(|corner| first + corner)));
    }
    mesh
}

pub fn closed(seed: u64) -> Mesh {
    let random = &mut Rng::with_seed(seed);
    let mut mesh = match seed % 5 {
        0 => {
            let (around, across) = (random.u32(3..20), random.u32(3..10));
            torus(random, around, across)
        }
        1 => tetrahedra(3, |_| random.f64()),
        // Corners, edges and whole faces on the cubes' faces.
        2 => tetrahedra(5, |_| f64::from(random.u8(0..=4))),
        // The same but for the last bits, where rounding decides the side of a plane.
        3 => tetrahedra(5, |_| f64::from(random.u8(0..=4)) + f64::from(random.i8(-2..=2)) * 4.0 * f64::EPSILON),
        // Ever smaller about the root's centre, so that some collapse in part.
        _ => tetrahedra(14, |nth| (f64::from(random.u8(0..=8)) - 4.0) / f64::from(1 << nth)),
    };
    // Local, projected and Earth-centred coordinates.
    let offsets = [[0.0; 3], [85_000.0, 447_000.0, 0.0], [302_742.5, 5_636_029.1, -2_979_489.3]];
    let offset = DVec3::from(offsets[(seed / 5 % 3) as usize]);
    mesh.positions.iter_mut().for_each(|position| *position = (DVec3::from(*position) + offset).into());
    mesh
}
