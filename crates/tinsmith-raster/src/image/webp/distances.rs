//! The codes for how far back a copy reaches. The 120 nearest pixels have the lowest, and the rest count pixels.

use std::sync::LazyLock;

const NEARBY: usize = 120;
/// The nearby pixels lie up to this many rows above and columns to the right, and one column more to the left.
const REACH: usize = 7;
const COLUMNS: usize = 2 * REACH + 2;

/// The code by rows up, and by columns to the left plus [`REACH`]. The format's table is in order of distance, then of
/// columns apart, with left before right.
static NEARBY_CODES: LazyLock<[[u8; COLUMNS]; REACH + 1]> = LazyLock::new(|| {
    let reach = REACH as isize;
    let all = (0..=reach).flat_map(|up| (-reach..=reach + 1).map(move |left| (up, left)));
    let mut earlier: Vec<_> = all.filter(|&(up, left)| up > 0 || left > 0).collect();
    earlier.sort_by_key(|&(up, left)| (up * up + left * left, left.abs(), left < 0));
    let mut codes = [[0; _]; _];
    (1..).zip(earlier).for_each(|(code, (up, left))| codes[up as usize][(left + reach) as usize] = code);
    codes
});

/// The code of the pixel to the left.
pub(super) const LEFT: u32 = 2;
/// The furthest that the format's 2^20 codes reach.
pub(super) const FURTHEST: usize = (1 << 20) - NEARBY;

/// The code for `distance` pixels back in rows of `width`.
#[inline(always)]
pub(super) fn code(distance: usize, width: usize) -> u32 {
    let shifted = (distance + REACH) as u32;
    let (up, column) = (shifted / width as u32, shifted % width as u32);
    match NEARBY_CODES.get(up as usize).and_then(|row| row.get(column as usize)) {
        Some(&code) if code > 0 => code.into(),
        _ => (distance + NEARBY) as u32,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nearby_pixels_have_the_codes_of_the_specification() {
        let code_of = |(left, up): (isize, isize)| code((up * 100 + left) as usize, 100);
        assert_eq!([(0, 1), (1, 0), (1, 1), (-1, 1), (0, 2), (2, 0)].map(code_of), [1, LEFT, 3, 4, 5, 6]);
        assert_eq!([(8, 0), (-7, 7), (8, 6), (8, 7), (9, 0), (0, 8)].map(code_of), [97, 118, 119, 120, 129, 920]);
    }
}
