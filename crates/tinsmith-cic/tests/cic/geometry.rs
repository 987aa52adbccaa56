//! Measures of a mesh that owe nothing to the code under test.

use std::collections::HashMap;

use glam::DVec3;
use tinsmith_cic::Mesh;

pub fn corners(mesh: &Mesh) -> impl Iterator<Item = [DVec3; 3]> {
    mesh.triangles.iter().map(|triangle| triangle.map(|index| DVec3::from(mesh.positions[index as usize])))
}

/// Edges, by index, that are not crossed as often in one direction as in the other.
pub fn open_edges(mesh: &Mesh) -> usize {
    let mut balance: HashMap<_, i32> = HashMap::new();
    for (from, to) in mesh.triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]) {
        *balance.entry((from.min(to), from.max(to))).or_default() += if from < to { 1 } else { -1 };
    }
    balance.values().filter(|&&count| count != 0).count()
}

pub fn area(mesh: &Mesh) -> f64 {
    corners(mesh).map(|[a, b, c]| (b - a).cross(c - a).length() / 2.0).sum()
}

/// Negative for a closed mesh that is inside out.
pub fn volume(mesh: &Mesh) -> f64 {
    let origin = DVec3::from(mesh.positions[0]);
    corners(mesh).map(|[a, b, c]| (a - origin).dot((b - origin).cross(c - origin)) / 6.0).sum()
}

/// Whether some triangle comes within `reach` of the point.
pub fn is_near(mesh: &Mesh, point: [f64; 3], reach: f64) -> bool {
    corners(mesh).map(|triangle| triangle.map(|corner| corner - DVec3::from(point))).any(|[a, b, c]| {
        let outside_its_box = a.min(b).min(c).max_element() > reach || a.max(b).max(c).min_element() < -reach;
        !outside_its_box && distance_from_origin([a, b, c]) <= reach
    })
}

fn distance_from_origin([a, b, c]: [DVec3; 3]) -> f64 {
    let (normal, edges) = ((b - a).cross(c - a), [(a, b), (b, c), (c, a)]);
    if edges.iter().all(|(from, to)| from.cross(*to).dot(normal) > 0.0) {
        return a.dot(normal.normalize()).abs();
    }
    let to_edge = |(from, to): (DVec3, DVec3)| {
        let share = -from.dot(to - from) / (to - from).length_squared().max(f64::MIN_POSITIVE);
        from.lerp(to, share.clamp(0.0, 1.0)).length()
    };
    edges.map(to_edge).into_iter().fold(f64::INFINITY, f64::min)
}
