//! Normals in a place's own frame of east, north and up, and how finely they are stored.

use glam::{DVec3, Vec3A};
use tinsmith_quantized_mesh::internal::oct_encode_coarsely;
use tinsmith_quantized_mesh::oct_decode;

/// The cosine of the latitude, below which a place is the pole and has no east.
pub(crate) const AT_POLE: f64 = 1e-9;
/// The least such cosine that a slope is worked out with. Beyond 88.9 degrees, samples to the east and west are too
/// close together to trust.
pub(crate) const LEAST_PARALLEL: f64 = 0.02;
/// The steepest slope that a normal shows, about 84 degrees, so that rounding cannot turn it below the horizon.
pub(crate) const STEEPEST: f64 = 10.0;
/// A normal on a slope steeper than this, about 76 degrees, keeps all its bits for the same reason.
const STEEPEST_TO_ROUND: f64 = 4.0;
/// Over each of these variances a normal loses one more bit of each byte. They are spreads of 3, 5 and 7 degrees, and
/// the normal is then off by about 0.5, 1 and 2.
const VARIANCES_TO_SPARE_A_BIT: [f32; 3] = [0.003, 0.008, 0.016];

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
    #[inline(always)]
    pub fn encode(self, up: DVec3, assumed_parallel: f64) -> [u8; 2] {
        let parallel = up.truncate().length();
        if parallel < AT_POLE {
            return oct_encode_coarsely(up, 0);
        }
        let [east, north, upward] = self.direction.as_dvec3().to_array();
        let east = east * assumed_parallel / parallel.max(LEAST_PARALLEL);
        let sideways_squared = east * east + north * north;
        let is_steep = sideways_squared >= STEEPEST_TO_ROUND * STEEPEST_TO_ROUND * upward * upward.abs();
        let upward =
            if is_steep { upward.max(sideways_squared.sqrt() / STEEPEST).max(f64::MIN_POSITIVE) } else { upward };
        let eastward = DVec3::new(-up.y, up.x, 0.0) * (1.0 / parallel);
        let spare_bits = VARIANCES_TO_SPARE_A_BIT.map(|least| u32::from((self.variance > least) & !is_steep));
        oct_encode_coarsely(eastward * east + up.cross(eastward) * north + up * upward, spare_bits.iter().sum())
    }
}
