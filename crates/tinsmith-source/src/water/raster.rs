//! Water coverage from a raster mask.

use std::path::{Path, PathBuf};

use tinsmith_gdal::internal::error::Result;
use tinsmith_gdal::internal::gdal_ext::{Access, OpenFiles, read_strictly, remote};
use tinsmith_gdal::internal::names;
use tinsmith_geo::Bounds;

use super::{Coverage, MASK_SIDE};
use crate::formats::{BandChoice, Mosaics, guarded_copy};
use crate::pixels::{Extent, Locator, Window};
use crate::survey::Survey;

/// A wider window is read thinned to this many pixels, from overviews where the file has them.
const MOST_PIXELS: usize = 2 * MASK_SIDE;
/// Pixels that are read around an area, so that the cells on its edge have neighbours to interpolate between.
const MARGIN_PIXELS: f64 = 1.5;
/// Cells between the points on an area's edge that are checked to lie inside the raster.
const RIM_STEP: usize = 32;

/// A raster in which every value but zero and nodata is water. Beyond it is land.
pub struct WaterRaster {
    name: PathBuf,
    name_to_open: PathBuf,
    extent: Extent,
    files: OpenFiles,
}

/// The wet pixels of a window, perhaps thinned.
struct Patch {
    window: Window,
    size: [usize; 2],
    wet: Vec<bool>,
}

impl WaterRaster {
    /// Describes the raster, which may be in any CRS.
    ///
    /// # Errors
    ///
    /// If GDAL cannot open it, or it has no usable georeferencing or CRS.
    pub fn open(name: &Path, survey: &Survey) -> Result<Self> {
        // No key overrides the CRS of water, so the usual remedy does not apply.
        let remedy = "Correct the file, for example with `gdal_edit.py -a_srs` and `-a_ullr`.";
        let open = || survey.opener.open_with_gdal(name, BandChoice::default(), Mosaics::Whole);
        let header = remote::checked(name, open)?.header;
        let extent = survey.georeferencer.locate(name, &header, None).map_err(|error| error.with_remedy(remedy))?;
        let copy = names::has_extension(name, &["vrt"]).then(|| guarded_copy(name)).flatten();
        Ok(Self {
            name: name.to_owned(),
            name_to_open: copy.unwrap_or_else(|| name.to_owned()),
            extent,
            files: OpenFiles::default(),
        })
    }

    /// The share of each cell of an area that is water.
    ///
    /// # Errors
    ///
    /// If the pixels over the area cannot be read.
    pub fn coverage(&self, area: &Bounds) -> Result<Coverage> {
        let mut locator = Locator::new(&self.extent);
        let [east, north] = self.extent.pixels_per_degree.map(|density| MARGIN_PIXELS / density);
        let windows = locator.windows(&area.padded(east, north));
        let patches = windows.into_iter().map(|window| self.read(window)).collect::<Result<Vec<_>>>()?;
        let all = |wet: bool| patches.iter().all(|patch| !patch.wet.contains(&!wet));
        if all(false) {
            return Ok(Coverage::Uniform(0));
        }
        let mut pixel = |x: f64, y: f64| {
            let side = MASK_SIDE as f64;
            locator.pixel([area.west + area.width() * x / side, area.north - area.height() * y / side])
        };
        let steps = (0..=MASK_SIDE).step_by(RIM_STEP).map(|along| along as f64);
        let mut rim =
            steps.flat_map(|along| [0.0, MASK_SIDE as f64].map(|edge| [(along, edge), (edge, along)])).flatten();
        if all(true) && rim.all(|(x, y)| self.extent.holds(pixel(x, y))) {
            return Ok(Coverage::Uniform(255));
        }
        let cells = (0..MASK_SIDE * MASK_SIDE).map(|index| {
            let at = pixel((index % MASK_SIDE) as f64 + 0.5, (index / MASK_SIDE) as f64 + 0.5);
            let wetness = patches.iter().find_map(|patch| patch.wetness(at)).filter(|_| self.extent.holds(at));
            (wetness.unwrap_or(0.0) * 255.0 + 0.5) as u8
        });
        Ok(Coverage::from_cells(cells.collect()))
    }

    fn read(&self, window: Window) -> Result<Patch> {
        let size = [0, 1].map(|axis| window[axis].len().min(MOST_PIXELS));
        let wet = self.files.with(&self.name_to_open, Access::Raster, |file| {
            file.read_up_to(&self.name, window[1].end)?;
            read_strictly(&self.name, || {
                let band = file.dataset.rasterband(1)?;
                let corner = (window[0].start as isize, window[1].start as isize);
                let values = band.read_as::<f64>(corner, (window[0].len(), window[1].len()), size.into(), None)?;
                let nodata = band.no_data_value().map(|value| value as f32);
                Ok(values.data().iter().map(|&value| value.abs() > 0.0 && Some(value as f32) != nodata).collect())
            })
        })?;
        Ok(Patch { window, size, wet })
    }
}

impl Patch {
    /// Interpolated between pixel centres, which smooths the shore.
    fn wetness(&self, pixel: [f64; 2]) -> Option<f64> {
        let part = [0, 1].map(|axis| (pixel[axis] - self.window[axis].start as f64) / self.window[axis].len() as f64);
        if !part.iter().all(|part| (0.0..=1.0).contains(part)) {
            return None;
        }
        let [x, y] = [0, 1].map(|axis| (part[axis] * self.size[axis] as f64 - 0.5).max(0.0));
        let (column, row) = (x as usize, y as usize);
        let wet = |column: usize, row: usize| {
            f64::from(self.wet[row.min(self.size[1] - 1) * self.size[0] + column.min(self.size[0] - 1)])
        };
        let along = |row| wet(column, row) + (x - column as f64) * (wet(column + 1, row) - wet(column, row));
        Some(along(row) + (y - row as f64) * (along(row + 1) - along(row)))
    }
}
