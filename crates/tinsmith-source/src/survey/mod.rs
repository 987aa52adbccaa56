//! Opening each raster once to settle how it is to be read, or why it cannot be.

mod codes;
mod datum;
mod heights;
mod layers;
mod left_out;
mod newest;
mod opening;
mod parts;
mod place;
mod sheets;
mod sources;
mod surfaces;
mod tileset_keys;
mod tilesets;

use std::path::Path;

pub use sources::Surveyed;
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::remote;
use tinsmith_geo::Body;

use crate::dependencies::{Dependency, dependencies};
use crate::formats::{BandChoice, Content, Header, Mosaics, Opened, Opener, Parts};
use crate::header_memory::{HeaderMemory, StoredHeaders};
use crate::options::SourceOptions;
use crate::provenance::Provenance;
use crate::raster::{Description, Raster, Reference, Role, Sections, chunk_shift};
use datum::Datums;
use place::Georeferencer;

const REFINEMENTS_UNUSED: &str = "is a variable-resolution BAG, of which only the coarse grid is read here; name it as \
                                  a source of its own to use its refinements";

/// Describes rasters. It shares the costly set-up of a CRS or a geoid among all the sheets that use it.
pub struct Survey {
    body: Body,
    pub(crate) opener: Opener,
    pub(crate) georeferencer: Georeferencer,
    datums: Datums,
    headers: Option<HeaderMemory>,
}

fn band_choice(options: &SourceOptions) -> BandChoice {
    BandChoice { band: options.band, encoding: options.encoding, alpha: None }
}

impl Survey {
    /// A survey of rasters on this body. What servers told earlier ones is forgotten.
    pub fn new(body: Body) -> Self {
        remote::forget();
        Self::continuing(body)
    }

    /// The same, but what servers have said and sent so far is used again.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn continuing(body: Body) -> Self {
        let (georeferencer, datums) = (Georeferencer::new(body), Datums::new(body));
        Self { body, opener: Opener::default(), georeferencer, datums, headers: None }
    }

    /// Has it take these headers in place of opening the files that have not changed, and keep those that it reads.
    /// `program` changes whenever the way to read a header may.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn remembering(self, stored: impl IntoIterator<Item = StoredHeaders>, program: &str) -> Self {
        Self { headers: Some(HeaderMemory::new(stored, program)), ..self }
    }

    /// The headers that it has used.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn headers(&self) -> StoredHeaders {
        self.headers.as_ref().map(HeaderMemory::to_stored).unwrap_or_default()
    }

    /// Whether any of those had to be read from its file.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn has_new_headers(&self) -> bool {
        self.headers.as_ref().is_some_and(HeaderMemory::has_new)
    }

    /// Whether those differ in any way from the ones that it was given.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn has_other_headers(&self) -> bool {
        self.headers.as_ref().is_some_and(|memory| !memory.is_as_stored())
    }

    /// Makes it a survey for tiles that are images. Heights are then above sea level, and not above the ellipsoid, and
    /// a finished tileset of meshes is read as a raster even if it ranks lowest.
    pub fn for_images(mut self) -> Self {
        self.datums.is_for_images = true;
        self
    }

    /// Describes the one grid that GDAL opens by this name. [`Survey::sources`] also takes a mosaic apart.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, is a picture, or has a place, datum or scale that cannot be used with these options.
    pub fn raster(&self, name: &Path, options: &SourceOptions) -> Result<Raster> {
        let name = &remote::as_file(name)?;
        remote::checked(name, || {
            let Opened { mut header, parts } = self.opener.open(name, band_choice(options), Mosaics::Whole)?;
            header.warnings.extend(matches!(parts, Parts::Refinements).then(|| REFINEMENTS_UNUSED.to_owned()));
            refuse_picture(name, header.content)?;
            self.describe(name, header, options)
        })
    }

    /// Settles the place, datum and unit of a header against the options.
    fn describe(&self, name: &Path, mut header: Header, options: &SourceOptions) -> Result<Raster> {
        let mut description = Description { warnings: std::mem::take(&mut header.warnings), ..Description::default() };
        let extent = self.georeferencer.extent(name, &header, options.crs.as_deref(), &mut description)?;
        let reference = self.datums.reference(name, &header.declared, &extent, options, &mut description)?;
        let to_metres = heights::to_metres(name, &header.declared, &extent.crs, options, self.body, &mut description)?;
        description.warnings.extend(remote::refusal_warning(name));
        description.warnings.extend(self.datums.ignored_axis_warning(options, &description));
        description.nodata = header.declared.nodata.iter().chain(&options.nodata).copied().collect();

        let mut provenance =
            Provenance::new(name, dependencies(&header.files, &extent, header.window), &header.completeness);
        provenance.files.extend(reference.grids().iter().map(|grid| Dependency::on(grid)));
        let chunk_shift = chunk_shift(header.stored_block, extent.size);
        let mut raster = Raster {
            name: name.to_owned(),
            source: 0,
            blend: options.blend,
            priority: options.priority,
            ranked_spacing: extent.spacing(),
            stored_block: header.stored_block,
            pixel_bytes: header.pixel_bytes,
            chunk_shift,
            sections: Sections::new(chunk_shift),
            extent,
            storage: header.storage,
            first_pixel: header.window.first,
            content: header.content,
            has_other_bands: header.has_other_bands,
            precision: header.precision,
            to_metres,
            reference,
            is_encoded: options.encoding.is_some(),
            is_on_earth: self.body == Body::Earth,
            role: Role::Plain,
            description,
            provenance,
        };
        if heights::holds_radii(&raster, self.body)? {
            raster.to_metres.offset -= self.body.ellipsoid().equatorial;
            raster.reference = Reference::Centre(self.body.ellipsoid());
            (raster.description.datum, raster.description.datum_is_unknown) = (Some("the body's centre".into()), false);
        }
        Ok(raster)
    }
}

fn refuse_picture(name: &Path, content: Content) -> Result<()> {
    let Content::Picture(encoding) = content else { return Ok(()) };
    let remedy = match encoding {
        Some(encoding) => format!(
            "Its colours look like encoded heights: if they are, set `encoding = \"{}\"` (--encoding).",
            encoding.name()
        ),
        None => "Use the elevation raster that it was made from. If its colours encode heights, set `encoding` to \
                 terrarium or terrain-rgb; if one band alone holds them, set `band`."
            .to_owned(),
    };
    Err(SourceError::new(name, "is an RGB or palette picture, not plain heights", remedy))
}
