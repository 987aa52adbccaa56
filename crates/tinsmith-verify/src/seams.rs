//! Compares each border with the neighbour's across it.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::{Tile, oct_decode};
use tinsmith_tileset::Terrain;

use crate::Kind;
use crate::culling::header_fault;
use crate::findings::Findings;
use crate::mesh::SIDES;
use crate::rounding::{HEADER_ROUNDING, rounding};

/// Borders wait for their neighbour only within blocks of this many tiles a side, which a depth-first walk finishes
/// soon. Between blocks the neighbour is read a second time.
const BLOCK: u32 = 64;
/// Degrees within which two normals are one: on the folds of the octahedron a direction has two codes.
const SAME_NORMAL: f64 = 0.01;

/// The tile west or south of a seam, and the axis that crosses the seam.
type Seam = (TileKey, usize);

#[derive(Default)]
pub(crate) struct Seams {
    /// `None` stands for a tile that could not be read.
    waiting: Mutex<HashMap<Seam, Option<Border>>>,
}

impl Seams {
    /// Takes each listed tile once, and returns how many seams that let it compare.
    pub fn offer(&self, tileset: &Terrain, key: TileKey, tile: Option<&Tile>, findings: &mut Findings) -> u64 {
        let mut compared = 0;
        for (side, (east, north)) in [(-1, 0), (0, -1), (1, 0), (0, 1)].into_iter().enumerate() {
            let neighbour = tileset.grid().neighbour(key, east, north).filter(|&other| tileset.lists(other));
            let Some(neighbour) = neighbour else { continue };
            let (axis, is_first) = (side % 2, side >= 2);
            let (first, second) = if is_first { (key, neighbour) } else { (neighbour, key) };
            let own = tile.map(|tile| Border::of(tile, side));
            let pair = if ([first.x, first.y][axis] + 1) % BLOCK != 0 {
                self.meet((first, axis), own)
            } else if is_first {
                let other =
                    tileset.read(second).ok().map(|(tile, _)| tile).filter(|tile| header_fault(&tile.header).is_none());
                own.zip(other.map(|tile| Border::of(&tile, axis)))
            } else {
                None
            };
            if let Some((kind, detail)) =
                pair.inspect(|_| compared += 1).and_then(|(a, b)| compare(&a, &b, rounding(tileset, key.z)))
            {
                findings.add(kind, first, format!("its {} border and {second}: {detail}", SIDES[axis + 2].0));
            }
        }
        compared
    }

    fn meet(&self, seam: Seam, own: Option<Border>) -> Option<(Border, Border)> {
        let mut waiting = self.waiting.lock().unwrap_or_else(PoisonError::into_inner);
        match waiting.remove(&seam) {
            Some(other) => own.zip(other),
            None => waiting.insert(seam, own).and(None),
        }
    }
}

struct Border {
    /// In order along the border, one for each place.
    vertices: Vec<BorderVertex>,
    height_step: f64,
}

struct BorderVertex {
    along: u16,
    metres: f64,
    normal: Option<[u8; 2]>,
}

impl Border {
    /// Goes by where the vertices are, since the edge lists may be wrong.
    fn of(tile: &Tile, side: usize) -> Self {
        let (_, axis, value) = SIDES[side];
        let on_border = tile.vertices.iter().enumerate().filter(|(_, vertex)| vertex[axis] == value);
        let describe = |(index, vertex): (usize, &[u16; 3])| BorderVertex {
            along: vertex[1 - axis],
            metres: tile.header.metres(vertex[2]),
            normal: tile.normals.as_ref().map(|normals| normals[index]),
        };
        let mut vertices: Vec<_> = on_border.map(describe).collect();
        // The highest at each place is the surface; any below it belong to a skirt.
        vertices.sort_by(|a, b| a.along.cmp(&b.along).then(b.metres.total_cmp(&a.metres)));
        vertices.dedup_by_key(|vertex| vertex.along);
        Self { vertices, height_step: tile.header.height_step() }
    }

    fn metres_at(&self, along: u16) -> Option<f64> {
        let next = self.vertices.partition_point(|vertex| vertex.along < along);
        let after = self.vertices.get(next)?;
        if after.along == along {
            return Some(after.metres);
        }
        let before = &self.vertices[next.checked_sub(1)?];
        let fraction = f64::from(along - before.along) / f64::from(after.along - before.along);
        Some(before.metres + fraction * (after.metres - before.metres))
    }

    /// The most that one of these vertices lies off the other border's line.
    fn gap_to(&self, other: &Self) -> f64 {
        let gaps = self.vertices.iter().filter_map(|vertex| Some(vertex.metres - other.metres_at(vertex.along)?));
        gaps.map(f64::abs).fold(0.0, f64::max)
    }
}

/// The worst that is wrong between two borders, whichever way round they come.
fn compare(a: &Border, b: &Border, rounding: f64) -> Option<(Kind, String)> {
    let tolerance = a.height_step.max(b.height_step) + HEADER_ROUNDING + 2.0 * rounding;
    let gap = a.gap_to(b).max(b.gap_to(a));
    if gap > tolerance {
        return Some((Kind::Crack, format!("a gap of {gap:.3} m, where quantising explains {tolerance:.3} m")));
    }
    if !a.vertices.iter().map(|vertex| vertex.along).eq(b.vertices.iter().map(|vertex| vertex.along)) {
        return Some((Kind::UnsharedBorder, "the vertices are not the same".into()));
    }
    let normals = a.vertices.iter().zip(&b.vertices).filter_map(|(a, b)| a.normal.zip(b.normal));
    let angles = normals.filter(|(a, b)| a != b).map(|(a, b)| oct_decode(a).angle_between(oct_decode(b)));
    let degrees = angles.fold(0.0, f64::max).to_degrees();
    (degrees > SAME_NORMAL).then(|| (Kind::LightingSeam, format!("normals differ by {degrees:.1} degrees")))
}
