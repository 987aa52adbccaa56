//! A child's mesh cut from its parent's, by Sutherland and Hodgman's polygon clipping (1974).

use std::collections::HashMap;

use tinsmith_geo::{DVec3, Grid, TileKey};
use tinsmith_quantized_mesh::{MAX_COORDINATE, Tile, oct_decode, oct_encode};

use super::uv_mapping::{STEPS, UvMapping};

#[derive(Clone, Copy)]
struct Corner {
    /// The parent's u, v and stored height.
    at: DVec3,
    normal: DVec3,
}

/// One side of a line of constant u or v.
#[derive(Clone, Copy)]
struct HalfPlane {
    /// 0 for u and 1 for v.
    axis: usize,
    line: f64,
    /// 1 for the side above the line, and -1 for the side below.
    sign: f64,
}

/// The part of `parent` that lies over `child`, as a tile of its own with the same height range.
pub(super) fn cut_child(grid: Grid, parent: &Tile, child: TileKey) -> Tile {
    let (mapping, bounds) = (UvMapping::new(grid, child.ancestor(child.z - 1)), grid.bounds(child));
    // Mercator children do not meet half way up.
    let low = mapping.coordinates([bounds.west, bounds.south]);
    let high = mapping.coordinates([bounds.east, bounds.north]);
    let cuts = [(0, child.x), (1, child.y)].map(|(axis, index)| match index % 2 {
        0 => HalfPlane { axis, line: high[axis], sign: -1.0 },
        _ => HalfPlane { axis, line: low[axis], sign: 1.0 },
    });

    let mut tile = Tile::default();
    tile.header = parent.header;
    let (mut normals, mut known) = (Vec::new(), HashMap::new());
    let (mut polygon, mut clipped, mut indices) = (Vec::new(), Vec::new(), Vec::new());
    for triangle in &parent.triangles {
        let corners = triangle.map(|index| DVec3::from(parent.vertices[index as usize].map(f64::from)));
        if cuts.iter().any(|cut| corners.iter().all(|at| (at[cut.axis] - cut.line) * cut.sign <= 0.0)) {
            continue;
        }
        let normal = |index: u32| parent.normals.as_ref().map_or(DVec3::Z, |all| oct_decode(all[index as usize]));
        polygon.clear();
        polygon.extend(corners.into_iter().zip(triangle).map(|(at, &index)| Corner { at, normal: normal(index) }));
        for cut in cuts {
            clip(&polygon, cut, &mut clipped);
            std::mem::swap(&mut polygon, &mut clipped);
        }
        indices.clear();
        indices.extend(polygon.iter().map(|corner| {
            let [u, v] = [0, 1].map(|axis| (corner.at[axis] - low[axis]) / (high[axis] - low[axis]) * STEPS);
            let vertex = [u, v, corner.at.z].map(|coordinate| coordinate.round().clamp(0.0, STEPS) as u16);
            *known.entry([vertex[0], vertex[1]]).or_insert_with(|| {
                tile.vertices.push(vertex);
                normals.push(oct_encode(corner.normal.normalize_or(DVec3::Z)));
                tile.vertices.len() as u32 - 1
            })
        }));
        let fan = indices.windows(2).skip(1).map(|pair| [indices[0], pair[0], pair[1]]);
        tile.triangles.extend(fan.filter(|&triangle| !has_collapsed(&tile.vertices, triangle)));
    }
    tile.normals = parent.normals.is_some().then_some(normals);
    tile.list_edges();
    tile
}

/// Fills `kept` with the part of the polygon that lies in the half-plane.
fn clip(polygon: &[Corner], HalfPlane { axis, line, sign }: HalfPlane, kept: &mut Vec<Corner>) {
    kept.clear();
    for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        let [here, there] = [from, to].map(|corner| (corner.at[axis] - line) * sign);
        if here >= 0.0 {
            kept.push(from);
        }
        if here * there < 0.0 {
            // Both triangles on an edge, and both children, must work out the same bits.
            let (a, b) = if from.at[axis] < to.at[axis] { (from, to) } else { (to, from) };
            let along = (line - a.at[axis]) / (b.at[axis] - a.at[axis]);
            let mut at = a.at.lerp(b.at, along);
            at[axis] = line;
            kept.push(Corner { at, normal: a.normal.lerp(b.normal, along) });
        }
    }
}

/// Whether rounding merged two corners or laid all three on one border. Other slivers stay, or there would be cracks.
fn has_collapsed(vertices: &[[u16; 3]], triangle @ [a, b, c]: [u32; 3]) -> bool {
    let all_at = |axis: usize, border| triangle.iter().all(|&index| vertices[index as usize][axis] == border);
    a == b || b == c || c == a || (0..2).any(|axis| all_at(axis, 0) || all_at(axis, MAX_COORDINATE))
}
