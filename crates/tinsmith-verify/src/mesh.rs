//! Checks that a tile's triangles cover its square exactly once, and that its edge lists match its borders.

use std::collections::BTreeSet;

use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::{MAX_COORDINATE, Tile};

use crate::Kind;
use crate::findings::Findings;

/// The borders in the order of [`Tile::edges`]: the name, the axis that is fixed along it, and that axis's value.
pub(crate) const SIDES: [(&str, usize, u16); 4] =
    [("west", 0, 0), ("south", 1, 0), ("east", 0, MAX_COORDINATE), ("north", 1, MAX_COORDINATE)];

pub(crate) fn check(key: TileKey, tile: &Tile, findings: &mut Findings) {
    if tile.vertices.len() == 65536 {
        findings.add(Kind::Unreadable, key, "CesiumJS cannot read a tile of exactly 65,536 vertices");
    }
    let mut used = vec![false; tile.vertices.len()];
    let (mut next_new, mut in_order) = (0, true);
    for &index in tile.triangles.as_flattened() {
        used[index as usize] = true;
        in_order &= index <= next_new;
        next_new += u32::from(index == next_new);
    }
    let flat = check_triangles(key, tile, findings);
    check_edge_lists(key, tile, &used, findings);

    let mut places: Vec<_> = tile.vertices.iter().map(|&[u, v, _]| u32::from(u) << 16 | u32::from(v)).collect();
    places.sort_unstable();
    let repeated = places.windows(2).filter(|pair| pair[0] == pair[1]).count();
    let unused = used.iter().filter(|&&used| !used).count();
    let counts = [(flat, "triangles without area"), (repeated, "repeated vertices"), (unused, "unused vertices")];
    let mut untidy: Vec<_> =
        counts.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{what}: {count}")).collect();
    untidy.extend((!in_order).then(|| "vertices are not numbered in order of first use".into()));
    if !untidy.is_empty() {
        findings.add(Kind::UntidyMesh, key, untidy.join("; "));
    }
}

/// Returns the number of triangles without area.
///
/// Counter-clockwise triangles whose inner edges all pair up cover the square a whole number of times, and their area
/// tells how many. Pairing needs no table: each edge adds a hash of its ends that changes sign with its direction.
pub(crate) fn check_triangles(key: TileKey, tile: &Tile, findings: &mut Findings) -> usize {
    let labels: Vec<_> = tile.vertices.iter().map(|&vertex| Label::of(vertex)).collect();
    let (mut doubled_area, mut clockwise, mut flat, mut unpaired) = (0, 0, 0, 0u64);
    for triangle in &tile.triangles {
        let [a, b, c] = triangle.map(|index| tile.vertices[index as usize].map(i64::from));
        let area = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1]);
        doubled_area += area.abs();
        clockwise += usize::from(area < 0);
        flat += usize::from(area == 0);
        let [a, b, c] = triangle.map(|index| &labels[index as usize]);
        unpaired = unpaired.wrapping_add(a.edge_to(b)).wrapping_add(b.edge_to(c)).wrapping_add(c.edge_to(a));
    }
    let excess = doubled_area - 2 * i64::from(MAX_COORDINATE).pow(2);
    if clockwise > 0 {
        findings.add(Kind::Winding, key, format!("{clockwise} of {} triangles are clockwise", tile.triangles.len()));
    } else if excess != 0 {
        let share = 50.0 * excess.abs() as f64 / f64::from(MAX_COORDINATE).powi(2);
        let how = if excess < 0 { "bare" } else { "covered twice" };
        findings.add(Kind::Coverage, key, format!("{share:.4}% of the tile is {how}"));
    } else if unpaired != 0 {
        findings.add(Kind::Coverage, key, "an edge inside the tile has a triangle on one side only");
    }
    flat
}

/// A vertex by its value, so that repeated vertices count as one.
struct Label {
    hashes: [u64; 2],
    /// One bit for each border that it lies on.
    sides: u8,
}

impl Label {
    fn of(vertex: [u16; 3]) -> Self {
        let mix = |seed: u64| {
            let spread = (seed ^ seed >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            spread ^ spread >> 29
        };
        let first = mix(mix(vertex.iter().fold(1, |packed, &value| packed << 16 | u64::from(value))));
        let sides = SIDES.iter().fold(0, |bits, &(_, axis, value)| bits << 1 | u8::from(vertex[axis] == value));
        Self { hashes: [first, mix(first)], sides }
    }

    fn edge_to(&self, end: &Self) -> u64 {
        let hash = self.hashes[0].wrapping_mul(end.hashes[1]).wrapping_sub(self.hashes[1].wrapping_mul(end.hashes[0]));
        if self.sides & end.sides == 0 { hash } else { 0 }
    }
}

fn check_edge_lists(key: TileKey, tile: &Tile, used: &[bool], findings: &mut Findings) {
    for ((name, axis, value), list) in SIDES.into_iter().zip(&tile.edges) {
        let listed: BTreeSet<_> = list.iter().map(|&index| tile.vertices[index as usize]).collect();
        let strays = listed.iter().filter(|vertex| vertex[axis] != value).count();
        let on_border = tile.vertices.iter().zip(used).filter(|&(vertex, &used)| vertex[axis] == value && used);
        let omitted = on_border.filter(|(vertex, _)| !listed.contains(*vertex)).count();
        let problem = match (strays, omitted) {
            _ if list.is_empty() => "is empty".into(),
            (0, 0) => continue,
            (0, _) => format!("omits {omitted} of that border's vertices"),
            _ => format!("has {strays} of its vertices off that border"),
        };
        return findings.add(Kind::EdgeList, key, format!("the {name} list {problem}"));
    }
}
