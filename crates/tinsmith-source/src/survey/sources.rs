//! From sources as the user lists them to the rasters to use, with a warning for each file that is not used.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use tinsmith_geo::Bounds;

use super::layers::{Neighbours, Overlap, count_layer_words, is_layer_of, is_named_like_layer, overlap};
use super::parts::Request;
use super::sheets::join_listed_sheets;
use super::{Survey, band_choice, refuse_picture};
use crate::discover::{self, ListedFile, Origin};
use crate::error::Result;
use crate::formats::{Content, Header, Mosaics};
use crate::names::{canonical, resolve};
use crate::options::Source;
use crate::raster::{Raster, Role};
use crate::tileset::Tileset;

/// A warning names this many files, and counts the rest.
const MOST_NAMED: usize = 12;

/// The rasters of some sources.
#[derive(Default)]
#[non_exhaustive]
pub struct Surveyed {
    /// In the order of the sources, and of the names within each.
    pub rasters: Vec<Raster>,
    /// What was left out, and which rasters compete for the same ground.
    pub warnings: Vec<String>,
    /// How many files were left out as other layers beside a DEM.
    pub other_layers: usize,
    /// The lowest-ranked source, if it is a finished tileset.
    pub base: Option<Tileset>,
    /// The credits, as HTML, of the finished tilesets that are read as rasters.
    pub credits: Vec<String>,
}

/// A file that a source lists.
struct Candidate {
    name: PathBuf,
    origin: Origin,
    /// The index of the source that lists it.
    source: usize,
    rasters: Vec<Raster>,
}

/// The files that were passed over, by the reason.
#[derive(Default)]
struct LeftOut {
    other_layers: Vec<PathBuf>,
    not_rasters: Vec<PathBuf>,
}

impl Survey {
    /// Describes all rasters of some sources. A plain VRT mosaic gives its sheets, of which those outside `area` may be
    /// left unopened, and a variable-resolution BAG gives its refinements too.
    ///
    /// # Errors
    ///
    /// For the first source that has no raster, or the first raster that cannot be used, as [`Survey::raster`] says.
    pub fn sources(&self, sources: &[Source], area: Option<Bounds>) -> Result<Surveyed> {
        self.sources_on(sources, area, None)
    }

    /// The same over a base that ranks below them all, and that the result then holds.
    ///
    /// # Errors
    ///
    /// As [`Survey::sources`].
    pub fn sources_on(&self, sources: &[Source], area: Option<Bounds>, base: Option<Tileset>) -> Result<Surveyed> {
        let tilesets = self.tilesets(sources, area, base.is_none())?;
        let each = sources.par_iter().enumerate().filter(|(number, _)| !tilesets.numbers.contains(number));
        let each = each.map(|(number, source)| self.candidates(number, source, area));
        let (mut candidates, mut left_out) = (Vec::new(), LeftOut::default());
        for outcome in each.collect::<Vec<_>>() {
            let (own, LeftOut { other_layers, not_rasters }) = outcome?;
            candidates.extend(own);
            left_out.other_layers.extend(other_layers);
            left_out.not_rasters.extend(not_rasters);
        }
        let is_suspect =
            |candidate: &&Candidate| candidate.origin != Origin::Named && is_named_like_layer(&candidate.name);
        let suspects: Vec<_> = candidates.iter().filter(is_suspect).map(|candidate| candidate.name.clone()).collect();
        let warnings = [
            listed(&left_out.other_layers).map(|names| {
                format!(
                    "left out as masks, quality layers, pictures or slopes beside a DEM: {names}. Name one as a \
                     source of its own to use it; `exclude` silences this"
                )
            }),
            listed(&left_out.not_rasters).map(|names| format!("left out, as no raster that can be read: {names}")),
            listed(&suspects).map(|names| {
                format!("used as heights, though named like masks or slopes: {names}. `exclude` leaves a file out")
            }),
            overlap_warning(&candidates),
        ];
        let numbered = |Candidate { source, rasters, .. }| rasters.into_iter().map(move |own| Raster { source, ..own });
        let mut rasters: Vec<_> = candidates.into_iter().flat_map(numbered).chain(tilesets.rasters).collect();
        rasters.sort_by_key(|raster| raster.source);
        join_listed_sheets(&mut rasters, sources);
        Ok(Surveyed {
            rasters,
            other_layers: left_out.other_layers.len(),
            warnings: warnings.into_iter().flatten().chain(tilesets.warnings).collect(),
            base: base.or(tilesets.base),
            credits: tilesets.credits,
        })
    }

    /// The files of one source that are to be used.
    fn candidates(&self, number: usize, source: &Source, area: Option<Bounds>) -> Result<(Vec<Candidate>, LeftOut)> {
        let (listing, options) = (discover::list(source)?, &source.options);
        let outcomes: Vec<_> =
            listing.files.par_iter().map(|file| self.parts(&file.name, Request { options, area })).collect();
        let (mut candidates, mut failures) = (Vec::new(), Vec::new());
        for (ListedFile { name, origin }, outcome) in listing.files.into_iter().zip(outcomes) {
            match outcome {
                Ok(rasters) => candidates.push(Candidate { name, origin, source: number, rasters }),
                Err(error) => failures.push((name, origin, error)),
            }
        }
        let mut left_out = LeftOut { other_layers: listing.quality_layers, not_rasters: Vec::new() };
        // A file that lacks a CRS or a header of its own may be read through a VRT or a label beside it.
        let in_use = if failures.is_empty() { HashSet::new() } else { files_in_use(&candidates) };
        let mut first_error = None;
        for (name, origin, error) in failures {
            if origin == Origin::Named || error.is_from_server() {
                return Err(error);
            }
            if !in_use.contains(&canonical(&name)) {
                let opened = self.opener.open(&name, band_choice(options), Mosaics::AsSheets).ok();
                match opened.map(|opened| opened.header) {
                    Some(header) if is_unplaced_layer(&name, &header) => left_out.other_layers.push(name),
                    header if origin == Origin::Guessed && header.as_ref().is_none_or(|own| own.affine.is_none()) => {
                        left_out.not_rasters.push(name);
                    }
                    _ => return Err(error),
                }
                first_error.get_or_insert(error);
            }
        }
        if candidates.len() > 1 {
            drop_repeats(&mut candidates);
            left_out.other_layers.extend(take_other_layers(&mut candidates));
        }
        left_out.other_layers.sort();
        for raster in candidates.iter().flat_map(|candidate| &candidate.rasters) {
            refuse_picture(&raster.name, raster.content)?;
        }
        if candidates.iter().all(|candidate| candidate.rasters.is_empty()) {
            return Err(
                first_error.unwrap_or_else(|| discover::no_match(&resolve(&source.base, &source.pattern), options))
            );
        }
        Ok((candidates, left_out))
    }
}

/// Whether a file is a preview or the like that has no place on the globe to compare.
fn is_unplaced_layer(name: &Path, header: &Header) -> bool {
    match header.content {
        Content::Picture(_) => header.affine.is_none() || header.declared.crs.is_none(),
        _ => header.affine.is_none() && name.file_name().is_some_and(|name| count_layer_words(name.as_ref()) > 0),
    }
}

fn files_in_use(candidates: &[Candidate]) -> HashSet<PathBuf> {
    let rasters = candidates.iter().flat_map(|candidate| &candidate.rasters);
    let files = rasters.flat_map(|raster| raster.dependencies().iter().map(|file| &file.path).chain([&raster.name]));
    files.map(|file| canonical(file)).collect()
}

/// Keeps one of the rasters that are the same pixels of the same file: a mosaic's, since it may declare more of them.
fn drop_repeats(candidates: &mut Vec<Candidate>) {
    let mut order: Vec<_> = candidates.iter_mut().collect();
    order.sort_by_cached_key(|own| (own.rasters.iter().all(|raster| raster.name == own.name), own.name.is_symlink()));
    let mut seen = HashSet::new();
    for candidate in order {
        // An SRTM sheet is placed by its name, so two links to one file of open sea are two sheets.
        candidate.rasters.retain(|raster| {
            seen.insert((canonical(&raster.name), raster.extent.size, raster.extent.affine.map(f64::to_bits)))
        });
    }
    candidates.retain(|candidate| !candidate.rasters.is_empty());
}

/// A raster that is compared with those of other files.
#[derive(Clone, Copy)]
struct Compared<'a> {
    /// The index of its file among the candidates.
    file: usize,
    raster: &'a Raster,
}

/// A BAG's coarse grid stands for its refinements.
fn rasters_to_compare(candidates: &[Candidate]) -> Vec<Compared<'_>> {
    let rasters = candidates
        .iter()
        .enumerate()
        .flat_map(|(file, own)| own.rasters.iter().map(move |raster| Compared { file, raster }));
    rasters.filter(|own| own.raster.role != Role::Refinement).collect()
}

/// Removes the files that lie beside a likelier DEM of the same ground, and returns their names.
fn take_other_layers(candidates: &mut Vec<Candidate>) -> Vec<PathBuf> {
    let compared = rasters_to_compare(candidates);
    let neighbours = Neighbours::new(compared.iter().map(|own| own.raster));
    let is_other_layer = |&&Compared { file, raster }: &&Compared| {
        neighbours
            .of(raster)
            .into_iter()
            .map(|index| compared[index])
            .any(|other| other.file != file && is_layer_of(raster, other.raster))
    };
    let numbers: HashSet<_> = compared.par_iter().filter(is_other_layer).map(|own| own.file).collect();
    let mut count = 0..;
    candidates
        .extract_if(.., |_| count.next().is_some_and(|number| numbers.contains(&number)))
        .map(|own| own.name)
        .collect()
}

/// A warning if two files are of the same ground, and nothing that the user set chooses between them.
fn overlap_warning(candidates: &[Candidate]) -> Option<String> {
    let compared = rasters_to_compare(candidates);
    let neighbours = Neighbours::new(compared.iter().map(|own| own.raster));
    let winner_over = |index: usize| {
        let Compared { file, raster } = compared[index];
        let wins = |&other_index: &usize| {
            let Compared { file: other_file, raster: other } = compared[other_index];
            let is_first = (other.coarseness, other_index) < (raster.coarseness, index);
            // Files that were listed one by one are meant as layers, unless only their order tells them apart.
            let competes = |overlap| {
                candidates[file].source == candidates[other_file].source
                    || overlap == Overlap::Mutual && other.coarseness == raster.coarseness
            };
            is_first
                && other_file != file
                && other.priority == raster.priority
                && other.name != raster.name
                && overlap(raster, other).is_some_and(competes)
        };
        neighbours.of(raster).into_iter().find(wins).map(|winner| [compared[winner].raster, raster])
    };
    let pairs: Vec<_> = (0..compared.len()).into_par_iter().filter_map(winner_over).collect();
    let [winner, loser] = pairs.first()?.map(|raster| raster.name.display());
    let more = if pairs.len() > 1 { format!(" (like {} more pairs)", pairs.len() - 1) } else { String::new() };
    Some(format!(
        "{winner} and {loser}{more} cover the same ground, and the first wins wherever it has data. Leave one out, \
         from a folder or glob with `exclude` (--exclude), or make each a [[source]] with its own `priority`"
    ))
}

fn listed(names: &[PathBuf]) -> Option<String> {
    let shown: Vec<_> = names.iter().take(MOST_NAMED).map(|name| name.display().to_string()).collect();
    let more = if names.len() > MOST_NAMED { format!(" and {} more", names.len() - MOST_NAMED) } else { String::new() };
    (!shown.is_empty()).then(|| shown.join(", ") + &more)
}
