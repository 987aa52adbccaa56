//! Rectangular parts of a raster.

use std::ops::Range;

/// A block of pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Block {
    /// The column and row of its first pixel.
    pub first: [usize; 2],
    pub size: [usize; 2],
}

impl Block {
    pub fn whole(size: [usize; 2]) -> Self {
        Self { first: [0; 2], size }
    }

    pub fn len(&self) -> usize {
        self.size[0] * self.size[1]
    }

    /// Where a pixel is among the block's, row by row, if it is in the block.
    pub fn index_of(&self, pixel: [usize; 2]) -> Option<usize> {
        let [column, row] = [0, 1].map(|axis| pixel[axis].wrapping_sub(self.first[axis]));
        (column < self.size[0] && row < self.size[1]).then(|| row * self.size[0] + column)
    }

    /// The columns and rows of a window that are in the block, counted from its first pixel.
    pub fn inner_part(&self, window: &Window) -> Window {
        [0, 1].map(|axis| {
            let inner = |pixel: usize| pixel.saturating_sub(self.first[axis]).min(self.size[axis]);
            inner(window[axis].start)..inner(window[axis].end)
        })
    }

    pub fn corners(&self) -> Rectangle {
        [self.first, [0, 1].map(|axis| self.first[axis] + self.size[axis])].map(|corner| corner.map(|part| part as f64))
    }
}

/// The least and the greatest pixel coordinates of an area, which need not be whole.
pub(crate) type Rectangle = [[f64; 2]; 2];

/// Columns and rows of a raster.
pub(crate) type Window = [Range<usize>; 2];
