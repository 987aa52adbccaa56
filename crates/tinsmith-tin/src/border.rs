use crate::SIDE;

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
/// ```
/// use tinsmith_tin::{BorderSample, SIDE, simplify_border};
/// let mut samples = [(512.0, 0.5), (9000.0, 7.0)].map(|(along, height)| BorderSample { along, height, tolerance: 1.0 });
/// assert_eq!(simplify_border(&[(0, 0.0), (SIDE, 0.0)], &mut samples), [(0, 0.0), (9000, 7.0), (SIDE, 0.0)]);
/// ```
pub fn simplify_border(pinned: &[(u16, f32)], samples: &mut [BorderSample]) -> Vec<(u16, f32)> {
    samples.sort_unstable_by(|a, b| {
        a.along.total_cmp(&b.along).then(a.height.total_cmp(&b.height)).then(a.tolerance.total_cmp(&b.tolerance))
    });
    let mut waiting: Vec<(u16, f32)> = Vec::with_capacity(pinned.len() + 16);
    waiting.extend(pinned.iter().rev());
    let mut line = Vec::with_capacity(32);
    line.extend(waiting.pop());
    let mut rest = &samples[..];
    while let (Some(&from), Some(&to)) = (line.last(), waiting.last()) {
        let count = rest.partition_point(|sample| sample.along < f32::from(to.0.min(SIDE)));
        let slope = (to.1 - from.1) / f32::from(to.0 - from.0);
        // The bits of a ratio order like the ratio, and one maximum of whole numbers needs no branch.
        let key = |(number, sample): (u32, &BorderSample)| {
            let error = (from.1 + slope * (sample.along - f32::from(from.0)) - sample.height).abs();
            // Another sample has already settled the height at a vertex's own place.
            let is_fault = (error > sample.tolerance) & (sample.along > f32::from(from.0));
            u64::from((error / sample.tolerance).to_bits() * u32::from(is_fault)) << 32 | u64::from(!number)
        };
        let gravest = (0..).zip(&rest[..count]).map(key).max().filter(|key| key >> 32 > 0 && to.0 - from.0 > 1);
        match gravest.map(|key| rest[!(key as u32) as usize]) {
            Some(sample) => waiting.push((((sample.along + 0.5) as u16).clamp(from.0 + 1, to.0 - 1), sample.height)),
            None => {
                line.extend(waiting.pop());
                rest = &rest[count..];
            }
        }
    }
    line
}
