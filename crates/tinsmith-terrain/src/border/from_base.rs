//! Borders and corners that no raster comes near are the base's own, so they meet the base's tiles with no crack.
//!
//! A tile takes them from the base's tile in its own place. So where the base has a crack, it stays just as it was.

use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::oct_encode;
use tinsmith_source::SourceTile;
use tinsmith_tin::SIDE;

use super::Border;
use crate::nodes::place;
use crate::surface::{Ground, USUAL_TRIANGLE_NODES};

/// For the west, south, east and north side: the columns and rows to the tile across it.
const ACROSS: [[i64; 2]; 4] = [[-1, 0], [0, -1], [1, 0], [0, 1]];

/// A vertex on a border of a base tile.
#[derive(Clone, Copy)]
struct BaseVertex {
    along: u16,
    metres: f64,
    /// Its tile's step of height, to half of which the metres were rounded.
    step: f64,
    normal: Option<[u8; 2]>,
}

/// The vertices along one side, rising, one for each place and with both ends.
fn side_of(source: &SourceTile, side: usize) -> Vec<BaseVertex> {
    let (tile, across, line) = (source.tile(), side % 2, if side < 2 { 0 } else { SIDE });
    let step = tile.header.height_step();
    let on_side = tile.vertices.iter().enumerate().filter(|(_, vertex)| vertex[across] == line);
    let describe = |(index, vertex): (usize, &[u16; 3])| BaseVertex {
        along: vertex[1 - across],
        metres: tile.header.metres(vertex[2]),
        step,
        normal: tile.normals.as_ref().map(|normals| normals[index]),
    };
    let mut vertices: Vec<_> = on_side.map(describe).collect();
    for along in [0, SIDE] {
        if vertices.iter().all(|vertex| vertex.along != along) {
            let metres = source.height(at_side(side, along).map(f64::from));
            vertices.push(BaseVertex { along, metres, step, normal: None });
        }
    }
    // The highest at each place is the surface. Any below it belong to a skirt.
    vertices.sort_by(|a, b| a.along.cmp(&b.along).then(b.metres.total_cmp(&a.metres)));
    vertices.dedup_by_key(|vertex| vertex.along);
    vertices
}

/// The u and v of a place along a side.
fn at_side(side: usize, along: u16) -> [u16; 2] {
    let line = if side < 2 { 0 } else { SIDE };
    if side.is_multiple_of(2) { [line, along] } else { [along, line] }
}

/// A height that each of these tiles could have rounded to its own, so that rounding it again opens no crack.
/// Any that is farther from the first than rounding explains is a crack in the base, and is left out.
fn agreed_height(first: &BaseVertex, others: &[BaseVertex]) -> f32 {
    let agrees = |other: &&BaseVertex| (other.metres - first.metres).abs() <= other.step.max(first.step);
    let all = || others.iter().filter(agrees).chain([first]);
    let low = all().map(|vertex| vertex.metres - vertex.step / 2.0).fold(f64::MIN, f64::max);
    let high = all().map(|vertex| vertex.metres + vertex.step / 2.0).fold(f64::MAX, f64::min);
    ((low + high) / 2.0) as f32
}

/// Replaces those of a tile's borders and corners that lie on the base alone, where the base has a tile beside them.
pub(super) fn take_from_base(key: TileKey, borders: &mut [Border; 4], ground: &mut Ground) {
    for (side, border) in borders.iter_mut().enumerate() {
        if border.is_on_base {
            let mut sides = [([0, 0], side), (ACROSS[side], (side + 2) % 4)]
                .into_iter()
                .filter_map(|(offsets, side)| base_side(key, offsets, side, ground));
            if let Some(own) = sides.next() {
                take_side(key, side, border, [own, sides.next().unwrap_or_default()], ground);
            }
        }
        for (end, along) in [0, SIDE].into_iter().enumerate() {
            let corner = border.ends_are_on_base[end].then(|| base_corner(key, at_side(side, along), ground));
            if let Some((height, normal)) = corner.flatten() {
                let index = end * (border.vertices.len() - 1);
                border.vertices[index].1 = height;
                border.normals.get_mut(index).into_iter().for_each(|own| *own = normal);
            }
        }
    }
}

/// A side of the base's tile that lies this many columns east and rows north of ours.
fn base_side(key: TileKey, [east, north]: [i64; 2], side: usize, ground: &mut Ground) -> Option<Vec<BaseVertex>> {
    let key = ground.scene.grid.neighbour(key, east, north)?;
    Some(side_of(&*ground.base.as_mut()?.tile(key)?, side))
}

fn take_side(key: TileKey, side: usize, border: &mut Border, [own, other]: [Vec<BaseVertex>; 2], ground: &mut Ground) {
    let height = |vertex: &BaseVertex| {
        let found = other.binary_search_by_key(&vertex.along, |other| other.along);
        agreed_height(vertex, found.map_or(&[], |index| &other[index..=index]))
    };
    border.vertices = own.iter().map(|vertex| (vertex.along, height(vertex))).collect();
    if ground.scene.settings.normals {
        let normal = |vertex: &BaseVertex| {
            vertex.normal.unwrap_or_else(|| normal_for_base(key, at_side(side, vertex.along), ground))
        };
        border.normals = own.iter().map(normal).collect();
    }
}

/// The height and normal at a tile's corner, from the base's tiles around it.
fn base_corner(key: TileKey, corner: [u16; 2], ground: &mut Ground) -> Option<(f32, [u8; 2])> {
    let [east, north] = corner.map(|part| if part == 0 { -1 } else { 1 });
    let vertex = |offsets @ [across, up]: [i64; 2]| {
        let (is_east, is_north) = ((east > 0) == (across == 0), (north > 0) == (up == 0));
        let side = base_side(key, offsets, 2 * usize::from(is_east), ground)?;
        if is_north { side.last() } else { side.first() }.copied()
    };
    let around: Vec<_> = [[0, 0], [east, 0], [0, north], [east, north]].into_iter().filter_map(vertex).collect();
    let (first, others) = around.split_first()?;
    Some((agreed_height(first, others), first.normal.unwrap_or_else(|| normal_for_base(key, corner, ground))))
}

/// For a vertex on a border, where the base has no normals. It comes from the ground, so both sides get the same.
pub(crate) fn normal_for_base(key: TileKey, at: [u16; 2], ground: &mut Ground) -> [u8; 2] {
    oct_encode(ground.normal(key.z, place(&ground.scene.grid.bounds(key), at), USUAL_TRIANGLE_NODES))
}
