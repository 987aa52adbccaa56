//! The Z-order curve, along which all the descendants of any tile come together.

/// The bits of two numbers in turns, with each of `high`'s above the same of `low`'s.
pub fn interleaved(high: u32, low: u32) -> u64 {
    // Each step moves the upper half of every group of bits into the gap beside it.
    const STEPS: [(u32, u64); 5] = [
        (16, 0x0000_ffff_0000_ffff),
        (8, 0x00ff_00ff_00ff_00ff),
        (4, 0x0f0f_0f0f_0f0f_0f0f),
        (2, 0x3333_3333_3333_3333),
        (1, 0x5555_5555_5555_5555),
    ];
    let spread =
        |number: u32| STEPS.iter().fold(u64::from(number), |bits, (shift, mask)| (bits | bits << shift) & mask);
    spread(high) << 1 | spread(low)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bits_take_turns() {
        assert_eq!([interleaved(0b101, 0b011), interleaved(u32::MAX, 0)], [0b10_01_11, 0xaaaa_aaaa_aaaa_aaaa]);
    }
}
