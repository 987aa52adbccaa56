//! Exact area coverage of polygons, by summing the signed area that each edge sweeps to its right.

use super::MASK_SIDE;

const SIDE: f64 = MASK_SIDE as f64;
/// An edge on the right border adds to two cells beyond it.
const STRIDE: usize = MASK_SIDE + 2;
/// Cells. An edge that crosses less than this within a row is taken as upright, which avoids dividing by nearly 0.
const UPRIGHT_WIDTH: f64 = 1e-9;

/// Coordinates are in cells, with y downward. Polygons that share an edge add up to no seam.
#[derive(Default)]
pub(super) struct Accumulator {
    /// Per row, the change in coverage from each cell to the next. Empty until an edge passes through the square.
    steps: Vec<f32>,
    /// From each row to the next, the change in what the edges left of the square add.
    from_left: Vec<f64>,
}

impl Accumulator {
    pub fn edge(&mut self, from: [f64; 2], to: [f64; 2]) {
        let (sign, top, bottom) = if from[1] < to[1] { (1.0, from, to) } else { (-1.0, to, from) };
        let (start, end) = (top[1].max(0.0), bottom[1].min(SIDE));
        if start >= end || from[0].min(to[0]) >= SIDE {
            return;
        }
        if from[0].max(to[0]) <= 0.0 {
            self.from_left.resize(STRIDE, 0.0);
            for (y, sign) in [(start, sign), (end, -sign)] {
                self.from_left[y as usize] += sign * (1.0 - y.fract());
                self.from_left[y as usize + 1] += sign * y.fract();
            }
            return;
        }
        self.steps.resize(STRIDE * MASK_SIDE, 0.0);
        let x_at = |y: f64| top[0] + (bottom[0] - top[0]) * (y - top[1]) / (bottom[1] - top[1]);
        for row in start as usize..end.ceil() as usize {
            let (upper, lower) = (start.max(row as f64), end.min(row as f64 + 1.0));
            let (a, b) = (x_at(upper), x_at(lower));
            sweep(&mut self.steps[row * STRIDE..][..STRIDE], a.min(b), a.max(b), sign * (lower - upper));
        }
    }

    /// Coverage from 0 to 255: one value if it is plainly the same everywhere, else every cell's.
    pub fn finish(mut self) -> Vec<u8> {
        let byte = |coverage: f32| (coverage * 255.0 + 0.5) as u8;
        self.from_left.resize(STRIDE, 0.0);
        let sum = |total: &mut f64, change: &f64| {
            *total += change;
            Some(*total as f32)
        };
        let row_starts: Vec<f32> = self.from_left[..MASK_SIDE].iter().scan(0.0, sum).collect();
        if self.steps.is_empty() && row_starts.iter().all(|&start| byte(start) == byte(row_starts[0])) {
            return vec![byte(row_starts[0])];
        }
        self.steps.resize(STRIDE * MASK_SIDE, 0.0);
        let mut cells = Vec::with_capacity(MASK_SIDE * MASK_SIDE);
        for (steps, mut coverage) in self.steps.chunks(STRIDE).zip(row_starts) {
            cells.extend(steps[..MASK_SIDE].iter().map(|step| {
                coverage += step;
                byte(coverage)
            }));
        }
        cells
    }
}

/// Spreads an edge's height within one row over the cells that it passes.
fn sweep(steps: &mut [f32], left: f64, right: f64, height: f64) {
    let mut add = |x: f64, share: f64| {
        let x = x.clamp(0.0, SIDE);
        steps[x as usize] += (share * (1.0 - x.fract())) as f32;
        steps[x as usize + 1] += (share * x.fract()) as f32;
    };
    if right - left < UPRIGHT_WIDTH {
        return add(left, height);
    }
    let mut x = left;
    while x < right.min(SIDE) {
        let next = if x < 0.0 { 0.0 } else { x.floor() + 1.0 }.min(right);
        add((x + next) / 2.0, height * (next - x) / (right - left));
        x = next;
    }
}
