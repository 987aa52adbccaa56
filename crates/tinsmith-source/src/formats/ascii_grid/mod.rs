//! ESRI's and GRASS's ASCII grids. GDAL reads a word that is no number as 0, and does not count the values.

mod heading;
mod words;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use tinsmith_gdal::internal::error::{Cause, Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::{Access, OpenFiles, Sidecars, read_strictly, vfs};
use tinsmith_gdal::internal::names;

use super::aux_xml::declared_beside;
use super::header::{Header, Pixels, Scaling, Storage};
use super::spool::{LARGEST_UNSPOOLED, Spool};
use crate::fingerprint::Fingerprint;
use crate::pixels::Block;
use heading::Heading;
use words::{for_each_word, is_void, number};

/// A grid may have any name, but looking into the commonest files of other formats would waste time.
const OTHER_FORMATS: [&str; 20] = [
    "tif", "tiff", "vrt", "hgt", "dt0", "dt1", "dt2", "nc", "h5", "bag", "gpkg", "img", "bil", "flt", "hdr", "sdat",
    "jp2", "png", "webp", "zip",
];
/// The heading lies within this many bytes.
const HEAD_BYTES: u64 = 2048;
/// The side of the blocks in which a spooled grid is read.
const SPOOLED_BLOCK: usize = 256;
/// So many values are written to the spool at a time, in 1 MiB.
const BATCH_VALUES: usize = 1 << 18;
/// Some programs break each row into lines of a fixed count of values, but not of more than this.
const LONGEST_BROKEN_LINE: usize = 32;
/// A message shows this many characters of a word.
const SHOWN_CHARACTERS: usize = 30;

struct AsciiGrid {
    heading: Heading,
    /// GDAL's .msk file.
    mask: Option<PathBuf>,
    spool: Arc<Spool>,
    /// Where each batch of values is in the spool. Filled by the first read of a large grid.
    batches: OnceLock<Result<Vec<Range<u64>>>>,
}

fn heading_of(name: &Path) -> Option<Result<Heading>> {
    let may_be_grid = names::is_file_name(name) && !names::has_extension(&names::unpacked(name), &OTHER_FORMATS);
    let head = may_be_grid.then(|| vfs::read(name, HEAD_BYTES).ok())??;
    let remedy = "Correct its header, or fetch it again.";
    Some(Heading::parse(&head)?.map_err(|cause| SourceError::new(name, cause, remedy)))
}

pub(super) fn is_ascii_grid(name: &Path) -> bool {
    heading_of(name).is_some()
}

/// `None` if the file is of another format.
pub(super) fn header(name: &Path, sidecars: &Sidecars, spool: &Arc<Spool>) -> Result<Option<Header>> {
    let Some(heading) = heading_of(name).transpose()? else { return Ok(None) };
    let (mut declared, unpacked) = (declared_beside(name, sidecars)?, names::unpacked(name));
    // As in GDAL, the .prj wins. The caller reads it where there is no CRS yet.
    declared.crs = declared.crs.filter(|_| sidecars.find(&unpacked, unpacked.with_extension("prj")).is_none());
    if let Some(nodata) = heading.void_word.as_ref().and_then(|word| number(word.as_bytes())) {
        declared.nodata.retain(|&own| own != nodata);
        declared.nodata.push(nodata);
    }
    declared.scaling = declared.scaling.or(Scaling::declared(heading.multiplier, None));
    let mask = sidecars.find(&unpacked, names::affixed("", &unpacked, ".msk"));
    let files = [name.to_owned()].into_iter().chain(mask.clone()).map(Into::into).collect();
    let Heading { size, affine, .. } = heading;
    let storage = AsciiGrid { heading, mask, spool: spool.clone(), batches: OnceLock::new() };
    let stored_block = if storage.is_spooled() { [SPOOLED_BLOCK; 2] } else { size };
    Ok(Some(Header { declared, files, stored_block, ..Header::new(size, affine, storage) }))
}

/// Refuses a grid that GDAL is to read for a VRT, if GDAL would misread it.
pub(super) fn check_for_gdal(name: &Path) -> Result<()> {
    let Some(heading) = heading_of(name).transpose()? else { return Ok(()) };
    let remedy = "Name the grid itself as the source, or make the VRT with `gdalbuildvrt` and no other options.";
    let mut has_void_words = false;
    scan(name, &heading, |value| {
        has_void_words |= value.is_nan();
        Ok(())
    })?;
    if has_void_words || heading.multiplier.is_some_and(|scale| scale != 1.0) {
        return Err(SourceError::new(
            name,
            "has voids as words or a multiplier, which GDAL misreads for this VRT",
            remedy,
        ));
    }
    Ok(())
}

/// Gives `visit` each value, row by row from the north. It then checks that they were as many as the heading says.
fn scan(name: &Path, heading: &Heading, mut visit: impl FnMut(f32) -> Result<()>) -> Result<()> {
    let file = vfs::File::open(name).map_err(|cause| SourceError::damaged(name, cause))?;
    let ([columns, rows], mut words_to_skip) = (heading.size, heading.word_count);
    let (mut count, mut lines, mut failure) = (0, 0, None);
    let scanned = for_each_word(file, |word, starts_line| {
        if words_to_skip > 0 {
            words_to_skip -= 1;
            return Ok(());
        }
        let is_declared_void = || heading.void_word.as_ref().is_some_and(|own| own.as_bytes() == word);
        let visited = match number(word).or_else(|| (is_void(word) || is_declared_void()).then_some(f64::NAN)) {
            Some(value) if count < columns * rows => visit(value as f32),
            Some(_) => Ok(()),
            None => Err(no_number(name, word, [count % columns, count / columns])),
        };
        (count, lines) = (count + 1, lines + usize::from(starts_line));
        visited.map_err(|error| failure.insert(error).to_string().into())
    });
    failure.map_or(scanned.map_err(|cause| SourceError::damaged(name, cause)), Err)?;
    check_shape(name, heading, count, lines)
}

fn no_number(name: &Path, word: &[u8], [column, row]: [usize; 2]) -> SourceError {
    let shown: String = String::from_utf8_lossy(word).chars().take(SHOWN_CHARACTERS).collect();
    let cause = format!("has {shown:?} in row {}, column {}, which is no number", row + 1, column + 1);
    SourceError::new(name, cause, "If that marks a void, give it as `NODATA_value` in the header. If not, correct it.")
}

fn check_shape(name: &Path, heading: &Heading, count: usize, lines: usize) -> Result<()> {
    let ([columns, rows], [of_columns, of_rows]) = (heading.size, heading.size_keys);
    let mismatch =
        format!("{count} values in {lines} lines, but `{of_columns}` is {columns} and `{of_rows}` is {rows}");
    let is_swapped = columns != rows && lines == columns && rows > LONGEST_BROKEN_LINE;
    if count < columns * rows {
        Err(SourceError::damaged(name, format!("it has only {mismatch}")))
    } else if count > columns * rows || is_swapped {
        Err(SourceError::new(name, format!("has {mismatch}"), "Correct its header, or fetch it again."))
    } else {
        Ok(())
    }
}

fn scratch_failure(name: &Path) -> impl Fn(std::io::Error) -> SourceError {
    let remedy = "Point TMPDIR at a folder with room for 4 bytes a value.";
    move |cause| SourceError::new(name, Cause::with_context("cannot be kept in a temporary file", cause), remedy)
}

impl AsciiGrid {
    fn is_spooled(&self) -> bool {
        self.heading.size.iter().any(|&side| side > LARGEST_UNSPOOLED)
    }

    fn spooled(&self, name: &Path) -> Result<Vec<Range<u64>>> {
        let (mut batches, mut batch) = (Vec::new(), Vec::new());
        let mut write = |batch: &mut Vec<f32>| {
            batches.push(self.spool.append(bytemuck::cast_slice(batch)).map_err(scratch_failure(name))?);
            batch.clear();
            Ok(())
        };
        scan(name, &self.heading, |value| {
            batch.push(value);
            if batch.len() == BATCH_VALUES { write(&mut batch) } else { Ok(()) }
        })?;
        write(&mut batch)?;
        Ok(batches)
    }

    /// For each row of a block, the numbers of its values in the file.
    fn runs_of(&self, Block { first, size }: Block) -> impl Iterator<Item = Range<usize>> {
        let starts = (first[1]..first[1] + size[1]).map(move |row| row * self.heading.size[0] + first[0]);
        starts.map(move |start| start..start + size[0])
    }

    fn read_spooled(&self, name: &Path, block: Block) -> Result<Vec<f64>> {
        let batches = self.batches.get_or_init(|| self.spooled(name)).as_ref().map_err(SourceError::clone)?;
        let mut values = Vec::with_capacity(block.len());
        for Range { start: mut next, end } in self.runs_of(block) {
            while next < end {
                let (batch, first) = (&batches[next / BATCH_VALUES], next % BATCH_VALUES);
                let count = (end - next).min(BATCH_VALUES - first);
                let [from, to] = [first, first + count].map(|index| batch.start + (index * size_of::<f32>()) as u64);
                let bytes = self.spool.read(&(from..to)).map_err(scratch_failure(name))?;
                values.extend(bytes.as_chunks().0.iter().map(|&own| f64::from(f32::from_ne_bytes(own))));
                next += count;
            }
        }
        Ok(values)
    }

    fn read_text(&self, name: &Path, block: Block) -> Result<Vec<f64>> {
        let mut all = Vec::new();
        scan(name, &self.heading, |value| {
            all.push(value);
            Ok(())
        })?;
        Ok(self.runs_of(block).flat_map(|run| &all[run]).map(|&value| f64::from(value)).collect())
    }
}

impl Storage for AsciiGrid {
    fn read(&self, name: &Path, files: &OpenFiles, block: Block) -> Result<Pixels> {
        let values = if self.is_spooled() { self.read_spooled(name, block) } else { self.read_text(name, block) }?;
        let mut pixels = Pixels::from(values);
        if let Some(mask) = &self.mask {
            let (corner, shape) = ((block.first[0] as isize, block.first[1] as isize), block.size.into());
            let opacities = files.with(mask, Access::Raster, |file| {
                read_strictly(mask, || file.dataset.rasterband(1)?.read_as::<f32>(corner, shape, shape, None))
            })?;
            pixels.hide_transparent(opacities.data());
        }
        Ok(pixels)
    }

    fn interpretation(&self) -> String {
        // The rest follow from the file's content.
        let Self { mask, heading: _, spool: _, batches: _ } = self;
        let has_mask = if mask.is_some() { "yes" } else { "no" };
        Fingerprint::default().word("storage", "ascii-grid").word("mask", has_mask).finish()
    }
}
