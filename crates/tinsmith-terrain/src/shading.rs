//! Normals in a place's own frame of east, north and up, and how finely they are stored.

use glam::{DVec3, Vec3A};
use tinsmith_cpu::internal::vectorised;
use tinsmith_quantized_mesh::internal::oct_encode_coarsely;
use tinsmith_quantized_mesh::oct_decode;

/// The cosine of the latitude, below which a place is the pole and has no east.
pub(crate) const AT_POLE: f64 = 1e-9;
/// The least such cosine that a slope is worked out with. Beyond 88.9 degrees, samples to the east and west are too
/// close together to trust.
pub(crate) const LEAST_PARALLEL: f64 = 0.02;
/// The steepest slope that a normal shows, about 84 degrees, so that rounding cannot turn it below the horizon.
pub(crate) const STEEPEST: f64 = 10.0;
/// Ground beside an edge longer than this many steps, an eighth of the tile, counts for more in a normal, by the square
/// of the excess. A wrong shade on it is a streak across a field, which the eye finds worse than the same error in
/// small patches.
pub(crate) const LONG_EDGE: f32 = 4096.0;
/// A normal on a slope steeper than this, about 76 degrees, keeps all its bits for the same reason.
const STEEPEST_TO_ROUND: f32 = 4.0;
/// Over each of these variances a normal loses one more bit of each byte. They are spreads of 3, 5 and 7 degrees, and
/// the normal is then off by about 0.5, 1 and 2.
const VARIANCES_TO_SPARE_A_BIT: [f32; 3] = [0.003, 0.008, 0.016];
/// Keeps a direction of no length from dividing by zero.
const LEAST_UPWARD: f32 = 1e-20;
/// How many normals are laid out side by side at a time, so that they are encoded with vector instructions.
const BATCH: usize = 64;

/// A normal that stands for the ground around a vertex.
#[derive(Clone, Copy)]
pub(crate) struct LocalNormal {
    /// East, north and up, of any length.
    pub direction: Vec3A,
    /// The mean squared distance of that ground's unit normals from their mean: about the square of their spread in
    /// radians.
    pub variance: f32,
}

impl LocalNormal {
    pub const UPRIGHT: Self = Self { direction: Vec3A::Z, variance: 0.0 };

    /// From a weighted mean of unit normals, which is the shorter the more they differ.
    #[inline]
    pub fn of_mean(mean: Vec3A) -> Self {
        Self { direction: mean, variance: 1.0 - mean.length_squared() }
    }

    /// The reverse of [`encode`](Self::encode).
    pub fn decode(bytes: [u8; 2], up: DVec3, assumed_parallel: f64) -> Self {
        let (normal, parallel) = (oct_decode(bytes), up.truncate().length().max(AT_POLE));
        let eastward = DVec3::new(-up.y, up.x, 0.0) / parallel;
        let east = normal.dot(eastward) * parallel.max(LEAST_PARALLEL) / assumed_parallel;
        Self { direction: DVec3::new(east, normal.dot(up.cross(eastward)), normal.dot(up)).as_vec3a(), variance: 0.0 }
    }

    /// Its two bytes, at a place whose vertical is `up`. Its slope to the east was measured as if the cosine of the
    /// latitude were `assumed_parallel`.
    ///
    /// The rougher its ground, the fewer bits it keeps, since the rounding is then lost among what it cannot show
    /// anyway. Each vertex decides alone, so a smooth field among mountains keeps all of them.
    pub fn encode(self, up: DVec3, assumed_parallel: f64) -> [u8; 2] {
        encode(self.direction.to_array(), self.variance, up.as_vec3().to_array(), assumed_parallel as f32)
    }
}

/// [`LocalNormal::encode`] for each of some normals, at places with these verticals.
pub(crate) fn encode_all(normals: &[LocalNormal], ups: &[DVec3], assumed_parallel: f64) -> Vec<[u8; 2]> {
    let mut encoded = vec![[0; 2]; normals.len()];
    let (mut directions, mut variances, mut verticals) = ([[0.0; BATCH]; 3], [0.0; BATCH], [[0.0; BATCH]; 3]);
    vectorised!(for ((encoded, normals), ups) in
        encoded.chunks_mut(BATCH).zip(normals.chunks(BATCH)).zip(ups.chunks(BATCH))
    {
        for ((i, normal), up) in (0..BATCH).zip(normals).zip(ups) {
            variances[i] = normal.variance;
            for axis in 0..3 {
                (directions[axis][i], verticals[axis][i]) = (normal.direction[axis], up[axis] as f32);
            }
        }
        let mut bytes = [[0; 2]; BATCH];
        for (i, bytes) in bytes.iter_mut().enumerate() {
            let column = |[x, y, z]: &[[f32; BATCH]; 3]| [x[i], y[i], z[i]];
            *bytes = encode(column(&directions), variances[i], column(&verticals), assumed_parallel as f32);
        }
        encoded.copy_from_slice(&bytes[..encoded.len()]);
    });
    encoded
}

#[inline(always)]
fn encode([east, north, upward]: [f32; 3], variance: f32, [x, y, z]: [f32; 3], assumed_parallel: f32) -> [u8; 2] {
    let parallel = (x * x + y * y).sqrt();
    let has_east = parallel >= AT_POLE as f32;
    let east = east * assumed_parallel / parallel.max(LEAST_PARALLEL as f32);
    let (east, north) = if has_east { (east, north) } else { (0.0, 0.0) };
    let sideways = (east * east + north * north).sqrt();
    let upward = upward.max(sideways * (1.0 / STEEPEST as f32)).max(LEAST_UPWARD);
    let may_round = has_east & (sideways < STEEPEST_TO_ROUND * upward);
    let spare_bits = VARIANCES_TO_SPARE_A_BIT.iter().map(|&least| u32::from(may_round & (variance > least))).sum();

    let per_parallel = 1.0 / parallel.max(AT_POLE as f32);
    // What the direction has away from the globe's axis and around it, each over the cosine of the latitude.
    let (outward, around) = (upward - north * z * per_parallel, east * per_parallel);
    oct_encode_coarsely([outward * x - around * y, outward * y + around * x, upward * z + north * parallel], spare_bits)
}
