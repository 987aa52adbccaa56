//! Grids given as lines of x, y and z, in any order and with gaps. GDAL's driver wants them sorted and mostly whole.

mod lattice;
mod squares;
mod text;

use std::path::Path;
use std::sync::{Arc, OnceLock};

use tinsmith_gdal::internal::error::{Cause, Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::{self, OpenFiles, POINT_CLOUD_REMEDY, Sidecars, vfs};
use tinsmith_gdal::internal::names;

use super::aux_xml::declared_beside;
use super::header::{Header, Label, Pixels, Storage};
use super::spool::{LARGEST_UNSPOOLED, Spool};
use crate::fingerprint::Fingerprint;
use crate::pixels::Block;
use lattice::{Axis, LatticeFinder};
use squares::{Point, SQUARE, Squares};
use text::Layout;

const EXTENSIONS: [&str; 7] = ["xyz", "txt", "csv", "tsv", "asc", "dat", "pts"];
/// The layout of the lines is told from this many bytes.
const HEAD_BYTES: u64 = 8192;
/// A text file that a search finds is taken for a grid only if its first bytes hold this many points.
const FEWEST_POINTS_IN_HEAD: usize = 16;
/// Reading takes time for each pixel, with a point or not, and one stray point can make a grid that would take days.
/// So a grid of more pixels than this is refused if it has less than one point to each [`SQUARE`] x [`SQUARE`].
const MOST_SPARSE_PIXELS: usize = 1 << 32;

struct Xyz {
    layout: Layout,
    axes: [Axis; 2],
    spool: Arc<Spool>,
    /// Filled by the first read of a large sheet.
    squares: OnceLock<Result<Squares>>,
}

/// Whether a text file starts with many lines of x, y and z.
pub(super) fn starts_with_points(name: &Path) -> bool {
    let Ok(head) = vfs::read(name, HEAD_BYTES) else { return false };
    let mut points = 0;
    let count = |_| {
        points += 1;
        Ok(())
    };
    // The last line may be cut short.
    let _ = Layout::detect(&head).map(|layout| layout.read(&head[..], count));
    points >= FEWEST_POINTS_IN_HEAD
}

/// `None` if the file is of another format.
pub(super) fn header(name: &Path, sidecars: &Sidecars, spool: &Arc<Spool>) -> Result<Option<Header>> {
    if !names::has_extension(&names::unpacked(name), &EXTENSIONS) {
        return Ok(None);
    }
    let layout = vfs::read(name, HEAD_BYTES).ok().and_then(|head| Layout::detect(&head));
    // The rows of other text formats, such as Surfer's, are numbers too.
    let Some(layout) = layout.filter(|_| gdal_ext::identify(name).is_none_or(|driver| driver == "XYZ")) else {
        return Ok(None);
    };
    let (mut finder, mut is_cloud, mut points) = (LatticeFinder::default(), false, 0);
    let read = for_each_point(name, &layout, |[x, y, _]| {
        points += 1;
        is_cloud = !finder.add([x, y]);
        if is_cloud { Err("it has too many distinct coordinates".into()) } else { Ok(()) }
    });
    let axes = if is_cloud { None } else { read.map(|()| finder.finish())? };
    let axes @ [x, y] = axes.ok_or_else(|| {
        SourceError::new(name, "is a point cloud: its points do not lie on an even, upright grid", POINT_CLOUD_REMEDY)
    })?;
    refuse_nearly_empty(name, [x.count, y.count], points)?;
    let north = y.first + (y.count as f64 - 0.5) * y.spacing;
    let affine = [x.first - x.spacing / 2.0, x.spacing, 0.0, north, 0.0, -y.spacing];
    let (mut declared, files) = (declared_beside(name, sidecars)?, vec![name.to_owned().into()]);
    declared.label = layout.is_named_depth.then_some(Label::Depth);
    declared.unit = declared.unit.or(layout.unit.clone());
    let storage = Xyz { layout, axes, spool: spool.clone(), squares: OnceLock::new() };
    let stored_block = if storage.is_spooled() { [SQUARE; 2] } else { [x.count, y.count] };
    Ok(Some(Header { declared, files, stored_block, ..Header::new([x.count, y.count], Some(affine), storage) }))
}

fn refuse_nearly_empty(name: &Path, [columns, rows]: [usize; 2], points: usize) -> Result<()> {
    if columns * rows <= MOST_SPARSE_PIXELS.max(points * SQUARE * SQUARE) {
        return Ok(());
    }
    let cause = format!("its {points} points lie so far apart that their grid has {columns} x {rows} pixels");
    Err(SourceError::new(name, cause, "Remove any stray point, or put each group of points in a file of its own."))
}

fn for_each_point(name: &Path, layout: &Layout, visit: impl FnMut([f64; 3]) -> Result<(), Cause>) -> Result<()> {
    let file = vfs::File::open(name).map_err(|cause| SourceError::damaged(name, cause))?;
    layout.read(file, visit).map_err(|cause| SourceError::damaged(name, cause))
}

impl Xyz {
    fn is_spooled(&self) -> bool {
        self.axes.iter().any(|axis| axis.count > LARGEST_UNSPOOLED)
    }

    /// Gives `visit` the pixel and the height of each point.
    fn scan(&self, name: &Path, mut visit: impl FnMut([usize; 2], f32) -> Result<()>) -> Result<()> {
        let ([across, up], mut failure) = (self.axes, None);
        let scanned = for_each_point(name, &self.layout, |[x, y, z]| {
            let (column, row) = across.index(x).zip(up.index(y)).ok_or("its grid has changed")?;
            visit([column, up.count - 1 - row], z as f32).map_err(|error| failure.insert(error).to_string().into())
        });
        failure.map_or(scanned, Err)
    }

    fn spooled(&self, name: &Path) -> Result<Squares> {
        let mut squares = Squares::default();
        self.scan(name, |pixel, height| squares.add(&self.spool, pixel, height).map_err(scratch_failure(name)))?;
        squares.flush(&self.spool).map_err(scratch_failure(name))?;
        Ok(squares)
    }

    fn two_heights_error(&self, name: &Path, [column, row]: [usize; 2], heights: [f32; 2]) -> SourceError {
        let [across, up] = self.axes;
        let (x, y) =
            (across.first + column as f64 * across.spacing, up.first + (up.count - 1 - row) as f64 * up.spacing);
        let cause = format!("gives two heights, {} and {}, at {x}, {y}", heights[0], heights[1]);
        SourceError::new(name, cause, "Keep one surface in each file, and one line for each place.")
    }
}

fn scratch_failure(name: &Path) -> impl Fn(std::io::Error) -> SourceError {
    let remedy = "Point TMPDIR at a folder with room for 6 bytes a line.";
    move |cause| SourceError::new(name, Cause::with_context("cannot be sorted", cause), remedy)
}

impl Storage for Xyz {
    fn read(&self, name: &Path, _: &OpenFiles, block: Block) -> Result<Pixels> {
        let mut values = vec![f64::NAN; block.len()];
        let mut put = |pixel: [usize; 2], height: f32| {
            let Some(index) = block.index_of(pixel).filter(|_| !height.is_nan()) else { return Ok(()) };
            let known = std::mem::replace(&mut values[index], height.into()) as f32;
            if known.is_nan() || known == height {
                Ok(())
            } else {
                Err(self.two_heights_error(name, pixel, [known, height]))
            }
        };
        if self.is_spooled() {
            let squares = self.squares.get_or_init(|| self.spooled(name)).as_ref().map_err(SourceError::clone)?;
            let points = squares.near(&self.spool, block).map_err(scratch_failure(name))?;
            points.into_iter().try_for_each(|Point { pixel, height }| put(pixel, height))?;
        } else {
            self.scan(name, put)?;
        }
        Ok(values.into())
    }

    fn interpretation(&self) -> String {
        // All of these follow from the file's content.
        let Self { layout: _, axes: _, spool: _, squares: _ } = self;
        Fingerprint::default().word("storage", "xyz").finish()
    }
}
