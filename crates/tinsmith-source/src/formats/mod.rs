//! From a file of any format to the [`Header`] of its grid.

mod ascii_grid;
mod aux_xml;
mod bag;
mod band;
mod colours;
mod completeness;
mod declarations;
mod dropped;
mod files;
mod gsi;
mod header;
mod keywords;
mod prj;
mod remote_vrt;
mod sheet;
mod spool;
mod truncation;
mod vrt;
mod xml;
mod xyz;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::{self, Sidecars, remote};
use tinsmith_gdal::internal::names;

pub(crate) use band::{BandChoice, plain_band};
pub(crate) use completeness::Completeness;
pub(crate) use files::{DEEPEST_NESTING, files_of};
pub(crate) use gsi::is_gsi;
pub(crate) use header::{BandLayout, Content, Declared, File, Header, Label, Pixels, Precision, Scaling, Storage};
pub(crate) use remote_vrt::guarded_copy;
pub(crate) use sheet::place_sheet;
pub(crate) use vrt::{Placement, Sheet};

use vrt::Vrt;

const GAPS_READ_AS_ZERO: &str = "is more than a plain mosaic, so GDAL reads it, and fills its gaps with 0; give it a \
                                 nodata value (`gdalbuildvrt -vrtnodata`), or list 0 in `nodata`";

/// The grids that a file holds beside, or in place of, the one in its header.
pub(crate) enum Parts {
    None,
    /// It is a plain mosaic of these, the lowest first. Its header then lists no files.
    Sheets(Vec<Sheet>),
    /// It is a variable-resolution BAG.
    Refinements,
}

pub(crate) struct Opened {
    pub header: Header,
    pub parts: Parts,
}

/// Whether a plain mosaic is wanted as its sheets, or as the one raster that GDAL makes of them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mosaics {
    AsSheets,
    Whole,
}

/// Whether a text file is an ASCII grid or starts like an XYZ one.
pub(crate) fn is_text_grid(name: &Path) -> bool {
    ascii_grid::is_ascii_grid(name) || xyz::starts_with_points(name)
}

/// Whether a file is LandXML, in any encoding and with any prefix on its root.
pub(crate) fn is_landxml(name: &Path) -> bool {
    /// The root starts within this many bytes, even after a long comment.
    const HEAD_BYTES: u64 = 16_384;
    let has_root = |mut head: Vec<u8>| {
        // In UTF-16, every other byte of the root's name is zero.
        head.retain(|&byte| byte != 0);
        [b"<LandXML", b":LandXML"].iter().any(|tag| memchr::memmem::find(&head, *tag).is_some())
    };
    names::has_extension(&names::unpacked(name), &["xml", "landxml"])
        && !names::bytes(name).ends_with(b".aux.xml")
        && gdal_ext::vfs::read(name, HEAD_BYTES).is_ok_and(has_root)
}

/// Opens files. It keeps the listings of folders and the scratch space that they share.
#[derive(Clone, Default)]
pub(crate) struct Opener {
    sidecars: Arc<Sidecars>,
    spool: Arc<spool::Spool>,
    bag_pages: Arc<bag::PageCache>,
}

impl Opener {
    /// Tries the formats that we parse ourselves, and then GDAL.
    pub fn open(&self, name: &Path, choice: BandChoice, mosaics: Mosaics) -> Result<Opened> {
        let Opened { mut header, parts } = match self.header_of_own_format(name)? {
            Some(_) if choice.band.is_some_and(|band| band > 1) || choice.encoding.is_some() => {
                let cause = "is a list of heights, with no other band and no colours";
                return Err(SourceError::new(name, cause, "Remove `band` and `encoding`.").in_settings());
            }
            Some(header) => Opened { header, parts: Parts::None },
            None => {
                let (opened, warnings) = gdal_ext::with_warnings(name, || self.open_with_gdal(name, choice, mosaics));
                let mut opened = opened?;
                opened.header.warnings.extend(warnings);
                opened
            }
        };
        // GDAL reads a .prj only for some formats, and not for the commonest: a TIFF with a world file.
        if header.declared.crs.is_none()
            && let Some(prj) = self.prj_beside(name)
        {
            prj::complete_from(&prj, &mut header)?;
            header.files.push(prj.into());
        }
        Ok(Opened { header, parts })
    }

    fn prj_beside(&self, name: &Path) -> Option<PathBuf> {
        let unpacked = names::unpacked(name);
        self.sidecars.find(&unpacked, unpacked.with_extension("prj"))
    }

    /// The .prj beside a file, if there is one that gives a CRS, and the definition of that.
    pub fn crs_beside(&self, name: &Path) -> Result<Option<(PathBuf, String)>> {
        let Some(prj) = self.prj_beside(name) else { return Ok(None) };
        Ok(prj::crs_in(&keywords::Keywords::read(&prj)?).map(|crs| (prj, crs)))
    }

    /// A file on disk and all that may be its sidecars.
    pub fn namesakes(&self, file: &Path) -> Vec<PathBuf> {
        self.sidecars.namesakes(file)
    }

    fn header_of_own_format(&self, name: &Path) -> Result<Option<Header>> {
        if is_gsi(name) {
            return gsi::header(name).map(Some);
        }
        match ascii_grid::header(name, &self.sidecars, &self.spool)? {
            None => xyz::header(name, &self.sidecars, &self.spool),
            header => Ok(header),
        }
    }

    /// The name and the header of each refinement of a variable-resolution BAG, whose own header is `coarse`.
    pub fn refinements(&self, name: &Path, coarse: &Header) -> Result<Vec<(PathBuf, Header)>> {
        bag::refinements(name, coarse, &self.bag_pages)
    }

    /// [`Opener::open`] without the formats that we read ourselves.
    pub fn open_with_gdal(&self, name: &Path, choice: BandChoice, mosaics: Mosaics) -> Result<Opened> {
        // These have no sidecars that matter, and their libraries do not read through GDAL's file systems.
        let has_no_sidecars = names::has_extension(name, &["vrt", "nc", "bag", "h5", "hdf", "gpkg"]);
        let name_to_open = if has_no_sidecars { name.to_owned() } else { self.sidecars.name_to_open(name) };
        let dataset = gdal_ext::open_raster(&name_to_open)?;
        let mut header = band::header(name, name_to_open, &dataset, choice)?;
        // A large VRT is slow to parse, so all that is needed of it is taken at once.
        let mut inputs = Vec::new();
        if gdal_ext::is_vrt(&dataset) {
            let wants_sheets = mosaics == Mosaics::AsSheets && !matches!(header.content, Content::Picture(_));
            let sheets = Vrt::with(name, |vrt| {
                let sheets = wants_sheets.then(|| vrt.sheets(choice)).flatten();
                if sheets.is_none() {
                    inputs = vrt.inputs();
                    let fills_gaps = vrt.has_gaps() && !band::is_masked(&dataset);
                    header.warnings.extend(fills_gaps.then(|| GAPS_READ_AS_ZERO.to_owned()));
                }
                sheets
            });
            if let Some(sheets) = sheets.flatten() {
                return Ok(Opened { header, parts: Parts::Sheets(sheets) });
            }
            let may_be_remote = |name: &Path| remote::is_remote(name) || names::has_extension(name, &["vrt"]);
            if inputs.iter().any(|input| may_be_remote(&input.name))
                && let Some(copy) = guarded_copy(name)
            {
                let guarded = band::header(name, copy.clone(), &gdal_ext::open_raster(&copy)?, choice)?;
                header = Header { warnings: header.warnings, ..guarded };
            }
        }
        header.files = files::files_with_inputs(name, &dataset, &inputs)?;
        // An .aux.xml can hold the palette of an encoded raster.
        header.files.retain(|file| choice.encoding.is_some() || files::bears_on_posts(file));
        header.completeness = Completeness::of(name, &dataset);
        let is_prj = |file: &&File| names::has_extension(&file.name, &["prj"]) || file.name.ends_with("prj.adf");
        if let Some(prj) = header.files.iter().find(is_prj).filter(|_| header.declared.unit.is_none()) {
            header.declared.unit = prj::unit_of_heights(&keywords::Keywords::read(&prj.name)?);
        }
        if choice.encoding.is_none() {
            header = dropped::restored(name, &dataset, choice.band.unwrap_or(1), header)?;
        }
        let is_refined = choice.band.is_none_or(|band| band == 1) && bag::has_refinements(name, &dataset);
        Ok(Opened { header, parts: if is_refined { Parts::Refinements } else { Parts::None } })
    }
}
