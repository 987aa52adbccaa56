//! Fitting the normals of a mesh's vertices to its faces, by least squares.
//!
//! A client blends the normals of a triangle's corners across it. A plain mean of the faces around each vertex is then
//! blurred twice, and the relief looks washed out. The best normals solve a system whose matrix is the mass matrix of
//! finite elements. One Jacobi sweep from the means gives nearly all of that gain.

use glam::{Vec3A, Vec4};
use tinsmith_geo::{Grid, TileKey};
use tinsmith_quantized_mesh::Tile;
use tinsmith_tin::SIDE;

use crate::shading::{LEAST_PARALLEL, LONG_EDGE, LocalNormal};

/// A weighted sum of unit normals, and in the fourth place the sum of the weights.
pub(super) type NormalSum = Vec4;

/// Keeps a triangle without area, or a vertex with only such triangles, from dividing by zero.
const TINY: f32 = 1e-20;
/// The Jacobi sweep is overdone by this factor, which gains most of what a second sweep would.
const SWEEP_FACTOR: f32 = 1.2;

/// A tile as if it were flat: east, north and up, in units of one step of v.
#[derive(Clone, Copy)]
pub(super) struct FlatTile {
    /// The cosine of the latitude in its middle.
    pub parallel: f64,
    /// The size of one step of u, of v and of height.
    pub steps: Vec3A,
    pub metres_per_unit: f32,
}

impl FlatTile {
    pub fn new(key: TileKey, tile: &Tile, grid: &Grid) -> Self {
        let area = grid.bounds(key);
        let parallel = libm::cos(((area.south + area.north) / 2.0).to_radians()).max(LEAST_PARALLEL);
        let metres_per_unit = area.height().to_radians() * grid.ellipsoid.equatorial / f64::from(SIDE);
        let steps = [parallel * area.width() / area.height(), 1.0, tile.header.height_step() / metres_per_unit];
        Self { parallel, steps: steps.map(|step| step as f32).into(), metres_per_unit: metres_per_unit as f32 }
    }
}

/// The faces around each vertex.
pub(super) struct Faces {
    /// For each vertex. A face counts by its area on the map, so that a steep sliver counts for little, and by its
    /// emphasis.
    sums: Vec<NormalSum>,
    /// For each vertex, twice the area of its faces.
    areas: Vec<f32>,
    /// For each triangle, what it counts for in the sums.
    weights: Vec<f32>,
    /// For each triangle, 1 unless it has a long edge.
    pub emphases: Vec<f32>,
}

impl Faces {
    #[inline(always)]
    pub fn new(tile: &Tile, flat: &FlatTile) -> Self {
        let position = |vertex: &[u16; 3]| Vec3A::from(vertex.map(f32::from)) * flat.steps;
        let positions: Vec<_> = tile.vertices.iter().map(position).collect();
        let mut sums = vec![NormalSum::new(0.0, 0.0, TINY, TINY); positions.len()];
        let mut areas = vec![TINY; positions.len()];
        let mut weights = vec![0.0; tile.triangles.len()];
        let mut emphases = weights.clone();
        for ((triangle, weight), emphasis) in tile.triangles.iter().zip(&mut weights).zip(&mut emphases) {
            let [a, b, c] = triangle.map(|index| index as usize);
            let edges = [positions[b] - positions[a], positions[c] - positions[a], positions[c] - positions[b]];
            let normal = edges[0].cross(edges[1]);
            let squares = edges.map(|edge| edge.truncate().length_squared() * (1.0 / (LONG_EDGE * LONG_EDGE)));
            *emphasis = squares.into_iter().fold(1.0, |most, square| if square > most { square } else { most });
            *weight = normal.z.abs() * *emphasis;
            let weighted = (normal * (normal.z * *emphasis / (normal.length() + TINY))).extend(*weight);
            for corner in [a, b, c] {
                sums[corner] += weighted;
                areas[corner] += normal.z.abs();
            }
        }
        Self { sums, areas, weights, emphases }
    }

    /// About how many steps wide the faces of a vertex are together.
    pub fn width_around(&self, vertex: usize) -> f32 {
        self.areas[vertex].sqrt()
    }

    /// The mean emphasis of a vertex's faces.
    pub fn emphasis_around(&self, vertex: usize) -> f32 {
        self.sums[vertex].w / self.areas[vertex]
    }

    /// The mean normal of each vertex's faces.
    pub fn means(&self) -> Vec<LocalNormal> {
        self.sums.iter().map(|&sum| LocalNormal::of_mean(Vec3A::from_vec4(sum / sum.w))).collect()
    }

    /// Takes out of some means the blur that blending them across the triangles would add.
    #[inline(always)]
    pub fn sharpen(&self, tile: &Tile, normals: &mut [LocalNormal]) {
        let mut blended = vec![Vec3A::ZERO; normals.len()];
        for (triangle, &weight) in tile.triangles.iter().zip(&self.weights) {
            let [a, b, c] = triangle.map(|index| index as usize);
            let weighted = (normals[a].direction + normals[b].direction + normals[c].direction) * weight;
            blended[a] += weighted;
            blended[b] += weighted;
            blended[c] += weighted;
        }
        for ((normal, blended), sum) in normals.iter_mut().zip(blended).zip(&self.sums) {
            // A row of the mass matrix has a half on the diagonal, and a quarter for each other corner.
            let shown = 0.25 * (normal.direction + blended / sum.w);
            normal.direction += SWEEP_FACTOR * (normal.direction - shown);
        }
    }
}
