//! From one polygon to its walls and roof.

use tinsmith_geo::{DVec3, Ellipsoid};

use crate::polygon::{Ring, triangulate};
use crate::{B3dm, HeightRange};

struct Vertex {
    position: DVec3,
    normal: DVec3,
}

/// Adds the walls and flat roof of one polygon, between two heights, to the model's newest feature.
///
/// Each face has vertices of its own, so that edges are sharp. There is no floor, as it would be underground.
pub(super) fn extrude(model: &mut B3dm, ellipsoid: Ellipsoid, rings: &[Ring], span: HeightRange) {
    let mut roof = Vec::new();
    for ring in rings {
        let corners: Vec<_> = ring.iter().map(|&[longitude, latitude]| Ellipsoid::up(longitude, latitude)).collect();
        for (&from, &to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            let wall = [(from, span.lowest), (to, span.lowest), (to, span.highest), (from, span.highest)];
            let wall = wall.map(|(up, height)| ellipsoid.above(up, height));
            // Points a few nanometres apart have the same position, and no wall between them.
            if let Some(outward) = (wall[1] - wall[0]).cross(from).try_normalize() {
                let vertices = wall.into_iter().map(|position| Vertex { position, normal: outward });
                add_face(model, vertices, &[[0, 1, 2], [0, 2, 3]]);
            }
            roof.push(Vertex { position: wall[3], normal: from });
        }
    }
    add_face(model, roof.into_iter(), &triangulate(rings));
}

fn add_face(model: &mut B3dm, vertices: impl Iterator<Item = Vertex>, triangles: &[[u32; 3]]) {
    let first = model.positions.len() as u32;
    for Vertex { position, normal } in vertices {
        model.positions.push(position);
        model.normals.push(normal.as_vec3().to_array());
        model.batch_ids.push(model.batch_length - 1);
    }
    model.triangles.extend(triangles.iter().map(|triangle| triangle.map(|index| first + index)));
}
