//! How much of each cell of a tile is water.

mod accumulator;
mod polygons;
mod raster;
mod ring;

use std::path::Path;

pub use polygons::WaterPolygons;
pub use raster::WaterRaster;

use crate::dependencies::Dependency;
use crate::error::Result;
use crate::formats::files_of;
use crate::library;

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
    #[inline]
    pub fn cell(&self, column: usize, row: usize) -> u8 {
        match self {
            Self::Uniform(value) => *value,
            Self::Grid(cells) => cells[row * MASK_SIDE + column],
        }
    }
}

/// The files that a raster or vector dataset is read from.
pub fn files_behind(name: &Path) -> Result<Vec<Dependency>> {
    let is_one_file = name.extension().is_some_and(|extension| extension == "geojson") && name.is_file();
    if is_one_file {
        // Opening GeoJSON parses all of it.
        return Ok(vec![Dependency::on(name)]);
    }
    let dataset = library::open_vector(name).or_else(|error| library::open_raster(name).map_err(|_| error))?;
    let mut files: Vec<_> = files_of(name, &dataset)?.iter().map(|file| Dependency::on(&file.name)).collect();
    let sidecar = Dependency::on(&crate::names::affixed("", name, ".aux.xml"));
    files.extend(sidecar.path.is_file().then_some(sidecar));
    Ok(files)
}
