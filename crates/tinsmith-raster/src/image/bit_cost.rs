//! Estimates of coded size, by a logarithm in whole numbers so that every processor makes the same choices.

/// Costs are in these parts of a bit.
pub(super) const PARTS_PER_BIT: u32 = 256;
/// log2(1 + x) is x + BOW x (1 - x) to within 0.01 for x from 0 to 1. This is 0.346, in parts.
const BOW: u32 = 89;

/// The base-2 logarithm in parts of a bit. That of 0 is taken to be 0.
pub(super) fn log2(number: u32) -> u32 {
    let whole = number.max(1).ilog2();
    let fraction = ((u64::from(number) * u64::from(PARTS_PER_BIT)) >> whole) as u32 % PARTS_PER_BIT;
    whole * PARTS_PER_BIT + fraction + BOW * fraction * (PARTS_PER_BIT - fraction) / PARTS_PER_BIT.pow(2)
}

/// The bits that an ideal code spends on symbols that occur this often.
pub(super) fn entropy(counts: impl IntoIterator<Item = u32>) -> u64 {
    let weighted = |count: u32| u64::from(count) * u64::from(log2(count));
    let used = counts.into_iter().filter(|&count| count > 0);
    let (total, sum) = used.fold((0, 0), |(total, sum), count| (total + count, sum + weighted(count)));
    (weighted(total) - sum) / u64::from(PARTS_PER_BIT)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_logarithm_is_close_and_never_falls() {
        for number in (1..70_000).chain([u32::MAX - 1]) {
            let error = f64::from(log2(number)) / f64::from(PARTS_PER_BIT) - f64::from(number).log2();
            assert!(error.abs() < 0.02 && log2(number + 1) >= log2(number), "{number}");
        }
        assert_eq!(entropy([8, 0, 4, 4]), 24);
    }
}
