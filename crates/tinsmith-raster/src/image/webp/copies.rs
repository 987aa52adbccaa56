//! Finds runs of one value, which are copies from the pixel to the left, by probing every few pixels and extending.

use super::distances;

/// The format's limit on a copy.
pub(super) const LONGEST: usize = 4096;
/// Pixels of a shorter run are cheaper one by one. Of 3 to 40, this made gentle ground smallest.
pub(super) const SHORTEST_RUN: usize = 8;
/// Any run that is long enough covers a whole probe.
const PROBE: usize = SHORTEST_RUN / 2;

/// Pixels that repeat earlier ones.
#[derive(Clone, Copy)]
pub(super) struct Repeat {
    pub(super) start: usize,
    pub(super) length: usize,
    pub(super) distance_code: u32,
}

impl Repeat {
    pub(super) fn end(self) -> usize {
        self.start + self.length
    }
}

/// Replaces `runs` with those in `pixels`, in order.
#[inline(always)]
pub(super) fn find_runs(pixels: &[u32], runs: &mut Vec<Repeat>) {
    runs.clear();
    let (mut at, mut free_from) = (1, 1);
    while let Some(probe) = pixels.get(at - 1..at + PROBE) {
        let value = probe[0];
        if probe.iter().fold(0, |differing, own| differing | (own ^ value)) != 0 {
            at += PROBE;
            continue;
        }
        let start = at - pixels[free_from - 1..at - 1].iter().rev().take_while(|&&own| own == value).count();
        let ahead = &pixels[at..pixels.len().min(start + LONGEST)];
        let probes = ahead.as_chunks::<PROBE>().0.iter().take_while(|&&own| own == [value; PROBE]).count();
        at += probes * PROBE + ahead[probes * PROBE..].iter().take_while(|&&own| own == value).count();
        if at - start >= SHORTEST_RUN {
            runs.push(Repeat { start, length: at - start, distance_code: distances::LEFT });
        }
        free_from = at;
    }
}
