//! How much of each cell of a tile is water.

mod accumulator;
mod polygons;
mod raster;
mod ring;

pub use polygons::WaterPolygons;
pub use raster::WaterRaster;

/// Cells along each side of a [`Coverage::Grid`].
pub const MASK_SIDE: usize = 256;

/// Water over an area, from 0 for none to 255 for all.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Coverage {
    /// The same everywhere.
    Uniform(u8),
    /// A square of cells, evenly spaced in degrees, with the north row first.
    Grid(Vec<u8>),
}

impl Coverage {
    /// The coverage with these cells, as one value if they are all water or all land.
    pub fn from_cells(cells: Vec<u8>) -> Self {
        let all = |value: u8| cells.iter().fold(0, |differences, cell| differences | cell ^ value) == 0;
        [0, 255].into_iter().find(|&value| all(value)).map_or(Self::Grid(cells), Self::Uniform)
    }

    /// One cell's value.
    ///
    /// `column` and `row` must be below [`MASK_SIDE`].
    ///
    /// # Panics
    ///
    /// If the cell lies past the end of a grid's cells.
    #[inline]
    pub fn cell(&self, column: usize, row: usize) -> u8 {
        match self {
            Self::Uniform(value) => *value,
            Self::Grid(cells) => cells[row * MASK_SIDE + column],
        }
    }
}
