//! NetCDF grids whose axes have values but none of CF's attributes, as xarray, MATLAB and many models write them.
//!
//! GDAL gives such a grid no place, and turns it upside down on a guess. So it is read as an array, in the order in
//! which it is stored, and placed by its axes.

use std::path::{Path, PathBuf};

use gdal::{Dataset, Metadata};
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::{self, Access, Array, OpenFiles};
use tinsmith_gdal::internal::names;

use crate::fingerprint::Fingerprint;
use crate::formats::header::{Header, Pixels, Storage};
use crate::pixels::Block;

/// The share of the spacing by which rounding may have moved a coordinate, beside that of single floats.
const MOST_ROUNDING: f64 = 0.05;
/// With any of these, GDAL may know an axis for what it is.
const CF_ATTRIBUTES: [&str; 3] = ["units", "standard_name", "axis"];

struct Axis {
    /// In lower case.
    name: String,
    coordinates: Vec<f64>,
    is_bare: bool,
}

impl Axis {
    fn is_named(&self, starts: [&str; 3]) -> bool {
        starts.iter().any(|start| self.name.starts_with(start))
    }

    /// Whether it only numbers its cells, from 0 or from 1.
    fn is_index(&self) -> bool {
        let is_counted_from = |first: f64| (0..).zip(&self.coordinates).all(|(i, &own)| own == first + f64::from(i));
        is_counted_from(0.0) || is_counted_from(1.0)
    }

    /// The outer edge of the first cell and the step to the next, if the coordinates are evenly spaced.
    fn edge_and_step(&self) -> Option<[f64; 2]> {
        let (first, last) = (*self.coordinates.first()?, *self.coordinates.last()?);
        let step = (last - first) / (self.coordinates.len() - 1) as f64;
        let slack = MOST_ROUNDING * step.abs() + f64::from(f32::EPSILON) * first.abs().max(last.abs());
        let is_even = (0..).zip(&self.coordinates).all(|(i, own)| (own - first - f64::from(i) * step).abs() <= slack);
        (step.is_normal() && is_even).then_some([first - step / 2.0, step])
    }
}

/// One band of a variable, with its last dimension as the columns.
struct Variable {
    file: PathBuf,
    path: String,
    /// The index along each dimension before the last two.
    leading: Vec<u64>,
}

pub(super) fn restore_axes(name: &Path, dataset: &Dataset, band: usize, header: &mut Header) -> Result<()> {
    let Some((variable, [across, down])) = variable_and_axes(name, dataset, band) else { return Ok(()) };
    let is_placed_by_axes = header.affine.is_some() && !(across.is_bare && down.is_bare);
    if is_placed_by_axes || across.is_index() && down.is_index() {
        return Ok(());
    }
    let Some(([left, column_step], [top, row_step])) = across.edge_and_step().zip(down.edge_and_step()) else {
        let cause = format!("its axes, {} and {}, are not both evenly spaced", across.name, down.name);
        return Err(SourceError::new(name, cause, "Resample it to an even grid, for example with `cdo remapbil`."));
    };
    let is_transposed = across.is_named(["y", "lat", "north"]) && down.is_named(["x", "lon", "east"]);
    header.affine = Some(match is_transposed {
        true => [top, 0.0, row_step, left, column_step, 0.0],
        false => [left, column_step, 0.0, top, 0.0, row_step],
    });
    let has_axis = |start: &str| across.name.starts_with(start) || down.name.starts_with(start);
    header.declared.has_degree_axes |= header.declared.crs.is_none() && has_axis("lon") && has_axis("lat");
    header.storage = Box::new(variable);
    Ok(())
}

/// The variable that GDAL opened, and the axes along its columns and its rows. `None` if either has no values.
fn variable_and_axes(name: &Path, dataset: &Dataset, band: usize) -> Option<(Variable, [Axis; 2])> {
    let (file, whole_name) = (names::file_of_subdataset(name).unwrap_or(name), name.to_string_lossy());
    let in_group = whole_name.rsplit_once(":/").filter(|_| file != name).map(|(_, path)| path.to_owned());
    let at_root = || dataset.rasterband(band).ok()?.metadata_item("NETCDF_VARNAME", "");
    let arrays = gdal_ext::open_arrays(file).ok()?;
    let open = |path: String| Array::open(&arrays, &format!("/{path}")).map(|array| (format!("/{path}"), array));
    let (path, array) = in_group.and_then(open).or_else(|| open(at_root()?))?;
    let dimensions = array.dimensions();
    let [leading @ .., rows, columns] = &dimensions[..] else { return None };
    let [across, down] = [columns, rows].map(|dimension| {
        let values = dimension.values.as_ref()?;
        let is_bare = !CF_ATTRIBUTES.iter().any(|name| values.has_attribute(name));
        let coordinates = values.read(&[0], &[dimension.length])?;
        Some(Axis { name: dimension.name.to_lowercase(), coordinates, is_bare })
    });
    // GDAL numbers its bands with the last of these dimensions changing fastest.
    let mut rest = band - 1;
    let mut indexes = vec![0; leading.len()];
    for (index, dimension) in indexes.iter_mut().zip(leading).rev() {
        (*index, rest) = (rest.checked_rem(dimension.length)? as u64, rest / dimension.length);
    }
    Some((Variable { file: file.to_owned(), path, leading: indexes }, [across?, down?]))
}

impl Storage for Variable {
    fn read(&self, name: &Path, files: &OpenFiles, block: Block) -> Result<Pixels> {
        let first = [&self.leading[..], &[block.first[1] as u64, block.first[0] as u64]].concat();
        let counts = [&vec![1; self.leading.len()][..], &[block.size[1], block.size[0]]].concat();
        let values = files.with(&self.file, Access::Arrays, |file| {
            let read = || Array::open(&file.dataset, &self.path)?.read(&first, &counts);
            gdal_ext::read_strictly(name, || Ok(read()))
        })?;
        values.map(Pixels::from).ok_or_else(|| SourceError::damaged(name, format!("it has no array {}", self.path)))
    }

    fn interpretation(&self) -> String {
        let Self { path, leading, file: _ } = self;
        let own = Fingerprint::default().word("storage", "netcdf-array").texts("path", [path.as_bytes()]);
        own.integers("leading", leading.iter().map(|&index| index as usize)).finish()
    }
}
