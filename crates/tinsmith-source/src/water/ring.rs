//! A closed line under a tree of boxes, after Ballard, "Strip trees" (1981). Its points stay on disk.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use tinsmith_geo::Bounds;

use crate::pixels::span;

const LEAF_EDGES: usize = 128;
const FAN_OUT: usize = 8;
const POINT_BYTES: usize = 16;

/// A stretch of the line.
#[derive(Clone, Copy)]
struct Strip {
    bounds: Bounds,
    last: [f64; 2],
}

pub(super) struct Ring {
    offset: u64,
    points: usize,
    /// From the leaves up to a single strip.
    tiers: Vec<Vec<Strip>>,
}

impl Ring {
    /// Appends the points, whose last equals the first, to some bytes that are to go in the file of points.
    pub fn new(points: &[[f64; 2]], bytes: &mut Vec<u8>) -> Self {
        let offset = bytes.len() as u64;
        bytes.extend(points.as_flattened().iter().flat_map(|part| part.to_le_bytes()));
        let around = |corners: &[[f64; 2]], last| {
            let [[west, east], [south, north]] = [0, 1].map(|axis| span(corners.iter().map(|corner| corner[axis])));
            Strip { bounds: Bounds::new(west, south, east, north), last }
        };
        let stretches =
            (0..points.len() - 1).step_by(LEAF_EDGES).map(|i| &points[i..points.len().min(i + LEAF_EDGES + 1)]);
        let mut tiers = vec![stretches.map(|stretch| around(stretch, stretch[stretch.len() - 1])).collect::<Vec<_>>()];
        while let Some(below) = tiers.last().filter(|tier| tier.len() > 1) {
            let join = |strips: &[Strip]| {
                let corners = strips
                    .iter()
                    .flat_map(|Strip { bounds, .. }| [[bounds.west, bounds.south], [bounds.east, bounds.north]]);
                around(&corners.collect::<Vec<_>>(), strips[strips.len() - 1].last)
            };
            tiers.push(below.chunks(FAN_OUT).map(join).collect());
        }
        Self { offset, points: points.len(), tiers }
    }

    /// The same ring, once those bytes have been written at this offset.
    pub fn stored_at(self, offset: u64) -> Self {
        Self { offset: offset + self.offset, ..self }
    }

    pub fn bounds(&self) -> Bounds {
        self.tiers[self.tiers.len() - 1][0].bounds
    }

    /// Visits the edges of a ring that covers the same part of `area`, with a chord for each stretch that lies
    /// outside it or is smaller than `detail` degrees.
    pub fn trace(
        &self,
        file: &File,
        area: &Bounds,
        detail: f64,
        edge: &mut dyn FnMut([f64; 2], [f64; 2]),
    ) -> io::Result<()> {
        let top = self.tiers.len() - 1;
        let mut previous = self.tiers[top][0].last;
        let mut line_to = |point| edge(std::mem::replace(&mut previous, point), point);
        let mut waiting = vec![(top, 0)];
        let mut bytes = [0; (LEAF_EDGES + 1) * POINT_BYTES];
        while let Some((tier, index)) = waiting.pop() {
            let Strip { bounds, last } = self.tiers[tier][index];
            let is_outside = bounds.east < area.west
                || bounds.west > area.east
                || bounds.north < area.south
                || bounds.south > area.north;
            if is_outside || bounds.width().max(bounds.height()) < detail {
                line_to(last);
            } else if tier > 0 {
                let below = index * FAN_OUT..self.tiers[tier - 1].len().min((index + 1) * FAN_OUT);
                waiting.extend(below.rev().map(|index| (tier - 1, index)));
            } else {
                let first = index * LEAF_EDGES + 1;
                let bytes = &mut bytes[..(self.points - first).min(LEAF_EDGES) * POINT_BYTES];
                file.read_exact_at(bytes, self.offset + (first * POINT_BYTES) as u64)?;
                bytes
                    .as_chunks::<8>()
                    .0
                    .as_chunks::<2>()
                    .0
                    .iter()
                    .for_each(|point| line_to(point.map(f64::from_le_bytes)));
            }
        }
        Ok(())
    }
}
