//! Opening all the files that one source names, directly or through a catalogue.

use std::path::{Path, PathBuf};

use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::remote;
use tinsmith_gdal::internal::names;

use super::parts::Request;
use super::{Survey, band_choice};
use crate::catalogue::{Catalogue, Entry, starts_like_list};
use crate::discover::{self, ListedFile, Listing};
use crate::parallel::map_inputs;
use crate::raster::Raster;

/// What came of opening some files.
#[derive(Default)]
pub(super) struct OpenedFiles {
    pub files: Vec<(ListedFile, Result<Vec<Raster>>)>,
    /// As in a [`Listing`].
    pub quality_layers: Vec<PathBuf>,
    pub unread: Vec<PathBuf>,
}

/// The sheets of a catalogue that reach beyond their outlines.
#[derive(Default)]
pub(super) struct Overshoot {
    /// The most degrees of longitude and of latitude.
    pub degrees: [f64; 2],
    pub warning: Option<String>,
}

impl Survey {
    /// Opens the files of a file, folder, glob, archive or GDAL name relative to `base`.
    pub(super) fn open_pattern(&self, base: &Path, pattern: &Path, request: Request) -> Result<OpenedFiles> {
        if names::is_url(pattern) {
            self.prepare_requests(&remote::likely_file(pattern), band_choice(request.options), request);
        }
        let Listing { files, quality_layers, unread } = discover::list(base, pattern, request.options)?;
        let open = |file: &ListedFile| self.parts(&file.name, request).map_err(|error| with_hint(&file.name, error));
        let outcomes = map_inputs(&files, |file| remote::is_on_server(&file.name), open);
        Ok(OpenedFiles { files: files.into_iter().zip(outcomes).collect(), quality_layers, unread })
    }

    /// Opens these entries of a catalogue, and compares each sheet with its outline.
    pub(super) fn open_entries(
        &self,
        catalogue: &Catalogue,
        entries: &[&Entry],
        request: Request,
    ) -> Result<(OpenedFiles, Overshoot)> {
        let open = |entry: &&Entry| self.open_pattern(Path::new(""), &entry.name, request);
        let outcomes = map_inputs(entries, |entry| remote::is_on_server(&entry.name), open);
        let (mut all, mut overshoot, mut misplaced) = (OpenedFiles::default(), Overshoot::default(), Vec::new());
        for (entry, outcome) in entries.iter().zip(outcomes) {
            let blame = |error| catalogue.blame(entry, error);
            let OpenedFiles { files, quality_layers, unread } = outcome.map_err(blame)?;
            let rasters = || files.iter().flat_map(|(_, outcome)| outcome.iter().flatten());
            if entry.is_from_server {
                rasters().try_for_each(refuse_local_files).map_err(blame)?;
            }
            let found = rasters().map(Raster::bounds).reduce(|all, one| all.union(&one));
            if let Some(degrees) = found.and_then(|found| entry.overshoot(&found)) {
                overshoot.degrees = [0, 1].map(|axis| overshoot.degrees[axis].max(degrees[axis]));
                misplaced.push(entry);
            }
            all.files.extend(files.into_iter().map(|(file, outcome)| (file, outcome.map_err(blame))));
            all.quality_layers.extend(quality_layers);
            all.unread.extend(unread);
        }
        overshoot.warning = misplaced.first().map(|entry| {
            let more = if misplaced.len() > 1 { format!(" (like {} more)", misplaced.len() - 1) } else { String::new() };
            format!(
                "{}: {}{more} reaches up to {:.4} degrees beyond its outline. It is tiled where its own header puts it, \
                 and `bounds` and shards open the sheets within that distance too. Correct the outlines, or else `crs`",
                entry.label.within(&catalogue.name).display(),
                entry.name.display(),
                overshoot.degrees[0].max(overshoot.degrees[1]),
            )
        });
        Ok((all, overshoot))
    }
}

/// A VRT on a server can name files anywhere.
fn refuse_local_files(raster: &Raster) -> Result<()> {
    let files = &raster.dependencies()[..raster.dependencies().len() - raster.geoid_grids().len()];
    let mut names = files.iter().map(|file| file.path.as_path()).chain([raster.name()]);
    names.find(|name| names::is_local(name)).map_or(Ok(()), |local| {
        let cause = "is a local file, to which a catalogue on a server may not lead";
        Err(SourceError::new(local, cause, "If you trust the catalogue, download it and name your copy."))
    })
}

/// Adds the remedies that lie in how the file was named.
fn with_hint(name: &Path, error: SourceError) -> SourceError {
    if error.is_from_server() {
        error
    } else if remote::skips_sidecars(name) && remote::first_etag(name).is_some() {
        error.with_hint("Its server was not asked for a .prj or other sidecar; `sidecars = true` (--sidecars) asks")
    } else if starts_like_list(name) {
        error.with_remedy("If it is a list of rasters, put @ before its name.")
    } else {
        error
    }
}
