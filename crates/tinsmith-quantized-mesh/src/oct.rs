//! Normals in two bytes each, as the `octvertexnormals` extension stores them.

use tinsmith_geo::DVec3;

/// Packs a direction into two bytes by projecting it onto an octahedron.
///
/// From Cigolle and others, "A Survey of Efficient Representations for Independent Unit Vectors" (2014).
///
/// ```
/// use tinsmith_geo::DVec3;
/// use tinsmith_quantized_mesh::{oct_decode, oct_encode};
/// assert!(oct_decode(oct_encode(DVec3::Y)).dot(DVec3::Y) > 0.9999);
/// ```
#[inline]
pub fn oct_encode(direction: DVec3) -> [u8; 2] {
    let on_octahedron = direction * (1.0 / direction.abs().element_sum());
    let flat = [on_octahedron.x, on_octahedron.y];
    (if direction.z < 0.0 { fold(flat) } else { flat }).map(|c| (c * 127.5 + 128.0) as u8)
}

/// The same, with each byte rounded to a multiple of two to the power `spare_bits`, which is at most 7, or to 255.
/// Each spare bit doubles the error, and saves about two bits once the tile is gzipped.
///
/// It has no branch and no cast from a float, so that a loop over it becomes vector instructions.
#[inline(always)]
pub fn oct_encode_coarsely([x, y, z]: [f32; 3], spare_bits: u32) -> [u8; 2] {
    /// From this number up an `f32` holds only whole numbers, so adding it rounds, and leaves the result in the low bits.
    const FIRST_WHOLE: f32 = (1 << (f32::MANTISSA_DIGITS - 1)) as f32;
    let scale = 1.0 / (x.abs() + y.abs() + z.abs());
    let first_coarse = FIRST_WHOLE * (1i32 << spare_bits) as f32;
    let byte = |own: f32, other: f32| {
        let flat = if z < 0.0 { (1.0 - other.abs() * scale).copysign(own) } else { own * scale };
        let rounded = (flat * 127.5 + 127.5).abs() + first_coarse - first_coarse;
        (rounded.min(255.0) + FIRST_WHOLE).to_bits() as u8
    };
    [byte(x, y), byte(y, x)]
}

/// The unit vector that [`oct_encode`] packed, to within a degree.
pub fn oct_decode(bytes: [u8; 2]) -> DVec3 {
    let flat = bytes.map(|byte| f64::from(byte) / 127.5 - 1.0);
    let z = 1.0 - flat[0].abs() - flat[1].abs();
    let [x, y] = if z < 0.0 { fold(flat) } else { flat };
    DVec3::new(x, y, z).normalize()
}

/// Mirrors the lower half of the octahedron into the corners of the square, and back.
#[inline]
fn fold([x, y]: [f64; 2]) -> [f64; 2] {
    let sign = |c: f64| if c < 0.0 { -1.0 } else { 1.0 };
    [(1.0 - y.abs()) * sign(x), (1.0 - x.abs()) * sign(y)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_direction_comes_back_within_a_degree() {
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..5000 {
            let direction = DVec3::new(random.f64() - 0.5, random.f64() - 0.5, random.f64() - 0.5).normalize();
            assert!(oct_decode(oct_encode(direction)).dot(direction) > 1f64.to_radians().cos());
        }
        assert_eq!(oct_encode(DVec3::Z), [128, 128]);
        assert_eq!(oct_encode(-DVec3::Z), [255, 255]);
    }

    #[test]
    fn each_spare_bit_is_zero_and_at_most_doubles_the_error() {
        let mut random = fastrand::Rng::with_seed(5);
        for spare_bits in (0..4).cycle().take(8000) {
            let direction = DVec3::new(random.f64() - 0.5, random.f64() - 0.5, random.f64() - 0.5).normalize();
            let bytes = oct_encode_coarsely(direction.as_vec3().to_array(), spare_bits);
            assert!(bytes.iter().all(|&byte| byte == 255 || byte.trailing_zeros() >= spare_bits), "{bytes:?}");
            assert!(oct_decode(bytes).angle_between(direction).to_degrees() < f64::from(1 << spare_bits));
        }
    }
}
