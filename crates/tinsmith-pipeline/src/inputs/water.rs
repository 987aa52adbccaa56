//! The water as an input. It is opened only if a job has work to do, or its files cannot prove it unchanged.

use std::path::Path;
use std::sync::OnceLock;

use tinsmith_source::{Coverage, Provenance, Survey, WaterPolygons, WaterRaster};
use tinsmith_terrain::WaterSource;

use super::files::{self, Files, files_still_prove};
use crate::digest::{Digest, Fingerprint};
use crate::error::{Error, Result};
use crate::settings::Water;

pub(super) struct WaterInput {
    water: Water,
    /// `None` for a sea level, which comes from the posts.
    pub provenance: Option<Provenance>,
    open: OnceLock<Result<OpenWater>>,
}

pub(super) struct OpenWater {
    pub source: WaterSource,
    /// Of the files that it was really read from. `None` if those are in doubt.
    pub files_digest: Option<Digest>,
}

pub(super) fn mask_digest(mask: &Coverage) -> Digest {
    match mask {
        Coverage::Uniform(value) => value.fingerprint(),
        Coverage::Grid(cells) => Digest::of(cells),
    }
}

impl WaterInput {
    pub fn new(water: &Water) -> Result<Self> {
        let provenance = match water {
            Water::Polygons { path, .. } => Some(Provenance::of_vector(path)?),
            Water::Raster(path) => Some(Provenance::of_raster(path)?),
            Water::SeaLevel(_) => None,
        };
        Ok(Self { water: water.clone(), provenance, open: OnceLock::new() })
    }

    pub fn path(&self) -> Option<&Path> {
        match &self.water {
            Water::Polygons { path, .. } | Water::Raster(path) => Some(path),
            Water::SeaLevel(_) => None,
        }
    }

    /// What bears on every tile, wherever the shore lies.
    pub fn kind(&self) -> Digest {
        match &self.water {
            Water::Polygons { are_land, .. } => Digest::of_values(&[&"polygons", are_land]),
            Water::Raster(_) => "raster".fingerprint(),
            Water::SeaLevel(level) => Digest::of_values(&[&"sea level", level]),
        }
    }

    pub fn files_digest(&self, files: &Files) -> Option<Digest> {
        let provenance = self.provenance.as_ref()?;
        Files::digest(files.content(self.kind(), provenance), provenance)
    }

    pub fn open(&self, survey: &Survey, files: &Files) -> Result<&OpenWater> {
        let open = || {
            let source = match &self.water {
                Water::Polygons { path, are_land } => {
                    WaterPolygons::open(path, *are_land, survey).map(WaterSource::Polygons)
                }
                Water::Raster(path) => {
                    WaterRaster::open(path, survey).map(|raster| WaterSource::Raster(Box::new(raster)))
                }
                Water::SeaLevel(level) => Ok(WaterSource::SeaLevel(*level)),
            };
            let stands = self.provenance.as_ref().map_or(Ok(false), files_still_prove)?;
            Ok(OpenWater { source: source?, files_digest: self.files_digest(files).filter(|_| stands) })
        };
        self.open.get_or_init(open).as_ref().map_err(Error::clone)
    }

    /// Fails if a raster has changed since it was hashed. Polygons are read whole when they are opened.
    pub fn check_unchanged(&self) -> Result<()> {
        match (&self.water, &self.provenance) {
            (Water::Raster(_), Some(provenance)) => files::check_unchanged(provenance, None),
            _ => Ok(()),
        }
    }
}
