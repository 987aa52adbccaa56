//! A file as the rasters that it holds: a mosaic's sheets, a BAG's refinements, a surface's sheets, or just the one.

use std::collections::BTreeMap;
use std::path::Path;

use rayon::prelude::*;
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::remote;
use tinsmith_geo::Bounds;

use super::{REFINEMENTS_UNUSED, Survey, band_choice};
use crate::formats::{self, BandChoice, DEEPEST_NESTING, Header, Mosaics, Opened, Parts, Placement, Sheet};
use crate::options::SourceOptions;
use crate::parallel::map_inputs;
use crate::pixels::{Block, Extent, Rectangle, affine};
use crate::raster::{Raster, Role};

/// Degrees within which two CRSs put a point in the same place: about a centimetre.
const SAME_PLACE: f64 = 1e-7;

/// How the rasters of one file are wanted.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub options: &'a SourceOptions,
    /// A mosaic's sheets outside this area are not opened.
    pub area: Option<Bounds>,
    /// Whether a server is to be asked for sidecars.
    pub has_sidecars: bool,
}

impl Survey {
    /// The rasters of a file, the winner of an overlap first.
    pub(super) fn parts(&self, name: &Path, request: Request) -> Result<Vec<Raster>> {
        remote::checked(name, || {
            if formats::is_landxml(name) {
                return self.landxml(name, request.options);
            }
            let opened = self.open(name, band_choice(request.options), request)?;
            self.expand(name, opened, request, 0)
        })
    }

    /// Call it before a server is first asked about a raster. It spares the requests that are not needed.
    pub(super) fn prepare_requests(&self, name: &Path, choice: BandChoice, request: Request) {
        if !request.has_sidecars {
            remote::skip_sidecars(name);
        }
        if !self.headers.as_ref().is_some_and(|memory| memory.has(name, choice)) {
            remote::expect_read(name);
        }
    }

    fn open(&self, name: &Path, choice: BandChoice, request: Request) -> Result<Opened> {
        if remote::is_remote(name) {
            self.prepare_requests(name, choice, request);
        }
        match &self.headers {
            Some(memory) => memory.open(&self.opener, name, choice),
            None => self.opener.open(name, choice, Mosaics::AsSheets),
        }
    }

    /// `depth` counts the VRTs around the file.
    fn expand(
        &self,
        name: &Path,
        Opened { header, parts }: Opened,
        request: Request,
        depth: u8,
    ) -> Result<Vec<Raster>> {
        match parts {
            Parts::None => Ok(vec![self.describe(name, header, request.options)?]),
            Parts::Refinements => {
                let refinements = self.opener.refinements(name, &header)?.into_par_iter();
                let described = refinements.map(|(name, header)| self.describe(&name, header, request.options));
                let mut rasters = described.collect::<Vec<_>>().into_iter().collect::<Result<Vec<_>>>()?;
                rasters.iter_mut().for_each(|raster| raster.role = Role::Refinement);
                rasters.push(Raster { role: Role::Refined, ..self.describe(name, header, request.options)? });
                Ok(ranked_in_file_order(rasters))
            }
            Parts::Sheets(_) if depth == DEEPEST_NESTING => {
                Err(SourceError::new(name, "is among its own sheets", "Make the VRT again without it."))
            }
            Parts::Sheets(mut sheets) => {
                if let Some(area) = request.area {
                    let extent = self.georeferencer.locate(name, &header, request.options.crs.as_deref()).ok();
                    let mut is_first = true;
                    // One sheet stays, so that an area which misses them all is reported like any other.
                    sheets.retain(|sheet| {
                        std::mem::take(&mut is_first)
                            || extent.as_ref().is_none_or(|own| may_overlap(sheet, own, header.window, &area))
                    });
                }
                sheets.reverse();
                let open = |sheet: &Sheet| remote::checked(&sheet.name, || self.sheet(sheet, &header, request, depth));
                let each = map_inputs(&sheets, |sheet| remote::is_on_server(&sheet.name), open);
                let each = each.into_iter().collect::<Result<Vec<_>>>();
                let rasters = each.map_err(|error| if depth == 0 { error.behind(name) } else { error })?;
                Ok(ranked_in_file_order(rasters.into_iter().flatten().collect()))
            }
        }
    }

    fn sheet(&self, sheet: &Sheet, mosaic: &Header, request: Request, depth: u8) -> Result<Vec<Raster>> {
        let choice = BandChoice { band: Some(sheet.band), encoding: request.options.encoding, alpha: sheet.alpha };
        let Opened { mut header, mut parts } = self.open(&sheet.name, choice, request)?;
        let (own_crs, own_affine) =
            (header.declared.crs.clone().filter(|_| !header.declared.has_doubtful_datum), header.affine);
        if !formats::place_sheet(&mut header, sheet, mosaic) {
            return Ok(Vec::new());
        }
        if own_crs != header.declared.crs
            && own_crs.as_ref().is_some_and(|own| self.only_adds_heights(own, &header, sheet))
        {
            header.declared.crs = own_crs;
        }
        if matches!(parts, Parts::Refinements)
            && (header.affine != own_affine || header.window != Block::whole(header.size))
        {
            header.warnings.push(REFINEMENTS_UNUSED.to_owned());
            parts = Parts::None;
        }
        self.expand(&sheet.name, Opened { header, parts }, request, depth + 1)
    }

    /// Whether a sheet's CRS is its mosaic's with a third axis, which `gdalbuildvrt` drops from most GeoTIFFs.
    fn only_adds_heights(&self, own: &str, placed: &Header, sheet: &Sheet) -> bool {
        let compare = || {
            let [own, given] =
                [own, placed.declared.crs.as_deref()?].map(|crs| self.georeferencer.crs(&sheet.name, crs).ok());
            let (own, given) =
                own.zip(given).filter(|(own, given)| own.vertical.is_some() && given.vertical.is_none())?;
            let middle = affine::apply(&placed.affine?, placed.size.map(|side| side as f64 / 2.0));
            let (here, there) = (own.to_degrees(middle), given.to_degrees(middle));
            Some((0..2).all(|axis| (here[axis] - there[axis]).abs() < SAME_PLACE))
        };
        compare().unwrap_or(false)
    }
}

fn may_overlap(sheet: &Sheet, mosaic: &Extent, window: Block, area: &Bounds) -> bool {
    sheet.placement.is_none_or(|Placement { to, .. }| mosaic.bounds_affected_by(to, window).intersects(area))
}

/// The spacings of one product's sheets differ by less than this factor, through rounding. Such sheets tie anyway.
const ROUNDED_SPACING: f64 = 1.0001;

/// Ranks each raster as no finer than any before it that it overlaps, so that those win as the file says they do.
fn ranked_in_file_order(mut rasters: Vec<Raster>) -> Vec<Raster> {
    // The bits of positive numbers sort as the numbers do.
    let mut earlier = BTreeMap::<u64, Vec<Rectangle>>::new();
    let finest = rasters.iter().map(|raster| raster.ranked_spacing).fold(f64::MAX, f64::min);
    for raster in &mut rasters {
        let [low, high] = raster.extent.envelope(0.5);
        let overlaps =
            |[other_low, other_high]: &Rectangle| (0..2).all(|i| low[i] < other_high[i] && other_low[i] < high[i]);
        let mut coarser = earlier.range(raster.ranked_spacing.to_bits() + 1..).rev();
        if let Some((&spacing, _)) = coarser.find(|(_, envelopes)| envelopes.iter().any(overlaps)) {
            raster.ranked_spacing = f64::from_bits(spacing);
        }
        if raster.ranked_spacing > finest * ROUNDED_SPACING {
            earlier.entry(raster.ranked_spacing.to_bits()).or_default().push(raster.extent.envelope(0.0));
        }
    }
    rasters
}
