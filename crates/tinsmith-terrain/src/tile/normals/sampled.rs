//! Normals from samples of the ground, where triangles are large.
//!
//! A face's slope is off by as much as the mesh's error over its width, and on gentle ground that shows as creases which
//! the ground does not have. The ground's own normals have no such error.

use glam::Vec3A;
use tinsmith_quantized_mesh::Tile;

use super::fit::{Faces, FlatTile, NormalSum};
use crate::nodes::{NODES, node_step};
use crate::shading::LocalNormal;
use crate::tile::samples::{Samples, sample_step};

/// The mean of a vertex's faces counts for this many samples. So it decides only where triangles are too small to hold
/// any.
const FACES_IN_SAMPLES: f32 = 0.5;

/// Mixes into each vertex's normal those of the samples in its triangles, weighted as a client weights the vertex.
#[inline(always)]
pub(super) fn mix_in_samples(
    tile: &Tile,
    flat: &FlatTile,
    faces: &Faces,
    samples: &Samples,
    normals: &mut [LocalNormal],
) {
    let ground = ground_normals(samples, flat);
    let of_faces = |(vertex, normal): (usize, &LocalNormal)| {
        normal.direction.extend(1.0) * FACES_IN_SAMPLES * faces.emphasis_around(vertex)
    };
    let mut sums: Vec<_> = normals.iter().enumerate().map(of_faces).collect();
    for (triangle, &emphasis) in tile.triangles.iter().zip(&faces.emphases) {
        let corners = triangle.map(|index| tile.vertices[index as usize]).map(|[u, v, _]| [u, v].map(i32::from));
        for (&index, sum) in triangle.iter().zip(sums_over_triangle(corners, &ground)) {
            sums[index as usize] += sum * emphasis;
        }
    }
    for (normal, sum) in normals.iter_mut().zip(sums) {
        normal.direction = Vec3A::from_vec4(sum / sum.w);
    }
}

/// The unit normal at each sample with a weight of 1, or zeros where a sample beside it is missing.
#[inline(always)]
fn ground_normals(samples: &Samples, flat: &FlatTile) -> Vec<NormalSum> {
    let spacing = flat.steps * (f32::from(node_step(1)) * flat.metres_per_unit);
    let (rows, mut normals) = (samples.heights.as_chunks::<NODES>().0, vec![NormalSum::ZERO; NODES * NODES]);
    for (row, normals) in normals.as_chunks_mut::<NODES>().0.iter_mut().enumerate() {
        let (own, south, north) = (&rows[row], row.saturating_sub(1), (row + 1).min(NODES - 1));
        // The metres that the ground falls to the east over two samples. The outermost ones have only one neighbour.
        let mut falls = [2.0 * (own[0] - own[1]); NODES];
        for column in 1..NODES - 1 {
            falls[column] = own[column - 1] - own[column + 1];
        }
        falls[NODES - 1] = 2.0 * (own[NODES - 2] - own[NODES - 1]);
        let per_metre = [0.5 / spacing.x, 1.0 / ((north - south) as f32 * spacing.y)];
        let mut parts = [[0.0; NODES]; 4];
        for column in 0..NODES {
            let (x, y) = (falls[column] * per_metre[0], (rows[south][column] - rows[north][column]) * per_metre[1]);
            let z = 1.0 / (x * x + y * y + 1.0).sqrt();
            for (part, value) in parts.iter_mut().zip([x * z, y * z, z, 1.0]) {
                part[column] = if z.is_nan() { 0.0 } else { value };
            }
        }
        for (column, normal) in normals.iter_mut().enumerate() {
            *normal = NormalSum::new(parts[0][column], parts[1][column], parts[2][column], parts[3][column]);
        }
    }
    normals
}

/// For each corner, the sum of the samples in a triangle times that corner's barycentric weight at them.
#[inline(always)]
fn sums_over_triangle(corners: [[i32; 2]; 3], ground: &[NormalSum]) -> [NormalSum; 3] {
    let (spacing, first) = (i32::from(node_step(1)), i32::from(sample_step(0)));
    let [columns, rows] = [0, 1].map(|axis| {
        let [a, b, c] = corners.map(|corner| corner[axis] + spacing - first);
        ((a.min(b).min(c) - 1) / spacing) as usize..(a.max(b).max(c) / spacing) as usize
    });
    // A corner's weight is in proportion to the area between a sample and the opposite edge.
    let opposite = [[1, 2], [2, 0], [0, 1]].map(|ends| ends.map(|end| corners[end]));
    let areas_at = |[u, v]: [i32; 2]| {
        opposite.map(|[from, to]| (to[0] - from[0]) * (v - from[1]) - (to[1] - from[1]) * (u - from[0]))
    };
    let per_column = opposite.map(|[from, to]| (from[1] - to[1]) * spacing);
    let mut sums = [NormalSum::ZERO; 3];
    for row in rows {
        let mut areas = areas_at([columns.start, row].map(|line| line as i32 * spacing + first));
        for &normal in &ground[row * NODES..][columns.clone()] {
            let outside = (areas[0] | areas[1] | areas[2]) >> 31;
            for corner in 0..3 {
                sums[corner] += normal * (areas[corner] & !outside) as f32;
                areas[corner] += per_column[corner];
            }
        }
    }
    let whole = areas_at(corners[0])[0];
    sums.map(|sum| sum / whole as f32)
}
