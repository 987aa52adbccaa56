//! Faces of more than three corners, which may be concave.

use std::collections::BTreeMap;

use earcut::Earcut;
use glam::DVec3;

/// Appends triangles that cover the face, keep its winding and keep every one of its edges.
pub(super) fn triangulate(face: &[u32], positions: &[[f64; 3]], earcut: &mut Earcut<f64>, out: &mut Vec<[u32; 3]>) {
    let corner = |index: usize| DVec3::from(positions[face[index] as usize]) - DVec3::from(positions[face[0] as usize]);
    let normal_of = |[a, b, c]: [usize; 3]| (corner(b) - corner(a)).cross(corner(c) - corner(a));
    let normal: DVec3 = (2..face.len()).map(|index| normal_of([0, index - 1, index])).sum();

    let mut indices: Vec<usize> = Vec::new();
    if normal.is_finite() {
        let up = normal.abs().max_position();
        let flat = (0..face.len()).map(corner).map(|at| [at[(up + 1) % 3], at[(up + 2) % 3]]);
        earcut.earcut(flat, &[], &mut indices);
    }
    let mut triangles = indices.as_chunks().0.to_vec();
    if triangles.iter().map(|&triangle| normal_of(triangle).dot(normal)).sum::<f64>() < 0.0 {
        triangles.iter_mut().for_each(|triangle| triangle.reverse());
    }
    if triangles.len() != face.len() - 2 {
        fill_gaps(face.len(), &mut triangles);
    }
    out.extend(triangles.iter().map(|triangle| triangle.map(|index| face[index])));
}

/// Earcut skips corners that repeat or lie in a line. The neighbouring faces still use them, so the loops between the
/// face's outline and its triangles get a fan each, to keep a closed model closed.
fn fill_gaps(corners: usize, triangles: &mut Vec<[usize; 3]>) {
    let outline = (0..corners).map(|from| (from, (from + 1) % corners));
    let reversed = triangles.iter().flat_map(|&[a, b, c]| [(b, a), (c, b), (a, c)]);
    let mut balance: BTreeMap<_, i32> = BTreeMap::new();
    for (from, to) in outline.chain(reversed) {
        *balance.entry((from.min(to), from.max(to))).or_default() += if from < to { 1 } else { -1 };
    }
    let mut leaving = vec![Vec::new(); corners];
    for ((low, high), count) in balance {
        let (from, to) = if count > 0 { (low, high) } else { (high, low) };
        leaving[from].extend(std::iter::repeat_n(to, count.unsigned_abs() as usize));
    }
    for start in 0..corners {
        let mut from = start;
        while let Some(to) = leaving[from].pop() {
            if from != start && to != start {
                triangles.push([start, from, to]);
            }
            from = to;
        }
    }
}
