//! Choosing the vertices of one side of a mesh, as a line through samples of height.

use crate::SIDE;

// Room made at first, to save growing the lists. Tuning choices.
const USUAL_SPLITS_WAITING: usize = 16;
const USUAL_VERTICES: usize = 32;

/// A height that a border should pass near.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BorderSample {
    /// Steps along the border.
    pub along: f32,
    /// Metres.
    pub height: f32,
    /// Metres by which the border may miss it.
    pub tolerance: f32,
}

/// The vertices of a line through all of `pinned` that passes within tolerance of each sample, where whole steps can.
///
/// `pinned` rises from 0 to [`SIDE`]. The result does not depend on the order of the samples, so two tiles that see
/// the same ones get the same border. The method is Douglas and Peucker's (1973), with vertical distances.
///
/// # Panics
/// If `pinned` does not rise, a height or a sample's position is NaN or infinite, or a tolerance is NaN.
///
/// # Examples
/// ```
/// use tinsmith_tin::{BorderSample, SIDE, simplify_border};
/// let sample = |along, height| BorderSample { along, height, tolerance: 1.0 };
/// let mut samples = [sample(512.0, 0.5), sample(9000.0, 7.0)];
/// assert_eq!(simplify_border(&[(0, 0.0), (SIDE, 0.0)], &mut samples), [(0, 0.0), (9000, 7.0), (SIDE, 0.0)]);
/// ```
pub fn simplify_border(pinned: &[(u16, f32)], samples: &mut [BorderSample]) -> Vec<(u16, f32)> {
    assert!(pinned.is_sorted_by(|(a, _), (b, _)| a < b), "the pinned vertices of a border do not rise");
    assert!(pinned.iter().all(|(_, metres)| metres.is_finite()), "a pinned height of a border is not finite");
    for sample in &*samples {
        assert!(sample.along.is_finite() && sample.height.is_finite(), "a border sample is not finite: {sample:?}");
        assert!(!sample.tolerance.is_nan(), "a border sample's tolerance is NaN: {sample:?}");
    }
    // Callers give a few rising runs, which a stable sort only has to merge.
    samples.sort_by(|a, b| {
        a.along.total_cmp(&b.along).then(a.height.total_cmp(&b.height)).then(a.tolerance.total_cmp(&b.tolerance))
    });
    // The vertices still ahead of the line, the nearest last.
    let mut waiting: Vec<(u16, f32)> = Vec::with_capacity(pinned.len() + USUAL_SPLITS_WAITING);
    waiting.extend(pinned.iter().rev());
    let mut line = Vec::with_capacity(USUAL_VERTICES);
    line.extend(waiting.pop());
    let mut rest = &samples[..];
    while let (Some(&(from, from_height)), Some(&(to, to_height))) = (line.last(), waiting.last()) {
        let count = rest.partition_point(|sample| sample.along < f32::from(to.min(SIDE)));
        let slope = (to_height - from_height) / f32::from(to - from);
        // The ratio of error to tolerance in the high half, whose bits order like it, and the sample's number inverted
        // in the low half. One maximum then finds the first of the worst samples without a branch.
        let key = |(number, sample): (u32, &BorderSample)| {
            let error = (from_height + slope * (sample.along - f32::from(from)) - sample.height).abs();
            // Another sample has already settled the height at a vertex's own place.
            let is_fault = (error > sample.tolerance) & (sample.along > f32::from(from));
            u64::from((error / sample.tolerance).to_bits() * u32::from(is_fault)) << 32 | u64::from(!number)
        };
        let worst = (0..).zip(&rest[..count]).map(key).max().filter(|key| key >> 32 > 0 && to - from > 1);
        match worst.map(|key| rest[!(key as u32) as usize]) {
            Some(sample) => waiting.push((((sample.along + 0.5) as u16).clamp(from + 1, to - 1), sample.height)),
            None => {
                line.extend(waiting.pop());
                rest = &rest[count..];
            }
        }
    }
    line
}
